//! Values of a model's coefficients, with their uncertainty.

use super::columns::Centres;
use super::steps::Steps;
use nalgebra::DMatrix;

/// All is on the working scale, for covariates measured from `centres`. There it stays well
/// conditioned however far the data lie from 0.
#[derive(Clone)]
pub struct Estimate {
    pub working: Vec<f64>,
    pub centres: Centres,
    pub covariance: DMatrix<f64>,
    /// Columns are steps in the coefficients that the data can't rule out.
    pub escapes: DMatrix<f64>,
    pub steps: Option<Steps>,
    /// The standard error, on a quantity's own scale, below which its Wald limits need no check.
    pub trusted_error: f64,
    /// The working coefficients of other maxima that are nearly as high.
    pub rivals: Vec<Vec<f64>>,
}

impl Estimate {
    pub fn exact(working: Vec<f64>, centres: Centres) -> Self {
        let count = working.len();
        Self {
            working,
            centres,
            covariance: DMatrix::zeros(count, count),
            escapes: DMatrix::zeros(count, 0),
            steps: None,
            trusted_error: 0.0,
            rivals: Vec::new(),
        }
    }
}

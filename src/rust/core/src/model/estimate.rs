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
        }
    }
}

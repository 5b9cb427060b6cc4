//! Values of a model's coefficients, with their uncertainty.

use super::columns::Centres;
use super::steps::Steps;
use nalgebra::{DMatrix, Matrix2, Matrix2xX, Vector2};

/// What is known of the standard normal variables behind one group's random effects. With one
/// effect the second is not used.
#[derive(Clone)]
pub struct GroupEffect {
    pub mode: Vector2<f64>,
    /// A root of their covariance, given the coefficients.
    pub root: Matrix2<f64>,
    /// How they follow each coefficient. It has no columns where that doesn't matter.
    pub slopes: Matrix2xX<f64>,
}

impl GroupEffect {
    pub fn exact(mode: Vector2<f64>) -> Self {
        Self { mode, root: Matrix2::zeros(), slopes: Matrix2xX::zeros(0) }
    }
}

/// All is on the working scale, for covariates measured from `centres`. There it stays well
/// conditioned however far the data lie from 0.
#[derive(Clone)]
pub struct Estimate {
    pub working: Vec<f64>,
    pub centres: Centres,
    /// Empty for an exact estimate, which may be very wide.
    pub covariance: DMatrix<f64>,
    /// The inverse information, where `covariance` allows for clusters and so is not that.
    pub unclustered: Option<DMatrix<f64>>,
    /// Columns are steps in the coefficients that the data can't rule out.
    pub unidentified_directions: DMatrix<f64>,
    pub steps: Option<Steps>,
    /// The standard error, on the scale of a quantity's limits, below which its Wald limits need no check.
    pub trusted_error: f64,
    /// The working coefficients of other maxima that are nearly as high.
    pub rivals: Vec<Vec<f64>>,
    /// A draw's own values of a scenario's hazard ratios.
    pub ratios: Vec<f64>,
}

impl Estimate {
    pub fn exact(working: Vec<f64>, centres: Centres) -> Self {
        let count = working.len();
        Self {
            working,
            centres,
            covariance: DMatrix::zeros(count, 0),
            unclustered: None,
            unidentified_directions: DMatrix::zeros(count, 0),
            steps: None,
            trusted_error: 0.0,
            rivals: Vec::new(),
            ratios: Vec::new(),
        }
    }
}

//! The best jumps at some coefficients, with their derivatives by those.
//!
//! Where an evaluation is costly, this gives the next a near start. It also saves solving for the
//! derivatives again when a fit has ended.

use nalgebra::{DMatrix, DVector};

pub struct Tangent {
    /// All the coefficients, and the free ones.
    pub all: Vec<f64>,
    pub x: DVector<f64>,
    pub jumps: Vec<f64>,
    /// A column for each free coefficient.
    pub slopes: DMatrix<f64>,
}

impl Tangent {
    /// Whether its slopes hold at these coefficients too.
    pub fn is_near(&self, all: &[f64]) -> bool {
        self.all.iter().zip(all).all(|(own, other)| (own - other).abs() < 1e-6)
    }

    /// The jumps at `x`, to first order in their logarithms.
    pub fn jumps_at(&self, x: &DVector<f64>) -> Vec<f64> {
        let changes = &self.slopes * (x - &self.x);
        let moved = |(jump, change): (&f64, &f64)| jump * (change / jump).clamp(-1.0, 1.0).exp();
        self.jumps.iter().zip(&changes).map(moved).collect()
    }
}

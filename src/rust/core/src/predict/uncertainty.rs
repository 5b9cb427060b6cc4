//! The delta method: a quantity with gradient `g` has variance `g' V g`.
//!
//! `V` is the covariance of the coefficients. Given those, a step baseline and a group's random
//! effects add independent errors. With clusters, the variance is the sum of squares of each
//! cluster's influence.
//!
//! Source: the help page of `deltamethod`, in R's package msm.

use super::chebyshev::dot;
use super::gradient::Gradient;
use super::step_errors::StepErrors;
use crate::model::Estimate;
use nalgebra::{DMatrix, DVector};
use std::borrow::Cow;

/// A prediction is not identified if, on the scale of its interval, it moves by more than this
/// along a direction that the data can't rule out.
const UNIDENTIFIED_CHANGE: f64 = 1e-4;

pub struct Errors<'e> {
    estimate: &'e Estimate,
    covariance: &'e DMatrix<f64>,
    steps: Option<StepErrors<'e>>,
    /// Each cluster's influence on a step baseline.
    influence: Option<&'e DMatrix<f64>>,
}

impl<'e> Errors<'e> {
    pub fn new(estimate: &'e Estimate) -> Self {
        Self {
            estimate,
            covariance: &estimate.covariance,
            steps: estimate.steps.as_ref().map(StepErrors::new),
            influence: estimate.steps.as_ref().and_then(|steps| steps.influence.as_ref()),
        }
    }

    /// The errors as they would be if clusters didn't matter, where the estimate allows for them.
    pub fn unclustered(estimate: &'e Estimate) -> Option<Self> {
        let covariance = estimate.unclustered.as_ref()?;
        Some(Self { covariance, influence: None, ..Self::new(estimate) })
    }

    /// The errors of the step baseline, if the quantity depends on one.
    fn steps_of(&self, gradient: &Gradient) -> Option<&StepErrors<'e>> {
        self.steps.as_ref().filter(|_| !gradient.steps.is_empty() || !gradient.blocks.is_empty())
    }

    fn is_unidentified(&self, slopes: &[f64], size: f64) -> bool {
        let directions = self.estimate.unidentified_directions.as_slice();
        let mut directions = directions.chunks(slopes.len().max(1));
        directions.any(|direction| dot(slopes, direction).abs() > UNIDENTIFIED_CHANGE * size)
    }

    /// Whether the data don't identify a quantity with this natural `value`. A probability that is
    /// running to 0 or 1 moves little, but in proportion to what is left.
    pub(super) fn leaves_open(&self, slopes: &[f64], value: f64) -> bool {
        self.is_unidentified(slopes, value.abs().min((1.0 - value).abs().max(1e-12)))
    }

    fn through_coefficients(&self, a: &[f64], b: &[f64]) -> f64 {
        let columns = self.covariance.as_slice().chunks(a.len().max(1));
        columns.zip(b).map(|(column, slope)| slope * dot(a, column)).sum()
    }

    /// The derivatives by the coefficients, with those of the gradient's blocks.
    pub fn slopes<'g>(&self, gradient: &'g Gradient) -> Cow<'g, [f64]> {
        match self.steps.as_ref().filter(|_| !gradient.blocks.is_empty()) {
            Some(steps) => Cow::Owned(gradient.expanded_coefficients(steps.baseline)),
            None => Cow::Borrowed(&gradient.coefficients[..]),
        }
    }

    pub fn standard_error(&self, gradient: &Gradient) -> f64 {
        let slopes = self.slopes(gradient);
        if self.is_unidentified(&slopes, 1.0) {
            return f64::NAN;
        }
        self.variance(&slopes, gradient).sqrt()
    }

    /// `slopes` are by the coefficients, and include those of the gradient's blocks.
    fn variance(&self, slopes: &[f64], gradient: &Gradient) -> f64 {
        let through_baseline = match (self.steps_of(gradient), self.influence) {
            (None, _) => 0.0,
            (Some(steps), Some(influence)) => {
                return steps.by_cluster(influence, slopes, gradient).norm_squared();
            }
            (Some(steps), None) => steps.variance(gradient).unwrap_or_else(|| {
                let mut expanded = gradient.clone();
                expanded.expand(self.estimate);
                steps.loadings(&expanded).norm_squared()
            }),
        };
        let noise = through_baseline + gradient.effects.norm_squared();
        self.through_coefficients(slopes, slopes).abs() + noise
    }

    /// For quantities on their natural scale, with these `values`. Unless it `is_whole`, it has
    /// only the variances, which for a step baseline cost far less.
    pub fn covariance(
        &self,
        gradients: &[Gradient],
        values: &[f64],
        is_whole: bool,
    ) -> DMatrix<f64> {
        let influence = self.influence.filter(|_| gradients.iter().any(|g| !g.steps.is_empty()));
        let loadings = |gradient: &Gradient| match (&self.steps, influence) {
            (None, _) => DVector::zeros(0),
            (Some(steps), None) => steps.loadings(gradient),
            (Some(steps), Some(all)) => steps.by_cluster(all, &gradient.coefficients, gradient),
        };
        let paired = gradients.iter().filter(|_| is_whole);
        let loadings: Vec<DVector<f64>> = paired.map(loadings).collect();
        let slopes = |i: usize| &gradients[i].coefficients[..];
        let is_unknown = |i: usize| self.leaves_open(slopes(i), values[i]);
        let entry = |i: usize, j: usize| match is_unknown(i) || is_unknown(j) {
            true => f64::NAN,
            false if !is_whole && i == j => self.variance(slopes(i), &gradients[i]),
            false if !is_whole => f64::NAN,
            false if influence.is_some() => loadings[i].dot(&loadings[j]),
            false => {
                self.through_coefficients(slopes(i), slopes(j)) + loadings[i].dot(&loadings[j])
            }
        };
        DMatrix::from_fn(gradients.len(), gradients.len(), entry)
    }
}

//! Whom a prediction is for.

use crate::design::Design;
use crate::model::{Columns, Estimate, Model};

/// A row of the design, and a time or a probability.
pub type Query = (usize, f64);

/// A hazard that is `rates[k]` from `starts[k]` on. `starts[0]` is 0.
pub struct Background<'a> {
    pub starts: &'a [f64],
    pub rates: &'a [f64],
}

impl Background<'_> {
    pub(super) fn survival(&self, time: f64) -> f64 {
        let ends = self.starts.iter().skip(1).chain([&f64::INFINITY]);
        let pieces = self
            .starts
            .iter()
            .zip(ends)
            .zip(self.rates)
            .take_while(|((&start, _), _)| start < time);
        (-pieces.map(|((start, end), rate)| rate * (end.min(time) - start)).sum::<f64>()).exp()
    }
}

/// An estimate and the rows to predict for.
#[derive(Clone, Copy)]
pub struct Cohort<'a> {
    pub model: &'a Model,
    pub estimate: &'a Estimate,
    pub design: &'a Design<'a>,
    /// For an all-cause restricted mean: the background hazard of each row.
    pub backgrounds: &'a [Background<'a>],
}

impl<'a> Cohort<'a> {
    pub fn new(model: &'a Model, estimate: &'a Estimate, design: &'a Design<'a>) -> Self {
        Self { model, estimate, design, backgrounds: &[] }
    }

    pub(super) fn columns(self) -> Columns<'a> {
        Columns::new(self.model, self.design, &self.estimate.centres)
    }
}

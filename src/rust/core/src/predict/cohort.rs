//! Whom a prediction is for.

use super::background::Background;
use super::changes::Scenario;
use crate::design::Design;
use crate::model::{Columns, Estimate, GroupEffect, Model};
use std::ops::Range;

/// A row of the design, and a time or a probability.
pub type Query = (usize, f64);

/// Consecutive coefficients of one part of the design, whose terms are to be added up.
pub struct Summand {
    pub part: usize,
    pub coefficients: Range<usize>,
    /// Whether they are the whole part, and so have its offset too.
    pub is_whole: bool,
    /// The coefficients of any time-varying effect, each with its function's value at some time.
    pub timed: Vec<(usize, f64)>,
}

/// An estimate and the rows to predict for. [`Cohort::curve`] makes their curve.
#[derive(Clone, Copy)]
pub struct Cohort<'a> {
    pub model: &'a Model,
    pub estimate: &'a Estimate,
    pub design: &'a Design<'a>,
    /// None, one for all the rows, or one for each. With them, predictions are of all causes.
    pub backgrounds: &'a [Background<'a>],
    /// The increasing times at which the cycles of a transition end.
    pub cycles: &'a [f64],
    /// Whether a time after a row's `until` stands for that time itself.
    pub is_at_until: bool,
    /// What a linear predictor's queries refer to.
    pub summands: &'a [Summand],
    /// The random effects of each group. Without them, predictions average over the effects.
    pub effects: Option<&'a [GroupEffect]>,
    pub scenario: Option<&'a Scenario<'a>>,
    /// Whether to leave out the design's `given` and `until`, because an outer curve has them.
    pub is_plain: bool,
    /// How closely an integral's rule must agree with one of half the nodes, in proportion.
    pub tolerance: f64,
}

impl<'a> Cohort<'a> {
    pub fn new(model: &'a Model, estimate: &'a Estimate, design: &'a Design<'a>) -> Self {
        Self {
            model,
            estimate,
            design,
            backgrounds: &[],
            cycles: &[],
            is_at_until: false,
            summands: &[],
            effects: None,
            scenario: None,
            is_plain: false,
            tolerance: 1e-9,
        }
    }

    /// The same rows under a draw of the estimate, whose noise dwarfs any error of quadrature.
    pub fn under_draw(self, estimate: &'a Estimate) -> Self {
        Self { estimate, tolerance: 1e-5, ..self }
    }

    pub(super) fn givens(&self) -> Option<&'a [f64]> {
        self.design.marks.given.as_deref().filter(|_| !self.is_plain)
    }

    pub(super) fn untils(&self) -> Option<&'a [f64]> {
        self.design.marks.until.as_deref().filter(|_| !self.is_plain)
    }

    /// The time that a row is known to have survived.
    pub(super) fn given(&self, row: usize) -> f64 {
        self.givens().map_or(0.0, |all| all[row])
    }

    /// The time that a query is for.
    pub(super) fn time_of(&self, (row, at): Query) -> f64 {
        match self.is_at_until {
            true => at.min(self.design.marks.until_of(row) - self.given(row)),
            false => at,
        }
    }

    pub(super) fn background(&self, row: usize) -> Option<&'a Background<'a>> {
        self.backgrounds.get(row).or(self.backgrounds.first())
    }

    pub(super) fn cycle_start(&self, end: f64) -> f64 {
        let earlier = self.cycles.partition_point(|&time| time < end);
        self.cycles[..earlier].last().copied().unwrap_or(0.0)
    }

    /// The row of the unfolded design that holds a row's covariates at this time.
    pub(super) fn episode_at(&self, row: usize, time: f64) -> usize {
        self.design.paths.as_ref().map_or(row, |paths| paths.episode_at(row, time))
    }

    /// The columns of the unfolded design.
    pub(super) fn columns(&self) -> Columns<'a> {
        Columns::new(self.model, self.design.unfolded(), &self.estimate.centres)
    }
}

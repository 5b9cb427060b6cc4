//! The one function that every estimator maximises: a likelihood, plus any priors and penalties.

use super::region::Region;
use crate::error::{Error, Result};
use crate::expr::Order;
use crate::function::{Function, Point};
use crate::likelihood::{Complete, Likelihood, Setting};
use nalgebra::DVector;

/// A weight of the log barrier that is too small to show in any result.
const LAST_BARRIER: f64 = 1e-8;
const BARRIERS: [f64; 4] = [1e-2, 1e-4, 1e-6, LAST_BARRIER];

#[derive(Clone, Copy)]
pub struct Objective<'a> {
    pub likelihood: &'a dyn Likelihood,
    /// Log priors, and minus any penalties.
    pub terms: &'a [&'a dyn Function],
    pub region: &'a Region<'a>,
    /// The weight of the log barrier on the baseline's constraints.
    pub barrier: f64,
}

impl<'a> Objective<'a> {
    pub fn new(likelihood: &'a dyn Likelihood, region: &'a Region<'a>) -> Self {
        Self { likelihood, terms: &[], region, barrier: LAST_BARRIER }
    }

    pub fn setting(&self) -> Setting<'a> {
        Setting { held: &self.region.held, barrier: self.barrier }
    }

    pub fn with_barrier(self, barrier: f64) -> Self {
        Self { barrier, ..self }
    }

    /// The weights of a barrier that fades, to lead a search to a constraint without jamming.
    pub fn barriers(&self) -> &'static [f64] {
        if self.region.compiled.has_constraints {
            &BARRIERS
        } else {
            &[LAST_BARRIER]
        }
    }

    pub fn complete(&self) -> Result<&'a dyn Complete> {
        self.likelihood.complete().ok_or_else(|| {
            Error::invalid(
                "This model has no complete-data form for EM to work on.",
                "Use `method = \"newton\"`.",
            )
        })
    }
}

impl Function for Objective<'_> {
    fn at(&self, x: &DVector<f64>, order: Order) -> Result<Option<Point>> {
        let Some(mut sum) = self.likelihood.at(self.setting(), x, order)? else { return Ok(None) };
        for term in self.terms {
            let Some(point) = term.at(x, order)? else { return Ok(None) };
            sum.value += point.value;
            sum.gradient += point.gradient;
            sum.information += point.information;
        }
        Ok(sum.if_finite())
    }
}

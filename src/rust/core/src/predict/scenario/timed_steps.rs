//! The time axis of a curve that jumps at a step baseline's times, but whose clock is time itself.

use crate::error::Result;
use crate::predict::axis::{Continuous, Discrete};
use crate::predict::cohort::Query;
use crate::predict::evaluator::Evaluator;
use crate::predict::formula::Formula;
use crate::predict::gradient::{Gradient, Visit};
use crate::predict::interface::{Integral, MeanCurve, TimeAxis};
use crate::predict::scale::Interval;

/// A search for a jump ends within this much of it, in proportion.
const ROUNDING: f64 = 1e-9;

pub struct TimedSteps<'a>(pub Discrete<'a>);

impl TimeAxis for TimedSteps<'_> {
    fn jumps(&self) -> Option<&[f64]> {
        self.0.jumps()
    }

    fn end(&self, row: usize) -> f64 {
        self.0.end(row)
    }

    fn source_of(&self, wanted: Formula) -> Formula {
        self.0.source_of(wanted)
    }

    fn values(&self, source: &mut Evaluator, wanted: Formula, queries: &[Query], visit: Visit) {
        self.0.values(source, wanted, queries, visit)
    }

    fn integrate(&self, integral: Integral, integrand: &mut Evaluator, sum: &mut Gradient) -> f64 {
        self.0.integrate(integral, integrand, sum)
    }

    /// A cure point can leave survivors where the baseline has none.
    fn remainder(
        &self,
        integral: Integral,
        tail: Option<&mut Evaluator>,
        weight: f64,
        sum: &mut Gradient,
    ) -> f64 {
        self.0.remainder(integral, None, weight, sum)
            + Continuous.remainder(integral, tail, weight, sum)
    }

    fn check_invertible(&self) -> Result<()> {
        self.0.check_invertible()
    }

    fn time_of(&self, row: usize, clock: f64, is_spread: bool) -> f64 {
        let times = self.0.strata.of_row(row).times;
        let next = times.partition_point(|&time| time < clock * (1.0 - ROUNDING));
        match (times.get(next), next.checked_sub(1).map_or(0.0, |before| times[before])) {
            (Some(&jump), before) if is_spread => 0.5 * (before + jump),
            (Some(&jump), _) => jump,
            (None, _) => clock,
        }
    }

    fn quantile_clock(&self, _: usize, _: f64, clock: f64, _: &mut Gradient) -> f64 {
        clock
    }

    fn quantile_interval(&self, _: usize, clock: Interval, _: f64, _: f64) -> Interval {
        clock
    }

    fn mean_quantile(
        &self,
        mean: &dyn MeanCurve,
        failed: f64,
        gradient: &mut Gradient,
    ) -> Result<(f64, f64)> {
        self.0.mean_quantile(mean, failed, gradient)
    }
}

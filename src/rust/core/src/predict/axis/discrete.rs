//! The time axis of a step baseline, whose curves move only at the event times.
//!
//! A quantile is the first of those times at which the curve reaches its level. One row's limits
//! are the times at which the confidence band of the curve reaches that level.
//!
//! Source: the help page of `quantile.survfit`, in R's package survival.

use super::smoother;
use super::step_sum::StepSum;
use super::strata::Strata;
use super::varying_clock::VaryingClock;
use crate::error::{Error, Result};
use crate::model::{StepFunction, Steps};
use crate::predict::bracket::Bracket;
use crate::predict::cohort::{Cohort, Query};
use crate::predict::evaluator::Evaluator;
use crate::predict::formula::Formula;
use crate::predict::gradient::{Gradient, Visit};
use crate::predict::interface::{Integral, MeanCurve, TimeAxis};
use crate::predict::scale::Interval;
use std::sync::OnceLock;

/// A mean curve that is this near a level, in proportion, has reached it.
const ROUNDING: f64 = 1e-12;

pub struct Discrete<'a> {
    pub strata: Strata<'a>,
    sum: StepSum<'a>,
    varying: OnceLock<Option<VaryingClock<'a>>>,
}

impl<'a> Discrete<'a> {
    pub fn new(cohort: Cohort<'a>, baseline: &'a Steps) -> Self {
        let strata = Strata { cohort, baseline };
        Self { strata, sum: StepSum::new(strata), varying: OnceLock::new() }
    }

    /// `None` if all the rows of a stratum have the baseline's own clock.
    pub fn varying(&self) -> Option<&VaryingClock<'a>> {
        self.varying
            .get_or_init(|| VaryingClock::new(self.strata.cohort, self.strata.baseline))
            .as_ref()
    }

    fn episode_at_step(&self, row: usize, step: usize) -> usize {
        self.strata.cohort.episode_at(row, self.strata.baseline.times[step])
    }

    /// Runs `task` on a row's steps, with the clock that the row follows.
    fn with_steps<T>(&self, row: usize, task: impl FnOnce(StepFunction) -> T) -> T {
        let steps = self.strata.of_row(row);
        let Some(varying) = self.varying() else { return task(steps) };
        let own =
            |k: usize| varying.at(self.episode_at_step(row, steps.first + k), steps.first + k);
        task(StepFunction { own_clock: Some(&own), ..steps })
    }

    /// From a time counted from 0 to one counted from the time that a row has survived.
    fn since_given(&self, row: usize, time: f64) -> f64 {
        let given = self.strata.cohort.given(row);
        if time < given {
            0.0
        } else {
            time - given
        }
    }

    /// The last time, up to this one, at which a row's curve jumps.
    fn last_jump(&self, row: usize, time: f64) -> f64 {
        let time = self.strata.cohort.given(row) + time;
        let steps = self.strata.at(row, time);
        steps.times[..steps.count_by(time)].last().map_or(0.0, |&jump| self.since_given(row, jump))
    }
}

impl TimeAxis for Discrete<'_> {
    fn jumps(&self) -> Option<&[f64]> {
        Some(&self.strata.baseline.times)
    }

    fn end(&self, row: usize) -> f64 {
        self.since_given(row, self.strata.of_row(row).end())
    }

    fn source_of(&self, wanted: Formula) -> Formula {
        smoother::falling_curve(wanted).unwrap_or(wanted)
    }

    fn values(&self, source: &mut Evaluator, wanted: Formula, queries: &[Query], visit: Visit) {
        match smoother::falling_curve(wanted) {
            Some(_) => smoother::log_rates(&self.strata, source, wanted, queries, visit),
            None => source.each(queries, visit, |source, lane, _| source.values()[lane]),
        }
    }

    fn integrate(&self, integral: Integral, integrand: &mut Evaluator, sum: &mut Gradient) -> f64 {
        self.sum.integrate(integral, integrand, sum)
    }

    fn remainder(
        &self,
        integral: Integral,
        _: Option<&mut Evaluator>,
        _: f64,
        _: &mut Gradient,
    ) -> f64 {
        match self.strata.cohort.model.choices.family.is_ordinary() {
            // Those who outlast the last step have their events at times unknown.
            true if self.strata.of_row(integral.row).is_open => f64::NAN,
            true => 0.0,
            false => f64::INFINITY,
        }
    }

    fn check_invertible(&self) -> Result<()> {
        let design = self.strata.cohort.design;
        let changes = |row| design.paths.as_ref().is_some_and(|paths| paths.changes_stratum(row));
        if !(0..design.rows).any(changes) {
            return Ok(());
        }
        Err(Error::invalid(
            "A Cox baseline gives no quantiles or simulated times for subjects who change stratum.",
            "Use `dist = \"spline\"`, or give `newdata` in which each subject has one stratum.",
        ))
    }

    fn time_of(&self, row: usize, clock: f64, is_spread: bool) -> f64 {
        self.with_steps(row, |steps| match is_spread {
            true => steps.spread_time_of(clock),
            false => steps.time_of(clock),
        })
    }

    /// The clock counts from 0. The gradient is that of the gap between it and the baseline there,
    /// so that the interval inverts the survival's band.
    fn quantile_clock(&self, row: usize, origin: f64, clock: f64, gradient: &mut Gradient) -> f64 {
        let (baseline, mut clock) = (self.strata.baseline, clock);
        if origin > 0.0 && clock.is_normal() {
            gradient.scale(clock / (origin + clock));
            clock += origin;
        }
        let step = self.with_steps(row, |steps| steps.step_reaching(clock));
        match (step, self.varying()) {
            (Some(k), Some(varying)) if baseline.cumhaz[k].is_finite() => {
                let episode = self.episode_at_step(row, k);
                let steps = varying.first_step(episode)..k + 1;
                varying.add_rise(episode, steps, -1.0 / varying.at(episode, k), gradient);
            }
            (Some(k), _) => gradient.add_step(baseline, k, -1.0 / baseline.cumhaz[k]),
            (None, _) => {}
        }
        clock
    }

    /// A step function has no slope, so the standard error is read off the interval.
    fn quantile_interval(&self, row: usize, clock: Interval, latest: f64, z: f64) -> Interval {
        let steps = self.strata.of_row(row);
        let [estimate, lower, upper] = [clock.estimate, clock.lower, clock.upper]
            .map(|clock| self.since_given(row, self.time_of(row, clock, false)))
            .map(|time| if time > latest { latest } else { time });
        let last = self.since_given(row, steps.last_time());
        let width = if estimate.is_finite() { upper.min(last) - lower } else { f64::NAN };
        let upper =
            if self.with_steps(row, |steps| steps.reaches(clock.upper)) { upper } else { latest };
        Interval { estimate, se: width / (2.0 * z), lower, upper, spread: 0.0 }
    }

    /// By bisection, since rows in different strata share no clock. The slope comes from the
    /// smoothed density.
    fn mean_quantile(
        &self,
        mean: &dyn MeanCurve,
        failed: f64,
        gradient: &mut Gradient,
    ) -> Result<(f64, f64)> {
        let is_short = |log_time: f64| -> Result<bool> {
            Ok(mean.failure(log_time.exp(), None)?.0 < failed * (1.0 - ROUNDING))
        };
        let mut bracket = Bracket::all_time();
        if is_short(bracket.high)? {
            return Ok((f64::INFINITY, f64::NAN));
        }
        while bracket.width() > ROUNDING {
            bracket.narrow(bracket.middle(), is_short(bracket.middle())?);
        }
        let jumps = mean.rows().map(|row| self.last_jump(row, bracket.high.exp()));
        let time = jumps.fold(0.0, f64::max);
        mean.failure(time, Some(gradient))?;
        Ok((time, time * mean.density(time)?))
    }
}

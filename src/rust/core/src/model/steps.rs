//! A baseline that is a step function, as the clock on which a model's formulas then run.

use crate::lifetime::LATEST;
use nalgebra::DMatrix;
use std::ops::Range;

/// Times this near a step, in proportion, are taken to be on it.
const NEAR: f64 = 1e-10;

/// The fitted clock `Λ`, which under PH is the cumulative hazard, with what its uncertainty needs.
/// Given the coefficients, the error in `Λ_k` is `carry` times that in `Λ_k-1`, plus independent
/// noise.
///
/// If no cause is left at the last time, its `Λ` is infinite. Strata come one after another.
#[derive(Clone, Debug)]
pub struct Steps {
    pub times: Vec<f64>,
    pub cumhaz: Vec<f64>,
    pub carry: Vec<f64>,
    pub noise_variance: Vec<f64>,
    /// The derivatives of `Λ_k` by the coefficients along the profile, with a column for each time.
    pub slopes: DMatrix<f64>,
    /// With episodes, a row for each further independent error: its effect on each `Λ_k`.
    pub modes: DMatrix<f64>,
    /// Whether an event lay anywhere within its step.
    pub is_grouped: bool,
    /// Each stratum's steps, and whether it is open.
    pub strata: Vec<(Range<usize>, bool)>,
    /// With clusters, a column for each: its influence on the coefficients, and then on each `Λ_k`
    /// given those.
    pub influence: Option<DMatrix<f64>>,
}

/// One stratum's steps. Their positions count from the first of all the strata.
#[derive(Clone, Copy)]
pub struct StepFunction<'s> {
    pub times: &'s [f64],
    pub cumhaz: &'s [f64],
    pub first: usize,
    /// Whether causes outlast the last step, to act at times unknown. In a cure model none does.
    pub is_open: bool,
    /// Where a row has a clock of its own: its value at each step, counted within the stratum.
    pub own_clock: Option<&'s dyn Fn(usize) -> f64>,
}

impl Steps {
    /// One column of `slopes`.
    #[inline]
    pub fn slopes_of(&self, step: usize) -> &[f64] {
        &self.slopes.as_slice()[step * self.slopes.nrows()..][..self.slopes.nrows()]
    }

    #[inline]
    pub fn of(&self, stratum: usize) -> StepFunction<'_> {
        let (range, is_open) = self.strata[stratum].clone();
        let (times, cumhaz) = (&self.times[range.clone()], &self.cumhaz[range.clone()]);
        StepFunction { times, cumhaz, first: range.start, is_open, own_clock: None }
    }
}

impl StepFunction<'_> {
    pub fn last_time(&self) -> f64 {
        self.times.last().copied().unwrap_or(0.0)
    }

    /// Half the width of the window in which a hazard is smoothed: Silverman's rule on the steps'
    /// times, but enough to hold a few of them.
    pub fn bandwidth(&self) -> f64 {
        let count = self.times.len();
        let at = |share: f64| self.times[(share * (count - 1) as f64).round() as usize];
        let silverman = 2.34 * (at(0.75) - at(0.25)) / 1.349 * (count as f64).powf(-0.2);
        silverman.max(1.5 * self.last_time() / count as f64)
    }

    /// The time by which every cause has acted.
    pub fn end(&self) -> f64 {
        match self.is_open {
            true => f64::INFINITY,
            false => self.last_time(),
        }
    }

    /// The number of steps up to and at this time.
    #[inline]
    pub fn count_by(&self, time: f64) -> usize {
        self.times.partition_point(|&event| event <= time * (1.0 + NEAR))
    }

    /// The clock at a time, and the step that it comes from if it is estimated.
    #[inline]
    pub fn clock_at(&self, time: f64) -> (f64, Option<usize>) {
        if time >= LATEST || time > self.end() * (1.0 + NEAR) {
            return (f64::INFINITY, None);
        }
        match self.count_by(time).checked_sub(1) {
            Some(k) => {
                (self.cumhaz[k], Some(self.first + k).filter(|_| self.cumhaz[k].is_finite()))
            }
            None => (0.0, None),
        }
    }

    fn steps_below(&self, clock: f64) -> usize {
        let (mut low, mut high) = (0, self.times.len());
        while low < high {
            let middle = (low + high) / 2;
            (low, high) =
                if self.clock_of(middle) < clock { (middle + 1, high) } else { (low, middle) };
        }
        low
    }

    fn clock_of(&self, k: usize) -> f64 {
        self.own_clock.filter(|_| self.cumhaz[k].is_finite()).map_or(self.cumhaz[k], |own| own(k))
    }

    pub fn reaches(&self, clock: f64) -> bool {
        self.steps_below(clock) < self.times.len()
    }

    /// The first step whose cumulative hazard reaches `clock`, or else the last, if there is any.
    pub fn step_reaching(&self, clock: f64) -> Option<usize> {
        Some(self.first + self.steps_below(clock).min(self.times.len().checked_sub(1)?))
    }

    /// The survival that is left after the last step counts as lost at the end.
    pub fn time_of(&self, clock: f64) -> f64 {
        if clock == 0.0 || !clock.is_finite() {
            return clock;
        }
        self.times.get(self.steps_below(clock)).copied().unwrap_or(self.end())
    }

    /// As [`StepFunction::time_of`], with each step's mass spread evenly over the time since the step
    /// before it, so that different clocks give different times.
    pub fn spread_time_of(&self, clock: f64) -> f64 {
        if clock == 0.0 || !self.time_of(clock).is_finite() {
            return self.time_of(clock);
        }
        let k = self.steps_below(clock).min(self.times.len() - 1);
        let (start, before) =
            k.checked_sub(1).map_or((0.0, 0.0), |k| (self.times[k], self.clock_of(k)));
        let after = if self.times[k] == self.end() { f64::INFINITY } else { self.clock_of(k) };
        start + (self.times[k] - start) * (before - clock).exp_m1() / (before - after).exp_m1()
    }
}

//! A baseline that is a step function, as the clock on which a model's formulas then run.

use nalgebra::DMatrix;

/// Times this near a step, in proportion, are taken to be on it.
const NEAR: f64 = 1e-10;

/// The fitted cumulative hazard `Λ`, with what its uncertainty needs. Given the coefficients, the
/// error in `Λ_k` is `carry` times that in `Λ_k-1`, plus independent noise.
///
/// No cause is left after the last time. If none is left at it either, its `Λ` is infinite.
#[derive(Clone, Debug)]
pub struct Steps {
    pub times: Vec<f64>,
    pub cumhaz: Vec<f64>,
    pub carry: Vec<f64>,
    pub noise_variance: Vec<f64>,
    /// The derivatives of `Λ_k` by the coefficients along the profile, with a column for each time.
    pub slopes: DMatrix<f64>,
}

impl Steps {
    pub fn last_time(&self) -> f64 {
        self.times.last().copied().unwrap_or(0.0)
    }

    /// The clock at a time, and the step that it comes from if it is estimated.
    pub fn clock_at(&self, time: f64) -> (f64, Option<usize>) {
        if time > self.last_time() * (1.0 + NEAR) {
            return (f64::INFINITY, None);
        }
        match self.times.partition_point(|&event| event <= time * (1.0 + NEAR)).checked_sub(1) {
            Some(k) => (self.cumhaz[k], Some(k).filter(|_| self.cumhaz[k].is_finite())),
            None => (0.0, None),
        }
    }

    /// The first step whose cumulative hazard reaches `clock`.
    pub fn step_reaching(&self, clock: f64) -> usize {
        self.cumhaz.partition_point(|&cumhaz| cumhaz < clock)
    }

    /// The survival that is left after the last step is lost at once, so it counts as lost there.
    pub fn time_of(&self, clock: f64) -> f64 {
        if clock == 0.0 || !clock.is_finite() {
            return clock;
        }
        self.times.get(self.step_reaching(clock)).copied().unwrap_or(self.last_time())
    }

    /// As [`Steps::time_of`], with each step's mass spread evenly over the time since the step
    /// before it, so that different clocks give different times.
    pub fn spread_time_of(&self, clock: f64) -> f64 {
        if clock == 0.0 || !clock.is_finite() {
            return clock;
        }
        let k = self.step_reaching(clock).min(self.times.len() - 1);
        let (start, before) =
            k.checked_sub(1).map_or((0.0, 0.0), |k| (self.times[k], self.cumhaz[k]));
        let after = if k + 1 == self.times.len() { f64::INFINITY } else { self.cumhaz[k] };
        start + (self.times[k] - start) * (before - clock).exp_m1() / (before - after).exp_m1()
    }
}

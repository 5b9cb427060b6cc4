//! The curve of a step baseline, such as Cox's. The inner curve runs on the clock `Λ(t)`, which is
//! an estimated step function for each stratum: `S(t) = S_inner(Λ(t))`.
//!
//! With a time-varying effect each episode has its own clock. The number of a reading is then its
//! step, plus its episode times the number of steps.

use crate::expr::LANES;
use crate::lifetime::LATEST;
use crate::model::Steps;
use crate::predict::axis::Discrete;
use crate::predict::cohort::Cohort;
use crate::predict::evaluator::{Clock, Reading, Sources};
use crate::predict::gradient::Gradient;
use crate::predict::interface::{Curve, TimeAxis};

pub struct StepCurve<'a> {
    inner: Box<dyn Curve + 'a>,
    axis: Discrete<'a>,
}

impl<'a> StepCurve<'a> {
    pub fn new(inner: Box<dyn Curve + 'a>, cohort: Cohort<'a>, baseline: &'a Steps) -> Self {
        Self { inner, axis: Discrete::new(cohort, baseline) }
    }
}

impl Curve for StepCurve<'_> {
    fn inner(&self) -> &dyn Curve {
        &*self.inner
    }

    fn clock(&self) -> &dyn Clock {
        self
    }

    fn axis(&self) -> &dyn TimeAxis {
        &self.axis
    }
}

impl StepCurve<'_> {
    fn episode_and_step(&self, number: usize) -> (usize, usize) {
        let count = self.axis.strata.baseline.times.len();
        (number / count, number % count)
    }

    /// An episode's own clock goes on from an `earlier` reading, if it can.
    fn reading(&self, episode: usize, time: f64, earlier: Reading) -> Reading {
        let (clock, step) = self.axis.strata.of_episode(episode).clock_at(time);
        let Some(varying) = self.axis.varying().filter(|_| clock.is_finite()) else {
            return (clock.min(LATEST), step);
        };
        let Some(step) = step else { return (varying.offset(episode), None) };
        let clock = match earlier.1.map(|number| self.episode_and_step(number)) {
            Some((same, k)) if same == episode && k <= step => {
                earlier.0 + varying.rise(episode, k + 1..step + 1)
            }
            _ => varying.at(episode, step),
        };
        (clock.min(LATEST), Some(episode * self.axis.strata.baseline.times.len() + step))
    }
}

impl Clock for StepCurve<'_> {
    fn in_episode(&self, episode: usize, time: f64) -> Reading {
        self.reading(episode, time, (0.0, None))
    }

    fn read(&self, rows: &[usize; LANES], times: &[f64; LANES]) -> ([f64; LANES], Sources) {
        let (cohort, mut last) = (&self.axis.strata.cohort, (0.0, None));
        let (mut clocks, mut steps) = ([0.0; LANES], Box::new([None; LANES]));
        for (lane, (&row, &time)) in rows.iter().zip(times).enumerate() {
            last = self.reading(cohort.episode_at(row, time), time, last);
            (clocks[lane], steps[lane]) = last;
        }
        (clocks, Some(steps))
    }

    fn is_estimated(&self) -> bool {
        true
    }

    fn add_gradient(&self, step: usize, slope: f64, gradient: &mut Gradient) {
        self.add_gradients(&[(step, slope)], gradient);
    }

    fn add_gradients(&self, slopes: &[(usize, f64)], gradient: &mut Gradient) {
        let Some(varying) = self.axis.varying() else {
            let baseline = self.axis.strata.baseline;
            return slopes
                .iter()
                .for_each(|&(step, slope)| gradient.add_step(baseline, step, slope));
        };
        // Later readings of one episode share the earlier ones' steps.
        let episode_of = |entry: &(usize, f64)| self.episode_and_step(entry.0).0;
        for run in slopes.chunk_by(|a, b| a.0 <= b.0 && episode_of(a) == episode_of(b)) {
            let (episode, mut later) = (episode_of(&run[0]), vec![0.0; run.len() + 1]);
            (0..run.len()).rev().for_each(|k| later[k] = later[k + 1] + run[k].1);
            let mut next = varying.first_step(episode);
            for (&(number, _), slope) in run.iter().zip(later) {
                let end = self.episode_and_step(number).1 + 1;
                varying.add_rise(episode, next..end, slope, gradient);
                next = end;
            }
        }
    }
}

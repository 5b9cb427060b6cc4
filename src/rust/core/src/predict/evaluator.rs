//! Evaluates one formula of a curve, for a block of rows at once.
//!
//! A formula's time is its *clock*: time itself, or a step baseline's cumulative hazard. Users of
//! an [`Evaluator`] count both from the time that each row is known to have survived.

use super::cohort::{Cohort, Query};
use super::gradient::{Gradient, Visit};
use crate::expr::{Lanes, Order, LANES};
use crate::lifetime::{EARLIEST, LATEST};
use crate::model::slot;
use std::array::from_fn;

/// The inputs that are clocks: now, at the start of a cycle, at the time already survived, at the
/// end of time, and when the risk ends.
pub const CLOCKS: [usize; 5] = [slot::CLOCK, slot::UPPER, slot::GIVEN, slot::WHOLE, slot::UNTIL];

/// A clock, and the estimated step that it comes from, if any, as its [`Clock`] numbers them.
pub type Reading = (f64, Option<usize>);

/// The step that each lane's clock comes from.
pub type Sources = Option<Box<[Option<usize>; LANES]>>;

/// Turns times into clocks.
pub trait Clock: Sync {
    /// For a row of the unfolded design.
    fn in_episode(&self, episode: usize, time: f64) -> Reading;

    /// For a row of the cohort in each lane.
    fn read(&self, rows: &[usize; LANES], times: &[f64; LANES]) -> ([f64; LANES], Sources);

    /// Whether its readings have errors of estimation.
    fn is_estimated(&self) -> bool;

    /// Adds a derivative by the reading at one step.
    fn add_gradient(&self, step: usize, slope: f64, gradient: &mut Gradient);

    /// The same for several pairs of a step and a derivative, which mostly come in order.
    fn add_gradients(&self, slopes: &[(usize, f64)], gradient: &mut Gradient) {
        slopes.iter().for_each(|&(step, slope)| self.add_gradient(step, slope, gradient));
    }
}

/// Each lane's clock, and its time if that is known. Both count from 0.
#[derive(Clone, Copy)]
pub struct Moment<'m> {
    pub clocks: &'m [f64; LANES],
    pub times: Option<&'m [f64; LANES]>,
}

/// What one thread holds while it evaluates a curve. As with curves, each method is by default that
/// of the inner one, and the model's replaces them all.
pub trait Evaluation {
    fn inner(&self) -> &dyn Evaluation;

    fn inner_mut(&mut self) -> &mut dyn Evaluation;

    /// Puts a row in each lane, and the last in any lanes that are left. There is one at least.
    fn select(&mut self, rows: &[usize]) {
        self.inner_mut().select(rows)
    }

    /// Where to write an input, if the formula reads it.
    fn input(&mut self, slot: usize) -> Option<&mut Lanes> {
        self.inner_mut().input(slot)
    }

    /// Sets one of the [`CLOCKS`].
    fn set_moment(&mut self, slot: usize, moment: Moment) {
        self.inner_mut().set_moment(slot, moment)
    }

    fn run(&mut self) {
        self.inner_mut().run()
    }

    fn values(&self) -> &Lanes {
        self.inner().values()
    }

    /// The derivatives by an input. `None` if they are 0 or were not asked for.
    fn slopes(&self, slot: usize) -> Option<&Lanes> {
        self.inner().slopes(slot)
    }

    /// Whether `add_gradient` adds anything.
    fn has_gradient(&self) -> bool {
        self.inner().has_gradient()
    }

    /// Adds `factor` times one lane's gradient, with the [`CLOCKS`] held fixed.
    fn add_gradient(&self, lane: usize, factor: f64, gradient: &mut Gradient) {
        self.inner().add_gradient(lane, factor, gradient)
    }
}

/// With the last row repeated, so that each lane has one.
pub fn padded(rows: &[usize]) -> [usize; LANES] {
    from_fn(|lane| rows[lane.min(rows.len() - 1)])
}

pub struct Evaluator<'a> {
    pub cohort: Cohort<'a>,
    clock: &'a dyn Clock,
    evaluation: Box<dyn Evaluation + 'a>,
    pub has_gradient: bool,
    rows: [usize; LANES],
    /// The time that each row has survived, and the clock then.
    given: [f64; LANES],
    origins: [f64; LANES],
    /// Counted from the origins.
    elapsed: [f64; LANES],
    /// In the order of [`CLOCKS`].
    sources: [Sources; CLOCKS.len()],
}

impl<'a> Evaluator<'a> {
    pub fn new(
        cohort: Cohort<'a>,
        clock: &'a dyn Clock,
        evaluation: Box<dyn Evaluation + 'a>,
        order: Order,
    ) -> Self {
        Self {
            has_gradient: order != Order::Value
                && (evaluation.has_gradient() || clock.is_estimated()),
            cohort,
            clock,
            evaluation,
            rows: [0; LANES],
            given: [0.0; LANES],
            origins: [0.0; LANES],
            elapsed: [1.0; LANES],
            sources: Default::default(),
        }
    }

    pub fn zero_gradient(&self) -> Gradient {
        Gradient::new(self.cohort.model.coefficients.len())
    }

    /// Puts a row in each lane. There must be one at least.
    pub fn select(&mut self, rows: impl Iterator<Item = usize>) {
        let rows: Vec<usize> = rows.collect();
        self.rows = padded(&rows);
        self.evaluation.select(&rows);
        if self.evaluation.input(slot::WHOLE).is_some() {
            self.set_times(slot::WHOLE, &[LATEST; LANES]);
        }
        if let Some(until) = self.cohort.untils() {
            self.set_times(slot::UNTIL, &self.rows.map(|row| until[row]));
        }
        if let Some(given) = self.cohort.givens() {
            let given = self.rows.map(|row| given[row]);
            (self.given, self.origins) = (given, self.set_times(slot::GIVEN, &given));
        }
    }

    /// Sets one of the [`CLOCKS`], if the formula reads it, and returns the clocks.
    fn set_times(&mut self, slot: usize, times: &[f64; LANES]) -> [f64; LANES] {
        let (clocks, sources) = self.clock.read(&self.rows, times);
        if slot == slot::CLOCK || self.evaluation.input(slot).is_some() {
            self.evaluation.set_moment(slot, Moment { clocks: &clocks, times: Some(times) });
            self.sources[CLOCKS.iter().take_while(|&&other| other != slot).count()] = sources;
        }
        clocks
    }

    pub fn run_at_times(&mut self, times: impl Iterator<Item = f64>) {
        let (mut times, mut last) = (times.fuse(), 1.0);
        let times: [f64; LANES] = from_fn(|_| {
            last = times.next().unwrap_or(last);
            last
        });
        if self.evaluation.input(slot::UPPER).is_some() {
            let starts = from_fn(|lane| self.given[lane] + self.cohort.cycle_start(times[lane]));
            self.set_times(slot::UPPER, &starts);
        }
        self.elapsed = times.map(|time| time.clamp(EARLIEST, LATEST));
        self.set_times(slot::CLOCK, &from_fn(|lane| self.given[lane] + self.elapsed[lane]));
        self.evaluation.run();
    }

    /// The gradient then holds the clock fixed.
    pub fn run_at_clocks(&mut self, clocks: impl Iterator<Item = f64>) {
        self.elapsed.iter_mut().zip(clocks).for_each(|(lane, clock)| *lane = clock);
        let clocks = from_fn(|lane| self.origins[lane] + self.elapsed[lane]);
        self.run_at(Moment { clocks: &clocks, times: None });
    }

    /// As [`Evaluator::run_at_clocks`], for clocks that count from 0.
    pub fn run_at(&mut self, moment: Moment) {
        self.sources[0] = None;
        self.evaluation.set_moment(slot::CLOCK, moment);
        self.evaluation.run();
    }

    /// Runs each query at its time, and visits the `value` for its lane and time.
    pub fn each(
        &mut self,
        queries: &[Query],
        visit: Visit,
        value: impl Fn(&Self, usize, f64) -> f64,
    ) {
        let mut gradient = self.zero_gradient();
        for block in queries.chunks(LANES) {
            self.select(block.iter().map(|query| query.0));
            self.run_at_times(block.iter().map(|query| query.1));
            for (lane, &(_, time)) in block.iter().enumerate() {
                if self.has_gradient {
                    gradient.clear();
                    self.add_gradient(lane, 1.0, &mut gradient);
                }
                visit(value(self, lane, time), &mut gradient);
            }
        }
    }

    pub fn values(&self) -> &[f64; LANES] {
        &self.evaluation.values().0
    }

    pub fn by_clock(&self) -> &[f64; LANES] {
        self.evaluation.slopes(slot::CLOCK).map_or(&[0.0; LANES], |slopes| &slopes.0)
    }

    /// The clock that has passed since the time survived.
    #[inline]
    pub fn elapsed(&self, lane: usize) -> f64 {
        self.elapsed[lane]
    }

    /// The derivative by the logarithm of that.
    pub fn by_log_clock(&self, lane: usize) -> f64 {
        self.elapsed[lane] * self.by_clock()[lane]
    }

    /// The clock at the time that a lane's row has survived.
    #[inline]
    pub fn origin(&self, lane: usize) -> f64 {
        self.origins[lane]
    }

    /// As [`Evaluator::add_gradient`], with a factor for each of the first lanes.
    pub fn add_gradients(&self, factors: &[f64], gradient: &mut Gradient) {
        if !self.has_gradient {
            return;
        }
        let lanes = || factors.iter().copied().enumerate();
        lanes().for_each(|(lane, factor)| self.evaluation.add_gradient(lane, factor, gradient));
        for (&slot, sources) in CLOCKS.iter().zip(&self.sources) {
            let Some((steps, slopes)) = sources.as_ref().zip(self.evaluation.slopes(slot)) else {
                continue;
            };
            let pairs =
                lanes().filter_map(|(lane, factor)| Some((steps[lane]?, factor * slopes.0[lane])));
            self.clock.add_gradients(&pairs.collect::<Vec<_>>(), gradient);
        }
    }

    pub fn add_gradient(&self, lane: usize, factor: f64, gradient: &mut Gradient) {
        if !self.has_gradient {
            return;
        }
        self.evaluation.add_gradient(lane, factor, gradient);
        for (&slot, sources) in CLOCKS.iter().zip(&self.sources) {
            if let Some(step) = sources.as_ref().and_then(|steps| steps[lane]) {
                let slope = self.evaluation.slopes(slot).map_or(0.0, |slopes| slopes.0[lane]);
                self.clock.add_gradient(step, factor * slope, gradient);
            }
        }
    }
}

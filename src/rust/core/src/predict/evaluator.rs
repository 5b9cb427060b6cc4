//! Runs a prediction's program on one block of rows.
//!
//! The program's time is its *clock*: time itself, or a step baseline's cumulative hazard.

use super::cohort::Cohort;
use super::quantity::LATEST;
use super::uncertainty::Gradient;
use crate::expr::{Lanes, Machine, Program, LANES};
use crate::model::{slot, Columns};

pub struct Evaluator<'a> {
    cohort: Cohort<'a>,
    machine: Machine<'a>,
    columns: Columns<'a>,
    block: Vec<Lanes>,
    clocks: [f64; LANES],
    /// The step of a step baseline that each lane's clock came from.
    steps: [Option<usize>; LANES],
}

impl<'a> Evaluator<'a> {
    pub fn new(program: &'a Program, cohort: Cohort<'a>) -> Self {
        let machine =
            Machine::new(program, |slot| cohort.model.uniform(&cohort.estimate.working, slot));
        Self {
            cohort,
            machine,
            columns: cohort.columns(),
            block: Vec::new(),
            clocks: [1.0; LANES],
            steps: [None; LANES],
        }
    }

    /// Puts a row in each lane. There must be one at least.
    pub fn select(&mut self, rows: impl Iterator<Item = usize>) {
        self.block.clear();
        self.columns.gather(&rows.collect::<Vec<_>>(), &mut self.block);
        let Cohort { model, estimate, .. } = self.cohort;
        self.columns.places.load(model, &estimate.working, &self.block, &mut self.machine);
    }

    pub fn run_at_clocks(&mut self, clocks: impl Iterator<Item = f64>) {
        self.steps = [None; LANES];
        self.clocks.iter_mut().zip(clocks).for_each(|(lane, clock)| *lane = clock);
        if let Some(target) = self.machine.input(slot::CLOCK) {
            target.0 = self.clocks;
        }
        self.machine.run();
    }

    pub fn run_at_times(&mut self, times: impl Iterator<Item = f64>) {
        let Some(baseline) = &self.cohort.estimate.steps else { return self.run_at_clocks(times) };
        let mut steps = [None; LANES];
        self.run_at_clocks(times.zip(&mut steps).map(|(time, step)| {
            let clock;
            (clock, *step) = baseline.clock_at(time);
            clock.min(LATEST)
        }));
        self.steps = steps;
    }

    pub fn value(&self, lane: usize) -> f64 {
        self.machine.value(0).0[lane]
    }

    fn by_clock(&self, lane: usize) -> f64 {
        self.machine.first(0, self.cohort.model.predictors.len()).map_or(0.0, |slope| slope.0[lane])
    }

    pub fn by_log_clock(&self, lane: usize) -> f64 {
        self.clocks[lane] * self.by_clock(lane)
    }

    pub fn add_gradient(&self, lane: usize, factor: f64, gradient: &mut Gradient) {
        for (k, predictor) in self.cohort.model.predictors.iter().enumerate() {
            let Some(slope) = self.machine.first(0, k) else { continue };
            for i in predictor.coefficients.clone() {
                let column = self.columns.places.of_coefficient[i]
                    .map_or(1.0, |place| self.block[place].0[lane]);
                gradient.coefficients[i] += factor * slope.0[lane] * column;
            }
        }
        if let (Some(steps), Some(k)) = (&self.cohort.estimate.steps, self.steps[lane]) {
            gradient.add_step(steps, k, factor * self.by_clock(lane));
        }
    }
}

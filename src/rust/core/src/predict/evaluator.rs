//! Runs a prediction's program on one block of rows.
//!
//! The program's time is its *clock*: time itself, or a step baseline's cumulative hazard.

use super::cohort::Cohort;
use super::uncertainty::Gradient;
use crate::expr::{Lanes, Machine, Program, LANES};
use crate::lifetime::{EARLIEST, LATEST};
use crate::model::{slot, Columns};

pub struct Evaluator<'a> {
    cohort: Cohort<'a>,
    machine: Machine<'a>,
    /// Whether the program has any derivative by the coefficients.
    pub has_gradient: bool,
    columns: Columns<'a>,
    block: Vec<Lanes>,
    clocks: [f64; LANES],
    /// The step of a step baseline that each lane's clock came from, and that at its cycle's start.
    steps: [[Option<usize>; LANES]; 2],
}

impl<'a> Evaluator<'a> {
    pub fn new(program: &'a Program, cohort: Cohort<'a>) -> Self {
        let machine =
            Machine::new(program, |slot| cohort.model.uniform(&cohort.estimate.working, slot));
        Self {
            cohort,
            has_gradient: (0..cohort.model.predictors.len()).any(|k| machine.first(0, k).is_some()),
            machine,
            columns: cohort.columns(),
            block: Vec::new(),
            clocks: [1.0; LANES],
            steps: [[None; LANES]; 2],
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
        self.steps[0] = [None; LANES];
        self.clocks.iter_mut().zip(clocks).for_each(|(lane, clock)| *lane = clock);
        if let Some(target) = self.machine.input(slot::CLOCK) {
            target.0 = self.clocks;
        }
        self.machine.run();
    }

    pub fn run_at_times(&mut self, times: impl Iterator<Item = f64> + Clone) {
        let cohort = self.cohort;
        let clock_at = |(time, step): (f64, &mut Option<usize>)| {
            let mut clock = time.clamp(EARLIEST, LATEST);
            if let Some(baseline) = &cohort.estimate.steps {
                (clock, *step) = baseline.clock_at(time);
            }
            clock.min(LATEST)
        };
        if let Some(target) = self.machine.input(slot::UPPER) {
            let starts = times.clone().map(|end| cohort.cycle_start(end)).zip(&mut self.steps[1]);
            target.0.iter_mut().zip(starts.map(clock_at)).for_each(|(lane, clock)| *lane = clock);
        }
        let mut steps = [None; LANES];
        self.run_at_clocks(times.zip(&mut steps).map(clock_at));
        self.steps[0] = steps;
    }

    pub fn value(&self, lane: usize) -> f64 {
        self.machine.value(0).0[lane]
    }

    fn by_clock(&self, which: usize, lane: usize) -> f64 {
        let variable = self.cohort.model.predictors.len() + which;
        self.machine.first(0, variable).map_or(0.0, |slope| slope.0[lane])
    }

    pub fn by_log_clock(&self, lane: usize) -> f64 {
        self.clocks[lane] * self.by_clock(0, lane)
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
        let Some(steps) = &self.cohort.estimate.steps else { return };
        for (which, own) in self.steps.iter().enumerate() {
            if let Some(k) = own[lane] {
                gradient.add_step(steps, k, factor * self.by_clock(which, lane));
            }
        }
    }
}

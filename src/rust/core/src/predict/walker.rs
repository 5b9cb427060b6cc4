//! Follows a block of rows along their paths, and adds up their episodes.

use super::cohort::Cohort;
use crate::design::Paths;
use crate::expr::{Lanes, Machine, Program, LANES};
use crate::model::{slot, Columns, Sums};

/// What a path adds up to, and then its derivative by each coefficient, for one thing after
/// another.
pub struct Records {
    width: usize,
    values: Vec<f64>,
}

impl Records {
    pub fn get(&self, k: usize) -> &[f64] {
        &self.values[k * self.width..][..self.width]
    }

    pub fn totals(&self) -> Lanes {
        Lanes(std::array::from_fn(|lane| self.get(lane)[0]))
    }
}

pub struct Walker<'a> {
    cohort: Cohort<'a>,
    paths: &'a Paths<'a>,
    machine: Machine<'a>,
    columns: Columns<'a>,
    sums: Sums,
    block: Vec<Lanes>,
    /// Each lane's row, and where in `passed` its first episode is.
    rows: [(usize, usize); LANES],
    /// Up to the start of each episode of those rows.
    passed: Records,
}

impl<'a> Walker<'a> {
    pub fn new(accrual: &'a Program, cohort: Cohort<'a>, paths: &'a Paths) -> Self {
        let Cohort { model, estimate, .. } = cohort;
        let machine = Machine::new(accrual, |slot| model.uniform(&estimate.working, slot));
        let has_gradient = (0..model.predictors.len()).any(|k| machine.first(0, k).is_some());
        let width = 1 + if has_gradient { model.coefficients.len() } else { 0 };
        let (passed, columns) = (Records { width, values: Vec::new() }, cohort.columns());
        let sums = columns.places.sums(model, &estimate.working, &[]);
        Self { cohort, paths, machine, columns, sums, block: Vec::new(), rows: [(0, 0); LANES], passed }
    }

    /// Evaluates a block of episodes, each up to its time.
    fn accrue(&mut self, episodes: &[usize], ends: impl Iterator<Item = f64>) {
        self.block.clear();
        self.columns.gather(episodes, &mut self.block);
        self.sums.load(&self.block, &mut self.machine);
        let starts = episodes.iter().map(|&episode| self.paths.starts[episode]);
        self.machine.fill(slot::SINCE, starts);
        self.machine.fill(slot::CLOCK, ends);
        self.machine.run();
    }

    fn add_accrued(&self, lane: usize, record: &mut [f64]) {
        record[0] += self.machine.value(0).0[lane];
        let slopes = |k: usize| self.machine.first(0, k);
        self.columns.places.chain(
            self.cohort.model,
            (&self.block, lane),
            slopes,
            1.0,
            &mut record[1..],
        );
    }

    pub fn select(&mut self, rows: &[usize; LANES]) {
        let (paths, width) = (self.paths, self.passed.width);
        // Each episode that has another after it, with its place.
        let (mut ended, mut places, mut count) = (Vec::new(), Vec::new(), 0);
        for (lane, &row) in rows.iter().enumerate() {
            if lane > 0 && rows[lane - 1] == row {
                self.rows[lane] = self.rows[lane - 1];
                continue;
            }
            let own = paths.of_row[row].clone();
            self.rows[lane] = (row, count);
            ended.extend(own.start..own.end - 1);
            places.extend(count..count + own.len() - 1);
            count += own.len();
        }
        let mut values = vec![0.0; count * width];
        for (episodes, places) in ended.chunks(LANES).zip(places.chunks(LANES)) {
            self.accrue(episodes, episodes.iter().map(|&episode| paths.starts[episode + 1]));
            for (lane, &place) in places.iter().enumerate() {
                values.copy_within(place * width..(place + 1) * width, (place + 1) * width);
                self.add_accrued(lane, &mut values[(place + 1) * width..][..width]);
            }
        }
        self.passed.values = values;
    }

    /// The episode that each lane is in at its time, and what came before that episode.
    pub fn locate(&self, times: &[f64; LANES]) -> ([usize; LANES], Records) {
        let episodes = std::array::from_fn(|k| self.paths.episode_at(self.rows[k].0, times[k]));
        let before = |(&(row, first), &episode): (&(usize, usize), &usize)| {
            self.passed.get(first + episode - self.paths.of_row[row].start)
        };
        let values = self.rows.iter().zip(&episodes).flat_map(before).copied().collect();
        (episodes, Records { values, ..self.passed })
    }

    /// What each lane's path adds up to by its time.
    pub fn reach(&mut self, times: &[f64; LANES]) -> Records {
        let (episodes, mut records) = self.locate(times);
        self.accrue(&episodes, times.iter().copied());
        let lanes = records.values.chunks_mut(records.width).enumerate();
        lanes.filter(|own| times[own.0] > 0.0).for_each(|(lane, own)| self.add_accrued(lane, own));
        records
    }
}

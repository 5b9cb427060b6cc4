//! The weighted means of the states' measures over consecutive groups of rows.

use super::row::{Answer, Row};
use super::sources::{Source, SourceProgram};
use super::system::{Measure, StateQuery, System};
use crate::error::Result;
use crate::expr::Order;
use crate::predict::background::Background;
use crate::runtime::Runtime;

pub type StateMean = Answer;

/// A task takes so many rows, unless a group would then need more than so many tasks.
const TASK_ROWS: usize = 16;
const MOST_TASKS: usize = 16;

/// The compiled programs of a system's members. Any estimates of the same models can use them.
pub struct StatePredictor {
    programs: Vec<SourceProgram>,
    measure: Measure,
    has_gradients: bool,
}

fn add(sums: &mut Vec<Answer>, terms: Vec<Answer>, share: f64) {
    if sums.is_empty() {
        *sums = terms;
        for sum in sums {
            (sum.value, sum.held) = (share * sum.value, share * sum.held);
            sum.gradients.iter_mut().for_each(|gradient| gradient.scale(share));
        }
        return;
    }
    for (sum, term) in sums.iter_mut().zip(terms) {
        sum.value += share * term.value;
        sum.held += share * term.held;
        sum.held_from = sum.held_from.min(term.held_from);
        sum.gradients.iter_mut().zip(&term.gradients).for_each(|(a, b)| a.add(b, share));
    }
}

impl StatePredictor {
    pub fn new(system: &System, measure: Measure, order: Order) -> Self {
        let programs = system.members.iter().map(|one| SourceProgram::new(system, one, order));
        Self { programs: programs.collect(), measure, has_gradients: order != Order::Value }
    }

    /// What `finish` makes of each query's mean, for each group of `weights.len()` rows in turn.
    /// Members with no weight are left out, and have no gradient.
    pub fn means<T: Send>(
        &self,
        system: &System,
        (queries, weights): (&[StateQuery], &[f64]),
        runtime: Runtime,
        finish: impl Fn(StateMean) -> T + Sync,
    ) -> Result<Vec<T>> {
        let (size, total) = (weights.len().max(1), weights.iter().sum::<f64>());
        let groups = system.rows / size;
        let finished = |sums: Vec<Answer>| sums.into_iter().map(&finish).collect::<Vec<T>>();
        if size == 1 {
            let found = runtime.map(groups.div_ceil(TASK_ROWS), |task| {
                let (mut found, first) = (Vec::new(), task * TASK_ROWS);
                let rows = first..groups.min(first + TASK_ROWS);
                self.each_row(system, queries, rows, runtime, |_, x| found.extend(finished(x)))?;
                Ok(found)
            })?;
            return Ok(found.into_iter().flatten().collect());
        }
        let (width, mut found) = (TASK_ROWS.max(size.div_ceil(MOST_TASKS)), Vec::new());
        for first in (0..groups).map(|group| group * size) {
            let parts = runtime.map(size.div_ceil(width), |task| {
                let rows = first + task * width..first + size.min((task + 1) * width);
                let mut sums = Vec::new();
                let visit = |row: usize, terms| add(&mut sums, terms, weights[row - first] / total);
                self.each_row(system, queries, rows, runtime, visit)?;
                Ok(sums)
            })?;
            let mut sums = Vec::new();
            parts.into_iter().for_each(|part| add(&mut sums, part, 1.0));
            found.extend(finished(sums));
        }
        Ok(found)
    }

    fn each_row(
        &self,
        system: &System,
        queries: &[StateQuery],
        rows: std::ops::Range<usize>,
        runtime: Runtime,
        mut visit: impl FnMut(usize, Vec<Answer>),
    ) -> Result<()> {
        let used = || system.members.iter().zip(&self.programs).filter(|one| one.0.weight > 0.0);
        let system = &System { members: used().map(|one| *one.0).collect(), ..*system };
        let curves: Vec<_> = system.members.iter().map(|member| member.cohort.curve()).collect();
        let source = |(one, curve): ((_, _), _)| Source::new(one.1, curve);
        let sources = &mut used().zip(curves.iter().map(|x| &**x)).map(source).collect::<Vec<_>>();
        for row in rows {
            runtime.check()?;
            let mut answers = |background: Option<&Background>| {
                Row { system, curves: &curves, sources, row, background, measure: self.measure }
                    .answers(queries, self.has_gradients)
            };
            // A pool of people has one hazard only if it acts in every state.
            match system.background(row) {
                Some(pool) if !system.is_background_shared() => {
                    let mut sums = Vec::new();
                    pool.people()
                        .for_each(|(share, one)| add(&mut sums, answers(Some(&one)), share));
                    visit(row, sums)
                }
                known => visit(row, answers(known)),
            }
        }
        Ok(())
    }
}

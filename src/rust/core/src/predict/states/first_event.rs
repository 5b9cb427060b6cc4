//! Draws the first event under a joint model: its time by inverting the chance of no event, and its
//! cause by the shares of the hazard at that time.

use super::sources::joint_program;
use crate::error::Result;
use crate::expr::{Order, LANES};
use crate::lifetime::{EARLIEST, LATEST};
use crate::model::slot;
use crate::predict::bracket::Bracket;
use crate::predict::cohort::Cohort;
use crate::predict::curve::ModelEvaluation;
use crate::predict::evaluator::Evaluation;
use crate::runtime::Runtime;

/// They narrow all of log time to 1e-12.
const BISECTIONS: usize = 48;

/// For each row, a time after its `entry` and a cause counted from 1, given two `uniforms`. One who
/// has no event has an infinite time, and cause 0.
pub fn first_events(
    cohort: Cohort,
    entry: &[f64],
    uniforms: [&[f64]; 2],
    runtime: Runtime,
) -> Result<Vec<(f64, usize)>> {
    let (program, causes) = (joint_program(cohort.model, Order::Value), cohort.model.submodels());
    let rows: Vec<usize> = (0..cohort.design.rows).collect();
    let blocks = runtime.map(rows.len().div_ceil(LANES), |block| {
        let rows = &rows[block * LANES..rows.len().min((block + 1) * LANES)];
        let mut law = ModelEvaluation::new(cohort, &program);
        law.select(rows);
        let mut log_survival = |times: Vec<f64>| {
            law.machine.fill(slot::CLOCK, times);
            law.run();
            law.values().0
        };
        let so_far = log_survival(rows.iter().map(|&row| entry[row].max(EARLIEST)).collect());
        let goal = |lane: usize| so_far[lane] + uniforms[0][rows[lane]].ln();
        let last = log_survival(vec![LATEST; rows.len()]);
        let mut brackets = vec![Bracket::all_time(); rows.len()];
        for _ in 0..BISECTIONS {
            let reached = log_survival(brackets.iter().map(|one| one.middle().exp()).collect());
            for (lane, bracket) in brackets.iter_mut().enumerate() {
                bracket.narrow(bracket.middle(), reached[lane] > goal(lane));
            }
        }
        let event = |lane: usize| {
            let mut left = uniforms[1][rows[lane]];
            let is_reached = |&cause: &usize| {
                left -= law.machine.value(cause).0[lane];
                left <= 0.0
            };
            match last[lane] < goal(lane) {
                true => {
                    let cause = (1..causes.len()).find(is_reached).unwrap_or(causes.len());
                    (brackets[lane].high.exp(), cause)
                }
                false => (f64::INFINITY, 0),
            }
        };
        Ok((0..rows.len()).map(event).collect::<Vec<_>>())
    })?;
    Ok(blocks.concat())
}

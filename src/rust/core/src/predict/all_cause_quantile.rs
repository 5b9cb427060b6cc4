//! Quantiles of all-cause survival, for single rows and for the mean curve of a group.
//!
//! The time `q` solves `Σ w_i S*_i(q) R_i(q) = 1 - p`, where `S*` is the background's survival, `R`
//! the relative survival, and the `w_i` add up to 1. It is found by the safeguarded Newton method
//! of `bracket.rs`. Its gradient is that of the sum, divided by the all-cause density at `q`.

use super::bracket::{Bracket, MOST_ITERATIONS};
use super::cohort::Query;
use super::evaluator::Evaluator;
use super::formula::Formula;
use super::gradient::{Gradient, Visit};
use super::interface::{Compiled, Curve};
use crate::expr::LANES;

/// The search ends with a step in log time that is shorter than this.
const TOLERANCE: f64 = 1e-11;

/// Groups of the same size, each with its first row and its `p`.
pub struct Groups<'g> {
    pub curve: &'g dyn Curve,
    pub queries: &'g [Query],
    pub weights: &'g [f64],
}

/// One member of a group, at that group's time.
struct Member {
    group: usize,
    lane: usize,
    /// Its share of the group, times its all-cause survival.
    alive: f64,
    background_hazard: f64,
}

impl Groups<'_> {
    /// Gives the log of each quantile. `formulas` are the log survival and the hazard.
    pub fn each(&self, formulas: &[Compiled], visit: Visit) {
        let mut survival = formulas[0].evaluator(self.curve);
        let log_times = self.solve(&mut survival);
        let mut gradients = vec![survival.zero_gradient(); log_times.len()];
        let mut densities = vec![0.0; log_times.len()];
        if survival.has_gradient {
            let mut members = Vec::new();
            self.each_member(&mut survival, &log_times, |row, member, survival| {
                survival.add_gradient(member.lane, member.alive, &mut gradients[member.group]);
                members.push(((row, log_times[member.group].exp()), member));
            });
            let queries: Vec<Query> = members.iter().map(|member| member.0).collect();
            let (mut source, mut members) = (formulas[1].evaluator(self.curve), members.iter());
            let add = &mut |log_hazard: f64, _: &mut Gradient| {
                if let Some((_, one)) = members.next() {
                    densities[one.group] += one.alive * (log_hazard.exp() + one.background_hazard);
                }
            };
            self.curve.axis().values(&mut source, Formula::Hazard, &queries, add);
        }
        for ((log_time, mut gradient), density) in log_times.iter().zip(gradients).zip(densities) {
            let is_moving = log_time.is_finite() && survival.has_gradient;
            gradient.scale(if is_moving { 1.0 / (density * log_time.exp()) } else { 0.0 });
            visit(*log_time, &mut gradient);
        }
    }

    fn solve(&self, survival: &mut Evaluator) -> Vec<f64> {
        let (count, is_smooth) = (self.queries.len(), self.curve.axis().jumps().is_none());
        let mut brackets = vec![Bracket::all_time(); count];
        let mut done: Vec<bool> = self.queries.iter().map(|&(_, p)| p <= 0.0 || p >= 1.0).collect();
        // The log odds are the answer at 0 and 1, and elsewhere as good a start as any.
        let log_odds = |&(_, p): &Query| (p / (1.0 - p)).ln();
        let mut log_times: Vec<f64> = self.queries.iter().map(log_odds).collect();
        for iteration in 0..MOST_ITERATIONS {
            if done.iter().all(|&done| done) {
                break;
            }
            let mut sums = vec![(0.0, 0.0); count];
            self.each_member(survival, &log_times, |_, one, survival| {
                let hazard = one.background_hazard - survival.by_clock()[one.lane];
                sums[one.group].0 += one.alive;
                sums[one.group].1 += one.alive * hazard;
            });
            for (k, &(alive, density)) in sums.iter().enumerate() {
                if done[k] {
                    continue;
                }
                let miss = alive - (1.0 - self.queries[k].1);
                brackets[k].narrow(log_times[k], miss > 0.0);
                let step = if is_smooth { miss / (density * log_times[k].exp()) } else { f64::NAN };
                done[k] =
                    step.abs() < TOLERANCE || brackets[k].width() < TOLERANCE || miss.is_nan();
                log_times[k] = match done[k] {
                    false => brackets[k].safeguard(log_times[k] + step.clamp(-3.0, 3.0), iteration),
                    true if miss.is_nan() => f64::NAN,
                    true if brackets[k].low > Bracket::all_time().high - 1.0 => f64::INFINITY,
                    true => log_times[k],
                };
            }
        }
        log_times
    }

    fn each_member(
        &self,
        survival: &mut Evaluator,
        log_times: &[f64],
        mut visit: impl FnMut(usize, Member, &Evaluator),
    ) {
        let (size, total) = (self.weights.len(), self.weights.iter().sum::<f64>());
        let (count, row) = (size * log_times.len(), |k: usize| self.queries[k / size].0 + k % size);
        for start in (0..count).step_by(LANES) {
            let block = start..count.min(start + LANES);
            survival.select(block.clone().map(row));
            survival.run_at_times(block.clone().map(|k| log_times[k / size].exp()));
            for (lane, k) in block.enumerate() {
                let time = log_times[k / size].exp();
                let known = self.curve.background(row(k)).map(|known| known.at(time));
                let known = known.unwrap_or_default();
                let alive = (survival.values()[lane] - known.cumhaz).exp();
                let alive = alive * self.weights[k % size] / total;
                let member =
                    Member { group: k / size, lane, alive, background_hazard: known.hazard };
                visit(row(k), member, survival);
            }
        }
    }
}

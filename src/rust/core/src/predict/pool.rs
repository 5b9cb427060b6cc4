//! A quantity of a whole group of rows: that of one member picked at random.
//!
//! So a hazard is that of the members who are left, and a quantile is that of the mean curve.

use super::cohort::{Cohort, Query};
use super::evaluator::Evaluator;
use super::formula::Formula;
use super::predictor::Predictor;
use super::quantile::failed_by;
use super::quantity::Quantity;
use super::recipe::Recipe;
use super::scale::Scale;
use super::uncertainty::Gradient;
use crate::error::{Error, Result};
use crate::expr::LANES;
use crate::lifetime::{EARLIEST, LATEST};
use crate::runtime::Runtime;

/// The group of `weights.len()` rows from `first` on.
#[derive(Clone, Copy)]
pub struct Mean<'m> {
    pub predictor: &'m Predictor,
    pub first: usize,
    pub weights: &'m [f64],
    pub at: f64,
}

/// Weighted sums over some members, in units of `exp(log_unit)`.
struct Sums {
    log_unit: f64,
    values: (f64, Gradient),
    weights: (f64, Gradient),
}

impl<'m> Mean<'m> {
    /// The cohort's consecutive groups, at each of `at`, which varies fastest.
    pub fn all(
        predictor: &'m Predictor,
        cohort: Cohort,
        weights: &'m [f64],
        at: &[f64],
    ) -> Vec<Self> {
        let firsts = (0..cohort.design.rows / weights.len().max(1)).map(|k| k * weights.len());
        firsts
            .flat_map(|first| at.iter().map(move |&at| Self { predictor, first, weights, at }))
            .collect()
    }

    pub fn scale(&self, cohort: Cohort) -> Scale {
        let of =
            |member: usize| self.predictor.quantity.scale(cohort, (self.first + member, self.at));
        match of(0) {
            own if self.weights.len() == 1 || cohort.backgrounds.is_empty() => own,
            Scale::Logit(_) => {
                let tops = self.weights.iter().enumerate().map(|(k, weight)| weight * of(k).top());
                Scale::Logit(tops.sum::<f64>() / self.weights.iter().sum::<f64>())
            }
            Scale::Rest(_) => Scale::Logit(1.0),
            _ => Scale::Log,
        }
    }

    /// The value and its gradient, on the natural scale.
    pub fn linearise(&self, cohort: Cohort, runtime: Runtime) -> Result<(f64, Gradient)> {
        let (quantity, size) = (self.predictor.quantity, self.predictor.task_size());
        if quantity.is_quantile() && cohort.estimate.steps.is_some() {
            return Err(Error::invalid(
                "Under a Cox baseline a group's quantile is a step, and has no standard error.",
                "Use `predict()` for single rows, or fit `dist = \"spline\"`.",
            ));
        }
        if quantity.is_quantile() && self.weights.len() > 1 {
            return self.quantile(cohort, runtime);
        }
        let parts = runtime.map(self.weights.len().div_ceil(size), |task| {
            let weights = &self.weights[task * size..self.weights.len().min((task + 1) * size)];
            Ok(Self { first: self.first + task * size, weights, ..*self }.sums(cohort))
        })?;
        let log_unit = parts.iter().map(|part| part.log_unit).fold(f64::MIN, f64::max);
        let factor = |part: &Sums| (part.log_unit - log_unit).exp();
        let parts = || parts.iter().filter(|&part| factor(part) != 0.0);
        let total: f64 = parts().map(|part| factor(part) * part.weights.0).sum();
        let mean = parts().map(|part| factor(part) * part.values.0).sum::<f64>() / total;
        let mut gradient = Gradient::new(cohort.model.coefficients.len());
        for part in parts() {
            gradient.add(&part.values.1, factor(part) / total);
            gradient.add(&part.weights.1, -mean * factor(part) / total);
        }
        if quantity == Quantity::Cumhaz {
            gradient.scale(-1.0 / mean);
            return Ok((0.0 - mean.ln(), gradient));
        }
        Ok((mean, gradient))
    }

    /// Runs `program` for each member at one time.
    fn each_member(
        &self,
        (program, cohort): (&Recipe, Cohort),
        time: f64,
        mut visit: impl FnMut(usize, &Evaluator, usize),
    ) {
        let mut evaluator = Evaluator::new(program, cohort);
        for start in (0..self.weights.len()).step_by(LANES) {
            let members = start..self.weights.len().min(start + LANES);
            evaluator.select(members.clone().map(|member| self.first + member));
            evaluator.run_at_times(members.clone().map(|_| time));
            members.for_each(|member| visit(member, &evaluator, member - start));
        }
    }

    fn sums(&self, cohort: Cohort) -> Sums {
        let (predictor, quantity) = (self.predictor, self.predictor.quantity);
        let condition = quantity.condition();
        let condition = condition.map(|formula| (predictor.pooling(cohort, formula), cohort));
        let time =
            if quantity == Quantity::Transition { cohort.cycle_start(self.at) } else { self.at };
        let (mut weights, mut log_unit) = (self.weights.to_vec(), 0.0);
        if let Some(condition) = condition {
            let mut logs = vec![0.0; weights.len()];
            self.each_member(condition, time, |member, chance, lane| {
                let known = cohort.background(self.first + member).map(|own| own.at(time).cumhaz);
                logs[member] = chance.value(lane) - known.unwrap_or(0.0);
            });
            log_unit = logs.iter().copied().fold(f64::MIN, f64::max);
            weights
                .iter_mut()
                .zip(logs)
                .for_each(|(weight, log)| *weight *= (log - log_unit).exp());
        }
        let empty = || Gradient::new(cohort.model.coefficients.len());
        let (mut values, mut by_values, mut by_weights) = (Vec::new(), empty(), empty());
        let queries: Vec<Query> = (0..weights.len()).map(|k| (self.first + k, self.at)).collect();
        predictor.each(cohort, &queries, &mut |point| {
            let weight = weights[values.len()];
            let scale = match quantity.scale(cohort, queries[values.len()]) {
                Scale::LogitOfSurvival => Scale::Logit(1.0),
                own => own,
            };
            values.push(if weight == 0.0 { 0.0 } else { weight * scale.natural(point.value) });
            if point.value.abs() < Scale::UNREACHABLE && weight != 0.0 {
                by_values.add(point.gradient, weight * scale.slope(point.value));
            }
        });
        if let Some(condition) = condition {
            self.each_member(condition, time, |member, chance, lane| {
                if weights[member] != 0.0 {
                    chance.add_gradient(lane, values[member], &mut by_values);
                    chance.add_gradient(lane, weights[member], &mut by_weights);
                }
            });
        }
        let (values, weights) = (values.iter().sum(), weights.iter().sum());
        Sums { log_unit, values: (values, by_values), weights: (weights, by_weights) }
    }

    /// The share that has had the event, its derivative by log time, and its gradient.
    fn failed(&self, cohort: Cohort, time: f64) -> (f64, f64, Gradient) {
        let program = self.predictor.pooling(cohort, Formula::PlainFailure);
        let total: f64 = self.weights.iter().sum();
        let mut sums = (0.0, 0.0, Gradient::new(cohort.model.coefficients.len()));
        self.each_member((program, cohort), time, |member, curve, lane| {
            let share = self.weights[member] / total;
            sums.0 += share * curve.value(lane);
            sums.1 += share * curve.by_log_clock(lane);
            curve.add_gradient(lane, share, &mut sums.2);
        });
        sums
    }

    /// By Newton's method on log time, within a bracket.
    fn quantile(&self, cohort: Cohort, runtime: Runtime) -> Result<(f64, Gradient)> {
        let (uncured, _, mut gradient) = self.failed(cohort, f64::INFINITY);
        let (target, by_cure) = failed_by(self.predictor.quantity, self.at, 1.0 - uncured);
        if target <= 0.0 || target >= uncured * (1.0 - 1e-14) {
            gradient.clear();
            return Ok((if target <= 0.0 { 0.0 } else { f64::INFINITY }, gradient));
        }
        let (mut low, mut high, mut log_time) = (EARLIEST.ln(), LATEST.ln() - 1.0, 0.0_f64);
        for iteration in 0..150 {
            runtime.check()?;
            let (failed, slope, by_coefficients) = self.failed(cohort, log_time.exp());
            let step = (target - failed) / slope;
            if step.abs() < 1e-9 || high - low < 1e-12 {
                gradient.scale(-by_cure);
                gradient.add(&by_coefficients, -1.0);
                gradient.scale(log_time.exp() / slope);
                return Ok(((log_time + step.clamp(-1e-9, 1e-9)).exp(), gradient));
            }
            *(if failed < target { &mut low } else { &mut high }) = log_time;
            let next = log_time + step.clamp(-3.0, 3.0);
            let is_trusted = next > low && next < high && (iteration < 20 || iteration % 2 == 0);
            log_time = if is_trusted { next } else { 0.5 * (low + high) };
        }
        Ok((f64::NAN, gradient))
    }
}

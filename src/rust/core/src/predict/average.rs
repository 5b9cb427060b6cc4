//! Regression standardisation: a quantity of a group of rows is that of a member picked at random.
//!
//! The group's survival is `Σ w_i S_i / Σ w_i`. Its hazard is that of the members who are left,
//! `Σ w_i S_i h_i / Σ w_i S_i`, and any other conditional quantity is weighted in the same way by
//! the chance of its condition. A quantile is that of the mean curve.
//!
//! Source: the help page of `standsurv`, in R's package flexsurv.

use super::all_cause_quantile::Groups;
use super::cohort::{Cohort, Query};
use super::evaluator::Evaluator;
use super::formula::Formula;
use super::gradient::Gradient;
use super::interface::{Compiled, Curve, MeanCurve};
use super::predictor::Predictor;
use super::quantile::{failed_by, latest};
use super::quantity::Quantity;
use super::scale::Scale;
use crate::error::Result;
use crate::expr::{Order, LANES};
use crate::runtime::Runtime;
use std::ops::Range;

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
        let curve = &*cohort.curve();
        let of =
            |member: usize| self.predictor.quantity.scale(curve, (self.first + member, self.at));
        let mean = |end: fn(Scale) -> f64| {
            let ends = self.weights.iter().enumerate().map(|(k, weight)| weight * end(of(k)));
            ends.sum::<f64>() / self.weights.iter().sum::<f64>()
        };
        let is_common = curve.background(self.first).is_none() && !cohort.is_at_until;
        match of(0) {
            scale if self.weights.len() == 1 || is_common => scale,
            Scale::Logit(_) if mean(Scale::top).is_finite() => Scale::Logit(mean(Scale::top)),
            Scale::Between(..) => Scale::Between(mean(Scale::floor), mean(Scale::top)),
            Scale::Rest(_) => Scale::Logit(1.0),
            _ => Scale::Log,
        }
    }

    /// The value and its gradient, on the natural scale.
    pub fn linearise(&self, cohort: Cohort, runtime: Runtime) -> Result<(f64, Gradient)> {
        let curve = &*cohort.curve();
        if self.predictor.quantity == Quantity::AllCauseQuantile {
            return Ok(self.all_cause_quantile(curve));
        }
        // A single row's quantile keeps more digits, but it is a time only if there are no jumps.
        let is_of_one_row = self.weights.len() == 1 && curve.axis().jumps().is_none();
        if self.predictor.quantity.is_quantile() && !is_of_one_row {
            return Group { mean: *self, curve, runtime }.quantile();
        }
        self.weighted_mean(curve, runtime)
    }

    fn all_cause_quantile(&self, curve: &dyn Curve) -> (f64, Gradient) {
        let mut found = (f64::NAN, Gradient::new(curve.cohort().model.coefficients.len()));
        let group = Groups { curve, queries: &[(self.first, self.at)], weights: self.weights };
        group.each(&self.predictor.formulas, &mut |log_time, gradient| {
            found.0 = log_time.exp();
            found.1.add(gradient, if log_time.is_finite() { found.0 } else { 0.0 });
        });
        found
    }

    fn weighted_mean(&self, curve: &dyn Curve, runtime: Runtime) -> Result<(f64, Gradient)> {
        let (cohort, size) = (curve.cohort(), self.predictor.task_size());
        let mut parts = runtime.map(self.weights.len().div_ceil(size), |task| {
            let weights = &self.weights[task * size..self.weights.len().min((task + 1) * size)];
            Ok(Self { first: self.first + task * size, weights, ..*self }.sums(curve))
        })?;
        let log_unit = parts.iter().map(|part| part.log_unit).fold(f64::MIN, f64::max);
        let factor = |part: &Sums| (part.log_unit - log_unit).exp();
        parts.retain(|part| factor(part) != 0.0);
        let total: f64 = parts.iter().map(|part| factor(part) * part.weights.0).sum();
        let mean = parts.iter().map(|part| factor(part) * part.values.0).sum::<f64>() / total;
        let terms = parts.into_iter().flat_map(|part| {
            let share = factor(&part) / total;
            [(part.values.1, share), (part.weights.1, -mean * share)]
        });
        let mut gradient = Gradient::sum(cohort.model.coefficients.len(), terms);
        gradient.expand(cohort.estimate);
        if self.predictor.quantity == Quantity::Cumhaz {
            gradient.scale(-1.0 / mean);
            return Ok((0.0 - mean.ln(), gradient));
        }
        Ok((mean, gradient))
    }

    /// Evaluates a formula for each member at one time, and visits the member and its lane.
    fn each_member(
        &self,
        (formula, curve): (&Compiled, &dyn Curve),
        time: f64,
        mut visit: impl FnMut(usize, &Evaluator, usize),
    ) {
        let mut evaluator = formula.evaluator(curve);
        for start in (0..self.weights.len()).step_by(LANES) {
            let members = start..self.weights.len().min(start + LANES);
            evaluator.select(members.clone().map(|member| self.first + member));
            let cohort = evaluator.cohort;
            evaluator.run_at_times(members.clone().map(|k| cohort.time_of((self.first + k, time))));
            members.for_each(|member| visit(member, &evaluator, member - start));
        }
    }

    fn sums(&self, curve: &dyn Curve) -> Sums {
        let (predictor, quantity, cohort) =
            (self.predictor, self.predictor.quantity, curve.cohort());
        let condition = quantity.condition();
        let condition = condition.map(|formula| (predictor.for_means(curve, formula), curve));
        let time =
            if quantity == Quantity::Transition { cohort.cycle_start(self.at) } else { self.at };
        let (mut weights, mut log_unit) = (self.weights.to_vec(), 0.0);
        if let Some(condition) = condition {
            let mut logs = vec![0.0; weights.len()];
            self.each_member(condition, time, |member, chance, lane| {
                let (row, time) =
                    (self.first + member, cohort.time_of((self.first + member, time)));
                let known = curve.background(row).map(|known| known.at(time).cumhaz);
                logs[member] = chance.values()[lane] - known.unwrap_or(0.0);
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
        predictor.each(curve, &queries, &mut |value, gradient| {
            let weight = weights[values.len()];
            let scale = match quantity.scale(curve, queries[values.len()]) {
                Scale::LogitOfSurvival => Scale::Logit(1.0),
                scale => scale,
            };
            values.push(if weight == 0.0 { 0.0 } else { weight * scale.natural(value) });
            if value.abs() < Scale::UNREACHABLE && weight != 0.0 {
                by_values.add(gradient, weight * scale.slope(value));
            }
        });
        if let Some(condition) = condition.filter(|_| predictor.order != Order::Value) {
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
}

/// A group's members with their curve, while a quantile of their mean is sought.
struct Group<'g> {
    mean: Mean<'g>,
    curve: &'g dyn Curve,
    runtime: Runtime<'g>,
}

impl Group<'_> {
    /// The time `q` at which the mean failure `F` reaches a target `p`, with the gradient
    /// `(∇p - ∇F(q)) / F'(q)`.
    fn quantile(&self) -> Result<(f64, Gradient)> {
        let (quantity, axis) = (self.mean.predictor.quantity, self.curve.axis());
        let mut gradient = Gradient::new(self.curve.cohort().model.coefficients.len());
        let mut of_failure = gradient.clone();
        let uncured = self.failure(f64::INFINITY, Some(&mut gradient))?.0;
        let (target, by_cure) = failed_by(quantity, self.mean.at, 1.0 - uncured);
        if target <= 0.0 {
            return Ok((0.0, of_failure));
        }
        if target >= uncured * (1.0 - 1e-14) {
            let last = self.rows().map(|row| latest(quantity, axis, row)).fold(0.0, f64::max);
            // The end of a step baseline is not exact, but it has no standard error.
            of_failure.scale(if last.is_finite() { f64::NAN } else { 0.0 });
            return Ok((last, of_failure));
        }
        let (time, slope) = axis.mean_quantile(self, target, &mut of_failure)?;
        gradient.scale(-by_cure);
        gradient.add(&of_failure, -1.0);
        gradient.scale(time / slope);
        Ok((time, gradient))
    }
}

impl MeanCurve for Group<'_> {
    fn rows(&self) -> Range<usize> {
        self.mean.first..self.mean.first + self.mean.weights.len()
    }

    fn failure(&self, time: f64, mut gradient: Option<&mut Gradient>) -> Result<(f64, f64)> {
        self.runtime.check()?;
        let Group { mean, curve, .. } = *self;
        let formula = mean.predictor.for_means(curve, Formula::PlainFailure);
        let (total, mut failed, mut slope) = (mean.weights.iter().sum::<f64>(), 0.0, 0.0);
        gradient.iter_mut().for_each(|sum| sum.clear());
        mean.each_member((formula, curve), time, |member, failure, lane| {
            let share = mean.weights[member] / total;
            failed += share * failure.values()[lane];
            slope += share * failure.by_log_clock(lane);
            gradient.iter_mut().for_each(|sum| failure.add_gradient(lane, share, sum));
        });
        Ok((failed, slope))
    }

    fn density(&self, at: f64) -> Result<f64> {
        if self.mean.predictor.order == Order::Value {
            return Ok(f64::NAN);
        }
        let predictor = &Predictor::of_curve(self.curve, Quantity::Density, Order::Value);
        Ok(Mean { predictor, at, ..self.mean }.weighted_mean(self.curve, self.runtime)?.0)
    }
}

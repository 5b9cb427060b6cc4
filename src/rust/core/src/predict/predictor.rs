//! One quantity of one model: its values and its delta-method intervals.

use super::cohort::{Cohort, Query};
use super::evaluator::Evaluator;
use super::formula::Formula;
use super::quantity::Quantity;
use super::scale::{Interval, Scale};
use super::uncertainty::{Errors, Gradient, Linearised};
use super::{integral, quantile};
use crate::baseline::Form;
use crate::error::{Error, Result};
use crate::expr::{Order, Program, LANES};
use crate::model::Model;
use crate::runtime::Runtime;
use std::sync::OnceLock;

/// One quantity of one model, compiled. Any estimate and any rows can use it.
pub struct Predictor {
    pub quantity: Quantity,
    programs: Vec<Program>,
    order: Order,
    /// What only a mean over several rows needs.
    pooling: OnceLock<Program>,
}

impl Predictor {
    /// With `Order::Value` there are no intervals, and it is faster.
    pub fn new(model: &Model, quantity: Quantity, order: Order) -> Result<Self> {
        if model.choices.baseline.form == Form::Unspecified && quantity.needs_density() {
            return Err(Error::invalid(
                "A Cox baseline is a step function, so it has no hazard or density.",
                "Ask for the cumulative hazard, or fit `dist = \"spline\"`.",
            ));
        }
        let programs = quantity.formulas(model).iter().map(|own| own.compile(model, order));
        Ok(Self { quantity, programs: programs.collect(), order, pooling: OnceLock::new() })
    }

    pub(super) fn pooling(&self, model: &Model, formula: Formula) -> &Program {
        self.pooling.get_or_init(|| formula.compile(model, self.order))
    }

    pub fn reads_baseline(&self) -> bool {
        self.quantity.is_timed()
    }

    /// About how many values of a curve one prediction takes.
    pub fn effort(&self) -> usize {
        64 * LANES / self.task_size()
    }

    /// Queries in one task: few enough that it ends soon after an interrupt.
    pub(super) fn task_size(&self) -> usize {
        match self.quantity.is_area() {
            true => 16,
            false => 64 * LANES,
        }
    }

    pub(super) fn each(
        &self,
        cohort: Cohort,
        queries: &[Query],
        visit: &mut dyn FnMut(Linearised),
    ) {
        let each = match self.quantity {
            own if own.is_quantile() => quantile::each,
            own if own.is_area() => integral::each,
            _ => pointwise,
        };
        each(&self.programs, self.quantity, cohort, queries, visit)
    }

    /// The estimates alone, on one thread.
    pub fn values(&self, cohort: Cohort, queries: &[Query], runtime: Runtime) -> Result<Vec<f64>> {
        let found =
            self.intervals(cohort, (queries.len(), &|i| queries[i]), 0.0, runtime.serial())?;
        Ok(found.into_iter().map(|interval| interval.estimate).collect())
    }

    /// `query(i)` gives each of `count` queries; `z` is the normal quantile of the limits.
    pub fn intervals(
        &self,
        cohort: Cohort,
        (count, query): (usize, &(dyn Fn(usize) -> Query + Sync)),
        z: f64,
        runtime: Runtime,
    ) -> Result<Vec<Interval>> {
        let errors = Errors::new(cohort.estimate);
        let size = self.task_size();
        let shares = runtime.map(count.div_ceil(size), |task| {
            let queries: Vec<Query> =
                (task * size..count.min((task + 1) * size)).map(query).collect();
            let mut found = Vec::with_capacity(queries.len());
            self.each(cohort, &queries, &mut |point| {
                let scale = self.quantity.scale(cohort, queries[found.len()]);
                let interval = match z > 0.0 {
                    true => scale.interval(point.value, errors.standard_error(point.gradient), z),
                    false => Interval::exact(scale.natural(point.value)),
                };
                found.push(quantile::in_time(interval, self.quantity, cohort.estimate, z));
            });
            Ok(found)
        })?;
        Ok(shares.concat())
    }

    /// The estimates for every row at every one of `at`, which varies fastest.
    pub fn grid(
        &self,
        cohort: Cohort,
        at: &[f64],
        z: f64,
        runtime: Runtime,
    ) -> Result<Vec<Interval>> {
        let query = |i: usize| (i / at.len(), at[i % at.len()]);
        self.intervals(cohort, (cohort.design.rows * at.len(), &query), z, runtime)
    }

    /// One prediction and its gradient, on the scale of its interval.
    pub(super) fn one(&self, cohort: Cohort, query: Query) -> (f64, Gradient) {
        let (mut value, mut gradient) = (f64::NAN, Gradient::new(cohort.model.coefficients.len()));
        self.each(cohort, &[query], &mut |point| {
            value = point.value;
            gradient.add(point.gradient, 1.0);
        });
        (value, gradient)
    }
}

fn pointwise(
    programs: &[Program],
    quantity: Quantity,
    cohort: Cohort,
    queries: &[Query],
    visit: &mut dyn FnMut(Linearised),
) {
    let mut evaluator = Evaluator::new(&programs[0], cohort);
    let mut gradient = Gradient::new(cohort.model.coefficients.len());
    for block in queries.chunks(LANES) {
        evaluator.select(block.iter().map(|query| query.0));
        evaluator.run_at_times(block.iter().map(|query| query.1));
        for (lane, &(_, time)) in block.iter().enumerate() {
            let mut value = evaluator.value(lane);
            // What still moves with log time at the ends of time has no finite limit.
            if quantity.is_timed()
                && cohort.estimate.steps.is_none()
                && (time == 0.0 || time == f64::INFINITY)
            {
                let drift = evaluator.by_log_clock(lane) * if time == 0.0 { -1.0 } else { 1.0 };
                if drift.abs() > 1e-6 && value.abs() < Scale::UNREACHABLE {
                    value = f64::INFINITY.copysign(drift);
                }
            }
            gradient.clear();
            evaluator.add_gradient(lane, 1.0, &mut gradient);
            visit(Linearised { value, gradient: &gradient });
        }
    }
}

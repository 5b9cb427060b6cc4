//! One quantity of one model: its values and its delta-method intervals.

use super::all_cause_quantile::Groups;
use super::cohort::{Cohort, Query};
use super::formula::Formula;
use super::gradient::{Gradient, Visit};
use super::integral;
use super::interface::{Compiled, Curve};
use super::linear;
use super::quantile::{self, Solver};
use super::quantity::Quantity;
use super::scale::{Interval, Scale};
use super::uncertainty::Errors;
use crate::error::Result;
use crate::expr::{Order, LANES};
use crate::runtime::Runtime;
use std::sync::OnceLock;

/// For fewer standard errors than this, it costs less to expand each gradient than to project the
/// baseline's errors on its blocks. The two agree to rounding.
const FEW: usize = 64;

/// A prediction and its gradient, on the `scale` of its interval.
pub struct Linearised<'l> {
    pub value: f64,
    pub scale: Scale,
    pub gradient: &'l Gradient,
}

/// One quantity of one model, compiled. Any estimate and any rows of the same kind can use it.
pub struct Predictor {
    pub quantity: Quantity,
    pub(super) formulas: Vec<Compiled>,
    pub(super) order: Order,
    /// What only a mean over several rows needs.
    for_means: OnceLock<Compiled>,
    reads_baseline: bool,
    /// About how many times one value runs a program.
    runs: usize,
}

impl Predictor {
    /// With `Order::Value` there are no intervals, and it is faster.
    pub fn new(cohort: Cohort, quantity: Quantity, order: Order) -> Self {
        Self::of_curve(&*cohort.curve(), quantity, order)
    }

    pub(super) fn of_curve(curve: &dyn Curve, quantity: Quantity, order: Order) -> Self {
        let cohort = curve.cohort();
        let marks = &cohort.design.marks;
        let compile = |&formula: &Formula| match formula {
            Formula::UncuredLogCumhaz => Solver::compile(curve),
            _ => Compiled::of(curve, curve.axis().source_of(formula), order),
        };
        Self {
            quantity,
            formulas: quantity.formulas(cohort.model).iter().map(compile).collect(),
            order,
            for_means: OnceLock::new(),
            reads_baseline: quantity.is_timed()
                || cohort.scenario.is_some()
                || marks.given.is_some()
                || marks.until.is_some(),
            runs: curve.cost(),
        }
    }

    /// Every call for one quantity must give the same formula.
    pub(super) fn for_means(&self, curve: &dyn Curve, formula: Formula) -> &Compiled {
        self.for_means.get_or_init(|| Compiled::of(curve, formula, self.order))
    }

    pub fn reads_baseline(&self) -> bool {
        self.reads_baseline
    }

    /// About how many values of a curve one prediction takes.
    pub fn effort(&self) -> usize {
        self.runs * if self.quantity.is_area() { 4 * LANES } else { 1 }
    }

    /// Queries in one task: few enough that it ends soon after an interrupt.
    pub(super) fn task_size(&self) -> usize {
        let size = (64 * LANES / self.effort()).max(1);
        if self.quantity.is_area() {
            size
        } else {
            size.next_multiple_of(LANES)
        }
    }

    pub(super) fn each(&self, curve: &dyn Curve, queries: &[Query], visit: Visit) {
        let (formulas, quantity) = (&self.formulas[..], self.quantity);
        let cohort = curve.cohort();
        let timed: Vec<Query>;
        let queries = if cohort.is_at_until {
            timed = queries.iter().map(|&query| (query.0, cohort.time_of(query))).collect();
            &timed
        } else {
            queries
        };
        if quantity == Quantity::LinearPredictor {
            linear::each(cohort, queries, visit)
        } else if quantity == Quantity::AllCauseQuantile {
            let each = |queries| Groups { curve, queries, weights: &[1.0] }.each(formulas, visit);
            queries.chunks(LANES).for_each(each)
        } else if quantity.is_quantile() {
            quantile::each(formulas, quantity, curve, queries, visit)
        } else if quantity.is_area() {
            integral::each(formulas, quantity, curve, queries, visit)
        } else {
            let wanted = quantity.formulas(cohort.model)[0];
            curve.axis().values(&mut formulas[0].evaluator(curve), wanted, queries, visit)
        }
    }

    /// The estimates alone, on one thread.
    pub fn values(&self, cohort: Cohort, queries: &[Query], runtime: Runtime) -> Result<Vec<f64>> {
        let queries = (queries.len(), &|i| queries[i]);
        self.summarised(cohort, (queries.0, queries.1), 0.0, runtime.serial(), |one| one.estimate)
    }

    /// `query(i)` gives each of `count` queries; `z` is the normal quantile of the limits.
    pub fn intervals(
        &self,
        cohort: Cohort,
        queries: (usize, &(dyn Fn(usize) -> Query + Sync)),
        z: f64,
        runtime: Runtime,
    ) -> Result<Vec<Interval>> {
        self.summarised(cohort, queries, z, runtime, |interval| interval)
    }

    /// As [`Predictor::intervals`], but it keeps only a `summary` of each.
    pub fn summarised<T: Send>(
        &self,
        cohort: Cohort,
        (count, query): (usize, &(dyn Fn(usize) -> Query + Sync)),
        z: f64,
        runtime: Runtime,
        summary: impl Fn(Interval) -> T + Sync,
    ) -> Result<Vec<T>> {
        let (quantity, curve) = (self.quantity, &*cohort.curve());
        let axis = curve.axis();
        if quantity.is_quantile() {
            axis.check_invertible()?;
        }
        let errors = (z > 0.0).then(|| Errors::new(cohort.estimate));
        self.map(
            curve,
            (count, query),
            runtime,
            |(row, _), Linearised { value, scale, gradient }, _| {
                let interval = match &errors {
                    Some(errors) => scale.interval(value, errors.standard_error(gradient), z),
                    None => Interval::exact(scale.natural(value)),
                };
                summary(match quantity.is_quantile() {
                    true => axis.quantile_interval(
                        row,
                        interval,
                        quantile::latest(quantity, axis, row),
                        z,
                    ),
                    false => interval,
                })
            },
        )
    }

    /// What `finish` makes of each query, its prediction and its position.
    pub(super) fn map<T: Send>(
        &self,
        curve: &dyn Curve,
        (count, query): (usize, &(dyn Fn(usize) -> Query + Sync)),
        runtime: Runtime,
        finish: impl Fn(Query, Linearised, usize) -> T + Sync,
    ) -> Result<Vec<T>> {
        let size = self.task_size();
        let shares = runtime.map(count.div_ceil(size), |task| {
            let first = task * size;
            let queries: Vec<Query> = (first..count.min(first + size)).map(query).collect();
            let mut found = Vec::with_capacity(queries.len());
            self.each(curve, &queries, &mut |value, gradient| {
                let query = queries[found.len()];
                if count < FEW {
                    gradient.expand(curve.cohort().estimate);
                }
                let scale = self.quantity.scale(curve, query);
                found.push(finish(
                    query,
                    Linearised { value, scale, gradient },
                    first + found.len(),
                ));
            });
            Ok(found)
        })?;
        let mut all = Vec::with_capacity(count);
        shares.into_iter().for_each(|share| all.extend(share));
        Ok(all)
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
        self.each(&*cohort.curve(), &[query], &mut |found, slopes| {
            value = found;
            gradient.add(slopes, 1.0);
        });
        gradient.expand(cohort.estimate);
        (value, gradient)
    }
}

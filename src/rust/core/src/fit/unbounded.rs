//! Checks for an unbounded likelihood or information, caused by the hazard at one event time.
//!
//! An event contributes `ln h(t) - H(t)`. That has no upper bound if the hazard can concentrate at
//! `t` while `H` stays bounded, which is possible beside a background hazard and at a knot under
//! AFT.

use crate::error::Result;
use crate::expr::Order;
use crate::model::{Estimate, Model};
use crate::objective::Problem;
use crate::predict::{Cohort, Predictor, Quantity};
use nalgebra::DVector;

/// An excess hazard is degenerate if its standard deviation in log time is below this share of that
/// of all the events.
const NARROW: f64 = 0.12;
/// The quartiles of a normal distribution are this far apart.
const QUARTILE_SPAN: f64 = 1.349;
/// No smooth hazard comes near this, for each unit of log time.
const IMPLAUSIBLE_HAZARD: f64 = 1e8;
/// Firth's penalty takes this much from one subject's log-likelihood only at a leverage near 1.
const CANCELLED: f64 = 2.0;

pub enum Unbounded {
    InExcess,
    AtKnot,
}

pub fn unbounded_likelihood(problem: &Problem, estimate: &Estimate) -> Result<Option<Unbounded>> {
    if is_unbounded_in_excess(problem, estimate)? {
        return Ok(Some(Unbounded::InExcess));
    }
    Ok(is_unbounded_at_knot(problem, estimate)?.then_some(Unbounded::AtKnot))
}

/// As a spline's hazard falls to 0 at an event, the information grows so fast that Firth's penalty
/// cancels the whole loss of likelihood. The run to `x` began at `start`, which was found without
/// that penalty.
pub fn is_at_pole(problem: &Problem, start: &DVector<f64>, x: &DVector<f64>) -> Result<bool> {
    let objective = problem.objective().with_barrier(0.0);
    if objective.firth.is_none() || !objective.region.compiled.has_constraints {
        return Ok(false);
    }
    let shares = |x| objective.likelihood.shares(objective.setting(), x);
    let Some((before, after)) = shares(start)?.zip(shares(x)?) else { return Ok(false) };
    let subjects = &problem.data.subjects;
    Ok(subjects.rows().any(|row| before[row] - after[row] > CANCELLED * subjects.weight(row)))
}

fn predict(
    (problem, model): (&Problem, &Model),
    estimate: &Estimate,
    quantity: Quantity,
    queries: &[(usize, f64)],
) -> Result<Vec<f64>> {
    let cohort = Cohort::new(model, estimate, &problem.data.design);
    let runtime = problem.objective().likelihood.sample().runtime;
    Predictor::new(cohort, quantity, Order::Value).values(cohort, queries, runtime)
}

fn event_queries(problem: &Problem, cause: usize) -> Vec<(usize, f64)> {
    let subjects = problem.data.subjects.of_cause(cause);
    let rows = subjects.rows().filter(|&row| subjects.has_event(row));
    rows.map(|row| (row, subjects.time[row])).collect()
}

/// AFT can move the latest events to just past a knot, where a huge hazard adds almost nothing to
/// the cumulative hazard.
fn is_unbounded_at_knot(problem: &Problem, estimate: &Estimate) -> Result<bool> {
    if problem.region.nondifferentiable().is_empty() {
        return Ok(false);
    }
    for model in problem.model().submodels() {
        let events = event_queries(problem, model.cause);
        let hazards = predict((problem, model), estimate, Quantity::Hazard, &events)?;
        if events.iter().zip(hazards).any(|(event, hazard)| event.1 * hazard > IMPLAUSIBLE_HAZARD) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The excess hazard may concentrate on one death and leave the rest to the background. Any random
/// cluster of deaths gives a similar local maximum.
fn is_unbounded_in_excess(problem: &Problem, estimate: &Estimate) -> Result<bool> {
    let (model, data) = (problem.model(), problem.data);
    let is_shaped =
        !model.has_kernels() && model.baseline_coefficients().any(|i| !model.coefficients[i].fixed);
    let Some(background) = data.subjects.background.as_ref().filter(|_| is_shaped) else {
        return Ok(false);
    };
    let predict =
        |quantity, queries: &[(usize, f64)]| predict((problem, model), estimate, quantity, queries);
    let quartiles = predict(Quantity::UncuredQuantile, &[(0, 0.25), (0, 0.75)])?;
    let width = (quartiles[1] / quartiles[0]).ln() / QUARTILE_SPAN;
    if width.is_nan() || width >= NARROW * problem.region.log_time.sd {
        return Ok(false);
    }
    // A narrow peak that many deaths make is real.
    let subjects = &data.subjects;
    let deaths = event_queries(problem, model.cause);
    let in_excess = |(&(row, _), excess): (&(usize, f64), f64)| {
        subjects.weight(row) * excess / (excess + background[row])
    };
    let count: f64 = deaths.iter().zip(predict(Quantity::Hazard, &deaths)?).map(in_excess).sum();
    Ok(count < 0.2 * subjects.events().map(|event| event.1).sum::<f64>())
}

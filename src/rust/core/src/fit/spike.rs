//! Beside a background hazard the likelihood has no bound: the excess may shrink onto one death and
//! leave the rest to the background. Any chance cluster of deaths is a local maximum on the way.

use crate::error::Result;
use crate::expr::Order;
use crate::model::Estimate;
use crate::objective::Problem;
use crate::predict::{Cohort, Predictor, Quantity};

/// A spike is narrower than this share of the spread of all the events, in log time.
const NARROW: f64 = 0.12;
/// The quartiles of a normal law are this far apart.
const QUARTILE_SPAN: f64 = 1.349;

pub fn is_spike(problem: &Problem, estimate: &Estimate) -> Result<bool> {
    let (model, data) = (problem.model(), problem.data);
    let is_shaped = model.baseline_coefficients().any(|i| !model.coefficients[i].fixed);
    let Some(background) = data.subjects.background.as_ref().filter(|_| is_shaped) else {
        return Ok(false);
    };
    let (cohort, runtime) = (
        Cohort::new(model, estimate, &data.design),
        problem.objective().likelihood.sample().runtime,
    );
    let predict = |quantity, queries: &[(usize, f64)]| {
        Predictor::new(model, quantity, Order::Value)?.values(cohort, queries, runtime)
    };
    let quartiles = predict(Quantity::UncuredQuantile, &[(0, 0.25), (0, 0.75)])?;
    let width = (quartiles[1] / quartiles[0]).ln() / QUARTILE_SPAN;
    if width.is_nan() || width >= NARROW * problem.region.spread.sd {
        return Ok(false);
    }
    // A narrow peak that many deaths make is real.
    let subjects = &data.subjects;
    let deaths = subjects.rows().filter(|&row| subjects.has_event(row));
    let deaths: Vec<(usize, f64)> = deaths.map(|row| (row, subjects.time[row])).collect();
    let in_excess = |(&(row, _), excess): (&(usize, f64), f64)| {
        subjects.weight(row) * excess / (excess + background[row])
    };
    let count: f64 = deaths.iter().zip(predict(Quantity::Hazard, &deaths)?).map(in_excess).sum();
    Ok(count < 0.2 * subjects.events().map(|event| event.1).sum::<f64>())
}

//! The profile log-likelihood of one coefficient, `ℓ_p(ψ) = max ℓ(ψ, λ)` over the others, `λ`.
//!
//! Source: Venzon and Moolgavkar (1988). A method for computing profile-likelihood-based confidence
//! intervals. *Applied Statistics*, 37, 87-94.

use super::request::Request;
use super::targets::CoefficientTarget;
use crate::data::Data;
use crate::error::Result;
use crate::estimate::{best_from, constrained_maximum};
use crate::model::Estimate;
use crate::objective::Problem;
use crate::runtime::Runtime;

/// `request` holds the coefficient `name` fixed, unless it must count in Firth's penalty. The
/// values are taken in order away from the estimate, each with a warm start from the one before.
pub fn profile(
    request: &Request,
    data: &Data,
    name: &str,
    values: &[f64],
    from: &Estimate,
    runtime: Runtime,
) -> Result<Vec<f64>> {
    request.pose(data, runtime, |problem| {
        let (model, target) = (problem.model(), problem.model().position(name)?);
        let coordinates = &problem.region.compiled.coordinates;
        let estimated = coordinates.natural(model, &from.working, &from.centres);
        let mut order: Vec<usize> = (0..values.len()).collect();
        order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        let (below, above) =
            order.split_at(order.partition_point(|&k| values[k] < estimated[target]));
        let mut logliks = vec![f64::NEG_INFINITY; values.len()];
        for side in [below.iter().rev().collect::<Vec<_>>(), above.iter().collect()] {
            let mut start = problem.locate(from).0;
            for &k in side {
                let scale = model.coefficients[target].parameter.scale;
                problem.region.held[target] = scale.working(values[k]);
                let (objective, control) = (problem.objective(), request.spec.control);
                let found = if model.coefficients[target].fixed {
                    best_from(objective, problem.initialiser(), control, &start)?
                } else {
                    let free = CoefficientTarget::new(problem, target, &start);
                    let objective = objective.with_inertia_of(&problem.locate(from).0)?;
                    constrained_maximum(objective, &[free.held_at(values[k])], &start)?
                };
                if let Some(point) = found {
                    (logliks[k], start) = (point.value, point.x);
                }
            }
        }
        Ok(logliks)
    })
}

/// The maximum with some free coefficients held at natural `values`, from the first of `starts`, which
/// is the estimate, and from the others. Unlike fixed ones, they still count in Firth's penalty.
pub fn held_maximum(
    problem: &Problem,
    (positions, values): (&[usize], &[f64]),
    starts: &[Estimate],
) -> Result<f64> {
    let starts: Vec<_> = starts.iter().map(|start| problem.locate(start).0).collect();
    let objective = problem.objective().with_inertia_of(&starts[0])?;
    let targets: Vec<_> =
        positions.iter().map(|&i| CoefficientTarget::new(problem, i, &starts[0])).collect();
    let constraints: Vec<_> =
        targets.iter().zip(values).map(|(target, &value)| target.held_at(value)).collect();
    let mut highest = f64::NEG_INFINITY;
    for start in &starts {
        let found = constrained_maximum(objective, &constraints, start)?;
        highest = found.map_or(highest, |point| point.value.max(highest));
    }
    Ok(highest)
}

//! Local maximisation from one start, by a log-barrier method.
//!
//! Newton's method maximises `ℓ + μ Σ ln c_i` for decreasing `μ`, where the `c_i > 0` are the
//! baseline's constraints.
//!
//! Source: Nocedal and Wright (2006). *Numerical Optimization*. Springer.

use super::trust_region::{maximise, Ending, Run, StoppingRule};
use super::variance_boundary::resolve_boundary;
use crate::error::Result;
use crate::expr::Order;
use crate::function::Function;
use crate::objective::{Objective, Region};
use nalgebra::DVector;

/// Levels of the least information, in the region's metric. With less than the first, a point is
/// on a ridge. With the others, a linear predictor's standard error is at most 1, and at most 1/2.
pub const ANY_INFORMATION: f64 = 1e-3;
pub const DETERMINED: f64 = 1.0;
pub const WELL_DETERMINED: f64 = 4.0;

/// Maximises once for each weight of the barrier. `None` if the start is not finite.
pub fn local_maximum(
    objective: Objective,
    start: &DVector<f64>,
    stopping: StoppingRule,
) -> Result<Option<Run>> {
    let mut whole: Option<Run> = None;
    objective.restart();
    for &barrier in objective.barriers() {
        let objective = objective.with_barrier(barrier);
        let from = whole.as_ref().map_or(start, |run| &run.point.x);
        let Some(point) = objective.at(from, Order::Hessian)? else { break };
        let next = along_corner(objective, maximise(objective, point, stopping)?, stopping)?;
        let next = resolve_boundary(objective, next, stopping)?;
        whole = Some(match whole {
            Some(run) => run.followed_by(next),
            None => next,
        });
    }
    Ok(whole)
}

/// A run that is stopped by a corner goes on in the coordinates in which the likelihood is smooth.
fn along_corner(objective: Objective, run: Run, stopping: StoppingRule) -> Result<Run> {
    if run.ending == Ending::Stationary || objective.region.nondifferentiable().is_empty() {
        return Ok(run);
    }
    let smooth = Objective { region: &objective.region.smooth(), ..objective };
    let rest = maximise(smooth, run.point.clone(), stopping)?;
    let ending = if rest.ending == Ending::OutOfIterations { rest.ending } else { Ending::Stalled };
    Ok(Run { ending, ..run.followed_by(rest) })
}

/// Whether a run ended at a maximum with at least this much information in every direction, given
/// the dispersion.
pub fn passes_eigenvalue_test(region: &Region, run: &Run, information: f64) -> bool {
    let mut members = region.inactive_set(&run.point);
    members.retain(|&j| Some(j) != region.dispersion());
    run.ending == Ending::Stationary
        && region
            .frame(&run.point, members)
            .eigenvalues_exceed(information * region.information_unit)
}

//! Starts for other local maxima, by predictor-corrector continuation.
//!
//! From a maximum, each coefficient `x_j` in turn is fixed at values further and further away. The
//! predictor moves the others by `-I_oo⁻¹ I_oj` for each unit of `x_j`, where `I` is the
//! information, and Newton's method corrects them. A point where this profile rises again is a new
//! start.
//!
//! The profiles pass through the special cases and limits of the model: simpler baselines, extreme
//! values of `Q` or `φ`, no cure, and a covariate's effect moved between the parts.
//!
//! Source: Allgower and Georg (1990). *Numerical Continuation Methods: An Introduction*. Springer.

use crate::error::Result;
use crate::estimate::newton::{local_maximum, maximise, Run, StoppingRule};
use crate::expr::Order;
use crate::function::{Function, Point};
use crate::objective::{Objective, Region};
use nalgebra::DVector;

/// The successive steps along a profile, in the coefficient's units. They reach a change of 20 in a
/// linear predictor, beyond which the likelihood is level.
const STEP_LENGTHS: [f64; 7] = [1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 6.0];
/// A profile is not followed once it is this far below the maximum.
const LARGEST_DROP: f64 = 5.0;
/// A step is not tried if the curvature predicts this many times that drop.
const HOPELESS: f64 = 8.0;
/// A start needs only a rough profile. So it is rising if it has gained more than the tolerance,
/// or if its slope would gain `RISING_SLOPE` in a step.
const EACH_STEP: StoppingRule = StoppingRule::new(15, 1e-3);
const RISING_SLOPE: f64 = 1e-2;
/// A start this near the estimate of the dispersion would lead back to it.
const SAME_DISPERSION: f64 = 0.1;
/// Where a step overflows, this share of it is tried.
const SHORTER: f64 = 0.3;

/// Starts that are likely to lead to another local maximum.
pub fn continuation_starts(objective: Objective, maximum: &Point) -> Result<Vec<DVector<f64>>> {
    let mut found = Vec::new();
    for j in 0..maximum.x.len() {
        for side in [-1.0, 1.0] {
            found.extend(continue_along(objective, maximum, j, side)?);
        }
    }
    Ok(found)
}

/// The same from the profile of the dispersion, at these `values` of its coordinate `j`. That profile
/// can peak at each end of its range and between them, however sharp its peak at the `maximum` is.
pub fn dispersion_starts(
    objective: Objective,
    maximum: &Point,
    (j, mut values): (usize, Vec<f64>),
) -> Result<Vec<DVector<f64>>> {
    let others = objective.region.restricted(|i| i != j);
    let (held, offset) = (Objective { region: &others, ..objective }, |x: f64| x - maximum.x[j]);
    values.sort_by(|a, b| offset(*a).abs().total_cmp(&offset(*b).abs()));
    let (mut found, mut latest) = (Vec::new(), [maximum.x.clone(), maximum.x.clone()]);
    for value in values.into_iter().filter(|&value| offset(value).abs() > SAME_DISPERSION) {
        let x = &mut latest[usize::from(offset(value) > 0.0)];
        x[j] = value;
        let Some(Run { point, .. }) = local_maximum(held, x, EACH_STEP)? else { continue };
        if point.value > maximum.value || point.gradient[j] * offset(value) > 0.0 {
            found.push(point.x.clone());
        }
        *x = point.x;
    }
    Ok(found)
}

fn continue_along(
    objective: Objective,
    maximum: &Point,
    j: usize,
    side: f64,
) -> Result<Vec<DVector<f64>>> {
    let (region, nondifferentiable) = (objective.region, objective.region.nondifferentiable());
    let others = region.restricted(|i| i != j && !nondifferentiable.contains(&i));
    let held = Objective { region: &others, ..objective };
    let largest_drop = LARGEST_DROP * region.information_unit;
    let (mut here, mut found, mut was_rising) = (maximum.clone(), Vec::new(), false);
    for step_length in STEP_LENGTHS {
        if region.is_blocked(&here.x, j, side) {
            break;
        }
        let reach = side * step_length * region.units(&here.x)[j] / region.gram[(j, j)].sqrt();
        let Some(start) = step(held, &here, j, reach, HOPELESS * largest_drop)? else { break };
        let next = maximise(held, start, EACH_STEP)?.point;
        let gain = next.value - here.value;
        let is_rising =
            gain > EACH_STEP.tolerance || (side * next.gradient[j] * reach.abs() > RISING_SLOPE);
        if is_rising && (!was_rising || next.value > maximum.value) {
            found.truncate(1);
            found.push(next.x.clone());
        }
        if maximum.value - next.value > largest_drop {
            break;
        }
        (here, was_rising) = (next, is_rising);
    }
    Ok(found)
}

/// `from` with coordinate `j` moved by about `reach`, and the others along the tangent if that is
/// better. `None` if the curvature predicts a loss of more than `largest_drop`.
fn step(
    held: Objective,
    from: &Point,
    j: usize,
    reach: f64,
    largest_drop: f64,
) -> Result<Option<Point>> {
    let region = held.region;
    let (axis, tangent) = tangent(region, from, j);
    let curvature = |tangent: &DVector<f64>| 0.5 * tangent.dot(&(&from.information * tangent));
    if tangent.as_ref().is_some_and(|tangent| curvature(tangent) * reach * reach > largest_drop) {
        return Ok(None);
    }
    for reach in [reach, SHORTER * reach] {
        let reach = (from.x[j] + reach).clamp(region.lower[j], region.upper[j]) - from.x[j];
        let mut best: Option<Point> = None;
        for direction in tangent.iter().chain([&axis]) {
            let trial = held.at(&region.clamp(&from.x + direction * reach), Order::Hessian)?;
            best = best.into_iter().chain(trial).max_by(|a, b| a.value.total_cmp(&b.value));
        }
        if best.is_some() {
            return Ok(best);
        }
    }
    Ok(None)
}

/// The axis of coordinate `j`, and the tangent of its profile if the information of the other
/// coordinates is positive definite.
pub fn tangent(region: &Region, from: &Point, j: usize) -> (DVector<f64>, Option<DVector<f64>>) {
    let axis = DVector::from_fn(from.x.len(), |i, _| f64::from(i == j));
    let root = region.frame(from, region.inactive_set(from)).covariance_root();
    let tangent = root.map(|root| &axis - &root * root.tr_mul(&from.information.column(j)));
    (axis, tangent)
}

//! A warm start for a profile, when the maximum is at or near infinity.
//!
//! A profile converges slowly from such a maximum. So `ℓ(x) - k |x - c|² / 2` is maximised for
//! decreasing ridge penalties `k`, until `ℓ` is nearly as high as at its maximum. That gives
//! moderate coefficients inside the confidence region.

use crate::error::Result;
use crate::estimate::newton::{local_maximum, RidgePenalty, StoppingRule};
use crate::function::{Function, Point};
use crate::objective::Objective;
use nalgebra::DVector;

/// A maximum within this distance of the centre needs no warm start.
const NEAR: f64 = 8.0;
/// Each lets the coefficients go about three times as far as the one before.
const STRENGTHS: [f64; 5] = [0.3, 0.03, 3e-3, 3e-4, 1e-5];
/// The shares of the threshold that a start should lose at most, and that it may lose.
const DROPS: (f64, f64) = (0.5, 0.95);
/// A start needs little accuracy.
pub const ROUGH: StoppingRule = StoppingRule::new(50, 1e-3);

/// A point near `centre` whose value is well within `threshold` of the maximum, if the maximum is
/// far from `centre` and there is such a point.
pub fn warm_start(
    objective: Objective,
    maximum: &Point,
    centre: &DVector<f64>,
    threshold: f64,
) -> Result<Option<Point>> {
    let region = objective.region;
    if region.length(centre, &(&maximum.x - centre)) < NEAR {
        return Ok(None);
    }
    let (mut x, mut kept) = (centre.clone(), None);
    for strength in STRENGTHS {
        let ridge = RidgePenalty::new(region, centre, strength);
        let terms: Vec<&dyn Function> =
            objective.terms.iter().copied().chain([&ridge as &dyn Function]).collect();
        let Some(run) = local_maximum(Objective { terms: &terms, ..objective }, &x, ROUGH)? else {
            break;
        };
        x = run.point.x;
        let point = Point::of_value(&x, objective.value(&x)?);
        let drop = maximum.value - point.value;
        if drop < DROPS.0 * threshold {
            return Ok(Some(point));
        }
        kept = kept.or((drop < DROPS.1 * threshold).then_some(point));
    }
    Ok(kept)
}

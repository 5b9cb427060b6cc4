//! Random local search, for a likelihood that is not differentiable.
//!
//! Under AFT, event times cross the knots of a piecewise hazard as the coefficients change. The
//! likelihood then has many small local maxima, which derivatives do not reveal. So points
//! `x + σ D z` are compared by value, for standard normal `z` and decreasing `σ`. The columns of
//! `D` move the non-differentiable coordinates, and keep the others near their conditional maximum.
//!
//! Source: Solis and Wets (1981). Minimization by random search techniques. *Mathematics of
//! Operations Research*, 6, 19-30.

use super::continuation::tangent;
use crate::error::Result;
use crate::estimate::newton::{maximise, StoppingRule};
use crate::expr::Order;
use crate::function::{Function, Point};
use crate::objective::Objective;
use crate::random::Random;
use nalgebra::{DMatrix, DVector};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

/// The standard deviations of the trial points, in the region's metric. They run from the
/// width of a piece of the hazard down to the gap between two event times.
const STEP_SDS: [f64; 6] = [0.3, 0.1, 0.04, 0.015, 0.005, 0.0015];
/// A trial needs no derivatives, so these cost about as much as the refits below.
const TRIALS: usize = 300;
/// For each standard deviation, so many of the best points have their other coefficients refitted.
const SHORTLIST: usize = 4;
/// The search ends after so many rounds, or after one that gains less than this.
const ROUNDS: usize = 8;
const LEAST_GAIN: f64 = 1e-4;
/// The other coefficients start near their maximum.
const BRIEF: StoppingRule = StoppingRule::new(6, 1e-6);

/// A higher point than `maximum`, if the likelihood is not differentiable and one is found.
pub fn random_local_search(objective: Objective, maximum: &Point) -> Result<Option<Point>> {
    let (nondifferentiable, smooth) =
        (objective.region.nondifferentiable(), objective.region.smooth());
    if nondifferentiable.is_empty() {
        return Ok(None);
    }
    let held = Objective { region: &smooth, ..objective };
    let (mut rng, mut best) = (Random::seed_from_u64(0), maximum.clone());
    for _ in 0..ROUNDS {
        let before = best.value;
        let follow = |&j: &usize| {
            let (axis, tangent) = tangent(&smooth, &best, j);
            tangent.unwrap_or(axis)
        };
        let tangents =
            DMatrix::from_columns(&nondifferentiable.iter().map(follow).collect::<Vec<_>>());
        let directions = tangents
            * smooth.expansion(&best.x, &nondifferentiable).select_rows(&nondifferentiable);
        for sd in STEP_SDS {
            let mut candidates = Vec::new();
            for _ in 0..TRIALS {
                let noise: DVector<f64> =
                    DVector::from_fn(nondifferentiable.len(), |_, _| rng.sample(StandardNormal));
                let x = smooth.clamp(&best.x + &directions * noise * sd);
                candidates.push((objective.value(&x)?, x));
            }
            candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
            for (_, x) in &candidates[..SHORTLIST] {
                let Some(start) = held.at(x, Order::Hessian)? else { continue };
                let end = maximise(held, start, BRIEF)?.point;
                if end.value > best.value {
                    best = end;
                }
            }
        }
        if best.value < before + LEAST_GAIN {
            break;
        }
    }
    Ok((best.value > maximum.value + LEAST_GAIN).then_some(best))
}

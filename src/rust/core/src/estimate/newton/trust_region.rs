//! The trust-region Newton method, with box constraints.
//!
//! With gradient `g` and information `I`, each step maximises `g's - s' I s / 2` subject to
//! `|s| <= radius`. The solution is `s = (I + λ)⁻¹ g` for some damping `λ >= 0`. The radius grows
//! or shrinks with the ratio of the actual gain to the predicted gain.
//!
//! Source: Moré and Sorensen (1983). Computing a trust region step. *SIAM Journal on Scientific and
//! Statistical Computing*, 4, 553-572.

use crate::error::Result;
use crate::expr::Order;
use crate::function::{Function, Point};
use crate::objective::{Frame, Objective, Region};
use nalgebra::DVector;

/// In the region's metric. A quadratic model of a logistic or exponential term is fair over the
/// first, and of no use beyond the second. The last is rounding error.
const FIRST_RADIUS: f64 = 1.5;
const WIDEST_RADIUS: f64 = 5.0;
const NARROWEST_RADIUS: f64 = 1e-9;
/// If the maximum is at infinity, the radius may grow to this share of the distance travelled.
const TRAVELLED_SHARE: f64 = 0.25;
/// The textbook ratios of the actual gain to the predicted one: a step is taken above the first,
/// the radius shrinks by `SHRINKAGE` below the second, and it doubles above the third.
const ACCEPTABLE: f64 = 0.01;
const POOR: f64 = 0.25;
const GOOD: f64 = 0.75;
const SHRINKAGE: f64 = 0.3;
/// After this many iterations a search is likely to be on a curved ridge.
const CURVED_RIDGE_ITERATIONS: usize = 8;
/// A search has stalled when this many steps together gain less than the tolerance.
const STALL_STEPS: usize = 8;
/// An early-stopped run has stalled when they gain less than `LEAST_GAIN`, or less than its gap to
/// the best value divided by `CATCH_UP_PERIODS`.
const LEAST_GAIN: f64 = 1e-3;
const CATCH_UP_PERIODS: f64 = 20.0;
/// So many steps that gain so little have settled, even if they still move along a ridge.
const SETTLED: (usize, f64) = (5, 1e-4);
/// A last Newton step this short can't go wrong.
const UNCHECKED_STEP: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Stationary,
    Stalled,
    OutOfIterations,
}

#[derive(Clone, Copy)]
pub struct StoppingRule {
    pub iterations: usize,
    pub tolerance: f64,
    /// For a run that may stop early: the highest value found so far.
    pub to_beat: Option<f64>,
}

impl StoppingRule {
    pub const fn new(iterations: usize, tolerance: f64) -> Self {
        Self { iterations, tolerance, to_beat: None }
    }

    /// An early-stopped run ends on a ridge, or when it gains too slowly to reach the best value.
    fn is_stalled(&self, run: &Run, unit: f64) -> bool {
        let least =
            |best: f64| (LEAST_GAIN * unit).max((best - run.point.value) / CATCH_UP_PERIODS);
        run.recent_gain(STALL_STEPS)
            .is_some_and(|gain| gain < self.to_beat.map_or(self.tolerance, least))
    }
}

#[derive(Clone)]
pub struct Run {
    pub point: Point,
    pub ending: Ending,
    /// The start and each point after it, with their values.
    pub history: Vec<(DVector<f64>, f64)>,
}

impl Run {
    pub fn starting_at(point: Point) -> Self {
        Self {
            history: vec![(point.x.clone(), point.value)],
            point,
            ending: Ending::OutOfIterations,
        }
    }

    pub fn advance(&mut self, point: Point) {
        self.history.push((point.x.clone(), point.value));
        self.point = point;
    }

    /// Carries on with `next`, which started where this run ended.
    pub fn followed_by(mut self, next: Run) -> Run {
        self.history.extend(next.history.into_iter().skip(1));
        Run { history: self.history, ..next }
    }

    /// Whether it ended with nothing left to gain, at a maximum or far out on a ridge.
    pub fn has_settled(&self) -> bool {
        self.ending == Ending::Stationary
            || self.recent_gain(SETTLED.0).is_some_and(|gain| gain < SETTLED.1)
    }

    /// What the last `steps` steps gained, if there have been as many.
    pub fn recent_gain(&self, steps: usize) -> Option<f64> {
        Some(self.point.value - self.history[self.history.len().checked_sub(steps + 1)?].1)
    }
}

pub struct SearchResult {
    /// The distinct maxima, the highest first; none if no start was finite.
    pub best_runs: Vec<Run>,
    pub starts: usize,
}

pub struct Proposal {
    pub x: DVector<f64>,
    length: f64,
    /// What the quadratic model gains by this step, and by the whole step before the box cut it.
    gain: f64,
    pub whole_gain: f64,
    whole_length: f64,
    /// Whether it is the plain Newton step of a concave model.
    pub is_newton: bool,
}

impl Proposal {
    /// Along a ridge the gain vanishes but the step doesn't, so a small gain alone is not enough.
    fn is_negligible(&self, tolerance: f64) -> bool {
        let settled = self.is_newton
            && self.whole_gain < tolerance
            && self.whole_length.powi(2) < 10.0 * tolerance;
        settled
            || (self.whole_gain < 1e-4 * tolerance && (self.is_newton || self.whole_length > 0.1))
    }
}

/// The step that maximises the quadratic model within `radius`.
fn model_step(frame: &Frame, radius: f64) -> (DVector<f64>, bool) {
    let newton = frame.information.clone().cholesky().map(|root| root.solve(&frame.gradient));
    if let Some(step) = newton.filter(|step| step.norm() <= radius) {
        return (step, true);
    }
    let Some((values, vectors)) = frame.spectrum() else {
        return (&frame.gradient * (radius / frame.gradient.norm().max(1e-300)), false);
    };
    let gradient = vectors.tr_mul(&frame.gradient);
    let (weakest, least) = values.argmin();
    let noise = 1e-15 * values.amax() + 1e-300;
    let mut damping = (-least).max(0.0) + noise;
    let damped = |damping: f64| gradient.zip_map(&values, |g, value| g / (value + damping));
    let mut step = damped(damping);
    // Newton's method on 1 / length, which is nearly linear in the damping (Moré and Sorensen).
    for _ in 0..50 {
        let length = step.norm();
        if length <= 1.01 * radius {
            break;
        }
        let rate: f64 = step
            .iter()
            .zip(values.iter())
            .map(|(s, value)| (s / length).powi(2) / (value + damping))
            .sum();
        damping += (length / radius - 1.0) / rate;
        step = damped(damping);
    }
    // At a saddle point the gradient may be 0, so the step follows the negative curvature.
    if least < -100.0 * noise && step.norm() < 0.9 * radius {
        step[weakest] = (radius.powi(2) - step.norm_squared() + step[weakest].powi(2))
            .sqrt()
            .copysign(step[weakest]);
    }
    (vectors * step, false)
}

pub fn propose(region: &Region, point: &Point, radius: f64) -> Proposal {
    let mut members = region.inactive_set(point);
    loop {
        let frame = region.frame(point, members.clone());
        let (step, is_newton) = model_step(&frame, radius);
        let change = &frame.expand * &step;
        members.retain(|&j| !region.is_blocked(&point.x, j, change[j]));
        if members.len() < frame.members.len() {
            continue;
        }
        let end = |j: usize| if change[j] < 0.0 { region.lower[j] } else { region.upper[j] };
        let reach = |j: usize| ((end(j) - point.x[j]) / change[j]).abs();
        let share = members.iter().map(|&j| reach(j)).fold(1.0, f64::min);
        let x = DVector::from_fn(change.len(), |j, _| {
            if reach(j) <= share {
                end(j)
            } else {
                point.x[j] + share * change[j]
            }
        });
        return Proposal {
            x: region.clamp(x),
            length: share * step.norm(),
            gain: frame.gain(&(&step * share)),
            whole_gain: frame.gain(&step),
            whole_length: step.norm(),
            is_newton,
        };
    }
}

pub fn maximise(objective: Objective, start: Point, stopping: StoppingRule) -> Result<Run> {
    let region = objective.region;
    let mut run = Run::starting_at(start);
    let mut radius = FIRST_RADIUS;
    for iteration in 0..=stopping.iterations {
        let proposal = propose(region, &run.point, radius);
        if proposal.is_negligible(stopping.tolerance) {
            run.ending = Ending::Stationary;
            break;
        }
        if stopping.is_stalled(&run, region.information_unit) || radius < NARROWEST_RADIUS {
            run.ending = Ending::Stalled;
            break;
        }
        if iteration == stopping.iterations {
            break;
        }
        // Rounding error hides a gain this small, so the step is accepted.
        let noise = 1e-14 * (run.point.value.abs() + 1.0);
        let agreement = |trial: &Option<Point>| {
            trial.as_ref().map_or(-1.0, |trial| {
                (trial.value - run.point.value + noise) / (proposal.gain + noise)
            })
        };
        let mut trial = objective.at(&proposal.x, Order::Hessian)?;
        if let Some(overshoot) = trial
            .as_ref()
            .filter(|_| iteration >= CURVED_RIDGE_ITERATIONS && agreement(&trial) < GOOD)
        {
            // A straight step leaves a curved ridge, and a short second step returns to it.
            let corrected = objective
                .at(&propose(region, overshoot, SHRINKAGE * proposal.length).x, Order::Hessian)?;
            if agreement(&corrected) > agreement(&trial) {
                trial = corrected;
            }
        }
        let agreement = agreement(&trial);
        if agreement < POOR {
            radius = SHRINKAGE * proposal.length;
        } else if agreement > GOOD {
            let travelled = region.length(&run.point.x, &(&run.point.x - &run.history[0].0));
            radius = radius
                .max(2.0 * proposal.length)
                .min(WIDEST_RADIUS.max(TRAVELLED_SHARE * travelled));
        }
        if let Some(trial) = trial.filter(|_| agreement > ACCEPTABLE) {
            run.advance(trial);
        }
    }
    Ok(run)
}

/// Where a run ends, after the last Newton step, which is too small to need a check.
pub fn final_step(region: &Region, run: &Run) -> DVector<f64> {
    let last = propose(region, &run.point, FIRST_RADIUS);
    if run.ending == Ending::Stationary && last.is_newton && last.whole_length < UNCHECKED_STEP {
        return last.x;
    }
    run.point.x.clone()
}

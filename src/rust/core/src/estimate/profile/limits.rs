//! Profile-likelihood confidence limits.
//!
//! A limit of `ψ` solves `r(ψ) = z`, where `r = √(2 (ℓ_max - ℓ_profile(ψ)))`. An
//! [`AugmentedLagrangian`] gives points on the profile with its slope there. Newton's method on
//! `r`, safeguarded by bisection, chooses the next point. Values and multipliers here are signed so
//! that the direction away from the estimate is positive.
//!
//! Sources:
//! - For the limits, by another iteration: Venzon and Moolgavkar (1988). A method for computing
//!   profile-likelihood-based confidence intervals. *Applied Statistics*, 37, 87-94.
//! - For the augmented Lagrangian: Nocedal and Wright (2006). *Numerical Optimization*. Springer.

use super::lagrangian::{AugmentedLagrangian, Target};
use super::maximum::Maximum;
use crate::error::Result;
use crate::estimate::newton::{local_maximum, StoppingRule};
use crate::function::Function;
use crate::objective::Objective;
use nalgebra::DVector;

/// A point on the profile needs less accuracy than an estimate.
const EACH_RUN: StoppingRule = StoppingRule::new(100, 1e-6);
/// Enough for bisection to reach its tolerance from the longest step.
const MOST_POINTS: usize = 50;
/// In units beyond the typical value: where a flat profile is taken to stay flat, and where the
/// search stops in any case.
pub const FAR: f64 = 10.0;
const FARTHEST: f64 = 40.0;
/// Beyond this, only overflow ends a profile.
const OVERFLOW: f64 = 1.5 * FAR;
/// A search has moved outwards when it has gone this many units.
pub const MOVED: f64 = 0.5;
/// A profile is flat if, over as far again, its slope would use up this share of the drop left.
const FLAT_SHARE: f64 = 0.05;
/// Newton's last step on `r` needs no check when `r` is this near `z`, and the step is this share of
/// the way so far.
const ROOT_TOLERANCE: f64 = 0.01;
const LAST_STEP: f64 = 0.03;
/// Bisection ends at this share of the first step.
const BISECTION_TOLERANCE: f64 = 1e-4;
/// Below this share of `z`, the slope of `r` is too noisy for Newton's method.
const LEAST_ROOT: f64 = 0.3;
/// The penalty's weight over the profile's curvature, so that a solution lands near its goal.
const STIFFNESS: f64 = 4.0;
/// The weight grows by this factor after a solution that misses by this share of its step.
const STIFFENING: (f64, f64) = (6.0, 0.7);
/// Another branch counts if it is this much higher.
const HIGHER: f64 = 0.01;
/// A change of less than this many units is rounding error.
pub const NEGLIGIBLE: f64 = 1e-9;

/// A target with a smaller slope, in its own unit, has reached a bound that the model sets.
const SATURATED: f64 = 1e-4;

/// The scale of a target.
#[derive(Clone, Copy)]
pub struct Extent {
    /// A moderate value.
    pub typical: f64,
    /// A large change.
    pub unit: f64,
}

impl Extent {
    /// Whether a `value` is so far out that only overflow, and not the test, can end a profile
    /// there. It and the search's `origin` are multiplied by `side`.
    pub fn is_overflowing(&self, side: f64, origin: f64, value: f64) -> bool {
        value - origin.max(side * self.typical) > OVERFLOW * self.unit
    }
}

/// One end of an interval, and coefficients near it that the test does not reject.
pub struct Limit {
    pub value: f64,
    pub x: DVector<f64>,
}

/// A point on the profile.
#[derive(Clone)]
struct ProfilePoint {
    x: DVector<f64>,
    value: f64,
    /// How far the objective lies below its maximum, and how fast it is falling.
    drop: f64,
    multiplier: f64,
}

impl ProfilePoint {
    fn root(&self) -> f64 {
        (2.0 * self.drop).max(0.0).sqrt()
    }
}

pub struct Profiler<'p> {
    pub objective: Objective<'p>,
    pub maximum: &'p Maximum,
    /// Starts from which a profile may have another, higher branch.
    pub alternatives: &'p [DVector<f64>],
    pub z: f64,
    /// The greatest value of the objective that any profile has met.
    pub highest: f64,
}

/// The search for one limit.
struct LimitSearch<'w> {
    objective: Objective<'w>,
    target: &'w dyn Target,
    lagrangian: AugmentedLagrangian<'w>,
    side: f64,
    extent: Extent,
    z: f64,
    optimum: f64,
    highest: f64,
}

impl Profiler<'_> {
    /// The limit on the `side` -1 or 1. It is infinite if the profile levels off first, and `None`
    /// if the target is not finite.
    pub fn limit(
        &mut self,
        target: &dyn Target,
        extent: Extent,
        side: f64,
    ) -> Result<Option<Limit>> {
        let Maximum { point, warm_start, .. } = self.maximum;
        let Some(near) = warm_start else { return self.limit_from_maximum(target, extent, side) };
        let found = self.limit_from(target, extent, side, &near.x)?;
        let at_maximum = target.at(&point.x)?.map_or(f64::NEG_INFINITY, |pair| side * pair.0);
        if found.as_ref().is_some_and(|found| side * found.value >= at_maximum) {
            return Ok(found);
        }
        if extent.is_overflowing(side, f64::NEG_INFINITY, at_maximum) {
            return Ok(Some(Limit { value: side * f64::INFINITY, x: point.x.clone() }));
        }
        self.limit_from_maximum(target, extent, side)
    }

    /// Along a ridge of the likelihood, overflow can stop a profile before the test rejects. The
    /// limit is then infinite.
    fn limit_from_maximum(
        &mut self,
        target: &dyn Target,
        extent: Extent,
        side: f64,
    ) -> Result<Option<Limit>> {
        let optimum = &self.maximum.point;
        let Some(mut limit) = self.limit_from(target, extent, side, &optimum.x)? else {
            return Ok(None);
        };
        let varies = |x: &DVector<f64>, least: f64| {
            Result::Ok(target.at(x)?.is_some_and(|pair| pair.1.amax() > least * extent.unit))
        };
        let is_moving =
            || Result::Ok(varies(&optimum.x, NEGLIGIBLE)? && varies(&limit.x, SATURATED)?);
        let statistic = || Result::Ok(2.0 * (optimum.value - self.objective.value(&limit.x)?));
        // It stopped with the root of the statistic below half of `z`.
        if self.maximum.is_flat && is_moving()? && statistic()? < 0.25 * self.z * self.z {
            limit.value = side * f64::INFINITY;
        }
        Ok(Some(limit))
    }

    /// The same, from coefficients that the test does not reject.
    pub fn limit_from(
        &mut self,
        target: &dyn Target,
        extent: Extent,
        side: f64,
        from: &DVector<f64>,
    ) -> Result<Option<Limit>> {
        // No search may depend on the warm start that another has left.
        self.objective.restart();
        let Some((value, slope)) = target.at(from)? else { return Ok(None) };
        let (objective, z, optimum) = (self.objective, self.z, self.maximum.point.value);
        let lagrangian = AugmentedLagrangian::new(target);
        let mut search = LimitSearch {
            objective,
            target,
            lagrangian,
            side,
            extent,
            z,
            optimum,
            highest: optimum,
        };
        let error = self.maximum.root.as_ref().map(|root| root.tr_mul(&slope).norm());
        let step = error.map_or(f64::INFINITY, |error| z * error).min(2.0 * extent.unit);
        let start =
            ProfilePoint { x: from.clone(), value: side * value, drop: 0.0, multiplier: 0.0 };
        let (mut limit, mut last) =
            search.run(start.clone(), None, step.max(NEGLIGIBLE * extent.unit))?;
        for other in
            self.alternatives.iter().cloned().chain(objective.region.ends_of_dispersion(from))
        {
            if limit == f64::INFINITY {
                break;
            }
            if let Some(higher) = search.higher_branch(&last, &other)? {
                let kept =
                    ProfilePoint { drop: 0.0, multiplier: 0.0, value: limit, x: higher.x.clone() };
                // The new branch seldom reaches much further, so its steps start short.
                let step = (0.3 * (limit - start.value)).max(0.1 * step);
                (limit, last) = search.run(kept, Some(higher), step)?;
            }
        }
        if extent.is_overflowing(side, start.value, limit) {
            limit = f64::INFINITY;
        }
        self.highest = self.highest.max(search.highest);
        Ok(Some(Limit { value: side * limit, x: last.x }))
    }
}

impl LimitSearch<'_> {
    /// Maximises the augmented Lagrangian for this `goal` and `multiplier`.
    fn solve_subproblem(
        &mut self,
        from: &DVector<f64>,
        (goal, multiplier): (f64, f64),
        penalty_weight: f64,
    ) -> Result<Option<ProfilePoint>> {
        let centre = goal + multiplier / penalty_weight;
        self.lagrangian.centre.set(self.side * centre);
        self.lagrangian.penalty_weight.set(penalty_weight);
        let terms: Vec<&dyn Function> = self
            .objective
            .terms
            .iter()
            .copied()
            .chain([&self.lagrangian as &dyn Function])
            .collect();
        let augmented = Objective { terms: &terms, ..self.objective };
        let mut run = local_maximum(augmented, from, EACH_RUN)?;
        if run.is_none() {
            // A far point may have left a profiled baseline where it can't find its way back.
            self.objective.restart();
            run = local_maximum(augmented, from, EACH_RUN)?;
        }
        let Some(run) = run else { return Ok(None) };
        let Some((value, _)) = self.target.at(&run.point.x)? else { return Ok(None) };
        let residual = centre - self.side * value;
        let profile_value = run.point.value + 0.5 * penalty_weight * residual * residual;
        self.highest = self.highest.max(profile_value);
        let (value, multiplier) = (self.side * value, penalty_weight * residual);
        Ok(Some(ProfilePoint {
            x: run.point.x,
            value,
            drop: self.optimum - profile_value,
            multiplier,
        }))
    }

    /// The profile point that a start at `other` leads to, if it shows that the limit lies beyond
    /// `last`.
    fn higher_branch(
        &mut self,
        last: &ProfilePoint,
        other: &DVector<f64>,
    ) -> Result<Option<ProfilePoint>> {
        let penalty_weight =
            STIFFNESS * (last.multiplier / self.z).max(self.z / self.extent.unit).powi(2);
        self.lagrangian.reset();
        let found = self.solve_subproblem(other, (last.value, last.multiplier), penalty_weight)?;
        Ok(found.filter(|found| {
            let shift = found.value - last.value;
            let cost = 0.5 * penalty_weight * shift * shift - last.multiplier * shift;
            found.drop + cost < last.drop - HIGHER
        }))
    }

    /// The limit, and the last profile point of the search. `latest` is a point to continue from.
    fn run(
        &mut self,
        mut inside: ProfilePoint,
        latest: Option<ProfilePoint>,
        mut step: f64,
    ) -> Result<(f64, ProfilePoint)> {
        let (z, Extent { typical, unit }) = (self.z, self.extent);
        let (threshold, tolerance, origin) =
            (0.5 * z * z, BISECTION_TOLERANCE * step, inside.value);
        let (mut outside, mut penalty_factor): (Option<f64>, f64) = (None, 1.0);
        let mut next = latest;
        let mut last = inside.clone();
        self.lagrangian.reset();
        for _ in 0..MOST_POINTS {
            if let Some(profile_point) = next.take() {
                if profile_point.drop < threshold && profile_point.value >= inside.value {
                    // A warm start may have found a higher branch than the one that was rejected.
                    outside = outside.filter(|&outside| outside > profile_point.value);
                    inside = profile_point.clone();
                } else if profile_point.drop >= threshold && profile_point.value > inside.value {
                    outside = Some(
                        outside.map_or(profile_point.value, |old| old.min(profile_point.value)),
                    );
                }
                last = profile_point;
            }
            let (root, remaining_drop) = (last.root(), threshold - last.drop);
            let rate = last.multiplier / root.max(LEAST_ROOT * z);
            let newton = if root > LEAST_ROOT * z {
                (z - root) / rate
            } else {
                remaining_drop / last.multiplier
            };
            // A point behind one that is inside lies on another branch, and is no limit. Where the
            // profile is nearly level, a small error in its root means a long step.
            let is_near = last.value >= inside.value
                && newton.abs() < LAST_STEP * (last.value - origin).max(unit);
            if is_near && last.multiplier > 0.0 && (root - z).abs() < ROOT_TOLERANCE {
                return Ok((last.value + newton, last));
            }
            let is_at_constraint = last.multiplier > 0.0
                && (0.0..tolerance).contains(&(remaining_drop / last.multiplier));
            if is_at_constraint || outside.is_some_and(|outside| outside - inside.value < tolerance)
            {
                break;
            }
            let beyond = (inside.value - self.side * typical) / unit;
            let is_flat = beyond > FAR
                && inside.value > origin + MOVED * unit
                && inside.multiplier * beyond * unit < FLAT_SHARE * (threshold - inside.drop);
            let is_too_far = beyond.min((inside.value - origin) / unit) > FARTHEST;
            if outside.is_none() && (is_flat || is_too_far) {
                return Ok((f64::INFINITY, inside));
            }
            let end = outside.unwrap_or(inside.value + step);
            let newton_goal = last.value + newton;
            let (from, goal, penalty_weight) =
                if last.multiplier > 0.0 && inside.value < newton_goal && newton_goal < end {
                    (&last, (newton_goal, z * rate), STIFFNESS * rate * rate)
                } else {
                    let goal = outside.map_or(end, |outside| 0.5 * (inside.value + outside));
                    let rate = z / (goal - inside.value);
                    let is_first =
                        inside.value == origin && inside.multiplier == 0.0 && outside.is_none();
                    let multiplier = if is_first { z * rate } else { inside.multiplier };
                    (&inside, (goal, multiplier), STIFFNESS * rate * rate)
                };
            let Some(profile_point) =
                self.solve_subproblem(&from.x, goal, penalty_factor * penalty_weight)?
            else {
                break;
            };
            // With too small a penalty weight, the solution falls short at a boundary, and
            // overshoots where the profile is convex.
            let missed = (profile_point.value - goal.0).abs() / (goal.0 - from.value).abs();
            penalty_factor = if missed > STIFFENING.1 {
                STIFFENING.0 * penalty_factor
            } else {
                f64::max(1.0, 2.0 * penalty_factor / STIFFENING.0)
            };
            step = step.max(2.0 * (profile_point.value - origin)).min(FAR * unit.max(0.1 * step));
            next = Some(profile_point);
        }
        Ok((inside.value, inside))
    }
}

//! Approximate profile limits for many targets, by sequential quadratic programming (SQP).
//!
//! An upper limit maximises `ψ(x)` subject to `ℓ(x) ≥ ℓ_max - z² / 2`. Each iteration takes `ψ` to
//! be linear and `ℓ` to be quadratic, and solves that problem. Its first solution is Wald's limit.
//! When the step is short, the solution is the answer. Otherwise the step is *rounded* and taken.
//!
//! Targets whose steps round alike arrive at the same point, so they share one evaluation of `ℓ`.
//! The iterates form a tree. A target's path through it does not depend on the other targets.
//!
//! Sources:
//! - For the limits as a constrained maximum: Venzon and Moolgavkar (1988). A method for computing
//!   profile-likelihood-based confidence intervals. *Applied Statistics*, 37, 87-94.
//! - For SQP and its second-order correction: Nocedal and Wright (2006). *Numerical Optimization*,
//!   chapters 15 and 18. Springer.

use super::lagrangian::Target;
use super::limits::{Extent, FAR, MOVED, NEGLIGIBLE};
use super::maximum::HARMLESS;
use super::quadratic::{QuadraticModel, Step, Subproblem};
use crate::error::Result;
use crate::expr::Order;
use crate::function::Function;
use crate::objective::Objective;
use nalgebra::DVector;
use std::sync::Arc;

/// A step is short enough to end a search if its length in the region's metric is below the
/// tolerance, and if it changes the target by less than this many times the tolerance.
const GAIN_TOLERANCES: f64 = 1.7;
/// In a wide interval, it may change by this many tolerances for each unit of the half width.
const RELATIVE_GAIN: f64 = 0.5;
/// A step of any length ends a search if it changes the target by less than this many tolerances,
/// or late in the search by less than one.
const LEVEL_GAIN: f64 = 0.02;
/// Beyond these log odds a probability hardly moves, so the tolerances grow in proportion.
const TAIL: f64 = 2.5;
/// The error of a step is about half its square. So that this is small beside a narrow interval,
/// the tolerance shrinks with the root of the interval's half width, when that is below this.
const NARROW: f64 = 0.45;
/// It shrinks no further than this share, since a limit may be the estimate itself.
const LEAST_SHRINKAGE: f64 = 0.07;
/// In units of `z²`. It keeps a step along a flat ridge finite.
const LEAST_DAMPING: f64 = 0.025;
/// The largest component of a rounded step is at most about this many multiples. Finer rounding
/// would save iterations, but fewer targets would share them.
const FINENESS: f64 = 2.0;
/// The longest step, until longer ones have succeeded.
const FIRST_RADIUS: f64 = 1.5;
const RADIUS_GROWTH: f64 = 1.5;
/// A step turns back, or goes on, if it undoes or repeats this share of the last. That is more than
/// rounding explains. Going on multiplies the damping by `RELIEF`.
const TURN: f64 = 0.5;
const RELIEF: f64 = 0.3;
/// After so many, the search is left to the exact method.
const MOST_ITERATIONS: usize = 30;
const MOST_HALVINGS: usize = 5;

/// A target at one point.
pub struct Linear<'l> {
    pub value: f64,
    pub gradient: &'l DVector<f64>,
    /// Its standard error given the coefficients, which comes from a step baseline.
    pub further_sd: f64,
    /// Where the target is infinite: its sign. The value is then that of a smooth function which
    /// has this sign wherever the target is infinite.
    pub infinity: Option<f64>,
}

pub type Judge<'j> = &'j (dyn Fn(usize, Option<Linear>) -> Verdict + Sync);

/// Many functions of the free coefficients.
pub trait Targets {
    /// Calls `judge` with each position in `chosen`, and that target at `x` if it is finite.
    fn judged(&self, x: &DVector<f64>, chosen: &[usize], judge: Judge) -> Result<Vec<Verdict>>;
}

pub struct Single<'t>(pub &'t dyn Target);

impl Targets for Single<'_> {
    fn judged(&self, x: &DVector<f64>, chosen: &[usize], judge: Judge) -> Result<Vec<Verdict>> {
        let found = self.0.at(x)?;
        let linear = || {
            found.as_ref().map(|(value, gradient)| Linear {
                value: *value,
                gradient,
                further_sd: 0.0,
                infinity: None,
            })
        };
        Ok((0..chosen.len()).map(|k| judge(k, linear())).collect())
    }
}

/// One limit of one target. `side` is -1 for the lower and 1 for the upper.
#[derive(Clone, Copy)]
pub struct Goal {
    pub target: usize,
    pub side: f64,
    pub z: f64,
    /// The length of a step that is short enough to end the search.
    pub tolerance: f64,
    pub is_log_odds: bool,
    pub extent: Extent,
    /// The target at the estimate.
    pub estimate: f64,
}

#[derive(Clone)]
pub struct Approximation {
    pub value: f64,
    /// How much of its distance from the estimate is the error of a step baseline, which is taken
    /// to be normal.
    pub further_gain: f64,
    /// Whether it is the first solution.
    pub is_immediate: bool,
    /// The last iterate.
    pub x: Arc<DVector<f64>>,
}

/// A step, in whole multiples of a power of 2 along each axis.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct RoundedStep {
    power: i32,
    multiples: Vec<i8>,
}

pub enum Verdict {
    /// The value is signed, so that either limit is a maximum.
    Found {
        value: f64,
        further_gain: f64,
    },
    Move {
        step: RoundedStep,
        damping: f64,
    },
    Failed,
}

/// A goal's position, and its damping in units of `z²`.
#[derive(Clone, Copy)]
struct Search {
    goal: usize,
    damping: f64,
}

struct Iterate {
    model: QuadraticModel,
    /// The step that led here.
    arrival: DVector<f64>,
    radius: f64,
    depth: usize,
}

pub struct Sqp<'s> {
    pub objective: Objective<'s>,
    pub targets: &'s dyn Targets,
    pub goals: &'s [Goal],
    pub optimum: f64,
    /// A typical `z`, which must not depend on the goals.
    pub z: f64,
    /// The greatest value of the objective that it has met.
    pub highest: f64,
    /// Called with the number of searches that have just ended.
    pub report: &'s dyn Fn(usize),
}

impl Goal {
    /// The limit, from the signed value at which a search ended.
    fn end(&self, value: f64) -> f64 {
        let origin = self.side * self.estimate;
        let is_infinite = self.extent.is_overflowing(self.side, origin, value);
        self.side * if is_infinite { f64::INFINITY } else { value.max(origin) }
    }
}

impl RoundedStep {
    /// The largest component becomes about `fineness` multiples.
    fn new(y: &DVector<f64>, fineness: f64) -> Self {
        let power = (y.amax() / fineness).log2().round();
        let spacing = power.exp2();
        Self {
            power: power as i32,
            multiples: y.iter().map(|y| (y / spacing).round() as i8).collect(),
        }
    }

    fn unrounded(&self) -> DVector<f64> {
        let multiples = self.multiples.iter().map(|&k| f64::from(k) * 2_f64.powi(self.power));
        DVector::from_iterator(self.multiples.len(), multiples)
    }
}

impl Iterate {
    /// A step that turns back shows curvature in the target, so the damping then grows.
    fn step(&self, mut problem: Subproblem, z: f64) -> (Step, f64) {
        let step = self.model.solve(problem);
        let onward = step.y.dot(&self.arrival) / self.arrival.norm_squared();
        if onward < -TURN {
            let curvatures = self.model.curvatures.map(|curvature| curvature.max(problem.damping));
            let along = curvatures.dot(&self.arrival.map(|y| y * y)) / self.arrival.norm_squared();
            let along = along.min(curvatures.dot(&step.y.map(|y| y * y)) / step.y.norm_squared());
            problem.damping = along * (1.0 - onward.max(-2.0));
            return (self.model.solve(problem), problem.damping / (z * z));
        }
        let relief = if onward > TURN { RELIEF } else { 1.0 };
        (step, (relief * problem.damping / (z * z)).max(LEAST_DAMPING))
    }

    fn verdict(&self, goal: &Goal, search: Search, optimum: f64, target: Linear) -> Verdict {
        let Goal { side, z, tolerance, extent: Extent { typical, unit }, .. } = *goal;
        let slopes = &(self.model.axes.tr_mul(target.gradient) * side);
        let (floor, damping) = (optimum - 0.5 * z * z, search.damping * z * z);
        let problem = Subproblem { slopes, further_sd: target.further_sd, floor, damping };
        let (Step { y, gain, further_gain, is_feasible }, damping) = self.step(problem, z);
        let found = |value: f64| Verdict::Found { value, further_gain };
        let (value, origin) = (side * target.value, side * goal.estimate);
        let limit = value + gain + further_gain;
        let is_unbounded = match target.infinity {
            Some(sign) => sign == side,
            None => {
                let is_rising = value > origin + MOVED * unit && gain > unit;
                (is_rising && value - side * typical > FAR * unit)
                    || goal.extent.is_overflowing(side, origin, value)
            }
        };
        let is_inside = self.model.point.value > floor;
        if is_unbounded && is_inside {
            return found(f64::INFINITY);
        }
        let width = if target.infinity.is_some() { NARROW } else { (limit - origin).abs() / unit };
        let is_in_tail = goal.is_log_odds && value * limit > 0.0;
        let depth_in_tail = if is_in_tail { value.abs().min(limit.abs()).min(FAR) } else { 0.0 };
        let most = (depth_in_tail / TAIL).max(1.0);
        let short = tolerance * (width / NARROW).sqrt().max(LEAST_SHRINKAGE).min(most);
        let small_gain = tolerance * unit * GAIN_TOLERANCES.max(RELATIVE_GAIN * width) * most;
        let excess = (y.norm() / short).max(gain.abs() / small_gain);
        // On a flat ridge the step stays long, though nothing is left to gain.
        let is_late = 2 * self.depth > MOST_ITERATIONS && self.model.point.value > floor - HARMLESS;
        let level_gain = tolerance * unit * width.min(1.0) * if is_late { 1.0 } else { LEVEL_GAIN };
        let is_level = (is_inside || is_late) && gain.abs() < level_gain;
        if (excess < 1.0 && is_feasible)
            || is_level
            || slopes.amax() + target.further_sd < NEGLIGIBLE * unit
        {
            return match target.infinity {
                None => found(limit),
                Some(sign) if sign * side * limit > 0.0 => found(sign * side * f64::INFINITY),
                Some(_) => self.moved(y, FINENESS, damping),
            };
        }
        self.moved(y, excess.clamp(1.0, FINENESS), damping)
    }

    fn moved(&self, y: DVector<f64>, fineness: f64, damping: f64) -> Verdict {
        let length = y.norm();
        if !length.is_normal() || self.depth == MOST_ITERATIONS {
            return Verdict::Failed;
        }
        let step = RoundedStep::new(&(y * (self.radius / length).min(1.0)), fineness);
        Verdict::Move { step, damping }
    }
}

impl Sqp<'_> {
    /// For each goal, the furthest limit that a search from any of `starts` finds. `None` if one of
    /// them did not converge.
    pub fn limits(&mut self, starts: &[DVector<f64>]) -> Result<Vec<Option<Approximation>>> {
        let mut open: Vec<usize> = (0..self.goals.len()).collect();
        let mut furthest: Vec<Option<Approximation>> = vec![None; open.len()];
        for start in starts {
            let mut found = self.limits_from(start, &open)?;
            for &k in &open {
                let side = self.goals[k].side;
                furthest[k] = found[k].take().map(|limit| {
                    furthest[k]
                        .take()
                        .filter(|old| side * old.value >= side * limit.value)
                        .unwrap_or(limit)
                });
            }
            let end = |k: usize| self.goals[k].side * f64::INFINITY;
            open.retain(|&k| furthest[k].as_ref().is_some_and(|limit| limit.value != end(k)));
        }
        Ok(furthest)
    }

    fn limits_from(
        &mut self,
        start: &DVector<f64>,
        chosen: &[usize],
    ) -> Result<Vec<Option<Approximation>>> {
        let mut found = vec![None; self.goals.len()];
        self.objective.restart();
        if let Some(model) = self.model_at(start)?.filter(|_| !chosen.is_empty()) {
            let arrival = DVector::zeros(start.len());
            let searches = chosen.iter().map(|&goal| Search { goal, damping: LEAST_DAMPING });
            let first = Iterate { model, arrival, radius: FIRST_RADIUS, depth: 0 };
            self.descend(&first, searches.collect(), &mut found)?;
        }
        Ok(found)
    }

    fn model_at(&mut self, x: &DVector<f64>) -> Result<Option<QuadraticModel>> {
        while self.objective.refine(x, HARMLESS)? {}
        let Some(point) = self.objective.at(x, Order::Hessian)? else { return Ok(None) };
        self.highest = self.highest.max(point.value);
        Ok(QuadraticModel::new(self.objective.region, point))
    }

    fn descend(
        &mut self,
        here: &Iterate,
        searches: Vec<Search>,
        found: &mut [Option<Approximation>],
    ) -> Result<()> {
        let (goals, optimum) = (self.goals, self.optimum);
        let chosen: Vec<usize> = searches.iter().map(|search| goals[search.goal].target).collect();
        let verdicts = self.targets.judged(&here.model.point.x, &chosen, &|k, target| {
            let search = searches[k];
            target.map_or(Verdict::Failed, |at| {
                here.verdict(&goals[search.goal], search, optimum, at)
            })
        })?;
        let (mut moves, x) = (Vec::new(), Arc::new(here.model.point.x.clone()));
        for (verdict, search) in verdicts.into_iter().zip(&searches) {
            match verdict {
                Verdict::Found { value, further_gain } => {
                    let (value, is_immediate) = (goals[search.goal].end(value), here.depth == 0);
                    found[search.goal] =
                        Some(Approximation { value, further_gain, is_immediate, x: x.clone() });
                }
                Verdict::Move { step, damping } => {
                    moves.push((step, Search { damping, ..*search }))
                }
                Verdict::Failed => {}
            }
        }
        (self.report)(searches.len() - moves.len());
        moves.sort_by(|a, b| a.0.cmp(&b.0));
        for alike in moves.chunk_by(|a, b| a.0 == b.0) {
            match self.advance(here, alike[0].0.unrounded())? {
                Some(next) => self.descend(&next, alike.iter().map(|m| m.1).collect(), found)?,
                None => (self.report)(alike.len()),
            }
        }
        Ok(())
    }

    /// Takes the step `y`, or a part of it if the objective falls much more than the model says.
    fn advance(&mut self, from: &Iterate, y: DVector<f64>) -> Result<Option<Iterate>> {
        let (origin, region) = (&from.model.point.x, self.objective.region);
        let threshold = 0.5 * self.z * self.z;
        for halvings in 0..MOST_HALVINGS {
            let y = &y * 0.5_f64.powi(halvings as i32);
            let x = region.clamp(origin + &from.model.axes * &y);
            let (predicted, gradient) = from.model.predict(&x);
            let least = predicted.min(self.optimum - threshold) - 0.5 * threshold;
            let mut trial = self.model_at(&x)?;
            if let Some(poor) = trial.as_ref().filter(|trial| trial.point.value < least) {
                // A straight step leaves a curved ridge, and a second step returns to it.
                let surplus = poor.axes.tr_mul(&(&poor.point.gradient - &gradient));
                let back = surplus.zip_map(&poor.curvatures, |slope, curvature| {
                    slope / curvature.max(2.0 * slope.abs() / y.norm()).max(threshold)
                });
                trial = self.model_at(&region.clamp(&x + &poor.axes * back))?;
            }
            if let Some(model) = trial.filter(|trial| trial.point.value >= least) {
                let arrival = model.coordinates(&(&model.point.x - origin));
                let radius = if halvings == 0 {
                    from.radius.max(RADIUS_GROWTH * y.norm())
                } else {
                    y.norm()
                };
                return Ok(Some(Iterate { model, arrival, radius, depth: from.depth + 1 }));
            }
        }
        Ok(None)
    }
}

//! The augmented Lagrangian method, which maximises the objective subject to `ψ(x) = goal`.
//!
//! Each subproblem maximises `ℓ(x) - ρ (ψ(x) - c)² / 2`, with `c = goal + μ / ρ` for a multiplier
//! `μ`. Its solution maximises `ℓ` among the points with the same `ψ`. So every solution lies on
//! the profile of `ψ`, and the new multiplier `ρ (c - ψ)` is minus the slope of the profile there.
//!
//! Source: Nocedal and Wright (2006). *Numerical Optimization*. Springer.

use crate::error::Result;
use crate::estimate::newton::{local_maximum, StoppingRule};
use crate::expr::Order;
use crate::function::{Function, Point};
use crate::objective::Objective;
use nalgebra::{DMatrix, DVector};
use std::cell::{Cell, RefCell};

/// Each round multiplies the penalty's weight by this, and the last outweighs any likelihood.
const WEIGHT_GROWTH: f64 = 20.0;
const ROUNDS: i32 = 8;
/// A constraint is met when it is within so many units of its goal.
const MET: f64 = 1e-4;
/// As accurate as an estimate, since the result is a test's statistic.
const EACH_ROUND: StoppingRule = StoppingRule::new(100, 1e-9);

/// A function of the free coefficients, on a scale that is unbounded unless their ranges bound it.
pub trait Target {
    /// Its value and gradient, if they are finite.
    fn at(&self, x: &DVector<f64>) -> Result<Option<(f64, DVector<f64>)>>;
}

pub struct AugmentedLagrangian<'p> {
    target: &'p dyn Target,
    pub centre: Cell<f64>,
    pub penalty_weight: Cell<f64>,
    curvature: RefCell<HessianEstimate>,
}

/// A quasi-Newton estimate of the target's Hessian. It affects the steps, but not the solution.
#[derive(Default)]
struct HessianEstimate {
    last: Option<(DVector<f64>, DVector<f64>)>,
    hessian: DMatrix<f64>,
}

impl HessianEstimate {
    /// The symmetric rank-one update.
    fn update(&mut self, x: &DVector<f64>, gradient: &DVector<f64>) {
        let Some((from, before)) = self.last.replace((x.clone(), gradient.clone())) else {
            self.hessian = DMatrix::zeros(x.len(), x.len());
            return;
        };
        let step = x - from;
        let residual = gradient - before - &self.hessian * &step;
        let (along, whole) = (residual.dot(&step), residual.abs().dot(&step.abs()));
        // The usual safeguard: skip an update whose denominator is lost to cancellation.
        if along.abs() > 0.01 * whole && whole > 1e-8 * gradient.abs().dot(&step.abs()) {
            self.hessian.ger(1.0 / along, &residual, &residual, 1.0);
        }
    }
}

impl<'p> AugmentedLagrangian<'p> {
    pub fn new(target: &'p dyn Target) -> Self {
        let (centre, penalty_weight) = Default::default();
        Self { target, centre, penalty_weight, curvature: RefCell::default() }
    }

    /// Discards the estimate of the Hessian, before a start at another point.
    pub fn reset(&self) {
        self.curvature.take();
    }
}

impl Function for AugmentedLagrangian<'_> {
    fn at(&self, x: &DVector<f64>, order: Order) -> Result<Option<Point>> {
        let Some((value, slope)) = self.target.at(x)? else { return Ok(None) };
        let (penalty_weight, residual) = (self.penalty_weight.get(), value - self.centre.get());
        let mut point = Point::of_value(x, -0.5 * penalty_weight * residual * residual);
        if order >= Order::Gradient {
            point.gradient = &slope * (-penalty_weight * residual);
        }
        if order == Order::Hessian {
            let mut curvature = self.curvature.borrow_mut();
            curvature.update(x, &slope);
            point.information =
                (&slope * slope.transpose() + &curvature.hessian * residual) * penalty_weight;
        }
        Ok(Some(point))
    }
}

/// A target is to equal `goal`. `unit` is a large change in it.
#[derive(Clone, Copy)]
pub struct Constraint<'c> {
    pub target: &'c dyn Target,
    pub goal: f64,
    pub unit: f64,
}

/// The maximum of the objective under the constraints. Each round raises the penalty weight and
/// updates the multipliers.
pub fn constrained_maximum(
    objective: Objective,
    constraints: &[Constraint],
    from: &DVector<f64>,
) -> Result<Option<Point>> {
    let lagrangians: Vec<_> =
        constraints.iter().map(|one| AugmentedLagrangian::new(one.target)).collect();
    let terms: Vec<&dyn Function> = lagrangians.iter().map(|term| term as &dyn Function).collect();
    let (mut x, mut multipliers) = (from.clone(), vec![0.0; constraints.len()]);
    for round in 1..=ROUNDS {
        let weight = |one: &Constraint| WEIGHT_GROWTH.powi(round) / (one.unit * one.unit);
        for (k, one) in constraints.iter().enumerate() {
            lagrangians[k].penalty_weight.set(weight(one));
            lagrangians[k].centre.set(one.goal + multipliers[k] / weight(one));
        }
        let augmented = Objective { terms: &terms, ..objective };
        let Some(run) = local_maximum(augmented, &x, EACH_ROUND)? else { break };
        x = run.point.x;
        let (mut is_met, mut loss) = (true, 0.0);
        for (one, multiplier) in constraints.iter().zip(&mut multipliers) {
            let Some((value, _)) = one.target.at(&x)? else { return Ok(None) };
            let gap = one.goal - value;
            *multiplier += weight(one) * gap;
            // The multiplier is the slope of the profile, so the error left is of second order.
            loss += *multiplier * gap;
            is_met &= gap.abs() < MET * one.unit;
        }
        if is_met {
            return Ok(Some(Point::of_value(&x, objective.value(&x)? - loss)));
        }
    }
    Ok(None)
}

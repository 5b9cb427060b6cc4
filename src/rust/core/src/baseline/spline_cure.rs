//! A distribution whose `F` reaches 1 smoothly at the last knot. `ln F` is a natural cubic spline in
//! `x = ln t` that is 0 from there on, with the basis
//! `v_j = (k_j - x)+³ - λ_j (k_max - x)+³ - (1 - λ_j) (k_min - x)+³` for each inner knot, where
//! `λ_j = (k_j - k_min) / (k_max - k_min)`.
//!
//! Source: Andersson, Dickman, Eloranta and Lambert (2011). Estimating and modelling cure in
//! population-based cancer studies within the framework of flexible parametric survival models.
//! *BMC Medical Research Methodology*, 11, 96.

use super::natural_spline::{dot, gram, positive_slope};
use super::{Baseline, Definition, Form, Lifetime, LogTimeMoments, Time};
use crate::effect::Effect;
use crate::expr::{Expr, Numbers, Order, Program};
use crate::parameter::Parameter;
use crate::special::{log_one_minus_exp, HUGE, LOG_HUGE};
use nalgebra::DMatrix;

pub const DEFINITION: Definition = Definition {
    name: "spline-cure",
    aliases: &[],
    label: "spline that ends at its last knot",
    default_effect: Effect::ProportionalHazards,
    form: Form::CureSpline,
    special_cases: &[],
    build: |knots| Box::new(CureSpline { knots: knots.iter().map(|knot| knot.ln()).collect() }),
};

/// A Weibull's `F` at its mean log time.
const FAILED_BY_MEAN: f64 = 0.43;

struct CureSpline {
    knots: Vec<f64>,
}

impl CureSpline {
    fn ends(&self) -> (f64, f64) {
        (self.knots[0], self.knots[self.knots.len() - 1])
    }

    /// The basis at `x`, or before the first knot at that knot, with `power` in place of the cube.
    fn curved(&self, x: Expr, power: fn(Expr) -> Expr) -> Vec<Expr> {
        let (first, last) = self.ends();
        let before = |knot: f64| power((knot - x.at_least(first)).at_least(0.0));
        let inner = self.knots[1..self.knots.len() - 1].iter();
        inner.map(|&knot| before(knot) - (knot - first) / (last - first) * before(last)).collect()
    }

    fn slopes(&self, x: Expr) -> Vec<Expr> {
        self.curved(x, |d| -3.0 * d.square())
    }

    /// Before the first knot it goes on as a line, where the cubes would cancel.
    fn basis(&self, x: Expr) -> Vec<Expr> {
        let early = (x - self.ends().0).at_most(0.0);
        let cubes = self.curved(x, |d| d * d.square());
        cubes.into_iter().zip(self.slopes(x)).map(|(cube, slope)| cube + slope * early).collect()
    }
}

impl Baseline for CureSpline {
    fn parameters(&self) -> Vec<(String, Parameter)> {
        (1..self.knots.len() - 1).map(|j| (format!("gamma{j}"), Parameter::REAL)).collect()
    }

    fn lifetime(&self, parameters: &[Expr], time: Time) -> Lifetime {
        let log_failure = dot(parameters, self.basis(time.log));
        let log_density = log_failure + dot(parameters, self.slopes(time.log)).ln() - time.log;
        let cumhaz = -log_one_minus_exp(-log_failure);
        let until_end = |value: Expr, after: f64| time.log.below(self.ends().1, value, after);
        Lifetime::new(
            until_end(cumhaz, HUGE),
            until_end(log_density + cumhaz, LOG_HUGE),
            until_end(log_density, -HUGE),
        )
    }

    /// Each basis function rises, so equal positive coefficients give a distribution.
    fn start(&self, log_time: LogTimeMoments) -> Vec<f64> {
        let last_inner = self.knots[self.knots.len() - 2];
        let program = Program::compile(Order::Value, || {
            (vec![self.basis(log_time.mean.min(last_inner).into()).into_iter().sum()], Vec::new())
        });
        let gamma = FAILED_BY_MEAN.ln() / Numbers::new(&program, |_| f64::NAN).value();
        vec![gamma; self.knots.len() - 2]
    }

    fn gram(&self) -> Option<DMatrix<f64>> {
        gram(&self.knots, self.knots.len() - 2, |x| self.basis(x))
    }

    /// On the last piece the slope is a multiple of `(k_max - x)²`, so its start gives its sign.
    fn constraints(&self, parameters: &[Expr]) -> Vec<Expr> {
        let knots = &self.knots[..self.knots.len() - 1];
        positive_slope(knots, |x| dot(parameters, self.slopes(x.into())))
    }
}

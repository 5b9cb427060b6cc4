//! Royston and Parmar's models: a transform of `F` is a natural cubic spline in `x = ln t`, with
//! basis `1, x, v_j(x)`, where `v_j = (x - k_j)+³ - λ_j (x - k_min)+³ - (1 - λ_j) (x - k_max)+³`
//! and `λ_j = (k_max - k_j) / (k_max - k_min)`.
//!
//! Source: Royston and Parmar (2002). Flexible parametric proportional-hazards and
//! proportional-odds models for censored survival data, with application to prognostic modelling
//! and estimation of treatment effects. *Statistics in Medicine*, 21, 2175-2197.

use super::{adding, Baseline, Lifetime, LogTimeMoments, Time};
use crate::effect::Effect;
use crate::expr::{Expr, Machine, Numbers, Order, Program, LANES};
use crate::parameter::Parameter;
use nalgebra::DMatrix;

/// The transform.
pub struct Transform {
    /// The distribution that the spline's value has.
    pub law: fn(Expr) -> Lifetime,
    /// The effect that moves that value, and in which direction.
    pub effect: (Effect, f64),
    /// The slope of a straight line that gives these moments, and the log time at which it is 0.
    pub line: fn(LogTimeMoments) -> (f64, f64),
}

pub fn spline(knots: &[f64], transform: Transform) -> Box<dyn Baseline> {
    let basis = SplineBasis { knots: knots.iter().map(|knot| knot.ln()).collect() };
    Box::new(Spline { basis, transform })
}

struct Spline {
    basis: SplineBasis,
    transform: Transform,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SplineBasis {
    /// In log time.
    pub knots: Vec<f64>,
}

impl SplineBasis {
    fn ends(&self) -> (f64, f64) {
        (self.knots[0], self.knots[self.knots.len() - 1])
    }

    /// The curved basis functions at `x`, with `power` in place of the cube. `x <= k_max`.
    fn curved(&self, x: Expr, power: fn(Expr) -> Expr) -> Vec<Expr> {
        let (first, last) = self.ends();
        let past = |knot: f64| power((x - knot).at_least(0.0));
        let inner = self.knots[1..self.knots.len() - 1].iter();
        inner.map(|&knot| past(knot) - (last - knot) / (last - first) * past(first)).collect()
    }

    /// The whole basis. Past the last knot it goes on as a line, where the cubes would cancel.
    pub fn values(&self, x: Expr) -> Vec<Expr> {
        let inside = x.at_most(self.ends().1);
        let cubes = self.curved(inside, |d| d * d.square());
        let slopes = self.curved(inside, |d| 3.0 * d.square());
        let curved = cubes.into_iter().zip(slopes).map(|(cube, slope)| cube + slope * (x - inside));
        [Expr::ONE, x].into_iter().chain(curved).collect()
    }

    pub fn value(&self, parameters: &[Expr], x: Expr) -> Expr {
        dot(parameters, self.values(x))
    }

    /// The same, for `x <= k_max`.
    pub fn value_within(&self, parameters: &[Expr], x: Expr) -> Expr {
        dot(parameters, [vec![Expr::ONE, x], self.curved(x, |d| d * d.square())].concat())
    }

    pub fn slope(&self, parameters: &[Expr], x: Expr) -> Expr {
        let slopes = self.curved(x.at_most(self.ends().1), |d| 3.0 * d.square());
        parameters[1] + dot(&parameters[2..], slopes)
    }
}

pub fn dot(parameters: &[Expr], basis: Vec<Expr>) -> Expr {
    parameters.iter().zip(basis).map(|(&gamma, basis)| gamma * basis).sum()
}

/// The Gram matrix of `count` basis functions, across these knots in log time.
pub fn gram(
    knots: &[f64],
    count: usize,
    basis: impl Fn(Expr) -> Vec<Expr>,
) -> Option<DMatrix<f64>> {
    let program = Program::compile(Order::Value, || (basis(Expr::varying(0)), Vec::new()));
    let mut machine = Machine::new(&program, |_| f64::NAN);
    // The grid has as many points in a short piece as in a long one.
    machine.input(0)?.0 = std::array::from_fn(|lane| {
        let position = (lane as f64 + 0.5) / LANES as f64 * (knots.len() - 1) as f64;
        let piece = position as usize;
        knots[piece] + position.fract() * (knots[piece + 1] - knots[piece])
    });
    machine.run();
    let basis = DMatrix::from_fn(LANES, count, |lane, j| machine.value(j).0[lane]);
    Some(basis.tr_mul(&basis) / LANES as f64)
}

/// A spline's slope is quadratic on each piece, with Bernstein coefficients `a, b, c`. It is
/// positive there exactly when `a`, `c` and `b + sqrt(ac)` are. This gives those.
pub fn positive_slope(knots: &[f64], slope: impl Fn(f64) -> Expr) -> Vec<Expr> {
    let interior = knots.windows(2).map(|ends| {
        let (a, c) = (slope(ends[0]), slope(ends[1]));
        2.0 * slope(0.5 * (ends[0] + ends[1])) - 0.5 * (a + c) + (a * c).sqrt()
    });
    knots.iter().map(|&knot| slope(knot)).chain(interior).collect()
}

impl Baseline for Spline {
    fn parameters(&self) -> Vec<(String, Parameter)> {
        (0..self.basis.knots.len()).map(|j| (format!("gamma{j}"), Parameter::REAL)).collect()
    }

    fn lifetime(&self, parameters: &[Expr], time: Time) -> Lifetime {
        let log_slope = self.basis.slope(parameters, time.log).ln();
        (self.transform.law)(self.basis.value(parameters, time.log)).stretched(log_slope - time.log)
    }

    fn start(&self, log_time: LogTimeMoments) -> Vec<f64> {
        let (slope, root) = (self.transform.line)(log_time);
        let mut start = vec![0.0; self.basis.knots.len()];
        (start[0], start[1]) = (-slope * root, slope);
        start
    }

    fn absorb(&self, effect: Effect, parameters: &[Expr], shift: Expr) -> Option<Vec<Expr>> {
        let (absorbed, direction) = self.transform.effect;
        adding(parameters, 0, direction * shift).filter(|_| effect == absorbed)
    }

    fn gram(&self) -> Option<DMatrix<f64>> {
        gram(&self.basis.knots, self.basis.knots.len(), |x| self.basis.values(x))
    }

    fn constraints(&self, parameters: &[Expr]) -> Vec<Expr> {
        positive_slope(&self.basis.knots, |x| self.basis.slope(parameters, x.into()))
    }

    fn is_defective(&self, parameters: &[f64]) -> bool {
        let program = Program::compile(Order::Value, || {
            let constants: Vec<Expr> = parameters.iter().map(|&gamma| gamma.into()).collect();
            (vec![self.basis.slope(&constants, self.basis.ends().1.into())], Vec::new())
        });
        Numbers::new(&program, |_| f64::NAN).value() < super::ACTIVE_CONSTRAINT
    }
}

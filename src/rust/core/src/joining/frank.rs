//! Frank's copula: `C = -ln(1 + (e^-θu - 1)(e^-θv - 1) / (e^-θ - 1)) / θ`.
//!
//! `θ` solves `τ = 1 - 4 / θ + 4 I(θ) / θ²`, where `I` is the integral of `t / (e^t - 1)` from 0.

use super::{copula, Copula, Rule, EITHER_SIGN};
use crate::expr::Expr;
use crate::special::{exp_ratio, log_ratio, one_minus_exp};
use std::f64::consts::PI;

pub const DEFINITION: Rule = copula::<Frank>("frank", "Frank's copula", EITHER_SIGN);

/// Of `τ` in the odd powers of `θ`. Below `SERIES_END` their error is under 1e-13.
const SERIES: [f64; 6] = [
    1.0 / 9.0,
    -1.0 / 900.0,
    1.0 / 52920.0,
    -1.0 / 2721600.0,
    1.0 / 131725440.0,
    -691.0 / 4249941696000.0,
];
const SERIES_END: f64 = 0.7;

struct Frank;

/// `τ` and its first two derivatives, for `θ >= 0`.
fn tau_of(theta: f64) -> [f64; 3] {
    if theta < SERIES_END {
        let term = |order: i32, power: i32| {
            let factor: i32 = (0..order).map(|k| power - k).product();
            f64::from(factor) * theta.powi((power - order).max(0))
        };
        let sum = |order| (1..).step_by(2).zip(SERIES).map(|(n, c)| c * term(order, n)).sum();
        return [0, 1, 2].map(sum);
    }
    let rest = (1..=60).map(f64::from).map(|k| (-k * theta).exp() * (theta + 1.0 / k) / k);
    let (area, height) = (PI * PI / 6.0 - rest.sum::<f64>(), theta / theta.exp_m1());
    let rise = height * (1.0 - theta - height) / theta;
    [
        1.0 - 4.0 / theta + 4.0 * area / theta.powi(2),
        4.0 * (1.0 + height - 2.0 * area / theta) / theta.powi(2),
        4.0 * (rise - (2.0 + 4.0 * height - 6.0 * area / theta) / theta) / theta.powi(2),
    ]
}

fn theta(tau: Expr) -> Expr {
    // `τ` is concave in `θ >= 0`, so Newton's method rises to the root from below.
    fn kernel(tau: f64, _: f64) -> [f64; 6] {
        let step = |theta: f64, _| theta + (tau.abs() - tau_of(theta)[0]) / tau_of(theta)[1];
        let size = (0..12).fold(9.0 * tau.abs(), step);
        let [_, slope, bend] = tau_of(size);
        [size.copysign(tau), 1.0 / slope, 0.0, -tau.signum() * bend / slope.powi(3), 0.0, 0.0]
    }
    Expr::call(kernel, tau, Expr::ZERO)
}

/// The log of one term, and its sum with another. That sum over `exp_ratio(-θ)` is `exp(-θ C)`, and
/// the share of the first term is `∂_1 C`. The terms have one sign, so no digits cancel.
fn terms(x: Expr, y: Expr, theta: Expr) -> (Expr, Expr) {
    let (u, v, rest) = ((-x).exp(), (-y).exp(), one_minus_exp(y));
    let log_first = exp_ratio(-theta * v).ln() - theta * u - y;
    (log_first, log_first.exp() + (-theta * v).exp() * rest * exp_ratio(-theta * rest))
}

impl Copula for Frank {
    fn log_joint(x: Expr, y: Expr, tau: Expr) -> Expr {
        let theta = theta(tau);
        let ratio = |cumhaz: Expr| exp_ratio(-theta * (-cumhaz).exp());
        let log_weak = (ratio(x) * ratio(y) / exp_ratio(-theta)).ln() - x - y;
        let (size, whole) = (theta * log_weak.exp(), terms(x, y, theta).1 / exp_ratio(-theta));
        size.below(0.5, log_weak + log_ratio(-size).ln(), (-whole.ln() / theta).ln())
    }

    fn log_conditional(x: Expr, y: Expr, tau: Expr) -> Expr {
        let (log_first, sum) = terms(x, y, theta(tau));
        log_first - sum.ln()
    }
}

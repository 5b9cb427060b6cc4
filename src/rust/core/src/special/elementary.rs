//! Numerically stable forms of elementary functions.
//!
//! Each would lose digits, or divide 0 by 0, if written directly. So it uses `exp_m1`, `ln_1p` or a
//! power series, according to the size of its argument.
//!
//! Sources:
//! - Mächler (2012). Accurately computing `log(1 - exp(-|a|))`. Vignette of the R package Rmpfr.
//! - For Stirling's series: Abramowitz and Stegun (1972). *Handbook of Mathematical Functions*.
//!   Dover.

use crate::expr::{Expr, Kernel};
use statrs::function::{factorial::ln_factorial, gamma::ln_gamma};
use std::f64::consts::TAU;

/// Stands for an infinite cumulative hazard: `exp(-HUGE)` is 0, yet `0 * HUGE^2` is not NaN.
pub const HUGE: f64 = 1e100;

/// The logarithm of about [`HUGE`].
pub const LOG_HUGE: f64 = 230.0;

/// `exp(x)`, held below [`HUGE`].
pub fn capped_exp(x: Expr) -> Expr {
    x.through(|x| x.at_most(LOG_HUGE).exp())
}

/// Horner's rule, with the constant term first.
pub fn polynomial(x: Expr, coefficients: impl DoubleEndedIterator<Item = f64>) -> Expr {
    coefficients.rev().fold(Expr::ZERO, |sum, coefficient| sum * x + coefficient)
}

/// `ln(1 + exp(-|x|))`. Its kink at 0 cancels against a choice made by `x.below(0.0, ..)`.
pub fn softplus_excess(x: Expr) -> Expr {
    x.through(|x| x.below(0.0, x, -x).exp().ln_1p())
}

/// `ln(1 + exp(x))`.
pub fn softplus(x: Expr) -> Expr {
    x.through(|x| x.below(0.0, 0.0, x) + softplus_excess(x))
}

/// `ln(exp(a) + exp(b))`. Either may be `-inf`, which has no derivative.
pub fn log_add(a: Expr, b: Expr) -> Expr {
    a.below(f64::MIN, b, b.below(f64::MIN, a, a.below(b, b, a) + softplus_excess(a - b)))
}

/// The logarithm of the logistic function.
pub fn log_logistic(x: Expr) -> Expr {
    -softplus(-x)
}

/// `1 - exp(-x)`.
pub fn one_minus_exp(x: Expr) -> Expr {
    -(-x).exp_m1()
}

/// `ln(1 - exp(-x))` for `x > 0`.
pub fn log_one_minus_exp(x: Expr) -> Expr {
    x.through(|x| x.below(1.0, one_minus_exp(x).ln(), (-(-x).exp()).ln_1p()))
}

/// `(exp(x) - 1 - x) / x^2`.
pub fn exp_remainder(x: Expr) -> Expr {
    x.through(|x| {
        let factorial = |n: i32| (1..=n).map(f64::from).product::<f64>();
        let series = polynomial(x, (2..14).map(|n| 1.0 / factorial(n)));
        x.abs().below(0.25, series, (capped_exp(x) - 1.0 - x) / x.square())
    })
}

/// `(exp(x) - 1) / x`.
pub fn exp_ratio(x: Expr) -> Expr {
    x.through(|x| x.below(-1.0, x.exp_m1() / x, 1.0 + x * exp_remainder(x)))
}

/// `ln(1 + x) / x`.
pub fn log_ratio(x: Expr) -> Expr {
    x.through(|x| {
        let series = polynomial(-x, (1..11).map(|n| 1.0 / f64::from(n)));
        x.abs().below(0.02, series, x.ln_1p() / x)
    })
}

/// The error of Stirling's formula, `ln Γ(a) - (a - 1/2) ln a + a - ln(2π) / 2`, at `a = 1 / b`.
pub fn stirling_error(b: Expr) -> Expr {
    fn series(b: Expr) -> Expr {
        let inverses = [12.0, -360.0, 1260.0, -1680.0, 1188.0, -360360.0 / 691.0, 156.0];
        b * polynomial(b.square(), inverses.into_iter().map(|inverse| 1.0 / inverse))
    }
    b.through(|b| {
        // Γ(a) = Γ(a + 10) / (a (a + 1) ... (a + 9)) reaches the range of the series.
        let a = 1.0 / b;
        let rising = (1..10).fold(a, |product, i| product * (a + f64::from(i)));
        let far = a + 10.0;
        let shifted =
            series(1.0 / far) + (far - 0.5) * far.ln() - (a - 0.5) * a.ln() - 10.0 - rising.ln();
        b.below(0.1, series(b), shifted)
    })
}

/// `ln m!`, as data: it has no derivative.
pub fn log_factorial(m: Expr) -> Expr {
    fn kernel(m: f64, _: f64) -> [f64; 6] {
        let value = if m.fract() == 0.0 { ln_factorial(m as u64) } else { ln_gamma(m + 1.0) };
        [value, 0.0, 0.0, 0.0, 0.0, 0.0]
    }
    Expr::call(kernel, m, Expr::ZERO)
}

/// `ln Γ(a)`, for `a > 0`.
pub fn log_gamma_function(a: Expr) -> Expr {
    a.through(|a| stirling_error(1.0 / a) + (a - 0.5) * a.ln() - a + 0.5 * TAU.ln())
}

/// A kernel's parts for a function of its first argument alone.
fn of_first([value, slope, curvature]: [f64; 3]) -> [f64; 6] {
    [value, slope, 0.0, curvature, 0.0, 0.0]
}

pub fn sine(x: Expr) -> Expr {
    let kernels: [Kernel; 3] = [
        |x, _| of_first([x.sin(), x.cos(), -x.sin()]),
        |x, _| of_first([-x.sin(), -x.cos(), x.sin()]),
        |_, _| [0.0; 6],
    ];
    Expr::call_smooth(kernels, x, Expr::ZERO)
}

pub fn arctangent(x: Expr) -> Expr {
    fn derivatives(x: f64) -> [f64; 5] {
        let r = 1.0 / (1.0 + x * x);
        let third = r * r * (6.0 - 8.0 * r);
        [x.atan(), r, -2.0 * x * r * r, third, 24.0 * x * r.powi(3) * (2.0 * r - 1.0)]
    }
    let kernels: [Kernel; 3] = [
        |x, _| of_first([0, 1, 2].map(|k| derivatives(x)[k])),
        |x, _| of_first([2, 3, 4].map(|k| derivatives(x)[k])),
        |_, _| [0.0; 6],
    ];
    Expr::call_smooth(kernels, x, Expr::ZERO)
}

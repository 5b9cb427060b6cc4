//! Prentice's log-F distribution, with shapes `Q` and `P >= 0`.
//!
//! With `δ² = Q² + 2P`, `δW` is the logarithm of an F variable whose degrees of freedom are
//! `4 / (δ² + Qδ)` and `4 / (δ² - Qδ)`. Everything is written in the inverses of those, so it is
//! smooth down to the log-gamma distribution at `P = 0`. One tail is found as a ratio to the
//! density: by a continued fraction for the incomplete beta function or, near the normal
//! distribution, by a uniform expansion. Their lengths are fixed, and give an error of about 1e-12.
//!
//! Sources:
//! - Prentice (1975). Discrimination among some parametric models. *Biometrika*, 62, 607-614.
//! - DiDonato and Morris (1992). Algorithm 708: significant digit computation of the incomplete
//!   beta function ratios. *ACM Transactions on Mathematical Software*, 18, 360-373.

use super::normal::{mills_ratio, LN_SQRT_2PI};
use super::{
    capped_exp, exp_remainder, log_one_minus_exp, log_ratio, softplus, stirling_error, LOG_HUGE,
};
use crate::expr::Expr;

const FRACTION_TERMS: i32 = 16;
const NEAR_NORMAL_TERMS: usize = 18;
/// Added to `P / 2`, so that `δ` has derivatives at the normal distribution.
const LEAST_HALF_P: f64 = 1e-11;

pub struct LogF {
    q: Expr,
    half_p: Expr,
    delta: Expr,
    /// `(δ + Q) / 2` and `(δ - Q) / 2`, whose product is `P / 2`.
    rates: [Expr; 2],
}

impl LogF {
    /// `-ln P(W > w)`, the log hazard and the log density.
    pub fn at(w: Expr, q: Expr, p: Expr) -> [Expr; 3] {
        let of = |function: fn(&Self, Expr) -> Expr| {
            Expr::composed([w, q, p], |[w, q, p]| function(&Self::new(q, p), w))
        };
        let (log_density, log_ratio) = (of(Self::log_density), of(Self::log_tail_ratio));
        let (tail, side) = (-(log_density + log_ratio), Self::new(q, p).side(w));
        let cumhaz = side.below(0.0, -log_one_minus_exp(tail), tail);
        [cumhaz, side.below(0.0, log_density + cumhaz, -log_ratio), log_density]
    }

    fn new(q: Expr, p: Expr) -> Self {
        let half_p = 0.5 * p + LEAST_HALF_P;
        let delta = (q.square() + 4.0 * half_p).sqrt();
        let larger = 0.5 * (delta + q.abs());
        let smaller = half_p / larger;
        let rates = [q.below(0.0, smaller, larger), q.below(0.0, larger, smaller)];
        Self { q, half_p, delta, rates }
    }

    /// `(ln f(0) - ln f(w)) / w²`.
    fn curvature(&self, w: Expr) -> Expr {
        let [up, down] = self.rates;
        let mean = (up * exp_remainder(up * w) + down * exp_remainder(-(down * w))) / self.delta;
        mean * log_ratio(self.half_p * w.square() * mean)
    }

    fn log_density(&self, w: Expr) -> Expr {
        let ([up, down], delta) = (self.rates, self.delta);
        // So far out an exponential would overflow, and the density is taken in logarithms.
        let far = |rate: Expr, other: Expr, w: Expr| {
            let rest = softplus((rate / other).ln() - delta * w);
            (rate * w + (other / delta).ln() + rest) / self.half_p
        };
        let inner = (down * -w).below(LOG_HUGE, w.square() * self.curvature(w), far(down, up, -w));
        let fall = (up * w).below(LOG_HUGE, inner, far(up, down, w));
        let errors = stirling_error(delta * up) + stirling_error(delta * down);
        -fall - (errors - stirling_error(self.half_p) + LN_SQRT_2PI)
    }

    fn is_near_normal(&self, w: Expr, then: Expr, otherwise: Expr) -> Expr {
        (self.delta * w.abs()).below(self.delta.below(0.25, 0.7, -1.0), then, otherwise)
    }

    /// Negative where [`LogF::log_tail_ratio`] is for the tail below `w`.
    fn side(&self, w: Expr) -> Expr {
        let [up, down] = self.rates.map(|rate| (4.0 * self.delta * rate).ln_1p());
        self.is_near_normal(w, w, self.delta * w - (up - down))
    }

    /// The tail below `w` is the tail above `-w` under `-Q`.
    fn log_tail_ratio(&self, w: Expr) -> Expr {
        let (side, [up, down]) = (self.side(w), self.rates);
        let turned = |kept: Expr, other: Expr| side.below(0.0, other, kept);
        let fraction = self.fraction(turned(w, -w), [turned(up, down), turned(down, up)]);
        self.is_near_normal(w, self.near_normal_ratio(w), 1.0 / (self.delta * fraction)).ln()
    }

    /// The denominator of the continued fraction for the tail above `w`.
    fn fraction(&self, w: Expr, rates: [Expr; 2]) -> Expr {
        let [b, a] = rates.map(|rate| self.delta * rate);
        let growth = capped_exp(self.delta * w);
        let u = 1.0 / (b + a * growth);
        let (excess, rise) = (u * (growth - 1.0) + 1.0, 2.0 - b * u);
        let grown = |n: f64| 1.0 + n * a;
        let step = |n: f64| n * (1.0 - n * b) / grown(2.0 * n - 1.0) * u;
        let diagonal =
            |n: f64| n + step(n) * a + grown(n) / grown(2.0 * n + 1.0) * (excess + n * rise);
        let last = diagonal(FRACTION_TERMS.into());
        (1..=FRACTION_TERMS).rev().map(f64::from).fold(last, |rest, n| {
            let share = grown(n - 1.0) / grown(2.0 * n - 1.0) * (a + b * grown(n - 1.0));
            let before = if n > 1.0 { diagonal(n - 1.0) } else { excess / grown(1.0) };
            before + share * u * step(n) / rest
        })
    }

    /// A change of variable makes the density normal in `z`, times `dw/dz`, which is a power series.
    /// Its terms integrate against the normal density by a recurrence.
    fn near_normal_ratio(&self, w: Expr) -> Expr {
        let z = w * (2.0 * self.curvature(w)).sqrt();
        let (mut earlier, mut latest) = (mills_ratio(z.abs()), w.below(0.0, -1.0, 1.0));
        let (mut sum, mut power) = (earlier, latest);
        for (n, by_power) in jacobian_series().into_iter().enumerate().skip(1) {
            if n > 1 {
                power = power * z;
                (earlier, latest) = (latest, power + (n - 1) as f64 * earlier);
            }
            let powers = |x: Expr, count: usize| (0..count).fold(Expr::ONE, |p, _| p * x);
            let term =
                |j: usize| by_power[j] * (powers(self.q, n - 2 * j) * powers(self.half_p, j));
            sum = sum + (0..=n / 2).map(term).sum::<Expr>() * latest;
        }
        sum
    }
}

type Polynomial = [f64; NEAR_NORMAL_TERMS];

/// The Taylor coefficients of `dw/dz`. Entry `[n][j]` multiplies `z^n Q^(n - 2j) (P / 2)^j`.
fn jacobian_series() -> Vec<Polynomial> {
    let convolution = |left: &[Polynomial], right: &[Polynomial]| -> Polynomial {
        let pairs = || left.iter().zip(right.iter().rev());
        let product = |j: usize, (a, b): (&Polynomial, &Polynomial)| {
            (0..=j).map(|i| a[i] * b[j - i]).sum::<f64>()
        };
        std::array::from_fn(|j| pairs().map(|pair| product(j, pair)).sum())
    };
    let one: Polynomial = std::array::from_fn(|j| f64::from(j == 0));
    // The slope `g` of `-ln f` solves `g dg/dz = z (1 + Qg - P g² / 2)`, which gives those of `g / z`.
    let (mut ratio, mut inverse) = (vec![one], vec![one]);
    for n in 1..NEAR_NORMAL_TERMS {
        let (square, known) =
            (convolution(&ratio[..n - 1], &ratio[..n - 1]), convolution(&ratio[1..], &ratio[1..]));
        ratio.push(std::array::from_fn(|j| {
            let lowered = j.checked_sub(1).map_or(0.0, |j| square[j]);
            (ratio[n - 1][j] - lowered) / (n + 2) as f64 - 0.5 * known[j]
        }));
        inverse.push(convolution(&ratio[1..], &inverse).map(|entry| -entry));
    }
    inverse
}

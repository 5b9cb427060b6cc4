//! Gauss-Legendre quadrature, with nodes by Newton's method on the three-term recurrence.
//!
//! Source: Abramowitz and Stegun (1972). *Handbook of Mathematical Functions*, 25.4.29. Dover.

use std::f64::consts::PI;

/// The Legendre polynomial of this degree, and its derivative.
fn polynomial(degree: usize, x: f64) -> (f64, f64) {
    let next = |(before, now): (f64, f64), k: usize| {
        let k = k as f64;
        (now, ((2.0 * k + 1.0) * x * now - k * before) / (k + 1.0))
    };
    let (before, now) = (1..degree).fold((1.0, x), next);
    (now, degree as f64 * (x * now - before) / (x * x - 1.0))
}

/// Increasing nodes on the interval from 0 to 1, each with its weight.
pub fn rule(count: usize) -> Vec<(f64, f64)> {
    let node = |k: usize| {
        let guess = (PI * (k as f64 + 0.75) / (count as f64 + 0.5)).cos();
        let x = (0..6).fold(guess, |x, _| x - polynomial(count, x).0 / polynomial(count, x).1);
        (0.5 * (1.0 - x), 1.0 / ((1.0 - x * x) * polynomial(count, x).1.powi(2)))
    };
    (0..count).map(node).collect()
}

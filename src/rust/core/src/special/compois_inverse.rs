//! The inverse of the COM-Poisson normalising constant: the `λ = ln a` at which `ln Z` has a value.
//!
//! It uses Halley's method within a bracket. The derivatives follow by implicit differentiation.

use super::compois_series::{expansion, log_sum, Series, SMALLEST_U};
use crate::expr::{Kernel, Lanes, LANES};
use std::cell::Cell;

pub const SOLVE: [Kernel; 3] = [
    solve,
    |target, u| expansion(Series::Sum, solve(target, u)[0], u).inverse().second(0),
    |target, u| expansion(Series::Sum, solve(target, u)[0], u).inverse().second(1),
];

/// The `λ` at which `ln Z = target`, and its derivatives in `(target, u)`.
fn solve(target: f64, u: f64) -> [f64; 6] {
    // A cache: subjects with the same covariates have the same arguments, and a solution takes
    // several sums.
    type Answer = Cell<([f64; 2], [f64; 6])>;
    thread_local! {
        static RECENT: [Answer; 64] = const { [const { Cell::new(([f64::NAN; 2], [0.0; 6])) }; 64] };
    }
    let place = (target.to_bits().wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 58) as usize;
    RECENT.with(|recent| {
        if recent[place].get().0 != [target, u] {
            recent[place].set(([target, u], invert(target, u, f64::NAN)));
        }
        recent[place].get().1
    })
}

/// The same for a block. In increasing order, each solution predicts the next, which saves most sums.
pub fn solve_block(targets: &[f64], u: f64, parts: &mut [Lanes]) {
    if has_few_values(targets) {
        for (lane, &target) in targets.iter().take(LANES).enumerate() {
            parts.iter_mut().zip(solve(target, u)).for_each(|(part, value)| part.0[lane] = value);
        }
        return;
    }
    let mut order: [usize; LANES] = std::array::from_fn(|lane| lane);
    let order = &mut order[..targets.len().min(LANES)];
    order.sort_unstable_by(|&a, &b| targets[a].total_cmp(&targets[b]));
    let (mut before, mut found) = (f64::NAN, [f64::NAN; 6]);
    for &lane in order.iter() {
        if targets[lane] != before {
            let change = targets[lane] - before;
            let [lambda, slope, _, curvature, ..] = found;
            // A rational form, since `λ` levels off where a parabola would turn back.
            let guess = lambda + slope * change / (1.0 - 0.5 * change * curvature / slope);
            (before, found) = (targets[lane], invert(targets[lane], u, guess));
        }
        parts.iter_mut().zip(found).for_each(|(part, value)| part.0[lane] = value);
    }
}

/// Whether the targets are those of a few groups, which the cache holds from one block to the next.
fn has_few_values(targets: &[f64]) -> bool {
    const FEW: usize = 8;
    let (mut seen, mut count) = ([f64::NAN; FEW], 0);
    for target in targets {
        if !seen.contains(target) {
            if count == FEW {
                return false;
            }
            seen[count] = *target;
            count += 1;
        }
    }
    true
}

/// A `guess` that can't be right is ignored.
fn invert(target: f64, u: f64, guess: f64) -> [f64; 6] {
    let phi = -u.max(SMALLEST_U).log2();
    // Z lies below the geometric series, and above its first two terms and any single term.
    let mut low =
        if target < 1.0 { (-(-target).exp_m1()).ln() } else { (-(-target).exp()).ln_1p() };
    let mut high = target + low;
    if target > phi && phi > 0.0 {
        let j = (target / phi).floor();
        high = high.min((target + phi * (j * (j.ln() - 1.0) + j.ln() + 1.0)) / j);
    }
    let usual = (low + (high - low) * (1.0 - u)).min(high);
    let mut lambda = if guess > low && guess < high && u < 1.0 { guess } else { usual };
    for _ in 0..200 {
        let [value, by_l, by_u, by_ll, by_lu, by_uu] = log_sum(lambda, u);
        let miss = target - value;
        if miss.abs() <= 1e-13 * target || high - low <= 4e-16 * lambda.abs() {
            let (along_target, along_u) = (1.0 / by_l, -by_u / by_l);
            let mixed = by_ll * along_u + by_lu;
            return [
                lambda + miss / by_l,
                along_target,
                along_u,
                -by_ll * along_target.powi(3),
                -mixed * along_target.powi(2),
                -((mixed + by_lu) * along_u + by_uu) * along_target,
            ];
        }
        // A sum that is out of range counts as too large.
        *(if miss > 0.0 { &mut low } else { &mut high }) = lambda;
        // Halley's step on ln ln Z, which is linear in λ for the Poisson.
        let newton = (target / value).ln() * value / by_l;
        let correction = 1.0 + 0.5 * newton * (by_ll / by_l - by_l / value);
        let next = lambda + newton / correction.clamp(0.5, 1e3);
        lambda = if next > low && next < high { next } else { 0.5 * (low + high) };
        if !lambda.is_finite() {
            break;
        }
    }
    [f64::NAN; 6]
}

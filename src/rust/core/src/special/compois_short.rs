//! The COM-Poisson normalising constant `Z = Σ a^j / (j!)^φ` by direct summation, when few terms
//! matter.
//!
//! `Z` is then a polynomial in `a`, whose coefficients are the same for a whole block of rows. Its
//! derivatives come from the moments of `j` and `log2 j!`.
//!
//! Source for the distribution: Shmueli, Minka, Kadane, Borle and Boatwright (2005). A useful
//! distribution for fitting discrete data: revival of the Conway-Maxwell-Poisson distribution.
//! *Applied Statistics*, 54, 127-142.

use super::compois_series::{parts_of, Nodes, Series, NEGLIGIBLE, SMALLEST_U, WIDTH};
use crate::expr::{vector_exp, vector_ln_1p, Lanes, LANES};
use std::sync::LazyLock;

const GROUPS: usize = 32;
/// So many rows are summed side by side.
const ROWS: usize = 8;
/// Up to this `λ` no power overflows, and moments about 0 keep their precision.
const LARGEST: f64 = 4.0;
/// Below this `a` only the first power counts, and the others would be slow subnormal numbers.
const TINY: f64 = 1e-30;

static WHOLE: LazyLock<[[Nodes; GROUPS]; 2]> = LazyLock::new(|| {
    [Series::Sum, Series::Slope].map(|series| {
        std::array::from_fn(|group| Nodes::new(series, |k| ((1 + group * WIDTH + k) as f64, 1.0)))
    })
});

pub fn log_sums(lambda: &[f64], u: f64, parts: &mut [Lanes]) {
    log_series(&WHOLE[Series::Sum as usize], lambda, u.max(SMALLEST_U), parts);
}

pub fn log_slopes(lambda: &[f64], u: f64, parts: &mut [Lanes]) {
    log_series(&WHOLE[Series::Slope as usize], lambda, u.max(SMALLEST_U), parts);
}

#[inline(always)]
fn add_term(
    sums: &mut [[f64; ROWS]; 6],
    weights: &[f64; 6],
    power: &mut [f64; ROWS],
    ratio: &[f64; ROWS],
) {
    for (sum, weight) in sums.iter_mut().zip(weights) {
        for k in 0..ROWS {
            sum[k] += weight * power[k];
        }
    }
    for k in 0..ROWS {
        power[k] *= ratio[k];
    }
}

vectorised! {
fn log_series(groups: &[Nodes; GROUPS], lambda: &[f64], u: f64, parts: &mut [Lanes]) {
    let (log_u, mut weights, mut made) = (u.ln(), [[[0.0; 6]; WIDTH]; GROUPS], 0);
    let (mut base, mut sums) = (Lanes::ZERO, [Lanes::ZERO; 6]);
    for (base, lambda) in base.0.iter_mut().zip(lambda) {
        *base = vector_exp(lambda.clamp(-700.0, LARGEST));
    }
    let used = lambda.len().min(LANES);
    for first in (0..used).step_by(ROWS) {
        let (mut power, mut ratio, mut moments, mut left) = ([0.0; ROWS], [0.0; ROWS], [[0.0; ROWS]; 6], [0.0; ROWS]);
        for k in 0..ROWS {
            power[k] = base.0[first + k];
            ratio[k] = if power[k] < TINY { 0.0 } else { power[k] };
        }
        for (group, nodes) in groups.iter().enumerate() {
            if group == made {
                for (k, made) in weights[group].iter_mut().enumerate() {
                    let (weight, j, c) = (nodes.weight[k] * vector_exp(nodes.c[k] * log_u), nodes.j[k], nodes.c[k]);
                    *made = [weight, weight * j, weight * c, weight * j * j, weight * j * c, weight * c * (c - 1.0)];
                }
                made += 1;
            }
            for weight in &weights[group] {
                add_term(&mut moments, weight, &mut power, &ratio);
            }
            // The terms are log-concave, so once one is negligible the rest are too.
            for k in 0..ROWS {
                left[k] = weights[group][WIDTH - 1][3] * power[k] - NEGLIGIBLE * moments[3][k] * ratio[k];
            }
            if left.iter().all(|&remainder| remainder <= 0.0) {
                break;
            }
        }
        for k in 0..ROWS {
            let is_summed = left[k] <= 0.0 && lambda[first + k] <= LARGEST;
            moments[0][k] = if is_summed { moments[0][k] } else { f64::NAN };
        }
        for (sum, moment) in sums.iter_mut().zip(&moments) {
            sum.0[first..first + ROWS].copy_from_slice(moment);
        }
    }
    let [value, by_l, by_u, by_ll, by_lu, by_uu] = parts else { return };
    for k in 0..used {
        let share = 1.0 / (1.0 + sums[0].0[k]);
        let mean = |of: usize| sums[of].0[k] * share;
        let means = [mean(1), mean(2), mean(3), mean(4), mean(5)];
        [value.0[k], by_l.0[k], by_u.0[k], by_ll.0[k], by_lu.0[k], by_uu.0[k]] =
            parts_of(vector_ln_1p(sums[0].0[k]), means, (0.0, 0.0), u);
    }
}
}

//! The COM-Poisson series where it is short: a polynomial in `a`, whose coefficients a block shares.

use super::compois_series::{parts_of, Nodes, Series, NEGLIGIBLE, SMALLEST_U, WIDTH};
use crate::expr::{vector_exp, vector_ln_1p, Lanes, LANES};
use std::sync::LazyLock;

const GROUPS: usize = 16;
/// Up to this `λ` no power overflows, and moments about 0 keep their digits.
const LARGEST: f64 = 4.0;
/// Below this `a` only the first power counts, and the others would be slow subnormal numbers.
const TINY: f64 = 1e-30;

static WHOLE: LazyLock<[[Nodes; GROUPS]; 2]> = LazyLock::new(|| {
    [Series::Sum, Series::Slope].map(|series| {
        std::array::from_fn(|group| Nodes::new(series, |k| ((1 + group * WIDTH + k) as f64, 1.0)))
    })
});

pub fn log_sums(lambda: &Lanes, u: f64, parts: &mut [Lanes]) {
    log_series(&WHOLE[Series::Sum as usize], lambda, u.max(SMALLEST_U), parts);
}

pub fn log_slopes(lambda: &Lanes, u: f64, parts: &mut [Lanes]) {
    log_series(&WHOLE[Series::Slope as usize], lambda, u.max(SMALLEST_U), parts);
}

vectorised! {
fn log_series(groups: &[Nodes; GROUPS], lambda: &Lanes, u: f64, parts: &mut [Lanes]) {
    let (log_u, mut weights, mut made) = (u.ln(), [[0.0; WIDTH]; GROUPS], 0);
    let (mut base, mut sums) = (Lanes::ZERO, [Lanes::ZERO; 6]);
    (0..LANES).for_each(|lane| base.0[lane] = vector_exp(lambda.0[lane].clamp(-700.0, LARGEST)));
    for first in (0..LANES).step_by(8) {
        let mut power: [f64; 8] = std::array::from_fn(|k| base.0[first + k]);
        let ratio = power.map(|own| if own < TINY { 0.0 } else { own });
        let (mut own, mut is_spent) = ([[0.0; 8]; 6], [false; 8]);
        for (group, nodes) in groups.iter().enumerate() {
            if group == made {
                weights[group] = std::array::from_fn(|k| nodes.weight[k] * vector_exp(nodes.c[k] * log_u));
                made += 1;
            }
            for ((weight, j), c) in weights[group].into_iter().zip(nodes.j).zip(nodes.c) {
                for k in 0..8 {
                    let term = weight * power[k];
                    let (by_j, by_c) = (term * j, term * c);
                    own[0][k] += term;
                    own[1][k] += by_j;
                    own[2][k] += by_c;
                    own[3][k] += by_j * j;
                    own[4][k] += by_j * c;
                    own[5][k] += by_c * (c - 1.0);
                    power[k] *= ratio[k];
                }
            }
            // Terms are log-concave, so once one is out of sight the rest are.
            let bound = weights[group][WIDTH - 1] * nodes.j[WIDTH - 1].powi(2);
            is_spent = std::array::from_fn(|k| bound * power[k] <= NEGLIGIBLE * own[3][k] * ratio[k]);
            if is_spent == [true; 8] {
                break;
            }
        }
        for k in (0..8).filter(|&k| !(is_spent[k] && lambda.0[first + k] <= LARGEST)) {
            own[0][k] = f64::NAN;
        }
        sums.iter_mut().zip(own).for_each(|(sum, own)| sum.0[first..][..8].copy_from_slice(&own));
    }
    let [value, by_l, by_u, by_ll, by_lu, by_uu] = parts else { return };
    for k in 0..LANES {
        let share = 1.0 / (1.0 + sums[0].0[k]);
        let mean = |of: usize| sums[of].0[k] * share;
        let means = [mean(1), mean(2), mean(3), mean(4), mean(5)];
        [value.0[k], by_l.0[k], by_u.0[k], by_ll.0[k], by_lu.0[k], by_uu.0[k]] =
            parts_of(vector_ln_1p(sums[0].0[k]), means, (0.0, 0.0), u);
    }
}
}

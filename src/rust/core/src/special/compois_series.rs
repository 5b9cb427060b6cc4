//! The COM-Poisson normalising constant `Z(a, φ) = Σ a^j / (j!)^φ`, and its derivative in `a`.
//!
//! Arguments are `λ = ln a` and `u = 2^-φ`, so a term is `exp(jλ) u^c` with `c = log2 j!`.
//!
//! Near `φ = 0` the series can have billions of terms that matter, so it is never summed term by
//! term. Where terms vary slowly their sum equals their integral to rounding error, and the
//! trapezoidal rule finds that integral on a graded mesh, whose spacing grows geometrically. Terms
//! are log-concave, so all those after a negligible one are negligible too. Outside the stated
//! limits the result is NaN, never a truncated sum.
//!
//! Sources:
//! - For the distribution: Shmueli, Minka, Kadane, Borle and Boatwright (2005). A useful
//!   distribution for fitting discrete data: revival of the Conway-Maxwell-Poisson distribution.
//!   *Applied Statistics*, 54, 127-142.
//! - Trefethen and Weideman (2014). The exponentially convergent trapezoidal rule. *SIAM Review*,
//!   56, 385-458.

use super::taylor::Taylor;
use crate::expr::{vector_exp, Kernel};
use statrs::function::gamma::ln_gamma;
use std::f64::consts::LN_2;
use std::sync::LazyLock;

/// Beyond this `ln Z`, a ratio of two sums keeps fewer than eight digits.
pub const MAX_LOG_SUM: f64 = 1e7;
/// Beyond this mode, whole numbers near it can't be told apart in `ln j!`.
pub const MAX_MODE: f64 = 1e12;
/// Stands for `u = 0`: the terms past `j = 1` vanish, but not their derivatives.
pub(super) const SMALLEST_U: f64 = 1e-40;
/// `ln Z` is about `φ` times the mode. Above this the peak is too narrow for the graded mesh.
const NARROW_PEAK: f64 = 40.0;
pub(super) const NEGLIGIBLE: f64 = 1e-18;
pub(super) const WIDTH: usize = 8;

/// `Sum` is `Z(a)`; `Slope` is `Z'(a)`, whose terms are `(j + 1) a^j / ((j + 1)!)^φ`.
#[derive(Clone, Copy)]
pub(super) enum Series {
    Sum,
    Slope,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Nodes {
    pub(super) j: [f64; WIDTH],
    pub(super) c: [f64; WIDTH],
    pub(super) weight: [f64; WIDTH],
}

impl Nodes {
    /// `position(lane)` gives a node and the spacing there.
    #[inline(always)]
    pub(super) fn new(series: Series, position: impl Fn(usize) -> (f64, f64)) -> Self {
        let mut nodes = Self::default();
        for lane in 0..WIDTH {
            let (j, spacing) = position(lane);
            let (order, factor) = match series {
                Series::Sum => (j, 1.0),
                Series::Slope => (j + 1.0, j + 1.0),
            };
            nodes.j[lane] = j.max(0.0);
            let known = WHOLE_POWERS.get(order as usize).filter(|_| order.fract() == 0.0);
            nodes.c[lane] = known.copied().unwrap_or_else(|| power_of_u(order));
            // The term j = 0 is 1. It is added last, so that ln Z keeps its precision near 0.
            nodes.weight[lane] = if j > 0.0 { spacing * factor } else { 0.0 };
        }
        nodes
    }
}

/// `log2 j!`. The first three must be exact: derivatives divide `c (c - 1)` by `u²`.
fn power_of_u(j: f64) -> f64 {
    if j <= 2.0 {
        (j - 1.0).max(0.0)
    } else {
        ln_gamma(j + 1.0) / LN_2
    }
}

static WHOLE_POWERS: LazyLock<Vec<f64>> =
    LazyLock::new(|| (0..8192).map(|j| power_of_u(f64::from(j))).collect());

/// Node `k` of a rule for a sum over counts, and the spacing there: the whole numbers at first, and
/// then ever wider steps.
pub fn graded_node(k: usize) -> (f64, f64) {
    let onset = ((18.0 - k as f64) / 4.0).exp();
    let extra = (k as f64 / 8.0 - onset).exp();
    (if k == 0 { 0.0 } else { k as f64 + extra }, 1.0 + extra * (1.0 / 8.0 + onset / 4.0))
}

/// They reach 1e31.
static GRADED_NODES: LazyLock<[Vec<Nodes>; 2]> = LazyLock::new(|| {
    [Series::Sum, Series::Slope].map(|series| {
        (0..72)
            .map(|group| Nodes::new(series, |lane| graded_node(1 + group * WIDTH + lane)))
            .collect()
    })
});

/// Sums of the terms times `1, j, c, j², jc, c(c - 1)`, with `j` and `c` measured from `centre`.
struct Moments<'m> {
    lambda: f64,
    log_u: f64,
    centre: (f64, f64),
    sums: [[f64; WIDTH]; 6],
    /// Where to list each term with its `j` and `c`, if higher derivatives are wanted.
    terms: Option<&'m mut Vec<[f64; 3]>>,
}

impl Moments<'_> {
    /// Adds a group of nodes, and returns its first and last terms.
    #[inline(always)]
    fn add(&mut self, nodes: &Nodes) -> (f64, f64) {
        let mut terms = [0.0; WIDTH];
        for (lane, term) in terms.iter_mut().enumerate() {
            let (j, c) = (nodes.j[lane] - self.centre.0, nodes.c[lane] - self.centre.1);
            *term = nodes.weight[lane] * vector_exp(j * self.lambda + c * self.log_u);
            let (by_j, by_c) = (*term * j, *term * c);
            self.sums[0][lane] += *term;
            self.sums[1][lane] += by_j;
            self.sums[2][lane] += by_c;
            self.sums[3][lane] += by_j * j;
            self.sums[4][lane] += by_j * c;
            self.sums[5][lane] += by_c * (c - 1.0);
        }
        if let Some(listed) = &mut self.terms {
            listed.extend((0..WIDTH).map(|lane| [terms[lane], nodes.j[lane], nodes.c[lane]]));
        }
        (terms[0], terms[WIDTH - 1])
    }

    /// Whether the terms have become negligible, even when weighted by `j²`.
    #[inline(always)]
    fn is_negligible(&self, (first, last): (f64, f64), distance: f64) -> bool {
        let scale = self.sums[3][0] + self.sums[3][WIDTH / 2] + self.sums[3][WIDTH - 1];
        last <= first && last * distance * distance <= NEGLIGIBLE * scale
    }

    fn finish(self, u: f64) -> [f64; 6] {
        let (centre_j, centre_c) = self.centre;
        let log_peak = centre_j * self.lambda + centre_c * self.log_u;
        let first_term = if centre_j > 0.0 { (-log_peak).exp() } else { 1.0 };
        let at_zero = [
            0.0,
            -centre_j,
            -centre_c,
            centre_j * centre_j,
            centre_j * centre_c,
            centre_c * (centre_c + 1.0),
        ];
        self.terms.into_iter().for_each(|listed| listed.push([first_term, 0.0, 0.0]));
        let rest: f64 = self.sums[0].iter().sum();
        let total = first_term + rest;
        let [j, c, jj, jc, cc] = [1, 2, 3, 4, 5]
            .map(|k| (self.sums[k].iter().sum::<f64>() + first_term * at_zero[k]) / total);
        let value = if centre_j > 0.0 { log_peak + total.ln() } else { rest.ln_1p() };
        if value > MAX_LOG_SUM {
            return [f64::NAN; 6];
        }
        parts_of(value, [j, c, jj, jc, cc], self.centre, u)
    }
}

/// The log of a series and its derivatives, from the means of what [`Moments`] sums.
#[inline(always)]
pub(super) fn parts_of(
    value: f64,
    [j, c, jj, jc, cc]: [f64; 5],
    centre: (f64, f64),
    u: f64,
) -> [f64; 6] {
    let by_u = 1.0 / u;
    let by_uu = (cc - c * c - centre.1) * by_u * by_u;
    [value, centre.0 + j, (centre.1 + c) * by_u, jj - j * j, (jc - j * c) * by_u, by_uu]
}

vectorised! {
fn sum_graded(moments: &mut Moments, groups: &[Nodes]) -> bool {
    for nodes in groups {
        let ends = moments.add(nodes);
        if moments.is_negligible(ends, nodes.j[WIDTH - 1]) {
            return true;
        }
    }
    false
}
}

vectorised! {
/// Sums outward from the mode on both sides, in whole steps well below one standard deviation.
fn sum_around_mode(moments: &mut Moments, series: Series, mode: f64, phi: f64) -> bool {
    let stride = ((mode / phi).sqrt() / 2.0).floor().max(1.0);
    moments.centre = (mode, Nodes::new(series, |_| (mode, 1.0)).c[0]);
    'sides: for (offset, step) in [(0.0, stride), (-stride, -stride)] {
        for group in 0..100 {
            let node = |lane: usize| mode + offset + step * (group * WIDTH + lane) as f64;
            let ends = moments.add(&Nodes::new(series, |lane| (node(lane), stride)));
            if moments.is_negligible(ends, node(WIDTH - 1) - mode) {
                continue 'sides;
            }
        }
        return false;
    }
    true
}
}

fn log_series(series: Series, lambda: f64, u: f64, terms: Option<&mut Vec<[f64; 3]>>) -> [f64; 6] {
    let u = u.max(SMALLEST_U);
    let lambda = if lambda < -700.0 { -700.0 } else { lambda };
    let log_u = u.ln();
    let phi = -log_u / LN_2;
    let mode = if lambda < 0.0 { 0.0 } else { (lambda / phi.abs()).exp() };
    // The slope's terms peak one earlier. Moments about a term far below the peak lose every digit.
    let mode = match series {
        Series::Sum => mode,
        Series::Slope => mode - 1.0,
    };
    let mut moments = Moments { lambda, log_u, centre: (0.0, 0.0), sums: [[0.0; WIDTH]; 6], terms };
    let summed = if mode < 1.0 || mode * phi <= NARROW_PEAK {
        sum_graded(&mut moments, &GRADED_NODES[series as usize])
    } else {
        mode <= MAX_MODE && sum_around_mode(&mut moments, series, mode.floor(), phi)
    };
    if summed {
        moments.finish(u)
    } else {
        [f64::NAN; 6]
    }
}

/// The change in the log of a series about `(λ, u)`. Terms are measured from the largest, to avoid
/// cancellation.
pub(super) fn expansion(series: Series, lambda: f64, u: f64) -> Taylor {
    let mut terms = Vec::new();
    if log_series(series, lambda, u, Some(&mut terms))[0].is_nan() {
        return Taylor::UNKNOWN;
    }
    let u = u.max(SMALLEST_U);
    let [_, j0, c0] =
        terms.iter().fold(
            [0.0; 3],
            |most, &candidate| if candidate[0] > most[0] { candidate } else { most },
        );
    let add =
        |sum: Taylor, &[term, j, c]: &[f64; 3]| sum.plus(term, &Taylor::growth(j - j0, c - c0, u));
    let rest = terms.iter().fold(Taylor::default(), add).log_change();
    rest.plus(1.0, &Taylor::growth(0.0, c0, u).log_change()).plus(j0, &Taylor::monomial(1, 0))
}

pub const LOG_SUM: [Kernel; 3] = [
    log_sum,
    |lambda, u| expansion(Series::Sum, lambda, u).second(0),
    |lambda, u| expansion(Series::Sum, lambda, u).second(1),
];
pub const LOG_SLOPE: [Kernel; 3] = [
    log_slope,
    |lambda, u| expansion(Series::Slope, lambda, u).second(0),
    |lambda, u| expansion(Series::Slope, lambda, u).second(1),
];

/// `ln Z` and its derivatives in `(λ, u)`.
pub fn log_sum(lambda: f64, u: f64) -> [f64; 6] {
    log_series(Series::Sum, lambda, u, None)
}

/// `ln Z'(a)` and its derivatives in `(λ, u)`.
fn log_slope(lambda: f64, u: f64) -> [f64; 6] {
    log_series(Series::Slope, lambda, u, None)
}

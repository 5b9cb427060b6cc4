//! No hazard after a time `c`: `H(t) = H_inner(min(t, c))`.

use super::hazard::{Factors, Hazard, Rows, Times, Values};
use crate::expr::LANES;
use crate::predict::gradient::Gradient;
use std::array::from_fn;

/// The hazard at `c` itself is the inner one, even if rounding puts that time a little after `c`.
const ROUNDING: f64 = 1e-12;

pub struct CurePoint<'a> {
    inner: Box<dyn Hazard + 'a>,
    end_of: Box<dyn Fn(usize) -> f64 + 'a>,
    ends: Times,
    is_cured: [bool; LANES],
}

impl<'a> CurePoint<'a> {
    /// `end_of` gives each row's `c`.
    pub fn new(inner: Box<dyn Hazard + 'a>, end_of: impl Fn(usize) -> f64 + 'a) -> Self {
        Self { inner, end_of: Box::new(end_of), ends: [0.0; LANES], is_cured: [false; LANES] }
    }
}

impl Hazard for CurePoint<'_> {
    fn select(&mut self, rows: &Rows) {
        self.ends = rows.map(&self.end_of);
        self.inner.select(rows);
    }

    fn run(&mut self, times: &Times) -> Values {
        self.is_cured = from_fn(|lane| times[lane] > self.ends[lane] * (1.0 + ROUNDING));
        let inner = self.inner.run(&from_fn(|lane| times[lane].min(self.ends[lane])));
        Values { rate: from_fn(|k| if self.is_cured[k] { 0.0 } else { inner.rate[k] }), ..inner }
    }

    fn add_gradient(&self, lane: usize, factors: Factors, gradient: &mut Gradient) {
        let factors =
            if self.is_cured[lane] { Factors::of_cumhaz(factors.cumhaz) } else { factors };
        self.inner.add_gradient(lane, factors, gradient);
    }
}

//! A hazard ratio `r` for the whole population: `h = r h_inner`.

use super::hazard::{capped, Factors, Hazard, Rows, Times, Values};
use crate::predict::gradient::Gradient;

pub struct Ratio<'a> {
    pub inner: Box<dyn Hazard + 'a>,
    pub ratio: f64,
}

impl Hazard for Ratio<'_> {
    fn select(&mut self, rows: &Rows) {
        self.inner.select(rows);
    }

    fn run(&mut self, times: &Times) -> Values {
        let Values { cumhaz, rate } = self.inner.run(times);
        Values {
            cumhaz: cumhaz.map(|cumhaz| capped(self.ratio * cumhaz, cumhaz)),
            rate: rate.map(|rate| self.ratio * rate),
        }
    }

    fn add_gradient(&self, lane: usize, factors: Factors, gradient: &mut Gradient) {
        let cumhaz = self.ratio * factors.cumhaz;
        self.inner.add_gradient(lane, Factors { cumhaz, ..factors }, gradient);
    }
}

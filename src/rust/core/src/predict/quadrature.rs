//! Clenshaw-Curtis quadrature on a panel of log time.
//!
//! A rule integrates the polynomial through a curve's values at the Chebyshev points. A known
//! weight `w` goes into the rule through its moments `∫ w T_k`, so only the curve need be smooth.
//!
//! Source: Trefethen, *Approximation Theory and Approximation Practice*, chapter 19.

use super::chebyshev::{points, polynomials, position, weights, Nodes, DEGREE, NODES};
use std::array::from_fn;
use std::sync::LazyLock;

/// The weights on the unit interval.
static PLAIN: LazyLock<[Nodes; 2]> = LazyLock::new(|| {
    weights(&from_fn(|k| if k % 2 == 0 { 1.0 / (1.0 - (k * k) as f64) } else { 0.0 }))
});

#[derive(Clone, Copy, Default)]
pub struct Rule {
    pub times: Nodes,
    pub weights: Nodes,
    /// The weights of the rule with half the nodes.
    pub coarse: Nodes,
    /// Time times the known weight: about the area, if the curve is 1 there.
    pub heights: Nodes,
}

impl Rule {
    pub fn plain(panel: (f64, f64)) -> Self {
        let times = points(panel).map(f64::exp);
        let [weights, coarse] =
            PLAIN.map(|unit| from_fn(|j| (panel.1 - panel.0) * unit[j] * times[j]));
        Self { times, weights, coarse, heights: times }
    }
}

/// Adds up a weight that is made of exponential pieces.
pub struct Weight {
    panel: (f64, f64),
    times: Nodes,
    moments: Nodes,
    heights: Nodes,
}

impl Weight {
    pub fn new(panel: (f64, f64)) -> Self {
        let times = points(panel).map(f64::exp);
        Self { panel, times, moments: [0.0; NODES], heights: [0.0; NODES] }
    }

    /// From `start` to `end` the weight falls from `height` at this `rate`.
    pub fn add(&mut self, (start, end): (f64, f64), height: f64, rate: f64) {
        if end <= self.times[0] || start > self.times[DEGREE] {
            return;
        }
        let at = |time: f64| time * height * (rate * (start - time)).exp();
        let nodes = self.heights.iter_mut().zip(self.times);
        nodes
            .filter(|node| (start..end).contains(&node.1))
            .for_each(|(sum, time)| *sum += at(time));
        let (low, high) = self.panel;
        // Beyond these limits the piece adds less than rounding error.
        let last = end.min(start + 45.0 / rate).ln().min(high);
        let mut from = start.ln().max(low).max(last - 40.0);
        while from < last {
            let to = (from + 4.0).min((from.exp() + 4.0 / rate).ln()).max(from + 1e-9).min(last);
            let logs = points((from, to));
            let masses = from_fn(|j| (to - from) * PLAIN[0][j] * at(logs[j].exp()));
            let terms = polynomials(&logs.map(|x| position(self.panel, x)), &masses);
            for (moment, terms) in self.moments.iter_mut().zip(&terms) {
                *moment += terms.iter().sum::<f64>();
            }
            from = to;
        }
    }

    pub fn rule(&self) -> Rule {
        let [weights, coarse] = weights(&self.moments);
        Rule { times: self.times, weights, coarse, heights: self.heights }
    }
}

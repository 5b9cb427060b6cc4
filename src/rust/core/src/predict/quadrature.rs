//! Clenshaw-Curtis rules on a panel of log time.
//!
//! A rule integrates the polynomial through a curve's values at its nodes. Any known weight goes
//! into the rule, so only the curve need be smooth.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

const INTERVALS: usize = 20;
pub const NODES: usize = INTERVALS + 1;

type Nodes = [f64; NODES];

/// Chebyshev's polynomials at the nodes, which run from 1 to -1.
static WAVES: LazyLock<[Nodes; NODES]> =
    LazyLock::new(|| from_fn(|j| from_fn(|k| (PI * (j * k) as f64 / INTERVALS as f64).cos())));

/// The weights on the unit interval.
static PLAIN: LazyLock<[Nodes; 2]> = LazyLock::new(|| {
    let moments = from_fn(|k| if k % 2 == 0 { 1.0 / (1.0 - (k * k) as f64) } else { 0.0 });
    [1, 2].map(|stride| weights(&moments, stride))
});

/// The weights of every `stride`th node, from the integrals of Chebyshev's polynomials.
fn weights(moments: &Nodes, stride: usize) -> Nodes {
    let last = INTERVALS / stride;
    let share = |k: usize| if k % last == 0 { 0.5 } else { 1.0 };
    from_fn(|j| {
        let sum: f64 = (0..=last).map(|k| share(k) * WAVES[j][k] * moments[k]).sum();
        f64::from(u8::from(j % stride == 0)) * share(j / stride) * sum * 2.0 / last as f64
    })
}

fn log_times((low, high): (f64, f64)) -> Nodes {
    from_fn(|j| low + (high - low) * 0.5 * (1.0 - WAVES[j][1]))
}

#[derive(Clone, Copy)]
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
        let times = log_times(panel).map(f64::exp);
        let [weights, coarse] =
            PLAIN.map(|own| from_fn(|j| (panel.1 - panel.0) * own[j] * times[j]));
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
        let times = log_times(panel).map(f64::exp);
        Self { panel, times, moments: [0.0; NODES], heights: [0.0; NODES] }
    }

    /// From `start` to `end` the weight falls from `height` at this `rate`.
    pub fn add(&mut self, (start, end): (f64, f64), height: f64, rate: f64) {
        if end <= self.times[0] || start > self.times[INTERVALS] {
            return;
        }
        let at = |time: f64| time * height * (rate * (start - time)).exp();
        let own =
            self.heights.iter_mut().zip(self.times).filter(|own| (start..end).contains(&own.1));
        own.for_each(|(sum, time)| *sum += at(time));
        let (low, high) = self.panel;
        // Beyond these limits the piece adds less than rounding error.
        let last = end.min(start + 45.0 / rate).ln().min(high);
        let mut from = start.ln().max(low).max(last - 40.0);
        while from < last {
            let to = (from + 4.0).min((from.exp() + 4.0 / rate).ln()).max(from + 1e-9).min(last);
            let logs = log_times((from, to));
            let places = logs.map(|x| 1.0 - 2.0 * (x - low) / (high - low));
            let mut wave: Nodes = from_fn(|j| (to - from) * PLAIN[0][j] * at(logs[j].exp()));
            let mut before: Nodes = from_fn(|j| places[j] * wave[j]);
            for moment in &mut self.moments {
                *moment += wave.iter().sum::<f64>();
                (before, wave) = (wave, from_fn(|j| 2.0 * places[j] * wave[j] - before[j]));
            }
            from = to;
        }
    }

    pub fn rule(&self) -> Rule {
        let [weights, coarse] = [1, 2].map(|stride| weights(&self.moments, stride));
        Rule { times: self.times, weights, coarse, heights: self.heights }
    }
}

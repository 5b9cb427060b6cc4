//! Sums `Σ v_k ρ(t_k)` over a step baseline's jumps, for a hazard ratio `ρ` that changes with time.
//!
//! Each covariate pattern has its own `ρ`, so direct sums would take quadratic time. But `ρ` is
//! smooth in log time. So the jumps are divided into panels, in each of which `ρ` is interpolated
//! from a few nodes. With few patterns, the nodes are the jumps themselves and the sums are exact.
//!
//! Source for interpolation in Chebyshev points: Trefethen, *Approximation Theory and Approximation
//! Practice*, chapter 5.

use super::risk_index::RiskSetIndex;
use crate::design::Design;
use crate::expr::vector_exp;
use crate::model::Model;
use rustc_hash::FxHashMap;
use std::array::from_fn;
use std::f64::consts::PI;
use std::ops::Range;

const NODES: usize = 8;
/// The sums are exact if patterns times jumps are no more than this.
const MOST_EXACT: usize = 500_000;
/// A panel is at most so wide in log time, unless it has less than this share of the jumps.
const WIDEST: (f64, f64) = (2.0, 0.02);

type Nodes = [f64; NODES];

/// The endpoints of sums that have the same stratum and the same covariates.
struct Pattern {
    endpoints: Range<usize>,
    /// The panels from its stratum's first up to its last endpoint's.
    panels: Range<usize>,
    episode: usize,
}

pub struct Panels {
    jumps: Vec<Range<usize>>,
    /// For each jump: its panel, and the weights that interpolate there.
    panel_of: Vec<u32>,
    shares: Vec<Nodes>,
    /// For each function of time, its values at each panel's nodes.
    functions: Vec<Vec<Nodes>>,
    patterns: Vec<Pattern>,
    /// The last jump of each sum, pattern by pattern and in increasing order.
    endpoints: Vec<u32>,
}

/// Each pattern's `ρ` at the nodes of each of its panels.
pub struct Ratios(Vec<Nodes>);

#[inline(always)]
fn product(a: &Nodes, b: &Nodes) -> Nodes {
    from_fn(|n| a[n] * b[n])
}

#[inline(always)]
fn add_scaled(sum: &mut Nodes, terms: &Nodes, factor: f64) {
    *sum = from_fn(|n| sum[n] + factor * terms[n]);
}

#[inline(always)]
fn add_product(sum: &mut Nodes, a: &Nodes, b: &Nodes) {
    *sum = from_fn(|n| sum[n] + a[n] * b[n]);
}

#[inline(always)]
fn total(x: &Nodes) -> f64 {
    ((x[0] + x[4]) + (x[1] + x[5])) + ((x[2] + x[6]) + (x[3] + x[7]))
}

/// A panel's nodes, and each of its jumps' weights on them.
fn interpolation(log_times: &[f64]) -> (Nodes, Vec<Nodes>) {
    let last = log_times.len() - 1;
    if last < NODES {
        let shares = (0..=last).map(|k| from_fn(|n| f64::from(n == k)));
        return (from_fn(|n| log_times[n.min(last)]), shares.collect());
    }
    let (low, half) = (log_times[0], 0.5 * (log_times[last] - log_times[0]));
    let nodes: Nodes = from_fn(|n| low + half * (1.0 - (PI * (n as f64 + 0.5) / NODES as f64).cos()));
    let others = |n: usize, x: f64| (0..NODES).filter(|&j| j != n).map(|j| x - nodes[j]).product::<f64>();
    let scales: Nodes = from_fn(|n| others(n, nodes[n]).recip());
    (nodes, log_times.iter().map(|&x| from_fn(|n| scales[n] * others(n, x))).collect())
}

impl Panels {
    /// `wanted` has an episode and a last jump for each sum. It also returns each one's position
    /// among the endpoints.
    pub fn new(
        model: &Model,
        design: &Design,
        risk_index: &RiskSetIndex,
        wanted: &[(usize, u32)],
    ) -> (Self, Vec<u32>) {
        let columns = model.time_varying_columns(design);
        let (mut known, mut episodes, mut key) = (FxHashMap::default(), Vec::new(), Vec::new());
        let mut pattern_of = |episode: usize| {
            key.clear();
            key.push(design.marks.stratum_of(episode) as u64);
            key.extend(columns.iter().map(|column| column.2[episode].to_bits()));
            known.get(&key).copied().unwrap_or_else(|| {
                known.insert(key.clone(), episodes.len());
                episodes.push(episode);
                episodes.len() - 1
            })
        };
        let mut sorted: Vec<(usize, u32, usize)> =
            wanted.iter().enumerate().map(|(k, &(episode, jump))| (pattern_of(episode), jump, k)).collect();
        sorted.sort_unstable();
        let is_exact = episodes.len() * risk_index.steps.len() <= MOST_EXACT;
        let (mut panels, stratum_starts) = Self::of_jumps(model, risk_index, is_exact);
        let mut positions = vec![0; wanted.len()];
        for of_pattern in sorted.chunk_by(|a, b| a.0 == b.0) {
            let first = panels.endpoints.len();
            for same in of_pattern.chunk_by(|a, b| a.1 == b.1) {
                same.iter().for_each(|one| positions[one.2] = panels.endpoints.len() as u32);
                panels.endpoints.push(same[0].1);
            }
            let last = panels.panel_of[of_pattern[of_pattern.len() - 1].1 as usize] as usize;
            panels.patterns.push(Pattern {
                endpoints: first..panels.endpoints.len(),
                panels: stratum_starts[last]..last + 1,
                episode: episodes[of_pattern[0].0],
            });
        }
        (panels, positions)
    }

    /// With no patterns yet. It also returns, for each panel, the first of its stratum.
    fn of_jumps(model: &Model, risk_index: &RiskSetIndex, is_exact: bool) -> (Self, Vec<usize>) {
        let logs = risk_index.log_times();
        let inner = model.time_functions().flat_map(|one| &one.1.basis.knots[1..one.1.basis.knots.len() - 1]);
        let mut knots: Vec<f64> = inner.copied().collect();
        knots.sort_by(f64::total_cmp);
        let piece = |k: usize| knots.partition_point(|&knot| knot < logs[k]);
        let is_narrow = |first: usize, k: usize| {
            logs[k] - logs[first] < WIDEST.0 || ((k - first) as f64) < WIDEST.1 * logs.len() as f64
        };
        let (mut jumps, mut stratum_starts): (Vec<Range<usize>>, Vec<usize>) = Default::default();
        for (k, &starts_stratum) in risk_index.starts_stratum.iter().enumerate() {
            let has_room = |panel: &&mut Range<usize>| match is_exact {
                true => panel.len() < NODES,
                false => piece(k) == piece(panel.start) && is_narrow(panel.start, k),
            };
            if let Some(panel) = jumps.last_mut().filter(|_| !starts_stratum).filter(has_room) {
                panel.end += 1;
                continue;
            }
            let earlier = stratum_starts.last().copied().filter(|_| !starts_stratum);
            stratum_starts.push(earlier.unwrap_or(jumps.len()));
            jumps.push(k..k + 1);
        }
        let (mut nodes, mut shares, mut panel_of) = (Vec::new(), Vec::new(), Vec::new());
        for (panel, range) in jumps.iter().enumerate() {
            let found = interpolation(&logs[range.clone()]);
            nodes.extend(found.0);
            shares.extend(found.1);
            panel_of.resize(range.end, panel as u32);
        }
        let by_panel = |values: Vec<f64>| values.chunks(NODES).map(|x| from_fn(|n| x[n])).collect();
        let functions = model.time_functions().map(|(_, one)| by_panel(one.values(&nodes))).collect();
        let (patterns, endpoints) = Default::default();
        (Self { jumps, panel_of, shares, functions, patterns, endpoints }, stratum_starts)
    }

    pub fn endpoint_count(&self) -> usize {
        self.endpoints.len()
    }

    /// `predictor` gives an episode's factor on one function of time.
    pub fn ratios(&self, predictor: impl Fn(usize, usize) -> f64) -> Ratios {
        let mut logs = Vec::with_capacity(self.patterns.iter().map(|one| one.panels.len()).sum());
        for Pattern { panels, episode, .. } in &self.patterns {
            let first = logs.len();
            logs.resize(first + panels.len(), [0.0; NODES]);
            for (m, function) in self.functions.iter().enumerate() {
                let (factor, values) = (predictor(*episode, m), &function[panels.clone()]);
                logs[first..].iter_mut().zip(values).for_each(|(log, x)| add_scaled(log, x, factor));
            }
        }
        exponentiate(logs.as_flattened_mut());
        Ratios(logs)
    }

    /// The product of some of the functions, at one panel's nodes.
    fn factor(&self, functions: &[usize], panel: usize) -> Nodes {
        functions.iter().fold([1.0; NODES], |all, &m| product(&all, &self.functions[m][panel]))
    }

    /// For each endpoint, `Σ v_k ρ B` up to it, where `B` is the product of these `functions`.
    pub fn sums(&self, ratios: &Ratios, values: &[f64], functions: &[usize]) -> Vec<f64> {
        forward(self, ratios, values, functions)
    }

    /// The derivative by each `v_k` of those sums, when they are added up with these `weights`.
    pub fn slopes(&self, ratios: &Ratios, weights: &[f64], functions: &[usize]) -> Vec<f64> {
        backward(self, ratios, weights, functions)
    }
}

vectorised! {
fn exponentiate(logs: &mut [f64]) {
    logs.iter_mut().for_each(|log| *log = vector_exp(*log));
}
}

vectorised! {
fn forward(panels: &Panels, ratios: &Ratios, values: &[f64], functions: &[usize]) -> Vec<f64> {
    let (mut within, mut whole) = (Vec::with_capacity(values.len()), Vec::new());
    for (panel, jumps) in panels.jumps.iter().enumerate() {
        let (factor, mut sum) = (panels.factor(functions, panel), [0.0; NODES]);
        for k in jumps.clone() {
            add_scaled(&mut sum, &panels.shares[k], values[k]);
            within.push(product(&sum, &factor));
        }
        whole.push(product(&sum, &factor));
    }
    let (mut sums, mut rest) = (Vec::with_capacity(panels.endpoints.len()), &ratios.0[..]);
    for pattern in &panels.patterns {
        let (own, first) = (&rest[..pattern.panels.len()], pattern.panels.start);
        let (mut earlier, mut passed) = ([0.0; NODES], 0);
        for &jump in &panels.endpoints[pattern.endpoints.clone()] {
            let reached = panels.panel_of[jump as usize] as usize - first;
            for panel in passed..reached {
                add_product(&mut earlier, &own[panel], &whole[first + panel]);
            }
            let mut sum = earlier;
            add_product(&mut sum, &own[reached], &within[jump as usize]);
            sums.push(total(&sum));
            passed = reached;
        }
        rest = &rest[own.len()..];
    }
    sums
}
}

vectorised! {
fn backward(panels: &Panels, ratios: &Ratios, weights: &[f64], functions: &[usize]) -> Vec<f64> {
    let mut ending = vec![[0.0; NODES]; panels.shares.len()];
    let (mut whole, mut rest) = (vec![[0.0; NODES]; panels.jumps.len()], &ratios.0[..]);
    for pattern in &panels.patterns {
        let (own, first) = (&rest[..pattern.panels.len()], pattern.panels.start);
        let (mut later, mut passed) = (0.0, own.len() - 1);
        for endpoint in pattern.endpoints.clone().rev().filter(|&k| weights[k] != 0.0) {
            let jump = panels.endpoints[endpoint] as usize;
            let reached = panels.panel_of[jump] as usize - first;
            (reached..passed).for_each(|k| add_scaled(&mut whole[first + k], &own[k], later));
            add_scaled(&mut ending[jump], &own[reached], weights[endpoint]);
            (later, passed) = (later + weights[endpoint], reached);
        }
        if later != 0.0 {
            (0..passed).for_each(|k| add_scaled(&mut whole[first + k], &own[k], later));
        }
        rest = &rest[own.len()..];
    }
    let mut slopes = vec![0.0; ending.len()];
    for (panel, jumps) in panels.jumps.iter().enumerate() {
        let (factor, mut sum) = (panels.factor(functions, panel), whole[panel]);
        for k in jumps.clone().rev() {
            add_scaled(&mut sum, &ending[k], 1.0);
            slopes[k] = total(&product(&product(&sum, &factor), &panels.shares[k]));
        }
    }
    slopes
}
}

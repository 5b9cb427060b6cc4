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
use std::hint::black_box;
use std::ops::Range;

const NODES: usize = 8;
/// The sums are exact if patterns times jumps are no more than this.
const MOST_EXACT: usize = 500_000;
/// A panel is at most so wide in log time, unless it has less than this share of the jumps.
const WIDEST: (f64, f64) = (2.0, 0.02);

type Nodes = [f64; NODES];

struct Panel {
    jumps: Range<usize>,
    /// The patterns that reach it, and where their ratios start.
    patterns: Range<usize>,
    first_ratio: usize,
    /// How many of them, from the first, go no further.
    ending: usize,
    /// Each function of time at its nodes.
    functions: Vec<Nodes>,
}

pub struct Panels {
    all: Vec<Panel>,
    /// For each jump, the weights that interpolate there.
    shares: Vec<Nodes>,
    /// A span of each pattern. A pattern has one stratum and one value of each covariate.
    spans: Vec<usize>,
    /// The last jump and the pattern of each sum, in order of jumps.
    endpoints: Vec<(u32, u32)>,
}

/// Each pattern's `ρ` at the nodes of each panel that it reaches, panel by panel.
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
fn dot(a: &Nodes, b: &Nodes) -> f64 {
    let x = product(a, b);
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
    let nodes: Nodes =
        from_fn(|n| low + half * (1.0 - (PI * (n as f64 + 0.5) / NODES as f64).cos()));
    let others =
        |n: usize, x: f64| (0..NODES).filter(|&j| j != n).map(|j| x - nodes[j]).product::<f64>();
    let scales: Nodes = from_fn(|n| others(n, nodes[n]).recip());
    (nodes, log_times.iter().map(|&x| from_fn(|n| scales[n] * others(n, x))).collect())
}

/// The jumps of each panel.
fn divided(
    model: &Model,
    risk_index: &RiskSetIndex,
    logs: &[f64],
    is_exact: bool,
) -> Vec<Range<usize>> {
    let inner =
        model.time_functions().flat_map(|one| &one.1.basis.knots[1..one.1.basis.knots.len() - 1]);
    let knots: Vec<f64> = inner.copied().collect();
    let has_room = |panel: &Range<usize>, k: usize| match is_exact {
        true => panel.len() < NODES,
        false => {
            let first = logs[panel.start];
            !knots.iter().any(|&knot| first <= knot && knot < logs[k])
                && (logs[k] - first < WIDEST.0
                    || (panel.len() as f64) < WIDEST.1 * logs.len() as f64)
        }
    };
    let mut panels: Vec<Range<usize>> = Vec::new();
    for (k, &starts_stratum) in risk_index.starts_stratum.iter().enumerate() {
        match panels.last_mut().filter(|panel| !starts_stratum && has_room(panel, k)) {
            Some(panel) => panel.end += 1,
            None => panels.push(k..k + 1),
        }
    }
    panels
}

/// The pattern of each of the `wanted` sums; and for each pattern, in that order, its last jump and
/// a span.
fn patterns(
    model: &Model,
    design: &Design,
    wanted: &[(usize, u32, usize)],
) -> (Vec<u32>, Vec<(u32, usize)>) {
    let columns = model.time_varying_columns(design);
    let width = 1 + columns.len();
    let key = |&(episode, ..): &(usize, u32, usize)| {
        let values = columns.iter().map(move |column| column.2[episode].to_bits());
        std::iter::once(design.marks.stratum_of(episode) as u64).chain(values)
    };
    let keys: Vec<u64> = wanted.iter().flat_map(key).collect();
    let (mut known, mut found) = (FxHashMap::default(), Vec::<(u32, usize, usize)>::new());
    let mut labels = Vec::with_capacity(wanted.len());
    for (key, &(_, jump, span)) in keys.chunks(width).zip(wanted) {
        let position = *known.entry(key).or_insert(found.len());
        found.extend((position == found.len()).then_some((jump, span, position)));
        found[position].0 = found[position].0.max(jump);
        labels.push(position);
    }
    found.sort();
    let mut ranks = vec![0; found.len()];
    found.iter().zip(0..).for_each(|(pattern, rank)| ranks[pattern.2] = rank);
    (
        labels.into_iter().map(|label| ranks[label]).collect(),
        found.iter().map(|one| (one.0, one.1)).collect(),
    )
}

impl Panels {
    /// `wanted` has an episode, a last jump and a span for each sum. It also returns each one's
    /// position among the endpoints.
    pub fn new(
        model: &Model,
        design: &Design,
        risk_index: &RiskSetIndex,
        wanted: &[(usize, u32, usize)],
    ) -> (Self, Vec<u32>) {
        let ((labels, patterns), logs) = (patterns(model, design, wanted), risk_index.log_times());
        let mut order: Vec<(u32, u32, usize)> =
            (0..wanted.len()).map(|k| (wanted[k].1, labels[k], k)).collect();
        order.sort();
        let (mut endpoints, mut positions) = (Vec::new(), vec![0; wanted.len()]);
        for same in order.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            same.iter().for_each(|one| positions[one.2] = endpoints.len() as u32);
            endpoints.push((same[0].0, same[0].1));
        }
        let ranges = divided(model, risk_index, &logs, patterns.len() * logs.len() <= MOST_EXACT);
        let (nodes, shares): (Vec<Nodes>, Vec<_>) =
            ranges.iter().map(|jumps| interpolation(&logs[jumps.clone()])).unzip();
        let values: Vec<_> =
            model.time_functions().map(|one| one.1.values(nodes.as_flattened())).collect();
        let ending_before = |jump: usize| patterns.partition_point(|one| (one.0 as usize) < jump);
        let starts: Vec<usize> =
            (0..logs.len()).filter(|&k| risk_index.starts_stratum[k]).collect();
        let mut count = 0;
        let panel = |(position, jumps): (usize, Range<usize>)| {
            let next_stratum = starts.get(starts.partition_point(|&start| start <= jumps.start));
            let patterns =
                ending_before(jumps.start)..ending_before(*next_stratum.unwrap_or(&logs.len()));
            count += patterns.len();
            let functions =
                values.iter().map(|all| from_fn(|n| all[position * NODES + n])).collect();
            let ending = ending_before(jumps.end) - patterns.start;
            Panel { jumps, ending, first_ratio: count - patterns.len(), patterns, functions }
        };
        let all = ranges.into_iter().enumerate().map(panel).collect();
        let spans = patterns.iter().map(|one| one.1).collect();
        (Self { all, shares: shares.concat(), spans, endpoints }, positions)
    }

    pub fn endpoint_count(&self) -> usize {
        self.endpoints.len()
    }

    /// `predictor` gives a span's factor on one function of time.
    pub fn ratios(&self, predictor: impl Fn(usize, usize) -> f64) -> Ratios {
        let count = self.all.first().map_or(0, |panel| panel.functions.len());
        let of_function = |m: usize| self.spans.iter().map(|&span| predictor(span, m)).collect();
        Ratios(tabulated(self, &(0..count).map(of_function).collect::<Vec<_>>()))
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

/// Four running sums, since one would have to wait for each addition.
#[inline(always)]
fn weighted_total(terms: &[Nodes], weights: &[f64]) -> Nodes {
    let (mut sums, whole) = ([[0.0; NODES]; 4], weights.len() / 4 * 4);
    let mut add = |k: usize, terms: &Nodes, weight: f64| {
        // An unused ratio may have overflowed.
        if weight != 0.0 {
            add_scaled(&mut sums[k], terms, weight);
        }
    };
    for (terms, weights) in terms.chunks_exact(4).zip(weights.chunks_exact(4)) {
        for k in 0..4 {
            add(k, &terms[k], weights[k]);
        }
    }
    for k in whole..weights.len() {
        add(0, &terms[k], weights[k]);
    }
    from_fn(|n| (sums[0][n] + sums[1][n]) + (sums[2][n] + sums[3][n]))
}

impl Panel {
    /// The patterns that go on after it.
    #[inline(always)]
    fn passing(&self) -> Range<usize> {
        self.patterns.start + self.ending..self.patterns.end
    }

    /// Its patterns' ratios, and the product of some of the functions at its nodes.
    #[inline(always)]
    fn tables<'r>(&self, ratios: &'r Ratios, functions: &[usize]) -> (&'r [Nodes], Nodes) {
        let factor =
            functions.iter().fold([1.0; NODES], |all, &m| product(&all, &self.functions[m]));
        (&ratios.0[self.first_ratio..][..self.patterns.len()], factor)
    }
}

vectorised! {
/// `predictors` has each pattern's factor on each function.
fn tabulated(panels: &Panels, predictors: &[Vec<f64>]) -> Vec<Nodes> {
    let mut ratios = Vec::with_capacity(panels.all.iter().map(|panel| panel.patterns.len()).sum());
    for panel in &panels.all {
        for pattern in panel.patterns.clone() {
            let mut logs = [0.0; NODES];
            for (function, factors) in panel.functions.iter().zip(predictors) {
                add_scaled(&mut logs, function, factors[pattern]);
            }
            ratios.push(logs);
        }
    }
    ratios.as_flattened_mut().iter_mut().for_each(|log| *log = vector_exp(*log));
    ratios
}
}

vectorised! {
fn forward(panels: &Panels, ratios: &Ratios, values: &[f64], functions: &[usize]) -> Vec<f64> {
    let (mut earlier, mut sums) = (vec![0.0; panels.spans.len()], vec![0.0; panels.endpoints.len()]);
    let mut done = 0;
    for panel in &panels.all {
        let ((own, factor), mut sum) = (panel.tables(ratios, functions), [0.0; NODES]);
        for k in panel.jumps.clone() {
            add_scaled(&mut sum, &panels.shares[k], values[k]);
            while done < sums.len() && panels.endpoints[done].0 as usize == k {
                let pattern = panels.endpoints[done].1 as usize;
                let within = dot(&own[pattern - panel.patterns.start], &product(&sum, &factor));
                sums[done] = earlier[pattern] + within;
                done += 1;
            }
        }
        let whole = product(&sum, &factor);
        for (total, ratios) in earlier[panel.passing()].iter_mut().zip(&own[panel.ending..]) {
            // The hint keeps the vectors along the nodes. Across patterns they need slow gathers.
            *total += dot(black_box(ratios), &whole);
        }
    }
    sums
}
}

vectorised! {
fn backward(panels: &Panels, ratios: &Ratios, weights: &[f64], functions: &[usize]) -> Vec<f64> {
    let (mut later, mut slopes) = (vec![0.0; panels.spans.len()], vec![0.0; panels.shares.len()]);
    let mut left = weights.len();
    for panel in panels.all.iter().rev() {
        let (own, factor) = panel.tables(ratios, functions);
        let mut sum = weighted_total(&own[panel.ending..], &later[panel.passing()]);
        for k in panel.jumps.clone().rev() {
            while left > 0 && panels.endpoints[left - 1].0 as usize == k {
                left -= 1;
                let pattern = panels.endpoints[left].1 as usize;
                add_scaled(&mut sum, &own[pattern - panel.patterns.start], weights[left]);
                later[pattern] += weights[left];
            }
            slopes[k] = dot(&product(&sum, &factor), &panels.shares[k]);
        }
    }
    slopes
}
}

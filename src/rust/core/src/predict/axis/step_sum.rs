//! The integral of a step function, `Σ w_k f(Λ_k)`, in time logarithmic in the number of steps.
//!
//! The weight `w_k` is the time from step `k` to the next, or a background's integral over that
//! time. A stratum's steps are halved again and again into blocks, as in a segment tree, so any
//! range of them is a few blocks and a few single steps. A block is summed by its interpolatory
//! rule (`block.rs`), or is halved if the interpolant is not accurate enough. Between a curve's
//! break points `f` is smooth in the clock, so few are halved.
//!
//! The rules serve all the rows only if they have the same weights. With a different background
//! for each row, every step is summed singly.

use super::strata::Strata;
use crate::expr::LANES;
use crate::predict::background::Weighting;
use crate::predict::block::Block;
use crate::predict::chebyshev::{self, dot, NODES};
use crate::predict::evaluator::{Evaluator, Moment};
use crate::predict::gradient::Gradient;
use crate::predict::interface::{Curve, Integral};
use std::array::from_fn;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// So few steps cost less singly than by a rule.
const MOST_SINGLE: usize = 32;
/// The error allowed in a block, in proportion to the area under the curve or above it.
const TOLERANCE: f64 = 1e-9;
/// An interpolant's error can't be told from rounding below this share of its values.
const ROUNDING: f64 = 1e-14;

type Cache = Vec<OnceLock<Option<Arc<Block>>>>;

pub struct StepSum<'a> {
    strata: Strata<'a>,
    /// For each weighting, the blocks that have been used. `None` if the rows' weights differ.
    caches: [OnceLock<Option<Cache>>; 2],
}

/// The parts of one integral that are still to be added.
#[derive(Default)]
struct Parts<'b> {
    blocks: Vec<&'b Arc<Block>>,
    /// Intervals of time on which the curve is constant.
    intervals: Vec<(f64, f64)>,
}

/// One row's integral, with the blocks that it may use.
struct Summation<'b> {
    integral: Integral<'b>,
    strata: &'b Strata<'b>,
    cache: Option<&'b Cache>,
    given: f64,
}

fn halves(steps: &Range<usize>) -> [Range<usize>; 2] {
    let middle = (steps.start + steps.end) / 2;
    [steps.start..middle, middle..steps.end]
}

/// A background's time counts from the time survived, so that must be the same too.
fn has_common_weights(curve: &dyn Curve) -> bool {
    let cohort = curve.cohort();
    let Some(first) = curve.background(0) else { return true };
    (1..cohort.design.rows).all(|row| {
        curve.background(row).is_some_and(|other| std::ptr::eq(other, first))
            && cohort.given(row) == cohort.given(0)
    })
}

impl<'a> StepSum<'a> {
    pub fn new(strata: Strata<'a>) -> Self {
        Self { strata, caches: Default::default() }
    }

    pub fn integrate(
        &self,
        integral: Integral,
        integrand: &mut Evaluator,
        sum: &mut Gradient,
    ) -> f64 {
        let cache =
            self.caches[usize::from(integral.weighting == Weighting::Density)].get_or_init(|| {
                let size = self.strata.baseline.times.len() / (MOST_SINGLE / 2) + 1;
                // With a scenario or a time-varying effect, a curve is not a function of that clock.
                let (is_common, cohort) = (has_common_weights(integral.curve), self.strata.cohort);
                (is_common && cohort.scenario.is_none() && !cohort.model.is_time_varying())
                    .then(|| vec![OnceLock::new(); size])
            });
        let (strata, given) = (&self.strata, self.strata.cohort.given(integral.row));
        let summation = Summation { integral, strata, cache: cache.as_ref(), given };
        let mut parts = summation.first_parts();
        let area = summation.add_blocks(&mut parts, integrand, sum);
        area + summation.add_intervals(&parts.intervals, integrand, sum)
    }
}

impl<'b> Summation<'b> {
    fn time_of(&self, step: usize) -> f64 {
        self.strata.baseline.times[step] - self.given
    }

    fn weigher(&self) -> impl Fn((f64, f64)) -> f64 + 'b {
        let Integral { curve, row, weighting, .. } = self.integral;
        let background = curve.background(row);
        move |(start, end)| background.map_or(end - start, |b| b.mass(weighting, start, end))
    }

    fn interval_of(&self, step: usize) -> (f64, f64) {
        (self.time_of(step), self.time_of(step + 1))
    }

    fn block(&self, steps: &Range<usize>) -> Option<&'b Arc<Block>> {
        // The middles of any two blocks are at least half of `MOST_SINGLE` apart.
        let entry = &self.cache?[halves(steps)[0].end / (MOST_SINGLE / 2)];
        let make = || {
            let weigh = self.weigher();
            let weight = |step: usize| weigh(self.interval_of(step));
            Block::new(steps.clone(), &self.strata.baseline.cumhaz, weight).map(Arc::new)
        };
        entry.get_or_init(make).as_ref()
    }

    /// Covers those of the `wanted` steps that are in one node of the tree.
    fn cover(&self, node: Range<usize>, wanted: &Range<usize>, parts: &mut Parts<'b>) {
        let common = node.start.max(wanted.start)..node.end.min(wanted.end);
        if common.len() <= MOST_SINGLE || self.cache.is_none() {
            parts.intervals.extend(common.map(|step| self.interval_of(step)));
        } else if let Some(block) = (common == node).then(|| self.block(&node)).flatten() {
            parts.blocks.push(block);
        } else {
            halves(&node).into_iter().for_each(|half| self.cover(half, wanted, parts));
        }
    }

    fn first_parts(&self) -> Parts<'b> {
        let (Integral { curve, row, end, .. }, given) = (self.integral, self.given);
        let mut cuts = curve.break_points(row);
        cuts.iter_mut().for_each(|time| *time = (*time - given).max(0.0).min(end));
        cuts.extend([0.0, end]);
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();
        let mut parts = Parts::default();
        for (&from, &to) in cuts.iter().zip(&cuts[1..]) {
            let steps = self.strata.at(row, given + 0.5 * (from + to));
            let [first, after] = [from, to].map(|time| steps.first + steps.count_by(given + time));
            if first >= after {
                parts.intervals.push((from, to));
                continue;
            }
            parts.intervals.push((from, self.time_of(first).min(to)));
            // The last step has no interval up to a next one.
            let root = steps.first..steps.first + steps.times.len() - 1;
            self.cover(root, &(first..after - 1), &mut parts);
            parts.intervals.extend(Some((self.time_of(after - 1), to)).filter(|last| last.0 < to));
        }
        parts
    }

    /// Blocks that are not accurate enough are split, and may add to the intervals.
    fn add_blocks(
        &self,
        parts: &mut Parts<'b>,
        integrand: &mut Evaluator,
        sum: &mut Gradient,
    ) -> f64 {
        // The greatest areas under and above the curve in any one block so far.
        let (mut area, mut under, mut above) = (0.0, 0.0_f64, 0.0_f64);
        while !parts.blocks.is_empty() {
            let batch = parts.blocks.split_off(parts.blocks.len().saturating_sub(LANES / NODES));
            let block_of = |lane: usize| batch[(lane / NODES).min(batch.len() - 1)];
            let clocks = from_fn(|lane| block_of(lane).clocks[lane % NODES]);
            let times = from_fn(|lane| self.strata.baseline.times[block_of(lane).steps.start]);
            integrand.run_at(Moment { clocks: &clocks, times: Some(&times) });
            for (position, &block) in batch.iter().enumerate().rev() {
                let lanes = position * NODES..(position + 1) * NODES;
                let values = &integrand.values()[lanes.clone()];
                let part = dot(&block.weights, values);
                (under, above) = (under.max(part), above.max(block.mass - part));
                let error = block.mass * chebyshev::error(values);
                if error > TOLERANCE * under.min(above) + ROUNDING * under {
                    let steps = &block.steps;
                    halves(steps).into_iter().for_each(|half| self.cover(half, steps, parts));
                    continue;
                }
                area += part;
                if integrand.has_gradient {
                    for (lane, &weight) in lanes.clone().zip(&block.weights) {
                        integrand.add_gradient(lane, weight, sum);
                    }
                    let slopes = &integrand.by_clock()[lanes];
                    let by_log_clock = from_fn(|node| block.clocks[node] * slopes[node]);
                    sum.add_block(block, &chebyshev::coefficients(&by_log_clock), 1.0);
                }
            }
        }
        area
    }

    fn add_intervals(
        &self,
        intervals: &[(f64, f64)],
        integrand: &mut Evaluator,
        sum: &mut Gradient,
    ) -> f64 {
        let (weigh, mut area) = (self.weigher(), 0.0);
        for batch in intervals.chunks(LANES) {
            integrand.run_at_times(batch.iter().map(|(start, end)| 0.5 * (start + end)));
            let weights: Vec<f64> = batch.iter().map(|&interval| weigh(interval)).collect();
            area += dot(&weights, integrand.values());
            integrand.add_gradients(&weights, sum);
        }
        area
    }
}

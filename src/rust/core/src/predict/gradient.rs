//! The derivatives of a prediction by all that was estimated.

use super::block::{add_by_column, Block};
use super::chebyshev::Nodes;
use crate::model::{Estimate, GroupEffect, Steps};
use nalgebra::Vector2;
use std::sync::Arc;

/// Takes each prediction in turn, with its gradient, on the scale of its interval.
pub type Visit<'v> = &'v mut dyn FnMut(f64, &mut Gradient);

/// A block of steps, and the Chebyshev series of the derivatives by them.
type Series = (Arc<Block>, Nodes);

/// Derivatives by the working coefficients, as a step baseline follows them, and by that baseline.
#[derive(Clone)]
pub struct Gradient {
    pub coefficients: Vec<f64>,
    /// Pairs of a step and a derivative, in increasing order of step.
    pub steps: Vec<(usize, f64)>,
    /// More derivatives by steps, in order, which neither field above includes yet. A gradient is
    /// expanded before it leaves `predict`.
    pub(super) blocks: Vec<Series>,
    /// By the errors in one group's random effects, in standard deviations.
    pub(super) effects: Vector2<f64>,
}

fn block_order((block, _): &Series) -> (usize, usize) {
    (block.steps.start, block.steps.end)
}

fn add_scaled(sums: &mut [f64], terms: &[f64], factor: f64) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

/// Sorts the entries, and adds up those with the same key in the order in which they came.
fn consolidate<T, K: Ord>(entries: &mut Vec<T>, key: impl Fn(&T) -> K, add: impl Fn(&mut T, &T)) {
    entries.sort_by_key(&key);
    entries.dedup_by(|next, kept| (key(next) == key(kept)).then(|| add(kept, next)).is_some());
}

impl Gradient {
    pub fn new(width: usize) -> Self {
        let (steps, blocks) = Default::default();
        Self { coefficients: vec![0.0; width], steps, blocks, effects: Vector2::zeros() }
    }

    #[inline]
    pub fn clear(&mut self) {
        self.coefficients.fill(0.0);
        self.steps.clear();
        self.blocks.clear();
        self.effects.fill(0.0);
    }

    fn add_at(&mut self, k: usize, slope: f64) {
        // Steps nearly always arrive as 0, 1, 2, ...
        let found = match self.steps.get(k) {
            Some(entry) if entry.0 == k => Ok(k),
            _ if self.steps.last().is_some_and(|last| last.0 < k) => Err(self.steps.len()),
            _ => self.steps.binary_search_by_key(&k, |entry| entry.0),
        };
        match found {
            Ok(at) => self.steps[at].1 += slope,
            Err(at) => self.steps.insert(at, (k, slope)),
        }
    }

    pub fn add_step(&mut self, baseline: &Steps, k: usize, slope: f64) {
        self.add_at(k, slope);
        add_scaled(&mut self.coefficients, baseline.slopes_of(k), slope);
    }

    pub(super) fn add_block(&mut self, block: &Arc<Block>, series: &Nodes, factor: f64) {
        match self.blocks.binary_search_by_key(&(block.steps.start, block.steps.end), block_order) {
            Ok(at) => add_scaled(&mut self.blocks[at].1, series, factor),
            Err(at) => self.blocks.insert(at, (block.clone(), series.map(|term| factor * term))),
        }
    }

    pub fn add_effect(&mut self, effect: &GroupEffect, slopes: Vector2<f64>) {
        self.effects += effect.root.tr_mul(&slopes);
        let follows = effect.slopes.column_iter();
        self.coefficients.iter_mut().zip(follows).for_each(|(sum, d)| *sum += slopes.dot(&d));
    }

    pub fn add(&mut self, other: &Gradient, factor: f64) {
        self.effects += other.effects * factor;
        add_scaled(&mut self.coefficients, &other.coefficients, factor);
        other.steps.iter().for_each(|&(k, slope)| self.add_at(k, factor * slope));
        other.blocks.iter().for_each(|(block, series)| self.add_block(block, series, factor));
    }

    /// As repeated [`Gradient::add`], whose insertions would take quadratic time for many terms.
    pub(super) fn sum(width: usize, terms: impl Iterator<Item = (Gradient, f64)>) -> Self {
        let mut sum = Self::new(width);
        for (mut term, factor) in terms {
            term.scale(factor);
            sum.steps.append(&mut term.steps);
            sum.blocks.append(&mut term.blocks);
            sum.add(&term, 1.0);
        }
        sum.consolidate();
        sum
    }

    fn consolidate(&mut self) {
        consolidate(&mut self.steps, |entry| entry.0, |sum, term| sum.1 += term.1);
        consolidate(&mut self.blocks, block_order, |sum, term| {
            add_scaled(&mut sum.1, &term.1, 1.0)
        });
    }

    pub fn scale(&mut self, factor: f64) {
        self.effects *= factor;
        let steps = self.steps.iter_mut().map(|entry| &mut entry.1);
        self.coefficients.iter_mut().chain(steps).for_each(|slope| *slope *= factor);
        self.blocks.iter_mut().for_each(|entry| entry.1 = entry.1.map(|term| factor * term));
    }

    /// Replaces each block by its steps.
    pub(super) fn expand(&mut self, estimate: &Estimate) {
        let Some(baseline) = estimate.steps.as_ref().filter(|_| !self.blocks.is_empty()) else {
            return;
        };
        for (block, series) in self.blocks.drain(..) {
            block.expand(&series).for_each(|(k, slope)| {
                self.steps.push((k, slope));
                add_scaled(&mut self.coefficients, baseline.slopes_of(k), slope);
            });
        }
        self.consolidate();
    }

    /// What `coefficients` would be if it were expanded.
    pub(super) fn expanded_coefficients(&self, baseline: &Steps) -> Vec<f64> {
        let mut sums = self.coefficients.clone();
        for (block, series) in &self.blocks {
            add_by_column(sums.as_mut_slice(), &block.projection(baseline).slopes, series);
        }
        sums
    }
}

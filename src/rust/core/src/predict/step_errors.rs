//! The delta method for a step baseline, given the coefficients.
//!
//! The errors in the steps are a first-order autoregression, `e_k = c_k e_(k-1) + σ_k z_k`, with
//! independent `z_k`. So `Σ g_k e_k` has variance `Σ σ_k² r_k²`, where
//! `r_k = g_k + c_(k+1) r_(k+1)`. This backward recursion passes a block of steps, or a gap with no
//! `g_k`, without visiting each step.

use super::block::{add_by_column, by_column};
use super::chebyshev::{dot, NODES};
use super::gradient::Gradient;
use crate::model::Steps;
use nalgebra::{DMatrix, DVector};
use std::ops::Range;
use std::sync::OnceLock;

pub struct StepErrors<'e> {
    pub baseline: &'e Steps,
    /// Of each `e_k`.
    variances: Vec<f64>,
    /// A segment tree: its second half is the `c_k`, and entry `i` is the product of `2i` and
    /// `2i + 1`.
    products: OnceLock<Vec<f64>>,
}

/// The recursion, when it has passed all the steps from `next` on.
struct Sweep {
    next: usize,
    /// The derivative by the error of the step before `next`.
    slope: f64,
    variance: f64,
}

impl<'e> StepErrors<'e> {
    pub fn new(baseline: &'e Steps) -> Self {
        let mut variance = 0.0;
        let advance = |(carry, noise): (&f64, &f64)| {
            variance = carry * carry * variance + noise;
            variance
        };
        let variances = baseline.carry.iter().zip(&baseline.noise_variance).map(advance).collect();
        Self { baseline, variances, products: OnceLock::new() }
    }

    fn carry_across(&self, steps: Range<usize>) -> f64 {
        let count = self.variances.len();
        let tree = self.products.get_or_init(|| {
            let mut tree = self.baseline.carry.repeat(2);
            (1..count).rev().for_each(|i| tree[i] = tree[2 * i] * tree[2 * i + 1]);
            tree
        });
        let (mut low, mut high, mut product) = (count + steps.start, count + steps.end, 1.0);
        while low < high {
            if low % 2 == 1 {
                product *= tree[low];
            }
            if high % 2 == 1 {
                product *= tree[high - 1];
            }
            (low, high) = (low.div_ceil(2), high / 2);
        }
        product
    }

    /// Passes the steps from `first` on, which have no derivatives. `None` if it is past them.
    fn pass_gap(&self, sweep: &mut Sweep, first: usize) -> Option<()> {
        if sweep.next.checked_sub(first)? > 0 && sweep.slope != 0.0 {
            let mut added = self.variances[sweep.next - 1];
            let mut carry = 0.0;
            if first > 0 {
                carry = self.carry_across(first..sweep.next);
                added = (added - carry * carry * self.variances[first - 1]).max(0.0);
            }
            sweep.variance += sweep.slope * sweep.slope * added;
            sweep.slope *= carry;
        }
        Some(())
    }

    fn pass_step(&self, sweep: &mut Sweep, (k, slope): (usize, f64)) -> Option<()> {
        self.pass_gap(sweep, k + 1)?;
        let slope = slope + sweep.slope;
        sweep.variance += slope * slope * self.baseline.noise_variance[k];
        (sweep.next, sweep.slope) = (k, slope * self.baseline.carry[k]);
        Some(())
    }

    /// `None` if a block overlaps another block or a single step.
    fn noise_variance(&self, gradient: &Gradient) -> Option<f64> {
        let mut sweep = Sweep { next: self.variances.len(), slope: 0.0, variance: 0.0 };
        let mut steps = gradient.steps.iter().copied().rev().peekable();
        for (block, series) in gradient.blocks.iter().rev() {
            while let Some(step) = steps.next_if(|step| step.0 >= block.steps.end) {
                self.pass_step(&mut sweep, step)?;
            }
            self.pass_gap(&mut sweep, block.steps.end)?;
            let (projection, mut terms) =
                (block.projection(self.baseline), [sweep.slope; NODES + 1]);
            terms[..NODES].copy_from_slice(series);
            let products = by_column(&projection.noise, &terms).zip(terms).map(|(a, b)| a * b);
            sweep.variance += products.sum::<f64>().abs();
            (sweep.next, sweep.slope) =
                (block.steps.start, dot(projection.carry.as_slice(), &terms));
        }
        steps.try_for_each(|step| self.pass_step(&mut sweep, step))?;
        self.pass_gap(&mut sweep, 0)?;
        Some(sweep.variance)
    }

    /// The derivative by each of the further independent errors that episodes add.
    fn by_mode(&self, gradient: &Gradient) -> DVector<f64> {
        let modes = &self.baseline.modes;
        let mut sums = DVector::zeros(modes.nrows());
        if !sums.is_empty() {
            gradient.steps.iter().for_each(|&(k, slope)| sums.axpy(slope, &modes.column(k), 1.0));
            for (block, series) in &gradient.blocks {
                add_by_column(sums.as_mut_slice(), &block.projection(self.baseline).modes, series);
            }
        }
        sums
    }

    /// `None` if the gradient must be expanded first.
    pub fn variance(&self, gradient: &Gradient) -> Option<f64> {
        Some(self.noise_variance(gradient)? + self.by_mode(gradient).norm_squared())
    }

    /// For an expanded gradient: the derivative by each `z_k`, and then by each mode.
    pub fn loadings(&self, gradient: &Gradient) -> DVector<f64> {
        let mut loadings = vec![0.0; self.variances.len()];
        gradient.steps.iter().for_each(|&(k, slope)| loadings[k] = slope);
        let mut later = 0.0;
        for (k, loading) in loadings.iter_mut().enumerate().rev() {
            later += *loading;
            *loading = later * self.baseline.noise_variance[k].sqrt();
            later *= self.baseline.carry[k];
        }
        loadings.extend(&self.by_mode(gradient));
        loadings.into()
    }

    /// Each cluster's influence on a quantity, whose derivatives by the `coefficients` include
    /// those of its blocks.
    pub fn by_cluster(
        &self,
        influence: &DMatrix<f64>,
        coefficients: &[f64],
        gradient: &Gradient,
    ) -> DVector<f64> {
        let of_cluster = |column: &[f64]| {
            let on_steps = &column[coefficients.len()..];
            let steps = gradient.steps.iter().map(|&(k, slope)| slope * on_steps[k]);
            dot(coefficients, column) + steps.sum::<f64>()
        };
        let mut sums: Vec<f64> =
            influence.as_slice().chunks(influence.nrows()).map(of_cluster).collect();
        for (block, series) in &gradient.blocks {
            add_by_column(sums.as_mut_slice(), &block.projection(self.baseline).influence, series);
        }
        sums.into()
    }
}

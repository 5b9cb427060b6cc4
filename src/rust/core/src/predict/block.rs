//! An interpolatory quadrature rule for a block of consecutive steps of a step baseline.
//!
//! A curve `f` that is smooth in the clock is replaced by its Chebyshev interpolant in `x`, which
//! is the log clock scaled to the block. With `w_k` the weight of step `k` in an integral,
//!
//! ```text
//! Σ_k w_k f(Λ_k) ≈ Σ_j W_j f(c_j),    w_k f'(Λ_k) ≈ Σ_i a_i T_i(x_k) w_k / Λ_k,
//! ```
//!
//! where the `a_i` interpolate the derivative of `f` by the log clock. The nodes `c_j`, the weights
//! `W_j` and the *basis* `T_i(x_k) w_k / Λ_k` are the same for every row. So a row's work and its
//! gradient take 21 numbers, however long the block is.
//!
//! With a time-varying effect, the same serves for `Σ h_k ρ(t_k)`. Then `x` is the scaled log time,
//! the `a_i` interpolate `ρ`, and the basis is `T_i(x_k) - T_i(x_(k+1))`.
//!
//! Source, for interpolatory rules: Trefethen, *Approximation Theory and Approximation Practice*,
//! chapter 19.

use super::chebyshev::{self, combination, dot, polynomials, Nodes, NODES};
use crate::model::Steps;
use nalgebra::{DMatrix, DVector};
use std::array::from_fn;
use std::ops::Range;
use std::sync::OnceLock;

pub struct Block {
    pub steps: Range<usize>,
    pub clocks: Nodes,
    pub weights: Nodes,
    /// The sum of the `w_k`.
    pub mass: f64,
    /// The `x_k` and the `w_k / Λ_k`, in chunks that the recurrence takes at once.
    chunks: Vec<(Nodes, Nodes)>,
    /// The `x_(k+1)`, if the basis has differences.
    next: Vec<Nodes>,
    projection: OnceLock<Projection>,
}

/// What a standard error needs of the steps, summed over the basis. The first three have a row for
/// each `a_i`, and a column for each coefficient, mode or cluster.
pub struct Projection {
    pub slopes: DMatrix<f64>,
    pub modes: DMatrix<f64>,
    pub influence: DMatrix<f64>,
    /// The variance from the block's noise, as a quadratic form in the `a_i` and in the derivative
    /// that later steps pass to its last step.
    pub noise: DMatrix<f64>,
    /// The derivative that it passes to the step before it, as a linear form in the same.
    pub carry: DVector<f64>,
}

/// A pair of values for each step, in chunks that are filled up with zeros.
fn chunked(steps: Range<usize>, pair: impl Fn(usize) -> (f64, f64)) -> Vec<(Nodes, Nodes)> {
    let chunk = |first: usize| {
        let pairs: [_; NODES] =
            from_fn(|j| if first + j < steps.end { pair(first + j) } else { (0.0, 0.0) });
        (pairs.map(|pair| pair.0), pairs.map(|pair| pair.1))
    };
    steps.clone().step_by(NODES).map(chunk).collect()
}

impl Block {
    /// `None` unless the clock is positive and finite, and rises across the block.
    pub fn new(steps: Range<usize>, cumhaz: &[f64], weight: impl Fn(usize) -> f64) -> Option<Self> {
        let clocks = &cumhaz[steps.clone()];
        let span = (clocks.first()?.ln(), clocks.last()?.ln());
        if !(span.1 - span.0).is_finite() || span.1 <= span.0 {
            return None;
        }
        let chunks =
            chunked(steps.clone(), |k| (chebyshev::position(span, cumhaz[k].ln()), weight(k)));
        let mut block =
            Self::with_rule(steps.clone(), chebyshev::points(span).map(f64::exp), chunks);
        let factors = block.chunks.iter_mut().flat_map(|chunk| &mut chunk.1);
        factors.zip(clocks).for_each(|(factor, clock)| *factor /= clock);
        Some(block)
    }

    /// For a time-varying effect. Its `clocks` are log times. There must be a step after it.
    pub fn of_jumps(steps: Range<usize>, log_times: &[f64], jumps: &[f64]) -> Self {
        let span = (log_times[steps.start], log_times[steps.end]);
        let position = |k: usize| chebyshev::position(span, log_times[k]);
        let chunks = chunked(steps.clone(), |k| (position(k), jumps[k]));
        let next = chunked(steps.clone(), |k| (position(k + 1), 1.0));
        let mut block = Self::with_rule(steps, chebyshev::points(span), chunks);
        block.chunks.iter_mut().zip(&next).for_each(|(chunk, next)| chunk.1 = next.1);
        Self { next: next.into_iter().map(|chunk| chunk.0).collect(), ..block }
    }

    /// `chunks` has the `x_k` and the `w_k`.
    fn with_rule(steps: Range<usize>, clocks: Nodes, chunks: Vec<(Nodes, Nodes)>) -> Self {
        let mut moments = [0.0; NODES];
        for (positions, weights) in &chunks {
            for (moment, terms) in moments.iter_mut().zip(&polynomials(positions, weights)) {
                *moment += terms.iter().sum::<f64>();
            }
        }
        let (weights, next, projection) =
            (chebyshev::weights(&moments)[0], Vec::new(), OnceLock::new());
        Self { steps, clocks, weights, mass: moments[0], chunks, next, projection }
    }

    /// The basis at each chunk of steps, with a row for each `a_i`.
    fn chunk_bases(&self) -> impl Iterator<Item = [Nodes; NODES]> + '_ {
        self.chunks.iter().enumerate().map(|(c, (positions, factors))| {
            let terms = polynomials(positions, factors);
            let later = self.next.get(c).map(|next| polynomials(next, factors));
            later.map_or(terms, |later| from_fn(|i| from_fn(|j| terms[i][j] - later[i][j])))
        })
    }

    /// The derivative by each of its steps, from the `a_i`.
    pub fn expand<'s>(&'s self, series: &'s Nodes) -> impl Iterator<Item = (usize, f64)> + 's {
        self.steps.clone().zip(self.chunk_bases().flat_map(|terms| combination(&terms, series)))
    }

    /// With a column for each step.
    fn basis(&self) -> DMatrix<f64> {
        let columns = self.chunk_bases().flat_map(|terms| {
            (0..NODES).flat_map(move |j| from_fn::<_, NODES, _>(|i| terms[i][j]))
        });
        DMatrix::from_iterator(NODES, self.steps.len(), columns.take(NODES * self.steps.len()))
    }

    /// `baseline` must be the one that the block was made from.
    pub fn projection(&self, baseline: &Steps) -> &Projection {
        self.projection.get_or_init(|| {
            let (basis, first, count) = (self.basis(), self.steps.start, self.steps.len());
            let project = |by_step: &DMatrix<f64>| match by_step.is_empty() {
                true => DMatrix::zeros(NODES, 0),
                false => &basis * by_step.columns(first, count).transpose(),
            };
            let influence = baseline.influence.as_ref().map(|influence| {
                &basis * influence.rows(influence.nrows() - baseline.times.len() + first, count)
            });
            let mut carry = DVector::from_fn(NODES + 1, |i, _| f64::from(i == NODES));
            let mut loadings = DMatrix::zeros(NODES + 1, count);
            for (j, k) in self.steps.clone().enumerate().rev() {
                carry.iter_mut().zip(basis.column(j)).for_each(|(sum, term)| *sum += term);
                loadings.column_mut(j).axpy(baseline.noise_variance[k].sqrt(), &carry, 0.0);
                carry *= baseline.carry[k];
            }
            Projection {
                slopes: project(&baseline.slopes),
                modes: project(&baseline.modes),
                influence: influence.unwrap_or_else(|| DMatrix::zeros(NODES, 0)),
                noise: &loadings * loadings.transpose(),
                carry,
            }
        })
    }
}

/// The product of `vector` with each column of one of a projection's matrices.
pub fn by_column<'m>(
    matrix: &'m DMatrix<f64>,
    vector: &'m [f64],
) -> impl Iterator<Item = f64> + 'm {
    matrix.as_slice().chunks(matrix.nrows()).map(|column| dot(column, vector))
}

pub fn add_by_column(sums: &mut [f64], matrix: &DMatrix<f64>, vector: &[f64]) {
    sums.iter_mut().zip(by_column(matrix, vector)).for_each(|(sum, term)| *sum += term);
}

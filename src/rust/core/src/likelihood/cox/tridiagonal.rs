//! The tridiagonal factorisation of a step baseline's Hessian, in time linear in the number of
//! steps.
//!
//! With jumps `h_k` and cumulative sums `Λ_k`, each row's term depends on one `Λ_k` and perhaps on
//! `h_k`. So the Hessian in `Λ` is tridiagonal, and a linear system takes one backward elimination
//! and one forward substitution. The Schur complements have the form `a e / (a + e)`, which avoids
//! the subtraction of large numbers.
//!
//! Time-dependent covariates couple all the steps. The system is then solved by conjugate
//! gradients, with the tridiagonal part as the preconditioner.
//!
//! Source: Golub and Van Loan (2013). *Matrix Computations*, 4th edition. Johns Hopkins University
//! Press.

use crate::spectrum::spectrum;
use nalgebra::{DMatrix, DVector};

const MOST_CG_ITERATIONS: usize = 500;
/// Conjugate gradients end when the squared residual has fallen to this share.
const CG_TOLERANCE: f64 = 1e-22;

/// The part of the Hessian that is not tridiagonal, as a map from a change in the jumps to a change
/// in the gradient.
pub type Coupling<'c> = Box<dyn Fn(&[f64]) -> Vec<Slope> + Sync + 'c>;

/// The first derivatives of one step's terms by its `Λ` and its `h`.
#[derive(Clone, Copy, Default)]
pub struct Slope {
    pub clock: f64,
    pub jump: f64,
}

impl Slope {
    pub fn dot(self, other: Self) -> f64 {
        self.clock * other.clock + self.jump * other.jump
    }
}

/// Minus their second derivatives.
#[derive(Clone, Copy, Default)]
pub struct Curvature {
    pub clock: f64,
    pub mixed: f64,
    pub jump: f64,
}

impl Curvature {
    /// The gradient of the quadratic model after the step moves by `change`.
    pub fn residual(self, gradient: Slope, change: Slope) -> Slope {
        Slope {
            clock: gradient.clock - self.clock * change.clock - self.mixed * change.jump,
            jump: gradient.jump - self.mixed * change.clock - self.jump * change.jump,
        }
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            clock: self.clock + other.clock,
            mixed: self.mixed + other.mixed,
            jump: self.jump + other.jump,
        }
    }

    /// The nearest curvature that is concave and at least `least` in the jump.
    pub fn concave(self, least: f64) -> Self {
        let (clock, jump) = (self.clock.max(0.0), self.jump.max(least));
        let reach = 0.99 * (clock * jump).sqrt();
        Self { clock, mixed: self.mixed.max(-reach).min(reach), jump }
    }
}

/// The factored Hessian. Given the coefficients, the error in `Λ_k` is `carry` times that in
/// `Λ_k-1`, plus independent noise.
pub struct Tridiagonal<'s> {
    pub coupling: Option<Coupling<'s>>,
    pub tolerance: f64,
    pub carry: Vec<f64>,
    pub noise_variance: Vec<f64>,
    /// `1 - carry` within a stratum, computed without cancellation.
    complement: Vec<f64>,
}

impl Tridiagonal<'_> {
    /// `None` if the function is not concave in the baseline. The first step of a stratum is
    /// independent of the earlier steps.
    pub fn new(starts_stratum: &[bool], curvature: impl Fn(usize) -> Curvature) -> Option<Self> {
        let zeros = || vec![0.0; starts_stratum.len()];
        let mut factorisation = Self {
            coupling: None,
            tolerance: CG_TOLERANCE,
            carry: zeros(),
            noise_variance: zeros(),
            complement: zeros(),
        };
        let mut schur = 0.0;
        for (k, &starts_stratum) in starts_stratum.iter().enumerate().rev() {
            let Curvature { clock, mixed, jump } = curvature(k);
            let rest = clock + schur;
            let inverse_pivot =
                1.0 / Some(rest + 2.0 * mixed + jump).filter(|&whole| whole > 0.0)?;
            let link = if starts_stratum { 0.0 } else { inverse_pivot };
            factorisation.carry[k] = (jump + mixed) * link;
            factorisation.complement[k] = (rest + mixed) * link;
            factorisation.noise_variance[k] = inverse_pivot;
            schur = (rest * jump - mixed * mixed) * link;
        }
        Some(factorisation)
    }

    /// The reduced gradient: that of each jump after the later jumps are eliminated. With a
    /// coupling, two more vectors follow it: the residual of conjugate gradients, and the reduced
    /// gradient of the whole system. That is NaN if the whole is not concave.
    pub fn eliminate(&self, slope: impl Fn(usize) -> Slope) -> Vec<f64> {
        let uncoupled = self.eliminate_uncoupled(slope);
        if self.coupling.is_none() {
            return uncoupled;
        }
        let roots = self.noise_sds();
        let mut residual = DVector::from_column_slice(&uncoupled).component_mul(&roots);
        let (mut solution, mut direction) = (DVector::zeros(uncoupled.len()), residual.clone());
        let (mut size, enough) =
            (residual.norm_squared(), self.tolerance * residual.norm_squared());
        for _ in (0..MOST_CG_ITERATIONS).take(if size > 0.0 { usize::MAX } else { 0 }) {
            let image = &direction - self.coupled(&direction, &roots);
            let length =
                Some(size / direction.dot(&image)).filter(|&ratio| ratio > 0.0).unwrap_or(f64::NAN);
            solution.axpy(length, &direction, 1.0);
            residual.axpy(-length, &image, 1.0);
            let before = std::mem::replace(&mut size, residual.norm_squared());
            if size.is_nan() || size <= enough {
                break;
            }
            direction.axpy(1.0, &residual, size / before);
        }
        // The system is near the identity, so the residual is near the solution's error.
        let [solution, residual] =
            [solution + &residual, residual].map(|x| x.component_div(&roots));
        [&uncoupled, residual.as_slice(), solution.as_slice()].concat()
    }

    fn noise_sds(&self) -> DVector<f64> {
        DVector::from_iterator(self.carry.len(), self.noise_variance.iter().copied().map(f64::sqrt))
    }

    /// The coupling, on the scale where the tridiagonal part is the identity.
    fn coupled(&self, direction: &DVector<f64>, roots: &DVector<f64>) -> DVector<f64> {
        let changes: Vec<f64> = self.changes(direction.component_div(roots).as_slice()).collect();
        let gradients = self
            .coupling
            .as_ref()
            .map_or(vec![Slope::default(); changes.len()], |coupling| coupling(&changes));
        DVector::from(self.eliminate_uncoupled(|k| gradients[k])).component_mul(roots)
    }

    /// The reduced gradients of at most `count` independent errors, which approximate the variance
    /// that the coupling adds to the jumps. They come from Lanczos's method.
    pub fn modes(&self, count: usize) -> Vec<Vec<f64>> {
        if self.coupling.is_none() {
            return Vec::new();
        }
        let roots = self.noise_sds();
        let (mut basis, mut images): (Vec<DVector<f64>>, Vec<DVector<f64>>) = Default::default();
        let mut next =
            DVector::from_fn(roots.len(), |k, _| 0.2 + (0.618_033_988_7 * (k * k) as f64).fract());
        while basis.len() < count.min(roots.len()) {
            basis.iter().chain(&basis).for_each(|known| next.axpy(-known.dot(&next), known, 1.0));
            // After the first few, this norm is about the share of the variance that is left out.
            let least = if 4 * basis.len() < count { 0.0 } else { self.tolerance.sqrt() };
            let Some(unit) = next.try_normalize(least.max(1e-9)) else { break };
            next = self.coupled(&unit, &roots);
            basis.push(unit);
            images.push(next.clone());
        }
        let small = DMatrix::from_fn(basis.len(), basis.len(), |i, j| basis[i].dot(&images[j]));
        let Some((values, vectors)) = spectrum(small) else { return Vec::new() };
        let axes = DMatrix::from_columns(&basis) * vectors;
        let mode = |(axis, &share): (nalgebra::DVectorView<f64>, &f64)| {
            (share > 1e-9)
                .then(|| (axis.component_div(&roots) * (share / (1.0 - share)).sqrt()).data.into())
        };
        axes.column_iter().zip(&values).filter_map(mode).collect()
    }

    fn eliminate_uncoupled(&self, slope: impl Fn(usize) -> Slope) -> Vec<f64> {
        let mut reduced = vec![0.0; self.carry.len()];
        let mut gradient = 0.0;
        for (k, entry) in reduced.iter_mut().enumerate().rev() {
            let Slope { clock, jump } = slope(k);
            gradient += clock;
            *entry = gradient + jump;
            gradient = self.carry[k] * gradient - self.complement[k] * jump;
        }
        reduced
    }

    /// The same, for a gradient by the `Λ_k` alone.
    pub fn eliminate_on_clocks(&self, gradients: &[f64]) -> Vec<f64> {
        self.eliminate(|k| Slope { clock: gradients[k], jump: 0.0 })
    }

    fn solved_part<'p>(&self, reduced: &'p [f64]) -> &'p [f64] {
        &reduced[reduced.len() - self.carry.len()..]
    }

    /// The forward substitution: the change in each jump, from a reduced gradient.
    pub fn changes<'s>(&'s self, reduced: &'s [f64]) -> impl Iterator<Item = f64> + 's {
        let mut moved = 0.0;
        self.solved_part(reduced).iter().enumerate().map(move |(k, entry)| {
            let direct = entry * self.noise_variance[k];
            let change = direct - self.complement[k] * moved;
            moved = direct + self.carry[k] * moved;
            change
        })
    }

    /// The same for several gradients, with a column for each.
    pub fn all_changes(&self, reduced: &[Vec<f64>]) -> DMatrix<f64> {
        let mut all = DMatrix::zeros(self.carry.len(), reduced.len());
        for (mut column, reduced) in all.column_iter_mut().zip(reduced) {
            column
                .iter_mut()
                .zip(self.changes(reduced))
                .for_each(|(entry, change)| *entry = change);
        }
        all
    }

    /// `a' H⁻¹ b`, from the reduced forms of `a` and `b`. The residual's term leaves an error of
    /// second order in the residuals.
    pub fn product(&self, a: &[f64], b: &[f64]) -> f64 {
        let product = |a: &[f64], b: &[f64]| weighted_product(a, b, &self.noise_variance);
        let plain = product(a, self.solved_part(b));
        match b.get(self.carry.len()..2 * self.carry.len()) {
            Some(residual) => plain + product(self.solved_part(a), residual) - product(a, residual),
            None => plain,
        }
    }
}

vectorised! {
/// Eight running sums, since one would have to wait for each addition.
pub fn weighted_product(a: &[f64], b: &[f64], weights: &[f64]) -> f64 {
    let (mut sums, whole) = ([0.0; 8], weights.len() / 8 * 8);
    for ((a, b), weights) in a.chunks_exact(8).zip(b.chunks_exact(8)).zip(weights.chunks_exact(8)) {
        (0..8).for_each(|k| sums[k] += a[k] * b[k] * weights[k]);
    }
    sums.iter().sum::<f64>() + (whole..weights.len()).map(|k| a[k] * b[k] * weights[k]).sum::<f64>()
}
}

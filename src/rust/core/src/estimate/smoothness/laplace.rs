//! Laplace's log marginal likelihood near one penalised maximum, as a function of `ρ = ln λ`.
//!
//! It is `ℓ(β) - β'Sβ / 2 + ln |S|₊ / 2 - ln |H + S| / 2` at the best `β`, where `H` is the
//! information and `|S|₊` is the product of the positive eigenvalues. Here `ℓ` is quadratic, and
//! the change of `H` with `β` enters as a term that is linear in `β`.

use crate::error::Result;
use crate::expr::Order;
use crate::function::{Function, Point};
use crate::objective::{Objective, Roughness};
use crate::spectrum::spectrum;
use nalgebra::{DMatrix, DVector};

/// A cure model's likelihood need not be concave. Information below this, in the region's metric,
/// is raised to it, so that a flat direction is not taken for evidence.
const LEAST_INFORMATION: f64 = 0.01;
/// The steps of the finite differences: in the region's metric, and in `ρ`.
const DIFFERENCES: (f64, f64) = (1e-4, 1e-3);
const LONGEST_STEP: f64 = 4.0;
const ITERATIONS: usize = 60;
/// A smoothing parameter with a smaller derivative than this stays where it is.
const LEVEL: f64 = 1e-4;

/// All is measured from the maximum, in the region's frame, and for people of weight 1.
pub struct Laplace {
    /// The criterion at the maximum.
    pub value: f64,
    logs: DVector<f64>,
    x: DVector<f64>,
    expand: DMatrix<f64>,
    person: f64,
    /// The objective without the penalties, and each penalty with `λ = 1`.
    likelihood: Point,
    penalties: Vec<Point>,
    /// For each term, the roots of its penalties within their range.
    roots: Vec<Vec<DMatrix<f64>>>,
    /// The gradient of `-ln |H + S| / 2` by `β`.
    drift: DVector<f64>,
}

/// The criterion, its gradient by `ρ`, and what else comes with them.
struct Evaluation {
    value: f64,
    gradient: DVector<f64>,
    inverse: DMatrix<f64>,
    /// The derivative of `β` by each `ρ`.
    responses: Vec<DVector<f64>>,
}

impl Laplace {
    /// `None` if no coefficient can move, or something is not finite.
    pub fn at(objective: Objective, maximum: &Point, person: f64) -> Option<Self> {
        let (region, roughness) = (objective.region, objective.roughness);
        let expand = region.expansion(&maximum.x, &region.inactive_set(maximum));
        let in_frame = |point: Point| Point {
            x: DVector::zeros(0),
            value: point.value / person,
            gradient: expand.tr_mul(&point.gradient) / person,
            information: expand.transpose() * point.information * &expand / person,
        };
        let (all, mut bare, mut penalties) = (region.all(&maximum.x), maximum.clone(), Vec::new());
        for (term, penalty) in roughness.penalties() {
            term.add_penalty(&mut bare, penalty, &all, -penalty.lambda);
            let mut alone = Point::zero(&maximum.x, Order::Hessian);
            term.add_penalty(&mut alone, penalty, &all, 1.0);
            penalties.push(in_frame(alone));
        }
        let mut likelihood = in_frame(bare);
        let (values, vectors) = spectrum(likelihood.information.clone())?;
        let raised = DMatrix::from_diagonal(&values.map(|value| value.max(LEAST_INFORMATION)));
        likelihood.information = &vectors * raised * vectors.transpose();
        let logs: Vec<f64> = roughness.penalties().map(|(_, one)| one.lambda.ln()).collect();
        let mut laplace = Self {
            value: 0.0,
            logs: logs.into(),
            x: maximum.x.clone(),
            drift: DVector::zeros(expand.ncols()),
            expand,
            person,
            likelihood,
            penalties,
            roots: roots_in_range(roughness),
        };
        laplace.value = laplace.evaluate(&laplace.logs)?.value;
        Some(laplace)
    }

    /// Allows for the change in the information, along each direction in which a smoothing
    /// parameter moves the maximum. The criterion's gradient is then exact where it was made.
    pub fn follow_information(&mut self, objective: Objective) -> Result<()> {
        let Some(Evaluation { inverse, responses, .. }) = self.evaluate(&self.logs) else {
            return Ok(());
        };
        let Some(here) = objective.at(&self.x, Order::Hessian)? else { return Ok(()) };
        let covariance = &self.expand * inverse * self.expand.transpose() / self.person;
        let is_free = objective.roughness.penalties().map(|(_, penalty)| !penalty.is_held);
        let mut axes: Vec<DVector<f64>> = Vec::new();
        for (response, _) in responses.iter().zip(is_free).filter(|pair| pair.1) {
            let rest =
                axes.iter().fold(response.clone(), |rest, axis| &rest - axis * axis.dot(&rest));
            let Some(axis) = rest.try_normalize(1e-6 * response.norm()) else { continue };
            let x = objective.region.clamp(&self.x + &self.expand * &axis * DIFFERENCES.0);
            if let Some(near) = objective.at(&x, Order::Hessian)? {
                let change = covariance.dot(&(near.information - &here.information));
                self.drift -= &axis * (0.5 * change / DIFFERENCES.0);
            }
            axes.push(axis);
        }
        Ok(())
    }

    fn evaluate(&self, logs: &DVector<f64>) -> Option<Evaluation> {
        let (lambdas, mut sum) = (logs.map(f64::exp), self.likelihood.clone());
        for (penalty, &lambda) in self.penalties.iter().zip(&lambdas) {
            sum.value += lambda * penalty.value;
            sum.gradient += &penalty.gradient * lambda;
            sum.information += &penalty.information * lambda;
        }
        let root = sum.information.cholesky()?;
        let (step, inverse) = (root.solve(&sum.gradient), root.inverse());
        let (log_determinant, shares) = self.penalty_determinant(&lambdas);
        let value = sum.value
            + (&sum.gradient * 0.5 + &self.drift).dot(&step)
            + 0.5 * (log_determinant - root.ln_determinant());
        let (mut gradient, mut responses) = (shares * 0.5, Vec::new());
        for (m, (penalty, &lambda)) in self.penalties.iter().zip(&lambdas).enumerate() {
            let slope = &penalty.gradient - &penalty.information * &step;
            let moved = penalty.value + 0.5 * (&penalty.gradient + &slope).dot(&step);
            responses.push(&inverse * slope * lambda);
            gradient[m] += lambda * (moved - 0.5 * inverse.dot(&penalty.information))
                + self.drift.dot(&responses[m]);
        }
        value.is_finite().then_some(Evaluation { value, gradient, inverse, responses })
    }

    /// `ln |S|₊` up to a constant, and its gradient by `ρ`. A QR decomposition of the roots keeps
    /// its accuracy where a term's smoothing parameters differ greatly.
    fn penalty_determinant(&self, lambdas: &DVector<f64>) -> (f64, DVector<f64>) {
        let (mut total, mut shares) = (0.0, Vec::new());
        for roots in &self.roots {
            let own = &lambdas.as_slice()[shares.len()..][..roots.len()];
            if let [root] = roots.as_slice() {
                total += root.ncols() as f64 * own[0].max(f64::MIN_POSITIVE).ln();
                shares.push(root.ncols() as f64);
                continue;
            }
            let scaled = roots.iter().zip(own).map(|(root, lambda)| root * lambda.sqrt());
            let scaled: Vec<DMatrix<f64>> = scaled.collect();
            let rows: Vec<_> = scaled.iter().flat_map(DMatrix::row_iter).collect();
            let (q, r) = DMatrix::from_rows(&rows).qr().unpack();
            total += 2.0 * r.diagonal().map(|x| x.abs().max(f64::MIN_POSITIVE).ln()).sum();
            let mut start = 0;
            for root in roots {
                shares.push(q.rows(start, root.nrows()).norm_squared());
                start += root.nrows();
            }
        }
        (total, shares.into())
    }

    /// The best `ρ` within `bounds` by Newton's method, and how much it gains.
    pub fn best(&self, bounds: &[(f64, f64)]) -> (DVector<f64>, f64) {
        let mut logs = self.logs.clone();
        let Some(mut here) = self.evaluate(&logs) else { return (logs, 0.0) };
        let first = here.value;
        for _ in 0..ITERATIONS {
            let Some(step) = self.newton_step(&logs, &here.gradient, bounds) else { break };
            let better = (0..10).find_map(|halvings| {
                let next = (&logs + &step * 0.5_f64.powi(halvings))
                    .map_with_location(|m, _, log| log.clamp(bounds[m].0, bounds[m].1));
                self.evaluate(&next)
                    .filter(|there| there.value > here.value)
                    .map(|there| (next, there))
            });
            let Some(better) = better else { break };
            (logs, here) = better;
        }
        (logs, here.value - first)
    }

    /// `None` if no smoothing parameter has anything to gain.
    fn newton_step(
        &self,
        logs: &DVector<f64>,
        gradient: &DVector<f64>,
        bounds: &[(f64, f64)],
    ) -> Option<DVector<f64>> {
        let can_gain = |&m: &usize| {
            (gradient[m] > LEVEL && logs[m] < bounds[m].1)
                || (gradient[m] < -LEVEL && logs[m] > bounds[m].0)
        };
        let moving: Vec<usize> = (0..logs.len()).filter(can_gain).collect();
        let mut curvature = DMatrix::zeros(moving.len(), moving.len());
        for (k, &m) in moving.iter().enumerate() {
            let mut near = logs.clone();
            near[m] += DIFFERENCES.1;
            let change = (gradient - self.evaluate(&near)?.gradient) / DIFFERENCES.1;
            curvature.set_column(k, &change.select_rows(&moving));
        }
        let (values, vectors) = spectrum(curvature)?;
        let along =
            vectors.tr_mul(&gradient.select_rows(&moving)).zip_map(&values, |slope, value| {
                slope / value.abs().max(slope.abs() / LONGEST_STEP).max(f64::MIN_POSITIVE)
            });
        let mut step = DVector::zeros(logs.len());
        moving.iter().zip((vectors * along).iter()).for_each(|(&m, &change)| step[m] = change);
        Some(step)
    }
}

fn roots_in_range(roughness: &Roughness) -> Vec<Vec<DMatrix<f64>>> {
    let smooths =
        roughness.terms.iter().map(|term| &term.smooth).filter(|one| !one.penalties.is_empty());
    smooths
        .map(|one| one.penalties.iter().map(|penalty| &penalty.root * &one.range).collect())
        .collect()
}

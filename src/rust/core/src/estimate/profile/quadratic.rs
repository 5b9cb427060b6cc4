//! A quadratic model of the objective, and the subproblem of sequential quadratic programming.
//!
//! In the eigenvectors of the information, the model is `q(y) = ℓ + γ'y - Σ λ_j y_j² / 2`. The
//! subproblem maximises a linear function `b'y` subject to `q(y) ≥ floor`. That set is an ellipsoid,
//! so the solution has a closed form. A bound on a coefficient cuts the ellipsoid with a plane.
//!
//! Source: Nocedal and Wright (2006). *Numerical Optimization*, chapter 18. Springer.

use crate::function::Point;
use crate::objective::Region;
use crate::spectrum::spectrum;
use nalgebra::{DMatrix, DVector};

pub struct QuadraticModel {
    pub point: Point,
    /// Each column is an eigenvector, as a step of length 1 in the coefficients.
    pub axes: DMatrix<f64>,
    pub curvatures: DVector<f64>,
    pub slopes: DVector<f64>,
    metric: DMatrix<f64>,
    bounds: Vec<Bound>,
}

/// One coefficient's change along each axis, and how far it may change.
struct Bound {
    along_axes: DVector<f64>,
    range: (f64, f64),
}

/// A linear function to maximise: `b'y + σ w`. The further coordinate `w` loses `w² / 2`.
#[derive(Clone, Copy)]
pub struct Subproblem<'s> {
    pub slopes: &'s DVector<f64>,
    pub further_sd: f64,
    pub floor: f64,
    /// No axis is taken to have less curvature than this.
    pub damping: f64,
}

pub struct Step {
    pub y: DVector<f64>,
    /// `b'y`, and `σ w`.
    pub gain: f64,
    pub further_gain: f64,
    /// If not, the model never reaches the floor, and the step goes to its maximum.
    pub is_feasible: bool,
}

/// The region's metric, but near a bound a step also counts in proportion to the distance from it.
fn local_metric(region: &Region, point: &Point) -> DMatrix<f64> {
    let units = region.units(&point.x);
    let mut metric = region.gram.component_div(&(&units * units.transpose()));
    for (j, &x) in point.x.iter().enumerate() {
        let distance = (x - region.lower[j]).min(region.upper[j] - x);
        let conditional_se = point.information[(j, j)].abs().powf(-0.5);
        metric[(j, j)] = metric[(j, j)].max((distance + 2.0 * conditional_se).powi(-2));
    }
    metric
}

impl QuadraticModel {
    pub fn new(region: &Region, point: Point) -> Option<Self> {
        let (metric, count) = (local_metric(region, &point), point.x.len());
        let root = metric.clone().cholesky()?.unpack();
        let expand = root.tr_solve_lower_triangular(&DMatrix::identity(count, count))?;
        let (curvatures, vectors) = spectrum(expand.tr_mul(&(&point.information * &expand)))?;
        let axes = expand * vectors;
        let bound = |j: usize| Bound {
            along_axes: axes.row(j).transpose(),
            range: (region.lower[j] - point.x[j], region.upper[j] - point.x[j]),
        };
        let is_bounded = |&j: &usize| region.lower[j].is_finite() || region.upper[j].is_finite();
        let bounds = (0..count).filter(is_bounded).map(bound).collect();
        Some(Self { slopes: axes.tr_mul(&point.gradient), point, axes, curvatures, metric, bounds })
    }

    /// A change in the coefficients, along the axes.
    pub fn coordinates(&self, change: &DVector<f64>) -> DVector<f64> {
        self.axes.tr_mul(&(&self.metric * change))
    }

    /// The value and the gradient that the model predicts at `x`.
    pub fn predict(&self, x: &DVector<f64>) -> (f64, DVector<f64>) {
        let Point { value, gradient, information, .. } = &self.point;
        let change = x - &self.point.x;
        let there = gradient - information * &change;
        (value + 0.5 * change.dot(&(gradient + &there)), there)
    }

    /// Scaled by the roots of the curvatures, the ellipsoid is a ball. Each bound that the solution
    /// breaks is made an equality in turn, which leaves a ball of one dimension less.
    pub fn solve(&self, problem: Subproblem) -> Step {
        let sds = self.curvatures.map(|curvature| curvature.max(problem.damping).sqrt().recip());
        let (mut centre, mut direction) =
            (self.slopes.component_mul(&sds), problem.slopes.component_mul(&sds));
        let mut square = 2.0 * (self.point.value - problem.floor) + centre.norm_squared();
        let mut normals: Vec<DVector<f64>> = Vec::new();
        loop {
            let sd = (direction.norm_squared() + problem.further_sd.powi(2)).sqrt();
            let reach = if sd > 0.0 { square.max(0.0).sqrt() / sd } else { 0.0 };
            let y = centre.zip_zip_map(&direction, &sds, |c, d, sd| (c + reach * d) * sd);
            let Some((bound, end)) = self.most_broken(&y).filter(|_| normals.len() < y.len())
            else {
                let further_gain = reach * problem.further_sd.powi(2);
                let gain = problem.slopes.dot(&y);
                return Step { y, gain, further_gain, is_feasible: square >= 0.0 };
            };
            let mut normal = bound.along_axes.component_mul(&sds);
            let gap = end - normal.dot(&centre);
            normals.iter().for_each(|earlier| normal.axpy(-earlier.dot(&normal), earlier, 1.0));
            let shift = gap / normal.normalize_mut();
            centre.axpy(shift, &normal, 1.0);
            direction.axpy(-normal.dot(&direction), &normal, 1.0);
            square -= shift * shift;
            normals.push(normal);
        }
    }

    fn most_broken(&self, y: &DVector<f64>) -> Option<(&Bound, f64)> {
        let broken = self.bounds.iter().filter_map(|bound| {
            let change = bound.along_axes.dot(y);
            let end = change.clamp(bound.range.0, bound.range.1);
            let excess = (change != end).then(|| (change - end).abs() / bound.along_axes.norm())?;
            (excess > 1e-9).then_some((excess, bound, end))
        });
        broken.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, bound, end)| (bound, end))
    }
}

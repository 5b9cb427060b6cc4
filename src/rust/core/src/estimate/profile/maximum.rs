//! A maximum, and a check of Wald's approximation there.
//!
//! The signed root of the likelihood-ratio statistic is `r(ψ) = ±√(2 (ℓ_max - ℓ_profile(ψ)))`. If
//! the log-likelihood is quadratic, `r` equals the normal quantile at each Wald limit. The check
//! compares the two, with one Newton step in place of the maximisation over the nuisance
//! parameters.
//!
//! Source for profile-likelihood limits: Venzon and Moolgavkar (1988). A method for computing
//! profile-likelihood-based confidence intervals. *Applied Statistics*, 37, 87-94.

use super::lagrangian::Target;
use super::warm_start::{warm_start, ROUGH};
use crate::error::Result;
use crate::estimate::newton::{
    local_maximum, passes_eigenvalue_test, Run, StoppingRule, ANY_INFORMATION,
};
use crate::expr::Order;
use crate::function::{Function, Point};
use crate::objective::{Objective, Region};
use nalgebra::{DMatrix, DVector};

/// An error this small in the log-likelihood hardly moves a limit.
pub const HARMLESS: f64 = 0.02;
/// A Wald limit is close to the profile's if the likelihood-ratio test there differs from the
/// Wald test by less than this share.
const CLOSE: f64 = 0.08;
/// With standard errors below the first of these, in the region's metric, the likelihood is taken
/// to be quadratic. Above the second, it is taken not to be.
const DOUBTFUL_ERRORS: (f64, f64) = (0.02, 0.6);
/// Where the likelihood is quadratic, a quantity is taken to be linear if its standard error on its
/// working scale is below this.
const LINEAR_ERROR: f64 = 0.25;
/// The check is not reliable if its Newton step regains this share of the statistic, or if the
/// quantity misses its Wald limit by this share.
const MOST_REGAINED: f64 = 0.25;
const MOST_NONLINEARITY: f64 = 0.3;
/// With less information than this, a linear predictor's standard error is above 3.
const FLAT: f64 = 0.1;
/// The run starts at the estimate, so it has few steps to take.
const AT_MAXIMUM: StoppingRule = StoppingRule::new(50, 1e-7);
/// Searches from points closer than this, in the region's metric, end alike.
const DISTINCT: f64 = 0.5;

pub struct Maximum {
    pub point: Point,
    /// A root of the covariance, if this is a clear maximum within the ranges.
    pub root: Option<DMatrix<f64>>,
    /// Whether the likelihood is nearly flat in some direction.
    pub is_flat: bool,
    /// Where profiles should start, if not at the maximum.
    pub warm_start: Option<Point>,
    /// Whether that start leads to a lower maximum, so that this one must be searched from too.
    pub is_apart: bool,
}

impl Maximum {
    /// The maximum that `x` leads to, for intervals at the quantile `z`. Any warm start is shrunk
    /// towards `default_start`.
    pub fn above(
        objective: Objective,
        x: &DVector<f64>,
        default_start: &DVector<f64>,
        z: f64,
    ) -> Result<Option<Self>> {
        let region = objective.region;
        let Some(run) = local_maximum(objective, x, AT_MAXIMUM)? else { return Ok(None) };
        let members = region.members_at(&run.point.x);
        let is_inside = members.iter().all(|&j| !region.at_end(&run.point.x, j));
        let is_clear = is_inside && passes_eigenvalue_test(region, &run, ANY_INFORMATION);
        let root = is_clear.then(|| region.frame(&run.point, members).covariance_root()).flatten();
        let is_flat = !passes_eigenvalue_test(region, &run, FLAT);
        let warm_start = if is_flat {
            warm_start(objective, &run.point, default_start, 0.5 * z * z)?
        } else {
            None
        };
        let onward = warm_start.as_ref().map(|near| local_maximum(objective, &near.x, AT_MAXIMUM));
        let is_lower =
            |end: Option<Run>| end.map_or(true, |end| end.point.value < run.point.value - HARMLESS);
        let is_apart = onward.transpose()?.is_some_and(is_lower);
        Ok(Some(Self { root, is_flat, warm_start, is_apart, point: run.point }))
    }

    pub fn start(&self) -> &DVector<f64> {
        &self.warm_start.as_ref().unwrap_or(&self.point).x
    }

    /// Whether the information exceeds `level` in every direction that no bound blocks.
    pub fn information_exceeds(&self, region: &Region, level: f64) -> bool {
        let frame = region.frame(&self.point, region.inactive_set(&self.point));
        frame.eigenvalues_exceed(level * region.information_unit)
    }

    /// Points from which to search the confidence region, the main one first. The others are local
    /// maxima that `alternatives` lead to, and the maxima with the dispersion at each end.
    pub fn inner_points(
        &self,
        objective: Objective,
        alternatives: &[DVector<f64>],
        default_start: &DVector<f64>,
        z: f64,
    ) -> Result<Vec<DVector<f64>>> {
        let (region, threshold) = (objective.region, 0.5 * z * z);
        let mut points = vec![self.start().clone()];
        points.extend(self.is_apart.then(|| self.point.x.clone()));
        let others = region.restricted(|j| Some(j) != region.dispersion());
        let ends = region.ends_of_dispersion(&points[0]);
        let held = ends.iter().map(|x| (Objective { region: &others, ..objective }, x));
        for (objective, start) in alternatives.iter().map(|x| (objective, x)).chain(held) {
            let floor = self.point.value - threshold;
            let stopping = StoppingRule { to_beat: Some(floor), ..ROUGH };
            let run = local_maximum(objective, start, stopping)?;
            let Some(Run { point, .. }) = run.filter(|run| run.point.value > floor) else {
                continue;
            };
            let near = warm_start(objective, &point, default_start, point.value - floor)?;
            let x = near.unwrap_or(point).x;
            if points.iter().all(|known| region.length(known, &(&x - known)) > DISTINCT) {
                points.push(x);
            }
        }
        Ok(points)
    }

    /// The signed root of the likelihood-ratio statistic at `x`, for the quantity whose gradient
    /// there is `slope`. One Newton step approximates the maximisation over the nuisance
    /// parameters.
    fn root_at(&self, objective: Objective, x: &DVector<f64>, slope: &DVector<f64>) -> Result<f64> {
        let (region, inside) = (objective.region, objective.region.clamp(x.clone()));
        let is_inside = (0..x.len()).all(|j| inside[j] == x[j] || region.is_kernel_weight(j));
        let point = if is_inside { objective.at(&inside, Order::Gradient)? } else { None };
        let Some((point, root)) = point.zip(self.root.as_ref()) else { return Ok(f64::NAN) };
        let (gradient, held) = (root.tr_mul(&point.gradient), root.tr_mul(slope));
        let regained = gradient.norm_squared() - gradient.dot(&held).powi(2) / held.norm_squared();
        let statistic = 2.0 * (self.point.value - point.value);
        Ok(if regained < MOST_REGAINED * statistic {
            (statistic - regained).sqrt()
        } else {
            f64::NAN
        })
    }

    /// Whether these limits of `target`, at the normal quantile `z`, are close to its profile's.
    pub fn agrees(
        &self,
        objective: Objective,
        target: &dyn Target,
        limits: [f64; 2],
        z: f64,
    ) -> Result<bool> {
        let Some(((centre, slope), root)) = target.at(&self.point.x)?.zip(self.root.as_ref())
        else {
            return Ok(false);
        };
        let loadings = root.tr_mul(&slope);
        let direction = root * &loadings / loadings.norm_squared();
        for reach in limits.map(|limit| limit - centre) {
            let x = &self.point.x + &direction * reach;
            let Some((value, slope)) = target.at(&x)? else { return Ok(false) };
            let share = (value - centre) / reach;
            let ratio = self.root_at(objective, &x, &slope)? / (z * share);
            if !((ratio - 1.0).abs() < CLOSE && (share - 1.0).abs() < MOST_NONLINEARITY) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The standard error, on a quantity's working scale, below which its Wald limits need no
    /// check. The likelihood is tested along the direction with the least information.
    pub fn trusted_error(&self, objective: Objective) -> Result<f64> {
        let frame = objective.region.frame(&self.point, objective.region.members_at(&self.point.x));
        let Some((values, vectors)) = frame.spectrum() else { return Ok(0.0) };
        let (weakest, least) = values.argmin();
        let error = least.powf(-0.5);
        if !(DOUBTFUL_ERRORS.0..DOUBTFUL_ERRORS.1).contains(&error) {
            return Ok(if error < DOUBTFUL_ERRORS.0 { LINEAR_ERROR } else { 0.0 });
        }
        let step = &frame.expand * vectors.column(weakest) * error;
        let slope = &self.point.information * &step;
        for z in [-2.0, 2.0] {
            let ratio = self.root_at(objective, &(&self.point.x + &step * z), &slope)? / 2.0;
            if ratio.is_nan() || (ratio - 1.0).abs() > CLOSE {
                return Ok(0.0);
            }
        }
        Ok(LINEAR_ERROR)
    }
}

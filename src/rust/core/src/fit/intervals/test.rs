//! The likelihood-ratio test that goes with profile limits.
//!
//! Its signed root is `r = sign(θ̂ - θ0) √(2 (ℓ_max - ℓ_profile(θ0)))`, so the limits leave out `θ0`
//! exactly when `|r| > z`.

use super::profiling::{Intervals, Profile};
use crate::error::Result;
use crate::estimate::{constrained_maximum, Constraint, Limit};
use crate::function::{Function, Point};
use nalgebra::DVector;

impl Intervals<'_> {
    /// The signed root for the value `null`, from the limit's coefficients and any other `starts`.
    /// A profile may have several branches, so the test and the limit on that side each use the
    /// higher one that either has found.
    pub(super) fn test(
        &mut self,
        profile: Profile,
        (null, mut starts): (f64, Vec<DVector<f64>>),
        limits: &mut [Limit; 2],
    ) -> Result<f64> {
        let Profile { objective, maximum, target, extent, critical_value } = profile;
        let Some((estimate, _)) = target.at(&maximum.point.x)? else { return Ok(f64::NAN) };
        let side = if estimate > null { -1.0 } else { 1.0 };
        let limit = &mut limits[usize::from(side > 0.0)];
        let root_of = |value: f64| (2.0 * (maximum.point.value - value)).max(0.0).sqrt();
        let is_held = |limit: &Limit| side * limit.value >= side * null;

        if limit.value.is_infinite() || !starts.is_empty() {
            starts.push(maximum.start().clone());
        }
        let mut best: Option<Point> = None;
        for start in starts.iter().chain([&limit.x]) {
            let found = constrained_maximum(
                objective,
                &[Constraint { target, goal: null, unit: extent.unit }],
                start,
            )?;
            best = best.into_iter().chain(found).max_by(|a, b| a.value.total_cmp(&b.value));
        }
        let mut root = best.as_ref().map_or(f64::NAN, |point| root_of(point.value));
        if let Some(point) = best.filter(|_| root <= critical_value && !is_held(limit)) {
            let further = self.limit(profile, side, Some(&point.x))?.filter(is_held);
            *limit = further.unwrap_or(Limit { value: null, x: point.x });
        } else if is_held(limit) && (root > critical_value || root.is_nan()) {
            // The interval holds values beyond the null, which fit better than it does.
            root = root_of(objective.value(&limit.x)?).min(critical_value * (1.0 - 1e-6));
        }
        Ok(-side * root * self.z / critical_value)
    }
}

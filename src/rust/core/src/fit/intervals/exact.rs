//! A prediction's exact profile limits.

use super::profiling::{Bounds, Intervals, Profile};
use crate::error::{Error, Result};
use crate::estimate::{Extent, Limit, Maximum, Target};
use crate::expr::Order;
use crate::fit::sandwich::inflation;
use crate::fit::targets::{CureThreshold, PredictionTarget};
use crate::function::Function;
use crate::objective::Objective;
use crate::predict::{Cohort, Functional, Mean, Predictor, Quantity, Scale};
use nalgebra::DVector;

impl Intervals<'_> {
    pub(super) fn exact(
        &mut self,
        cohort: Cohort,
        functional: Functional,
        wald: [f64; 2],
    ) -> Result<Bounds> {
        if !functional.is_smooth(cohort) {
            return Err(Error::invalid(
                "A Cox baseline's quantile is a step, and has no profile.",
                "Read its limits off the profile band of `type = \"survival\"`.",
            ));
        }
        let scale = functional.scale(cohort);
        let found =
            self.with_profile((cohort, functional), wald, |intervals, profile, target| {
                if let Some(threshold) = CureThreshold::of(functional) {
                    let ends = intervals.of_quantile(profile, target, threshold)?;
                    return Ok(ends.map(|ends| Bounds::profile(ends.map(|end| scale.natural(end)))));
                }
                let Some(mut limits) = intervals.both_limits(profile)? else { return Ok(None) };
                if profile.maximum.point.x.len() > target.problem.region.lower.len() {
                    replace_stalled(profile, &mut limits, wald.map(|limit| scale.working(limit)))?;
                }
                intervals.with_test(profile, target, limits).map(Some)
            })?;
        Ok(found.unwrap_or(Bounds::wald(wald)))
    }

    /// These limits, with the test of no difference if one is wanted. That is a value of 0 on the
    /// scale of a difference, and on that of a ratio.
    pub(super) fn with_test(
        &mut self,
        profile: Profile,
        target: &PredictionTarget,
        mut limits: [Limit; 2],
    ) -> Result<Bounds> {
        let mut signed_root = f64::NAN;
        if self.tests_contrasts && target.functional.against.is_some() {
            let starts = match self.inner_points()?.len() {
                1 => Vec::new(),
                _ => self.alternatives(profile.maximum),
            };
            signed_root = self.test(profile, (0.0, starts), &mut limits)?;
        }
        let scale = target.functional.scale(target.cohort);
        Ok(Bounds {
            signed_root,
            ..Bounds::profile(limits.map(|limit| scale.natural(limit.value)))
        })
    }

    /// Runs `task` on a prediction's profile. `None` if it has none.
    pub(super) fn with_profile<T>(
        &mut self,
        (cohort, functional): (Cohort, Functional),
        wald: [f64; 2],
        task: impl FnOnce(&mut Self, Profile, &PredictionTarget) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let (problem, scale) = (self.problem, functional.scale(cohort));
        let runtime = problem.objective().likelihood.sample().runtime;
        let gradient = functional.linearise(cohort, runtime)?.1;
        let critical_value = self.z * inflation(self.estimate, &gradient);
        let (maximum, plain) = (self.maximum()?, self.objective()?);
        let extent = extent(functional, scale, wald, problem.region.log_time.mean);
        let run = |intervals: &mut Self, objective: Objective, maximum: &Maximum| {
            let target = &PredictionTarget { problem, objective, cohort, functional };
            task(intervals, Profile { objective, maximum, target, extent, critical_value }, target)
        };
        if gradient.steps.is_empty() {
            return run(self, plain, &maximum);
        }
        // The baseline must be free to move as the prediction would have it.
        let Some(baseline) = plain.likelihood.profiled_baseline() else { return Ok(None) };
        plain.restart();
        let least_favourable =
            baseline.least_favourable(plain.setting(), &maximum.point.x, &gradient.steps)?;
        let Some(likelihood) = least_favourable else { return Ok(None) };
        let region = problem.region.with_one_more();
        let objective = Objective { likelihood: &*likelihood, region: &region, ..plain };
        let maximum = self.maximum_from(objective, &maximum.point.x.push(0.0))?;
        run(self, objective, &maximum)
    }

    /// The cure fraction's limits decide which limits of a quantile are infinite.
    fn of_quantile(
        &mut self,
        profile: Profile,
        target: &PredictionTarget,
        threshold: CureThreshold,
    ) -> Result<Option<[f64; 2]>> {
        if threshold.is_trivial() {
            return Ok(None);
        }
        let predictor = &Predictor::new(target.cohort, Quantity::Cure, Order::Gradient);
        let mean = Mean { predictor, ..target.functional.mean };
        let cure = PredictionTarget { functional: Functional { mean, against: None }, ..*target };
        let of_cure =
            Profile { target: &cure, extent: Extent { typical: 0.0, unit: 1.0 }, ..profile };
        let is_finite = target.at(&profile.maximum.point.x)?.is_some();
        let Some(end) = self.limit(of_cure, if is_finite { 1.0 } else { -1.0 }, None)? else {
            return Ok(None);
        };
        let (is_reached, far) = (end.value < threshold.log_odds, f64::INFINITY * threshold.sign);
        let mut limit = |side: f64, from: Option<&DVector<f64>>| -> Result<f64> {
            Ok(self.limit(profile, side * threshold.sign, from)?.map_or(far, |limit| limit.value))
        };
        Ok(match (is_finite, is_reached) {
            (true, true) => Some([limit(-1.0, None)?, limit(1.0, None)?]),
            (true, false) => Some([limit(-1.0, None)?, far]),
            (false, true) => Some([limit(-1.0, Some(&end.x))?, far]),
            (false, false) => Some([far; 2]),
        })
    }
}

/// With a heavy-tailed count, a step baseline that is pulled upwards can have no maximum. The search
/// then stalls where the test is far from rejecting, and Wald's limit serves if it is further.
fn replace_stalled(profile: Profile, limits: &mut [Limit; 2], wald: [f64; 2]) -> Result<()> {
    let Profile { objective, maximum, critical_value, .. } = profile;
    let ends = [(-1.0, wald[0].min(wald[1])), (1.0, wald[0].max(wald[1]))];
    for (limit, (side, end)) in limits.iter_mut().zip(ends) {
        if side * end > side * limit.value {
            objective.restart();
            let statistic = 2.0 * (maximum.point.value - objective.value(&limit.x)?);
            if statistic < (0.5 * critical_value).powi(2) {
                limit.value = end;
            }
        }
    }
    Ok(())
}

/// `log_time` is the log of a typical time.
pub fn extent(functional: Functional, scale: Scale, wald: [f64; 2], log_time: f64) -> Extent {
    let log_size = f64::from(functional.mean.predictor.quantity.time_dimension()) * log_time;
    match scale {
        Scale::Log | Scale::Above(_) if functional.against.is_none() => {
            Extent { typical: log_size, unit: 1.0 }
        }
        Scale::Linear if functional.against.is_some() => {
            let width = Some(wald[1] - wald[0]).filter(|width| width.is_normal());
            Extent { typical: 0.0, unit: width.unwrap_or(log_size.exp()) }
        }
        _ => Extent { typical: 0.0, unit: 1.0 },
    }
}

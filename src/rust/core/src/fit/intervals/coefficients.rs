//! A coefficient's limits, and the test of no effect that goes with them.
//!
//! Source: Venzon and Moolgavkar (1988). A method for computing profile-likelihood-based confidence
//! intervals. *Applied Statistics*, 37, 87-94.

use super::profiling::{Bounds, Intervals, Preference, Profile};
use crate::design::Role;
use crate::error::Result;
use crate::estimate::{constrained_maximum, Constraint, Goal, Limit, Single};
use crate::fit::sandwich::inflation;
use crate::fit::targets::CoefficientTarget;
use crate::predict::Gradient;
use crate::runtime::Runtime;
use nalgebra::DVector;

/// A standard deviation's Wald limits may stand if their ratio is above this.
const PRECISE_SD_RATIO: f64 = 0.8;

/// A last step this short leaves an error below the printed digits.
const TOLERANCE: f64 = 0.02;

/// Limits that differ by more than this share of their width don't differ by rounding alone.
const ARM_LENGTH: f64 = 0.1;

#[derive(Clone, Copy)]
pub struct WantedCoefficient {
    pub position: usize,
    pub wald: [f64; 2],
    /// Whether it is to be tested against 0.
    pub is_tested: bool,
}

impl Intervals<'_> {
    pub fn of_coefficients(&mut self, wanted: &[WantedCoefficient]) -> Result<Vec<Bounds>> {
        let watcher = std::mem::replace(&mut self.watcher, Runtime::SERIAL);
        let one = |(done, &coefficient): (usize, &WantedCoefficient)| {
            watcher.report(done, wanted.len());
            Ok(self.of_coefficient(coefficient)?.unwrap_or(Bounds::wald(coefficient.wald)))
        };
        wanted.iter().enumerate().map(one).collect()
    }

    /// `None` if Wald's limits stand.
    fn of_coefficient(&mut self, wanted: WantedCoefficient) -> Result<Option<Bounds>> {
        let (problem, WantedCoefficient { position, wald, is_tested }) = (self.problem, wanted);
        if self.preference == Preference::Wald || problem.model().coefficients[position].fixed {
            return Ok(None);
        }
        let (x, by_estimate) = problem.locate(self.estimate);
        let target = &CoefficientTarget::new(problem, position, &x);
        let mut gradient = Gradient::new(by_estimate.ncols());
        gradient
            .coefficients
            .copy_from_slice((problem.uncentre(&x).1.row(position) * by_estimate).as_slice());
        let critical_value = self.z * inflation(self.estimate, &gradient);
        let working = wald.map(|limit| target.working(limit));
        // A rare level's column has a small spread, and yet moves the rows of that level by much.
        let unit = problem.column_range(position).map_or(target.extent.unit, |reach| 2.0 / reach);
        // Few groups bias a standard deviation down, on the side where its Wald limit is short too.
        let is_skewed = problem.model().random_sd_coefficients().any(|i| i == position)
            && wald[0] < PRECISE_SD_RATIO * wald[1];
        if !is_skewed && self.is_trusted((working[1] - working[0]).abs() / (2.0 * self.z * unit)) {
            return Ok(None);
        }
        let (maximum, objective) = (&*self.maximum()?, self.objective()?);
        let may_agree = self.preference == Preference::Auto
            && !is_skewed
            && self.estimate.rivals.is_empty()
            && working.iter().all(|limit| limit.is_finite());
        if may_agree && maximum.agrees(objective, target, working, critical_value)? {
            return Ok(None);
        }
        let profile = Profile { objective, maximum, target, extent: target.extent, critical_value };
        let quick = self.quick_limits(profile, (position, &x))?;
        let starts = match quick {
            Some(_) => self.inner_points()?[1..].to_vec(),
            None => {
                [self.alternatives(maximum), objective.region.ends_of_dispersion(maximum.start())]
                    .concat()
            }
        };
        let found = if quick.is_some() { quick } else { self.both_limits(profile)? };
        let Some(mut limits) = found else { return Ok(None) };
        if maximum.is_flat && problem.model().phi_coefficient() == Some(position) {
            self.reach_ends_of_dispersion(profile, &mut limits)?;
        }
        let signed_root = match is_tested {
            true => self.test(profile, (target.working(0.0), starts), &mut limits)?,
            false => f64::NAN,
        };
        let bounds = Bounds::profile(limits.map(|limit| target.natural(limit.value)));
        Ok(Some(Bounds { signed_root, ..bounds }))
    }

    /// From a maximum at infinity, a profile of the dispersion may be unable to leave that point. So
    /// each end of its range is also tried from the data's own start.
    fn reach_ends_of_dispersion(&self, profile: Profile, limits: &mut [Limit; 2]) -> Result<()> {
        let Profile { objective, maximum, target, extent, critical_value } = profile;
        let start = self.problem.initialiser().default_start();
        for end in objective.region.ends_of_dispersion(&start) {
            let Some((goal, _)) = target.at(&end)? else { continue };
            if (limits[0].value..=limits[1].value).contains(&goal) {
                continue;
            }
            let limit = &mut limits[usize::from(goal > limits[1].value)];
            let held = Constraint { target, goal, unit: extent.unit };
            let found = constrained_maximum(objective, &[held], &end)?;
            let floor = maximum.point.value - 0.5 * critical_value * critical_value;
            if let Some(point) = found.filter(|point| point.value > floor) {
                *limit = Limit { value: goal, x: point.x };
            }
        }
        Ok(())
    }

    /// Whether the exact search takes the first coefficient of this part much higher than the
    /// approximate one does. The confidence region then has an arm in which few are cured.
    pub(super) fn misses_arm(&mut self, role: &Role) -> Result<bool> {
        let (problem, model) = (self.problem, self.problem.model());
        let is_free = |&position: &usize| !model.coefficients[position].fixed;
        let Some(position) = model.coefficients_of(role).find(is_free) else { return Ok(false) };
        let x = problem.locate(self.estimate).0;
        let (maximum, objective) = (&*self.maximum()?, self.objective()?);
        let target = &CoefficientTarget::new(problem, position, &x);
        let critical_value = self.widest_z();
        let profile = Profile { objective, maximum, target, extent: target.extent, critical_value };
        let Some([lower, upper]) = self.quick_limits(profile, (position, &x))? else {
            return Ok(false);
        };
        let reach = upper.value + ARM_LENGTH * (upper.value - lower.value);
        Ok(upper.value.is_finite()
            && self.limit(profile, 1.0, None)?.is_some_and(|exact| exact.value > reach))
    }

    /// By default, sequential quadratic programming is tried first. It is run to convergence.
    fn quick_limits(
        &mut self,
        profile: Profile,
        (position, x): (usize, &DVector<f64>),
    ) -> Result<Option<[Limit; 2]>> {
        let Profile { maximum, target, extent, critical_value: z, .. } = profile;
        let at_maximum =
            target.at(&maximum.point.x)?.filter(|_| self.preference == Preference::Auto);
        let Some((estimate, _)) = at_maximum else { return Ok(None) };
        let goal = Goal {
            target: 0,
            side: 1.0,
            z,
            tolerance: TOLERANCE,
            is_log_odds: false,
            extent,
            estimate,
        };
        let found = self.approximations(
            &|problem, task| task(&Single(&CoefficientTarget::new(problem, position, x))),
            &[goal],
        )?;
        let limit = |k: usize| {
            found[0][k].as_ref().map(|end| Limit { value: end.value, x: (*end.x).clone() })
        };
        Ok(limit(0).zip(limit(1)).map(Into::into))
    }
}

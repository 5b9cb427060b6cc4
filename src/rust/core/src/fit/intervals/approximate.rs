//! The default limits of predictions.
//!
//! A prediction keeps Wald's limits if its standard error is small. Otherwise sequential quadratic
//! programming approximates its profile limits, and where that fails they are found exactly. Each
//! choice depends on the fit and that prediction alone.

use super::exact::extent;
use super::profiling::{Bounds, Intervals, Preference, MOST_SUBJECTS};
use crate::error::Result;
use crate::estimate::{Approximation, Extent, Goal, Limit};
use crate::expr::Order;
use crate::fit::sandwich::inflation;
use crate::fit::targets::{CureThreshold, PredictionTargets};
use crate::predict::{Cohort, Errors, Functional, Predictor, Quantity, Scale};

/// With last steps this short, a probability's limit is within about 0.01 of the exact one.
const TOLERANCE: f64 = 0.3;
/// Averages are few, and a fit to at most so many subjects is quick, so they can afford more
/// iterations.
const FINE_TOLERANCE: f64 = 0.1;
const FEW_SUBJECTS: usize = 200;
/// A row whose latency predictor has a larger standard error lies far from the data. Its curve may
/// be level at the estimate and yet be anything within the limits, which no local search can see.
const OUTLYING_ERROR: f64 = 1.5;
/// The error that a step baseline's skewness may add to a probability's limit. A quantity with no
/// upper end counts as a probability with this slope.
const MOST_SKEW: f64 = 0.015;
const UNBOUNDED_SLOPE: f64 = 0.05;
/// Wald's limits stand if the first solution is within this share of their width from them.
const AS_WALD: f64 = 0.02;

/// A prediction whose Wald limits may be poor, at the estimate.
#[derive(Clone, Copy)]
struct Doubtful {
    position: usize,
    value: f64,
    scale: Scale,
    extent: Extent,
    critical_value: f64,
}

impl Doubtful {
    fn goal(&self, tolerance: f64) -> Goal {
        let Self { position: target, value: estimate, extent, critical_value: z, .. } = *self;
        Goal {
            target,
            side: 1.0,
            z,
            tolerance,
            is_log_odds: matches!(self.scale, Scale::Logit(_) | Scale::Between(..)),
            extent,
            estimate,
        }
    }

    /// The error of a step baseline is taken to be normal, but from few events it is skewed. That
    /// moves a limit by about a sixth of the square of the baseline's share in it.
    fn is_too_skewed(&self, side: f64, limit: &Approximation) -> bool {
        let shift = (limit.further_gain / self.extent.unit).powi(2) / 6.0;
        let on_the_way = limit.value - side * 0.5 * limit.further_gain;
        let slope = match self.scale.top() {
            top if top.is_finite() => self.scale.slope(on_the_way).abs() / top,
            _ => UNBOUNDED_SLOPE,
        };
        limit.value.is_finite() && shift * slope > MOST_SKEW
    }

    /// `None` if the approximations are not good enough.
    fn bounds(&self, found: &[Option<Approximation>; 2], wald: [f64; 2]) -> Option<Bounds> {
        let ends = [found[0].as_ref()?, found[1].as_ref()?];
        if self.is_too_skewed(-1.0, ends[0]) || self.is_too_skewed(1.0, ends[1]) {
            return None;
        }
        let bounds = Bounds::profile(ends.map(|end| self.scale.natural(end.value)));
        let is_near =
            |k: usize| (wald[k] - bounds.limits[k]).abs() <= AS_WALD * (wald[1] - wald[0]);
        let is_wald =
            (0..2).all(|k| ends[k].is_immediate && ends[k].value.is_finite() && is_near(k));
        Some(if is_wald { Bounds::wald(wald) } else { bounds })
    }
}

impl Intervals<'_> {
    /// The `functionals` differ only in their rows and times. Each has its `wald` limits.
    pub fn of_predictions(
        &mut self,
        cohort: Cohort,
        functionals: &[Functional],
        wald: &[[f64; 2]],
    ) -> Result<Vec<Bounds>> {
        let mut bounds: Vec<Bounds> = wald.iter().copied().map(Bounds::wald).collect();
        let is_smooth = functionals.first().is_some_and(|first| first.is_smooth(cohort));
        let exact: Vec<usize> = match self.preference {
            Preference::Profile => (0..functionals.len()).collect(),
            Preference::Auto if is_smooth => self.approximate(cohort, functionals, &mut bounds)?,
            _ => Vec::new(),
        };
        for (done, &k) in exact.iter().enumerate() {
            self.restore_quadrature()?;
            self.watcher.report(done, exact.len());
            bounds[k] = self.exact(cohort, functionals[k], wald[k])?;
        }
        Ok(bounds)
    }

    fn doubtful(
        &self,
        cohort: Cohort,
        functionals: &[Functional],
        bounds: &[Bounds],
    ) -> Result<Vec<Doubtful>> {
        let (estimate, z, log_time) = (self.estimate, self.z, self.problem.region.log_time.mean);
        let errors = Errors::new(estimate);
        let runtime = self.problem.objective().likelihood.sample().runtime;
        let all = (functionals.len(), &|k: usize| functionals[k]);
        let found = Functional::map((all.0, all.1), cohort, runtime, |position, found| {
            let (functional, value, scale) = (functionals[position], found.value, found.scale);
            // A plain difference has no unit in which its error could be called small.
            let is_trusted = (functional.against.is_none() || !matches!(scale, Scale::Linear))
                && value.is_finite()
                && errors.standard_error(found.gradient) < estimate.trusted_error;
            let is_certain = match CureThreshold::of(functional) {
                Some(threshold) => threshold.is_trivial(),
                None => {
                    value.abs() >= Scale::UNREACHABLE && estimate.unidentified_directions.is_empty()
                }
            };
            (!is_trusted && !is_certain).then(|| Doubtful {
                position,
                value,
                scale,
                extent: extent(functional, scale, bounds[position].limits, log_time),
                critical_value: z * inflation(estimate, found.gradient),
            })
        })?;
        Ok(found.into_iter().flatten().collect())
    }

    fn is_outlying(&self, cohort: Cohort, functional: Functional) -> bool {
        let is_checked = self.subjects() <= MOST_SUBJECTS
            && self.estimate.unidentified_directions.is_empty()
            && functional.size() == 1
            && functional.reads_baseline();
        let slopes = || cohort.latency_gradient(functional.mean.first);
        is_checked && Errors::new(self.estimate).standard_error(&slopes()) > OUTLYING_ERROR
    }

    /// Replaces the `bounds` that it can. Returns the positions of those that need an exact profile.
    fn approximate(
        &mut self,
        cohort: Cohort,
        functionals: &[Functional],
        bounds: &mut [Bounds],
    ) -> Result<Vec<usize>> {
        let (outlying, doubtful): (Vec<Doubtful>, Vec<Doubtful>) = self
            .doubtful(cohort, functionals, bounds)?
            .into_iter()
            .partition(|one| self.is_outlying(cohort, functionals[one.position]));
        let mut exact: Vec<usize> = outlying.iter().map(|one| one.position).collect();
        if doubtful.is_empty() {
            return Ok(exact);
        }
        let is_coarse = functionals[0].size() == 1 && self.subjects() > FEW_SUBJECTS;
        let tolerance = if is_coarse { TOLERANCE } else { FINE_TOLERANCE };
        let goals: Vec<Goal> = doubtful.iter().map(|one| one.goal(tolerance)).collect();
        let cure = CureThreshold::of(functionals[0])
            .map(|_| Predictor::new(cohort, Quantity::Cure, Order::Gradient));
        let cure = cure.as_ref();
        let found = self.approximations(
            &|problem, task| task(&PredictionTargets { problem, cohort, functionals, cure }),
            &goals,
        )?;
        for (one, ends) in doubtful.iter().zip(&found) {
            match one.bounds(ends, bounds[one.position].limits) {
                Some(found) if found.is_profile && self.tests_contrasts => {
                    let (wanted, wald) =
                        ((cohort, functionals[one.position]), bounds[one.position]);
                    let tested =
                        self.with_profile(wanted, wald.limits, |this, profile, target| {
                            let limit = |k: usize| {
                                let (end, size) =
                                    (ends[k].as_ref()?, profile.maximum.point.x.len());
                                let x = (*end.x).clone().resize_vertically(size, 0.0);
                                Some(Limit { value: end.value, x })
                            };
                            let limits = limit(0).zip(limit(1));
                            limits
                                .map(|both| this.with_test(profile, target, both.into()))
                                .transpose()
                        })?;
                    bounds[one.position] = tested.unwrap_or(found);
                }
                Some(found) => bounds[one.position] = found,
                None => exact.push(one.position),
            }
        }
        Ok(exact)
    }
}

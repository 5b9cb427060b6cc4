//! What the limits of coefficients and of predictions share: the maximum, and the two searches.

use crate::design::Role;
use crate::error::{Error, Result};
use crate::estimate::{
    Approximation, Extent, Goal, Limit, Maximum, Profiler, Sqp, Target, Targets, HARMLESS,
};
use crate::fit::request::Request;
use crate::fit::sandwich::inflation;
use crate::model::Estimate;
use crate::objective::{Flexibility, Objective, Problem, DATA_DRIVEN};
use crate::predict::Gradient;
use crate::runtime::Runtime;
use nalgebra::DVector;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A confidence region can have long arms, such as one in which nobody is cured and the tail is
/// heavy. Only the exact search looks for them. In the stress run they occur with fewer events for
/// each coefficient than the first of a pair, and less information than the second.
const SPARSE: [(usize, f64); 2] = [(20, 0.5), (6, 8.0)];
/// With more subjects than this, an exact search for every row would take too long.
pub(super) const MOST_SUBJECTS: usize = 500;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Preference {
    Auto,
    Wald,
    Profile,
}

#[derive(Clone, Copy)]
pub struct Bounds {
    pub limits: [f64; 2],
    pub is_profile: bool,
    /// The signed root of the likelihood-ratio statistic for a value of 0. NaN if that test was not
    /// made.
    pub signed_root: f64,
}

impl Bounds {
    pub fn wald(limits: [f64; 2]) -> Self {
        Self { limits, is_profile: false, signed_root: f64::NAN }
    }

    pub(super) fn profile([a, b]: [f64; 2]) -> Self {
        Self { is_profile: true, ..Self::wald(if a > b { [b, a] } else { [a, b] }) }
    }
}

pub struct Intervals<'i> {
    pub(super) problem: &'i Problem<'i>,
    pub(super) estimate: &'i Estimate,
    pub(super) preference: Preference,
    pub(super) z: f64,
    /// Where to report progress.
    pub watcher: Runtime<'i>,
    /// What posed the problem, if it may be posed again for another thread.
    pub request: Option<&'i Request>,
    /// Whether a contrast with profile limits is also tested against no difference.
    pub tests_contrasts: bool,
    /// These two are found when they are first needed.
    maximum: Option<Rc<Maximum>>,
    inner_points: Option<Rc<[DVector<f64>]>>,
    /// The greatest log-likelihood that a profile has met.
    pub highest: f64,
}

/// Runs a task on the targets of a search, for any copy of the problem.
pub(super) type WithTargets<'w> =
    &'w (dyn Fn(&Problem, &mut dyn FnMut(&dyn Targets) -> Result<Side>) -> Result<Side> + Sync);

/// The limits on one side, and the greatest value of the objective that their searches met.
pub(super) type Side = (Vec<Option<Approximation>>, f64);

/// One target's profile.
#[derive(Clone, Copy)]
pub(super) struct Profile<'p> {
    pub objective: Objective<'p>,
    pub maximum: &'p Maximum,
    pub target: &'p dyn Target,
    pub extent: Extent,
    /// The root of the likelihood-ratio statistic at the limits: `z`, or under clusters that times
    /// the growth in the target's standard error.
    pub critical_value: f64,
}

impl<'i> Intervals<'i> {
    pub fn new(
        problem: &'i Problem,
        estimate: &'i Estimate,
        preference: Preference,
        z: f64,
    ) -> Self {
        let (watcher, highest) = (Runtime::SERIAL, f64::NEG_INFINITY);
        Self {
            problem,
            estimate,
            preference,
            z,
            watcher,
            request: None,
            tests_contrasts: false,
            maximum: None,
            inner_points: None,
            highest,
        }
    }

    pub(super) fn objective(&self) -> Result<Objective<'i>> {
        self.problem.objective().with_inertia_of(&self.problem.locate(self.estimate).0)
    }

    pub(super) fn subjects(&self) -> usize {
        self.problem.objective().likelihood.sample().subjects
    }

    pub(super) fn maximum(&mut self) -> Result<Rc<Maximum>> {
        if let Some(maximum) = &self.maximum {
            return Ok(maximum.clone());
        }
        let maximum =
            self.maximum_from(self.objective()?, &self.problem.locate(self.estimate).0)?;
        self.problem.objective().likelihood.quadrature().inspect(|quadrature| quadrature.save());
        Ok(self.maximum.insert(Rc::new(maximum)).clone())
    }

    /// A search may add nodes to a quadrature, and no other row's limits may depend on that.
    pub(super) fn restore_quadrature(&mut self) -> Result<()> {
        if let Some(quadrature) = self.problem.objective().likelihood.quadrature() {
            self.maximum()?;
            quadrature.restore();
        }
        Ok(())
    }

    pub(super) fn maximum_from(&self, objective: Objective, x: &DVector<f64>) -> Result<Maximum> {
        objective.restart();
        let usual = self.problem.initialiser().start(0, 0).resize_vertically(x.len(), 0.0);
        Maximum::above(objective, x, &usual, self.z)?.ok_or_else(|| {
            Error::invalid(
                "This fit is so far along a ridge that its likelihood can't be profiled.",
                "Fit a simpler model, or give `interval = \"none\"` for estimates with no limits.",
            )
        })
    }

    /// Whether Wald limits with this standard error, on their own scale, need no check.
    pub(super) fn is_trusted(&self, error: f64) -> bool {
        self.preference == Preference::Auto && error < self.estimate.trusted_error
    }

    /// Where else a profile might have its highest branch. A rigid model with a clear maximum
    /// has no other but at a rival.
    pub(super) fn alternatives(&self, maximum: &Maximum) -> Vec<DVector<f64>> {
        let initialiser = self.problem.initialiser();
        let is_plain = maximum.root.is_some() && initialiser.flexibility() != Flexibility::Flexible;
        let starts =
            (0..if is_plain { 0 } else { DATA_DRIVEN }).map(|index| initialiser.start(index, 0));
        let rivals = self.estimate.rivals.iter().map(|working| {
            let rival = Estimate::exact(working.clone(), self.estimate.centres.clone());
            self.problem.locate(&rival).0
        });
        let apart = maximum.is_apart.then(|| maximum.point.x.clone());
        apart
            .into_iter()
            .chain(rivals)
            .chain(starts)
            .map(|x| x.resize_vertically(maximum.point.x.len(), 0.0))
            .collect()
    }

    /// The critical value for a target that clusters affect most.
    pub(super) fn widest_z(&self) -> f64 {
        self.z * inflation(self.estimate, &Gradient::new(self.estimate.working.len()))
    }

    /// The starts of approximate searches. There are none where those can't be relied on.
    pub(super) fn inner_points(&mut self) -> Result<Rc<[DVector<f64>]>> {
        if let Some(points) = &self.inner_points {
            return Ok(points.clone());
        }
        let (maximum, objective) = (self.maximum()?, self.objective()?);
        let (region, initialiser) = (objective.region, self.problem.initialiser());
        let has_few = |each: usize| {
            // Sampling weights can add up to more events than there are subjects.
            let events = initialiser.events().min(self.subjects() as f64);
            events < (each * region.lower.len()) as f64 && self.subjects() <= MOST_SUBJECTS
        };
        let may_have_arms = SPARSE.iter().any(|&(events, information)| {
            has_few(events) && !maximum.information_exceeds(region, information)
        });
        let is_multimodal = !self.estimate.rivals.is_empty();
        let is_unidentified = !self.estimate.unidentified_directions.is_empty();
        let is_irregular = has_few(SPARSE[0].0) && (is_multimodal || is_unidentified);
        let mut points = Vec::new();
        if !may_have_arms && !is_irregular && region.nondifferentiable().is_empty() {
            let (others, usual) = (self.alternatives(&maximum), initialiser.start(0, 0));
            points = maximum.inner_points(objective, &others, &usual, self.widest_z())?;
        }
        if points.len() > 1 && has_few(SPARSE[1].0) {
            points.clear();
        }
        let is_checked = !points.is_empty() && self.subjects() <= MOST_SUBJECTS;
        let points = self.inner_points.insert(points.into()).clone();
        if is_checked
            && (self.misses_arm(&Role::Incidence)? || self.misses_arm(&Role::Activation)?)
        {
            return Ok(self.inner_points.insert(Vec::new().into()).clone());
        }
        Ok(points)
    }

    /// The lower and the upper limit of each goal, which is given for the upper. `None` for a limit
    /// that needs an exact search.
    pub(super) fn approximations(
        &mut self,
        with_targets: WithTargets,
        goals: &[Goal],
    ) -> Result<Vec<[Option<Approximation>; 2]>> {
        let (starts, optimum) = (&*self.inner_points()?, self.maximum()?.point.value);
        self.restore_quadrature()?;
        let (z, estimate, watcher) = (self.widest_z(), self.estimate, self.watcher);
        let ended = AtomicUsize::new(0);
        let report = &|count: usize| {
            watcher.report(ended.fetch_add(count, Relaxed) + count, 2 * goals.len() * starts.len())
        };
        let one_side = |problem: &Problem, k: usize| {
            let goals: Vec<Goal> =
                goals.iter().map(|&goal| Goal { side: [-1.0, 1.0][k], ..goal }).collect();
            let objective = problem.objective().with_inertia_of(&problem.locate(estimate).0)?;
            with_targets(problem, &mut |targets| {
                let mut sqp =
                    Sqp { objective, targets, goals: &goals, optimum, z, highest: optimum, report };
                Ok((sqp.limits(starts)?, sqp.highest))
            })
        };
        // A small likelihood runs on one thread, so each side can have a copy and a thread of its
        // own. A quadrature is left as it is, since it keeps what it has learnt.
        let likelihood = self.problem.objective().likelihood;
        let (compiled, data, runtime) =
            (self.problem.region.compiled, self.problem.data, likelihood.sample().runtime);
        let is_small = likelihood.sample().is_one_chunk() && likelihood.quadrature().is_none();
        let sides =
            match self.request.filter(|_| is_small && runtime.threads > 1 && !starts.is_empty()) {
                Some(request) => runtime
                    .map(2, |k| one_side(&request.problem(compiled, data, runtime.serial())?, k))?,
                None => vec![one_side(self.problem, 0)?, one_side(self.problem, 1)?],
            };
        self.highest = sides.iter().fold(self.highest, |highest, side| highest.max(side.1));
        let mut sides = sides.into_iter().map(|side| side.0);
        let (lower, upper) = (sides.next().unwrap_or_default(), sides.next().unwrap_or_default());
        Ok(lower.into_iter().zip(upper).map(Into::into).collect())
    }

    /// The limit on the `side` -1 or 1, by a search `from` some coefficients or from the maximum.
    pub(super) fn limit(
        &mut self,
        profile: Profile,
        side: f64,
        from: Option<&DVector<f64>>,
    ) -> Result<Option<Limit>> {
        let Profile { objective, maximum, target, extent, critical_value: z } = profile;
        let alternatives = &self.alternatives(maximum);
        let mut profiler = Profiler { objective, maximum, alternatives, z, highest: self.highest };
        let limit = match from {
            Some(from) => profiler.limit_from(target, extent, side, from)?,
            None => profiler.limit(target, extent, side)?,
        };
        // Quadrature that serves the estimate may not serve a limit.
        if let Some(found) = &limit {
            if objective.refine(&found.x, HARMLESS)? {
                return self.limit(profile, side, from);
            }
        }
        self.highest = profiler.highest;
        Ok(limit)
    }

    pub(super) fn both_limits(&mut self, profile: Profile) -> Result<Option<[Limit; 2]>> {
        let lower = self.limit(profile, -1.0, None)?;
        Ok(lower.zip(self.limit(profile, 1.0, None)?).map(Into::into))
    }
}

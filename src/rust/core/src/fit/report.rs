//! Turns the conclusion of a search into a fit.

use super::sandwich::Sandwich;
use super::unbounded::{is_at_pole, unbounded_likelihood, Unbounded};
use crate::baseline::ACTIVE_CONSTRAINT;
use crate::design::Role;
use crate::error::Result;
use crate::estimate::{Conclusion, Diagnosis, Maximum, Method, Status};
use crate::expr::Order;
use crate::function::{Function, Point};
use crate::likelihood::{least_slack, Accuracy, Compiled, Quadrature};
use crate::model::{Estimate, GroupEffect, Model};
use crate::objective::{DefaultLaw, Problem, Smoothness};
use nalgebra::{DMatrix, DVector};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Standing {
    Estimated,
    Fixed,
    Edge,
    Unidentified,
    /// Estimated, but at covariates of 0 it or its variance is beyond the range of a double.
    Extreme,
}

/// What the status alone doesn't say.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Remark {
    NoFinitePoint,
    /// The hazard ends at 0, so causes that never act can't be told from cure.
    DefectiveBaseline,
    /// One of the baseline's constraints is active at the maximum.
    Constrained,
    /// The maximum is at a corner of the likelihood.
    Corner,
    /// The background explains all deaths but a few at nearly one time.
    Spike,
    /// A piecewise hazard has no bound where event times meet a knot.
    KnotSpike,
    /// The likelihood is not concave there, so in some direction Firth's penalty alone decides.
    Saddle,
    /// Firth's penalty has moved a spline's hazard towards 0 at an event.
    Pole,
}

pub struct Fit {
    pub compiled: Arc<Compiled>,
    /// What predictions start from.
    pub estimate: Estimate,
    /// What users are shown: on the natural scale, for covariates measured from 0, and given the
    /// coefficients that are on a boundary. The errors are 0 for a fixed one, and NaN if there is
    /// none.
    pub coefficients: Vec<f64>,
    pub standard_errors: Vec<f64>,
    pub covariance: DMatrix<f64>,
    /// The same from the information alone, where that allows for clusters.
    pub unclustered: Option<DMatrix<f64>>,
    /// Each coefficient and its standard error on the working scale, where neither overflows.
    pub working_estimates: Vec<(f64, f64)>,
    pub standings: Vec<Standing>,
    pub loglik: f64,
    /// What priors and a penalty add to that.
    pub added: f64,
    /// The sum of the two, where Newton's method ends from the estimate.
    pub maximum: f64,
    pub defaults: Vec<DefaultLaw>,
    pub smoothness: Vec<Smoothness>,
    pub status: Status,
    pub remark: Option<Remark>,
    /// The natural coefficients and the log-likelihood of each other maximum that is nearly as
    /// high.
    pub rivals: Vec<(Vec<f64>, f64)>,
    pub accuracy: Option<Accuracy>,
    pub effects: Option<Vec<GroupEffect>>,
    pub starts: usize,
    pub iterations: usize,
    /// The natural coefficients and the log-likelihood, at the start and after each iteration.
    pub history: Vec<(Vec<f64>, f64)>,
}

impl Fit {
    /// `for_intervals` says that intervals will be wanted of it.
    pub(super) fn new(
        compiled: Arc<Compiled>,
        problem: &Problem,
        conclusion: &Conclusion,
        for_intervals: bool,
    ) -> Result<Self> {
        let (model, free) = (problem.model(), compiled.free.len());
        let unknown = problem.region.all(&DVector::from_element(free, f64::NAN));
        let standing = |fixed| if fixed { Standing::Fixed } else { Standing::Estimated };
        let mut fit = Self {
            compiled,
            coefficients: model.natural(&unknown),
            estimate: Estimate::exact(unknown, problem.centres.clone()),
            standard_errors: Vec::new(),
            covariance: DMatrix::zeros(0, 0),
            unclustered: None,
            working_estimates: Vec::new(),
            standings: model.coefficients.iter().map(|c| standing(c.fixed)).collect(),
            loglik: f64::NEG_INFINITY,
            added: 0.0,
            smoothness: Vec::new(),
            defaults: problem.defaults.clone(),
            maximum: f64::NEG_INFINITY,
            status: Status::Failed,
            remark: Some(Remark::NoFinitePoint),
            rivals: conclusion
                .rivals
                .iter()
                .map(|one| (problem.natural(&one.x), one.value))
                .collect(),
            accuracy: problem.objective().likelihood.quadrature().map(Quadrature::accuracy),
            effects: None,
            starts: conclusion.starts,
            iterations: conclusion.history.len().saturating_sub(1),
            history: Vec::new(),
        };
        let (mut root, mut sandwich) = (DMatrix::zeros(free, 0), None);
        let estimate = whole_estimate(problem, conclusion)?;
        if let Some(((point, diagnosis), estimate)) = conclusion.estimate.as_ref().zip(estimate) {
            fit.estimate = estimate;
            let objective = problem.objective();
            fit.added = objective.additions(&point.x, Order::Value)?.map_or(0.0, |sum| sum.value);
            (fit.loglik, fit.maximum) = (point.value - fit.added, diagnosis.point.value);
            match is_at_pole(problem, &conclusion.history[0].0, &point.x)? {
                true => fit.remark = Some(Remark::Pole),
                false => fit.set_status(problem, point, diagnosis)?,
            }
            sandwich = Sandwich::new(problem, &point.x)?;
            root = fit.set_uncertainty(problem, (point, diagnosis), sandwich.as_ref())?;
            let rivals = conclusion.rivals.iter().map(|rival| problem.region.all(&rival.x));
            fit.estimate.rivals = rivals.collect();
            let is_at_maximum = fit.status == Status::Converged && fit.maximum - point.value < 1e-3;
            if for_intervals && is_at_maximum && fit.rivals.is_empty() {
                let maximum = Maximum {
                    point: point.clone(),
                    root: Some(root.clone()),
                    is_flat: false,
                    warm_start: None,
                    is_apart: false,
                };
                fit.estimate.trusted_error = maximum.trusted_error(objective)?;
            }
        }
        fit.smoothness = problem.roughness.smoothness(
            &fit.estimate.working,
            &root,
            problem.data.subjects.person(),
        );
        fit.set_reported(problem, &root);
        if let Some(sandwich) = sandwich {
            fit.unclustered = Some(fit.covariance.clone());
            fit.set_reported(problem, &sandwich.robust_root(&root)?);
        }
        fit.mark_unidentified();
        Ok(fit)
    }

    pub fn is_regular(&self) -> bool {
        matches!(self.status, Status::Converged | Status::Boundary)
    }

    pub(super) fn record_history(
        &mut self,
        problem: &Problem,
        conclusion: &Conclusion,
        method: Method,
    ) -> Result<()> {
        // The early values of Newton's method have the barrier in them.
        let has_barrier = self.compiled.has_constraints && method == Method::Newton;
        let plain = problem.objective().with_barrier(0.0);
        for (x, value) in &conclusion.history {
            let value = if has_barrier { plain.value(x)? } else { *value };
            self.history.push((problem.natural(x), value));
        }
        Ok(())
    }

    pub(super) fn record_effects(&mut self, problem: &Problem) -> Result<()> {
        let objective = problem.objective();
        let Some(quadrature) = objective.likelihood.quadrature() else { return Ok(()) };
        if self.loglik.is_finite() {
            let x = problem.region.free(&self.estimate.working);
            self.effects = quadrature.effects(objective.setting(), &x)?;
        }
        for effect in self.effects.iter_mut().flatten() {
            let by_free =
                DMatrix::from_row_slice(effect.slopes.ncols(), 2, effect.slopes.as_slice());
            effect.slopes = problem.widen(&by_free).fixed_columns::<2>(0).transpose();
        }
        Ok(())
    }

    /// Sets the status, and the standing of each coefficient.
    fn set_status(
        &mut self,
        problem: &Problem,
        point: &Point,
        diagnosis: &Diagnosis,
    ) -> Result<()> {
        let (model, free) = (problem.model(), &problem.region.compiled.free);
        self.status = diagnosis.status;
        self.remark = diagnosis.at_corner.then_some(Remark::Corner);
        let jacobian = problem.uncentre(&point.x).1;
        for (j, &i) in free.iter().enumerate() {
            if diagnosis.edges.contains(&j) {
                self.standings[i] = Standing::Edge;
            } else if self.status == Status::Unidentified
                && diagnosis.leaves_unidentified(&jacobian.row(i).transpose())
            {
                self.standings[i] = Standing::Unidentified;
            }
        }
        // Users do not see kernels, so a kernel weight of 0 is not reported as a boundary.
        if self.status == Status::Boundary
            && diagnosis.edges.iter().all(|&j| free[j] >= model.shown())
        {
            self.status = Status::Converged;
        }
        if free.is_empty() || self.status == Status::Failed {
            return Ok(());
        }
        let (objective, x) = (problem.objective(), &diagnosis.point.x);
        if self.compiled.has_constraints
            && self.is_regular()
            && least_slack(objective.likelihood.sample(), objective.setting(), x)?
                < ACTIVE_CONSTRAINT
        {
            (self.status, self.remark) = (Status::Boundary, Some(Remark::Constrained));
        }
        if self.status == Status::Converged && objective.negative_eigenvalues(x)? > Some(0) {
            self.remark = Some(Remark::Saddle);
        }
        let all = problem.region.all(x);
        let is_defective = |model: &&Model| {
            let values = |members: Vec<usize>| members.into_iter().map(|i| all[i]).collect();
            let mut baselines = model.baselines().map(values);
            !model.choices.family.is_ordinary()
                && baselines.any(|values: Vec<f64>| model.baseline.is_defective(&values))
        };
        if let Some(kind) = unbounded_likelihood(problem, &self.estimate)? {
            let remark = match kind {
                Unbounded::InExcess => Remark::Spike,
                Unbounded::AtKnot => Remark::KnotSpike,
            };
            (self.status, self.remark) = (Status::Unidentified, Some(remark));
            free.iter().for_each(|&i| self.standings[i] = Standing::Unidentified);
            return Ok(());
        }
        for model in model.submodels().iter().filter(is_defective) {
            (self.status, self.remark) = (Status::Unidentified, Some(Remark::DefectiveBaseline));
            let activation = model.coefficients_of(&Role::Activation);
            let sets_cure = |i: &&usize| model.governs_count(**i) || activation.contains(i);
            free.iter().filter(sets_cure).for_each(|&i| self.standings[i] = Standing::Unidentified);
        }
        Ok(())
    }

    /// Sets the estimate's uncertainty. Returns a root of the inverse information given the
    /// boundaries.
    fn set_uncertainty(
        &mut self,
        problem: &Problem,
        (point, diagnosis): (&Point, &Diagnosis),
        sandwich: Option<&Sandwich>,
    ) -> Result<DMatrix<f64>> {
        let region = &problem.region;
        let root_with = |also: Option<usize>| {
            let counts = |j: &usize| !diagnosis.edges.contains(j) || Some(*j) == also;
            let is_regular = matches!(diagnosis.status, Status::Converged | Status::Boundary);
            let members = (0..point.x.len()).filter(counts).collect();
            is_regular.then(|| region.frame(point, members).covariance_root()).flatten()
        };
        let given_edges = root_with(None).unwrap_or_else(|| diagnosis.identified_root.clone());
        // A prediction includes the uncertainty in φ even when its estimate is on a boundary.
        let on_edge = region.dispersion().filter(|j| diagnosis.edges.contains(j));
        let with_phi = on_edge.and_then(|j| root_with(Some(j)));
        let (root, estimate) = (with_phi.as_ref().unwrap_or(&given_edges), &mut self.estimate);
        let square = |root: &DMatrix<f64>| problem.widen(root) * problem.widen(root).transpose();
        estimate.covariance = square(root);
        estimate.unidentified_directions = problem.widen(&diagnosis.unidentified_directions);
        if let Some(sandwich) = sandwich {
            estimate.covariance = square(&sandwich.robust_root(root)?);
            estimate.unclustered = Some(square(root));
            if let Some(steps) = &mut estimate.steps {
                steps.influence = sandwich.influence(root, steps.times.len())?;
            }
        }
        Ok(given_edges)
    }

    /// Takes the estimate, and a `root` of its covariance, to the scale that users know.
    fn set_reported(&mut self, problem: &Problem, root: &DMatrix<f64>) {
        let model = problem.model();
        let (working, jacobian) = problem.uncentre(&problem.region.free(&self.estimate.working));
        if self.loglik.is_finite() {
            self.coefficients = model.natural(&working);
        }
        let mut root = jacobian * root;
        (self.working_estimates, self.standard_errors) = Default::default();
        for (i, mut row) in root.row_iter_mut().enumerate() {
            let has_error =
                self.standings[i] == Standing::Estimated && self.status != Status::Failed;
            // The square of an error may overflow where the error does not.
            let largest = row.amax();
            let working_error = if largest > 0.0 { largest * (&row / largest).norm() } else { 0.0 };
            let is_known = has_error || self.standings[i] == Standing::Fixed;
            self.working_estimates
                .push((working[i], if is_known { working_error } else { f64::NAN }));
            let slope = model.coefficients[i].parameter.scale.slope(working[i]);
            let error = working_error * slope.abs();
            row *= slope;
            if has_error && !(error * error).is_normal() && !row.is_empty() {
                self.standings[i] = Standing::Extreme;
            }
            self.standard_errors.push(match self.standings[i] {
                Standing::Fixed => 0.0,
                _ if has_error && error.is_normal() => error,
                _ => f64::NAN,
            });
        }
        self.covariance = (&root * root.transpose()).map_with_location(|i, j, entry| {
            match [self.standings[i], self.standings[j]] {
                [Standing::Fixed, _] | [_, Standing::Fixed] => 0.0,
                [Standing::Estimated, Standing::Estimated] if self.status != Status::Failed => {
                    entry
                }
                _ => f64::NAN,
            }
        });
    }

    /// Where the information does not show the unidentified directions, the axis of each
    /// unidentified coefficient is one.
    fn mark_unidentified(&mut self) {
        let is_spurious = matches!(
            self.remark,
            Some(Remark::DefectiveBaseline | Remark::Spike | Remark::KnotSpike)
        );
        if self.status == Status::Failed || is_spurious {
            let is_unidentified = |&i: &usize| {
                self.status == Status::Failed || self.standings[i] == Standing::Unidentified
            };
            let unidentified: Vec<usize> =
                self.compiled.free.iter().copied().filter(is_unidentified).collect();
            let count = self.standings.len();
            self.estimate.unidentified_directions =
                DMatrix::identity(count, count).select_columns(&unidentified);
        }
    }
}

/// The estimate with any steps. Far along a ridge those may be found only from a near point, so the
/// run is retraced. If even that finds none, the fit has failed.
fn whole_estimate(problem: &Problem, conclusion: &Conclusion) -> Result<Option<Estimate>> {
    let Some((point, _)) = &conclusion.estimate else { return Ok(None) };
    let is_whole = |found: &Estimate| found.steps.is_some() || !problem.model().is_stepwise();
    let mut estimate = problem.estimate(&point.x)?;
    if !is_whole(&estimate) {
        let objective = problem.objective();
        objective.restart();
        for (x, _) in &conclusion.history {
            objective.at(x, Order::Hessian)?;
        }
        estimate = problem.estimate(&point.x)?;
    }
    Ok(Some(estimate).filter(is_whole))
}

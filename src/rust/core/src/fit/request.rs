//! A specification, ready to be fitted to any number of data sets.

use super::report::Fit;
use super::specification::Specification;
use super::{checks, kernels};
use crate::baseline::Form;
use crate::data::Data;
use crate::error::Result;
use crate::estimate::{choose_smoothness, conclude, Method};
use crate::knots::Knots;
use crate::likelihood::Compiled;
use crate::objective::{Problem, Roughness};
use crate::random::Random;
use crate::runtime::Runtime;
use crate::subjects::Subjects;
use std::sync::{Arc, OnceLock};

pub struct Request {
    pub spec: Specification,
    /// Whether a fit keeps its iteration history, and each group's random effects.
    pub keeps_history: bool,
    /// Whether it finds out how far its Wald limits can be trusted.
    pub for_intervals: bool,
    compiled: OnceLock<Arc<Compiled>>,
}

impl Request {
    pub fn new(spec: Specification) -> Self {
        Self { spec, keeps_history: true, for_intervals: true, compiled: OnceLock::new() }
    }

    pub(super) fn with_spec(&self, spec: Specification) -> Self {
        Self { spec, compiled: OnceLock::new(), ..*self }
    }

    /// Those of kernels are placed as if the latency covariates had no effect.
    pub fn knots(&self, subjects: &Subjects) -> Result<Vec<f64>> {
        match (&self.spec.knots, self.spec.choices.baseline.form()) {
            (Knots::Given(knots), Form::Kernels) => Ok(knots.clone()),
            (_, Form::Kernels) => kernels::knots(subjects, &subjects.time, kernels::DENSEST),
            (rule, form) => rule.place(form, subjects),
        }
    }

    /// Checks the data, and makes the model. Data sets with the same parts and knots share it.
    pub fn compile(&self, data: &Data) -> Result<Arc<Compiled>> {
        let spec = &self.spec;
        checks::subjects(spec, &data.subjects)?;
        let knots = self.knots(&data.subjects)?;
        if let Some(shared) = self.compiled.get().filter(|shared| shared.model.knots == knots) {
            return Ok(shared.clone());
        }
        let mut model = spec.model(knots, &data.design)?;
        model.fix(spec.fixed.iter().map(|fixed| fixed.0.as_str()))?;
        for (coefficient, _) in
            model.coefficients.iter_mut().zip(&spec.factors).filter(|pair| *pair.1 > 0.0)
        {
            (coefficient.fixed, coefficient.is_penalised) = (true, !coefficient.fixed);
        }
        checks::specification(spec, &model)?;
        let compiled = Arc::new(Compiled::new(model, data));
        let _ = self.compiled.set(compiled.clone());
        Ok(compiled)
    }

    /// Runs `task` on the problem that this request poses for `data`.
    pub fn pose<T>(
        &self,
        data: &Data,
        runtime: Runtime,
        task: impl FnOnce(&mut Problem) -> Result<T>,
    ) -> Result<T> {
        let (compiled, rows) = (self.compile(data)?, self.spec.likelihood_rows(data));
        let mut problem = self.problem(&compiled, &rows, runtime)?;
        task(&mut problem)
    }

    pub(super) fn problem<'a>(
        &self,
        compiled: &'a Compiled,
        data: &'a Data,
        runtime: Runtime<'a>,
    ) -> Result<Problem<'a>> {
        let additions = &self.spec.additions;
        let roughness = Roughness::new(&additions.smooths, compiled)?;
        let unaided = compiled.free.len().saturating_sub(additions.priors.len() + roughness.rank());
        checks::enough_events(if additions.is_posterior { 0 } else { unaided }, &data.subjects)?;
        let working = |(name, value): &(String, f64)| {
            let i = compiled.model.position(name)?;
            Ok((i, compiled.model.coefficients[i].parameter.scale.working(*value)))
        };
        // A fixed value comes last, and so overrides a start.
        let values = self.spec.start.iter().chain(&self.spec.fixed).map(working);
        let values = values.collect::<Result<_>>()?;
        Problem::new(compiled, data, values, (self.spec.treatment, roughness), runtime)?
            .with(additions)
    }

    /// Only stochastic EM draws from `rng`.
    pub fn fit(&self, data: &Data, rng: &mut Random, runtime: Runtime) -> Result<Fit> {
        self.fit_and(data, rng, runtime, |_, _| Ok(())).map(|(fit, ())| fit)
    }

    /// Fits, and then runs `task` on the fit and its problem.
    pub fn fit_and<T>(
        &self,
        data: &Data,
        rng: &mut Random,
        runtime: Runtime,
        task: impl FnOnce(&Fit, &Problem) -> Result<T>,
    ) -> Result<(Fit, T)> {
        self.piloted(data, rng, runtime)?
            .as_ref()
            .unwrap_or(self)
            .fit_as_it_is(data, rng, runtime, task)
    }

    pub(super) fn fit_as_it_is<T>(
        &self,
        data: &Data,
        rng: &mut Random,
        runtime: Runtime,
        task: impl FnOnce(&Fit, &Problem) -> Result<T>,
    ) -> Result<(Fit, T)> {
        let (compiled, mut control) = (self.compile(data)?, self.spec.control);
        // The people of one row don't share their number of causes.
        let is_split = matches!(control.method, Method::Sem(_)) && data.subjects.weights.is_some();
        let people = is_split.then(|| data.selected(&data.subjects.people()));
        let rows = self.spec.likelihood_rows(people.as_ref().unwrap_or(data));
        let mut problem = self.problem(&compiled, &rows, runtime)?;
        if !problem.roughness.terms.is_empty() {
            let chosen = choose_smoothness(problem.objective(), problem.initialiser(), control)?;
            problem.roughness = chosen.roughness;
            // EM and stochastic EM go their own way, so that their histories mean something.
            if let Some((x, is_clear)) = chosen.start.filter(|_| control.method == Method::Newton) {
                problem.start_from(&x);
                control.starts = control.starts.or(is_clear.then_some(1));
            }
        }
        let conclusion = conclude(problem.objective(), problem.initialiser(), control, rng)?;
        let mut fit = Fit::new(compiled.clone(), &problem, &conclusion, self.for_intervals)?;
        if self.keeps_history {
            fit.record_history(&problem, &conclusion, control.method)?;
            fit.record_effects(&problem)?;
        }
        let result = task(&fit, &problem)?;
        Ok((fit, result))
    }
}

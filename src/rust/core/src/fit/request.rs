//! A specification, ready to be fitted to any number of data sets.

use super::report::Fit;
use super::specification::Specification;
use super::{checks, kernels};
use crate::baseline::Form;
use crate::data::Data;
use crate::design::Role;
use crate::effect::Effect;
use crate::error::{Error, Result};
use crate::estimate::{conclude, Control, Method};
use crate::knots::Knots;
use crate::likelihood::Compiled;
use crate::objective::{Problem, DATA_DRIVEN};
use crate::random::Random;
use crate::runtime::Runtime;
use crate::subjects::Subjects;
use std::sync::{Arc, OnceLock};

/// A pilot fit needs no more rows than about this.
const PILOT_ROWS: usize = 2048;
/// Kernels make a start costly. With more events than the first number, the starts from the data
/// are enough. With more than the second, so is the one that the pilot fit gives.
const FEWER_STARTS_EVENTS: (usize, usize) = (25, 200);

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

    /// Those of kernels are placed as if the latency covariates had no effect.
    pub fn knots(&self, subjects: &Subjects) -> Result<Vec<f64>> {
        match (&self.spec.knots, self.spec.choices.baseline.form) {
            (Knots::Given(knots), Form::Kernels) => Ok(knots.clone()),
            (_, Form::Kernels) => kernels::knots(subjects, &subjects.time, kernels::DENSEST),
            (rule, form) => rule.place(form, subjects),
        }
    }

    /// A quick fit's log-likelihood and coefficients, if it has them.
    fn pilot(
        spec: Specification,
        data: &Data,
        rng: &mut Random,
        runtime: Runtime,
    ) -> Result<Option<(f64, Vec<f64>)>> {
        let control =
            Control { starts: Some(1), may_extend: false, ..Control::default_for(Method::Newton) };
        let request = Self {
            keeps_history: false,
            for_intervals: false,
            ..Self::new(Specification { control, ..spec })
        };
        match request.fit_as_it_is(data, rng, runtime, |_, _| Ok(())) {
            Ok((fit, ())) if fit.loglik.is_finite() => Ok(Some((fit.loglik, fit.coefficients))),
            Err(Error::Interrupted) => Err(Error::Interrupted),
            _ => Ok(None),
        }
    }

    /// For kernels: the same request with starting slopes, and any knots, from pilot fits. Under
    /// AFT the estimates depend on the derivative of the hazard, which is noisy if there are too
    /// many kernels.
    fn piloted(&self, data: &Data, rng: &mut Random, runtime: Runtime) -> Result<Self> {
        let (compiled, mut spec) = (self.compile(data)?, self.spec.clone());
        let (model, centres) =
            (&compiled.model, compiled.coordinates.centres(&compiled.model, data));
        let (subsampled, latency) =
            (data.subsample(PILOT_ROWS), model.coefficients_of(&Role::Latency));
        let few = subsampled.as_ref().unwrap_or(data);
        let is_moving = !matches!(spec.knots, Knots::Given(_))
            && model.choices.effect == Effect::AcceleratedTime;
        let has_more = |events: usize| data.subjects.events().nth(events).is_some();
        let starts = if is_moving || has_more(FEWER_STARTS_EVENTS.1) { 1 } else { DATA_DRIVEN };
        spec.control.starts =
            spec.control.starts.or(has_more(FEWER_STARTS_EVENTS.0).then_some(starts));
        spec.knots = Knots::Given(model.knots.clone());
        let started = |slopes: &[f64], placing: Option<(&Data, f64)>| {
            let found = latency.clone().map(|i| (model.coefficients[i].name.clone(), slopes[i]));
            let knots = placing.filter(|_| is_moving).and_then(|(data, density)| {
                kernels::knots(
                    &data.subjects,
                    &kernels::clocks(model, slopes, &centres, data),
                    density,
                )
                .ok()
            });
            let start = found.chain(self.spec.start.iter().cloned()).collect();
            Specification {
                start,
                knots: knots.map_or(spec.knots.clone(), Knots::Given),
                ..spec.clone()
            }
        };
        let first = if latency.is_empty() {
            None
        } else {
            Self::pilot(kernels::parametric(&spec), few, rng, runtime)?
        };
        let Some((_, first)) = first else {
            return Ok(Self { spec, compiled: OnceLock::new(), ..*self });
        };
        let mut best = (f64::NEG_INFINITY, kernels::DENSEST, first.clone());
        for density in kernels::DENSITIES.into_iter().filter(|_| is_moving) {
            let Some((loglik, all)) =
                Self::pilot(started(&first, Some((few, density))), few, rng, runtime)?
            else {
                continue;
            };
            let score =
                loglik / few.subjects.person() - kernels::PENALTY_PER_KERNEL * all.len() as f64;
            if score > best.0 {
                best = (score, density, all);
            }
        }
        Ok(Self {
            spec: started(&best.2, Some((data, best.1))),
            compiled: OnceLock::new(),
            ..*self
        })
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
        let unaided = compiled.free.len().saturating_sub(additions.priors.len());
        checks::enough_events(if additions.is_posterior { 0 } else { unaided }, &data.subjects)?;
        let working = |(name, value): &(String, f64)| {
            let i = compiled.model.position(name)?;
            Ok((i, compiled.model.coefficients[i].parameter.scale.working(*value)))
        };
        // A fixed value comes last, and so overrides a start.
        let values = self.spec.start.iter().chain(&self.spec.fixed).map(working);
        Problem::new(compiled, data, values.collect::<Result<_>>()?, self.spec.treatment, runtime)?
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
        match self.spec.choices.baseline.form {
            Form::Kernels => {
                self.piloted(data, rng, runtime)?.fit_as_it_is(data, rng, runtime, task)
            }
            _ => self.fit_as_it_is(data, rng, runtime, task),
        }
    }

    fn fit_as_it_is<T>(
        &self,
        data: &Data,
        rng: &mut Random,
        runtime: Runtime,
        task: impl FnOnce(&Fit, &Problem) -> Result<T>,
    ) -> Result<(Fit, T)> {
        let (compiled, control) = (self.compile(data)?, self.spec.control);
        // The people of one row don't share their number of causes.
        let is_split = matches!(control.method, Method::Sem(_)) && data.subjects.weights.is_some();
        let people = is_split.then(|| data.selected(&data.subjects.people()));
        let rows = self.spec.likelihood_rows(people.as_ref().unwrap_or(data));
        let problem = self.problem(&compiled, &rows, runtime)?;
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

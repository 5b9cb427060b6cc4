//! Fits of simpler models, from which a harder one takes its start.

use super::kernels;
use super::report::Fit;
use super::request::Request;
use super::specification::Specification;
use crate::baseline::Form;
use crate::data::Data;
use crate::design::{Part, Role};
use crate::effect::Effect;
use crate::error::{Error, Result};
use crate::estimate::{Control, Method};
use crate::knots::Knots;
use crate::objective::DATA_DRIVEN;
use crate::random::Random;
use crate::runtime::Runtime;

/// A pilot fit needs no more rows than about this.
const PILOT_ROWS: usize = 2048;
/// Kernels make a start costly. With more events than the first number, the starts from the data
/// are enough. With more than the second, so is the one that the pilot fit gives.
const FEWER_STARTS_EVENTS: (usize, usize) = (25, 200);
/// With so many events for each coefficient, time-varying effects add no further maximum, unless
/// the family has a dispersion.
const EVENTS_EACH: usize = 20;

impl Request {
    /// The same request with a start from pilot fits, if its baseline needs any.
    pub(super) fn piloted(
        &self,
        data: &Data,
        rng: &mut Random,
        runtime: Runtime,
    ) -> Result<Option<Self>> {
        match self.spec.choices.baseline.form() {
            Form::Kernels => self.with_kernels_placed(data, rng, runtime).map(Some),
            _ if !self.spec.choices.baseline.example().pilots().is_empty() => {
                self.started_from_special_case(data, rng, runtime)
            }
            _ => self.started_from_constant_effects(data, rng, runtime),
        }
    }

    /// For time-varying effects, which make every start costly: from the fit without them.
    fn started_from_constant_effects(
        &self,
        data: &Data,
        rng: &mut Random,
        runtime: Runtime,
    ) -> Result<Option<Self>> {
        let is_varying = |part: &Part| matches!(part.role, Role::TimeVarying(_));
        let Specification { start, fixed, control, additions, .. } = &self.spec;
        let is_plain = start.is_empty() && fixed.is_empty() && additions.priors.is_empty();
        if !data.design.parts.iter().any(is_varying) || !is_plain || control.most_iterations == 0 {
            return Ok(None);
        }
        let (model, subsampled) = (&self.compile(data)?.model, data.subsample(2 * PILOT_ROWS));
        let mut few = subsampled.as_ref().unwrap_or(data).view();
        few.design.parts.retain(|part| !is_varying(part));
        if let Some(paths) = &mut few.design.paths {
            paths.episodes.parts.retain(|part| !is_varying(part));
        }
        let mut spec =
            Specification { knots: Knots::Given(model.knots.clone()), ..self.spec.clone() };
        let pilot = Self::pilot(spec.clone(), control.starts, &few, rng, runtime)?;
        let Some(fit) = pilot.filter(Fit::is_regular) else { return Ok(None) };
        let value =
            |name: &str| fit.compiled.model.position(name).map_or(0.0, |i| fit.coefficients[i]);
        let usable = model.coefficients.iter().filter(|one| one.parameter.allows(value(&one.name)));
        spec.start = usable.map(|one| (one.name.clone(), value(&one.name))).collect();
        let has_many = data.subjects.events().nth(EVENTS_EACH * model.coefficients.len()).is_some();
        let is_single = has_many && fit.rivals.is_empty() && model.phi_coefficient().is_none();
        spec.control.starts = control.starts.or(is_single.then_some(1));
        Ok(Some(self.with_spec(spec)))
    }

    /// From the best of the baseline's special cases, so that the fit is never below those.
    fn started_from_special_case(
        &self,
        data: &Data,
        rng: &mut Random,
        runtime: Runtime,
    ) -> Result<Option<Self>> {
        let Specification { choices, start, control, joining, .. } = &self.spec;
        let is_wanted = start.is_empty() && control.most_iterations > 0 && joining.is_none();
        let mut fits = Vec::new();
        for case in choices.baseline.example().pilots().iter().filter(|_| is_wanted) {
            let Some(spec) = self.spec.with_baseline(case.name) else { continue };
            fits.extend(
                Self::pilot(spec, control.starts, data, rng, runtime)?.map(|fit| (fit, case)),
            );
        }
        let Some((fit, case)) = fits.iter().max_by(|a, b| a.0.maximum.total_cmp(&b.0.maximum))
        else {
            return Ok(None);
        };
        let (simple, wide) = (&fit.compiled.model, &self.compile(data)?.model);
        let working = simple.working(&fit.coefficients);
        let value = |name: &str| simple.position(name).map_or(f64::NAN, |i| working[i]);
        let mut widened: Vec<f64> = wide.coefficients.iter().map(|one| value(&one.name)).collect();
        for (from, to) in simple.baselines().zip(wide.baselines()) {
            let parameters: Vec<f64> = from.into_iter().map(|i| working[i]).collect();
            to.into_iter().zip((case.widen)(&parameters)).for_each(|(i, value)| widened[i] = value);
        }
        let named = wide.coefficients.iter().zip(wide.natural(&widened));
        let named = named.filter(|(one, value)| !one.fixed && one.parameter.allows(*value));
        let start = named.map(|(one, value)| (one.name.clone(), value)).collect();
        Ok(Some(self.with_spec(Specification { start, ..self.spec.clone() })))
    }

    /// A fit by Newton's method, if there is one.
    fn pilot(
        spec: Specification,
        starts: Option<usize>,
        data: &Data,
        rng: &mut Random,
        runtime: Runtime,
    ) -> Result<Option<Fit>> {
        let may_extend = starts.is_none();
        let control = Control { starts, may_extend, ..Control::default_for(Method::Newton) };
        let mut request = Self::new(Specification { control, ..spec });
        (request.keeps_history, request.for_intervals) = (false, false);
        match request.fit_as_it_is(data, rng, runtime, |_, _| Ok(())) {
            Err(Error::Interrupted) => Err(Error::Interrupted),
            found => Ok(found.ok().map(|found| found.0).filter(|fit| fit.loglik.is_finite())),
        }
    }

    /// For kernels: the same request with starting slopes, and any knots, from pilot fits. Under
    /// AFT the estimates depend on the derivative of the hazard, which is noisy if there are too
    /// many kernels.
    fn with_kernels_placed(&self, data: &Data, rng: &mut Random, runtime: Runtime) -> Result<Self> {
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
        let first = match spec.with_baseline(kernels::PARAMETRIC).filter(|_| !latency.is_empty()) {
            Some(parametric) => Self::pilot(parametric, Some(1), few, rng, runtime)?,
            None => None,
        };
        let Some(Fit { coefficients: first, .. }) = first else { return Ok(self.with_spec(spec)) };
        let mut best = (f64::NEG_INFINITY, kernels::DENSEST, first.clone());
        for density in kernels::DENSITIES.into_iter().filter(|_| is_moving) {
            let Some(Fit { loglik, coefficients: all, .. }) =
                Self::pilot(started(&first, Some((few, density))), Some(1), few, rng, runtime)?
            else {
                continue;
            };
            let score =
                loglik / few.subjects.person() - kernels::PENALTY_PER_KERNEL * all.len() as f64;
            if score > best.0 {
                best = (score, density, all);
            }
        }
        Ok(self.with_spec(started(&best.2, Some((data, best.1)))))
    }
}

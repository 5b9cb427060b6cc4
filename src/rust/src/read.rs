//! From R's lists to the core's types.

pub use crate::fields::Fields;

use crate::fields::{malformed, numbers_of};
use curefit_core::data::Data;
use curefit_core::design::{Column, Design, Part, Role};
use curefit_core::effect::Effect;
use curefit_core::error::Result;
use curefit_core::estimate::{Chain, Control, Method};
use curefit_core::fit::{Preference, Request, Specification};
use curefit_core::knots::Knots;
use curefit_core::likelihood::Ties;
use curefit_core::link::Link;
use curefit_core::model::{Centres, Choices, Estimate, Model, Steps};
use curefit_core::predict::{Background, Cohort, Contrast, Quantity, Schedule};
use curefit_core::simulate::{Analysis, Censoring, Measure, Observation};
use curefit_core::subjects::{CensoringCurve, Recording, Subjects};
use curefit_core::{baseline, count};
use extendr_api::prelude::*;
use nalgebra::DMatrix;

impl<'r> Fields<'r> {
    pub fn quantity(&self) -> Result<Quantity> {
        self.choice("type", Quantity::ALL.into_iter())
    }

    pub fn preference(&self) -> Preference {
        match self.text("interval") {
            Ok("auto") => Preference::Auto,
            Ok("profile") => Preference::Profile,
            _ => Preference::Wald,
        }
    }

    pub fn contrast(&self) -> Result<Contrast> {
        let all = [("difference", Contrast::Difference), ("ratio", Contrast::Ratio)];
        self.choice("contrast", all.into_iter())
    }

    pub fn replicates(&self) -> Result<Vec<u64>> {
        Ok(self.numbers("replicates")?.iter().map(|&index| index as u64).collect())
    }

    fn choices(&self) -> Result<Choices> {
        let family =
            self.choice("family", count::ALL.iter().map(|&family| (family.name, family)))?;
        let links = Link::ALL.into_iter().map(|link| (link.name(), link));
        Ok(Choices {
            family,
            baseline: self
                .choice("dist", baseline::ALL.iter().map(|&baseline| (baseline.name, baseline)))?,
            effect: self
                .choice("effect", Effect::ALL.into_iter().map(|effect| (effect.name(), effect)))?,
            link: self.choice("link", links.chain([("none", family.default_link)]))?,
            phi_range: self.column("phi_range", 2)?.map(|ends| (ends[0], ends[1])),
        })
    }

    pub fn request(&self) -> Result<Request> {
        let knots = match self.optional("knots") {
            Some(rule) if rule.text("rule")? == "curvature" => {
                Knots::Curvature(rule.number("pieces")? as usize)
            }
            Some(rule) if rule.flag("is_default") => Knots::AtMost(rule.number("pieces")? as usize),
            Some(rule) => Knots::Quantile(rule.number("pieces")? as usize),
            None => Knots::Given(self.numbers("knots")?.to_vec()),
        };
        let method = match self.text("method") {
            Ok("em") => Method::Em,
            Ok("sem") => Method::Sem(Chain {
                iterations: self.number("sem_iter")? as usize,
                burn_in: self.number("sem_burnin")? as usize,
                mean: self.text("sem_estimate")? == "mean",
            }),
            _ => Method::Newton,
        };
        let usual = Control::usual(method);
        let control = Control {
            method,
            most_iterations: self
                .number("maxit")
                .map_or(usual.most_iterations, |most| most as usize),
            is_patient: self.number("maxit").is_err(),
            tolerance: self.number("tol").unwrap_or(usual.tolerance),
            starts: self.number("starts").ok().map(|starts| starts as usize),
        };
        let ties = match self.text("ties") {
            Ok("breslow") => Ties::Breslow,
            Ok("grouped") => Ties::Grouped,
            _ => Ties::Auto,
        };
        let (fixed, start) = (self.named_numbers("fixed"), self.named_numbers("start"));
        let choices = self.choices()?;
        Ok(Request::new(Specification { choices, knots, fixed, start, ties, control }))
    }

    pub fn model(&self, design: &Design) -> Result<Model> {
        let mut model = Model::new(self.choices()?, self.numbers("knots")?.to_vec(), design)?;
        model.fix(self.named_numbers("fixed").iter().map(|fixed| fixed.0.as_str()))?;
        Ok(model)
    }

    /// Each of a part's `blocks` is `NULL` for the intercept, or one or more whole columns.
    pub fn design(&self) -> Result<Design<'r>> {
        let rows = self.number("rows")? as usize;
        let part = |part: &Fields<'r>| -> Result<Part<'r>> {
            let role = match part.text("role")? {
                "incidence" => Role::Incidence,
                "activation" => Role::Activation,
                "latency" => Role::Latency,
                _ => Role::Ancillary(part.text("target")?.to_owned()),
            };
            let mut columns = Vec::new();
            for block in part.get("blocks", Robj::as_list)?.values() {
                match numbers_of(&block) {
                    Some(values) if rows > 0 && values.len() % rows == 0 => {
                        columns.extend(values.chunks(rows).map(|column| Some(column.into())))
                    }
                    None if block.is_null() => columns.push(None),
                    _ => return Err(malformed("blocks")),
                }
            }
            let names =
                if columns.is_empty() { Vec::new() } else { part.get("names", Self::texts)? };
            if names.len() != columns.len() {
                return Err(malformed("names"));
            }
            Ok(Part { role, names, columns, offset: part.column("offset", rows)? })
        };
        Ok(Design { rows, parts: self.lists("parts")?.iter().map(part).collect::<Result<_>>()? })
    }

    /// `surv` is the matrix of a `Surv` object, whose last column is the status.
    pub fn subjects(&self) -> Result<Subjects<'r>> {
        let (surv, kind) = (self.numbers("surv")?, self.text("type")?);
        let rows = surv.len() / if kind == "right" { 2 } else { 3 };
        let column = |j: usize| -> Column<'r> { surv[j * rows..][..rows].into() };
        let (time, status, upper, entry) = match kind {
            "right" => (column(0), column(1), None, None),
            "counting" => (column(1), column(2), None, Some(column(0))),
            _ => (column(0), column(2), Some(column(1)), None),
        };
        Ok(Subjects {
            time,
            status,
            upper,
            entry,
            weights: self.column("weights", rows)?,
            background: self.column("bhazard", rows)?,
        })
    }

    pub fn data(&self) -> Result<Data<'r>> {
        let data = Data {
            design: self.list("design")?.design()?,
            subjects: self.list("response")?.subjects()?,
        };
        Some(data)
            .filter(|data| data.design.rows == data.subjects.time.len())
            .ok_or_else(|| malformed("response"))
    }

    /// It has working `values` or natural `coefficients`. Centres that are left out are 0.
    pub fn estimate(&self, model: &Model) -> Result<Estimate> {
        let count = model.coefficients.len();
        let working = match (self.column("values", count)?, self.column("coefficients", count)?) {
            (Some(values), _) => values.to_vec(),
            (None, natural) => model.working(&natural.ok_or_else(|| malformed("coefficients"))?),
        };
        let mut centres = Centres::none(model);
        for (name, own) in [("centres", &mut centres.columns), ("offsets", &mut centres.offsets)] {
            let given = self.optional_numbers(name).unwrap_or_default();
            own.iter_mut().zip(given).for_each(|(own, given)| *own = *given);
        }
        let mut estimate = Estimate::exact(working, centres);
        if self.optional_numbers("covariance").is_some() {
            (estimate.covariance, estimate.escapes) =
                (self.matrix("covariance", count)?, self.matrix("escapes", count)?);
        }
        estimate.trusted_error = self.number("trusted_error").unwrap_or(0.0);
        let rivals = self.optional_numbers("rivals").unwrap_or_default();
        estimate.rivals = rivals.chunks_exact(count.max(1)).map(<[f64]>::to_vec).collect();
        if model.baseline_predictors.is_empty() {
            estimate.steps = Some(self.list("steps")?.steps(count)?);
        }
        Ok(estimate)
    }

    /// A replicate's steps come without their uncertainty.
    fn steps(&self, coefficients: usize) -> Result<Steps> {
        let times = self.numbers("time")?.to_vec();
        let count = times.len();
        let or_zeros = |name| Ok(self.column(name, count)?.map_or(vec![0.0; count], Into::into));
        let slopes = self.matrix("slopes", coefficients).ok().filter(|all| all.ncols() == count);
        Ok(Steps {
            cumhaz: self.column("cumhaz", count)?.ok_or_else(|| malformed("cumhaz"))?.into(),
            carry: or_zeros("carry")?,
            noise_variance: or_zeros("noise_variance")?,
            slopes: slopes.unwrap_or_else(|| DMatrix::zeros(coefficients, count)),
            times,
            is_grouped: self.flag("is_grouped"),
            is_open: self.flag("is_open"),
        })
    }

    /// Runs `task` on the rows of this design, with any `backgrounds` and `cycles` that it has.
    pub fn with_rows<T>(
        &self,
        (model, estimate, design): (&Model, &Estimate, &Design),
        task: impl FnOnce(Cohort) -> Result<T>,
    ) -> Result<T> {
        let given = self.lists("backgrounds").unwrap_or_default();
        let all = given.len();
        if all > 1 && all != design.rows {
            return Err(malformed("backgrounds"));
        }
        let person = |one: &Fields<'r>| {
            Schedule::new(one.number("share")?, one.numbers("starts")?, one.numbers("rates")?)
                .ok_or_else(|| malformed("rates"))
        };
        let background = |one: &Fields<'r>| {
            Ok(Background::new(
                one.lists("people")?.iter().map(person).collect::<Result<_>>()?,
                all,
            ))
        };
        let backgrounds = &given.iter().map(background).collect::<Result<Vec<_>>>()?;
        let cycles = self.optional_numbers("cycles").unwrap_or_default();
        task(Cohort { backgrounds, cycles, ..Cohort::new(model, estimate, design) })
    }

    fn censoring(&self) -> Result<Censoring<'r>> {
        let curve = |one: &Fields| {
            let (times, cumhaz) = (one.numbers("times")?.to_vec(), one.numbers("cumhaz")?.to_vec());
            Ok(CensoringCurve { times, cumhaz })
        };
        Ok(match (self.optional_numbers("rates"), self.optional_numbers("drawn")) {
            (Some(rates), _) => Censoring::Rates(rates),
            (_, Some(drawn)) => Censoring::Drawn(drawn),
            _ => {
                let curves: Vec<_> =
                    self.lists("curves")?.iter().map(curve).collect::<Result<_>>()?;
                let of_row = self.positions("of_row", curves.len())?;
                Censoring::Curves { curves, of_row, since_entry: self.flag("since_entry") }
            }
        })
    }

    pub fn recording(&self) -> Option<Recording> {
        let own = self.optional("recording")?;
        Some(match (own.number("step"), own.number("offset"), own.optional_numbers("visits")) {
            (Ok(step), Ok(offset), _) => Recording::Grid { step, offset },
            (.., Some(visits)) => Recording::Visits(visits.to_vec()),
            _ => Recording::Exact,
        })
    }

    pub fn observation(&self) -> Result<Observation<'r>> {
        Ok(Observation {
            censoring: self.list("censoring")?.censoring()?,
            recording: self.recording(),
        })
    }

    pub fn analysis(&self) -> Result<Analysis<'r>> {
        let measure = match self.optional("patterns").map(|rows| rows.design()).transpose()? {
            None => Measure::Nothing,
            Some(patterns) if self.optional_numbers("pattern").is_some() => Measure::Discrepancy {
                pattern: self.positions("pattern", patterns.rows)?,
                recording: self.recording().unwrap_or(Recording::Exact),
                patterns,
            },
            Some(patterns) => Measure::Predictions {
                patterns,
                times: self.numbers("times")?,
                z: self.number("z")?,
                preference: self.preference(),
            },
        };
        let mut request = self.list("spec")?.request()?;
        request.keeps_history = false;
        request.for_intervals = self.preference() == Preference::Auto;
        Ok(Analysis { request, design: self.list("design")?.design()?, measure })
    }
}

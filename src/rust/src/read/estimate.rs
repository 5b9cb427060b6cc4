//! Estimates, and the rows that they predict for.

use crate::fields::{malformed, Fields};
use curefit_core::design::Design;
use curefit_core::error::Result;
use curefit_core::model::{Centres, Estimate, GroupEffect, Model, Steps};
use curefit_core::predict::{Background, Change, Cohort, Floors, Scenario, Schedule, Summand};
use nalgebra::{DMatrix, Matrix2, Matrix2xX, Vector2};

/// What a design says of its rows, besides their covariates.
pub struct Population<'r> {
    backgrounds: Vec<Background<'r>>,
    cycles: &'r [f64],
    effects: Option<Vec<GroupEffect>>,
    summands: Vec<Summand>,
    is_at_until: bool,
    scenario: Option<Scenario<'r>>,
}

impl Population<'_> {
    pub fn cohort<'c>(
        &'c self,
        model: &'c Model,
        estimate: &'c Estimate,
        design: &'c Design,
    ) -> Cohort<'c> {
        let Self { backgrounds, cycles, summands, is_at_until, .. } = self;
        let (effects, plain) = (self.effects.as_deref(), Cohort::new(model, estimate, design));
        let (scenario, is_at_until) = (self.scenario.as_ref(), *is_at_until);
        Cohort { backgrounds, cycles, effects, summands, is_at_until, scenario, ..plain }
    }
}

impl<'r> Fields<'r> {
    /// It has working `values` or natural `coefficients`. Centres that are left out are 0.
    pub fn estimate(&self, model: &Model) -> Result<Estimate> {
        let count = model.coefficients.len();
        let working = match (self.column("values", count)?, self.column("coefficients", count)?) {
            (Some(values), _) => values.to_vec(),
            (None, natural) => model.working(&natural.ok_or_else(|| malformed("coefficients"))?),
        };
        let mut centres = Centres::none(model);
        for (name, target) in [("centres", &mut centres.columns), ("offsets", &mut centres.offsets)]
        {
            let given = self.optional_numbers(name).unwrap_or_default();
            target.iter_mut().zip(given).for_each(|(centre, given)| *centre = *given);
        }
        let mut estimate = Estimate::exact(working, centres);
        if self.optional_numbers("covariance").is_some() {
            (estimate.covariance, estimate.unidentified_directions) =
                (self.matrix("covariance", count)?, self.matrix("escapes", count)?);
        }
        estimate.unclustered = self.matrix("unclustered", count).ok();
        estimate.trusted_error = self.number("trusted_error").unwrap_or(0.0);
        let rivals = self.optional_numbers("rivals").unwrap_or_default();
        estimate.rivals = rivals.chunks_exact(count.max(1)).map(<[f64]>::to_vec).collect();
        estimate.ratios = self.optional_numbers("ratios").unwrap_or_default().to_vec();
        if model.is_stepwise() {
            estimate.steps = Some(self.list("steps")?.steps(count, model.strata)?);
        }
        Ok(estimate)
    }

    /// A replicate's steps come without their uncertainty.
    fn steps(&self, coefficients: usize, strata: usize) -> Result<Steps> {
        let times = self.numbers("time")?.to_vec();
        let count = times.len();
        let or_zeros = |name| Ok(self.column(name, count)?.map_or(vec![0.0; count], Into::into));
        let slopes = self.matrix("slopes", coefficients).ok().filter(|all| all.ncols() == count);
        let labels = self.positions("stratum", strata).unwrap_or_else(|_| vec![0; count]);
        let open = self.get("is_open", |all| all.as_logical_vector()).unwrap_or_default();
        let below = |stratum: usize| labels.partition_point(|&label| label < stratum);
        let stratum = |k| (below(k)..below(k + 1), open.get(k).is_some_and(|flag| flag.is_true()));
        Ok(Steps {
            cumhaz: self.column("cumhaz", count)?.ok_or_else(|| malformed("cumhaz"))?.into(),
            carry: or_zeros("carry")?,
            noise_variance: or_zeros("noise_variance")?,
            slopes: slopes.unwrap_or_else(|| DMatrix::zeros(0, count)),
            modes: self
                .matrix(
                    "modes",
                    self.optional_numbers("modes").map_or(0, |modes| modes.len() / count),
                )
                .unwrap_or(DMatrix::zeros(0, count)),
            times,
            is_grouped: self.flag("is_grouped"),
            strata: (0..strata).map(stratum).collect(),
            influence: self.matrix("influence", coefficients + count).ok(),
        })
    }

    /// A column for each group, as `write::effects` makes them.
    fn effects(&self, coefficients: usize) -> Option<Vec<GroupEffect>> {
        let effect = |column: &[f64]| GroupEffect {
            mode: Vector2::from_column_slice(&column[..2]),
            root: Matrix2::from_column_slice(&column[2..6]),
            slopes: Matrix2xX::from_column_slice(&column[6..]),
        };
        Some(
            self.optional_numbers("effects")?
                .chunks_exact(6 + 2 * coefficients)
                .map(effect)
                .collect(),
        )
    }

    /// Runs `task` on the model, estimate and rows that these fields describe.
    pub fn with_cohort<T>(&self, task: impl FnOnce(Cohort) -> Result<T>) -> Result<T> {
        let design = self.list("design")?.design()?;
        let model = self.list("spec")?.model(&design)?;
        let estimate = self.list("estimate")?.estimate(&model)?;
        self.list("design")?.with_rows((&model, &estimate, &design), task)
    }

    /// Each has its `part`, the `first` of its coefficients and their `count`.
    fn summands(&self, model: &Model, design: &Design) -> Result<Vec<Summand>> {
        let summand = |one: &Fields| {
            let earlier = design.parts.iter().filter(|part| part.cause < model.cause).count();
            let part = earlier + one.number("part")? as usize - 1;
            let first = one.number("first")? as usize - 1;
            let all = &model
                .predictors
                .get(part)
                .filter(|_| part < design.parts.len())
                .ok_or_else(|| malformed("part"))?
                .coefficients;
            let coefficients = all.start + first..all.start + first + one.number("count")? as usize;
            let timed = one.named_numbers("timed").into_iter();
            let timed = timed.map(|(name, factor)| Ok((model.position(&name)?, factor)));
            let timed = timed.collect::<Result<_>>()?;
            (coefficients.end <= all.end)
                .then(|| Summand { part, coefficients, is_whole: one.flag("is_whole"), timed })
                .ok_or_else(|| malformed("count"))
        };
        self.lists("summands").unwrap_or_default().iter().map(summand).collect()
    }

    /// Runs `task` on the rows of this design, with any `backgrounds`, `cycles`, `summands` and
    /// `effects` that it has.
    pub fn with_rows<T>(
        &self,
        (model, estimate, design): (&Model, &Estimate, &Design),
        task: impl FnOnce(Cohort) -> Result<T>,
    ) -> Result<T> {
        task(self.population(model, design)?.cohort(model, estimate, design))
    }

    pub fn population(&self, model: &Model, design: &Design) -> Result<Population<'r>> {
        Ok(Population {
            backgrounds: self.backgrounds(design.rows)?,
            cycles: self.optional_numbers("cycles").unwrap_or_default(),
            effects: self.effects(model.coefficients.len()),
            summands: self.summands(model, design)?,
            is_at_until: self.flag("is_at_until"),
            scenario: self.optional("scenario").map(|one| one.scenario(design.rows)).transpose()?,
        })
    }

    fn scenario(&self, rows: usize) -> Result<Scenario<'r>> {
        let origins = self.optional_numbers("origins");
        if origins.is_some_and(|all| all.len() != rows) {
            return Err(malformed("origins"));
        }
        let (backgrounds, discount) = (self.backgrounds(rows)?, self.number("discount")?);
        if !backgrounds.iter().all(Background::is_one_person) {
            return Err(malformed("backgrounds"));
        }
        Ok(Scenario {
            changes: self.changes(rows)?,
            floors: Floors { backgrounds, discount, origins },
        })
    }

    fn changes(&self, rows: usize) -> Result<Vec<Change<'r>>> {
        let change = |(position, one): (usize, &Fields<'r>)| {
            Ok(match one.text("kind")? {
                "hr" => Change::Ratio { value: one.number("value")?, position },
                "cure_at" => Change::CureAt(one.number("value")?),
                "floor" => Change::Floor,
                _ => {
                    let span = one.numbers("value")?.try_into().map_err(|_| malformed("value"))?;
                    let design = Some(one.list("design")?.design()?).filter(|one| one.rows == rows);
                    let design = design.ok_or_else(|| malformed("design"))?;
                    Change::Wane { span, toward: Box::new((design, one.changes(rows)?)) }
                }
            })
        };
        self.lists("changes").unwrap_or_default().iter().enumerate().map(change).collect()
    }

    pub fn backgrounds(&self, rows: usize) -> Result<Vec<Background<'r>>> {
        let given = self.lists("backgrounds").unwrap_or_default();
        let all = given.len();
        if all > 1 && all != rows {
            return Err(malformed("backgrounds"));
        }
        let with_rates = |people: &[Fields<'r>], name: &str| -> Result<Background<'r>> {
            let person = |one: &Fields<'r>| {
                Schedule::new(one.number("share")?, one.numbers("starts")?, one.numbers(name)?)
                    .ok_or_else(|| malformed(name))
            };
            Ok(Background::new(people.iter().map(person).collect::<Result<_>>()?, all))
        };
        let background = |one: &Fields<'r>| {
            let people = one.lists("people")?;
            let mut background = with_rates(&people, "rates")?;
            if people.iter().all(|one| one.optional_numbers("general").is_some()) {
                background.general = Some(Box::new(with_rates(&people, "general")?));
            }
            Ok(background)
        };
        given.iter().map(background).collect()
    }
}

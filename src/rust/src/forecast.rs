//! Forecasts of events to come.

use crate::fields::{malformed, Fields};
use crate::guard::guarded;
use crate::write;
use curefit_core::error::Result;
use curefit_core::model::{Estimate, Model};
use curefit_core::predict::{Forecast, Subjects, Survival};
use extendr_api::prelude::*;

/// Runs `task` on the subjects in the field `name`, or on `None` if there is no such field.
/// With no `fitted` model, they have a table of their `survival`.
fn with_subjects<T>(
    (input, name): (&Fields, &str),
    fitted: Option<&(Model, Estimate)>,
    task: impl FnOnce(Option<Subjects>) -> Result<T>,
) -> Result<T> {
    let Some(fields) = input.optional(name) else { return task(None) };
    let rows = fields.list("design")?;
    let design = rows.design()?;
    let subgroups = &fields.positions("subgroups", input.number("subgroups")? as usize)?;
    if subgroups.len() != design.rows {
        return Err(malformed("subgroups"));
    }
    let [amounts, counts, given, terms] =
        ["amounts", "counts", "given", "terms"].map(|name| fields.required(name, design.rows));
    let (amounts, counts, given, terms) = (amounts?, counts?, given?, terms?);
    let run = |survival: Survival| {
        task(Some(Subjects { survival, amounts, counts, given, terms, subgroups }))
    };
    match fitted {
        Some((model, estimate)) => {
            rows.with_rows((model, estimate, &design), |cohort| run(Survival::Curve(cohort)))
        }
        None => run(Survival::Table(fields.numbers("survival")?)),
    }
}

/// The expected totals; or, given `others` of the estimate, the totals in a future under each.
#[extendr]
fn rust_forecast(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        let read = |spec: Fields| {
            let model = spec.model(&input.list("design")?.design()?)?;
            input.list("estimate")?.estimate(&model).map(|estimate| (model, estimate))
        };
        let fitted = input.optional("spec").map(read).transpose()?;
        let (times, grid) = (input.numbers("times")?, input.numbers("grid")?);
        if times.is_empty() || grid.is_empty() {
            return Err(malformed("times"));
        }
        let totals = with_subjects((input, "current"), fitted.as_ref(), |current| {
            with_subjects((input, "entrants"), fitted.as_ref(), |entrants| {
                let forecast = Forecast {
                    current,
                    entrants,
                    accrual: input.optional_numbers("accrual").unwrap_or_default(),
                    dropout: input.number("dropout")?,
                    subgroups: input.number("subgroups")? as usize,
                    times,
                    grid,
                };
                let Ok(others) = input.lists("others") else { return forecast.expected(runtime) };
                let draws = fitted
                    .iter()
                    .flat_map(|(model, _)| others.iter().map(|one| one.estimate(model)));
                let draws = draws.collect::<Result<Vec<_>>>()?;
                let shifts = input.required("shifts", forecast.subgroups * times.len())?;
                forecast.futures(
                    (&draws, others.len(), input.number("seed")? as u64),
                    shifts,
                    runtime,
                )
            })
        })?;
        Ok(write::numbers(totals.into_iter()))
    })
}

extendr_module! {
    mod forecast;
    fn rust_forecast;
}

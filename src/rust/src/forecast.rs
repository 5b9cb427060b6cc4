//! Forecasts of events to come.

use crate::fields::{malformed, Fields};
use crate::guard::guarded;
use crate::write;
use curefit_core::error::Result;
use curefit_core::model::{Estimate, Model};
use curefit_core::predict::{Forecast, Subjects};
use extendr_api::prelude::*;

/// Runs `task` on the subjects in the field `name`, or on `None` if there is no such field.
fn with_subjects<T>(
    (input, name): (&Fields, &str),
    (model, estimate): (&Model, &Estimate),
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
    rows.with_rows((model, estimate, &design), |cohort| {
        task(Some(Subjects { cohort, amounts, counts, given, terms, subgroups }))
    })
}

/// The expected totals; or, given `others` of the estimate, the totals in a future under each.
#[extendr]
fn rust_forecast(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        let model = &input.list("spec")?.model(&input.list("design")?.design()?)?;
        let estimate = &input.list("estimate")?.estimate(model)?;
        let (times, grid) = (input.numbers("times")?, input.numbers("grid")?);
        if times.is_empty() || grid.is_empty() {
            return Err(malformed("times"));
        }
        let totals = with_subjects((input, "current"), (model, estimate), |current| {
            with_subjects((input, "entrants"), (model, estimate), |entrants| {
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
                let draws = others.iter().map(|one| one.estimate(model));
                let draws = draws.collect::<Result<Vec<_>>>()?;
                let shifts = input.required("shifts", forecast.subgroups * times.len())?;
                forecast.futures((&draws, input.number("seed")? as u64), shifts, runtime)
            })
        })?;
        Ok(write::numbers(totals.into_iter()))
    })
}

extendr_module! {
    mod forecast;
    fn rust_forecast;
}

//! A model's formulas, for use outside R.

use crate::guard::guarded;
use crate::write::numbers;
use curefit_core::expr::{Expr, Listing, Step};
use curefit_core::model::{slot, Subject};
use curefit_core::predict::Cohort;
use extendr_api::prelude::*;

/// Positions count from 1. An input is 0 for the clock, and otherwise a predictor.
fn step(step: &Step) -> Robj {
    match step {
        Step::Constant(value) => list!(op = "constant", value = *value),
        Step::Input(input) => {
            list!(op = "input", value = (input + 1).saturating_sub(slot::PREDICTORS) as f64)
        }
        Step::Apply(name, operands) => {
            list!(op = *name, args = numbers(operands.iter().map(|&k| k as f64 + 1.0)))
        }
    }
    .into()
}

/// The `steps` whose `outputs` are the cure fraction and survival, which are none if there is no
/// closed form. For each coefficient it also has the `predictor` that it adds to, any `column` of
/// that part or `stratum` that it multiplies, its working value and its centre.
#[extendr]
fn rust_listing(input: Robj) -> Robj {
    guarded(input, |input, _| {
        input.with_cohort(|Cohort { model, estimate, .. }| {
            let listing = Listing::of(|| {
                let subject = Subject::new(model, false);
                let cumhaz = subject.cumhaz_at(Expr::varying(slot::CLOCK));
                vec![subject.log_cure().exp(), subject.log_survival(cumhaz).exp()]
            });
            let listing = listing.filter(|_| model.random.is_empty());
            let (steps, outputs) = listing.map(|one| (one.steps, one.outputs)).unwrap_or_default();
            let position = |k: Option<usize>| k.map_or(f64::NAN, |k| k as f64 + 1.0);
            let all = || model.coefficients.iter();
            Ok(list!(
                steps = List::from_values(steps.iter().map(step)),
                outputs = numbers(outputs.into_iter().map(|k| position(Some(k)))),
                predictor = numbers(all().map(|one| position(Some(one.predictor)))),
                column = numbers(all().map(|one| position(one.column))),
                stratum = numbers(all().map(|one| position(one.stratum))),
                values = numbers(estimate.working.iter().copied()),
                centres = numbers(estimate.centres.columns.iter().copied()),
                offset_centres = numbers(estimate.centres.offsets.iter().copied())
            )
            .into())
        })
    })
}

extendr_module! {
    mod export;
    fn rust_listing;
}

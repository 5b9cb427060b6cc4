//! What is said of subjects without a model.

use crate::guard::guarded;
use crate::write;
use curefit_core::subjects::{CensoringLaw, Recording, RiskSets, Spell};
use extendr_api::prelude::*;

/// The risk set at each distinct `exit`, and the time until which those sets are thin.
#[extendr]
fn rust_risk_sets(input: Robj) -> Robj {
    guarded(input, |input, _| {
        let spells = input.matrix("spells", 4)?;
        let spell =
            |one: &[f64]| Spell { entry: one[0], exit: one[1], weight: one[2], event: one[3] };
        let sets = RiskSets::new(spells.as_slice().chunks(4).map(spell));
        let thin_until = write::numbers(sets.thin_until(input.number("person")?).into_iter());
        Ok(list!(sets = write::risk_sets(&sets.0), thin_until = thin_until).into())
    })
}

/// The times at which the events of a `response` could be recorded.
#[extendr]
fn rust_recording(input: Robj) -> Robj {
    guarded(input, |input, _| {
        Ok(write::recording(Recording::of(&input.list("response")?.subjects()?)))
    })
}

/// How a data set was censored, and which of its curves holds for each of some `others`.
#[extendr]
fn rust_censoring_law(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        let (data, others) = (input.data()?, input.list("others")?.design()?);
        let known = data.design.covariates();
        let known: Vec<&[f64]> = known.iter().map(AsRef::as_ref).collect();
        let law = CensoringLaw::fit(&data.subjects, &known, runtime)?;
        let (entry, covariates) = (input.column("entry", others.rows)?, others.covariates());
        let curve = |row: usize| {
            let entry = entry.as_ref().map_or(0.0, |entry| entry[row]);
            1.0 + law.curve_of(entry, |j| covariates[j][row]) as f64
        };
        let (curves, of_row) =
            (write::censoring_curves(&law.curves), write::numbers((0..others.rows).map(curve)));
        Ok(list!(curves = curves, of_row = of_row, since_entry = law.since_entry).into())
    })
}

extendr_module! {
    mod subjects;
    fn rust_risk_sets;
    fn rust_recording;
    fn rust_censoring_law;
}

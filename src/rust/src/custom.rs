//! Families and baselines that users write: read from R, and evaluated for R's checks of them.

use crate::fields::malformed;
use crate::guard::guarded;
use crate::write;
use curefit_core::baseline::Choice;
use curefit_core::custom::{moves, CustomBaseline, CustomCount};
use curefit_core::effect::Effect;
use extendr_api::prelude::*;

/// A definition's tables of values `at` some times or values of `s`, with these `parameters`.
#[extendr]
fn rust_custom_values(input: Robj) -> Robj {
    guarded(input, |input, _| {
        let (definition, at) = (input.list("definition")?, input.numbers("at")?);
        let formula = definition.formula()?;
        let parameters = input.required("parameters", formula.start.len())?;
        let tables = match input.optional_numbers("eta") {
            Some(&[eta]) => CustomCount::new(formula)?.values(eta, parameters, at).to_vec(),
            Some(_) => return Err(malformed("eta")),
            None => definition.custom_curve()?.values(parameters, at).to_vec(),
        };
        Ok(List::from_values(tables.iter().map(write::matrix)).into())
    })
}

/// How a baseline's parameters absorb a latency predictor, and what follows from that.
#[extendr]
fn rust_custom_moves(input: Robj) -> Robj {
    guarded(input, |input, _| {
        let curve = input.list("definition")?.custom_curve()?;
        let all = moves(&curve);
        let baseline = CustomBaseline::new(curve, all.clone(), false);
        let position = |k: usize| k as f64 + 1.0;
        let moves = all.iter().map(|one| {
            list!(
                effect = one.effect.name(),
                parameter = position(one.parameter),
                factor = one.factor,
                by = position(one.by),
                power = one.power
            )
        });
        let twins = write::texts(baseline.twin_effects().into_iter().map(Effect::name));
        Ok(list!(moves = List::from_values(moves), twin_effects = twins).into())
    })
}

extendr_module! {
    mod custom;
    fn rust_custom_values;
    fn rust_custom_moves;
}

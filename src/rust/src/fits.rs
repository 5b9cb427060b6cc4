//! Fits, and what else needs a likelihood.

use crate::guard::guarded;
use crate::{limits, write};
use curefit_core::fit;
use curefit_core::random::stream;
use extendr_api::prelude::*;

#[extendr]
fn rust_catalogue(input: Robj) -> Robj {
    guarded(input, |_, _| Ok(write::catalogue()))
}

/// The coefficients of a model, and its knots.
#[extendr]
fn rust_layout(input: Robj) -> Robj {
    guarded(input, |input, _| {
        let request = input.list("spec")?.request()?;
        let spec = &request.spec;
        let knots = match input.optional("response") {
            Some(response) => {
                let subjects = response.subjects()?;
                fit::check_subjects(spec, &subjects)?;
                request.knots(&subjects)?
            }
            None => input.list("spec")?.numbers("knots")?.to_vec(),
        };
        let design = input.list("design")?.design()?;
        Ok(write::layout(&spec.model(knots, &design)?))
    })
}

#[extendr]
fn rust_fit(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        let mut rng = stream(input.number("seed")? as u64, 0);
        Ok(write::fit(&input.list("spec")?.request()?.fit(&input.data()?, &mut rng, runtime)?))
    })
}

#[extendr]
fn rust_loglik(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        let (spec, data) = (input.list("spec")?, input.data()?);
        let (model, spec) = (spec.model(&data.design)?, spec.request()?.spec);
        let estimate = input.list("estimate")?.estimate(&model)?;
        Ok(match input.flag("by_unit") {
            true => write::matrix(&fit::loglik_shares(model, &data, &estimate, &spec, runtime)?),
            false => fit::loglik(model, &data, &estimate, &spec, runtime)?.into(),
        })
    })
}

#[extendr]
fn rust_profile(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        let (request, data) = (input.list("spec")?.request()?, input.data()?);
        let (name, values) = (input.text("name")?, input.numbers("values")?);
        let from = input.list("estimate")?.estimate(&request.compile(&data)?.model)?;
        Ok(fit::profile(&request, &data, name, values, &from, runtime)?.into())
    })
}

#[extendr]
fn rust_held_maximum(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        let (request, data) = (input.list("spec")?.request()?, input.data()?);
        request.pose(&data, runtime, |problem| {
            let estimate = |name: &str| input.list(name)?.estimate(problem.model());
            let positions = &input.positions("positions", problem.model().shown())?;
            let starts = [estimate("estimate")?, estimate("start")?];
            Ok(fit::held_maximum(problem, (positions, input.numbers("values")?), &starts)?.into())
        })
    })
}

/// Each row's gradient by the uncentred working coefficients, and its influence on them.
#[extendr]
fn rust_scores(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        let (request, data) = (input.list("spec")?.request()?, input.data()?);
        let scores = request.pose(&data, runtime, |problem| {
            let estimate = input.list("estimate")?.estimate(problem.model())?;
            fit::scores(problem, &estimate, &input.positions("edges", estimate.working.len())?)
        })?;
        let (gradient, influence) =
            (write::matrix(&scores.gradient), write::matrix(&scores.influence));
        let outside = write::matrix(&scores.outside);
        Ok(list!(gradient = gradient, influence = influence, outside = outside).into())
    })
}

#[extendr]
fn rust_influence(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        input.list("spec")?.request()?.pose(&input.data()?, runtime, |problem| {
            let estimate = input.list("estimate")?.estimate(problem.model())?;
            Ok(write::matrix(&fit::influence(problem, &estimate)?))
        })
    })
}

#[extendr]
fn rust_ph_test(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        let (spec, data) = (input.list("spec")?, input.data()?);
        let fitted = input.list("estimate")?.estimate(&spec.model(&data.design)?)?;
        let chosen: Vec<usize> =
            input.numbers("columns")?.iter().map(|&k| (k - 1.0) as usize).collect();
        let found = fit::ph_score_test(&spec.request()?, &data, &fitted, &chosen, runtime)?;
        let variance = write::matrix(&found.variance);
        Ok(list!(score = found.score.as_slice(), variance = variance).into())
    })
}

#[extendr]
fn rust_limits(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        let (request, data) = (input.list("spec")?.request()?, input.data()?);
        request.pose(&data, runtime, |problem| {
            let estimate = input.list("estimate")?.estimate(problem.model())?;
            limits::limits((&request, problem), &estimate, &input.list("wanted")?, runtime)
        })
    })
}

extendr_module! {
    mod fits;
    fn rust_catalogue;
    fn rust_layout;
    fn rust_fit;
    fn rust_loglik;
    fn rust_profile;
    fn rust_held_maximum;
    fn rust_scores;
    fn rust_influence;
    fn rust_ph_test;
    fn rust_limits;
}

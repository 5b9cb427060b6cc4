//! The boundary with R. Each entry point converts, delegates to `curefit_core`, and converts back.
//!
//! Nothing here raises an R error: that would jump over Rust's destructors, and extendr would use
//! the message as a format string. A failure returns as data, and R raises it.

mod fields;
mod guard;
mod limits;
mod read;
mod write;

use curefit_core::error::Result;
use curefit_core::expr::Order;
use curefit_core::fit;
use curefit_core::model::{Coordinates, Model};
use curefit_core::predict::{Cohort, Errors, Mean, Predictor};
use curefit_core::random::stream;
use curefit_core::simulate::{discrepancy, run_replicates, Simulator, Source};
use curefit_core::special::compois::ComPoisson;
use curefit_core::subjects::{CensoringLaw, Recording, RiskSets, Spell};
use extendr_api::prelude::*;
use fields::Fields;
use guard::guarded;
use nalgebra::DMatrix;

#[extendr]
fn rust_catalogue(input: Robj) -> Robj {
    guarded(input, |_, _| Ok(write::catalogue()))
}

/// The coefficients of a model, and its knots.
#[extendr]
fn rust_layout(input: Robj) -> Robj {
    guarded(input, |input, _| {
        let spec = input.list("spec")?.request()?.spec;
        let knots = match input.optional("response") {
            Some(response) => {
                let subjects = response.subjects()?;
                fit::check_subjects(&spec, &subjects)?;
                spec.knots.place(spec.choices.baseline.form, &subjects)?
            }
            None => input.list("spec")?.numbers("knots")?.to_vec(),
        };
        let design = input.list("design")?.design()?;
        Ok(write::layout(&Model::new(spec.choices, knots, &design)?))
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
fn rust_profile(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        let (request, data) = (input.list("spec")?.request()?, input.data()?);
        let (name, values) = (input.text("name")?, input.numbers("values")?);
        let from = input.list("estimate")?.estimate(&request.compile(&data)?.model)?;
        Ok(fit::profile(&request, &data, name, values, &from, runtime)?.into())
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
        Ok(list!(gradient = gradient, influence = influence).into())
    })
}

#[extendr]
fn rust_drift(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        let (spec, data) = (input.list("spec")?, input.data()?);
        let fitted = input.list("estimate")?.estimate(&spec.model(&data.design)?)?;
        let found = fit::drift(&spec.request()?, &data, &fitted, runtime)?;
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
            limits::limits(problem, &estimate, &input.list("wanted")?)
        })
    })
}

/// The natural coefficients of each column of `draws`, which are working ones like the estimate's.
#[extendr]
fn rust_natural(input: Robj) -> Robj {
    guarded(input, |input, _| {
        with_cohort(input, |Cohort { model, estimate, .. }| {
            let (draws, coordinates) =
                (input.matrix("draws", estimate.working.len())?, Coordinates::new(model));
            let natural = draws.column_iter().flat_map(|draw| {
                model.natural(&coordinates.uncentre(model, draw.as_slice(), &estimate.centres).0)
            });
            Ok(write::matrix(&DMatrix::from_iterator(draws.nrows(), draws.ncols(), natural)))
        })
    })
}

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
        let law = CensoringLaw::fit(&data.subjects, &data.design.covariates(), runtime)?;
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

/// Runs `task` on the model, estimate and rows that `input` describes.
fn with_cohort<T>(input: &Fields, task: impl FnOnce(Cohort) -> Result<T>) -> Result<T> {
    let design = input.list("design")?.design()?;
    let model = input.list("spec")?.model(&design)?;
    let estimate = input.list("estimate")?.estimate(&model)?;
    input.list("design")?.with_rows((&model, &estimate, &design), task)
}

/// Predicts for every row at every value of `at`, or, if `paired`, for each row at its own.
#[extendr]
fn rust_predict(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        with_cohort(input, |cohort| {
            let (at, z) = (input.numbers("at")?, input.number("z")?);
            let order = if z > 0.0 { Order::Gradient } else { Order::Value };
            let predictor = Predictor::new(cohort.model, input.quantity()?, order)?;
            Ok(write::intervals(&match input.flag("paired") {
                true => {
                    predictor.intervals(cohort, (at.len(), &|row| (row, at[row])), z, runtime)?
                }
                false => predictor.grid(cohort, at, z, runtime)?,
            }))
        })
    })
}

/// The means of consecutive groups of rows, their covariance, and the `top` of each one's range.
#[extendr]
fn rust_average(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        with_cohort(input, |cohort| {
            let predictor = Predictor::new(cohort.model, input.quantity()?, Order::Gradient)?;
            let means =
                Mean::all(&predictor, cohort, input.numbers("weights")?, input.numbers("at")?);
            let found = means.iter().map(|mean| mean.linearise(cohort, runtime));
            let (values, gradients): (Vec<_>, Vec<_>) =
                found.collect::<Result<Vec<_>>>()?.into_iter().unzip();
            let covariance =
                write::matrix(&Errors::new(cohort.estimate).covariance(&gradients, &values));
            let top = write::numbers(means.iter().map(|mean| mean.scale(cohort).top()));
            let estimate = write::numbers(values.into_iter());
            Ok(list!(estimate = estimate, covariance = covariance, top = top).into())
        })
    })
}

/// Those means under each of some `others` of the estimate, one after another.
#[extendr]
fn rust_repeat(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        with_cohort(input, |cohort| {
            let predictor = Predictor::new(cohort.model, input.quantity()?, Order::Value)?;
            let (weights, at) = (input.numbers("weights")?, input.numbers("at")?);
            let others = input.lists("others")?;
            let others =
                others.iter().map(|one| one.estimate(cohort.model)).collect::<Result<Vec<_>>>()?;
            let values = runtime.map(others.len(), |k| -> Result<Vec<f64>> {
                let (cohort, runtime) = (cohort.under_draw(&others[k]), runtime.serial());
                if weights.len() == 1 {
                    let found = predictor.grid(cohort, at, 0.0, runtime)?;
                    return Ok(found.into_iter().map(|one| one.estimate).collect());
                }
                let means = Mean::all(&predictor, cohort, weights, at);
                means.iter().map(|mean| Ok(mean.linearise(cohort, runtime)?.0)).collect()
            })?;
            Ok(write::numbers(values.concat().into_iter()))
        })
    })
}

#[extendr]
fn rust_discrepancy(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        let subjects = input.list("response")?.subjects()?;
        let recording = input.recording().unwrap_or(Recording::Exact);
        with_cohort(input, |patterns| {
            let pattern = input.positions("pattern", patterns.design.rows)?;
            Ok(write::discrepancy(discrepancy(patterns, &pattern, &subjects, &recording, runtime)?))
        })
    })
}

/// Exponential censoring rates: one for all rows by their `weights`, or else one for each row.
#[extendr]
fn rust_censoring_rates(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        with_cohort(input, |cohort| {
            let simulator = Simulator::new(cohort, input.optional_numbers("entry"), runtime)?;
            let targets = input.numbers("targets")?;
            if let Some(weights) = input.optional_numbers("weights") {
                let rows: Vec<(usize, f64)> = weights.iter().copied().enumerate().collect();
                return Ok(simulator.censoring_rate(&rows, targets[0], runtime)?.into());
            }
            Ok(runtime
                .map(targets.len(), |row| {
                    simulator.censoring_rate(&[(row, 1.0)], targets[row], runtime)
                })?
                .into())
        })
    })
}

#[extendr]
fn rust_simulate(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        with_cohort(input, |cohort| {
            let simulator = Simulator::new(cohort, input.optional_numbers("entry"), runtime)?;
            let (observation, seed, replicates) =
                (input.observation()?, input.number("seed")? as u64, input.replicates()?);
            let draws = runtime.map(replicates.len(), |position| {
                simulator.draw(
                    &observation,
                    position,
                    &mut stream(seed, replicates[position]),
                    runtime.serial(),
                )
            })?;
            Ok(List::from_values(draws.into_iter().map(write::draw)).into())
        })
    })
}

/// Replicates from the model in `source`, or else resamples of its `response`.
#[extendr]
fn rust_replicates(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        let analyses =
            input.lists("analyses")?.iter().map(Fields::analysis).collect::<Result<Vec<_>>>()?;
        let (seed, replicates) = (input.number("seed")? as u64, input.replicates()?);
        let run = |source: &Source| run_replicates(source, &analyses, seed, &replicates, runtime);
        let source = input.list("source")?;
        let records = match source.optional("response") {
            Some(response) => run(&Source::Cases(&response.subjects()?))?,
            None => with_cohort(&source, |cohort| {
                let simulator = Simulator::new(cohort, source.optional_numbers("entry"), runtime)?;
                run(&Source::Model(&simulator, source.observation()?))
            })?,
        };
        Ok(List::from_values(
            (0..analyses.len()).map(|k| write::records(records.iter().map(|of| &of[k]))),
        )
        .into())
    })
}

/// One of the COM-Poisson's d, p, q and r functions. Probabilities come and go as logarithms.
#[extendr]
fn rust_compois(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        let (x, eta, phi) = (input.numbers("x")?, input.numbers("eta")?, input.numbers("phi")?);
        let (function, lower_tail) = (input.text("function")?, input.flag("lower_tail"));
        let mut rng = stream(input.number("seed").unwrap_or(0.0) as u64, 0);
        let mut distribution = None;
        let mut results = Vec::with_capacity(x.len());
        for i in 0..x.len() {
            runtime.check()?;
            if i == 0 || (eta[i], phi[i]) != (eta[i - 1], phi[i - 1]) {
                distribution = ComPoisson::new(eta[i], phi[i])?;
            }
            results.push(match (&distribution, function) {
                (None, _) => f64::NAN,
                (Some(law), "d") => law.log_mass(x[i]),
                (Some(law), "p") if lower_tail => law.log_tails(x[i])?.0,
                (Some(law), "p") => law.log_tails(x[i])?.1,
                (Some(law), "q") => law.quantile(x[i], lower_tail)?,
                (Some(law), _) => law.draw(&mut rng),
            });
        }
        Ok(results.into())
    })
}

extendr_module! {
    mod curefit;
    fn rust_catalogue;
    fn rust_layout;
    fn rust_fit;
    fn rust_profile;
    fn rust_scores;
    fn rust_drift;
    fn rust_limits;
    fn rust_natural;
    fn rust_risk_sets;
    fn rust_recording;
    fn rust_censoring_law;
    fn rust_predict;
    fn rust_average;
    fn rust_repeat;
    fn rust_discrepancy;
    fn rust_censoring_rates;
    fn rust_simulate;
    fn rust_replicates;
    fn rust_compois;
}

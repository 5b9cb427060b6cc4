//! Simulation and replicates; and the COM-Poisson distribution.

use crate::fields::Fields;
use crate::guard::guarded;
use crate::write;
use curefit_core::error::Result;
use curefit_core::random::stream;
use curefit_core::simulate::{discrepancy, run_replicates, Simulator, Source};
use curefit_core::special::compois::ComPoisson;
use curefit_core::subjects::Recording;
use extendr_api::prelude::*;

#[extendr]
fn rust_discrepancy(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        let subjects = input.list("response")?.subjects()?;
        let recording = input.recording().unwrap_or(Recording::Exact);
        input.with_cohort(|patterns| {
            let pattern = input.positions("pattern", patterns.design.rows)?;
            let known = (&recording, &input.mortality()?[..]);
            Ok(write::discrepancy(discrepancy(patterns, &pattern, &subjects, known, runtime)?))
        })
    })
}

/// Exponential censoring rates: one for all rows by their `weights`, or else one for each row.
#[extendr]
fn rust_censoring_rates(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        input.with_cohort(|cohort| {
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
        input.with_cohort(|cohort| {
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

/// Replicates from the model in `source`, resamples of its `response`, or its `responses`.
#[extendr]
fn rust_replicates(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        let analyses =
            input.lists("analyses")?.iter().map(Fields::analysis).collect::<Result<Vec<_>>>()?;
        let (seed, replicates) = (input.number("seed")? as u64, input.replicates()?);
        let run = |source: &Source| run_replicates(source, &analyses, seed, &replicates, runtime);
        let source = input.list("source")?;
        let records = match (source.optional("response"), source.lists("responses")) {
            (Some(response), _) => run(&Source::Cases(&response.subjects()?))?,
            (_, Ok(all)) if all.len() == replicates.len() => {
                run(&Source::Given(&all.iter().map(Fields::subjects).collect::<Result<Vec<_>>>()?))?
            }
            _ => source.with_cohort(|cohort| {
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
    mod draws;
    fn rust_discrepancy;
    fn rust_censoring_rates;
    fn rust_simulate;
    fn rust_replicates;
    fn rust_compois;
}

//! Predictions, and their averages.

use crate::guard::guarded;
use crate::write;
use curefit_core::error::Result;
use curefit_core::expr::Order;
use curefit_core::model::Coordinates;
use curefit_core::predict::{Cohort, Errors, Mean, Predictor, Scale};
use extendr_api::prelude::*;
use nalgebra::DMatrix;

/// The natural coefficients of each column of `draws`, which are working ones like the estimate's.
#[extendr]
fn rust_natural(input: Robj) -> Robj {
    guarded(input, |input, _| {
        input.with_cohort(|Cohort { model, estimate, .. }| {
            let (draws, coordinates) =
                (input.matrix("draws", estimate.working.len())?, Coordinates::new(model));
            let natural = draws.column_iter().flat_map(|draw| {
                coordinates
                    .natural(model, draw.as_slice(), &estimate.centres)
                    .into_iter()
                    .take(model.shown())
            });
            Ok(write::matrix(&DMatrix::from_iterator(model.shown(), draws.ncols(), natural)))
        })
    })
}

/// Predicts for every row at every value of `at`, or, if `paired`, for each row at its own.
#[extendr]
fn rust_predict(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        input.with_cohort(|cohort| {
            let (at, z) = (input.numbers("at")?, input.number("z")?);
            let order = if z > 0.0 { Order::Gradient } else { Order::Value };
            let predictor = Predictor::new(cohort, input.quantity()?, order);
            let is_paired = input.flag("paired");
            let count = at.len() * if is_paired { 1 } else { cohort.design.rows };
            let query =
                |i: usize| if is_paired { (i, at[i]) } else { (i / at.len(), at[i % at.len()]) };
            if z > 0.0 {
                return Ok(write::intervals(&predictor.intervals(
                    cohort,
                    (count, &query),
                    z,
                    runtime,
                )?));
            }
            let estimates =
                predictor.summarised(cohort, (count, &query), z, runtime, |one| one.estimate)?;
            Ok(list!(estimate = write::numbers(estimates.into_iter())).into())
        })
    })
}

/// The means of consecutive groups of rows, their covariance, and the `floor` and `top` of each
/// one's range.
#[extendr]
fn rust_average(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        input.with_cohort(|cohort| {
            let predictor = Predictor::new(cohort, input.quantity()?, Order::Gradient);
            let means =
                Mean::all(&predictor, cohort, input.numbers("weights")?, input.numbers("at")?);
            let found = means.iter().enumerate().map(|(done, mean)| {
                runtime.report(done, means.len());
                mean.linearise(cohort, runtime)
            });
            let (values, gradients): (Vec<_>, Vec<_>) =
                found.collect::<Result<Vec<_>>>()?.into_iter().unzip();
            let covariance = write::matrix(&Errors::new(cohort.estimate).covariance(
                &gradients,
                &values,
                input.flag("is_whole"),
            ));
            let scales: Vec<Scale> = means.iter().map(|mean| mean.scale(cohort)).collect();
            let [floor, top] = [Scale::floor, Scale::top]
                .map(|end| write::numbers(scales.iter().copied().map(end)));
            let estimate = write::numbers(values.into_iter());
            Ok(list!(estimate = estimate, covariance = covariance, floor = floor, top = top).into())
        })
    })
}

/// The covariance of the means of several `plans`, which may be for different rows.
#[extendr]
fn rust_covariance(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        input.with_cohort(|Cohort { model, estimate, .. }| {
            let (mut values, mut gradients) = (Vec::new(), Vec::new());
            for plan in input.lists("plans")? {
                let (rows, weights) = (plan.list("design")?, plan.numbers("weights")?);
                rows.with_rows((model, estimate, &rows.design()?), |cohort| {
                    let predictor = Predictor::new(cohort, plan.quantity()?, Order::Gradient);
                    for mean in Mean::all(&predictor, cohort, weights, plan.numbers("at")?) {
                        let (value, gradient) = mean.linearise(cohort, runtime)?;
                        values.push(value);
                        gradients.push(gradient);
                    }
                    Ok(())
                })?;
            }
            Ok(write::matrix(&Errors::new(estimate).covariance(&gradients, &values, true)))
        })
    })
}

/// Those means under each of some `others` of the estimate, one after another.
#[extendr]
fn rust_repeat(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        input.with_cohort(|cohort| {
            let predictor = Predictor::new(cohort, input.quantity()?, Order::Value);
            let (weights, at) = (input.numbers("weights")?, input.numbers("at")?);
            let others = input.lists("others")?;
            let others =
                others.iter().map(|one| one.estimate(cohort.model)).collect::<Result<Vec<_>>>()?;
            let values = runtime.map(others.len(), |k| -> Result<Vec<f64>> {
                runtime.report(k, others.len());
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

extendr_module! {
    mod predictions;
    fn rust_natural;
    fn rust_predict;
    fn rust_average;
    fn rust_covariance;
    fn rust_repeat;
}

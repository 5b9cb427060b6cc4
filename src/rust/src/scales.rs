//! The scales of coefficients and of predictions, and Wald limits on them.

use crate::fields::{malformed, Fields};
use crate::guard::guarded;
use crate::write;
use curefit_core::error::Result;
use curefit_core::expr::Order;
use curefit_core::parameter::{self, Parameter};
use curefit_core::predict::{Bounded, Mean, Predictor, Scale};
use extendr_api::prelude::*;

/// A prediction's scale as a name, and the end of its range that the name leaves open.
fn named(scale: Scale) -> (&'static str, f64) {
    match scale {
        Scale::Log => ("log", 0.0),
        Scale::Logit(top) => ("logit", top),
        Scale::Above(floor) => ("above", floor),
        Scale::Rest(floor) => ("rest", floor),
        Scale::LogitOfSurvival => ("logit of survival", 0.0),
        Scale::Signed(top) => ("signed", top),
        Scale::Linear | Scale::Between(..) => ("identity", 0.0),
    }
}

fn prediction_scale(name: &str, bound: f64) -> Option<Scale> {
    use Scale::*;
    [Log, Logit(bound), Above(bound), Rest(bound), LogitOfSurvival, Signed(bound), Linear]
        .into_iter()
        .find(|&scale| named(scale).0 == name)
}

fn parameter_scale(name: &str) -> Option<parameter::Scale> {
    use parameter::Scale::*;
    [Identity, Log, Halving, Sine].into_iter().find(|&scale| write::tag(scale) == name)
}

impl Fields<'_> {
    fn scale_names(&self, count: usize) -> Result<Vec<String>> {
        self.get("scale", |names| Fields::texts(names).filter(|all| all.len() == count))
    }

    fn bounded(&self, count: usize) -> Result<Vec<Bounded>> {
        let (estimate, se) = (self.required("estimate", count)?, self.required("se", count)?);
        let top = self.required("top", count)?;
        Ok((0..count).map(|k| Bounded { estimate: estimate[k], se: se[k], top: top[k] }).collect())
    }
}

/// The `natural` and `working` form of each of `values`, and the `slope` of the one by the other.
#[extendr]
fn rust_rescale(input: Robj) -> Robj {
    guarded(input, |input, _| {
        let (values, is_working) = (input.numbers("values")?, input.flag("is_working"));
        let (names, bounds) =
            (input.scale_names(values.len())?, input.required("bound", values.len())?);
        let forms = |k: usize| {
            let value = values[k];
            if let Some(scale) = prediction_scale(&names[k], bounds[k]) {
                let working = if is_working { value } else { scale.working(value) };
                return Some([scale.natural(working), working, scale.slope(working)]);
            }
            let scale = parameter_scale(&names[k])?;
            let working = if is_working { value } else { scale.working(value) };
            Some([scale.natural(working), working, scale.slope(working)])
        };
        let all: Vec<[f64; 3]> = (0..values.len())
            .map(forms)
            .collect::<Option<_>>()
            .ok_or_else(|| malformed("scale"))?;
        let column = |j: usize| write::numbers(all.iter().map(|forms| forms[j]));
        Ok(list!(natural = column(0), working = column(1), slope = column(2)).into())
    })
}

/// Wald limits for coefficients, from each one's natural `estimate`, `se`, `scale` and range.
#[extendr]
fn rust_wald_coefficients(input: Robj) -> Robj {
    guarded(input, |input, _| {
        let (estimates, z) = (input.numbers("estimate")?, input.number("z")?);
        let count = estimates.len();
        let (names, se) = (input.scale_names(count)?, input.required("se", count)?);
        let (lower, upper) = (input.required("lower", count)?, input.required("upper", count)?);
        let limits = |k: usize| {
            let scale = parameter_scale(&names[k]).filter(|_| lower[k] <= upper[k])?;
            let parameter =
                Parameter { scale, lower: lower[k], upper: upper[k], ..Parameter::REAL };
            let working = scale.working(estimates[k]);
            Some(match se[k] {
                0.0 => [estimates[k]; 2],
                se => parameter.wald_limits(working, se / scale.slope(working).abs(), z),
            })
        };
        let all: Vec<[f64; 2]> =
            (0..count).map(limits).collect::<Option<_>>().ok_or_else(|| malformed("scale"))?;
        let column = |j: usize| write::numbers(all.iter().map(|limits| limits[j]));
        Ok(list!(lower = column(0), upper = column(1)).into())
    })
}

/// Wald limits for means, or for their `contrast` with those in `base`.
#[extendr]
fn rust_wald_means(input: Robj) -> Robj {
    guarded(input, |input, _| {
        let (count, z) = (input.numbers("estimate")?.len(), input.number("z")?);
        let means = input.bounded(count)?;
        let intervals: Vec<_> = match input.optional("base") {
            None => means.iter().map(|mean| mean.interval(z)).collect(),
            Some(base) => {
                let (bases, contrast) = (base.bounded(count)?, input.contrast()?);
                let covariances = input.required("covariance", count)?;
                let against = |k: usize| means[k].against(bases[k], covariances[k], contrast, z);
                (0..count).map(against).collect()
            }
        };
        Ok(write::intervals(&intervals))
    })
}

/// The `scale`, its `bound` and the `floor` and `top` of the range of each mean of consecutive
/// groups of rows.
#[extendr]
fn rust_scales(input: Robj) -> Robj {
    guarded(input, |input, _| {
        input.with_cohort(|cohort| {
            let predictor = Predictor::new(cohort, input.quantity()?, Order::Value);
            let means =
                Mean::all(&predictor, cohort, input.numbers("weights")?, input.numbers("at")?);
            let scales: Vec<Scale> = means.iter().map(|mean| mean.scale(cohort)).collect();
            Ok(list!(
                scale = write::texts(scales.iter().map(|&scale| named(scale).0)),
                bound = write::numbers(scales.iter().map(|&scale| named(scale).1)),
                floor = write::numbers(scales.iter().map(|scale| scale.floor())),
                top = write::numbers(scales.iter().map(|scale| scale.top()))
            )
            .into())
        })
    })
}

/// A column for each of those means, of its derivatives by the working coefficients.
#[extendr]
fn rust_gradients(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        input.with_cohort(|cohort| {
            let predictor = Predictor::new(cohort, input.quantity()?, Order::Gradient);
            let means =
                Mean::all(&predictor, cohort, input.numbers("weights")?, input.numbers("at")?);
            let columns =
                means.iter().map(|mean| Ok(mean.linearise(cohort, runtime)?.1.coefficients));
            Ok(write::numbers(columns.collect::<Result<Vec<_>>>()?.concat().into_iter()))
        })
    })
}

extendr_module! {
    mod scales;
    fn rust_rescale;
    fn rust_wald_coefficients;
    fn rust_wald_means;
    fn rust_scales;
    fn rust_gradients;
}

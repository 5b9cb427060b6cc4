//! From R's request for limits to the core's, and back.

use crate::fields::Fields;
use crate::write;
use curefit_core::error::Result;
use curefit_core::expr::Order;
use curefit_core::fit::{Bounds, Intervals, Request, WantedCoefficient};
use curefit_core::model::Estimate;
use curefit_core::objective::Problem;
use curefit_core::predict::{Cohort, Functional, Mean, Predictor};
use curefit_core::runtime::Runtime;
use extendr_api::prelude::*;

/// `wanted` has Wald limits, and either the `positions` of their coefficients and which are
/// `tested`, or a `design` and the `groups` of its rows whose means they are, perhaps in `contrast`
/// with the first group's.
pub fn limits(
    (request, problem): (&Request, &Problem),
    estimate: &Estimate,
    wanted: &Fields,
    runtime: Runtime,
) -> Result<Robj> {
    let mut intervals = Intervals::new(problem, estimate, wanted.preference(), wanted.number("z")?);
    (intervals.watcher, intervals.request) = (runtime, Some(request));
    let wald = wanted.numbers("lower")?.iter().zip(wanted.numbers("upper")?).map(|(&a, &b)| [a, b]);
    let bounds = match wanted.positions("positions", estimate.working.len()) {
        Ok(positions) => {
            let tested = wanted.positions("tested", estimate.working.len())?;
            let coefficient = |(position, wald)| WantedCoefficient {
                position,
                wald,
                is_tested: tested.contains(&position),
            };
            let all: Vec<_> = positions.into_iter().zip(wald).map(coefficient).collect();
            intervals.of_coefficients(&all)?
        }
        Err(_) => {
            let rows = wanted.list("design")?;
            rows.with_rows((problem.model(), estimate, &rows.design()?), |cohort| {
                of_predictions(&mut intervals, cohort, wanted, wald)
            })?
        }
    };
    Ok(list!(bounds = write::bounds(&bounds), highest = intervals.highest).into())
}

fn of_predictions(
    intervals: &mut Intervals,
    cohort: Cohort,
    wanted: &Fields,
    wald: impl Iterator<Item = [f64; 2]>,
) -> Result<Vec<Bounds>> {
    let (weights, at) = (wanted.numbers("weights")?, wanted.numbers("at")?);
    let groups = wanted.positions("groups", cohort.design.rows / weights.len().max(1))?;
    let predictor = &Predictor::new(cohort, wanted.quantity()?, Order::Gradient);
    let contrast = wanted.contrast().ok();
    intervals.tests_contrasts = wanted.flag("is_tested");
    let functional = |(group, &at): (usize, &f64)| {
        let mean = Mean { predictor, first: group * weights.len(), weights, at };
        Functional { mean, against: contrast.map(|kind| (kind, Mean { first: 0, ..mean })) }
    };
    let functionals: Vec<_> = groups.into_iter().zip(at).map(functional).collect();
    intervals.of_predictions(cohort, &functionals, &wald.collect::<Vec<_>>())
}

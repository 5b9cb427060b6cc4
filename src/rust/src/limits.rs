//! From R's request for limits to the core's, and back.

use crate::fields::Fields;
use crate::write;
use curefit_core::error::Result;
use curefit_core::expr::Order;
use curefit_core::fit::{Bounds, Intervals};
use curefit_core::model::Estimate;
use curefit_core::objective::Problem;
use curefit_core::predict::{Cohort, Functional, Mean, Predictor};
use extendr_api::prelude::*;

/// `wanted` has Wald limits, and either the `positions` of their coefficients, or a `design` and
/// the means over its groups of rows that are their `own`, and perhaps `against` others.
pub fn limits(problem: &Problem, estimate: &Estimate, wanted: &Fields) -> Result<Robj> {
    let mut intervals = Intervals::new(problem, estimate, wanted.preference(), wanted.number("z")?);
    let wald = wanted.numbers("lower")?.iter().zip(wanted.numbers("upper")?).map(|(&a, &b)| [a, b]);
    let bounds = match wanted.positions("positions", estimate.working.len()) {
        Ok(positions) => {
            intervals.of_coefficients(&positions.into_iter().zip(wald).collect::<Vec<_>>())?
        }
        Err(_) => {
            let design = wanted.list("design")?.design()?;
            let backgrounds = &wanted.backgrounds(design.rows)?;
            let cohort = Cohort { model: problem.model(), estimate, design: &design, backgrounds };
            of_predictions(&mut intervals, cohort, wanted, wald)?
        }
    };
    let (highest, gave_up) = (intervals.highest, intervals.gave_up);
    Ok(list!(bounds = write::bounds(&bounds), highest = highest, gave_up = gave_up).into())
}

fn of_predictions(
    intervals: &mut Intervals,
    cohort: Cohort,
    wanted: &Fields,
    wald: impl Iterator<Item = [f64; 2]>,
) -> Result<Vec<Bounds>> {
    let (weights, at) = (wanted.numbers("weights")?, wanted.numbers("at")?);
    let read = |side: Fields| {
        let groups = side.positions("groups", cohort.design.rows / weights.len().max(1))?;
        Ok((Predictor::new(cohort.model, side.quantity()?, Order::Gradient)?, groups))
    };
    let own = read(wanted.list("own")?)?;
    let against =
        wanted.optional("against").map(|side| Ok((side.contrast()?, read(side)?))).transpose()?;
    let functional = |k: usize| {
        let first = |groups: &[usize]| groups[k] * weights.len();
        let mean = |predictor, groups| Mean { predictor, first: first(groups), weights, at: at[k] };
        Functional {
            mean: mean(&own.0, &own.1),
            against: against
                .as_ref()
                .map(|(contrast, other)| (*contrast, mean(&other.0, &other.1))),
        }
    };
    intervals.of_predictions(cohort, &(0..at.len()).map(functional).zip(wald).collect::<Vec<_>>())
}

//! How many starts a search needs.
//!
//! Several maxima occur with few events, with an outlying covariate value, or when a model can
//! explain a cure in two ways. The numbers here were chosen with inst/benchmarks/stress.R;
//! docs/reliability.md says what they find.

use crate::estimate::newton::{passes_eigenvalue_test, Run, DETERMINED, WELL_DETERMINED};
use crate::objective::{Flexibility, Initialiser, Objective, Region, DATA_DRIVEN};

/// Events for each coefficient. With many, only a flexible model has a second maximum that the
/// starts from the data miss.
const MANY_EVENTS: f64 = 20.0;
const SEVERAL_EVENTS: f64 = 10.0;
/// For a problem that gives no sign of another maximum, and for one that does.
pub const SOME: usize = 12;
const MANY: usize = 56;
/// With an outlying covariate value. It is above `DATA_DRIVEN`, so continuation follows.
const WITH_OUTLIER: usize = 6;
/// With so few events a maximum can have a very small basin, and runs cost little.
const FEW_EVENTS: f64 = 4.0;
const MOST: usize = 200;
/// Starts times rows times the cost of a row. With more rows there are fewer local maxima, and runs
/// cost more.
const BUDGET: usize = 800_000;
/// A row costs about as much as so many coefficients, and one more for each that it has.
const ROW_COST: usize = 10;

/// `agreed` is the best run so far, if all the runs have found that maximum.
pub fn needed(
    region: &Region,
    (flexibility, events): (Flexibility, f64),
    agreed: Option<&Run>,
) -> usize {
    let has_events = |each: f64| events >= each * region.lower.len() as f64;
    let has_information =
        |level| agreed.is_some_and(|run| passes_eigenvalue_test(region, run, level));
    let (has_many, is_clear) = (has_events(MANY_EVENTS), has_information(WELL_DETERMINED));
    match flexibility {
        Flexibility::Simple | Flexibility::Dispersed
            if has_many && has_information(0.5 * DETERMINED) =>
        {
            1
        }
        Flexibility::Simple if has_events(SEVERAL_EVENTS) && is_clear => 2,
        Flexibility::Simple | Flexibility::Dispersed if has_many => DATA_DRIVEN,
        Flexibility::Simple if agreed.is_some() => SOME,
        _ if is_clear && (has_events(SEVERAL_EVENTS) || region.dispersion().is_none()) => SOME,
        _ if has_many => 2 * SOME,
        _ if has_few_events(region, events) => MOST,
        _ => MANY,
    }
}

/// The fewest, however many events there are. Smooth terms have outlying columns by design. With a
/// free φ, such a search takes over 15 times as long, and finds only half of the other maxima.
pub fn least(objective: Objective, initialiser: Initialiser) -> usize {
    let is_plain =
        objective.roughness.terms.is_empty() && initialiser.flexibility() != Flexibility::Dispersed;
    if is_plain && initialiser.has_high_leverage() {
        WITH_OUTLIER
    } else {
        1
    }
}

pub fn has_few_events(region: &Region, events: f64) -> bool {
    events < FEW_EVENTS * region.lower.len() as f64
}

pub fn affordable(objective: Objective) -> usize {
    let cost = objective.likelihood.effort() * (ROW_COST + objective.region.lower.len());
    // A prior or a penalty takes away the small basins, which lie far out.
    (BUDGET / cost).min(if objective.terms.is_empty() && !objective.has_additions() {
        MOST
    } else {
        MANY
    })
}

//! The search for a maximum of Firth's penalised likelihood, `ℓ + ln |det I| / 2`.
//!
//! The penalty is expensive, and is `-∞` wherever the information `I` is singular. It may also
//! increase without bound, so the search is for a local maximum. The starts come from maxima under
//! ridge penalties.
//!
//! Source for the penalty: Firth (1993). Bias reduction of maximum likelihood estimates.
//! *Biometrika*, 80, 27-38.

use crate::error::Result;
use crate::estimate::newton::{
    local_maximum, maximise, passes_eigenvalue_test, Ending, RidgePenalty, Run, StoppingRule,
    ANY_INFORMATION,
};
use crate::function::Function;
use crate::objective::{Initialiser, Objective, Region};
use nalgebra::DVector;

/// A run that has moved this far, in the region's metric, is taken to diverge.
const DIVERGED: f64 = 30.0;
/// If no maximum is found, so many further starts are tried under ridge penalties of these
/// strengths.
const FURTHER_STARTS: usize = 6;
const RIDGE_STRENGTHS: [f64; 2] = [3.0, 0.5];
/// The ridge penalties may lead past a narrow maximum. So small data sets get up to this many more
/// starts without them.
const PLAIN_STARTS: usize = 32;
/// Their number times the rows is at most this, since the penalty is expensive.
const PLAIN_EFFORT: usize = 4000;
/// A run is checked for divergence after every so many iterations. One from a further start is
/// given up after `FEW_STAGES` of those.
const STAGE: usize = 10;
const FEW_STAGES: usize = 4;
/// A start lies this many units inside a range, at whose end the information is singular.
const MARGIN: f64 = 0.05;

/// The best kind of run that `starts` lead to: a maximum with a positive information, or else any
/// maximum, or else any run.
pub fn runs_from(
    objective: Objective,
    initialiser: Initialiser,
    starts: impl Iterator<Item = DVector<f64>>,
    stopping: StoppingRule,
) -> Result<Vec<Run>> {
    let mut runs = Vec::new();
    for start in starts {
        runs.extend(bounded_run(objective, &moved_inside(objective.region, start), stopping)?);
    }
    let (mut maxima, others): (Vec<Run>, Vec<Run>) =
        runs.into_iter().partition(|run| run.ending == Ending::Stationary);
    if let Some(first) = others.first().filter(|_| maxima.is_empty()) {
        // Every history begins near the maximum of the likelihood, so that the loss of likelihood
        // due to the penalty can be measured.
        let further = further_maximum(objective, initialiser, stopping)?;
        maxima.extend(further.map(|run| first.clone().followed_by(run)));
    }
    let mut definite = Vec::new();
    for run in &maxima {
        if objective.negative_eigenvalues(&run.point.x)? == Some(0) {
            definite.push(run.clone());
        }
    }
    Ok([definite, maxima, others].into_iter().find(|runs| !runs.is_empty()).unwrap_or_default())
}

/// Tries other starts, since the penalised likelihood may diverge from the unpenalised maximum and
/// still have a local maximum elsewhere.
fn further_maximum(
    objective: Objective,
    initialiser: Initialiser,
    stopping: StoppingRule,
) -> Result<Option<Run>> {
    let (region, centre) = (objective.region, initialiser.default_start());
    let ridges = RIDGE_STRENGTHS.map(|strength| RidgePenalty::new(region, &centre, strength));
    let onward = |stage: Objective, x: DVector<f64>, iterations: usize| {
        let run =
            local_maximum(stage.with_inertia_of(&x)?, &x, StoppingRule::new(iterations, 1e-3))?;
        Result::Ok(run.map_or(x, |run| moved_inside(region, run.point.x)))
    };
    let maximum_from = |x: DVector<f64>| {
        let brief =
            StoppingRule { iterations: stopping.iterations.min(FEW_STAGES * STAGE), ..stopping };
        Result::Ok(
            bounded_run(objective, &x, brief)?
                .filter(|run| passes_eigenvalue_test(region, run, ANY_INFORMATION)),
        )
    };
    // A ridge penalty would move the user's start to the same point as every other start.
    if initialiser.has_given_start() {
        if let Some(run) = maximum_from(moved_inside(region, initialiser.start(0, 0)))? {
            return Ok(Some(run));
        }
    }
    for index in 0..FURTHER_STARTS {
        let surrogate = Objective { firth: None, terms: &[&ridges[0]], ..objective };
        // A later start takes two steps only, or it would end where the first did.
        let mut x = onward(
            surrogate,
            initialiser.start(index, 0),
            if index == 0 { FEW_STAGES * STAGE } else { 2 },
        )?;
        for ridge in &ridges {
            x = onward(Objective { terms: &[ridge as &dyn Function], ..objective }, x, STAGE)?;
        }
        if let Some(run) = maximum_from(x)? {
            return Ok(Some(run));
        }
    }
    (0..PLAIN_STARTS.min(PLAIN_EFFORT / objective.likelihood.effort().max(1)))
        .find_map(|index| {
            maximum_from(moved_inside(region, initialiser.start(index, 0))).transpose()
        })
        .transpose()
}

fn moved_inside(region: &Region, mut x: DVector<f64>) -> DVector<f64> {
    let units = region.units(&x);
    for (j, (low, high)) in region.bounded_parameters() {
        let margin = MARGIN * units[j].min(high - low);
        x[j] = x[j].max(low + margin).min(high - margin);
    }
    x
}

/// A run that stops as soon as it appears to diverge.
fn bounded_run(
    objective: Objective,
    start: &DVector<f64>,
    stopping: StoppingRule,
) -> Result<Option<Run>> {
    let stage = StoppingRule { iterations: stopping.iterations.min(STAGE), ..stopping };
    let Some(mut run) = local_maximum(objective.with_inertia_of(start)?, start, stage)? else {
        return Ok(None);
    };
    for _ in 1..stopping.iterations / STAGE {
        if run.ending != Ending::OutOfIterations {
            break;
        }
        if objective.region.length(start, &(&run.point.x - start)) > DIVERGED {
            run.ending = Ending::Stalled;
            break;
        }
        let next = maximise(objective.with_inertia_of(&run.point.x)?, run.point.clone(), stage)?;
        run = run.followed_by(next);
    }
    Ok(Some(run))
}

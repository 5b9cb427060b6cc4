//! Runs an estimation method, chooses its estimate, and diagnoses the maximum.

use super::control::{Chain, Control, Method};
use super::diagnosis::{diagnose, Diagnosis, Status};
use super::newton::{final_step, local_maximum, passes_eigenvalue_test, Run, ANY_INFORMATION};
use super::{em, search};
use crate::error::Result;
use crate::expr::Order;
use crate::function::{Function, Point};
use crate::objective::{Initialiser, Objective};
use crate::random::Random;
use nalgebra::DVector;

/// EM has reached the maximum when Newton's method can add less than this.
const EM_SHORTFALL: f64 = 1e-3;
/// After a longer last step the information is worked out again, so that standard errors don't
/// depend on where the search began.
const NEGLIGIBLE_STEP: f64 = 2e-7;
/// The data can hardly choose between maxima this close in log-likelihood.
const RIVAL_GAP: f64 = 2.0;
/// A rival lies this far away in the region's metric, with a valley this deep half way.
const RIVAL_DISTANCE: f64 = 0.3;
const RIVAL_VALLEY: f64 = 1e-3;

pub struct Conclusion {
    pub starts: usize,
    /// The start and each point after it, with their values.
    pub history: Vec<(DVector<f64>, f64)>,
    /// The estimate, and the diagnosis of its maximum. `None` if no point was finite.
    pub estimate: Option<(Point, Diagnosis)>,
    /// Other maxima that are nearly as high, the highest first.
    pub rivals: Vec<Point>,
}

/// Only stochastic EM draws from `rng`.
pub fn conclude(
    objective: Objective,
    initialiser: Initialiser,
    control: Control,
    rng: &mut Random,
) -> Result<Conclusion> {
    let found = match control.method {
        Method::Sem(chain) => {
            em::stochastic_em(objective, initialiser, chain, control.starts, rng)?
        }
        Method::Newton | Method::Em => search::best(objective, initialiser, control)?,
    };
    let mut best_runs = found.best_runs.into_iter();
    let Some(run) = best_runs.next() else {
        return Ok(Conclusion {
            starts: found.starts,
            history: Vec::new(),
            estimate: None,
            rivals: Vec::new(),
        });
    };
    let estimate = match control.method {
        Method::Newton => Some(of_newton(objective, initialiser, &run, control)?),
        Method::Em => of_em(objective, initialiser, &run, control)?,
        Method::Sem(chain) => of_chain(objective, initialiser, &run, chain)?,
    };
    let mut rivals = Vec::new();
    for other in best_runs {
        if is_rival(objective, &run, &other)? {
            rivals.push(other.point);
        }
    }
    Ok(Conclusion { starts: found.starts, history: run.history, estimate, rivals })
}

/// Whether a run ended at a separate maximum that is nearly as high as the best. Another point on
/// the same ridge, or a neighbouring corner, does not count.
fn is_rival(objective: Objective, best: &Run, other: &Run) -> Result<bool> {
    let (region, Point { x, value, .. }) = (objective.region, &other.point);
    let gap = (best.point.value - value) / region.information_unit;
    let is_maximum = passes_eigenvalue_test(region, other, ANY_INFORMATION)
        || (passes_eigenvalue_test(region, best, ANY_INFORMATION) && other.has_settled());
    if gap > RIVAL_GAP || !is_maximum || region.length(x, &(&best.point.x - x)) < RIVAL_DISTANCE {
        return Ok(false);
    }
    Ok(objective.value(&((&best.point.x + x) * 0.5))? < value - RIVAL_VALLEY)
}

fn of_newton(
    objective: Objective,
    initialiser: Initialiser,
    run: &Run,
    control: Control,
) -> Result<(Point, Diagnosis)> {
    let diagnosis = diagnose(objective, run, &initialiser.default_start(), control.tolerance)?;
    let mut point = diagnosis.point.clone();
    if diagnosis.status == Status::Converged {
        let end = Run { point: point.clone(), ending: run.ending, history: Vec::new() };
        point.x = final_step(objective.region, &end);
        if objective.region.length(&point.x, &(&point.x - &end.point.x)) > NEGLIGIBLE_STEP {
            let moved = objective.at(&point.x, Order::Hessian)?;
            point.information = moved.map_or(point.information, |moved| moved.information);
        }
    }
    Ok((point, diagnosis))
}

/// EM and stochastic EM move slowly along a ridge, so the diagnosis uses Newton's method from their
/// estimate.
fn newton_diagnosis(
    objective: Objective,
    initialiser: Initialiser,
    x: &DVector<f64>,
) -> Result<Option<Diagnosis>> {
    let stopping = Control::default_for(Method::Newton).stopping();
    local_maximum(objective, x, stopping)?
        .map(|run| diagnose(objective, &run, &initialiser.default_start(), stopping.tolerance))
        .transpose()
}

fn of_em(
    objective: Objective,
    initialiser: Initialiser,
    run: &Run,
    control: Control,
) -> Result<Option<(Point, Diagnosis)>> {
    let Some(mut diagnosis) = newton_diagnosis(objective, initialiser, &run.point.x)? else {
        return Ok(None);
    };
    if diagnosis.status == Status::Unidentified || diagnosis.at_corner {
        return Ok(Some((diagnosis.point.clone(), diagnosis)));
    }
    if diagnosis.point.value - run.point.value > EM_SHORTFALL.max(control.tolerance) {
        diagnosis.status = Status::Failed;
    }
    Ok(Some((run.point.clone(), diagnosis)))
}

fn of_chain(
    objective: Objective,
    initialiser: Initialiser,
    run: &Run,
    chain: Chain,
) -> Result<Option<(Point, Diagnosis)>> {
    let kept = &run.history[chain.burn_in + 1..];
    let chosen = match chain.mean {
        true => Some(initialiser.mean(&kept.iter().map(|step| &step.0).collect::<Vec<_>>())),
        false => kept.iter().max_by(|a, b| a.1.total_cmp(&b.1)).map(|best| best.0.clone()),
    };
    let Some(x) = chosen else { return Ok(None) };
    let Some((estimate, mut diagnosis)) =
        objective.at(&x, Order::Hessian)?.zip(newton_diagnosis(objective, initialiser, &x)?)
    else {
        return Ok(None);
    };
    // A stationary chain varies about as much as the estimator does. So an estimate outside the 99%
    // confidence region shows a failure, and not Monte Carlo error.
    let free = x.len() as f64;
    let noise = 0.5 * (free + 3.0 * (2.0 * free).sqrt()) * initialiser.person();
    if diagnosis.status != Status::Unidentified && diagnosis.point.value - estimate.value > noise {
        diagnosis.status = Status::Failed;
    }
    Ok(Some((estimate, diagnosis)))
}

//! Chooses the smoothing parameters that maximise Laplace's marginal likelihood.
//!
//! Each round finds the best ones for a quadratic approximation of the likelihood, which costs no
//! pass over the data, and then maximises the penalised likelihood again.
//!
//! Source: Wood, Pya and Säfken (2016). Smoothing parameter and model selection for general smooth
//! models. *Journal of the American Statistical Association*, 111, 1548-1563.

mod laplace;

use crate::error::Result;
use crate::estimate::control::{Control, Method};
use crate::estimate::newton::{local_maximum, passes_eigenvalue_test, Run, DETERMINED};
use crate::estimate::search::best;
use crate::objective::{Initialiser, Objective, Roughness};
use laplace::Laplace;
use nalgebra::DVector;

/// The first penalty is as large as the information in this share of the events.
const FIRST_SHARE: f64 = 0.1;
/// How far a log smoothing parameter may lie below and above its first value. At those ends a term
/// is as good as unpenalised, and as good as straight.
const REACH: (f64, f64) = (12.0, 22.0);
const ROUNDS: usize = 40;
const HALVINGS: usize = 4;
/// The search ends when a round would gain less log marginal likelihood than this.
const SETTLED: f64 = 1e-6;

pub struct Chosen {
    pub roughness: Roughness,
    /// A start that leads to the penalised maximum, and whether that is clearly the only one.
    pub start: Option<(DVector<f64>, bool)>,
}

/// `objective` has the smooth terms, whatever their smoothing parameters are now.
pub fn choose_smoothness(
    objective: Objective,
    initialiser: Initialiser,
    control: Control,
) -> Result<Chosen> {
    let weight = FIRST_SHARE * initialiser.events() * initialiser.person();
    let (mut first, mut bounds) = (Vec::new(), Vec::new());
    for (term, penalty) in objective.roughness.penalties() {
        let usual = (weight * term.unit_lambda(penalty, &objective.region.gram)).ln();
        let log = if penalty.is_held { penalty.lambda.ln() } else { usual };
        first.push(log);
        bounds.push(if penalty.is_held { (log, log) } else { (log - REACH.0, log + REACH.1) });
    }
    let with = |logs: &DVector<f64>| objective.roughness.with_lambdas(logs.iter().map(|x| x.exp()));
    let mut logs = DVector::from_vec(first);
    let is_free = objective.roughness.penalties().any(|(_, penalty)| !penalty.is_held);
    let newton = Control { starts: control.starts, ..Control::default_for(Method::Newton) };
    let roughness = with(&logs);
    let runs = match is_free && control.most_iterations > 0 {
        true => {
            best(Objective { roughness: &roughness, ..objective }, initialiser, newton)?.best_runs
        }
        false => Vec::new(),
    };
    let is_alone = runs.len() == 1;
    let Some(mut run) = runs.into_iter().next() else {
        return Ok(Chosen { roughness, start: None });
    };
    let (person, first_maximum) = (initialiser.person(), run.point.x.clone());
    let approximate = |logs: &DVector<f64>, run: &Run| {
        Laplace::at(Objective { roughness: &with(logs), ..objective }, &run.point, person)
    };
    let mut current = approximate(&logs, &run);
    for _ in 0..ROUNDS {
        let Some(mut laplace) = current.take() else { break };
        laplace.follow_information(Objective { roughness: &with(&logs), ..objective })?;
        let (mut proposal, gain) = laplace.best(&bounds);
        for _ in (0..HALVINGS).take_while(|_| gain > SETTLED) {
            let moved = Objective { roughness: &with(&proposal), ..objective };
            let next = local_maximum(moved, &run.point.x, newton.stopping())?;
            let found = next.and_then(|next| Some((approximate(&proposal, &next)?, next)));
            if let Some((better, next)) = found.filter(|found| found.0.value > laplace.value) {
                (logs, run, current) = (proposal, next, Some(better));
                break;
            }
            proposal = (&proposal + &logs) * 0.5;
        }
    }
    let is_clear = is_alone && passes_eigenvalue_test(objective.region, &run, DETERMINED);
    // The fit's history then shows the whole effect of the choice.
    let start = if is_clear { first_maximum } else { run.point.x };
    Ok(Chosen { roughness: with(&logs), start: Some((start, is_clear)) })
}

//! Multistart: local maximisation from several starts, of which the highest result is kept.
//!
//! The number of starts grows with the flexibility of the model and falls with the number of
//! events. Runs that are unlikely to become the best stop early. A large data set is searched on a
//! subsample, and the best maxima are then refined on all the rows.
//!
//! Source for multistart methods: Rinnooy Kan and Timmer (1987). Stochastic global optimization
//! methods part I: clustering methods. *Mathematical Programming*, 39, 27-56.

use super::{continuation, firth, random_search, start_count};
use crate::error::Result;
use crate::estimate::control::{Control, Method};
use crate::estimate::em;
use crate::estimate::newton::{
    local_maximum, maximise, passes_eigenvalue_test, Ending, RidgePenalty, Run, SearchResult,
    StoppingRule, DETERMINED,
};
use crate::function::Point;
use crate::likelihood::{Quadrature, ACCURATE};
use crate::objective::{Flexibility, Initialiser, Objective, DATA_DRIVEN};
use nalgebra::DVector;

/// Two runs this close in log-likelihood have found the same maximum. A run that stopped early on a
/// ridge may be further short.
const SAME: f64 = 1e-5;
const SAME_RIDGE: f64 = 3e-3;
/// Far less than the distance between two maxima, in any coefficient.
const SAME_PLACE: f64 = 0.05;
/// Only so many maxima are kept, and only those this near the best. No others become the best on
/// more rows, or widen an interval.
const KEPT_RUNS: usize = 3;
const KEPT_GAP: f64 = 10.0;
/// A run that stopped early is finished if it is this near the best, since it may yet pass it.
const WORTH_FINISHING: f64 = 0.1;
/// A run that ends below this log-likelihood began where a cumulative hazard is held at its cap, as
/// a Gompertz one can be at a far censoring time. It counts as a start that is not finite.
const OVERFLOWED: f64 = -1e20;
/// The best run may go on for this many times as long, to show whether it ends at infinity.
const EXTENSION: usize = 10;
/// With few nodes the likelihood of a large standard deviation is too high, so the first search
/// allows none above this.
const FIRST_SD_BOUND: f64 = 3.0;
/// The first subsample has so many rows, or so many for each coefficient, and each later one is
/// `GROWTH` times as large. So all of them together cost little beside the whole.
const FIRST_SUBSAMPLE: (usize, usize) = (4096, 30);
const GROWTH: usize = 12;
/// With this much information in every direction, a step of 1 loses `KEPT_GAP` in log-likelihood.
const CLEAR_ON_ALL: f64 = 2.0 * KEPT_GAP;
/// Continuation starts again from a maximum that it has raised by this much, for so many rounds.
const CONTINUATION: (f64, usize) = (0.01, 3);
/// The strengths of the ridge penalties that replace Firth's penalty during the global search.
const SURROGATE_RIDGES: [f64; 3] = [0.1, 1e-3, 1.0];
/// Their maxima lead to the same one under Firth's penalty, if they are closer than this.
const SAME_START: f64 = 0.2;

struct Search<'s> {
    initialiser: Initialiser<'s>,
    control: Control,
    flexibility: Flexibility,
    starts: usize,
}

pub fn best(
    objective: Objective,
    initialiser: Initialiser,
    control: Control,
) -> Result<SearchResult> {
    let mut search =
        Search { initialiser, control, flexibility: initialiser.flexibility(), starts: 0 };
    let region = objective.region.with_random_sds_up_to(FIRST_SD_BOUND);
    let mut best_runs = match objective.firth {
        Some(_) if control.most_iterations > 0 => search.penalised(objective)?,
        _ => search.in_stages(Objective { region: &region, ..objective })?,
    };
    if let Some(quadrature) = objective.likelihood.quadrature() {
        best_runs = search.each_refined(objective, quadrature, best_runs)?;
        best_runs = search.refined(objective, quadrature, best_runs)?;
    }
    if let Some(best) = best_runs.first_mut().filter(|run| run.ending == Ending::OutOfIterations) {
        if control.may_extend && control.method == Method::Newton && objective.firth.is_none() {
            let stopping = StoppingRule {
                iterations: EXTENSION * control.most_iterations,
                ..control.stopping()
            };
            *best = best.clone().followed_by(maximise(objective, best.point.clone(), stopping)?);
        }
    }
    Ok(SearchResult { best_runs, starts: search.starts })
}

/// The maximum, from a start that is likely to be near it. A warm start can end on a ridge or at a
/// lower maximum, so a result with little information leads to a new search.
pub fn best_from(
    objective: Objective,
    initialiser: Initialiser,
    control: Control,
    start: &DVector<f64>,
) -> Result<Option<Point>> {
    let mut warm =
        local_maximum(objective, &objective.region.clamp(start.clone()), control.stopping())?;
    while let Some(run) = &warm {
        if !objective.refine(&run.point.x, ACCURATE)? {
            break;
        }
        warm = local_maximum(objective, &run.point.x, control.stopping())?;
    }
    let fresh = match &warm {
        Some(run) if passes_eigenvalue_test(objective.region, run, DETERMINED) => Vec::new(),
        _ => best(objective, initialiser, control)?.best_runs,
    };
    let points = warm.into_iter().chain(fresh).map(|run| run.point);
    Ok(points.max_by(|a, b| a.value.total_cmp(&b.value)))
}

impl Search<'_> {
    fn in_stages(&mut self, objective: Objective) -> Result<Vec<Run>> {
        let (initialiser, free) = (self.initialiser, objective.region.lower.len());
        let mut size = FIRST_SUBSAMPLE.0.max(FIRST_SUBSAMPLE.1 * free);
        let mut best_runs: Option<Vec<Run>> = None;
        while let Some(subsampled) =
            initialiser.subsampled(objective.likelihood, size)?.filter(|_| free > 0)
        {
            let stage = Objective { likelihood: &*subsampled, ..objective };
            let runs = self.next_best_runs(stage, best_runs.take())?;
            let runs = best_runs.insert(runs);
            if runs.len() == 1 && passes_eigenvalue_test(objective.region, &runs[0], DETERMINED) {
                break;
            }
            size *= GROWTH;
        }
        let is_subsampled = best_runs.is_some();
        let runs = self.next_best_runs(objective, best_runs)?;
        if is_subsampled {
            return self.confirmed(objective, runs);
        }
        Ok(runs)
    }

    /// Maxima that are distinct in the whole data may merge in a subsample. So unless the best is
    /// well determined, the whole data get one new start and a search near the best maximum.
    fn confirmed(&self, objective: Objective, mut runs: Vec<Run>) -> Result<Vec<Run>> {
        let is_clear = |run: &Run| passes_eigenvalue_test(objective.region, run, CLEAR_ON_ALL);
        if self.control.starts == Some(1) || runs.first().map_or(true, is_clear) {
            return Ok(runs);
        }
        runs.extend(self.run_from_start(objective, 0, &runs)?);
        self.finish(objective, self.neighbours(objective, runs)?)
    }

    /// Searches under ridge penalties, and then maximises under Firth's penalty from the results.
    fn penalised(&mut self, objective: Objective) -> Result<Vec<Run>> {
        let (centre, mut approximate) = (self.initialiser.default_start(), Vec::new());
        let ridges =
            SURROGATE_RIDGES.map(|strength| RidgePenalty::new(objective.region, &centre, strength));
        for ridge in &ridges {
            let surrogate = Objective { firth: None, terms: &[ridge], ..objective };
            let found = match approximate.first().cloned() {
                Some(first) => self.continue_runs(surrogate, &[first])?,
                None => self.in_stages(surrogate)?,
            };
            let is_new = |run: &Run| {
                let distance =
                    |old: &Run| objective.region.length(&centre, &(&old.point.x - &run.point.x));
                approximate.iter().all(|old| distance(old) > SAME_START)
            };
            let found: Vec<Run> = found.into_iter().filter(is_new).collect();
            approximate.extend(found);
        }
        let starts = approximate.into_iter().map(|run| run.point.x);
        Ok(best_runs(firth::runs_from(
            objective,
            self.initialiser,
            starts,
            self.control.stopping(),
        )?))
    }

    /// With few events, the maxima lie close together in height, and an accurate quadrature can
    /// change their order. So each is then refined on its own.
    fn each_refined(
        &self,
        objective: Objective,
        quadrature: &dyn Quadrature,
        runs: Vec<Run>,
    ) -> Result<Vec<Run>> {
        if runs.len() < 2
            || !start_count::has_few_events(objective.region, self.initialiser.events())
        {
            return Ok(runs);
        }
        let mut refined = Vec::new();
        for run in runs {
            refined.extend(self.refined(objective, quadrature, vec![run])?);
        }
        Ok(best_runs(self.continue_runs(objective, &refined)?))
    }

    /// Adds nodes until the quadrature is accurate at the best run, and only then raises the bound
    /// on the standard deviations.
    fn refined(
        &self,
        objective: Objective,
        quadrature: &dyn Quadrature,
        mut runs: Vec<Run>,
    ) -> Result<Vec<Run>> {
        let mut most = FIRST_SD_BOUND;
        let is_held = |run: &Run, most: f64| {
            let is_at_most = |j: usize| run.point.x[j] >= most && most < objective.region.upper[j];
            objective.region.random_sds().into_iter().any(is_at_most)
        };
        while let Some(best) = runs.first() {
            if !quadrature.refine(objective.setting(), &best.point.x, ACCURATE)? {
                if !is_held(best, most) {
                    // Its value may be from nodes that were placed less well.
                    let last = self.local_maximum(objective, &best.point.x)?;
                    let best = last.into_iter().fold(best.clone(), Run::followed_by);
                    let others = runs.into_iter().skip(1).filter(|run| !is_held(run, most));
                    return Ok(std::iter::once(best).chain(others).collect());
                }
                most *= 2.0;
            }
            let region = objective.region.with_random_sds_up_to(most);
            runs =
                best_runs(self.continue_runs(Objective { region: &region, ..objective }, &runs)?);
        }
        Ok(runs)
    }

    fn local_maximum(&self, stage: Objective, start: &DVector<f64>) -> Result<Option<Run>> {
        let start = &stage.region.clamp(start.clone());
        match self.control.method {
            Method::Em => em::local_maximum(stage, start, self.control.stopping()),
            Method::Newton | Method::Sem(_) => local_maximum(stage, start, self.control.stopping()),
        }
    }

    /// A run that stops early if it is unlikely to exceed the `others`. If it does exceed them, it
    /// needs `finish`.
    fn early_stopped_run(
        &self,
        stage: Objective,
        start: &DVector<f64>,
        others: &[Run],
    ) -> Result<Option<Run>> {
        if self.control.method == Method::Em || self.control.starts == Some(1) {
            return self.local_maximum(stage, start);
        }
        let best = others.iter().map(|run| run.point.value).fold(f64::NEG_INFINITY, f64::max);
        local_maximum(
            stage,
            &stage.region.clamp(start.clone()),
            StoppingRule { to_beat: Some(best), ..self.control.stopping() },
        )
    }

    /// Continues to convergence the best of the runs that stopped early.
    fn finish(&self, stage: Objective, runs: Vec<Run>) -> Result<Vec<Run>> {
        let mut runs = best_runs(runs);
        let (incumbent, unit) =
            (runs.first().map_or(0.0, |run| run.point.value), stage.region.information_unit);
        let is_unfinished = |run: &&mut Run| {
            run.ending == Ending::Stalled && run.point.value > incumbent - WORTH_FINISHING * unit
        };
        for run in runs.iter_mut().filter(is_unfinished).filter(|_| self.control.starts != Some(1))
        {
            let left = self.control.most_iterations.saturating_sub(run.history.len() - 1);
            let rest = maximise(
                stage,
                run.point.clone(),
                StoppingRule::new(left, self.control.tolerance),
            )?;
            *run = run.clone().followed_by(rest);
        }
        Ok(best_runs(runs))
    }

    fn run_from_start(
        &self,
        stage: Objective,
        index: usize,
        others: &[Run],
    ) -> Result<Option<Run>> {
        let is_usable =
            |run: &Run| run.point.value > OVERFLOWED || self.control.most_iterations == 0;
        self.initialiser.first_finite(index, |start| {
            Ok(self.early_stopped_run(stage, start, others)?.filter(is_usable))
        })
    }

    /// Continues runs that were made on an approximation of the objective.
    fn continue_runs(&self, stage: Objective, earlier: &[Run]) -> Result<Vec<Run>> {
        earlier
            .iter()
            .filter_map(|run| self.local_maximum(stage, &run.point.x).transpose())
            .collect()
    }

    /// The distinct maxima of a stage that may yet turn out best, the highest first.
    fn next_best_runs(&mut self, stage: Objective, earlier: Option<Vec<Run>>) -> Result<Vec<Run>> {
        let Some(earlier) = earlier else {
            let runs = self.explore(stage)?;
            return self.finish(stage, self.with_neighbours(stage, runs)?);
        };
        let mut runs = self.continue_runs(stage, &earlier)?;
        // A run may have ended on a ridge that only the subsample has.
        if !runs.iter().any(|run| passes_eigenvalue_test(stage.region, run, DETERMINED)) {
            for index in 0..2 {
                runs.extend(self.run_from_start(stage, index, &runs)?);
            }
            return self.finish(stage, runs);
        }
        Ok(best_runs(runs))
    }

    fn explore(&mut self, stage: Objective) -> Result<Vec<Run>> {
        let mut runs: Vec<Run> = Vec::new();
        loop {
            runs.extend(self.run_from_start(stage, self.starts, &runs)?);
            self.starts += 1;
            let wanted =
                self.control.starts.unwrap_or_else(|| self.affordable_starts(stage, &runs));
            if self.starts >= wanted || stage.region.lower.is_empty() {
                return Ok(runs);
            }
        }
    }

    /// Where other maxima are likely, searches for them near the best run.
    fn with_neighbours(&self, stage: Objective, runs: Vec<Run>) -> Result<Vec<Run>> {
        let is_wanted =
            self.control.starts != Some(1) && self.starts_needed(stage, &runs) > DATA_DRIVEN;
        match is_wanted {
            true => self.neighbours(stage, runs),
            false => self.with_other_dispersions(stage, best_runs(runs)),
        }
    }

    fn with_other_dispersions(&self, stage: Objective, mut runs: Vec<Run>) -> Result<Vec<Run>> {
        let is_wanted = self.control.starts.is_none() && self.control.most_iterations > 0;
        let best = runs.first().filter(|_| is_wanted).map(|run| run.point.clone());
        let Some((best, j)) = best.zip(stage.region.dispersion()) else { return Ok(runs) };
        let values = (j, self.initialiser.dispersion_starts());
        for start in continuation::dispersion_starts(stage, &best, values)? {
            runs.extend(self.early_stopped_run(stage, &start, &runs)?);
        }
        Ok(best_runs(runs))
    }

    fn neighbours(&self, stage: Objective, runs: Vec<Run>) -> Result<Vec<Run>> {
        let mut best = best_runs(runs);
        if self.control.most_iterations == 0 {
            return Ok(best);
        }
        let stopping = Control::default_for(Method::Newton).stopping();
        for _ in 0..CONTINUATION.1 {
            let Some(incumbent) = best.first().map(|run| run.point.clone()) else { break };
            for mut start in continuation::continuation_starts(stage, &incumbent)? {
                if self.control.method == Method::Em {
                    start =
                        local_maximum(stage, &start, stopping)?.map_or(start, |run| run.point.x);
                }
                best.extend(self.early_stopped_run(stage, &start, &best)?);
            }
            best = best_runs(best);
            if best[0].point.value < incumbent.value + CONTINUATION.0 {
                break;
            }
        }
        for run in best.clone() {
            if let Some(improved) = random_search::random_local_search(stage, &run.point)? {
                best.extend(self.local_maximum(stage, &improved.x)?);
            }
        }
        Ok(best_runs(best))
    }

    fn affordable_starts(&self, stage: Objective, runs: &[Run]) -> usize {
        // EM's runs are expensive at any size.
        let affordable =
            if self.control.method == Method::Em { 0 } else { start_count::affordable(stage) };
        self.starts_needed(stage, runs).min(affordable.max(DATA_DRIVEN))
    }

    fn starts_needed(&self, stage: Objective, runs: &[Run]) -> usize {
        let best = runs.iter().max_by(|a, b| a.point.value.total_cmp(&b.point.value));
        let agreed = best.filter(|best| runs.iter().all(|run| is_same(best, run)));
        match best {
            Some(_) => start_count::needed(
                stage.region,
                (self.flexibility, self.initialiser.events()),
                agreed,
            )
            .max(start_count::least(stage, self.initialiser)),
            None => start_count::SOME,
        }
    }
}

/// Whether two runs found one maximum, or the lower stopped early on the way to it.
fn is_same(a: &Run, b: &Run) -> bool {
    let lower = if a.point.value < b.point.value { a } else { b };
    (a.point.value - b.point.value).abs()
        < if lower.ending == Ending::Stalled { SAME_RIDGE } else { SAME }
}

/// The same, or so near that only the error of a quadrature tells them apart.
fn is_repeat(a: &Run, b: &Run) -> bool {
    let is_level = (a.point.value - b.point.value).abs() < SAME_RIDGE;
    is_same(a, b) || (is_level && (&a.point.x - &b.point.x).amax() < SAME_PLACE)
}

fn best_runs(runs: Vec<Run>) -> Vec<Run> {
    let rank =
        |run: &Run| run.point.value + if run.ending == Ending::Stationary { SAME } else { 0.0 };
    let mut best_runs: Vec<Run> = Vec::new();
    for run in runs {
        match best_runs.iter_mut().find(|other| is_repeat(other, &run)) {
            Some(other) if rank(&run) > rank(other) + 0.1 * SAME => *other = run,
            Some(_) => {}
            None => best_runs.push(run),
        }
    }
    best_runs.sort_by(|a, b| b.point.value.total_cmp(&a.point.value));
    let incumbent = best_runs.first().map_or(0.0, |run| run.point.value);
    best_runs.retain(|run| run.point.value >= incumbent - KEPT_GAP);
    best_runs.truncate(KEPT_RUNS);
    best_runs
}

//! The lasso path of one data set, and its cross-validated log-likelihood.
//!
//! By default `λ` decreases geometrically from the least value at which all penalised coefficients
//! are 0. A fold contributes `ℓ_all(β) - ℓ_kept(β)`, where `β` is fitted to the rows that are kept.
//! That form is also valid for a step baseline.
//!
//! Sources:
//! - Friedman, Hastie and Tibshirani (2010). Regularization paths for generalized linear models via
//!   coordinate descent. *Journal of Statistical Software*, 33(1), 1-22.
//! - Verweij and van Houwelingen (1993). Cross-validation in survival analysis. *Statistics in
//!   Medicine*, 12, 2305-2314.

use super::request::Request;
use super::specification::Specification;
use crate::data::Data;
use crate::design::Role;
use crate::error::{Error, Result};
use crate::estimate::{
    conclude, solutions, tie_with_empty, Lasso, PenalisedTerm, Solution, Starts, Status,
};
use crate::expr::Order;
use crate::likelihood::{combine, Setting};
use crate::model::{Centres, Model, Steps};
use crate::objective::Problem;
use crate::random::stream;
use crate::runtime::Runtime;

const POINTS: usize = 100;
/// The last `λ` as a share of the first: with more subjects than coefficients, and with fewer.
const LAMBDA_MIN_RATIOS: [f64; 2] = [1e-4, 1e-2];
/// With more penalised coefficients, a full search for the unpenalised maximum is too slow.
const MOST_SEARCHED: usize = 40;

#[derive(Clone, Copy)]
pub struct PathOptions<'c> {
    pub alpha: f64,
    /// Decreasing values, or none for the default grid.
    pub lambdas: &'c [f64],
    /// Working coefficients to start from, in place of the model with no penalised term.
    pub start: Option<&'c [f64]>,
    /// The same for the last `λ`, in place of the model with no penalty.
    pub end: Option<&'c [f64]>,
}

/// It has a solution for each of the first `lambdas`, until one has none.
pub struct LassoPath {
    pub lambdas: Vec<f64>,
    pub logliks: Vec<f64>,
    /// All the coefficients of one solution after another.
    pub working: Vec<f64>,
    pub natural: Vec<f64>,
    pub centres: Centres,
    /// Of the last solution.
    pub steps: Option<Steps>,
    /// Of the model with no penalised term, if it was fitted.
    pub status: Option<Status>,
}

/// Each value of a latency column counts for its episode's share of the subject's follow-up.
fn episode_weights(Data { design, subjects }: &Data) -> Option<Vec<f64>> {
    let paths = design.paths.as_ref()?;
    let mut weights = vec![0.0; paths.episodes.rows];
    for (row, episodes) in paths.of_row.iter().enumerate() {
        let (entry, exit) = (subjects.entry(row), subjects.time[row]);
        let start =
            |k: usize| if k < episodes.end { paths.starts[k].clamp(entry, exit) } else { exit };
        episodes.clone().for_each(|k| {
            weights[k] += subjects.weight(row) * (start(k + 1) - start(k)) / (exit - entry)
        });
    }
    Some(weights)
}

/// A constant column, or one with an infinite factor, stays at 0.
fn penalised(model: &Model, data: &Data, factors: &[f64]) -> Vec<PenalisedTerm> {
    let plain: Vec<f64> = data.subjects.rows().map(|row| data.subjects.weight(row)).collect();
    let (total, of_episodes) = (data.subjects.total_weight(), episode_weights(data));
    let of = |position: usize| {
        let coefficient =
            Some(&model.coefficients[position]).filter(|coefficient| coefficient.is_penalised)?;
        let (design, weights) = match (&model.predictors[coefficient.predictor].role, &of_episodes)
        {
            (Some(Role::Latency | Role::TimeVarying(_)), Some(weights)) => {
                (data.design.unfolded(), weights)
            }
            _ => (&data.design, &plain),
        };
        let values = design.parts[coefficient.predictor].columns[coefficient.column?].as_deref()?;
        let mean = |of: &dyn Fn(f64) -> f64| {
            values.iter().zip(weights).map(|(&x, w)| w * of(x)).sum::<f64>() / total
        };
        let centre = values[0] + mean(&|x| x - values[0]);
        let (sd, factor) = (mean(&|x| (x - centre).powi(2)).sqrt(), factors[position]);
        (sd.is_normal() && factor.is_finite()).then_some(PenalisedTerm { position, sd, factor })
    };
    (0..model.coefficients.len()).filter_map(of).collect()
}

/// The maximum with no penalty at all, if there is one that a search can afford.
fn unpenalised(
    request: &Request,
    (data, model): (&Data, &Model),
    penalised: &[PenalisedTerm],
    runtime: Runtime,
) -> Result<Option<Vec<f64>>> {
    if penalised.len() > MOST_SEARCHED {
        return Ok(None);
    }
    let mut spec = Specification { factors: Vec::new(), ..request.spec.clone() };
    for (i, coefficient) in model.coefficients.iter().enumerate() {
        if coefficient.is_penalised && penalised.iter().all(|kept| kept.position != i) {
            spec.fixed.push((coefficient.name.clone(), 0.0));
        }
    }
    let request = Request::new(spec);
    match request.pose(data, runtime, |problem| maximum(&request, problem)) {
        Err(Error::Interrupted) => Err(Error::Interrupted),
        found => Ok(found.ok().map(|pair| pair.0)),
    }
}

/// All the coefficients where the free ones have their maximum, and its status.
fn maximum(request: &Request, problem: &Problem) -> Result<(Vec<f64>, Status)> {
    let control = request.spec.control;
    let found = conclude(problem.objective(), problem.initialiser(), control, &mut stream(0, 0))?;
    let (point, diagnosis) = found.estimate.ok_or_else(Error::not_finite)?;
    Ok((problem.region.all(&point.x), diagnosis.status))
}

struct SolvedPath {
    lambdas: Vec<f64>,
    solutions: Vec<Solution>,
    status: Option<Status>,
}

/// `data` has a row for each subject, which the problem's may not.
fn solve_path(
    request: &Request,
    problem: &mut Problem,
    data: &Data,
    options: PathOptions,
) -> Result<SolvedPath> {
    let (first, status) = match options.start {
        Some(start) => (start.to_vec(), None),
        None => maximum(request, problem).map(|(all, status)| (all, Some(status)))?,
    };
    let (model, subjects) = (problem.model(), &data.subjects);
    let penalised = penalised(model, data, &request.spec.factors);
    let is_wide = subjects.total_weight() / subjects.person() < penalised.len() as f64;
    let cured = problem.region.all(&problem.initialiser().default_start());
    let mut last: Vec<Vec<f64>> = options.end.map(<[f64]>::to_vec).into_iter().collect();
    if options.start.is_none() && !is_wide {
        let runtime = problem.objective().likelihood.sample().runtime;
        let searched =
            options.end.is_none().then(|| unpenalised(request, (data, model), &penalised, runtime));
        last.extend(searched.transpose()?.flatten());
        last.push(cured.clone());
    }
    let mut lasso = Lasso::new(problem, &penalised, options.alpha, subjects.total_weight());
    if !lasso.restart(&first)? {
        return Err(Error::not_finite());
    }
    let solve = |lasso: &mut Lasso, lambdas: Vec<f64>, last: &[Vec<f64>]| {
        let starts = Starts { first: &first, last, cured: &cured };
        Ok(SolvedPath { solutions: solutions(lasso, &lambdas, &starts)?, lambdas, status })
    };
    if !options.lambdas.is_empty() {
        return solve(&mut lasso, options.lambdas.to_vec(), &last);
    }
    let (empty, mut largest) = (lasso.solution(), lasso.largest());
    if lasso.has_no_cure(&first) && lasso.restart(&cured)? {
        largest = largest.max(lasso.largest());
    }
    let share =
        |k: usize| LAMBDA_MIN_RATIOS[usize::from(is_wide)].powf(k as f64 / (POINTS - 1) as f64);
    let grid = |largest: f64| (0..POINTS).map(|k| largest * share(k)).collect();
    let found = solve(&mut lasso, grid(largest), &last)?;
    // Another branch may be better than the empty model even where that is a local maximum.
    match found.solutions.first().filter(|sparsest| lasso.can_empty() && sparsest.penalty > 0.0) {
        Some(sparsest) if sparsest.value(largest) > empty.loglik + 0.01 => {
            let (largest, sparsest) = tie_with_empty(&mut lasso, &empty, sparsest.clone())?;
            last.extend(found.solutions.last().map(|end| end.all.clone()));
            last.push(sparsest.all);
            solve(&mut lasso, grid(largest), &last)
        }
        _ => Ok(found),
    }
}

pub fn lasso_path(
    request: &Request,
    data: &Data,
    options: PathOptions,
    runtime: Runtime,
) -> Result<LassoPath> {
    request.pose(data, runtime, |problem| {
        let SolvedPath { lambdas, solutions, status } =
            solve_path(request, problem, data, options)?;
        let (mut logliks, mut working, mut natural) = (Vec::new(), Vec::new(), Vec::new());
        for solution in solutions {
            problem.region.held = solution.all;
            logliks.push(solution.loglik);
            working.extend(&problem.region.held);
            let all = problem.natural(&problem.region.free(&problem.region.held));
            natural.extend(&all[..problem.model().shown()]);
        }
        let steps = problem.estimate(&problem.region.free(&problem.region.held))?.steps;
        Ok(LassoPath {
            lambdas,
            logliks,
            working,
            natural,
            centres: problem.centres.clone(),
            steps,
            status,
        })
    })
}

/// For the path of the rows that are `kept`: what the others add to the log-likelihood at each
/// solution. With a step baseline that is Verweij and van Houwelingen's measure.
pub fn held_out(
    request: &Request,
    data: &Data,
    kept: &[usize],
    options: PathOptions,
    runtime: Runtime,
) -> Result<Vec<f64>> {
    let (fold, rows) = (data.select(kept), request.spec.likelihood_rows(data));
    request.pose(&fold, runtime, |problem| {
        let (compiled, treatment) = (problem.region.compiled, request.spec.treatment);
        let whole = combine(compiled, &rows, &problem.centres, treatment, runtime)?;
        let solutions = solve_path(request, problem, &fold, options)?.solutions;
        let added = |Solution { all, loglik, .. }: &Solution| {
            let point =
                whole.at(Setting::new(all, 0.0), &problem.region.free(all), Order::Value)?;
            Ok(point.map_or(f64::NEG_INFINITY, |evaluated| evaluated.value - loglik))
        };
        solutions.iter().map(added).collect()
    })
}

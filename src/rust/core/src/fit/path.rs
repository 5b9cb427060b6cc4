//! A path of penalties for one data set, and how well it serves rows that were left out.

use super::request::Request;
use crate::data::Data;
use crate::design::Role;
use crate::error::{Error, Result};
use crate::estimate::{conclude, Lasso, Shrunk, Status};
use crate::expr::Order;
use crate::likelihood::{combine, Setting};
use crate::model::{Centres, Steps};
use crate::objective::Problem;
use crate::random::stream;
use crate::runtime::Runtime;

const POINTS: usize = 100;
/// The last `λ` as a share of the first: with more subjects than coefficients, and with fewer.
const DEPTHS: [f64; 2] = [1e-4, 1e-2];

#[derive(Clone, Copy)]
pub struct Course<'c> {
    pub alpha: f64,
    /// Falling values, or none for the usual ones.
    pub lambdas: &'c [f64],
    /// Working coefficients to start from, in place of the model with no penalised term.
    pub start: Option<&'c [f64]>,
}

/// It has a solution for each of the first `lambdas`, until one has none.
pub struct Path {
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
    for (row, own) in paths.of_row.iter().enumerate() {
        let (entry, exit) = (subjects.entry(row), subjects.time[row]);
        let start = |k: usize| if k < own.end { paths.starts[k].clamp(entry, exit) } else { exit };
        own.clone().for_each(|k| {
            weights[k] += subjects.weight(row) * (start(k + 1) - start(k)) / (exit - entry)
        });
    }
    Some(weights)
}

/// A constant column, or one with an infinite factor, stays at 0.
fn shrunk(problem: &Problem, factors: &[f64]) -> Vec<Shrunk> {
    let (data, model) = (problem.data, problem.model());
    let plain: Vec<f64> = data.subjects.rows().map(|row| data.subjects.weight(row)).collect();
    let (total, of_episodes) = (data.subjects.total_weight(), episode_weights(data));
    let of = |position: usize| {
        let own = Some(&model.coefficients[position]).filter(|own| own.is_shrunk)?;
        let (design, weights) = match (&model.predictors[own.predictor].role, &of_episodes) {
            (Some(Role::Latency), Some(weights)) => (data.design.unfolded(), weights),
            _ => (&data.design, &plain),
        };
        let values = design.parts[own.predictor].columns[own.column?].as_deref()?;
        let mean = |of: &dyn Fn(f64) -> f64| {
            values.iter().zip(weights).map(|(&x, w)| w * of(x)).sum::<f64>() / total
        };
        let centre = values[0] + mean(&|x| x - values[0]);
        let (spread, factor) = (mean(&|x| (x - centre).powi(2)).sqrt(), factors[position]);
        (spread.is_normal() && factor.is_finite()).then_some(Shrunk { position, spread, factor })
    };
    (0..model.coefficients.len()).filter_map(of).collect()
}

/// `visit` sees the problem and the log-likelihood at each solution.
fn walk(
    request: &Request,
    problem: &mut Problem,
    course: Course,
    mut visit: impl FnMut(&Problem, f64) -> Result<()>,
) -> Result<(Vec<f64>, Option<Status>)> {
    let (start, status) = match course.start {
        Some(start) => (start.to_vec(), None),
        None => {
            let found = conclude(
                problem.objective(),
                problem.guide(),
                request.spec.control,
                &mut stream(0, 0),
            )?;
            let (point, diagnosis) = found.verdict.ok_or_else(Error::not_finite)?;
            (problem.region.all(&point.x), Some(diagnosis.status))
        }
    };
    let shrunk = shrunk(problem, &request.spec.factors);
    let subjects = &problem.data.subjects;
    let is_wide = subjects.total_weight() / subjects.person() < shrunk.len() as f64;
    let mut lasso = Lasso::new(problem, &shrunk, course.alpha, start)?;
    let mut lambdas = course.lambdas.to_vec();
    if lambdas.is_empty() {
        let share = |k: usize| DEPTHS[usize::from(is_wide)].powf(k as f64 / (POINTS - 1) as f64);
        lambdas.extend((0..POINTS).map(|k| lasso.largest() * share(k)));
    }
    for &lambda in &lambdas {
        if !lasso.solve(lambda)? {
            break;
        }
        visit(lasso.problem, lasso.loglik)?;
    }
    Ok((lambdas, status))
}

pub fn path(request: &Request, data: &Data, course: Course, runtime: Runtime) -> Result<Path> {
    request.pose(data, runtime, |problem| {
        let (mut logliks, mut working, mut natural) = (Vec::new(), Vec::new(), Vec::new());
        let (lambdas, status) = walk(request, problem, course, |problem, loglik| {
            logliks.push(loglik);
            working.extend(&problem.region.held);
            let all = problem.natural(&problem.region.free(&problem.region.held));
            natural.extend(&all[..problem.model().shown()]);
            Ok(())
        })?;
        let steps = problem.estimate(&problem.region.free(&problem.region.held))?.steps;
        Ok(Path {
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
    course: Course,
    runtime: Runtime,
) -> Result<Vec<f64>> {
    request.pose(&data.select(kept), runtime, |problem| {
        let (compiled, treatment) = (problem.region.compiled, request.spec.treatment);
        let whole = combine(compiled, data, &problem.centres, treatment, runtime)?;
        let mut found = Vec::new();
        walk(request, problem, course, |problem, loglik| {
            let held = &problem.region.held;
            let point =
                whole.at(Setting::new(held, 0.0), &problem.region.free(held), Order::Value)?;
            found.push(point.map_or(f64::NEG_INFINITY, |own| own.value - loglik));
            Ok(())
        })?;
        Ok(found)
    })
}

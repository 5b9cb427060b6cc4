//! Starting values for a custom baseline.
//!
//! The user's values give the curve's shape. That curve is moved and stretched in log time until it
//! suits the data, a little at a time, and the parameters follow it by damped least squares.
//!
//! Source: Marquardt (1963). An algorithm for least-squares estimation of nonlinear parameters.
//! *Journal of the Society for Industrial and Applied Mathematics*, 11, 431-441.

use super::curve::{tabulate, time_input, CustomCurve};
use crate::baseline::LogTimeMoments;
use crate::expr::{Expr, Program};
use crate::lifetime::{EARLIEST, LATEST};
use nalgebra::{DMatrix, DVector};

/// The curve is matched at so many of its quantiles.
const POINTS: usize = 16;
/// The furthest that those move at once, in standard deviations of log time.
const STRIDE: f64 = 0.7;
const MOST_STRIDES: f64 = 100.0;
const ITERATIONS: usize = 4;
/// Each is tried until a step fits better.
const DAMPING: [f64; 5] = [1e-5, 1e-3, 0.1, 3.0, 100.0];

/// A curve's log cumulative hazard, as a function of log time and the working parameters.
pub struct Matcher {
    program: Program,
    bounds: Vec<(f64, f64)>,
    start: Vec<f64>,
    quantiles: Vec<f64>,
}

fn moments(values: &[f64]) -> LogTimeMoments {
    let values = DVector::from_column_slice(values);
    LogTimeMoments { mean: values.mean(), sd: values.variance().sqrt() }
}

impl Matcher {
    pub fn new(curve: &CustomCurve) -> Self {
        let log_cumhaz = |parameters: &[Expr], _: &[Expr]| {
            vec![curve.lifetime(parameters, time_input()).cumhaz.ln()]
        };
        let mut matcher = Self {
            program: curve.program(0, log_cumhaz),
            bounds: curve.formula.parameters.iter().map(|parameter| parameter.1.edges()).collect(),
            start: curve.formula.working(&curve.formula.start),
            quantiles: Vec::new(),
        };
        matcher.quantiles = matcher.quantiles_at(&matcher.start);
        matcher
    }

    fn table(&self, parameters: &[f64], log_times: &[f64]) -> DMatrix<f64> {
        tabulate(&self.program, parameters, log_times, 0)
    }

    /// Log times that divide the events equally, by bisection.
    pub fn quantiles_at(&self, parameters: &[f64]) -> Vec<f64> {
        let whole = self.table(parameters, &[LATEST.ln()])[0].exp();
        let reached = if whole.is_nan() { 1.0 } else { -(-whole).exp_m1() };
        let level = |k: usize| (-(-reached * (k as f64 + 0.5) / POINTS as f64).ln_1p()).ln();
        let (mut logs, mut reach) = (vec![0.0; POINTS], -EARLIEST.ln());
        while reach > 1e-6 {
            reach *= 0.5;
            let table = self.table(parameters, &logs);
            for (k, log) in logs.iter_mut().enumerate() {
                *log += if table[(k, 0)] < level(k) { reach } else { -reach };
            }
        }
        logs
    }

    /// Those of the user's start, with these moments.
    fn moved_quantiles(&self, to: LogTimeMoments) -> Vec<f64> {
        let from = moments(&self.quantiles);
        self.quantiles.iter().map(|x| to.mean + (x - from.mean) * to.sd / from.sd).collect()
    }

    pub fn start(&self, to: LogTimeMoments) -> Vec<f64> {
        let from = moments(&self.quantiles);
        let target = self.table(&self.start, &self.quantiles).column(0).into_owned();
        let distance = (to.mean - from.mean).abs() / from.sd.min(to.sd).min(1.0)
            + 2.0 * (to.sd / from.sd).ln().abs();
        let strides = (distance / STRIDE).ceil().min(MOST_STRIDES) as usize + 1;
        (1..=strides).fold(self.start.clone(), |parameters, stride| {
            let share = stride as f64 / strides as f64;
            let times = self.moved_quantiles(LogTimeMoments {
                mean: from.mean + share * (to.mean - from.mean),
                sd: from.sd * (to.sd / from.sd).powf(share),
            });
            (0..ITERATIONS)
                .fold(parameters, |old, _| self.improved(&old, &times, &target).unwrap_or(old))
        })
    }

    fn improved(&self, old: &[f64], times: &[f64], target: &DVector<f64>) -> Option<Vec<f64>> {
        let table = self.table(old, times);
        let (residuals, slopes) = (target - table.column(0), table.columns(1, old.len()));
        let (gram, gradient) = (slopes.tr_mul(&slopes), slopes.tr_mul(&residuals));
        DAMPING.into_iter().find_map(|damping| {
            let ridge = DMatrix::from_diagonal(&gram.diagonal().map(|d| damping * d + 1e-300));
            let step = (&gram + ridge).cholesky()?.solve(&gradient);
            // A parameter goes most of the way to a bound, so that it starts inside its range.
            let moved = |(j, &(low, high)): (usize, &(f64, f64))| {
                (old[j] + step[j]).max(0.2 * old[j] + 0.8 * low).min(0.2 * old[j] + 0.8 * high)
            };
            let new: Vec<f64> = self.bounds.iter().enumerate().map(moved).collect();
            ((target - self.table(&new, times).column(0)).norm() < residuals.norm()).then_some(new)
        })
    }

    /// For each parameter, the change that moves the log cumulative hazard by about 1, but no more
    /// than the parameter's own size.
    pub fn units(&self, parameters: &[f64], log_time: LogTimeMoments) -> Vec<f64> {
        let table = self.table(parameters, &self.moved_quantiles(log_time));
        let unit = |j: usize| {
            let most = parameters[j].abs().max(self.start[j].abs()).max(1.0);
            let unit = (POINTS as f64).sqrt() / table.column(1 + j).norm();
            if unit > 0.0 {
                unit.min(most)
            } else {
                most
            }
        };
        (0..parameters.len()).map(unit).collect()
    }
}

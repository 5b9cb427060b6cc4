//! A hazard and its integral as functions of time, and those of a fitted curve.

use crate::expr::{Order, LANES};
use crate::predict::evaluator::{padded, Evaluator};
use crate::predict::gradient::Gradient;
use crate::predict::interface::{Compiled, Curve};
use crate::special::HUGE;
use std::array::from_fn;

pub type Rows = [usize; LANES];
pub type Times = [f64; LANES];

#[derive(Clone, Copy)]
pub struct Values {
    pub cumhaz: [f64; LANES],
    /// It is 0 for a curve that moves only in jumps.
    pub rate: [f64; LANES],
}

impl Values {
    pub const ZERO: Self = Self { cumhaz: [0.0; LANES], rate: [0.0; LANES] };
}

/// How much to add of the gradients of the cumulative hazard, and of the logarithm of the rate.
#[derive(Clone, Copy)]
pub struct Factors {
    pub cumhaz: f64,
    pub log_rate: f64,
}

impl Factors {
    pub fn of_cumhaz(cumhaz: f64) -> Self {
        Self { cumhaz, log_rate: 0.0 }
    }

    pub fn of_log_rate(log_rate: f64) -> Self {
        Self { cumhaz: 0.0, log_rate }
    }
}

pub trait Hazard {
    fn select(&mut self, rows: &Rows);

    /// Times count from 0.
    fn run(&mut self, times: &Times) -> Values;

    /// For one lane of the last run.
    fn add_gradient(&self, lane: usize, factors: Factors, gradient: &mut Gradient);
}

/// A cumulative hazard that stands for infinity stays so when it is changed.
pub fn capped(changed: f64, original: f64) -> f64 {
    if original > 0.1 * HUGE {
        HUGE
    } else {
        changed
    }
}

/// A cumulative hazard with its gradient, which is empty if none is wanted.
#[derive(Clone)]
pub struct Total {
    pub value: f64,
    pub gradient: Gradient,
}

impl Total {
    pub fn zero(width: usize) -> Self {
        Self { value: 0.0, gradient: Gradient::new(width) }
    }

    pub fn add(&mut self, other: &Total, factor: f64) {
        self.value += factor * other.value;
        self.gradient.add(&other.gradient, factor);
    }
}

/// Runs a block of at most [`LANES`] rows, each at its own time.
pub fn run_points(hazard: &mut dyn Hazard, block: &[(usize, f64)]) -> Values {
    hazard.select(&padded(&block.iter().map(|point| point.0).collect::<Vec<_>>()));
    hazard.run(&from_fn(|lane| block[lane.min(block.len() - 1)].1))
}

/// The cumulative hazard of each row at its time. Gradients have this `width`.
pub fn totals(hazard: &mut dyn Hazard, points: &[(usize, f64)], width: usize) -> Vec<Total> {
    let mut found = Vec::with_capacity(points.len());
    for block in points.chunks(LANES) {
        let values = run_points(hazard, block);
        found.extend((0..block.len()).map(|lane| {
            let mut total = Total { value: values.cumhaz[lane], ..Total::zero(width) };
            hazard.add_gradient(lane, Factors::of_cumhaz(1.0), &mut total.gradient);
            total
        }));
    }
    found
}

/// What has been worked out for each of the selected rows. It is kept while they stay the same.
pub struct ByRow<T> {
    rows: Vec<usize>,
    found: Vec<T>,
    of_lane: Rows,
}

impl<T> ByRow<T> {
    pub fn new() -> Self {
        Self { rows: Vec::new(), found: Vec::new(), of_lane: [0; LANES] }
    }

    /// The rows after the last, up to the one `before`, are worked out with them.
    pub fn select(&mut self, rows: &Rows, before: usize, find: impl FnOnce(&[usize]) -> Vec<T>) {
        let is_single = rows.iter().all(|&row| row == rows[0]);
        let wanted = if is_single { &rows[..1] } else { rows };
        if !wanted.iter().all(|row| self.rows.binary_search(row).is_ok()) {
            self.rows = wanted.iter().copied().chain(rows[LANES - 1]..before).collect();
            self.rows.sort_unstable();
            self.rows.dedup();
            self.found = find(&self.rows);
        }
        let position = |row: usize| self.rows.partition_point(|&other| other < row);
        self.of_lane = if is_single { [position(rows[0]); LANES] } else { rows.map(position) };
    }

    pub fn of(&self, lane: usize) -> &T {
        &self.found[self.of_lane[lane]]
    }
}

/// The hazard of a curve with no scenario.
pub struct Fitted<'a> {
    log_survival: Evaluator<'a>,
    /// Only the gradient of a rate needs it.
    log_rate: Option<Evaluator<'a>>,
    has_jumps: bool,
    times: Times,
}

impl<'a> Fitted<'a> {
    /// `formulas` are the log survival, and the hazard if its gradient is wanted.
    pub fn new(curve: &'a dyn Curve, formulas: &'a [Compiled]) -> Self {
        let has_jumps = curve.axis().jumps().is_some();
        let log_rate = formulas.get(1).filter(|one| !has_jumps && one.order != Order::Value);
        Self {
            log_survival: formulas[0].evaluator(curve),
            log_rate: log_rate.map(|formula| formula.evaluator(curve)),
            has_jumps,
            times: [0.0; LANES],
        }
    }
}

impl Hazard for Fitted<'_> {
    fn select(&mut self, rows: &Rows) {
        self.log_survival.select(rows.iter().copied());
        self.log_rate.iter_mut().for_each(|one| one.select(rows.iter().copied()));
    }

    fn run(&mut self, times: &Times) -> Values {
        self.times = *times;
        self.log_survival.run_at_times(times.iter().copied());
        self.log_rate.iter_mut().for_each(|one| one.run_at_times(times.iter().copied()));
        let (logs, slopes) = (self.log_survival.values(), self.log_survival.by_clock());
        Values {
            cumhaz: from_fn(|lane| if times[lane] > 0.0 { -logs[lane] } else { 0.0 }),
            rate: if self.has_jumps { [0.0; LANES] } else { slopes.map(|slope| (-slope).max(0.0)) },
        }
    }

    fn add_gradient(&self, lane: usize, factors: Factors, gradient: &mut Gradient) {
        if factors.cumhaz != 0.0 && self.times[lane] > 0.0 {
            self.log_survival.add_gradient(lane, -factors.cumhaz, gradient);
        }
        if let Some(log_rate) = self.log_rate.as_ref().filter(|_| factors.log_rate != 0.0) {
            log_rate.add_gradient(lane, factors.log_rate, gradient);
        }
    }
}

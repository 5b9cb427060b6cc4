//! Quantiles of each row's curve, for a whole block of rows at once.
//!
//! Every quantile is one of the uncured. Its clock `c` solves `ln(-ln S_u(c)) = ln(-ln(1 - p))`,
//! which is nearly linear in `ln c`, by the safeguarded Newton method of `bracket.rs`. Its gradient
//! comes from implicit differentiation, `∇ ln c = -∇S / (∂S / ∂ ln c)`.

use super::bracket::{Bracket, MOST_ITERATIONS};
use super::changes::Change;
use super::cohort::Query;
use super::evaluator::Evaluator;
use super::formula::Formula;
use super::gradient::Visit;
use super::interface::{Compiled, Curve, TimeAxis};
use super::quantity::Quantity;
use super::scale::logistic;
use crate::baseline::Form;
use crate::expr::{vector_exp, Order, LANES};

/// Inverts the survival of the uncured. Simulation uses it too.
pub struct Solver<'a> {
    evaluator: Evaluator<'a>,
    /// A log clock near the last block's answers.
    guess: f64,
}

impl<'a> Solver<'a> {
    /// The formula that it inverts.
    pub fn compile(curve: &dyn Curve) -> Compiled {
        Compiled::of(curve, Formula::UncuredLogCumhaz, Order::Value)
    }

    /// `compiled` comes from [`Solver::compile`].
    pub fn new(compiled: &'a Compiled, curve: &'a dyn Curve) -> Self {
        Self { evaluator: compiled.evaluator(curve), guess: 0.0 }
    }

    /// For at most one block of rows, each with a share of its uncured: the clock by which that
    /// share has had the event.
    pub fn solve(&mut self, block: &[Query]) -> Vec<f64> {
        let all_time = Bracket::all_time();
        let target = |&(_, p): &Query| (-(-p.clamp(0.0, 1.0)).ln_1p()).ln();
        let targets: Vec<f64> = block.iter().map(target).collect();
        let mut done: Vec<bool> = targets.iter().map(|target| !target.is_finite()).collect();
        let mut brackets = vec![all_time; block.len()];
        let mut logs = vec![self.guess; block.len()];
        self.evaluator.select(block.iter().map(|query| query.0));
        for iteration in 0..MOST_ITERATIONS {
            if done.iter().all(|&done| done) {
                break;
            }
            self.evaluator.run_at_clocks(logs.iter().map(|&x| vector_exp(x)));
            let (values, slopes) = (self.evaluator.values(), self.evaluator.by_clock());
            for lane in 0..block.len() {
                if done[lane] {
                    continue;
                }
                let (miss, bracket) = (targets[lane] - values[lane], &mut brackets[lane]);
                bracket.narrow(logs[lane], miss > 0.0);
                let step =
                    (miss / (self.evaluator.elapsed(lane) * slopes[lane])).clamp(-20.0, 20.0);
                let is_close = miss.abs() < 1e-7 && step.abs() < 1e-7;
                logs[lane] = match is_close {
                    true => logs[lane] + step,
                    false if miss.is_nan() => f64::NAN,
                    false => bracket.safeguard(logs[lane] + step, iteration),
                };
                done[lane] = is_close || bracket.width() < 1e-13 || miss.is_nan();
            }
        }
        if logs[0].abs() < 50.0 {
            self.guess = logs[0];
        }
        let clock = |(x, target): (f64, f64)| match target.is_finite() {
            true if x > all_time.high - 1e-6 => f64::INFINITY,
            true => x.exp(),
            false => target.exp(),
        };
        logs.into_iter().zip(targets).map(clock).collect()
    }
}

/// The share of everyone who has had the event when `p` is reached, and its derivative by `cure`.
pub fn failed_by(quantity: Quantity, p: f64, cure: f64) -> (f64, f64) {
    match quantity {
        Quantity::TimeToCure if p <= cure => (0.0, 0.0),
        // Rounding must not bring certainty within reach.
        Quantity::TimeToCure if p == 1.0 => (1.0, 0.0),
        Quantity::TimeToCure => (1.0 - cure / p, -1.0 / p),
        Quantity::UncuredQuantile => (p * (1.0 - cure), -p),
        _ => (p, 0.0),
    }
}

/// The latest that a row's quantile can be. The cured outlast any time, but the uncured do not.
pub fn latest(quantity: Quantity, axis: &dyn TimeAxis, row: usize) -> f64 {
    match quantity {
        Quantity::Quantile => f64::INFINITY,
        _ => axis.end(row),
    }
}

/// Whether a continuous curve has a time after which there are no events.
fn has_last_time(curve: &dyn Curve, row: usize) -> bool {
    let cohort = curve.cohort();
    let changes = cohort.scenario.map_or(&[][..], |scenario| &scenario.changes);
    let ends = cohort.design.marks.until_of(row).is_finite()
        || changes.iter().any(|change| matches!(change, Change::CureAt(_)));
    (ends || cohort.model.choices.baseline.form() == Form::CureSpline)
        && curve.axis().jumps().is_none()
}

/// Gives the log clock of each quantile. `formulas` are the solver's, the curve that is inverted,
/// and the cure fraction unless the quantile is of the uncured.
pub fn each(
    formulas: &[Compiled],
    quantity: Quantity,
    curve: &dyn Curve,
    queries: &[Query],
    visit: Visit,
) {
    let (axis, mut solver) = (curve.axis(), Solver::new(&formulas[0], curve));
    let mut inverted = formulas[1].evaluator(curve);
    let mut cure = formulas.get(2).map(|formula| formula.evaluator(curve));
    let mut gradient = inverted.zero_gradient();
    for block in queries.chunks(LANES) {
        let rows = || block.iter().map(|query| query.0);
        let mut shares = block.to_vec();
        if let Some(cure) = &mut cure {
            cure.select(rows());
            cure.run_at_clocks(std::iter::empty());
            for (share, &log_odds) in shares.iter_mut().zip(cure.values()) {
                let failed = failed_by(quantity, share.1, logistic(log_odds)).0;
                share.1 = if failed == 0.0 { 0.0 } else { failed / logistic(-log_odds) };
            }
        }
        for (share, &(row, p)) in shares.iter_mut().zip(block) {
            if p == 1.0 && quantity != Quantity::Quantile && has_last_time(curve, row) {
                share.1 = share.1.min(1.0 - f64::EPSILON);
            }
        }
        let clocks = solver.solve(&shares);
        inverted.select(rows());
        inverted.run_at_clocks(clocks.iter().copied());
        for (lane, (row, clock)) in rows().zip(clocks).enumerate() {
            gradient.clear();
            inverted.add_gradient(lane, -1.0 / inverted.by_log_clock(lane), &mut gradient);
            let clock = axis.quantile_clock(row, inverted.origin(lane), clock, &mut gradient);
            visit(clock.ln(), &mut gradient);
        }
    }
}

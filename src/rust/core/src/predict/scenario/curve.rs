//! A curve from a cumulative hazard and a rate that are given as numbers.
//!
//! A formula needs those at a few moments. Each moment's are inputs of its program, and come from a
//! hazard of its own, which keeps what the chain rule needs.

use super::cure_point::CurePoint;
use super::hazard::{Factors, Hazard, Times};
use super::layers::Layers;
use super::timed_steps::TimedSteps;
use crate::expr::{Expr, Lanes, Machine, Order, Program, LANES};
use crate::lifetime::Lifetime;
use crate::model::{slot, GroupEffect};
use crate::predict::axis::{Continuous, Discrete};
use crate::predict::changes::Scenario;
use crate::predict::cohort::Cohort;
use crate::predict::distribution::Distribution;
use crate::predict::evaluator::{padded, Clock, Evaluation, Moment};
use crate::predict::formula::{Formula, Survivor, Timeline};
use crate::predict::gradient::Gradient;
use crate::predict::interface::{Compiled, Curve, Request, TimeAxis};
use crate::random::Random;
use crate::special::{log_one_minus_exp, HUGE};
use std::array::from_fn;

/// The inputs for the cumulative hazard now, and for the logarithm of the rate.
const CUMHAZ: usize = slot::CARRIED;
const LOG_RATE: usize = slot::SINCE;
/// The cumulative hazard at each other moment is in that moment's own slot.
const INPUTS: [usize; 5] = [CUMHAZ, slot::UPPER, slot::GIVEN, slot::WHOLE, LOG_RATE];
/// The slope of a curve that jumps is that of its chord, from this share of a time to its inverse.
const CHORD: f64 = 0.8;
/// What is left of a cumulative hazard is rounding error below this share of it.
const ROUNDING: f64 = 1e-13;
/// A floor has a slight corner at each change in the life table, which no integral need follow.
const FLOOR_TOLERANCE: f64 = 1e-7;

struct Inputs;

impl Timeline for Inputs {
    fn cumhaz_at(&self, moment: usize) -> Expr {
        Expr::varying(moment)
    }

    fn now(&self) -> Lifetime {
        Lifetime::from_hazard(Expr::varying(CUMHAZ), Expr::varying(LOG_RATE))
    }
}

impl Distribution for Inputs {
    fn log_survival(&self, cumhaz: Expr) -> Expr {
        -cumhaz
    }

    fn log_hazard(&self, life: Lifetime) -> Expr {
        life.log_hazard
    }

    fn log_cure(&self) -> Expr {
        -Expr::varying(slot::WHOLE)
    }

    fn log_between(&self, early: Expr, late: Expr) -> Expr {
        (ROUNDING * late).below(late - early, log_one_minus_exp(late - early) - early, -HUGE)
    }

    fn log_uncured(&self) -> Expr {
        self.log_between(Expr::ZERO, -self.log_cure())
    }

    fn log_awaiting(&self, cumhaz: Expr) -> Expr {
        self.log_between(cumhaz, -self.log_cure())
    }
}

pub struct ScenarioCurve<'a> {
    cohort: Cohort<'a>,
    layers: Layers<'a>,
    steps: Option<TimedSteps<'a>>,
}

impl<'a> ScenarioCurve<'a> {
    pub fn new(mut cohort: Cohort<'a>, Scenario { changes, floors }: &'a Scenario<'a>) -> Self {
        if !floors.backgrounds.is_empty() {
            cohort.tolerance = cohort.tolerance.max(FLOOR_TOLERANCE);
        }
        let steps =
            cohort.estimate.steps.as_ref().map(|all| TimedSteps(Discrete::new(cohort, all)));
        Self { cohort, layers: Layers::new(cohort, changes, floors), steps }
    }
}

impl Curve for ScenarioCurve<'_> {
    fn inner(&self) -> &dyn Curve {
        &*self.layers.fitted
    }

    fn cohort(&self) -> Cohort<'_> {
        self.cohort
    }

    fn break_points(&self, row: usize) -> Vec<f64> {
        let mut times = self.layers.break_points(self.layers.changes.len(), row);
        times.extend(self.cohort.untils().map(|all| all[row]));
        times
    }

    fn clock(&self) -> &dyn Clock {
        &Continuous
    }

    fn axis(&self) -> &dyn TimeAxis {
        self.steps.as_ref().map_or(&Continuous, |steps| steps)
    }

    /// A scenario changes the mean curve, and says nothing of the groups within it.
    fn draw_effects(&self, _: &mut Random) -> Option<Vec<GroupEffect>> {
        None
    }

    fn compile(&self, request: Request) -> Compiled {
        let program = Program::compile(Order::Gradient, || {
            let survivor = Survivor::new(&Inputs, &Inputs, self.cohort.givens().is_some());
            (vec![request.formula.of(&survivor)], INPUTS.map(Expr::varying).to_vec())
        });
        let has_rates = program.reads(LOG_RATE) || self.layers.wanes();
        let count = 1 + usize::from(has_rates && request.order != Order::Value);
        let inner = [Formula::LogSurvival, Formula::Hazard].into_iter().take(count);
        let inner = inner.map(|formula| Compiled::of(self.inner(), formula, request.order));
        Compiled::new(request, program, inner.collect())
    }

    fn evaluation<'s>(&'s self, compiled: &'s Compiled) -> Box<dyn Evaluation + 's> {
        let (program, has_gradient) = (&compiled.program, compiled.order != Order::Value);
        let width = if has_gradient { self.cohort.model.coefficients.len() } else { 0 };
        let hazard = || -> Box<dyn Hazard + 's> {
            let inner = self.layers.hazard(self.layers.changes.len(), &compiled.inner, width);
            match self.cohort.untils() {
                Some(ends) => Box::new(CurePoint::new(inner, |row| ends[row])),
                None => inner,
            }
        };
        let is_read = |input| program.reads(input) || (input == CUMHAZ && program.reads(LOG_RATE));
        Box::new(ScenarioEvaluation {
            machine: Machine::new(program, |_| f64::NAN),
            hazards: from_fn(|k| is_read(INPUTS[k]).then(hazard)),
            has_jumps: self.steps.is_some(),
            has_gradient,
            rates: [0.0; LANES],
            by_clock: Lanes::ZERO,
        })
    }
}

struct ScenarioEvaluation<'a> {
    machine: Machine<'a>,
    /// For each moment that the formula reads, in the order of [`INPUTS`].
    hazards: [Option<Box<dyn Hazard + 'a>>; 4],
    has_jumps: bool,
    has_gradient: bool,
    rates: [f64; LANES],
    by_clock: Lanes,
}

fn chord_slopes(hazard: &mut dyn Hazard, times: &Times) -> [f64; LANES] {
    let [early, late] = [CHORD, 1.0 / CHORD].map(|share| hazard.run(&times.map(|t| share * t)));
    from_fn(|k| (late.cumhaz[k] - early.cumhaz[k]) / (times[k] * (1.0 / CHORD - CHORD)))
}

impl ScenarioEvaluation<'_> {
    fn slope(&self, variable: usize, lane: usize) -> f64 {
        self.machine.first(0, variable).map_or(0.0, |slopes| slopes.0[lane])
    }
}

impl Evaluation for ScenarioEvaluation<'_> {
    fn inner(&self) -> &dyn Evaluation {
        self
    }

    fn inner_mut(&mut self) -> &mut dyn Evaluation {
        self
    }

    fn select(&mut self, rows: &[usize]) {
        self.hazards.iter_mut().flatten().for_each(|hazard| hazard.select(&padded(rows)));
    }

    fn input(&mut self, slot: usize) -> Option<&mut Lanes> {
        self.machine.input(slot)
    }

    fn set_moment(&mut self, moment_slot: usize, Moment { clocks, times }: Moment) {
        let is_now = moment_slot == slot::CLOCK;
        let input = if is_now { CUMHAZ } else { moment_slot };
        if is_now {
            self.machine.fill(slot::CLOCK, *clocks);
        }
        let position = INPUTS.iter().position(|&other| other == input);
        let Some(hazard) = position.and_then(|k| self.hazards[k].as_mut()) else { return };
        // Only the search for a quantile gives no times, and it needs a slope.
        let chords =
            (self.has_jumps && times.is_none()).then(|| chord_slopes(&mut **hazard, clocks));
        let values = hazard.run(clocks);
        self.machine.fill(input, values.cumhaz);
        if is_now {
            self.rates = chords.unwrap_or(values.rate);
            if let Some(logs) = self.machine.input(LOG_RATE) {
                logs.0 = self.rates.map(|rate| if rate == 0.0 { -HUGE } else { rate.ln() });
            }
        }
    }

    fn run(&mut self) {
        self.machine.run();
        self.by_clock = Lanes(from_fn(|lane| self.slope(0, lane) * self.rates[lane]));
    }

    fn values(&self) -> &Lanes {
        self.machine.value(0)
    }

    fn slopes(&self, slot: usize) -> Option<&Lanes> {
        (slot == slot::CLOCK).then_some(&self.by_clock)
    }

    fn has_gradient(&self) -> bool {
        self.has_gradient
    }

    fn add_gradient(&self, lane: usize, factor: f64, gradient: &mut Gradient) {
        for (k, hazard) in self.hazards.iter().enumerate() {
            let log_rate = if k == 0 { factor * self.slope(INPUTS.len() - 1, lane) } else { 0.0 };
            let factors = Factors { cumhaz: factor * self.slope(k, lane), log_rate };
            hazard.iter().for_each(|hazard| hazard.add_gradient(lane, factors, gradient));
        }
    }
}

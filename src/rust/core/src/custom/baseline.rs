//! A baseline from `cure_dist()`.

use super::absorption::{absorbed, Move};
use super::curve::{tabulate, time_input, CustomCurve};
use super::start::Matcher;
use crate::baseline::{Baseline, Choice, Form, LogTimeMoments};
use crate::effect::Effect;
use crate::expr::Expr;
use crate::lifetime::{Lifetime, Time, LATEST};
use crate::parameter::Parameter;
use std::sync::{Arc, OnceLock};

/// With more than this whole cumulative hazard, too few causes never act to matter.
const PROPER: f64 = 14.0;

struct Shared {
    curve: CustomCurve,
    moves: Vec<Move>,
    allows_event_at_zero: bool,
    matcher: OnceLock<Matcher>,
}

#[derive(Clone)]
pub struct CustomBaseline(Arc<Shared>);

impl CustomBaseline {
    pub fn new(curve: CustomCurve, moves: Vec<Move>, allows_event_at_zero: bool) -> Self {
        let matcher = OnceLock::new();
        Self(Arc::new(Shared { curve, moves, allows_event_at_zero, matcher }))
    }

    fn matcher(&self) -> &Matcher {
        self.0.matcher.get_or_init(|| Matcher::new(&self.0.curve))
    }
}

impl Choice for CustomBaseline {
    fn identity(&self) -> &str {
        &self.0.curve.identity
    }

    fn form(&self) -> Form {
        Form::Parametric
    }

    fn build(&self, _: &[f64]) -> Box<dyn Baseline> {
        Box::new(self.clone())
    }
}

impl Baseline for CustomBaseline {
    fn parameters(&self) -> Vec<(String, Parameter)> {
        self.0.curve.formula.parameters.clone()
    }

    fn lifetime(&self, parameters: &[Expr], time: Time) -> Lifetime {
        self.0.curve.lifetime(parameters, time)
    }

    fn start(&self, log_time: LogTimeMoments) -> Vec<f64> {
        self.matcher().start(log_time)
    }

    fn absorb(&self, effect: Effect, parameters: &[Expr], shift: Expr) -> Option<Vec<Expr>> {
        let moves: Vec<Move> =
            self.0.moves.iter().filter(|one| one.effect == effect).copied().collect();
        (!moves.is_empty()).then(|| absorbed(&self.0.curve.formula, &moves, parameters, shift))
    }

    fn units(&self, parameters: &[f64], log_time: LogTimeMoments) -> Vec<f64> {
        let formula = &self.0.curve.formula;
        if (0..parameters.len()).all(|j| formula.is_logged(j)) {
            return vec![1.0; parameters.len()];
        }
        let units = self.matcher().units(parameters, log_time).into_iter().enumerate();
        units.map(|(j, unit)| if formula.is_logged(j) { 1.0 } else { unit }).collect()
    }

    fn is_defective(&self, parameters: &[f64]) -> bool {
        let whole = |parameters: &[Expr], _: &[Expr]| {
            vec![self.lifetime(parameters, time_input()).whole_cumhaz()]
        };
        tabulate(&self.0.curve.program(0, whole), parameters, &[LATEST.ln()], 0)[0] < PROPER
    }

    fn allows_event_at_zero(&self) -> bool {
        self.0.allows_event_at_zero
    }
}

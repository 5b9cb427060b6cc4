//! A formula, compiled for one kind of cohort.

use super::cohort::Cohort;
use super::formula::{Formula, Survivor};
use super::mixer::Mixture;
use crate::expr::{Expr, Order, Program};
use crate::model::{slot, Subject};

/// The inputs that a prediction is differentiated by, after the predictors.
pub const FURTHER: [usize; 7] = [
    slot::CLOCK,
    slot::UPPER,
    slot::GIVEN,
    slot::WHOLE,
    slot::CARRIED,
    slot::EFFECTS[0],
    slot::EFFECTS[1],
];

/// It serves any estimate, and any rows that are of the same kind: with paths, a time survived or
/// their own random effects, or without.
pub struct Recipe {
    pub(super) program: Program,
    /// What an episode adds to a path.
    pub(super) accrual: Option<Program>,
    pub(super) mixture: Option<Mixture>,
}

impl Recipe {
    /// `order` is for the coefficients. Only a plain survival's value comes with no derivative by
    /// the clock.
    pub(super) fn new(formula: Formula, cohort: Cohort, order: Order) -> Self {
        let Cohort { model, design, .. } = cohort;
        let order = if formula == Formula::UncuredLogCumhaz { Order::Value } else { order };
        let has_path = design.paths.is_some();
        let mixture = cohort.is_averaged().then(|| Mixture::new(formula));
        let program = Program::compile(Order::Gradient, || {
            let mut variables = model.variables(&FURTHER.map(Expr::varying));
            let clock = model.predictors.len();
            let is_wanted = |k: usize| match order {
                Order::Value => k == clock && formula != Formula::PlainSurvival,
                _ => k < clock + FURTHER.len() - slot::EFFECTS.len() || cohort.effects.is_some(),
            };
            (0..variables.len()).filter(|&k| !is_wanted(k)).for_each(|k| variables[k] = Expr::ZERO);
            let survivor =
                Survivor::new(Subject::new(model, has_path), design.marks.given.is_some());
            let results = mixture.as_ref().map(|mixture| mixture.logs(&survivor).to_vec());
            (results.unwrap_or_else(|| vec![formula.of(&survivor)]), variables)
        });
        let accrual = has_path.then(|| {
            Program::compile(order, || {
                let accrued = Subject::new(model, true).accrued(Expr::varying(slot::CLOCK));
                (vec![accrued], model.variables(&[]))
            })
        });
        Self { program, accrual, mixture }
    }
}

//! The model's curve, `S_pop = G(1 - p F)`, for covariates that do not change and a clock that is
//! time itself. Every other curve is built on it.

use crate::expr::{Expr, Lanes, Machine, Order, Program};
use crate::model::{slot, Columns, GroupEffect, Model, Subject, Sums};
use crate::predict::axis::Continuous;
use crate::predict::background::Background;
use crate::predict::cohort::Cohort;
use crate::predict::distribution::Distribution;
use crate::predict::evaluator::{Clock, Evaluation, Moment};
use crate::predict::formula::{Formula, Survivor};
use crate::predict::gradient::Gradient;
use crate::predict::interface::{Compiled, Curve, Request, TimeAxis};
use crate::random::Random;

/// The inputs that a formula is differentiated by, after the predictors.
const INPUTS: [usize; 8] = [
    slot::CLOCK,
    slot::UPPER,
    slot::GIVEN,
    slot::WHOLE,
    slot::UNTIL,
    slot::CARRIED,
    slot::EFFECTS[0],
    slot::EFFECTS[1],
];

pub struct ModelCurve<'a> {
    pub cohort: Cohort<'a>,
}

impl ModelCurve<'_> {
    /// Compiles `outputs` in place of the request's formula.
    pub fn compile_outputs(
        &self,
        request: Request,
        outputs: impl FnOnce(&Survivor) -> Vec<Expr>,
    ) -> Compiled {
        let model = self.cohort.model;
        let is_wanted = |input: Option<&usize>| match request.order {
            // Limits at the ends of time and quantiles need the slope by the clock. Integrals
            // don't.
            Order::Value => {
                input == Some(&slot::CLOCK) && request.formula != Formula::PlainSurvival
            }
            _ => request.is_by_effects || !input.is_some_and(|slot| slot::EFFECTS.contains(slot)),
        };
        let program = Program::compile(Order::Gradient, || {
            let mut variables = model.variables(&INPUTS.map(Expr::varying));
            for (k, variable) in variables.iter_mut().enumerate() {
                if !is_wanted(k.checked_sub(model.predictors.len()).map(|k| &INPUTS[k])) {
                    *variable = Expr::ZERO;
                }
            }
            let subject = Subject::new(model, request.has_path);
            let distribution = request.curve.distribution(&subject);
            (
                outputs(&Survivor::new(&subject, &*distribution, self.cohort.givens().is_some())),
                variables,
            )
        });
        Compiled::new(request, program, Vec::new())
    }
}

impl Curve for ModelCurve<'_> {
    fn inner(&self) -> &dyn Curve {
        self
    }

    fn cohort(&self) -> Cohort<'_> {
        self.cohort
    }

    fn distribution<'s>(&'s self, subject: &'s Subject) -> Box<dyn Distribution + 's> {
        Box::new(subject)
    }

    fn break_points(&self, _: usize) -> Vec<f64> {
        let model = self.cohort.model;
        let of_effects = model.time_functions().flat_map(|(_, function)| &function.basis.knots);
        of_effects.map(|log| log.exp()).chain(model.knots.iter().copied()).collect()
    }

    fn background(&self, _: usize) -> Option<&Background<'_>> {
        None
    }

    fn clock(&self) -> &dyn Clock {
        &Continuous
    }

    fn axis(&self) -> &dyn TimeAxis {
        &Continuous
    }

    fn cost(&self) -> usize {
        1
    }

    fn draw_effects(&self, _: &mut Random) -> Option<Vec<GroupEffect>> {
        None
    }

    fn compile(&self, request: Request) -> Compiled {
        self.compile_outputs(request, |survivor| vec![request.formula.of(survivor)])
    }

    fn evaluation<'s>(&'s self, compiled: &'s Compiled) -> Box<dyn Evaluation + 's> {
        Box::new(ModelEvaluation::new(self.cohort, &compiled.program))
    }
}

/// A program of the model's predictors, with the covariates of some rows of the unfolded design.
pub struct ModelEvaluation<'a> {
    model: &'a Model,
    pub machine: Machine<'a>,
    columns: Columns<'a>,
    sums: Sums,
    block: Vec<Lanes>,
}

impl<'a> ModelEvaluation<'a> {
    pub fn new(cohort: Cohort<'a>, program: &'a Program) -> Self {
        let (model, working, columns) = (cohort.model, &cohort.estimate.working, cohort.columns());
        let machine = Machine::new(program, |slot| model.uniform(working, slot));
        let sums = columns.places.sums(model, working, &[]);
        Self { model, machine, columns, sums, block: Vec::new() }
    }

    pub fn predictor_count(&self) -> usize {
        self.model.predictors.len()
    }

    pub fn variable_count(&self) -> usize {
        self.predictor_count() + INPUTS.len()
    }

    /// The position of an input among the variables of the derivatives.
    pub fn variable_of(&self, slot: usize) -> Option<usize> {
        Some(self.predictor_count() + INPUTS.iter().position(|&input| input == slot)?)
    }

    /// The chain rule, from one lane's derivatives by the predictors to those by the coefficients.
    pub fn chain<'s>(
        &self,
        lane: usize,
        by_predictor: impl Fn(usize) -> Option<&'s Lanes>,
        factor: f64,
        sums: &mut [f64],
    ) {
        self.columns.places.chain(self.model, (&self.block, lane), by_predictor, factor, sums);
    }
}

impl Evaluation for ModelEvaluation<'_> {
    fn inner(&self) -> &dyn Evaluation {
        self
    }

    fn inner_mut(&mut self) -> &mut dyn Evaluation {
        self
    }

    fn select(&mut self, rows: &[usize]) {
        self.block.clear();
        self.columns.gather(rows, &mut self.block);
        self.sums.load(&self.block, &mut self.machine);
    }

    fn input(&mut self, slot: usize) -> Option<&mut Lanes> {
        self.machine.input(slot)
    }

    fn set_moment(&mut self, slot: usize, moment: Moment) {
        if let Some(input) = self.machine.input(slot) {
            input.0 = *moment.clocks;
        }
    }

    fn run(&mut self) {
        self.machine.run();
    }

    fn values(&self) -> &Lanes {
        self.machine.value(0)
    }

    fn slopes(&self, slot: usize) -> Option<&Lanes> {
        self.machine.first(0, self.variable_of(slot)?)
    }

    fn has_gradient(&self) -> bool {
        (0..self.predictor_count()).any(|k| self.machine.first(0, k).is_some())
    }

    fn add_gradient(&self, lane: usize, factor: f64, gradient: &mut Gradient) {
        self.chain(lane, |k| self.machine.first(0, k), factor, &mut gradient.coefficients);
    }
}

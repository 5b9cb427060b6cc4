//! What the members give at the nodes of a grid: a log survival, and for a joint model also each
//! cause's share of the hazard.

use super::system::{Member, Structure, System};
use crate::expr::{Expr, Order, Program, LANES};
use crate::lifetime::{EARLIEST, LATEST};
use crate::model::{slot, JointLaw, Model};
use crate::predict::curve::ModelEvaluation;
use crate::predict::evaluator::{Evaluation, Evaluator};
use crate::predict::formula::Formula;
use crate::predict::gradient::Gradient;
use crate::predict::interface::{Compiled, Curve};
use crate::special::HUGE;
use std::iter::once;

pub enum SourceProgram {
    Curve(Compiled),
    Joint(Program),
}

impl SourceProgram {
    pub fn new(system: &System, member: &Member, order: Order) -> Self {
        match system.structure {
            Structure::Joint => Self::Joint(joint_program(member.cohort.model, order)),
            _ => Self::Curve(Compiled::of(&*member.cohort.curve(), Formula::LogSurvival, order)),
        }
    }
}

pub fn joint_program(model: &Model, order: Order) -> Program {
    Program::compile(order, || {
        let Some(law) = JointLaw::at(model, Expr::varying(slot::CLOCK)) else {
            return (vec![f64::NAN.into(); 2], Vec::new());
        };
        let logs = (0..model.submodels().len()).map(|k| law.log_subdensity(k).at_least(-HUGE));
        let logs: Vec<Expr> = logs.collect();
        let top = logs.iter().fold(logs[0], |top, &log| top.below(log, log, top));
        let total: Expr = logs.iter().map(|&log| (log - top).exp()).sum();
        let shares = logs.iter().map(|&log| (log - top).exp() / total);
        (once(law.log_survival()).chain(shares).collect(), model.variables(&[]))
    })
}

pub enum Source<'a> {
    Curve(Box<Evaluator<'a>>),
    Joint(Box<ModelEvaluation<'a>>, &'a Model),
}

impl<'a> Source<'a> {
    pub fn new(program: &'a SourceProgram, curve: &'a dyn Curve) -> Self {
        match program {
            SourceProgram::Curve(compiled) => Self::Curve(Box::new(compiled.evaluator(curve))),
            SourceProgram::Joint(program) => {
                let cohort = curve.cohort();
                Self::Joint(Box::new(ModelEvaluation::new(cohort, program)), cohort.model)
            }
        }
    }

    /// The number of values at each time.
    pub fn width(&self) -> usize {
        match self {
            Self::Curve(_) => 1,
            Self::Joint(_, model) => 1 + model.submodels().len(),
        }
    }

    pub fn select(&mut self, row: usize) {
        match self {
            Self::Curve(evaluator) => evaluator.select(once(row)),
            Self::Joint(evaluation, _) => evaluation.select(&[row]),
        }
    }

    /// The values for each time in turn. Their gradients are added to any that are given.
    pub fn at(&mut self, times: &[f64], mut gradients: Option<&mut Vec<Gradient>>) -> Vec<f64> {
        let (mut values, width) = (Vec::new(), self.width());
        for block in times.chunks(LANES) {
            match self {
                Self::Curve(evaluator) => evaluator.run_at_times(block.iter().copied()),
                Self::Joint(evaluation, _) => {
                    let times = block.iter().map(|time| time.clamp(EARLIEST, LATEST));
                    evaluation.machine.fill(slot::CLOCK, times);
                    evaluation.run();
                }
            }
            for (lane, &time) in block.iter().enumerate() {
                for output in 0..width {
                    let factor = f64::from(time > 0.0 || output > 0);
                    values.push(factor * self.value(output, lane));
                    gradients.iter_mut().for_each(|all| all.push(self.slope(output, lane, factor)));
                }
            }
        }
        values
    }

    fn value(&self, output: usize, lane: usize) -> f64 {
        match self {
            Self::Curve(evaluator) => evaluator.values()[lane],
            Self::Joint(evaluation, _) => evaluation.machine.value(output).0[lane],
        }
    }

    fn slope(&self, output: usize, lane: usize, factor: f64) -> Gradient {
        let mut gradient = match self {
            Self::Curve(evaluator) => evaluator.zero_gradient(),
            Self::Joint(_, model) => Gradient::new(model.coefficients.len()),
        };
        match self {
            _ if factor == 0.0 => {}
            Self::Curve(evaluator) => evaluator.add_gradient(lane, factor, &mut gradient),
            Self::Joint(evaluation, _) => {
                let by_predictor = |k| evaluation.machine.first(output, k);
                evaluation.chain(lane, by_predictor, factor, &mut gradient.coefficients)
            }
        }
        gradient
    }
}

//! A user's formula as R translates it: a list of steps, each made from earlier ones.

use super::algebra::{input, Algebra, Kind, Term};
use super::interval::Interval;
use super::record::Recorder;
use crate::error::{Error, Result};
use crate::expr::Expr;
use crate::parameter::{Parameter, Scale};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation {
    Number,
    /// Time, or `s`.
    Argument,
    Eta,
    Parameter,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Log,
    Function(Kind),
    /// The log of a gamma distribution's tail, from `x`, the shape, and 1 for the upper tail or -1.
    GammaTail,
}

impl Operation {
    /// Each has its name, and its number of operands.
    pub const ALL: [(&'static str, Self, usize); 18] = [
        ("number", Self::Number, 0),
        ("argument", Self::Argument, 0),
        ("eta", Self::Eta, 0),
        ("parameter", Self::Parameter, 0),
        ("add", Self::Add, 2),
        ("subtract", Self::Subtract, 2),
        ("multiply", Self::Multiply, 2),
        ("divide", Self::Divide, 2),
        ("power", Self::Power, 2),
        ("log", Self::Log, 1),
        ("exp", Self::Function(Kind::Exp), 1),
        ("expm1", Self::Function(Kind::ExpM1), 1),
        ("sin", Self::Function(Kind::Sine), 1),
        ("atan", Self::Function(Kind::Arctangent), 1),
        ("lgamma", Self::Function(Kind::LogGamma), 1),
        ("if_less", Self::Function(Kind::Choose), 4),
        ("normal_tail", Self::Function(Kind::NormalTail), 1),
        ("gamma_tail", Self::GammaTail, 3),
    ];
}

#[derive(Clone, Debug)]
pub struct Step {
    pub operation: Operation,
    /// The positions of earlier steps.
    pub operands: Vec<usize>,
    /// A number, or a parameter's position counted from 1.
    pub value: f64,
}

#[derive(Clone, Debug)]
pub struct Formula {
    /// The last is the result.
    pub steps: Vec<Step>,
    pub parameters: Vec<(String, Parameter)>,
    /// On the natural scale.
    pub start: Vec<f64>,
}

impl Formula {
    /// The inputs that are parameters which may be exactly 0.
    pub(super) fn inputs_reaching_zero(&self) -> Vec<usize> {
        let ranges = self.parameters.iter().zip(input::PARAMETERS..);
        ranges.filter(|(parameter, _)| parameter.1.allows(0.0)).map(|pair| pair.1).collect()
    }

    /// Its result, in an algebra whose argument goes from 0 to `top`.
    pub(super) fn translated(&self, top: f64) -> Result<(Algebra, Term)> {
        let mut ranges = vec![Interval::POSITIVE; input::PARAMETERS];
        ranges[..=input::COMPLEMENT].fill(Interval(0.0, top));
        ranges[input::LOG_ODDS] = Interval::REAL;
        ranges.extend(self.parameters.iter().map(|(_, range)| match range.allows(0.0) {
            // It is given no sign, so that its logarithm is never taken.
            true => Interval(range.lower, range.upper).hull(Interval(-1e-300, 1e-300)),
            false => Interval(range.lower, range.upper),
        }));
        let is_whole = ranges.len() <= input::MOST && self.start.len() == self.parameters.len();
        let (mut algebra, mut terms) = (Algebra::new(ranges), Vec::new());
        let result = self.steps.iter().filter(|_| is_whole).try_fold(None, |_, step| {
            terms.push(self.term_of(step, &terms, &mut algebra)?);
            Some(terms.last().copied())
        });
        let damaged = || Error::invalid("The object's formula is damaged.", "Define it again.");
        Ok((algebra, result.flatten().ok_or_else(damaged)?))
    }

    fn term_of(&self, step: &Step, earlier: &[Term], algebra: &mut Algebra) -> Option<Term> {
        Operation::ALL
            .iter()
            .find(|one| one.1 == step.operation && one.2 == step.operands.len())?;
        let x: Vec<Term> =
            step.operands.iter().map(|&k| earlier.get(k).copied()).collect::<Option<_>>()?;
        Some(match step.operation {
            Operation::Number => algebra.number(step.value),
            Operation::Argument => algebra.input(input::ARGUMENT),
            Operation::Eta => algebra.input(input::ETA),
            Operation::Parameter => {
                let k = (step.value as usize).checked_sub(1).filter(|&k| k < self.start.len())?;
                algebra.input(input::PARAMETERS + k)
            }
            Operation::Add | Operation::Subtract => {
                let sign = if step.operation == Operation::Add { 1.0 } else { -1.0 };
                let sum = algebra.sum(0.0, &[(x[0], 1.0), (x[1], sign)]);
                algebra.without_cancellation(sum)
            }
            Operation::Multiply => algebra.multiply(x[0], x[1]),
            Operation::Divide => algebra.divide(x[0], x[1]),
            Operation::Power => algebra.power(x[0], x[1]),
            Operation::Log => algebra.log(x[0]),
            Operation::Function(kind) => algebra.apply(kind, &x),
            Operation::GammaTail => {
                let ratio = algebra.divide(x[0], x[1]);
                let (log, q) =
                    (algebra.log(ratio), algebra.product(1.0, &[(x[2], 1.0), (x[1], -0.5)]));
                let w = algebra.divide(log, q);
                algebra.apply(Kind::GammaTail, &[w, q])
            }
        })
    }

    /// A recorder that has these working values of the parameters.
    pub(super) fn recorder<'a>(&self, algebra: &'a Algebra, working: &[Expr]) -> Recorder<'a> {
        let natural =
            |(parameter, &value): (&(String, Parameter), &Expr)| parameter.1.scale.formula(value);
        Recorder::new(algebra, self.parameters.iter().zip(working).map(natural))
    }

    pub fn working(&self, natural: &[f64]) -> Vec<f64> {
        self.parameters.iter().zip(natural).map(|(p, &x)| p.1.scale.working(x)).collect()
    }

    pub(super) fn is_logged(&self, parameter: usize) -> bool {
        self.parameters[parameter].1.scale == Scale::Log
    }
}

//! Records the terms of an [`Algebra`] as [`Expr`]s.

use super::algebra::{input, Algebra, Kind, Node, Term};
use super::logarithm::TINY;
use crate::expr::Expr;
use crate::special::{self, log_gamma, normal};
use rustc_hash::FxHashMap;

/// Greater whole exponents are taken through logarithms.
const MOST_POWER: f64 = 1e6;

/// The most by which the terms of a sum may exceed it.
const MOST_CANCELLED: f64 = 1e8;

pub struct Recorder<'a> {
    algebra: &'a Algebra,
    /// Each input, and its logarithm.
    pub inputs: Vec<(Expr, Expr)>,
    done: FxHashMap<Term, Expr>,
}

impl<'a> Recorder<'a> {
    pub fn new(algebra: &'a Algebra, parameters: impl Iterator<Item = (Expr, Expr)>) -> Self {
        let mut inputs = vec![(Expr::ONE, Expr::ZERO); input::PARAMETERS];
        inputs.extend(parameters);
        Self { algebra, inputs, done: FxHashMap::default() }
    }

    pub fn value(&mut self, term: Term) -> Expr {
        if let Some(&known) = self.done.get(&term) {
            return known;
        }
        let algebra = self.algebra;
        let Node { kind, constant, operands, .. } = algebra.node(term);
        // What all the rows share comes first, so that it is worked out once.
        let mut sorted = operands.clone();
        sorted.sort_by_key(|x| (algebra.uses(x.0, input::ARGUMENT), algebra.uses(x.0, input::ETA)));
        let value = match *kind {
            Kind::Input(input) => self.inputs[input].0,
            Kind::Sum => sorted.iter().fold(Expr::from(*constant), |sum, &(x, k)| {
                let size = k.abs() * self.value(x);
                if k < 0.0 {
                    sum - size
                } else {
                    sum + size
                }
            }),
            Kind::Product => sorted.iter().fold(Expr::ONE, |product, &(x, power)| {
                let factor = self.power(x, power.abs());
                match (power < 0.0, algebra.uses(x, input::ARGUMENT)) {
                    (true, true) => product / factor,
                    (true, false) => product * (1.0 / factor),
                    (false, _) => product * factor,
                }
            }),
            Kind::Log => self.log(operands[0].0),
            kind => {
                let arguments: Vec<Expr> = operands.iter().map(|x| self.value(x.0)).collect();
                function(kind, &arguments)
            }
        };
        self.done.insert(term, value);
        value
    }

    /// A logarithm of a probability or a density. It is NaN if it is a difference of terms so large
    /// that only rounding error is left, which a search would otherwise take for a high likelihood.
    pub fn checked_log(&mut self, term: Term) -> Expr {
        let (value, node) = (self.value(term), self.algebra.node(term));
        if node.kind != Kind::Sum || node.operands.len() < 2 {
            return value;
        }
        let sizes = node.operands.iter().map(|&(x, k)| (k * self.value(x)).square());
        let size: Expr = sizes.sum();
        (MOST_CANCELLED.powi(2) * (1.0 + value.square())).below(size, f64::NAN, value)
    }

    fn log(&mut self, term: Term) -> Expr {
        match self.algebra.node(term).kind {
            Kind::Input(input) => self.inputs[input].1,
            _ => self.value(term).ln(),
        }
    }

    fn power(&mut self, term: Term, exponent: f64) -> Expr {
        fn whole(x: Expr, n: u32) -> Expr {
            match n {
                0 => Expr::ONE,
                _ => whole(x, n / 2).square() * if n % 2 == 1 { x } else { Expr::ONE },
            }
        }
        let is_input = matches!(self.algebra.node(term).kind, Kind::Input(_));
        match exponent.fract() {
            0.0 if exponent < MOST_POWER => whole(self.value(term), exponent as u32),
            _ if is_input => (exponent * self.log(term)).exp(),
            // At 0 a root has no derivative, and is given one of 0.
            _ => {
                let power = (exponent * self.log(term)).exp();
                self.value(term).abs().below(f64::MIN_POSITIVE, 0.0, power)
            }
        }
    }
}

/// Without the cap that `special` puts on an exponential.
fn exp_ratio(x: Expr) -> Expr {
    x.through(|x| x.below(100.0, special::exp_ratio(x), x.exp() / x))
}

fn function(kind: Kind, x: &[Expr]) -> Expr {
    let slope = |function: fn(Expr) -> Expr| Expr::composed([x[0]], |[x]| function(x).slope_by(x));
    match kind {
        Kind::Choose => x[0].below(x[1], x[2], x[3]),
        Kind::Exp => x[0].exp(),
        Kind::ExpM1 => x[0].exp_m1(),
        Kind::Log1p => x[0].ln_1p(),
        Kind::Softplus => special::softplus(x[0]),
        Kind::LogSum => special::log_add(x[0], x[1]),
        Kind::LogOneMinusExp => x[0].below(TINY, x[1], special::log_one_minus_exp(x[0])),
        Kind::ExpRatio => exp_ratio(x[0]),
        Kind::LogRatio => special::log_ratio(x[0]),
        Kind::Sine => special::sine(x[0]),
        Kind::Arctangent => special::arctangent(x[0]),
        Kind::LogGamma => special::log_gamma_function(x[0]),
        Kind::ExpRatioSlope => slope(exp_ratio),
        Kind::LogRatioSlope => slope(special::log_ratio),
        Kind::Digamma => slope(special::log_gamma_function),
        Kind::NormalTail => -normal::cumhaz(x[0]),
        Kind::GammaTail => -log_gamma::cumhaz(x[0], x[1]),
        Kind::GammaDensity => x[0].through_with(x[1], log_gamma::log_density),
        Kind::Sum | Kind::Product | Kind::Input(_) | Kind::Log => f64::NAN.into(),
    }
}

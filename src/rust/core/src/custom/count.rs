//! A family from `cure_family()`.

use super::algebra::{input, Algebra, Term};
use super::curve::tabulate;
use super::formula::Formula;
use super::record::Recorder;
use crate::count::{Argument, Causes, Count, CountParameter, Family};
use crate::error::Result;
use crate::expr::{Expr, Numbers, Order, Program};
use crate::link::{Incidence, Link, Susceptible};
use crate::parameter::Parameter;
use crate::special::HUGE;
use nalgebra::DMatrix;
use std::sync::OnceLock;

/// Without a closed form, `ln η` is sought within the second number of the first: by bisection, and
/// then by Newton's method. Its three steps make the derivatives exact to the seventh order.
const SOUGHT: (f64, f64) = (64.0, 128.0);
const BISECTIONS: usize = 20;
const NEWTON_STEPS: usize = 3;
const ROUNDING: f64 = 1e-9;

pub struct CustomCount {
    formula: Formula,
    identity: String,
    algebra: Algebra,
    log_pgf: Term,
    log_slope: Term,
    /// From the probability of having any cause, if that has a closed form.
    log_eta: Option<Term>,
    start: OnceLock<Program>,
}

impl CustomCount {
    pub fn new(formula: Formula) -> Result<Self> {
        let (mut algebra, written) = formula.translated(1.0)?;
        let pgf = algebra.with_limits(written, &[input::ARGUMENT]);
        let slope = algebra.slope(pgf);
        let [log_pgf, log_slope] = [pgf, slope].map(|term| algebra.log(term));
        let (log_cure, intensity) = (algebra.at_zero(log_pgf), algebra.input(input::INTENSITY));
        let (target, zeros) = (algebra.scaled(intensity, -1.0), formula.inputs_reaching_zero());
        let log_eta = algebra.solved(log_cure, target).map(|eta| {
            let eta = algebra.with_limits(eta, &zeros);
            algebra.log(eta)
        });
        let [log_pgf, log_slope] =
            [log_pgf, log_slope].map(|term| algebra.with_limits(term, &zeros));
        let (identity, start) = (format!("{formula:?}"), OnceLock::new());
        Ok(Self { formula, identity, algebra, log_pgf, log_slope, log_eta, start })
    }

    fn recorder(&self, causes: &Causes, at: Argument) -> Recorder<'_> {
        let parameters = [&[causes.phi], &causes.others[..]].concat();
        let mut recorder = self.formula.recorder(&self.algebra, &parameters);
        recorder.inputs[input::ARGUMENT] = (at.s, at.log_s);
        recorder.inputs[input::COMPLEMENT] = (at.one_minus_s, at.one_minus_s.ln());
        recorder.inputs[input::ETA] = (causes.log_eta.exp(), causes.log_eta);
        recorder
    }

    fn log_cure(&self, causes: &Causes) -> Expr {
        let zero = Argument { s: Expr::ZERO, log_s: (-HUGE).into(), one_minus_s: Expr::ONE };
        self.recorder(causes, zero).value(self.log_pgf)
    }

    /// NaN if `G(0)` is no probability, since there is then no such model.
    fn if_valid(&self, term: Term, causes: &Causes, at: Argument) -> Expr {
        self.log_cure(causes).below(ROUNDING, self.recorder(causes, at).checked_log(term), f64::NAN)
    }

    /// NaN if no `η` gives this `-ln G(0)`.
    fn log_eta_by_search(&self, intensity: Expr, parameters: &[Expr]) -> Expr {
        let excess = |x: Expr| -self.log_cure(&Causes::new(x, parameters, None)) - intensity;
        let (mut x, mut reach) = (Expr::from(SOUGHT.0), SOUGHT.1);
        for _ in 0..BISECTIONS {
            reach *= 0.5;
            x = x + excess(x).below(0.0, reach, -reach);
        }
        for _ in 0..NEWTON_STEPS {
            let step = excess(x) / excess(x).slope_by(x);
            x = x - step.abs().below(4.0 * reach, step, 0.0);
        }
        excess(x).abs().below(ROUNDING * (1.0 + intensity), x, f64::NAN)
    }

    /// For checking a definition: `ln G` and `ln G'` just as they are written, each with its
    /// derivatives by `ln η` and the working parameters.
    pub fn values(&self, eta: f64, natural: &[f64], at: &[f64]) -> [DMatrix<f64>; 2] {
        let program = Program::compile(Order::Gradient, || {
            let inputs: Vec<Expr> = (1..=1 + natural.len()).map(Expr::uniform).collect();
            let s = Expr::varying(0);
            let at = Argument { s, log_s: s.ln().at_least(-HUGE), one_minus_s: 1.0 - s };
            let mut recorder = self.recorder(&Causes::new(inputs[0], &inputs[1..], None), at);
            (vec![recorder.value(self.log_pgf), recorder.value(self.log_slope)], inputs)
        });
        let uniforms = [vec![eta.ln()], self.formula.working(natural)].concat();
        [0, 1].map(|output| tabulate(&program, &uniforms, at, output))
    }
}

/// The user's start, and values well to each side of it.
fn starts(range: Parameter, start: f64) -> Vec<f64> {
    let inside = start.clamp(range.lower + 0.05 * (range.upper - range.lower).min(1.0), f64::MAX);
    let size = if range.lower.is_finite() { inside - range.lower } else { start.abs().max(1.0) };
    let toward = |end: f64, share: f64, most: f64| {
        start + (share * (end - start)).clamp(-most * size, most * size)
    };
    vec![start, toward(range.upper, 0.7, 4.0), toward(range.lower, 0.9, 2.0)]
}

impl Count for CustomCount {
    fn identity(&self) -> &str {
        &self.identity
    }

    fn built_in(&self) -> Option<&'static Family> {
        None
    }

    fn parameters(&self) -> Vec<CountParameter> {
        let all = self.formula.parameters.iter().cloned().zip(&self.formula.start);
        all.map(|((name, range), &start)| CountParameter {
            name,
            range,
            starts: starts(range, start),
        })
        .collect()
    }

    fn log_eta(&self, chance: Susceptible, parameters: &[Expr]) -> Expr {
        let Some(log_eta) = self.log_eta else {
            return self.log_eta_by_search(chance.intensity, parameters);
        };
        let mut recorder = self.formula.recorder(&self.algebra, parameters);
        recorder.inputs[input::INTENSITY] = (chance.intensity, chance.intensity.ln());
        recorder.inputs[input::LOG_ODDS].0 = chance.log_odds;
        recorder.value(log_eta)
    }

    fn log_pgf(&self, causes: &Causes, at: Argument) -> Expr {
        self.if_valid(self.log_pgf, causes, at)
    }

    fn log_slope(&self, causes: &Causes, at: Argument) -> Expr {
        self.if_valid(self.log_slope, causes, at)
    }

    fn start_predictor(&self, link: Link, cure: f64, parameters: &[f64]) -> f64 {
        let usual = link.approximate_predictor(cure);
        if link != Link::Log {
            return usual;
        }
        let program = self.start.get_or_init(|| {
            Program::compile(Order::Value, || {
                let inputs: Vec<Expr> = (1..=parameters.len()).map(Expr::uniform).collect();
                let chance: Incidence = Link::Cloglog.incidence(Expr::uniform(0));
                (vec![self.causes(chance, &inputs).log_eta], Vec::new())
            })
        });
        let uniform = |slot: usize| slot.checked_sub(1).map_or(usual, |j| parameters[j]);
        // Beyond this, a law whose cure fraction falls slowly would start where it is flat.
        Some(Numbers::new(program, uniform).value()).filter(|x| x.abs() < 6.0).unwrap_or(usual)
    }
}

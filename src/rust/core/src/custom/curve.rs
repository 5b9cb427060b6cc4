//! The distribution that a custom cumulative hazard or survival function gives.

use super::algebra::{input, Algebra, Kind, Term};
use super::formula::Formula;
use super::record::Recorder;
use crate::error::Result;
use crate::expr::{Expr, Machine, Order, Program, LANES};
use crate::lifetime::{Lifetime, Time};
use crate::special::HUGE;
use nalgebra::DMatrix;

/// A cumulative hazard that is negative by less than this is taken for rounding error.
const ROUNDING: f64 = 1e-9;

pub struct CustomCurve {
    pub formula: Formula,
    pub identity: String,
    algebra: Algebra,
    cumhaz: Term,
    /// Its logarithm, where that is the simpler of the two.
    log_cumhaz: Option<Term>,
    hazard: Term,
    log_hazard: Term,
    log_density: Term,
}

/// The time whose logarithm is varying input 0.
pub(super) fn time_input() -> Time {
    Time { t: Expr::varying(0).exp(), log: Expr::varying(0) }
}

/// Each of a program's results at these values of its varying input 0: a column of values, and then
/// one for each derivative.
pub(super) fn tabulate(
    program: &Program,
    uniforms: &[f64],
    at: &[f64],
    output: usize,
) -> DMatrix<f64> {
    let mut machine = Machine::new(program, |slot| uniforms[slot - 1]);
    let mut table = DMatrix::zeros(at.len(), 1 + uniforms.len());
    for (block, values) in at.chunks(LANES).enumerate() {
        machine.fill(0, values.iter().copied().cycle());
        machine.run();
        for j in 0..table.ncols() {
            let column =
                j.checked_sub(1).map_or(Some(machine.value(output)), |j| machine.first(output, j));
            for lane in 0..values.len() {
                table[(block * LANES + lane, j)] = column.map_or(0.0, |column| column.0[lane]);
            }
        }
    }
    table
}

impl CustomCurve {
    pub fn new(formula: Formula, is_survival: bool) -> Result<Self> {
        let (mut algebra, mut cumhaz) = formula.translated(f64::INFINITY)?;
        if is_survival {
            let log = algebra.log(cumhaz);
            cumhaz = algebra.scaled(log, -1.0);
        }
        let hazard = algebra.slope(cumhaz);
        let log_hazard = algebra.log(hazard);
        let log_density = algebra.subtract(log_hazard, cumhaz);
        let (coefficient, factors) = algebra.as_monomial(cumhaz);
        let is_simple = |&(x, _): &(Term, f64)| {
            let is_basic = matches!(algebra.node(x).kind, Kind::Exp | Kind::Input(_));
            is_basic && algebra.sign(x) == Some(1.0)
        };
        let is_exponential = coefficient > 0.0 && algebra.node(cumhaz).has_exp;
        let log_cumhaz =
            (is_exponential && factors.iter().all(is_simple)).then(|| algebra.log(cumhaz));
        let zeros = formula.inputs_reaching_zero();
        let [cumhaz, hazard, log_hazard, log_density] =
            [cumhaz, hazard, log_hazard, log_density].map(|term| algebra.with_limits(term, &zeros));
        let log_cumhaz = log_cumhaz.map(|term| algebra.with_limits(term, &zeros));
        let identity = format!("{is_survival}{formula:?}");
        Ok(Self { formula, identity, algebra, cumhaz, log_cumhaz, hazard, log_hazard, log_density })
    }

    fn recorder(&self, parameters: &[Expr], time: Time) -> Recorder<'_> {
        let mut recorder = self.formula.recorder(&self.algebra, parameters);
        recorder.inputs[input::ARGUMENT] = (time.t, time.log);
        recorder
    }

    /// Where the parameters give no distribution at this time, it is NaN.
    pub fn lifetime(&self, parameters: &[Expr], time: Time) -> Lifetime {
        let mut recorder = self.recorder(parameters, time);
        let log_hazard = recorder.value(self.log_hazard);
        let is_positive = |term: Term| self.algebra.sign(term) == Some(1.0);
        if let Some(log_cumhaz) = self.log_cumhaz.filter(|_| is_positive(self.hazard)) {
            let life = Lifetime::from_factors(recorder.value(log_cumhaz), Expr::ONE, log_hazard);
            return life.ending_if_level(time);
        }
        let mut cumhaz = recorder.value(self.cumhaz).at_most(HUGE);
        if !is_positive(self.cumhaz) {
            cumhaz = cumhaz.below(1e-300, cumhaz.below(-ROUNDING, f64::NAN, 1e-300), cumhaz);
        }
        if !is_positive(self.hazard) {
            let fall = recorder.value(self.hazard) * time.t;
            cumhaz = fall.below(-ROUNDING, f64::NAN, cumhaz);
        }
        let log_density = recorder.checked_log(self.log_density).at_least(-HUGE);
        Lifetime::new(cumhaz, log_hazard, log_density).ending_if_level(time)
    }

    /// A program of log time. Its uniform inputs, from 1, are the working parameters and `further`
    /// others, and it has derivatives by all of those.
    pub(super) fn program(
        &self,
        further: usize,
        results: impl FnOnce(&[Expr], &[Expr]) -> Vec<Expr>,
    ) -> Program {
        let count = self.formula.start.len();
        Program::compile(Order::Gradient, || {
            let inputs: Vec<Expr> = (1..=count + further).map(Expr::uniform).collect();
            (results(&inputs[..count], &inputs[count..]), inputs)
        })
    }

    /// For checking a definition: the cumulative hazard, the hazard and its logarithm just as they
    /// are written, each with its derivatives by the working parameters.
    pub fn values(&self, natural: &[f64], times: &[f64]) -> [DMatrix<f64>; 3] {
        let program = self.program(0, |parameters, _| {
            let mut recorder = self.recorder(parameters, time_input());
            [self.cumhaz, self.hazard, self.log_hazard].map(|term| recorder.value(term)).to_vec()
        });
        let logs: Vec<f64> = times.iter().map(|time| time.ln()).collect();
        [0, 1, 2].map(|output| tabulate(&program, &self.formula.working(natural), &logs, output))
    }
}

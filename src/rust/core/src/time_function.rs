//! A known function of log time, by which the columns of a time-varying effect are multiplied.

use crate::baseline::SplineBasis;
use crate::expr::{Expr, Machine, Order, Program, LANES};
use nalgebra::{DMatrix, DVector};

/// A natural cubic spline. With two knots it is a straight line.
#[derive(Clone, Debug, PartialEq)]
pub struct TimeFunction {
    pub basis: SplineBasis,
    weights: Vec<f64>,
    /// Increasing log times, between which a hazard is integrated by one rule. They include the
    /// knots.
    pub cuts: Vec<f64>,
}

/// A row for each of the log times, and a column for each of the `results`.
fn tabulate(
    log_times: &[f64],
    count: usize,
    results: impl FnOnce(Expr) -> Vec<Expr>,
) -> DMatrix<f64> {
    let program = Program::compile(Order::Value, || (results(Expr::varying(0)), Vec::new()));
    let mut machine = Machine::new(&program, |_| f64::NAN);
    let mut table = DMatrix::zeros(log_times.len(), count);
    for (block, logs) in log_times.chunks(LANES).enumerate() {
        machine.fill(0, logs.iter().copied());
        machine.run();
        for j in 0..count {
            let mut column = table.view_mut((block * LANES, j), (logs.len(), 1));
            column.copy_from_slice(&machine.value(j).0[..logs.len()]);
        }
    }
    table
}

impl TimeFunction {
    /// The spline with these `values` at its `knots`, if there is one.
    pub fn through(knots: &[f64], values: &[f64], cuts: &[f64]) -> Option<Self> {
        if knots.len() < 2 || values.len() != knots.len() || cuts.is_empty() {
            return None;
        }
        let basis = SplineBasis { knots: knots.to_vec() };
        let table = tabulate(knots, knots.len(), |x| basis.values(x));
        let weights = table.lu().solve(&DVector::from_column_slice(values))?;
        Some(Self { basis, weights: weights.data.into(), cuts: cuts.to_vec() })
    }

    fn constants(&self) -> Vec<Expr> {
        self.weights.iter().map(|&weight| weight.into()).collect()
    }

    pub fn value(&self, log_time: Expr) -> Expr {
        self.basis.value(&self.constants(), log_time)
    }

    /// The same, up to the last knot.
    pub fn value_within(&self, log_time: Expr) -> Expr {
        self.basis.value_within(&self.constants(), log_time)
    }

    /// The derivative by log time.
    pub fn slope(&self, log_time: Expr) -> Expr {
        self.basis.slope(&self.constants(), log_time)
    }

    pub fn values(&self, log_times: &[f64]) -> Vec<f64> {
        tabulate(log_times, 1, |x| vec![self.value(x)]).data.into()
    }
}

//! Centring of covariates, as a reparametrisation.
//!
//! Since `x'β = (x - c)'β + c'β`, a part's columns can be centred when other coefficients absorb
//! the shift `c'β` exactly: the part's intercept, or the baseline's parameters. Otherwise the
//! centred model would be a different model, and the columns are not centred.

use super::columns::Centres;
use super::layout::Model;
use crate::data::Data;
use crate::design::Role;
use crate::expr::{Expr, Machine, Order, Program};
use nalgebra::DMatrix;

/// A centre need not be the exact mean, so this many rows are enough to find one.
const CENTRE_ROWS: usize = 4096;

/// Moves a model's working coefficients from one set of centres to another.
pub struct Coordinates {
    /// Each predictor that can be centred, with the coefficients that absorb its shift.
    absorbers: Vec<(usize, Vec<usize>)>,
    /// All the coefficients after the shifts. Its inputs are each predictor's shift, and then the
    /// value of each coefficient that has no column.
    absorb: Program,
    /// The coefficient that each of the program's results is.
    moved: Vec<usize>,
}

impl Coordinates {
    pub fn new(model: &Model) -> Self {
        let count = model.predictors.len();
        let commutes: Vec<bool> = model.submodels().iter().map(latency_commutes).collect();
        let (mut absorbers, mut moved) = (Vec::new(), Vec::new());
        let absorb = Program::compile(Order::Gradient, || {
            let unshifted = |i: usize| input(model, i);
            let mut values: Vec<Expr> = (0..model.coefficients.len()).map(unshifted).collect();
            for (k, predictor) in model.predictors.iter().enumerate() {
                if !predictor.varying
                    || (predictor.role == Some(Role::Latency) && !commutes[predictor.cause])
                {
                    continue;
                }
                if let Some(after) = absorbed(model, k, &values, Expr::uniform(k)) {
                    absorbers
                        .push((k, (0..after.len()).filter(|&i| after[i] != values[i]).collect()));
                    values = after;
                }
            }
            moved.extend((0..values.len()).filter(|&i| values[i] != unshifted(i)));
            (
                moved.iter().map(|&i| values[i]).collect(),
                (0..count).map(Expr::uniform).chain((0..values.len()).map(unshifted)).collect(),
            )
        });
        Self { absorbers, absorb, moved }
    }

    /// The means of the covariates, in each part whose shift free coefficients can absorb.
    pub fn centres(&self, model: &Model, Data { design, subjects }: &Data) -> Centres {
        let picked = || subjects.rows().step_by(design.rows.div_ceil(CENTRE_ROWS).max(1));
        let total: f64 = picked().map(|row| subjects.weight(row)).sum();
        let centre = |values: &[f64]| {
            // Measuring from the first value makes a constant column exactly 0.
            let gaps = picked().map(|row| subjects.weight(row) * (values[row] - values[0]));
            values[0] + gaps.sum::<f64>() / total
        };
        let mut centres = Centres::none(model);
        for (k, absorbers) in &self.absorbers {
            if absorbers.iter().all(|&i| !model.coefficients[i].fixed) {
                let part = &design.parts[*k];
                centres.offsets[*k] = part.offset.as_deref().map_or(0.0, centre);
                for (i, column) in model.predictors[*k].coefficients.clone().zip(&part.columns) {
                    centres.columns[i] = column.as_deref().map_or(0.0, centre);
                }
            }
        }
        centres
    }

    /// Whether this coefficient depends on the centres.
    pub fn moves(&self, coefficient: usize) -> bool {
        self.moved.contains(&coefficient)
    }

    /// The formula of a coefficient that has no column, after the shifts are absorbed. Uniform
    /// input `k` is the shift of predictor `k`, and the coefficients follow those inputs in order.
    pub fn formula(&self, model: &Model, coefficient: usize) -> Expr {
        let before: Vec<Expr> = (0..model.coefficients.len()).map(|i| input(model, i)).collect();
        let absorb_shift = |values: Vec<Expr>, &(k, _): &(usize, _)| {
            absorbed(model, k, &values, Expr::uniform(k)).unwrap_or(values)
        };
        self.absorbers.iter().fold(before, absorb_shift)[coefficient]
    }

    fn shifted(
        &self,
        model: &Model,
        working: &[f64],
        [from, to]: [&Centres; 2],
    ) -> (Vec<f64>, Machine<'_>) {
        let machine =
            Machine::new(&self.absorb, |slot| match slot.checked_sub(model.predictors.len()) {
                Some(i) => working[i],
                None => {
                    let terms = model.predictors[slot].coefficients.clone();
                    let terms = terms.map(|i| (to.columns[i] - from.columns[i]) * working[i]);
                    to.offsets[slot] - from.offsets[slot] + terms.sum::<f64>()
                }
            });
        let mut shifted = working.to_vec();
        for (output, &i) in self.moved.iter().enumerate() {
            // A hazard of 0 stays 0, even when the factor on it overflows.
            let value = machine.value(output).0[0];
            shifted[i] = if value.is_nan() && working[i] == 0.0 { 0.0 } else { value };
        }
        (shifted, machine)
    }

    /// The coefficients as users know them: natural ones, for covariates measured from 0.
    pub fn natural(&self, model: &Model, working: &[f64], from: &Centres) -> Vec<f64> {
        model.natural(&self.shifted(model, working, [from, &Centres::none(model)]).0)
    }

    /// The same model's `working` coefficients, for covariates measured from `to` rather than
    /// `from`, with the Jacobian.
    pub fn shift(
        &self,
        model: &Model,
        working: &[f64],
        from: &Centres,
        to: &Centres,
    ) -> (Vec<f64>, DMatrix<f64>) {
        let count = model.predictors.len();
        let distance = |i: usize| to.columns[i] - from.columns[i];
        let (shifted, machine) = self.shifted(model, working, [from, to]);
        let mut jacobian = DMatrix::identity(working.len(), working.len());
        for (output, &i) in self.moved.iter().enumerate() {
            let slope = |slot: usize| machine.first(output, slot).map_or(0.0, |slope| slope.0[0]);
            for (j, coefficient) in model.coefficients.iter().enumerate() {
                jacobian[(i, j)] = match coefficient.column {
                    Some(_) => slope(coefficient.predictor) * distance(j),
                    None => slope(count + j),
                };
            }
        }
        (shifted, jacobian)
    }

    /// The working coefficients for covariates measured from 0, as users know them.
    pub fn uncentre(
        &self,
        model: &Model,
        working: &[f64],
        from: &Centres,
    ) -> (Vec<f64>, DMatrix<f64>) {
        self.shift(model, working, from, &Centres::none(model))
    }
}

fn input(model: &Model, coefficient: usize) -> Expr {
    match model.coefficients[coefficient].column {
        Some(_) => Expr::ZERO,
        None => Expr::uniform(model.predictors.len() + coefficient),
    }
}

/// All the coefficients after they absorb a `shift` of predictor `k`, if they can.
fn absorbed(model: &Model, k: usize, values: &[Expr], shift: Expr) -> Option<Vec<Expr>> {
    let (model, mut after) = (model.owner_of(k), values.to_vec());
    match model.predictors[k].role.as_ref()? {
        Role::Incidence | Role::Activation => {
            let i = model.intercept(k)?;
            after[i] = values[i] + shift;
        }
        Role::Ancillary(_) => {
            let mut targets = model.baseline_predictors.clone();
            let target = targets.find(|&target| model.ancillary_of(target) == Some(k))?;
            for i in model.predictors[target].coefficients.clone() {
                after[i] = model.coefficients[i].parameter.shifted(values[i], shift);
            }
        }
        Role::TimeInteraction | Role::TimeVarying(_) => return None,
        Role::Latency => {
            for members in model.baselines() {
                let parameters: Vec<Expr> = members.iter().map(|&i| values[i]).collect();
                let moved = model.baseline.absorb(model.choices.effect, &parameters, shift)?;
                members.into_iter().zip(moved).for_each(|(i, value)| after[i] = value);
            }
        }
    }
    Some(after)
}

/// Whether the baseline absorbs a latency shift in the same way whatever `anc` does to it. The two
/// shifts are tried in both orders, at values that are no special case.
fn latency_commutes(model: &Model) -> bool {
    let Some(latency) = model.predictor_of(&Role::Latency) else { return true };
    model.baseline_predictors.clone().filter_map(|k| model.ancillary_of(k)).all(|ancillary| {
        let mut gaps = 0;
        let program = Program::compile(Order::Value, || {
            let values = vec![Expr::uniform(0); model.coefficients.len()];
            let both = |first: usize, second: usize| {
                let between = absorbed(model, first, &values, Expr::uniform(1 + first))?;
                absorbed(model, second, &between, Expr::uniform(1 + second))
            };
            let orders = both(latency, ancillary).zip(both(ancillary, latency)).unwrap_or_default();
            gaps = orders.0.len();
            (orders.0.into_iter().zip(orders.1).map(|(a, b)| a - b).collect(), Vec::new())
        });
        let machine = Machine::new(&program, |slot| 0.37 + 0.11 * slot as f64);
        (0..gaps).all(|gap| machine.value(gap).0[0].abs() < 1e-12)
    })
}

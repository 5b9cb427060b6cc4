//! The inner problem: the nonparametric maximum likelihood estimate (NPMLE) of the baseline, for
//! given coefficients.
//!
//! It maximises `Σ ℓ_i(Λ) + Σ d_k ln h_k` over the jumps `h_k > 0` by Newton's method with step
//! halving. Under Breslow's rule `d_k` is the weight of the events at the jump, and otherwise it is
//! 0. The information of the profile is the Schur complement of the baseline's block.
//!
//! Sources:
//! - Murphy and van der Vaart (2000). On profile likelihood. *Journal of the American Statistical
//!   Association*, 95, 449-465.
//! - Breslow (1974). Covariance analysis of censored survival data. *Biometrics*, 30, 89-99.

use super::clock_derivatives::{add_through_clocks, gains_through_clocks};
use super::derivatives::ByStep;
use super::path_hazard::{ByRow, PathHazard};
use super::risk_index::RiskSetIndex;
use super::tridiagonal::{Curvature, Slope, Tridiagonal};
use crate::error::Result;
use crate::expr::{Machine, Order};
use crate::function::Point;
use crate::likelihood::interface::Setting;
use crate::likelihood::pass::{Pass, RowInput};
use crate::likelihood::sample::{Block, Sample};
use crate::likelihood::terms::Formula;
use crate::likelihood::totals::Totals;
use crate::model::{slot, Steps};
use crate::runtime::Runtime;
use nalgebra::{DMatrix, DVector};

const MOST_BASELINE_STEPS: usize = 200;
/// The rank, for each stratum, of the approximation to the variance that episodes add to the steps.
const MODES: usize = 30;
const MOST_MODES: usize = 150;
/// The tolerance for a costly coupling. It doesn't change the maximum. Standard errors keep about
/// five digits for coefficients, and three for curves.
const COSTLY_TOLERANCE: f64 = 1e-4;
/// A step that gains more than this is found without a costly coupling.
const ROUGH_GAIN: f64 = 0.01;

/// A gradient by the jumps, after [`Tridiagonal::eliminate`].
type Reduced = Vec<f64>;
type Profile<'s> = (Point, Tridiagonal<'s>, Vec<Reduced>);

/// The likelihood at some coefficients, as a function of the jumps.
pub struct InnerProblem<'s> {
    pub sample: &'s Sample<'s>,
    pub risk_index: &'s RiskSetIndex,
    pub path_hazard: Option<&'s PathHazard<'s>>,
    /// After each number of jumps, the log time of the last, if the rows read that.
    pub log_times: &'s [f64],
    pub setting: Setting<'s>,
    pub x: &'s DVector<f64>,
    /// `s` and `a` of a further term `s Σ a_k Λ_k`. `a` is empty if there is none.
    pub tilt: (f64, &'s [f64]),
}

pub struct Derivatives {
    pub point: Point,
    pub by_step: ByStep,
    /// Only with a path hazard.
    by_row: Option<ByRow>,
}

impl<'s> InnerProblem<'s> {
    /// `layers` are the jumps, and then any derivatives of them along a direction.
    pub(in crate::likelihood) fn with_pass<T>(
        &self,
        formula: Formula,
        layers: &[&[f64]],
        task: impl FnOnce(Pass) -> T,
    ) -> T {
        let tables = |jumps: &&[f64]| -> [Vec<f64>; 2] {
            [self.by_passed(jumps), [&[0.0], *jumps].concat()]
        };
        let (tables, index): (Vec<_>, _) =
            (layers.iter().map(tables).collect(), Some(&self.risk_index.passed[..]));
        let mut row_inputs = Vec::new();
        for (layer, both) in tables.iter().enumerate() {
            let slots = slot::STEP_LAYERS.map(|layer_slots| layer_slots[layer]).into_iter();
            row_inputs.extend(slots.zip(both).map(|(slot, values)| RowInput {
                slot,
                values,
                index,
            }));
        }
        let path_clocks = self.path_hazard.map(|path| path.clocks(layers[0]));
        if let Some(values) = &path_clocks {
            row_inputs[0] = RowInput { slot: slot::CLOCK, values, index: None };
        }
        row_inputs.push(RowInput { slot: slot::LOG_CLOCK, values: self.log_times, index });
        let Self { sample, setting, x, .. } = *self;
        task(Pass { sample, formula, row_inputs: &row_inputs, setting, x, carried: &[] })
    }

    /// The clock after each number of jumps.
    fn by_passed(&self, jumps: &[f64]) -> Vec<f64> {
        [0.0].into_iter().chain(self.clocks(jumps)).collect()
    }

    fn clocks<'c>(&'c self, jumps: &'c [f64]) -> impl Iterator<Item = f64> + 'c {
        self.risk_index.running_sums(jumps.iter().copied())
    }

    /// The change in each step's `Λ` that this reduced gradient leads to.
    pub fn response(&self, factorisation: &Tridiagonal, reduced: &[f64]) -> Vec<f64> {
        self.moved_steps(factorisation.changes(reduced))
    }

    fn moved_steps(&self, changes: impl Iterator<Item = f64>) -> Vec<f64> {
        self.risk_index.by_step(self.risk_index.running_sums(changes), 0.0)
    }

    /// The terms that are a jump's logarithm, which the rows leave out.
    pub fn log_jump_terms(&self, jumps: &[f64]) -> f64 {
        self.risk_index.densities.iter().zip(jumps).map(|(weight, jump)| weight * jump.ln()).sum()
    }

    pub fn tilt_term(&self, jumps: &[f64]) -> f64 {
        let (s, along) = self.tilt;
        s * self.clocks(jumps).zip(along).map(|(clock, a)| clock * a).sum::<f64>()
    }

    /// The value, and the derivatives by the baseline and by any coefficients that the formula has.
    fn derivatives(&self, formula: Formula, jumps: &[f64]) -> Result<Derivatives> {
        let mut found = self.of_rows(formula, &[jumps])?;
        found.point.value += self.log_jump_terms(jumps) + self.tilt_term(jumps);
        Ok(found)
    }

    pub fn of_rows(&self, formula: Formula, layers: &[&[f64]]) -> Result<Derivatives> {
        let (order, width) = match formula {
            Formula::ByBaseline => (Order::Value, 0),
            _ => (Order::Hessian, self.x.len()),
        };
        let empty = || ByStep::new(width, self.risk_index.is_grouped || layers.len() > 1);
        let (clock, passed) =
            (self.sample.compiled.model.predictors.len(), &self.risk_index.passed);
        let has_paths = self.path_hazard.is_some();
        let visit = |(totals, found): &mut (Totals, (ByStep, Vec<f64>)),
                     block: &Block,
                     machine: &Machine| {
            totals.add(block, machine);
            found.0.add(block, machine, passed, clock);
            if has_paths {
                ByRow::record(&mut found.1, (block, machine), clock, width);
            }
        };
        let chunks = self.with_pass(formula, layers, |pass| {
            let start = || (Totals::new(&self.sample.terms, order), (empty(), Vec::new()));
            pass.run(Order::Hessian, start, visit, |(totals, found)| (totals.fold(), found))
        })?;
        let (shares, (pieces, records)): (Vec<_>, (Vec<_>, Vec<_>)) = chunks.into_iter().unzip();
        let mut point = Totals::point(&self.sample.terms, self.x, order, &shares);
        let mut by_step = empty().join(layers[0].len(), &pieces);
        let by_row = self.path_hazard.map(|path_hazard| {
            let by_row = ByRow::new(self.sample.rows, width, &records);
            add_through_clocks(
                path_hazard,
                layers[0],
                &by_row,
                (&mut point, &mut by_step),
                self.runtime(),
            )?;
            Ok(by_row)
        });
        Ok(Derivatives { by_row: by_row.transpose()?, point, by_step })
    }

    /// Small data are not worth the threads.
    fn runtime(&self) -> Runtime<'s> {
        match self.sample.is_one_chunk() {
            true => Runtime::SERIAL,
            false => self.sample.runtime,
        }
    }

    /// The value, and the gradient if `order` asks. At their best the jumps add nothing to that.
    pub fn at_best(&self, jumps: &[f64], order: Order) -> Result<Point> {
        let mut point = self.with_pass(Formula::Observed, &[jumps], |pass| pass.total(order))?;
        point.value += self.log_jump_terms(jumps);
        if let Some(path_hazard) = self.path_hazard.filter(|_| order == Order::Gradient) {
            let rows = self.of_rows(Formula::ByBaseline, &[jumps])?.by_row;
            let by_clock = |rank: usize| rows.as_ref().map_or(0.0, |by_row| by_row.0[(rank, 0)]);
            gains_through_clocks(path_hazard, jumps, by_clock, |_, j, gain| {
                point.gradient[j] += gain
            })?;
        }
        Ok(point)
    }

    /// Where a coupling is costly, it is solved only to a tolerance. If `is_helped`, the tridiagonal
    /// part then holds what it can of the coupling.
    fn factorisation(
        &self,
        jumps: &[f64],
        found: &Derivatives,
        is_helped: bool,
    ) -> Option<Tridiagonal<'s>> {
        let coupled =
            self.path_hazard.zip(found.by_row.as_ref()).filter(|pair| !pair.1.is_linear());
        let costly = coupled.filter(|pair| pair.0.is_costly());
        let kept = costly.filter(|_| is_helped);
        let kept = kept.map_or(Vec::new(), |(path, rows)| path.proportional_curvature(jumps, rows));
        let curvature = |k: usize| {
            let plain = self.curvature(jumps, &found.by_step, k);
            kept.get(k).map_or(plain, |&more| plain.plus(more))
        };
        let Some(mut factorisation) = Tridiagonal::new(&self.risk_index.starts_stratum, curvature)
        else {
            return self.factorisation(jumps, found, (!kept.is_empty()).then_some(false)?);
        };
        factorisation.coupling = coupled.map(|(path, rows)| path.coupling(rows, kept));
        if costly.is_some() {
            factorisation.tolerance = COSTLY_TOLERANCE;
        }
        Some(factorisation)
    }

    fn slope(&self, jumps: &[f64], by_step: &ByStep, k: usize) -> Slope {
        let rows = by_step.slope(k);
        let tilt = self.tilt.1.get(k).map_or(0.0, |a| self.tilt.0 * a);
        Slope {
            clock: rows.clock + tilt,
            jump: rows.jump + self.risk_index.densities[k] / jumps[k],
        }
    }

    fn curvature(&self, jumps: &[f64], by_step: &ByStep, k: usize) -> Curvature {
        let rows = by_step.curvature(k);
        Curvature { jump: rows.jump + self.risk_index.densities[k] / jumps[k].powi(2), ..rows }
    }

    /// Newton's change in each jump, and the gain that it predicts.
    fn newton_step(&self, jumps: &[f64], found: &Derivatives) -> Option<(Vec<f64>, f64)> {
        let slope = |k: usize| self.slope(jumps, &found.by_step, k);
        let concave = |k: usize| {
            self.curvature(jumps, &found.by_step, k).concave(slope(k).jump.abs() / jumps[k])
        };
        let step = |factorisation: &Tridiagonal| {
            let reduced = factorisation.eliminate(slope);
            let gain = 0.5 * factorisation.product(&reduced, &reduced);
            (gain >= 0.0).then(|| (factorisation.changes(&reduced).collect(), gain))
        };
        let rough_or_exact = |mut factorisation: Tridiagonal| {
            let coupling =
                factorisation.coupling.take_if(|_| factorisation.tolerance == COSTLY_TOLERANCE);
            let first = step(&factorisation);
            if coupling.is_none() || first.as_ref().is_some_and(|first| first.1 > ROUGH_GAIN) {
                return first;
            }
            factorisation.coupling = coupling;
            step(&factorisation)
        };
        self.factorisation(jumps, found, true)
            .and_then(rough_or_exact)
            .or_else(|| step(&Tridiagonal::new(&self.risk_index.starts_stratum, concave)?))
    }

    pub fn best_jumps(&self, mut jumps: Vec<f64>) -> Result<Option<Vec<f64>>> {
        let mut found = self.derivatives(Formula::ByBaseline, &jumps)?;
        for _ in 0..MOST_BASELINE_STEPS {
            let Some((step, gain)) = self.newton_step(&jumps, &found) else { break };
            // h / (1 - δ/h) stays positive, and is Breslow's update when the rows are linear in Λ.
            let advance = |length: f64| -> Vec<f64> {
                let moved = |(jump, step): (&f64, &f64)| {
                    let change = length * step / jump;
                    jump * if change < 0.5 { 1.0 / (1.0 - change) } else { 4.0 * change }
                };
                jumps.iter().zip(&step).map(moved).collect()
            };
            if gain < 1e-9 {
                return Ok(Some(advance(1.0)));
            }
            let mut accepted = None;
            for length in (0..12).map(|halvings| 0.5_f64.powi(halvings)) {
                let trial = advance(length);
                let next = self.derivatives(Formula::ByBaseline, &trial)?;
                if next.point.value >= found.point.value - 1e-12 * found.point.value.abs() {
                    accepted = Some((trial, next));
                    break;
                }
            }
            let Some(next) = accepted else { break };
            (jumps, found) = next;
        }
        Ok(None)
    }

    /// At the best `jumps`: the profile with both its derivatives, the factored Hessian of the
    /// baseline, and the reduced mixed derivatives by the baseline and each coefficient.
    pub fn profile(&self, jumps: &[f64]) -> Result<Option<Profile<'s>>> {
        self.profile_from(jumps, self.derivatives(Formula::Joint, jumps)?)
    }

    fn profile_from(&self, jumps: &[f64], found: Derivatives) -> Result<Option<Profile<'s>>> {
        let Some(factorisation) = self.factorisation(jumps, &found, true) else { return Ok(None) };
        let Derivatives { mut point, by_step, .. } = found;
        let eliminate = |j: usize| factorisation.eliminate(|k| by_step.mixed(k, j));
        let runtime =
            if factorisation.coupling.is_some() { self.runtime() } else { Runtime::SERIAL };
        let reduced: Vec<Reduced> = runtime.map(self.x.len(), |j| Ok(eliminate(j)))?;
        let pairs = Vec::from_iter((0..reduced.len()).flat_map(|i| (0..=i).map(move |j| (i, j))));
        let product =
            |k: usize| Ok(factorisation.product(&reduced[pairs[k].0], &reduced[pairs[k].1]));
        for (&(i, j), product) in pairs.iter().zip(runtime.map(pairs.len(), product)?) {
            point.information[(i, j)] -= product;
            point.information[(j, i)] = point.information[(i, j)];
        }
        Ok(point.if_finite().map(|point| (point, factorisation, reduced)))
    }

    /// The derivatives of the best jumps by each coefficient and then by any tilt.
    fn jump_slopes(&self, jumps: &[f64], found: Derivatives) -> Result<Option<DMatrix<f64>>> {
        Ok(self.profile_from(jumps, found)?.map(|(_, factorisation, mut reduced)| {
            if !self.tilt.1.is_empty() {
                reduced.push(factorisation.eliminate_on_clocks(self.tilt.1));
            }
            factorisation.all_changes(&reduced)
        }))
    }

    /// The steps with those derivatives, which may be `known`.
    pub fn steps(&self, jumps: &[f64], known: Option<&DMatrix<f64>>) -> Result<Option<Steps>> {
        let formula = if known.is_some() { Formula::ByBaseline } else { Formula::Joint };
        let (found, risk_index) = (self.derivatives(formula, jumps)?, self.risk_index);
        let Some(factorisation) = self.factorisation(jumps, &found, false) else { return Ok(None) };
        let changes = match known {
            Some(changes) => Some(changes.clone()),
            None => self.jump_slopes(jumps, found)?,
        };
        let Some(changes) = changes else { return Ok(None) };
        let slopes =
            changes.column_iter().flat_map(|changes| self.moved_steps(changes.iter().copied()));
        let modes = factorisation.modes((MODES * risk_index.strata.len()).min(MOST_MODES));
        let errors = modes.iter().flat_map(|reduced| self.response(&factorisation, reduced));
        // Under grouped ties a last step may be infinite, and certain.
        Ok(Some(Steps {
            times: risk_index.times.clone(),
            cumhaz: risk_index.by_step(self.clocks(jumps), f64::INFINITY),
            slopes: DMatrix::from_row_iterator(changes.ncols(), risk_index.times.len(), slopes),
            modes: DMatrix::from_row_iterator(modes.len(), risk_index.times.len(), errors),
            carry: risk_index.by_step(factorisation.carry.into_iter(), 0.0),
            noise_variance: risk_index.by_step(factorisation.noise_variance.into_iter(), 0.0),
            is_grouped: risk_index.is_grouped,
            strata: risk_index.strata.clone(),
            influence: None,
        }))
    }
}

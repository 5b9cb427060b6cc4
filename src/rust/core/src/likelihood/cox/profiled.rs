//! For given coefficients, finds the best jumps, and the information that is left after them.

use super::derivatives::ByStep;
use super::sweeps::{running_sums, Bend, Slope, Springs};
use super::timetable::{Ties, Timetable};
use crate::data::Data;
use crate::error::Result;
use crate::expr::{Machine, Order};
use crate::function::Point;
use crate::likelihood::interface::{Likelihood, Setting};
use crate::likelihood::pass::{Pass, Supply};
use crate::likelihood::sample::{Block, Sample, Tray};
use crate::likelihood::terms::{Compiled, Formula};
use crate::likelihood::totals::Totals;
use crate::model::{slot, Centres, Steps};
use crate::runtime::Runtime;
use nalgebra::{DMatrix, DVector};
use std::cell::RefCell;

const MOST_BASELINE_STEPS: usize = 200;

pub struct Profiled<'a> {
    sample: Sample<'a>,
    table: Timetable,
    /// Where the last evaluation ended, to start the next from.
    jumps: RefCell<Vec<f64>>,
}

/// The likelihood at some coefficients, as a function of the jumps.
struct Slice<'s> {
    sample: &'s Sample<'s>,
    table: &'s Timetable,
    setting: Setting<'s>,
    x: &'s DVector<f64>,
}

impl Slice<'_> {
    fn with_pass<T>(&self, formula: Formula, jumps: &[f64], task: impl FnOnce(Pass) -> T) -> T {
        let rises: Vec<f64> = std::iter::once(0.0).chain(jumps.iter().copied()).collect();
        let clocks: Vec<f64> = running_sums(rises.iter().copied()).collect();
        let supplies = [(slot::CLOCK, &clocks), (slot::JUMP, &rises)]
            .map(|(slot, values)| Supply { slot, values, index: Some(&self.table.passed) });
        let Self { sample, setting, x, .. } = *self;
        task(Pass { sample, formula, supplies: &supplies, setting, x })
    }

    /// The terms that are a jump's logarithm, which the rows leave out.
    fn own_terms(&self, jumps: &[f64]) -> f64 {
        self.table.densities.iter().zip(jumps).map(|(weight, jump)| weight * jump.ln()).sum()
    }

    /// The value and the derivatives by the baseline; with `Joint`, by the coefficients too.
    fn derivatives(&self, formula: Formula, jumps: &[f64]) -> Result<(Point, ByStep)> {
        let (order, width) = match formula {
            Formula::Joint => (Order::Hessian, self.x.len()),
            _ => (Order::Value, 0),
        };
        let empty = || ByStep::new(width, self.table.ties == Ties::Grouped);
        let clock = self.sample.compiled.model.predictors.len();
        let visit = |(totals, found): &mut (Totals, ByStep), block: &Block, machine: &Machine| {
            totals.add(block, machine);
            found.add(block, machine, &self.table.passed, clock);
        };
        let chunks = self.with_pass(formula, jumps, |pass| {
            let start = || (Totals::new(self.sample, order), empty());
            pass.run(Order::Hessian, start, visit, |(totals, found)| (totals.fold(), found))
        })?;
        let (shares, pieces): (Vec<_>, Vec<_>) = chunks.into_iter().unzip();
        let point = Totals::point(self.x, order, self.own_terms(jumps), &shares);
        Ok((point, empty().join(jumps.len(), &pieces)))
    }

    fn slope(&self, jumps: &[f64], by_step: &ByStep, k: usize) -> Slope {
        let rows = by_step.slope(k);
        Slope { jump: rows.jump + self.table.densities[k] / jumps[k], ..rows }
    }

    fn bend(&self, jumps: &[f64], by_step: &ByStep, k: usize) -> Bend {
        let rows = by_step.bend(k);
        Bend { jump: rows.jump + self.table.densities[k] / jumps[k].powi(2), ..rows }
    }

    /// Newton's change in each jump, and the gain that it predicts.
    fn newton_step(&self, jumps: &[f64], by_step: &ByStep) -> Option<(Vec<f64>, f64)> {
        let (slope, bend) = (|k| self.slope(jumps, by_step, k), |k| self.bend(jumps, by_step, k));
        let concave = |k: usize| bend(k).concave(slope(k).jump.abs() / jumps[k]);
        let springs =
            Springs::new(jumps.len(), bend).or_else(|| Springs::new(jumps.len(), concave))?;
        let pulls = springs.pulls(slope);
        let changes = springs.changes(&pulls).collect();
        Some((changes, 0.5 * springs.product(&pulls, &pulls)))
    }

    fn best_jumps(&self, mut jumps: Vec<f64>) -> Result<Option<Vec<f64>>> {
        let (mut point, mut by_step) = self.derivatives(Formula::ByBaseline, &jumps)?;
        for _ in 0..MOST_BASELINE_STEPS {
            let Some((step, gain)) = self.newton_step(&jumps, &by_step) else { break };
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
                let (next, derivatives) = self.derivatives(Formula::ByBaseline, &trial)?;
                if next.value >= point.value - 1e-12 * point.value.abs() {
                    accepted = Some((trial, next, derivatives));
                    break;
                }
            }
            let Some(next) = accepted else { break };
            (jumps, point, by_step) = next;
        }
        Ok(None)
    }

    /// At the best `jumps`: the profile with both its derivatives, the factored Hessian of the
    /// baseline, and each coefficient's pulls on it.
    fn profile(&self, jumps: &[f64]) -> Result<Option<(Point, Springs, Vec<Vec<f64>>)>> {
        let (mut point, by_step) = self.derivatives(Formula::Joint, jumps)?;
        let Some(springs) = Springs::new(jumps.len(), |k| self.bend(jumps, &by_step, k)) else {
            return Ok(None);
        };
        let pulls: Vec<Vec<f64>> =
            (0..self.x.len()).map(|j| springs.pulls(|k| by_step.mixed(k, j))).collect();
        for (i, j) in (0..pulls.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            point.information[(i, j)] -= springs.product(&pulls[i], &pulls[j]);
            point.information[(j, i)] = point.information[(i, j)];
        }
        Ok(point.if_finite().map(|point| (point, springs, pulls)))
    }

    /// The finite steps, which are all but a grouped baseline's last.
    fn finite_steps(&self, jumps: &[f64]) -> Result<Option<Steps>> {
        let Some((_, springs, pulls)) = self.profile(jumps)? else { return Ok(None) };
        let slopes = pulls.iter().flat_map(|pulls| running_sums(springs.changes(pulls)));
        Ok(Some(Steps {
            times: self.table.times.clone(),
            cumhaz: running_sums(jumps.iter().copied()).collect(),
            slopes: DMatrix::from_row_iterator(pulls.len(), jumps.len(), slopes),
            carry: springs.carry,
            noise_variance: springs.noise_variance,
        }))
    }
}

impl<'a> Profiled<'a> {
    pub fn new(
        compiled: &'a Compiled,
        data: &Data,
        centres: &Centres,
        ties: Ties,
        runtime: Runtime<'a>,
    ) -> Result<Self> {
        let table = Timetable::new(&data.subjects, ties);
        // Each pass supplies the clock anew.
        let sort = |row: usize, tray: &mut Tray| {
            table.kinds[row].into_iter().for_each(|kind| tray.add(row, kind, 0.0));
        };
        let sample = Sample::new(compiled, (data, Some(&table.order)), centres, sort, runtime)?;
        Ok(Self { sample, jumps: RefCell::new(table.first_jumps.clone()), table })
    }

    /// Runs `task` at the best jumps for `x`, and keeps them if it succeeds.
    fn at_best<T>(
        &self,
        setting: Setting,
        x: &DVector<f64>,
        task: impl FnOnce(&Slice, &[f64]) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let slice = Slice { sample: &self.sample, table: &self.table, setting, x };
        let warm = self.jumps.borrow().clone();
        let Some(jumps) = slice.best_jumps(warm)? else { return Ok(None) };
        let result = task(&slice, &jumps)?;
        if result.is_some() {
            self.jumps.replace(jumps);
        }
        Ok(result)
    }
}

impl Likelihood for Profiled<'_> {
    fn sample(&self) -> &Sample<'_> {
        &self.sample
    }

    fn at(&self, setting: Setting, x: &DVector<f64>, order: Order) -> Result<Option<Point>> {
        self.at_best(setting, x, |slice, jumps| {
            if order == Order::Hessian {
                return Ok(slice.profile(jumps)?.map(|profile| profile.0));
            }
            // At their best the jumps add nothing to the gradient.
            let rows = slice.with_pass(Formula::Observed, jumps, |pass| pass.total(order))?;
            Ok(Point { value: rows.value + slice.own_terms(jumps), ..rows }.if_finite())
        })
    }

    /// The efficient scores: each row's gradient as the baseline follows the profile.
    fn scores(&self, setting: Setting, x: &DVector<f64>) -> Result<Option<DMatrix<f64>>> {
        self.at_best(setting, x, |slice, jumps| {
            let Some(Steps { slopes, .. }) = slice.finite_steps(jumps)? else { return Ok(None) };
            let direct = slice.with_pass(Formula::Joint, jumps, |pass| pass.scores(2))?;
            let mut scores = DMatrix::zeros(direct.nrows(), x.len());
            for (rank, &row) in self.table.order.iter().enumerate() {
                let step = (self.table.passed[rank] as usize).checked_sub(1);
                let through_baseline = |k: usize, j: usize| {
                    let own = self.table.own_densities[rank] / jumps[k];
                    let rise = slopes[(j, k)] - if k > 0 { slopes[(j, k - 1)] } else { 0.0 };
                    direct[(rank, x.len())] * slopes[(j, k)]
                        + (direct[(rank, x.len() + 1)] + own) * rise
                };
                for j in 0..x.len() {
                    scores[(row, j)] =
                        direct[(rank, j)] + step.map_or(0.0, |k| through_baseline(k, j));
                }
            }
            Ok(Some(scores))
        })
    }

    fn for_data(&self, data: &Data) -> Result<Box<dyn Likelihood + '_>> {
        let Sample { compiled, centres, runtime, .. } = &self.sample;
        Ok(Box::new(Profiled::new(compiled, data, centres, self.table.ties, *runtime)?))
    }

    fn steps(&self, setting: Setting, x: &DVector<f64>) -> Result<Option<Steps>> {
        let steps = self.at_best(setting, x, |slice, jumps| slice.finite_steps(jumps))?;
        Ok(steps.map(|mut steps| {
            let count = steps.times.len();
            steps.cumhaz.resize(count, f64::INFINITY);
            steps.carry.resize(count, 0.0);
            steps.noise_variance.resize(count, 0.0);
            Steps { slopes: steps.slopes.resize_horizontally(count, 0.0), ..steps }
        }))
    }

    fn restart(&self) {
        self.jumps.replace(self.table.first_jumps.clone());
    }
}

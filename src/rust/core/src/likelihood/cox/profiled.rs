//! The profile over a step baseline, as a likelihood of the coefficients.

use super::bends::bends;
use super::slice::Slice;
use super::sweeps::Slope;
use super::timetable::{Ties, Timetable};
use crate::data::Data;
use crate::design::label_count;
use crate::error::Result;
use crate::expr::Order;
use crate::function::Point;
use crate::likelihood::interface::{Likelihood, Setting, VisitBends};
use crate::likelihood::sample::{Origin, Sample, Tray};
use crate::likelihood::terms::{Compiled, Formula};
use crate::model::{Centres, Steps};
use crate::runtime::Runtime;
use nalgebra::{DMatrix, DVector};
use std::cell::RefCell;

const UPRIGHT: (f64, &[f64]) = (0.0, &[]);

pub struct Profiled<'a> {
    sample: Sample<'a>,
    table: Timetable,
    /// Where the last evaluation ended, to start the next from.
    jumps: RefCell<Vec<f64>>,
}

impl<'a> Profiled<'a> {
    pub fn new(
        compiled: &'a Compiled,
        data: &Data,
        centres: &Centres,
        ties: Ties,
        runtime: Runtime<'a>,
    ) -> Result<Self> {
        let table = Timetable::new(data, ties, !compiled.model.choices.family.is_ordinary());
        // Each pass supplies the clock anew.
        let sort = |row: usize, tray: &mut Tray| {
            table.kinds[row].into_iter().for_each(|kind| tray.add(row, kind, 0.0));
        };
        let locate = |rank: usize, _| [table.order[rank]; 2];
        let origin = Origin { locate: Some(&locate), ..Origin::of(data) };
        let sample = Sample::new(compiled, origin, centres, sort, runtime)?;
        Ok(Self { sample, jumps: RefCell::new(table.first_jumps.clone()), table })
    }

    /// Runs `task` at the best jumps for `x`, and keeps them if it succeeds.
    fn at_best<T>(
        &self,
        setting: Setting,
        x: &DVector<f64>,
        lean: (f64, &[f64]),
        task: impl FnOnce(&Slice, &[f64]) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let slice = Slice { sample: &self.sample, table: &self.table, setting, x, lean };
        let warm = self.jumps.borrow().clone();
        let Some(jumps) = slice.best_jumps(warm)? else { return Ok(None) };
        let result = task(&slice, &jumps)?;
        if result.is_some() {
            self.jumps.replace(jumps);
        }
        Ok(result)
    }

    /// A row's last jump, with its derivatives there. `direct` ends with those of the rows' terms.
    fn pull_of(&self, rank: usize, direct: &DMatrix<f64>, jumps: &[f64]) -> Option<(usize, Slope)> {
        let (k, last) = ((self.table.passed[rank] as usize).checked_sub(1)?, direct.ncols() - 1);
        let jump = direct[(rank, last)] + self.table.own_densities[rank] / jumps[k];
        Some((k, Slope { clock: direct[(rank, last - 1)], jump }))
    }
}

impl Likelihood for Profiled<'_> {
    fn sample(&self) -> &Sample<'_> {
        &self.sample
    }

    fn at(&self, setting: Setting, x: &DVector<f64>, order: Order) -> Result<Option<Point>> {
        self.at_best(setting, x, UPRIGHT, |slice, jumps| {
            if order == Order::Hessian {
                return Ok(slice.profile(jumps)?.map(|profile| profile.0));
            }
            // At their best the jumps add nothing to the gradient.
            let rows = slice.with_pass(Formula::Observed, &[jumps], |pass| pass.total(order))?;
            Ok(Point { value: rows.value + slice.own_terms(jumps), ..rows }.if_finite())
        })
    }

    fn focus(&mut self, coefficients: &[usize]) {
        self.sample.focus(coefficients);
    }

    fn bends(&self, setting: Setting, x: &DVector<f64>, directions: &DMatrix<f64>, visit: VisitBends) -> Result<bool> {
        Ok(self.at_best(setting, x, UPRIGHT, |slice, jumps| bends(slice, jumps, directions, visit))?.is_some())
    }

    /// The efficient scores: each row's gradient as the baseline follows the profile.
    fn scores(&self, setting: Setting, x: &DVector<f64>) -> Result<Option<DMatrix<f64>>> {
        self.at_best(setting, x, UPRIGHT, |slice, jumps| {
            let Some(Steps { slopes, .. }) = slice.steps(jumps)? else { return Ok(None) };
            let direct = slice.with_pass(Formula::Joint, &[jumps], |pass| pass.scores(2))?;
            let mut scores = DMatrix::zeros(direct.nrows(), x.len());
            for (rank, &row) in self.table.order.iter().enumerate() {
                let pull = self.pull_of(rank, &direct, jumps);
                let through_baseline = |(k, pull): (usize, Slope), j: usize| {
                    let step = self.table.steps[k];
                    let before = if self.table.opens[k] { 0.0 } else { slopes[(j, step - 1)] };
                    pull.clock * slopes[(j, step)] + pull.jump * (slopes[(j, step)] - before)
                };
                for j in 0..x.len() {
                    scores[(row, j)] =
                        direct[(rank, j)] + pull.map_or(0.0, |pull| through_baseline(pull, j));
                }
            }
            Ok(Some(scores))
        })
    }

    fn for_data(&self, data: &Data) -> Result<Box<dyn Likelihood + '_>> {
        let Sample { compiled, centres, runtime, .. } = &self.sample;
        Ok(Box::new(Profiled::new(compiled, data, centres, self.table.ties(), *runtime)?))
    }

    fn steps(&self, setting: Setting, x: &DVector<f64>) -> Result<Option<Steps>> {
        self.at_best(setting, x, UPRIGHT, |slice, jumps| slice.steps(jumps))
    }

    fn leaning(
        &self,
        setting: Setting,
        x: &DVector<f64>,
        slopes: &[(usize, f64)],
    ) -> Result<Option<Box<dyn Likelihood + '_>>> {
        self.at_best(setting, x, UPRIGHT, |slice, jumps| {
            let Some((_, springs, _)) = slice.profile(jumps)? else { return Ok(None) };
            let mut along = vec![0.0; jumps.len()];
            for (step, slope) in slopes {
                self.table.steps.binary_search(step).into_iter().for_each(|k| along[k] = *slope);
            }
            let pulls = springs.pulls_on_clocks(&along);
            let error = springs.product(&pulls, &pulls).sqrt();
            along.iter_mut().for_each(|a| *a /= error);
            let leaning = Leaning { profiled: self, along };
            Ok(error.is_normal().then(|| Box::new(leaning) as Box<dyn Likelihood>))
        })
    }

    fn step_influence(
        &self,
        setting: Setting,
        x: &DVector<f64>,
        labels: &[usize],
    ) -> Result<Option<DMatrix<f64>>> {
        self.at_best(setting, x, UPRIGHT, |slice, jumps| {
            let Some((_, springs, _)) = slice.profile(jumps)? else { return Ok(None) };
            let direct = slice.with_pass(Formula::Joint, &[jumps], |pass| pass.scores(2))?;
            let mut pulls = vec![Vec::new(); label_count(labels)];
            for (rank, &row) in self.table.order.iter().enumerate() {
                pulls[labels[row]].extend(self.pull_of(rank, &direct, jumps));
            }
            let influence = |own: &Vec<(usize, Slope)>| {
                let mut forces = vec![Slope::default(); jumps.len()];
                for &(k, Slope { clock, jump }) in own {
                    forces[k] =
                        Slope { clock: forces[k].clock + clock, jump: forces[k].jump + jump };
                }
                slice.response(&springs, &springs.pulls(|k| forces[k]))
            };
            let all = pulls.iter().flat_map(influence);
            Ok(Some(DMatrix::from_iterator(self.table.times.len(), pulls.len(), all)))
        })
    }

    fn restart(&self) {
        self.jumps.replace(self.table.first_jumps.clone());
    }
}

/// The likelihood at the baseline that is best for it plus `s Σ a_k Λ_k`; `s` is the last
/// coordinate.
struct Leaning<'l> {
    profiled: &'l Profiled<'l>,
    along: Vec<f64>,
}

impl Leaning<'_> {
    fn at_best<T>(
        &self,
        setting: Setting,
        x: &DVector<f64>,
        task: impl FnOnce(&Slice, &[f64]) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let last = x.len() - 1;
        self.profiled.at_best(setting, &x.rows(0, last).into_owned(), (x[last], &self.along), task)
    }
}

impl Likelihood for Leaning<'_> {
    fn sample(&self) -> &Sample<'_> {
        self.profiled.sample()
    }

    /// The information leaves out terms of third order, which only guide a search.
    fn at(&self, setting: Setting, x: &DVector<f64>, order: Order) -> Result<Option<Point>> {
        self.at_best(setting, x, |slice, jumps| {
            let Some((leant, springs, pulls)) = slice.profile(jumps)? else { return Ok(None) };
            let (s, own, last) = (slice.lean.0, springs.pulls_on_clocks(&self.along), x.len() - 1);
            let mut point = Point::of_value(x, leant.value - slice.lean_term(jumps));
            let variance = springs.product(&own, &own);
            if order >= Order::Gradient {
                let slope = |j: usize| leant.gradient[j] - s * springs.product(&pulls[j], &own);
                point.gradient = DVector::from_fn(last, |j, _| slope(j)).push(-s * variance);
            }
            if order == Order::Hessian {
                point.information = leant.information.resize(last + 1, last + 1, 0.0);
                point.information[(last, last)] = variance;
            }
            Ok(point.if_finite())
        })
    }

    fn scores(&self, _: Setting, _: &DVector<f64>) -> Result<Option<DMatrix<f64>>> {
        Ok(None)
    }

    fn for_data(&self, data: &Data) -> Result<Box<dyn Likelihood + '_>> {
        self.profiled.for_data(data)
    }

    fn steps(&self, setting: Setting, x: &DVector<f64>) -> Result<Option<Steps>> {
        self.at_best(setting, x, |slice, jumps| slice.steps(jumps))
    }

    fn restart(&self) {
        self.profiled.restart();
    }
}

//! The semiparametric profile likelihood, `pl(β) = max ℓ(β, Λ)` over step functions `Λ`.
//!
//! At the maximising `Λ`, the gradient of `pl` is `ℓ_β`, and its Hessian is
//! `ℓ_ββ - ℓ_βΛ ℓ_ΛΛ⁻¹ ℓ_Λβ`. To profile a quantity that depends on `Λ`, the least favourable
//! submodel adds one coordinate, along which `Λ` moves.
//!
//! Sources:
//! - Murphy and van der Vaart (2000). On profile likelihood. *Journal of the American Statistical
//!   Association*, 95, 449-465.
//! - For the cure model: Sy and Taylor (2000). Estimation in a Cox proportional hazards cure model.
//!   *Biometrics*, 56, 227-236.

use super::clock_derivatives::gains_through_clocks;
use super::higher_derivatives::higher_derivatives;
use super::inner::InnerProblem;
use super::path_hazard::PathHazard;
use super::risk_index::{RiskSetIndex, Ties};
use super::spans::Spans;
use super::tangent::Tangent;
use super::tridiagonal::Slope;
use crate::data::Data;
use crate::design::{label_count, rows_by_label, Paths};
use crate::error::Result;
use crate::expr::Order;
use crate::function::Point;
use crate::likelihood::interface::{Likelihood, ProfiledBaseline, Setting, VisitDerivatives};
use crate::likelihood::row::Kind;
use crate::likelihood::sample::{Origin, RowCollector, Sample};
use crate::likelihood::terms::{merge, Compiled, Formula};
use crate::model::{Centres, Steps};
use crate::runtime::Runtime;
use nalgebra::{DMatrix, DVector};
use std::cell::RefCell;

const NO_TILT: (f64, &[f64]) = (0.0, &[]);

pub struct Profiled<'a> {
    sample: Sample<'a>,
    risk_index: RiskSetIndex,
    spans: Option<Spans>,
    log_times: Vec<f64>,
    /// The jumps of the last evaluation, as a warm start for the next.
    jumps: RefCell<Vec<f64>>,
    /// From the last evaluation of the information, if that was costly.
    tangent: RefCell<Option<Tangent>>,
}

impl<'a> Profiled<'a> {
    pub fn new(
        compiled: &'a Compiled,
        data: &Data,
        centres: &Centres,
        ties: Ties,
        runtime: Runtime<'a>,
    ) -> Result<Self> {
        let risk_index =
            RiskSetIndex::new(data, ties, !compiled.model.choices.family.is_ordinary());
        // Each pass supplies the clock anew.
        let sort = |row: usize, collector: &mut RowCollector| {
            risk_index.kinds[row].into_iter().for_each(|kind| collector.add(row, kind, 0.0));
        };
        let (paths, subjects) = (data.design.paths.as_deref(), &data.subjects);
        let last = |subject_paths: &Paths| {
            let reached = |(&row, &kind): (&usize, &Option<Kind>)| match kind {
                Some(Kind::Entry) => subject_paths.episode_at(row, subjects.entry(row)),
                _ => subject_paths.episode_at(row, subjects.time[row]),
            };
            risk_index.order.iter().zip(&risk_index.kinds).map(reached).collect()
        };
        let last: Vec<usize> = paths.map(last).unwrap_or_default();
        let locate = |rank: usize, _| {
            [*last.get(rank).unwrap_or(&risk_index.order[rank]), risk_index.order[rank]]
        };
        let (rows, design) = (risk_index.order.len(), data.design.unfolded());
        let origin =
            Origin { rows, design, locate: Some(&locate), keeps_order: true, ..Origin::of(data) };
        let spans = Spans::new(&compiled.model, &data.design, &risk_index, &last);
        let log_times = match compiled.model.is_time_varying() {
            true => [vec![0.0], risk_index.log_times()].concat(),
            false => Vec::new(),
        };
        let sample = Sample::new(compiled, origin, centres, sort, runtime)?;
        Ok(Self {
            sample,
            spans,
            log_times,
            jumps: RefCell::new(risk_index.first_jumps.clone()),
            tangent: RefCell::default(),
            risk_index,
        })
    }

    /// Runs `task` at the best jumps for `x`, and keeps them if it succeeds.
    fn at_best<T>(
        &self,
        setting: Setting,
        x: &DVector<f64>,
        tilt: (f64, &[f64]),
        task: impl FnOnce(&InnerProblem, &[f64]) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let (sample, risk_index) = (&self.sample, &self.risk_index);
        let all = merge(setting.held, &sample.free, x);
        let path_hazard =
            self.spans.as_ref().map(|spans| PathHazard::new(spans, risk_index, &all, &sample.free));
        let inner = InnerProblem {
            sample,
            risk_index,
            path_hazard: path_hazard.as_ref(),
            log_times: &self.log_times,
            setting,
            x,
            tilt,
        };
        let warm = match self.tangent.borrow().as_ref().filter(|_| tilt.1.is_empty()) {
            Some(tangent) => tangent.jumps_at(x),
            None => self.jumps.borrow().clone(),
        };
        let Some(jumps) = inner.best_jumps(warm)? else { return Ok(None) };
        let result = task(&inner, &jumps)?;
        if result.is_some() {
            self.jumps.replace(jumps);
        }
        Ok(result)
    }

    /// Each subject's gradient given the baseline, and each row's derivative by its clock.
    /// `by_baseline` receives each subject's derivatives by the step at its exit.
    fn subject_gradients(
        &self,
        inner: &InnerProblem,
        jumps: &[f64],
        mut by_baseline: impl FnMut(usize, usize, Slope),
    ) -> Result<(DMatrix<f64>, Vec<f64>)> {
        let (risk_index, count) = (&self.risk_index, inner.x.len());
        let direct = inner.with_pass(Formula::Joint, &[jumps], |pass| pass.scores(2))?;
        let mut scores = DMatrix::zeros(self.sample.subjects, count);
        for (rank, &row) in risk_index.order.iter().enumerate() {
            (0..count).for_each(|j| scores[(row, j)] += direct[(rank, j)]);
            if let Some(k) = (risk_index.passed[rank] as usize).checked_sub(1) {
                let jump = direct[(rank, count + 1)] + risk_index.event_weights[rank] / jumps[k];
                by_baseline(row, k, Slope { clock: direct[(rank, count)], jump });
            }
        }
        let by_clock: Vec<f64> = direct.column(count).iter().copied().collect();
        if let Some(path_hazard) = inner.path_hazard {
            let add = |rank: usize, j, gain| scores[(risk_index.order[rank], j)] += gain;
            gains_through_clocks(path_hazard, jumps, |rank| by_clock[rank], add)?;
        }
        Ok((scores, by_clock))
    }
}

impl Likelihood for Profiled<'_> {
    fn sample(&self) -> &Sample<'_> {
        &self.sample
    }

    fn at(&self, setting: Setting, x: &DVector<f64>, order: Order) -> Result<Option<Point>> {
        self.at_best(setting, x, NO_TILT, |inner, jumps| {
            if order < Order::Hessian {
                return Ok(inner.at_best(jumps, order)?.if_finite());
            }
            let Some((point, factorisation, reduced)) = inner.profile(jumps)? else {
                return Ok(None);
            };
            if inner.path_hazard.is_some_and(PathHazard::is_costly) {
                let (all, slopes) = (
                    merge(setting.held, &self.sample.free, x),
                    factorisation.all_changes(&reduced),
                );
                self.tangent.replace(Some(Tangent {
                    all,
                    x: x.clone(),
                    jumps: jumps.to_vec(),
                    slopes,
                }));
            }
            Ok(Some(point))
        })
    }

    fn focus(&mut self, coefficients: &[usize]) {
        self.tangent.take();
        self.sample.focus(coefficients);
    }

    fn higher_derivatives(
        &self,
        setting: Setting,
        x: &DVector<f64>,
        directions: &DMatrix<f64>,
        visit: VisitDerivatives,
    ) -> Result<bool> {
        Ok(self
            .at_best(setting, x, NO_TILT, |inner, jumps| {
                higher_derivatives(inner, jumps, directions, visit)
            })?
            .is_some())
    }

    /// The efficient scores: each row's gradient when the baseline stays at its maximum.
    fn scores(&self, setting: Setting, x: &DVector<f64>) -> Result<Option<DMatrix<f64>>> {
        self.at_best(setting, x, NO_TILT, |inner, jumps| {
            let Some(Steps { slopes, .. }) = inner.steps(jumps, None)? else { return Ok(None) };
            let mut through_baseline = DMatrix::zeros(self.sample.subjects, x.len());
            let RiskSetIndex { steps, starts_stratum, passed, order, .. } = &self.risk_index;
            let change = |k: usize, j: usize| {
                let before = if starts_stratum[k] { 0.0 } else { slopes[(j, steps[k] - 1)] };
                Slope { clock: slopes[(j, steps[k])], jump: slopes[(j, steps[k])] - before }
            };
            let (direct, by_clock) =
                self.subject_gradients(inner, jumps, |row, k, by_baseline| {
                    (0..x.len())
                        .for_each(|j| through_baseline[(row, j)] += by_baseline.dot(change(k, j)));
                })?;
            for (path_hazard, j) in
                inner.path_hazard.iter().flat_map(|one| (0..x.len()).map(move |j| (one, j)))
            {
                let changes: Vec<f64> = (0..jumps.len()).map(|k| change(k, j).jump).collect();
                for (rank, moved) in path_hazard.clocks(&changes).into_iter().enumerate() {
                    let at_exit =
                        (passed[rank] as usize).checked_sub(1).map_or(0.0, |k| change(k, j).clock);
                    through_baseline[(order[rank], j)] += by_clock[rank] * (moved - at_exit);
                }
            }
            Ok(Some(direct + through_baseline))
        })
    }

    fn for_data(&self, data: &Data) -> Result<Box<dyn Likelihood + '_>> {
        let Sample { compiled, centres, runtime, .. } = &self.sample;
        Ok(Box::new(Profiled::new(compiled, data, centres, self.risk_index.ties(), *runtime)?))
    }

    fn profiled_baseline(&self) -> Option<&dyn ProfiledBaseline> {
        Some(self)
    }
}

impl ProfiledBaseline for Profiled<'_> {
    fn steps(&self, setting: Setting, x: &DVector<f64>) -> Result<Option<Steps>> {
        let (all, tangent) = (merge(setting.held, &self.sample.free, x), self.tangent.borrow());
        let known =
            tangent.as_ref().filter(|tangent| tangent.is_near(&all)).map(|tangent| &tangent.slopes);
        self.at_best(setting, x, NO_TILT, |inner, jumps| inner.steps(jumps, known))
    }

    fn least_favourable(
        &self,
        setting: Setting,
        x: &DVector<f64>,
        slopes: &[(usize, f64)],
    ) -> Result<Option<Box<dyn Likelihood + '_>>> {
        self.at_best(setting, x, NO_TILT, |inner, jumps| {
            let Some((_, factorisation, _)) = inner.profile(jumps)? else { return Ok(None) };
            let mut along = vec![0.0; jumps.len()];
            for (step, slope) in slopes {
                self.risk_index
                    .steps
                    .binary_search(step)
                    .into_iter()
                    .for_each(|k| along[k] = *slope);
            }
            let reduced = factorisation.eliminate_on_clocks(&along);
            let error = factorisation.product(&reduced, &reduced).sqrt();
            along.iter_mut().for_each(|a| *a /= error);
            let least_favourable = LeastFavourable { profiled: self, along };
            Ok(error.is_normal().then(|| Box::new(least_favourable) as Box<dyn Likelihood>))
        })
    }

    fn step_influence(
        &self,
        setting: Setting,
        x: &DVector<f64>,
        labels: &[usize],
    ) -> Result<Option<DMatrix<f64>>> {
        self.at_best(setting, x, NO_TILT, |inner, jumps| {
            let Some((_, factorisation, _)) = inner.profile(jumps)? else { return Ok(None) };
            let mut reduced = vec![Vec::new(); label_count(labels)];
            let (_, by_clock) = self.subject_gradients(inner, jumps, |row, k, by_baseline| {
                reduced[labels[row]].push((k, by_baseline))
            })?;
            let label = |path: &PathHazard, span| labels[self.risk_index.order[path.rank_of(span)]];
            let owners = inner
                .path_hazard
                .map(|path| (0..path.span_count()).map(|k| label(path, k)).collect());
            let spans = rows_by_label(&owners.unwrap_or(Vec::new()), reduced.len());
            let influence = |(of_cluster, spans): (&Vec<(usize, Slope)>, &Vec<usize>)| {
                let mut gradients = vec![Slope::default(); jumps.len()];
                if let Some(path) = inner.path_hazard {
                    let slopes = path.distribute_over(spans.iter().copied(), |rank| by_clock[rank]);
                    gradients.iter_mut().zip(slopes).for_each(|(sum, slope)| sum.clock = slope);
                }
                for &(k, Slope { clock, jump }) in of_cluster {
                    gradients[k] =
                        Slope { clock: gradients[k].clock + clock, jump: gradients[k].jump + jump };
                }
                inner.response(&factorisation, &factorisation.eliminate(|k| gradients[k]))
            };
            let all = reduced.iter().zip(&spans).flat_map(influence);
            Ok(Some(DMatrix::from_iterator(self.risk_index.times.len(), reduced.len(), all)))
        })
    }

    fn restart(&self) {
        self.tangent.take();
        self.jumps.replace(self.risk_index.first_jumps.clone());
    }
}

/// The likelihood at the baseline that maximises `ℓ + s Σ a_k Λ_k`, where `s` is the last
/// coordinate.
struct LeastFavourable<'l> {
    profiled: &'l Profiled<'l>,
    along: Vec<f64>,
}

impl LeastFavourable<'_> {
    fn at_best<T>(
        &self,
        setting: Setting,
        x: &DVector<f64>,
        task: impl FnOnce(&InnerProblem, &[f64]) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let last = x.len() - 1;
        self.profiled.at_best(setting, &x.rows(0, last).into_owned(), (x[last], &self.along), task)
    }
}

impl Likelihood for LeastFavourable<'_> {
    fn sample(&self) -> &Sample<'_> {
        self.profiled.sample()
    }

    /// The information omits terms of third order. That affects the steps of a search, but not its
    /// solution.
    fn at(&self, setting: Setting, x: &DVector<f64>, order: Order) -> Result<Option<Point>> {
        self.at_best(setting, x, |inner, jumps| {
            let Some((tilted, factorisation, reduced)) = inner.profile(jumps)? else {
                return Ok(None);
            };
            let (s, constraint, last) =
                (inner.tilt.0, factorisation.eliminate_on_clocks(&self.along), x.len() - 1);
            let mut point = Point::of_value(x, tilted.value - inner.tilt_term(jumps));
            let variance = factorisation.product(&constraint, &constraint);
            if order >= Order::Gradient {
                let slope = |j: usize| {
                    tilted.gradient[j] - s * factorisation.product(&reduced[j], &constraint)
                };
                point.gradient = DVector::from_fn(last, |j, _| slope(j)).push(-s * variance);
            }
            if order == Order::Hessian {
                point.information = tilted.information.resize(last + 1, last + 1, 0.0);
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

    fn profiled_baseline(&self) -> Option<&dyn ProfiledBaseline> {
        Some(self)
    }
}

impl ProfiledBaseline for LeastFavourable<'_> {
    fn steps(&self, setting: Setting, x: &DVector<f64>) -> Result<Option<Steps>> {
        self.at_best(setting, x, |inner, jumps| inner.steps(jumps, None))
    }

    /// A submodel is not extended a second time.
    fn least_favourable(
        &self,
        _: Setting,
        _: &DVector<f64>,
        _: &[(usize, f64)],
    ) -> Result<Option<Box<dyn Likelihood + '_>>> {
        Ok(None)
    }

    fn step_influence(
        &self,
        _: Setting,
        _: &DVector<f64>,
        _: &[usize],
    ) -> Result<Option<DMatrix<f64>>> {
        Ok(None)
    }

    fn restart(&self) {
        self.profiled.restart();
    }
}

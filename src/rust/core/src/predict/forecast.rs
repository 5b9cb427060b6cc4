//! Forecasts of the total amount that events will bring by each of some times.
//!
//! Given the coefficients, subjects are independent. One with amount `a` adds `a` by time `t` with
//! probability `p(t) = ∫ exp(-ρu) dF(u)`, from 0 to `t`, where `ρ` is the rate of dropout. A row that
//! is one subject is simulated. Rows that stand for several, and subjects who have yet to enter,
//! are added up by their first three cumulants. Their total is then drawn from the shifted gamma
//! distribution that has those, with Wilson and Hilferty's cube of a normal variable.
//!
//! Source for prediction by simulating coefficients and then events: Bagiella and Heitjan (2001).
//! Predicting analysis times in randomized clinical trials. *Statistics in Medicine*, 20, 2055-2063.

use super::cohort::Cohort;
use super::formula::Formula;
use super::interface::Compiled;
use crate::error::Result;
use crate::expr::{Order, LANES};
use crate::model::{Estimate, GroupEffect};
use crate::random::{stream, Random};
use crate::runtime::Runtime;
use nalgebra::{DMatrix, DVector, Vector2};
use rand::Rng;
use rand_distr::StandardNormal;
use std::array::from_fn;
use std::ops::Range;

/// The rows are added up in at most so many parts, so that memory doesn't grow with their number.
const MOST_PARTS: usize = 32;

/// The chance that each row has no event.
#[derive(Clone, Copy)]
pub enum Survival<'s> {
    Curve(Cohort<'s>),
    /// From now to each of the plan's points, or to the row's term: for each row in turn, and for
    /// futures under each draw in turn.
    Table(&'s [f64]),
}

impl<'s> Survival<'s> {
    fn cohort(self) -> Option<Cohort<'s>> {
        match self {
            Self::Curve(cohort) => Some(cohort),
            Self::Table(_) => None,
        }
    }
}

/// Rows, each of which stands for `counts` subjects with the same amount.
pub struct Subjects<'s> {
    pub survival: Survival<'s>,
    pub amounts: &'s [f64],
    pub counts: &'s [f64],
    /// The time that each row has survived. The cohort's own rows have none.
    pub given: &'s [f64],
    /// The time from now at which each row's risk ends.
    pub terms: &'s [f64],
    pub subgroups: &'s [usize],
}

pub struct Forecast<'f> {
    /// Those who are at risk now.
    pub current: Option<Subjects<'f>>,
    /// Those like whom new subjects are drawn. Their counts add up to 1.
    pub entrants: Option<Subjects<'f>>,
    /// The times from now at which new subjects enter.
    pub accrual: &'f [f64],
    pub dropout: f64,
    pub subgroups: usize,
    pub times: &'f [f64],
    /// Increasing times that include `times`, and are close enough to interpolate a curve.
    pub grid: &'f [f64],
}

/// The total of one subgroup by one time: the three cumulants of what is not simulated, and then what
/// is. For one new subject the first three are at first the moments about 0.
#[derive(Clone, Copy, Default)]
struct Total([f64; 4]);

impl Total {
    /// With the rest at the normal quantile `z`, and moved by `shift`.
    fn outcome(self, z: f64, shift: f64) -> f64 {
        let [mean, variance, third, simulated] = self.0;
        let mut rest = mean + shift;
        if variance > 1e-100 {
            let skew = third / (6.0 * variance.powf(1.5));
            let gap = z - skew;
            rest += variance.sqrt() * gap * (1.0 + skew * gap + (skew * gap).powi(2) / 3.0);
        }
        simulated + if rest < 0.0 { 0.0 } else { rest }
    }
}

/// What is found of some rows.
enum Sum<'r> {
    Mean,
    Moments,
    Outcome(&'r mut Random),
}

impl Sum<'_> {
    fn width(&self) -> usize {
        match self {
            Sum::Mean => 1,
            Sum::Moments => 3,
            Sum::Outcome(_) => 4,
        }
    }

    /// What each row adds to one entry of a [`Total`], from its risk `p`, amount `a`, count `m` and
    /// uniform variable `u`.
    fn terms(&self, order: usize, [p, a, m, u]: [&[f64; LANES]; 4]) -> [f64; LANES] {
        let mean = |k: usize| m[k] * a[k] * p[k];
        let of_several = |k: usize| f64::from(m[k] != 1.0) * mean(k);
        match (self, order) {
            (Sum::Outcome(_), 0) => from_fn(of_several),
            (Sum::Outcome(_), 1) => from_fn(|k| of_several(k) * a[k] * (1.0 - p[k])),
            (Sum::Outcome(_), 2) => {
                from_fn(|k| of_several(k) * a[k] * a[k] * (1.0 - p[k]) * (1.0 - 2.0 * p[k]))
            }
            (Sum::Outcome(_), _) => from_fn(|k| f64::from((m[k] == 1.0) & (u[k] < p[k])) * a[k]),
            (_, 0) => from_fn(mean),
            (_, 1) => from_fn(|k| mean(k) * a[k]),
            _ => from_fn(|k| mean(k) * a[k] * a[k]),
        }
    }
}

/// What serves every estimate.
struct Plan<'p> {
    forecast: &'p Forecast<'p>,
    /// The survival of the current subjects, and of the entrants.
    formulas: [Option<Compiled>; 2],
    /// For each of the times, the number of entrants who have been followed for each time of the
    /// grid. One who is between two of those counts for both, in proportion.
    followed: DMatrix<f64>,
}

impl Forecast<'_> {
    /// The expected totals, for each subgroup in turn.
    pub fn expected(&self, runtime: Runtime) -> Result<Vec<f64>> {
        let plan = Plan::new(self);
        let totals = plan.totals(|k, subjects| {
            let rows = subjects.amounts.len();
            let size = rows.div_ceil(MOST_PARTS).next_multiple_of(LANES);
            let parts = runtime.map(rows.div_ceil(size), |part| {
                let rows = part * size..rows.min((part + 1) * size);
                plan.add_up(k, (subjects, subjects.survival), rows, Sum::Mean, runtime)
            })?;
            let mut totals = vec![Total::default(); parts.first().map_or(0, Vec::len)];
            for (total, part) in parts.iter().flat_map(|part| part.iter().enumerate()) {
                totals[total].0[0] += part.0[0];
            }
            Ok(totals)
        })?;
        Ok(totals.iter().map(|total| total.0[0]).collect())
    }

    /// The same totals in one simulated future for each of `count` draws, which a curve takes from
    /// `draws`. Where the rows are a sample,
    /// `shifts` are what the whole expects beyond what the sample does.
    pub fn futures(
        &self,
        (draws, count, seed): (&[Estimate], usize, u64),
        shifts: &[f64],
        runtime: Runtime,
    ) -> Result<Vec<f64>> {
        let plan = Plan::new(self);
        let futures = runtime.map(count, |draw| {
            runtime.report(draw, count);
            let rng = &mut stream(seed, draw as u64);
            let any = self.current.as_ref().or(self.entrants.as_ref());
            let effects =
                any.and_then(|any| drawn_effects(any.survival.cohort()?, &draws[draw], rng));
            let totals = plan.totals(|k, subjects| {
                let survival = match subjects.survival {
                    Survival::Curve(cohort) => {
                        let (estimate, effects) = (&draws[draw], effects.as_deref());
                        Survival::Curve(Cohort { estimate, effects, ..cohort })
                    }
                    Survival::Table(all) => Survival::Table(&all[draw * all.len() / count..]),
                };
                let sum = if k == 0 { Sum::Outcome(rng) } else { Sum::Moments };
                plan.add_up(k, (subjects, survival), 0..subjects.amounts.len(), sum, runtime)
            })?;
            let z: Vec<f64> = (0..self.subgroups).map(|_| rng.sample(StandardNormal)).collect();
            let outcome = |(k, (total, &shift)): (usize, (&Total, &f64))| {
                total.outcome(z[k / self.times.len()], shift)
            };
            Ok(totals.iter().zip(shifts).enumerate().map(outcome).collect::<Vec<_>>())
        })?;
        Ok(futures.concat())
    }
}

/// Each group's random effects, drawn given its data and a draw of the coefficients.
fn drawn_effects(cohort: Cohort, draw: &Estimate, rng: &mut Random) -> Option<Vec<GroupEffect>> {
    let errors = draw.working.iter().zip(&cohort.estimate.working).map(|(a, b)| a - b);
    let errors = DVector::from_iterator(draw.working.len(), errors);
    let drawn = |effect: &GroupEffect| {
        let noise = effect.root * Vector2::from_fn(|_, _| rng.sample(StandardNormal));
        GroupEffect::exact(effect.mode + &effect.slopes * &errors + noise)
    };
    Some(cohort.effects?.iter().map(drawn).collect())
}

impl<'p> Plan<'p> {
    fn new(forecast: &'p Forecast) -> Self {
        let Forecast { times, grid, accrual, .. } = *forecast;
        let formulas = [&forecast.current, &forecast.entrants].map(|subjects| {
            let curve = subjects.as_ref()?.survival.cohort()?.curve();
            Some(Compiled::of(&*curve, Formula::PlainSurvival, Order::Value))
        });
        let mut followed = DMatrix::zeros(times.len(), grid.len());
        for (k, time) in times.iter().enumerate() {
            for span in accrual.iter().map(|entry| time - entry).filter(|&span| span > 0.0) {
                let after = grid.partition_point(|&point| point < span).min(grid.len() - 1);
                let before = after.checked_sub(1).map_or(0.0, |j| grid[j]);
                let share =
                    if span.is_finite() { (span - before) / (grid[after] - before) } else { 1.0 };
                followed[(k, after)] += share;
                if after > 0 {
                    followed[(k, after - 1)] += 1.0 - share;
                }
            }
        }
        Self { forecast, formulas, followed }
    }

    /// The times at which the current subjects (0) or the entrants (1) are evaluated.
    fn points(&self, kind: usize) -> &[f64] {
        let Forecast { times, grid, dropout, .. } = *self.forecast;
        if kind == 0 && dropout == 0.0 {
            times
        } else {
            grid
        }
    }

    /// Joins what `add_up` finds of each kind of subject.
    fn totals(
        &self,
        mut add_up: impl FnMut(usize, &Subjects) -> Result<Vec<Total>>,
    ) -> Result<Vec<Total>> {
        let Forecast { times, subgroups, .. } = *self.forecast;
        let mut totals = vec![Total::default(); subgroups * times.len()];
        if let Some(subjects) = &self.forecast.current {
            let (found, points) = (add_up(0, subjects)?, self.points(0));
            for (k, total) in totals.iter_mut().enumerate() {
                let point = points.partition_point(|&point| point < times[k % times.len()]);
                *total = found[k / times.len() * points.len() + point.min(points.len() - 1)];
            }
        }
        if let Some(subjects) = &self.forecast.entrants {
            let (found, count) = (add_up(1, subjects)?, self.points(1).len());
            let of_one = DMatrix::from_fn(count, 3 * subgroups, |point, column| {
                let [a, b, c, _] = found[column / 3 * count + point].0;
                [a, b - a * a, c - 3.0 * a * b + 2.0 * a.powi(3)][column % 3]
            });
            let of_all = &self.followed * of_one;
            for (k, total) in totals.iter_mut().enumerate() {
                for (order, cumulant) in total.0[..3].iter_mut().enumerate() {
                    *cumulant += of_all[(k % times.len(), k / times.len() * 3 + order)];
                }
            }
        }
        Ok(totals)
    }

    /// For each subgroup in turn, at each of this kind's points.
    fn add_up(
        &self,
        kind: usize,
        (subjects, source): (&Subjects, Survival),
        rows: Range<usize>,
        mut sum: Sum,
        runtime: Runtime,
    ) -> Result<Vec<Total>> {
        let (points, dropout) = (self.points(kind), self.forecast.dropout);
        let mut totals = vec![Total::default(); self.forecast.subgroups * points.len()];
        let curve = source.cohort().map(Cohort::curve);
        let compiled = self.formulas[kind].as_ref().zip(curve.as_deref());
        let mut evaluator = compiled.map(|(formula, curve)| formula.evaluator(curve));
        let starts = [0.0].iter().chain(points);
        let kept: Vec<f64> = starts.zip(points).map(|(&a, &b)| not_lost(dropout, a, b)).collect();
        for start in rows.clone().step_by(LANES) {
            runtime.check()?;
            let block = start..rows.end.min(start + LANES);
            let column =
                |all: &[f64]| -> [f64; LANES] { from_fn(|k| all[(start + k).min(block.end - 1)]) };
            let [given, terms, amounts, mut counts] =
                [subjects.given, subjects.terms, subjects.amounts, subjects.counts].map(column);
            counts[block.len()..].fill(0.0);
            let firsts: Vec<usize> =
                subjects.subgroups[block.clone()].iter().map(|k| k * points.len()).collect();
            let is_one_subgroup = firsts.iter().all(|&first| first == firsts[0]);
            let thresholds: [f64; LANES] = from_fn(|_| match &mut sum {
                Sum::Outcome(rng) => rng.random(),
                _ => f64::NAN,
            });
            let so_far = evaluator.as_mut().map_or([1.0; LANES], |survival| {
                survival.select(block.clone());
                survival.run_at_times(given.into_iter());
                *survival.values()
            });
            let (mut alive, mut risks) = ([1.0; LANES], [0.0; LANES]);
            for (j, &point) in points.iter().enumerate() {
                let times = terms.map(|term| if term < point { term } else { point });
                let mut now = [1.0; LANES];
                if let Some(survival) = &mut evaluator {
                    survival.run_at_times((0..LANES).map(|k| given[k] + times[k]));
                    now = from_fn(|k| survival.values()[k] / so_far[k]);
                }
                for (lane, row) in block.clone().enumerate() {
                    now[lane] *= match source {
                        Survival::Table(table) => table[row * points.len() + j],
                        Survival::Curve(cohort) if cohort.backgrounds.is_empty() => break,
                        Survival::Curve(cohort) => {
                            cohort.background(row).map_or(1.0, |all| all.at(times[lane]).survival())
                        }
                    };
                }
                risks = from_fn(|k| risks[k] + kept[j] * (alive[k] - now[k]));
                alive = now;
                for order in 0..sum.width() {
                    let terms = sum.terms(order, [&risks, &amounts, &counts, &thresholds]);
                    if is_one_subgroup {
                        totals[firsts[0] + j].0[order] += terms.iter().sum::<f64>();
                    } else {
                        firsts
                            .iter()
                            .zip(terms)
                            .for_each(|(k, term)| totals[k + j].0[order] += term);
                    }
                }
            }
        }
        Ok(totals)
    }
}

/// The mean chance of not having dropped out, between two times.
fn not_lost(dropout: f64, from: f64, to: f64) -> f64 {
    match dropout * (to - from) {
        rise if rise > 0.0 => (-dropout * from).exp() * -(-rise).exp_m1() / rise,
        _ => 1.0,
    }
}

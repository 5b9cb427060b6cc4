//! The knots of the kernel baseline.
//!
//! The knots are quantiles of the event times, and their number grows as the cube root of the
//! number of events. Under AFT they are quantiles of the accelerated times `t exp(-x'β)`. Those
//! depend on the coefficients, so pilot fits come first.

use crate::data::Data;
use crate::design::{Column, Role};
use crate::effect::Effect;
use crate::error::{Error, Result};
use crate::model::{Centres, Model};
use crate::subjects::Subjects;

/// The number of gaps between kernels is a density times the cube root of the events, within these.
const GAPS: (f64, f64) = (2.0, 18.0);
pub const DENSEST: f64 = 1.6;
/// Under AFT these are tried, and a further kernel must add so much to the log-likelihood.
pub const DENSITIES: [f64; 5] = [0.35, 0.55, 0.8, 1.15, DENSEST];
pub const PENALTY_PER_KERNEL: f64 = 6.0;
/// Beside a background, an excess hazard is tested from each of so many times `t` until `REACH`
/// times `t`. A likelihood-ratio statistic above `CLEAR_EXCESS` counts as evidence of one.
const CANDIDATES: usize = 100;
const REACH: f64 = 2.0;
const CLEAR_EXCESS: f64 = 6.0;
/// The last few at risk would decide the cure fraction. So once only this share is left, the
/// kernels go on only as far as the statistic is above `SURE_EXCESS`.
const LEFT_AT_RISK: f64 = 0.1;
const SURE_EXCESS: f64 = 11.0;
/// With fewer deaths in its span, the statistic is far from chi-squared.
const FEWEST_DEATHS: f64 = 5.0;
/// The statistic need not be precise.
const EXCESS_ITERATIONS: usize = 60;

/// The baseline of the first pilot fit, whose slopes are nearly right for any shape of hazard.
pub const PARAMETRIC: &str = "loglogistic";

/// Each row's accelerated time at exit. For covariates at `centres` it is the time itself.
pub fn clocks(
    model: &Model,
    slopes: &[f64],
    centres: &Centres,
    Data { design, subjects }: &Data,
) -> Vec<f64> {
    let latency = model
        .predictor_of(&Role::Latency)
        .filter(|_| model.choices.effect == Effect::AcceleratedTime);
    let Some(k) = latency else { return subjects.time.to_vec() };
    let part = &design.unfolded().parts[k];
    let acceleration = |row: usize| {
        let term = |(i, column): (usize, &Option<Column>)| {
            column.as_ref().map_or(0.0, |values| slopes[i] * (values[row] - centres.columns[i]))
        };
        let terms: f64 =
            model.predictors[k].coefficients.clone().zip(&part.columns).map(term).sum();
        (-terms - part.offset.as_ref().map_or(0.0, |values| values[row] - centres.offsets[k])).exp()
    };
    let clock = |row: usize| {
        let exit = subjects.time[row];
        let Some(paths) = &design.paths else { return exit * acceleration(row) };
        let episodes = paths.of_row[row].clone();
        let start = |e: usize| if e < episodes.end { paths.starts[e].min(exit) } else { exit };
        episodes.clone().map(|e| (start(e + 1) - start(e)) * acceleration(e)).sum()
    };
    subjects.rows().map(clock).collect()
}

/// The clocks and weights of the deaths that the kernels must span, in order.
///
/// Beside a background there are deaths to the very end. A kernel among those would fit their
/// noise, and only upward, since its weight can't be negative. Yet an excess that is too small to
/// detect still adds up. So the kernels reach well past the last time at which there is clear
/// evidence of one.
fn spanned_deaths(subjects: &Subjects, clocks: &[f64]) -> Vec<(f64, f64)> {
    let mut rows: Vec<usize> = subjects.rows().filter(|&row| subjects.has_event(row)).collect();
    rows.sort_by(|&a, &b| clocks[a].total_cmp(&clocks[b]));
    let person = subjects.person();
    let death = |&row: &usize| (clocks[row], subjects.weight(row) / person);
    let mut deaths: Vec<(f64, f64)> = rows.iter().map(death).collect();
    let Some(background) = &subjects.background else { return deaths };
    let evidence = |from: f64| {
        let at_risk = |row: usize| {
            let (exit, time_ratio) = (subjects.time[row], subjects.time[row] / clocks[row]);
            let span =
                exit.min(REACH * from * time_ratio) - subjects.entry(row).max(from * time_ratio);
            subjects.weight(row) * span.max(0.0)
        };
        let [first, last] = [from, REACH * from].map(|end| deaths.partition_point(|d| d.0 < end));
        let rates = (first..last).map(|k| (background[rows[k]], deaths[k].1)).collect::<Vec<_>>();
        excess_evidence(&rates, subjects.rows().map(at_risk).sum::<f64>() / person)
    };
    let exit = |row: usize| (clocks[row], subjects.weight(row));
    let mut exits: Vec<(f64, f64)> = subjects.rows().map(exit).collect();
    exits.sort_by(|a, b| a.0.total_cmp(&b.0));
    let few_left = quantile(&exits, 1.0 - LEFT_AT_RISK);
    let candidates = (0..=CANDIDATES).filter(|_| !deaths.is_empty());
    let candidates = candidates.map(|k| quantile(&deaths, k as f64 / CANDIDATES as f64));
    let reach = |from: f64| match evidence(from) {
        statistic if statistic > SURE_EXCESS => Some(few_left.max(from).min(REACH * from)),
        statistic => (statistic > CLEAR_EXCESS).then(|| few_left.min(REACH * from)),
    };
    let end = candidates.filter_map(reach).reduce(f64::max).unwrap_or(few_left);
    let kept = deaths.partition_point(|death| death.0 <= end);
    deaths.truncate(if kept > 0 { kept } else { deaths.len() });
    deaths
}

/// The likelihood-ratio statistic for a constant excess hazard `e` over a span of time:
/// twice the greatest `Σ w ln(1 + e / b) - e T`, for `deaths` with background `b` and weight `w`.
fn excess_evidence(deaths: &[(f64, f64)], exposure: f64) -> f64 {
    let count: f64 = deaths.iter().map(|death| death.1).sum();
    if count < FEWEST_DEATHS || exposure <= 0.0 {
        return 0.0;
    }
    // This is EM, which falls toward the maximum from the hazard of all the deaths.
    let mut excess = count / exposure;
    for _ in 0..EXCESS_ITERATIONS {
        excess *= deaths.iter().map(|(b, w)| w / (b + excess)).sum::<f64>() / exposure;
    }
    2.0 * (deaths.iter().map(|(b, w)| w * (excess / b).ln_1p()).sum::<f64>() - excess * exposure)
}

fn quantile(deaths: &[(f64, f64)], share: f64) -> f64 {
    let mut left = share * deaths.iter().map(|death| death.1).sum::<f64>() - 1e-9;
    let reached = deaths.iter().find(|death| {
        left -= death.1;
        left <= 0.0
    });
    reached.unwrap_or(&deaths[deaths.len() - 1]).0
}

/// From the first death to the last, with equal shares between.
pub fn knots(subjects: &Subjects, clocks: &[f64], density: f64) -> Result<Vec<f64>> {
    let deaths = spanned_deaths(subjects, clocks);
    let count: f64 = deaths.iter().map(|death| death.1).sum();
    let gaps = (density * count.cbrt()).round().clamp(GAPS.0, GAPS.1);
    let mut knots: Vec<f64> =
        (0..=gaps as usize).map(|k| quantile(&deaths, k as f64 / gaps)).collect();
    // Tied knots would give a kernel no width.
    let least = (0.05 * (knots[knots.len() - 1] / knots[0]).ln() / gaps).exp();
    knots.dedup_by(|next, kept| *next <= *kept * least);
    if knots.len() < 2 || !knots.iter().all(|knot| knot.is_normal()) {
        return Err(Error::invalid(
            "There are too few distinct event times to smooth a Cox baseline.",
            "Use a parametric `dist`.",
        ));
    }
    Ok(knots)
}

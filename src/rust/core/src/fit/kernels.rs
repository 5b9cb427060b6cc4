//! Where a smooth unspecified baseline has its kernels. Under AFT they lie among the residuals,
//! which depend on the coefficients; so simpler fits come first.

use super::specification::Specification;
use crate::baseline;
use crate::data::Data;
use crate::design::{Column, Role};
use crate::effect::Effect;
use crate::error::{Error, Result};
use crate::knots::Knots;
use crate::model::{Centres, Choices, Model};
use crate::subjects::Subjects;

/// The number of gaps between kernels is a density times the cube root of the events, within these.
const GAPS: (f64, f64) = (2.0, 18.0);
pub const DENSEST: f64 = 1.6;
/// Under AFT these are tried, and a further kernel must add so much to the log-likelihood.
pub const DENSITIES: [f64; 5] = [0.35, 0.55, 0.8, 1.15, DENSEST];
pub const PRICE: f64 = 6.0;
/// So many times are tried for the end of the excess hazard.
const CANDIDATES: usize = 200;
/// That end leaves no more deaths than the background explains, plus so many standard deviations.
const SLACK: f64 = 2.0;
/// Nor does it come while deaths are still so many times as frequent as the background's.
const STILL_RAISED: f64 = 2.0;

/// The same model with a log-logistic baseline, whose slopes any shape of hazard leaves near right.
pub fn parametric(spec: &Specification) -> Specification {
    let baseline = baseline::ALL
        .iter()
        .find(|own| own.name == "loglogistic")
        .unwrap_or(&spec.choices.baseline);
    let choices = Choices { baseline, ..spec.choices };
    Specification { choices, knots: Knots::Given(Vec::new()), ..spec.clone() }
}

/// How far a cause's own clock has run by each row's exit, where covariates at `centres` run it at
/// 1.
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
    let speed = |row: usize| {
        let term = |(i, column): (usize, &Option<Column>)| {
            column.as_ref().map_or(0.0, |own| slopes[i] * (own[row] - centres.columns[i]))
        };
        let terms: f64 =
            model.predictors[k].coefficients.clone().zip(&part.columns).map(term).sum();
        (-terms - part.offset.as_ref().map_or(0.0, |own| own[row] - centres.offsets[k])).exp()
    };
    let clock = |row: usize| {
        let exit = subjects.time[row];
        let Some(paths) = &design.paths else { return exit * speed(row) };
        let own = paths.of_row[row].clone();
        let start = |e: usize| if e < own.end { paths.starts[e].min(exit) } else { exit };
        own.clone().map(|e| (start(e + 1) - start(e)) * speed(e)).sum()
    };
    subjects.rows().map(clock).collect()
}

/// The clocks and weights of the deaths, in order, up to the last that the background doesn't
/// explain.
fn excess_deaths(subjects: &Subjects, clocks: &[f64]) -> Vec<(f64, f64)> {
    let died = subjects.rows().filter(|&row| subjects.has_event(row));
    let person = subjects.person();
    let mut deaths: Vec<(f64, f64)> =
        died.map(|row| (clocks[row], subjects.weight(row) / person)).collect();
    deaths.sort_by(|a, b| a.0.total_cmp(&b.0));
    let Some(background) = &subjects.background else { return deaths };
    // The deaths after a clock, and those that the background would give.
    let after = |clock: f64| {
        let later = |row: usize| {
            let (exit, weight) = (subjects.time[row], subjects.weight(row));
            let from = subjects.entry(row).max(exit * clock / clocks[row]);
            weight * background[row] * (exit - from).max(0.0)
        };
        let expected = subjects.rows().map(later).sum::<f64>() / person;
        let seen: f64 = deaths.iter().filter(|own| own.0 > clock).map(|own| own.1).sum();
        (clock, seen, expected)
    };
    let candidate = |k: usize| quantile(&deaths, k as f64 / CANDIDATES as f64);
    let all: Vec<(f64, f64, f64)> =
        (CANDIDATES / 10..=CANDIDATES).map(candidate).map(after).collect();
    let surplus = |own: &&(f64, f64, f64)| own.1 - STILL_RAISED * own.2;
    let raised =
        all.iter().min_by(|a, b| surplus(a).total_cmp(&surplus(b))).map_or(0.0, |own| own.0);
    let end = all.iter().find(|own| own.0 >= raised && own.1 <= own.2 + SLACK * own.2.sqrt());
    deaths.retain(|own| end.map_or(true, |end| own.0 <= end.0));
    deaths
}

fn quantile(deaths: &[(f64, f64)], share: f64) -> f64 {
    let mut left = share * deaths.iter().map(|own| own.1).sum::<f64>() - 1e-9;
    let reached = deaths.iter().find(|own| {
        left -= own.1;
        left <= 0.0
    });
    reached.unwrap_or(&deaths[deaths.len() - 1]).0
}

/// From the first death to the last, with equal shares between.
pub fn knots(subjects: &Subjects, clocks: &[f64], density: f64) -> Result<Vec<f64>> {
    let deaths = excess_deaths(subjects, clocks);
    let count: f64 = deaths.iter().map(|own| own.1).sum();
    let gaps = (density * count.cbrt()).round().clamp(GAPS.0, GAPS.1);
    let mut knots: Vec<f64> =
        (0..=gaps as usize).map(|k| quantile(&deaths, k as f64 / gaps)).collect();
    // Ties would make a kernel a spike.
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

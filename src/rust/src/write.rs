//! From the core's types to plain R data.

use curefit_core::baseline::{self, Choice, Definition, Form, SpecialCase};
use curefit_core::count::{self, Count, Family};
use curefit_core::design::Role;
use curefit_core::effect::Effect;
use curefit_core::error::{Error, Result};
use curefit_core::fit::{Bounds, Fit};
use curefit_core::joining;
use curefit_core::likelihood::Combination;
use curefit_core::link::Link;
use curefit_core::model::{effect_loadings, Estimate, GroupEffect, Model, Steps};
use curefit_core::objective::{DefaultLaw, Law, Listing, Smoothness};
use curefit_core::predict::Interval;
use curefit_core::simulate::{Discrepancy, Draw, Findings, Record};
use curefit_core::subjects::{CensoringCurve, Recording, RiskSet};
use extendr_api::prelude::*;
use nalgebra::DMatrix;
use std::fmt::Debug;

/// NaN becomes `NA`: to R's users it is a number that can't be had, not a fault.
pub fn numbers(values: impl ExactSizeIterator<Item = f64>) -> Robj {
    let missing = f64::na();
    values.map(|value| if value.is_nan() { missing } else { value }).collect_robj()
}

pub fn texts<T: AsRef<str>>(values: impl Iterator<Item = T>) -> Robj {
    values.map(|value| value.as_ref().to_owned()).collect::<Vec<String>>().into()
}

/// The name of an enum's variant, in lower case.
pub fn tag(variant: impl Debug) -> String {
    format!("{variant:?}").to_lowercase()
}

pub fn matrix(values: &DMatrix<f64>) -> Robj {
    let mut result = numbers(values.as_slice().iter().copied());
    let _ = result.set_attrib("dim", [values.nrows() as i32, values.ncols() as i32]);
    result
}

fn family(family: &'static Family) -> List {
    let phi = family.dispersion.as_ref().map_or(().into(), |phi| {
        Robj::from(list!(
            least = phi.least,
            is_intercept = phi.is_intercept,
            cases = texts(phi.special_cases.iter().map(|case| case.0)),
            case_values = numbers(phi.special_cases.iter().map(|case| case.1))
        ))
    });
    list!(
        name = family.name,
        aliases = texts(family.aliases.iter()),
        label = family.label,
        default_link = family.default_link.name(),
        log_link_only = family.log_eta.is_none(),
        has_zero = family.has_zero,
        is_ordinary = family.is_ordinary(),
        phi = phi
    )
}

fn baseline(baseline: &'static Definition) -> List {
    let combination = Combination::of(baseline.form);
    let case = |case: &SpecialCase| {
        let (names, values) = (case.at.iter().map(|at| at.0), case.at.iter().map(|at| at.1));
        list!(name = case.name, parameters = texts(names), values = numbers(values))
    };
    list!(
        name = baseline.name,
        aliases = texts(baseline.aliases.iter()),
        label = baseline.label,
        default_effect = baseline.default_effect.name(),
        closed_effects = texts(
            Effect::ALL.into_iter().filter(|&e| baseline.is_closed_under(e)).map(Effect::name)
        ),
        twin_effects = texts(baseline.twin_effects().into_iter().map(Effect::name)),
        has_complete_form = combination.has_complete_form(),
        form = tag(baseline.form),
        has_knots = matches!(baseline.form, Form::Piecewise | Form::Spline | Form::CureSpline),
        cases = List::from_values(baseline.special_cases.iter().map(case))
    )
}

pub fn catalogue() -> Robj {
    list!(
        family = List::from_values(count::ALL.iter().map(|one| family(one))),
        dist = List::from_values(baseline::ALL.iter().map(|one| baseline(one))),
        join = List::from_values(joining::ALL.iter().map(|rule| {
            list!(name = rule.name, label = rule.label, is_copula = rule.tau.is_some())
        })),
        effect = texts(Effect::ALL.into_iter().map(Effect::name)),
        link = texts(Link::ALL.into_iter().map(Link::name))
    )
    .into()
}

pub fn layout(model: &Model) -> Robj {
    let all = model.coefficients[..model.shown()].iter();
    let part = |i: usize| match &model.predictors[model.coefficients[i].predictor].role {
        Some(Role::Ancillary(_)) => "anc".to_owned(),
        Some(Role::TimeVarying(_)) => "tvc".to_owned(),
        Some(role) => tag(role),
        None if model.tau_coefficient() == Some(i) => "tau".to_owned(),
        None if model.submodels().iter().any(|one| one.count_coefficients().any(|j| j == i)) => {
            "phi".to_owned()
        }
        None if model.is_in_baseline(i) => "baseline".to_owned(),
        None => "random".to_owned(),
    };
    list!(
        name = texts(all.clone().map(|c| &c.name)),
        part = texts((0..all.len()).map(part)),
        scale = texts(all.clone().map(|c| tag(c.parameter.scale))),
        lower = numbers(all.clone().map(|c| c.parameter.lower)),
        upper = numbers(all.map(|c| c.parameter.upper)),
        knots = numbers(model.knots.iter().copied())
    )
    .into()
}

fn working(estimate: &Estimate, with_errors: bool) -> List {
    let if_wanted = |values: &DMatrix<f64>| if with_errors { matrix(values) } else { ().into() };
    list!(
        values = numbers(estimate.working.iter().copied()),
        centres = &estimate.centres.columns,
        offsets = &estimate.centres.offsets,
        covariance = if_wanted(&estimate.covariance),
        unclustered = estimate.unclustered.as_ref().map_or(().into(), if_wanted),
        escapes = if_wanted(&estimate.unidentified_directions),
        trusted_error = estimate.trusted_error,
        rivals = estimate.rivals.concat()
    )
}

pub fn steps(steps: &Option<Steps>, with_errors: bool) -> Robj {
    let Some(steps) = steps else { return ().into() };
    let if_wanted = |make: &dyn Fn() -> Robj| if with_errors { make() } else { ().into() };
    let labels =
        steps.strata.iter().zip(1..).flat_map(|(stratum, k)| stratum.0.clone().map(move |_| k));
    let labels: Vec<f64> = labels.map(f64::from).collect();
    list!(
        time = &steps.times,
        stratum = if steps.strata.len() > 1 { Robj::from(labels) } else { ().into() },
        cumhaz = &steps.cumhaz,
        is_grouped = steps.is_grouped,
        is_open = steps.strata.iter().map(|stratum| stratum.1).collect::<Vec<bool>>(),
        carry = if_wanted(&|| (&steps.carry).into()),
        noise_variance = if_wanted(&|| (&steps.noise_variance).into()),
        slopes = if_wanted(&|| matrix(&steps.slopes)),
        modes =
            if_wanted(&|| if steps.modes.is_empty() { ().into() } else { matrix(&steps.modes) }),
        influence = if_wanted(&|| steps.influence.as_ref().map_or(().into(), matrix))
    )
    .into()
}

/// For each group: a column of what predictions need, and its intercepts' modes and errors.
fn effects(fit: &Fit) -> Robj {
    let Some(all) = &fit.effects else { return ().into() };
    let loadings = effect_loadings(&fit.compiled.model, &fit.estimate.working);
    let columns = |width: usize, of: &dyn Fn(&GroupEffect) -> Vec<f64>| {
        matrix(&DMatrix::from_iterator(width, all.len(), all.iter().flat_map(of)))
    };
    list!(
        standard = columns(6 + 2 * fit.coefficients.len(), &|effect| {
            [effect.mode.as_slice(), effect.root.as_slice(), effect.slopes.as_slice()].concat()
        }),
        mode = columns(loadings.len(), &|effect| loadings
            .iter()
            .map(|a| a.dot(&effect.mode))
            .collect()),
        sd = columns(loadings.len(), &|effect| loadings
            .iter()
            .map(|a| effect.root.tr_mul(a).norm())
            .collect())
    )
    .into()
}

fn default_law(&(position, law): &DefaultLaw) -> List {
    let (name, arguments) = match law {
        Listing::Marginal(Law::Normal(mean, sd)) => ("normal", vec![mean, sd]),
        Listing::Marginal(Law::Lognormal(mean, sd)) => ("lognormal", vec![mean, sd]),
        Listing::Marginal(Law::Exponential(rate)) => ("exponential", vec![rate]),
        Listing::Marginal(Law::EvenChance(_)) => ("chance", Vec::new()),
        Listing::Marginal(_) => ("flat", Vec::new()),
        Listing::Curve => ("curve", Vec::new()),
        Listing::AsWithIntercept => ("levels", Vec::new()),
    };
    list!(position = position as f64 + 1.0, law = name, arguments = numbers(arguments.into_iter()))
}

fn smoothness(found: &Smoothness) -> List {
    list!(
        lambdas = &found.lambdas,
        penalty = found.penalty,
        person = found.person,
        lost_df = found.lost_df,
        lost_test_df = found.lost_test_df
    )
}

pub fn fit(fit: &Fit) -> Robj {
    let model = &fit.compiled.model;
    let shown = model.shown();
    let square = |all: &DMatrix<f64>| matrix(&all.view((0, 0), (shown, shown)).into_owned());
    let history = DMatrix::from_fn(fit.history.len(), shown, |row, j| fit.history[row].0[j]);
    list!(
        layout = layout(model),
        coefficients = numbers(fit.coefficients[..shown].iter().copied()),
        vcov = square(&fit.covariance),
        unclustered = fit.unclustered.as_ref().map_or(().into(), square),
        effects = effects(fit),
        quadrature = fit.accuracy.map_or(().into(), |accuracy| Robj::from(list!(
            nodes = accuracy.nodes as f64,
            error = accuracy.error
        ))),
        se = numbers(fit.standard_errors[..shown].iter().copied()),
        rivals = List::from_values(fit.rivals.iter().map(|(coefficients, loglik)| list!(
            coefficients = numbers(coefficients[..shown].iter().copied()),
            loglik = *loglik
        ))),
        standing = texts(fit.standings[..shown].iter().map(tag)),
        loglik = fit.loglik,
        added = fit.added,
        defaults = List::from_values(fit.defaults.iter().map(default_law)),
        smoothness = List::from_values(fit.smoothness.iter().map(smoothness)),
        maximum = fit.maximum,
        status = tag(fit.status),
        remark = texts(fit.remark.iter().map(tag)),
        starts = fit.starts as i32,
        iterations = fit.iterations as i32,
        history = matrix(&history),
        history_loglik = numbers(fit.history.iter().map(|entry| entry.1)),
        working = working(&fit.estimate, true),
        steps = steps(&fit.estimate.steps, true)
    )
    .into()
}

pub fn intervals(all: &[Interval]) -> Robj {
    let column = |part: fn(&Interval) -> f64| numbers(all.iter().map(part));
    list!(
        estimate = column(|one| one.estimate),
        se = column(|one| one.se),
        lower = column(|one| one.lower),
        upper = column(|one| one.upper),
        spread = column(|one| one.spread)
    )
    .into()
}

pub fn bounds(all: &[Bounds]) -> Robj {
    let side = |k: usize| numbers(all.iter().map(|one| one.limits[k]));
    let is_profile: Vec<bool> = all.iter().map(|one| one.is_profile).collect();
    let signed_root = numbers(all.iter().map(|one| one.signed_root));
    list!(lower = side(0), upper = side(1), is_profile = is_profile, signed_root = signed_root)
        .into()
}

pub fn draw(draw: Draw) -> Robj {
    let status: Vec<i32> = draw.status.into_iter().map(|status| status as i32).collect();
    let side = |k: usize| {
        numbers(
            draw.seen.iter().map(|visits| if visits[k].is_finite() { visits[k] } else { f64::NAN }),
        )
    };
    let (left, right, bhazard) = (side(0), side(1), numbers(draw.background.into_iter()));
    list!(
        time = draw.time,
        status = status,
        cured = draw.cured,
        left = left,
        right = right,
        bhazard = bhazard
    )
    .into()
}

pub fn discrepancy(Discrepancy { distance, surplus }: Discrepancy) -> Robj {
    list!(distance = distance, surplus = surplus).into()
}

pub fn risk_sets(sets: &[RiskSet]) -> Robj {
    let column = |part: fn(&RiskSet) -> f64| numbers(sets.iter().map(part));
    list!(
        time = column(|set| set.time),
        events = column(|set| set.events),
        at_risk = column(|set| set.at_risk),
        hazard = column(RiskSet::hazard)
    )
    .into()
}

pub fn censoring_curves(curves: &[CensoringCurve]) -> List {
    List::from_values(curves.iter().map(|one| list!(times = &one.times, cumhaz = &one.cumhaz)))
}

pub fn recording(recording: Recording) -> Robj {
    match recording {
        Recording::Exact => list!(exact = true),
        Recording::Grid { step, offset } => list!(step = step, offset = offset),
        Recording::Visits(times) => list!(visits = times),
    }
    .into()
}

fn record(outcome: &Result<Record>) -> List {
    let Record { fit, found: Findings { limits, cure, survival, discrepancy: gaps } } =
        match outcome {
            Ok(record) => record,
            Err(Error::Invalid { cause, .. }) => return list!(status = "failed", error = cause),
            Err(Error::Interrupted) => return list!(status = "failed"),
        };
    let shown = fit.compiled.model.shown();
    list!(
        status = tag(fit.status),
        loglik = fit.loglik,
        added = fit.added,
        lost_df = fit.smoothness.iter().map(|one| one.lost_df).sum::<f64>(),
        iterations = fit.iterations as f64,
        coefficients = numbers(fit.coefficients[..shown].iter().copied()),
        se = numbers(fit.standard_errors[..shown].iter().copied()),
        limits = if limits.is_empty() { ().into() } else { bounds(limits) },
        cure = if cure.is_empty() { ().into() } else { intervals(cure) },
        survival = numbers(survival.iter().copied()),
        discrepancy = gaps.map_or(().into(), discrepancy),
        working = working(&fit.estimate, false),
        steps = steps(&fit.estimate.steps, false)
    )
}

pub fn records<'a>(outcomes: impl ExactSizeIterator<Item = &'a Result<Record>>) -> List {
    List::from_values(outcomes.map(record))
}

//! Weakly informative, proper default priors.
//!
//! The columns of each part are made uncorrelated with variance 1, and their coefficients get
//! independent normal priors. The priors are for covariates at their centres and take their scales
//! from the data, so they do not depend on any unit or origin.
//!
//! Source for the scale of the priors: Gelman, Jakulin, Pittau and Su (2008). A weakly informative
//! default prior distribution for logistic and other regression models. *Annals of Applied
//! Statistics*, 2, 1360-1383.

use super::law::Law;
use super::prior::Prior;
use super::starts::Initialiser;
use crate::design::Role;
use crate::error::Result;
use crate::likelihood::{gram, Sample};
use crate::link::Link;
use crate::model::{Centres, Model};
use crate::parameter::Scale;
use nalgebra::{DMatrix, DVector};
use std::f64::consts::LN_2;

/// Prior standard deviations of an effect, a shape and a location. An effect is the change over two
/// standard deviations of a column, which is the difference between two equal groups.
const EFFECT: f64 = 2.5;
const SHAPE: f64 = 1.5;
const LOCATION: f64 = 3.0;
/// A column acts as an intercept if the earlier columns leave less than this share of its sum of
/// squares.
const EXPLAINED: f64 = 1e-10;

/// What can be said of one coefficient's prior.
#[derive(Clone, Copy)]
pub enum Listing {
    Marginal(Law),
    /// It is part of a curve that has a prior as a whole.
    Curve,
    /// Its part's columns add up to a constant.
    AsWithIntercept,
}

pub type DefaultLaw = (usize, Listing);
type Defaults = (Vec<DefaultLaw>, Vec<Prior>);

/// For the free coordinates in `without_prior`.
pub fn defaults(
    initialiser: Initialiser,
    sample: &Sample,
    without_prior: &[usize],
) -> Result<Defaults> {
    let (compiled, default_start) = (initialiser.region.compiled, initialiser.default_start());
    let (model, units) = (&compiled.model, initialiser.region.units(&default_start));
    let (mut listed, mut priors) = Defaults::default();
    for (k, predictor) in model.predictors.iter().enumerate() {
        if let Some(role) = &predictor.role {
            let part = of_part(initialiser, sample, (k, role), without_prior)?;
            listed.extend(part.0);
            priors.extend(part.1);
        }
    }
    let mut lone = without_prior.to_vec();
    lone.retain(|&j| {
        model.predictors[model.coefficients[compiled.free[j]].predictor].role.is_none()
    });
    let others = lone.iter().map(|&j| compiled.free[j]);
    let others = others.filter(|&i| !model.is_in_baseline(i)).collect();
    let baselines = model.submodels().iter().flat_map(|model| {
        model.baselines().map(|stratum| (stratum, model.baseline.gram().is_some()))
    });
    for (group, is_curve) in baselines.chain([(others, false)]) {
        let members: Vec<usize> =
            lone.iter().copied().filter(|&j| group.contains(&compiled.free[j])).collect();
        let Some(&first) = members.first() else { continue };
        let centres = from_stratum_means(model, sample, compiled.free[first])?;
        if !is_curve {
            for j in members {
                let default = (compiled.free[j], law(initialiser, j, default_start[j], units[j]));
                priors.push(Prior::on_coefficient(compiled, default, &centres, true));
                listed.push((default.0, Listing::Marginal(default.1)));
            }
            continue;
        }
        // A spline differs from its default line by independent amounts along orthonormal curves.
        let root =
            initialiser.region.gram.select_rows(&members).select_columns(&members).cholesky();
        for axis in root.map(|root| root.unpack()).iter().flat_map(|root| root.column_iter()) {
            let factors = members.iter().map(|&j| compiled.free[j]).zip(axis.iter().copied());
            let law = Law::Normal(axis.dot(&default_start.select_rows(&members)), LOCATION);
            priors.push(Prior::on_curve(compiled, factors.collect(), &centres, law));
        }
        listed.extend(members.into_iter().map(|j| (compiled.free[j], Listing::Curve)));
    }
    listed.sort_by_key(|entry| entry.0);
    Ok((listed, priors))
}

/// The working covariates' 0, as measured from their means in this coefficient's stratum, if any.
fn from_stratum_means(model: &Model, sample: &Sample, coefficient: usize) -> Result<Centres> {
    let mut centres = Centres::none(model);
    if model.coefficients[coefficient].stratum.is_some() {
        for i in (0..centres.columns.len()).filter(|&i| model.coefficients[i].column.is_some()) {
            let products = gram(sample, &[coefficient, i])?;
            centres.columns[i] = -products[(1, 2)] / products[(1, 1)].max(f64::MIN_POSITIVE);
        }
    }
    Ok(centres)
}

/// Independent priors on the predictor's mean, and on the slopes of its columns once those are made
/// uncorrelated. So every way to write one model has the same prior. Coefficients that already have
/// a prior come last, and keep it.
fn of_part(
    initialiser: Initialiser,
    sample: &Sample,
    (k, role): (usize, &Role),
    without_prior: &[usize],
) -> Result<Defaults> {
    let (model, free) = (&initialiser.region.compiled.model, &initialiser.region.compiled.free);
    let members = (0..free.len()).filter(|&j| model.coefficients[free[j]].predictor == k);
    let (defaulted, given): (Vec<usize>, Vec<usize>) =
        members.partition(|j| without_prior.contains(j));
    let order: Vec<usize> = defaulted.iter().chain(&given).map(|&j| free[j]).collect();
    // Each stratum's baseline has a separate intercept.
    let strata = model.baselines().filter_map(|stratum| stratum.first().copied()).skip(1);
    let mut columns: Vec<usize> =
        strata.filter(|_| matches!(role, Role::Latency | Role::Ancillary(_))).collect();
    let constants = 1 + columns.len();
    columns.extend(&order);
    let axes = axes(gram(sample, &columns)?, constants, defaulted.len());
    let sd = 0.5 * if matches!(role, Role::Ancillary(_)) { SHAPE } else { EFFECT };
    let level = match (role, model.owner_of(k).choices.link) {
        (Role::Incidence, link) if link != Link::Log => Law::EvenChance(link),
        (Role::Activation, _) => Law::EvenChance(Link::Logit),
        _ => Law::Normal(0.0, EFFECT),
    };
    let prior = |axis: &Option<DVector<f64>>| match axis {
        Some(axis) => {
            let factors = order.iter().copied().zip(axis.iter().copied());
            Prior::on_sum(
                factors.filter(|factor| factor.1 != 0.0).collect(),
                0.0,
                Law::Normal(0.0, sd),
            )
        }
        None => Prior::on_mean(model, k, (initialiser.data, initialiser.centres), level),
    };
    let acts_as_intercept = |j: usize| axes[j].is_none() && model.intercept(k) != Some(order[j]);
    let square = DMatrix::from_fn(defaulted.len(), defaulted.len(), |i, j| {
        axes[i].as_ref().map_or(f64::from(i == j), |axis| axis[j])
    });
    let inverse = square.try_inverse().filter(|_| !(0..defaulted.len()).any(acts_as_intercept));
    let listing = |j: usize| match (&inverse, &axes[j]) {
        (Some(inverse), Some(_)) => Listing::Marginal(Law::Normal(0.0, sd * inverse.row(j).norm())),
        (Some(_), None) => Listing::Marginal(level),
        (None, _) => Listing::AsWithIntercept,
    };
    Ok((
        (0..defaulted.len()).map(|j| (order[j], listing(j))).collect(),
        axes.iter().map(prior).collect(),
    ))
}

/// For each of `count` columns that follow the `constants`: all the slopes on what the earlier
/// columns leave of it, scaled to variance 1. `None` if they leave nothing.
fn axes(squares: DMatrix<f64>, constants: usize, count: usize) -> Vec<Option<DVector<f64>>> {
    let mut left = squares.clone();
    let axis = |j: usize| {
        (left[(j, j)] > EXPLAINED * squares[(j, j)]).then(|| {
            let mut axis = left.column(j) / left[(j, j)].sqrt();
            axis.rows_mut(0, j).fill(0.0);
            left.ger(-1.0, &axis, &axis, 1.0);
            axis.remove_rows(0, constants)
        })
    };
    (0..constants + count).map(axis).collect::<Vec<_>>().split_off(constants)
}

/// Of a coefficient that is in no part.
fn law(initialiser: Initialiser, j: usize, default_start: f64, unit: f64) -> Law {
    let (model, position) =
        (&initialiser.region.compiled.model, initialiser.region.compiled.free[j]);
    let parameter = model.coefficients[position].parameter;
    let sd = if parameter.search_bound.is_finite() { SHAPE } else { LOCATION };
    match (model.is_in_baseline(position), parameter.scale) {
        (true, Scale::Log) => Law::Lognormal(default_start, sd),
        (true, _) if parameter.lower == 0.0 => Law::Exponential(1.0 / (LOCATION * unit)),
        (true, _) => Law::Normal(default_start, sd * unit),
        (false, Scale::Sine) => Law::Flat,
        _ if model.tau_coefficient() == Some(position) => Law::Flat,
        // Its median is 1, or any greater start, and the COM-Poisson's 2^-φ is uniform.
        (false, _) if parameter.lower >= 0.0 => {
            Law::Exponential(LN_2 / parameter.scale.natural(default_start).max(1.0))
        }
        (false, _) => Law::Normal(0.0, EFFECT),
    }
}

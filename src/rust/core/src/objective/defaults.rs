//! Weak, proper priors for a posterior's other coefficients. They are for covariates at their
//! centres, and take their sizes from the data, so no unit or origin matters.

use super::law::Law;
use super::prior::Prior;
use super::starts::Guide;
use crate::design::Role;
use crate::link::Link;
use crate::model::Centres;
use crate::parameter::Scale;
use std::f64::consts::LN_2;

/// Standard deviations: of a predictor; of a shape; and of a location. A slope has the first for
/// two of its column's, which is the gap between two equal groups (Gelman and others, 2008).
const EFFECT: f64 = 2.5;
const SHAPE: f64 = 1.5;
const LOCATION: f64 = 3.0;

/// A coefficient with its law, or with `None` if it is part of a curve that has one as a whole.
pub type DefaultLaw = (usize, Option<Law>);

/// For the free coordinates that are `open`.
pub fn defaults(guide: Guide, open: &[usize]) -> (Vec<DefaultLaw>, Vec<Prior>) {
    let (compiled, usual) = (guide.region.compiled, guide.usual());
    let (model, units) = (&compiled.model, guide.region.units(&usual));
    let is_curve = |j: &usize| {
        model.baseline.gram().is_some()
            && model.baseline_coefficients().contains(&compiled.free[*j])
    };
    let (curve, single): (Vec<usize>, Vec<usize>) = open.iter().copied().partition(is_curve);
    let (mut listed, mut priors) = (Vec::new(), Vec::new());
    for j in single {
        let own = (compiled.free[j], law(guide, j, usual[j], units[j]));
        priors.push(Prior::on_coefficient(compiled, own, &Centres::none(model), true));
        listed.push((own.0, Some(own.1)));
    }
    // A spline strays from its usual line by independent amounts along orthonormal curves.
    let root = guide.region.gram.select_rows(&curve).select_columns(&curve).cholesky();
    for axis in root.map(|root| root.unpack()).iter().flat_map(|root| root.column_iter()) {
        let factors = curve.iter().map(|&j| compiled.free[j]).zip(axis.iter().copied());
        let centre = axis.dot(&usual.select_rows(&curve));
        priors.push(Prior::on_sum(factors.collect(), centre, Law::Normal(0.0, LOCATION)));
    }
    listed.extend(curve.into_iter().map(|j| (compiled.free[j], None)));
    (listed, priors)
}

fn law(guide: Guide, j: usize, usual: f64, unit: f64) -> Law {
    let (model, position) = (&guide.region.compiled.model, guide.region.compiled.free[j]);
    let coefficient = &model.coefficients[position];
    let (parameter, square) = (coefficient.parameter, guide.region.gram[(j, j)]);
    let variance = square - guide.column_means[j].powi(2);
    let size = if variance > 1e-12 * square { variance } else { square }.sqrt();
    let spread = if parameter.wall.is_finite() { SHAPE } else { LOCATION };
    match (&model.predictors[coefficient.predictor].role, coefficient.column) {
        (Some(Role::Ancillary(_)), _) => Law::Normal(0.0, 0.5 * SHAPE / size),
        (Some(_), Some(_)) => Law::Normal(0.0, 0.5 * EFFECT / size),
        (Some(Role::Incidence), None) if model.choices.link == Link::Log => {
            Law::Normal(0.0, EFFECT)
        }
        (Some(Role::Incidence), None) => Law::EvenChance(model.choices.link),
        (Some(_), None) => Law::EvenChance(Link::Logit),
        (None, _) if model.baseline_coefficients().contains(&position) => match parameter.scale {
            Scale::Log => Law::Lognormal(usual, spread),
            _ if parameter.lower == 0.0 => Law::Exponential(1.0 / (LOCATION * unit)),
            _ => Law::Normal(usual, spread * unit),
        },
        (None, _) => match parameter.scale {
            Scale::Sine => Law::Flat,
            // Its median is 1, and the COM-Poisson's 2^-φ is uniform.
            _ if parameter.lower >= 0.0 => Law::Exponential(LN_2),
            _ => Law::Normal(0.0, EFFECT),
        },
    }
}

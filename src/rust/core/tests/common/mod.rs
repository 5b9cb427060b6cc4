//! Made-up data for the tests and the benchmark. Nothing here uses the crate's formulas.
#![allow(dead_code)]

use curefit_core::data::Data;
use curefit_core::design::{Design, Part, Role};
use curefit_core::effect::Effect;
use curefit_core::estimate::{Control, Method};
use curefit_core::fit::{Request, Specification};
use curefit_core::knots::Knots;
use curefit_core::link::Link;
use curefit_core::model::Choices;
use curefit_core::random::Random;
use curefit_core::subjects::Subjects;
use curefit_core::{baseline, count};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

pub fn choices(family: &str, dist: &str, effect: Effect, link: Link) -> Choices {
    Choices {
        family: count::by_name(family).unwrap(),
        baseline: baseline::by_name(dist).unwrap(),
        effect,
        link,
        phi_range: None,
    }
}

pub fn request(choices: Choices) -> Request {
    let knots = match choices.baseline.form() {
        baseline::Form::Piecewise => vec![0.0, 0.5, 1.2, 3.0],
        baseline::Form::Spline | baseline::Form::Kernels => vec![0.1, 0.5, 1.2, 3.0],
        // No event can come after its last knot.
        baseline::Form::CureSpline => vec![0.1, 0.5, 1.2, 20.0],
        _ => Vec::new(),
    };
    Request::new(Specification::new(
        choices,
        Knots::Given(knots),
        Control::default_for(Method::Newton),
    ))
}

pub fn part(role: Role, prefix: &str, intercept: bool, columns: &[Vec<f64>]) -> Part<'static> {
    let covariates = columns.iter().map(|column| Some(column.clone().into()));
    let columns: Vec<_> = intercept.then_some(None).into_iter().chain(covariates).collect();
    Part {
        role,
        names: (0..columns.len()).map(|j| format!("{prefix}_{j}")).collect(),
        columns,
        offset: None,
        is_random: false,
        cause: 0,
    }
}

/// A Weibull mixture with `width` normal covariates in each part.
pub fn mixture(rows: usize, width: usize, destructive: bool) -> Data<'static> {
    let mut rng = Random::seed_from_u64(7);
    let mut draw = |width: usize| -> Vec<Vec<f64>> {
        (0..width).map(|_| (0..rows).map(|_| rng.sample(StandardNormal)).collect()).collect()
    };
    let (z, x, w) = (draw(width), draw(width), draw(1));
    let predictor =
        |columns: &[Vec<f64>], row: usize| columns.iter().map(|c| 0.3 * c[row]).sum::<f64>();
    let (mut time, mut status) = (Vec::new(), Vec::new());
    for row in 0..rows {
        let susceptible = rng.random::<f64>() < 1.0 / (1.0 + (-0.5 - predictor(&z, row)).exp());
        let event = (-rng.random::<f64>().ln() * (-predictor(&x, row)).exp()).powf(1.0 / 1.5);
        let censoring = 6.0 * rng.random::<f64>();
        let is_seen = susceptible && event < censoring;
        time.push(if is_seen { event } else { censoring });
        status.push(f64::from(u8::from(is_seen)));
    }
    let mut parts = vec![part(Role::Incidence, "incidence", true, &z)];
    parts.extend(destructive.then(|| part(Role::Activation, "activation", true, &w)));
    parts.push(part(Role::Latency, "latency", false, &x));
    let subjects = Subjects { time: time.into(), status: status.into(), ..Subjects::default() };
    Data { design: Design { rows, parts, ..Design::default() }, subjects }
}

//! `H(t) = (t / scale)^shape`.

use super::{
    adding, named, Baseline, Definition, Form, Lifetime, LogTimeMoments, SpecialCase, Time,
};
use crate::effect::Effect;
use crate::expr::Expr;
use crate::parameter::Parameter;

pub const DEFINITION: Definition = Definition {
    name: "weibull",
    aliases: &[],
    label: "Weibull",
    default_effect: Effect::ProportionalHazards,
    form: Form::Parametric,
    special_cases: &[SpecialCase { name: "exponential", at: &[("shape", 1.0)] }],
    build: |_| Box::new(Weibull),
};

pub struct Weibull;

impl Baseline for Weibull {
    fn parameters(&self) -> Vec<(String, Parameter)> {
        named([("shape", Parameter::SHAPE), ("scale", Parameter::POSITIVE)])
    }

    fn lifetime(&self, parameters: &[Expr], time: Time) -> Lifetime {
        let (log_shape, log_scale) = (parameters[0], parameters[1]);
        let log_cumhaz = log_shape.exp() * (time.log - log_scale);
        Lifetime::from_factors(log_cumhaz, Expr::ONE, log_cumhaz + (log_shape - time.log))
    }

    fn start(&self, LogTimeMoments { mean, sd }: LogTimeMoments) -> Vec<f64> {
        // Log time is extreme-value, with sd 1.28 / shape and mean 0.58 / shape below ln(scale).
        vec![(1.28 / sd).ln(), mean + 0.45 * sd]
    }

    fn absorb(&self, effect: Effect, parameters: &[Expr], shift: Expr) -> Option<Vec<Expr>> {
        match effect {
            Effect::ProportionalHazards => adding(parameters, 1, -shift / parameters[0].exp()),
            Effect::AcceleratedTime => adding(parameters, 1, shift),
            Effect::ProportionalOdds | Effect::Probit => None,
        }
    }
}

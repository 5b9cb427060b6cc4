//! The gamma distribution: a generalised gamma with `Q = sigma = shape^-1/2`.

use super::gengamma::GeneralisedGamma;
use super::{
    adding, named, Baseline, Definition, Form, Lifetime, LogTimeMoments, SpecialCase, Time,
};
use crate::effect::Effect;
use crate::expr::Expr;
use crate::parameter::Parameter;

pub const DEFINITION: Definition = Definition {
    name: "gamma",
    aliases: &[],
    label: "gamma",
    default_effect: Effect::AcceleratedTime,
    form: Form::Parametric,
    special_cases: &[SpecialCase { name: "exponential", at: &[("shape", 1.0)] }],
    build: |_| Box::new(Gamma),
};

struct Gamma;

impl Baseline for Gamma {
    fn parameters(&self) -> Vec<(String, Parameter)> {
        named([
            ("shape", Parameter { search_bound: 24.0, ..Parameter::SHAPE }),
            ("rate", Parameter::POSITIVE),
        ])
    }

    fn lifetime(&self, parameters: &[Expr], time: Time) -> Lifetime {
        let log_sigma = -0.5 * parameters[0];
        GeneralisedGamma
            .lifetime(&[parameters[0] - parameters[1], log_sigma, log_sigma.exp()], time)
    }

    fn start(&self, LogTimeMoments { mean, sd }: LogTimeMoments) -> Vec<f64> {
        // Log time has variance about 1 / shape + 1 / (2 shape²).
        let shape = (1.0 + (1.0 + 2.0 * sd * sd).sqrt()) / (2.0 * sd * sd);
        vec![shape.ln(), shape.ln() - 0.5 / shape - mean]
    }

    fn absorb(&self, effect: Effect, parameters: &[Expr], shift: Expr) -> Option<Vec<Expr>> {
        adding(parameters, 1, -shift).filter(|_| effect == Effect::AcceleratedTime)
    }
}

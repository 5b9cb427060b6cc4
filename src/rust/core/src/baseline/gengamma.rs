//! Prentice's generalised gamma: `(ln t - mu) / sigma` is log-gamma with shape `Q`.
//!
//! Source: Prentice (1974). A log gamma model and its maximum likelihood estimation. *Biometrika*,
//! 61, 539-544.

use super::{
    adding, named, Baseline, Definition, Form, Lifetime, LogTimeMoments, SpecialCase, Time,
};
use crate::effect::Effect;
use crate::expr::Expr;
use crate::parameter::Parameter;
use crate::special::log_gamma;

pub const DEFINITION: Definition = Definition {
    name: "gengamma",
    aliases: &["generalised-gamma", "generalized-gamma"],
    label: "generalised gamma",
    default_effect: Effect::AcceleratedTime,
    form: Form::Parametric,
    special_cases: &[
        SpecialCase { name: "lognormal", at: &[("Q", 0.0)] },
        SpecialCase { name: "weibull", at: &[("Q", 1.0)] },
        SpecialCase { name: "gamma", at: &[] },
        SpecialCase { name: "exponential", at: &[("Q", 1.0)] },
    ],
    build: |_| Box::new(GeneralisedGamma),
};

pub struct GeneralisedGamma;

impl Baseline for GeneralisedGamma {
    fn parameters(&self) -> Vec<(String, Parameter)> {
        let q = Parameter { search_bound: 1e3, ..Parameter::REAL };
        named([("mu", Parameter::REAL), ("sigma", Parameter::SHAPE), ("Q", q)])
    }

    fn lifetime(&self, parameters: &[Expr], time: Time) -> Lifetime {
        let (w, q) = ((time.log - parameters[0]) * (-parameters[1]).exp(), parameters[2]);
        Lifetime::new(
            log_gamma::cumhaz(w, q),
            log_gamma::log_hazard(w, q),
            w.through_with(q, log_gamma::log_density),
        )
        .stretched(-(parameters[1] + time.log))
    }

    fn start(&self, LogTimeMoments { mean, sd }: LogTimeMoments) -> Vec<f64> {
        // Half way from the log-normal to the Weibull.
        vec![mean + 0.25 * sd, (0.94 * sd).ln(), 0.5]
    }

    fn absorb(&self, effect: Effect, parameters: &[Expr], shift: Expr) -> Option<Vec<Expr>> {
        adding(parameters, 0, shift).filter(|_| effect == Effect::AcceleratedTime)
    }

    fn units(&self, parameters: &[f64], _: LogTimeMoments) -> Vec<f64> {
        vec![1.0, 1.0, parameters[2].abs().max(1.0)]
    }
}

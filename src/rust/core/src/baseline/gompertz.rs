//! `h(t) = rate exp(shape t)`. A negative shape leaves a plateau, so a cure model bars it.

use super::exponential::log_rate;
use super::{
    adding, named, Baseline, Definition, Form, Lifetime, LogTimeMoments, SpecialCase, Time,
};
use crate::effect::Effect;
use crate::expr::Expr;
use crate::parameter::Parameter;
use crate::special::exp_ratio;

pub const DEFINITION: Definition = Definition {
    name: "gompertz",
    aliases: &[],
    label: "Gompertz",
    default_effect: Effect::ProportionalHazards,
    form: Form::Parametric,
    special_cases: &[SpecialCase { name: "exponential", at: &[("shape", 0.0)] }],
    build: |_| Box::new(Gompertz { shape: Parameter::NON_NEGATIVE }),
};

struct Gompertz {
    shape: Parameter,
}

impl Baseline for Gompertz {
    fn parameters(&self) -> Vec<(String, Parameter)> {
        named([("shape", self.shape), ("rate", Parameter::POSITIVE)])
    }

    fn lifetime(&self, parameters: &[Expr], time: Time) -> Lifetime {
        // The log hazard must stay far below the cap on the cumulative hazard.
        let growth = (parameters[0] * time.t).at_most(1e65);
        let log_hazard = parameters[1] + growth;
        if self.shape.lower == 0.0 {
            return Lifetime::from_factors(log_hazard, time.t * exp_ratio(-growth), log_hazard);
        }
        let log_highest = parameters[1] + growth.at_least(0.0);
        Lifetime::from_factors(log_highest, time.t * exp_ratio(-growth.abs()), log_hazard)
    }

    fn allowing_plateau(&self) -> Option<Box<dyn Baseline>> {
        Some(Box::new(Gompertz { shape: Parameter::REAL }))
    }

    fn start(&self, log_time: LogTimeMoments) -> Vec<f64> {
        // The tighter the times, the more the hazard must grow by the typical one.
        let growth = (1.28 / log_time.sd - 1.0).clamp(0.0, 50.0);
        vec![growth * (-log_time.mean).exp(), log_rate(log_time) - growth + growth.ln_1p()]
    }

    fn absorb(&self, effect: Effect, parameters: &[Expr], shift: Expr) -> Option<Vec<Expr>> {
        match effect {
            Effect::ProportionalHazards => adding(parameters, 1, shift),
            Effect::AcceleratedTime => {
                Some(vec![parameters[0] * (-shift).exp(), parameters[1] - shift])
            }
            Effect::ProportionalOdds | Effect::Probit => None,
        }
    }

    fn units(&self, parameters: &[f64], log_time: LogTimeMoments) -> Vec<f64> {
        vec![parameters[0].abs().max(0.3 * (-log_time.mean).exp()), 1.0]
    }

    fn allows_event_at_zero(&self) -> bool {
        true
    }
}

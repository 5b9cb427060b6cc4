//! Royston and Parmar's proportional odds model: `logit F(t)` is a natural cubic spline in `ln t`.
//!
//! Source: Royston and Parmar (2002). Flexible parametric proportional-hazards and
//! proportional-odds models for censored survival data, with application to prognostic modelling
//! and estimation of treatment effects. *Statistics in Medicine*, 21, 2175-2197.

use super::loglogistic::LogLogistic;
use super::natural_spline::{spline, Transform};
use super::{Baseline, Definition, Form, Lifetime, SpecialCase};
use crate::effect::Effect;

pub const DEFINITION: Definition = Definition {
    name: "spline-odds",
    aliases: &[],
    label: "Royston-Parmar spline of the log odds",
    default_effect: TRANSFORM.effect.0,
    form: Form::Spline,
    special_cases: &[SpecialCase { name: "loglogistic", at: &[] }],
    build: |knots| spline(knots, TRANSFORM),
};

const TRANSFORM: Transform = Transform {
    law: Lifetime::logistic,
    effect: (Effect::ProportionalOdds, -1.0),
    line: |log_time| {
        let start = LogLogistic.start(log_time);
        (start[0].exp(), start[1])
    },
};

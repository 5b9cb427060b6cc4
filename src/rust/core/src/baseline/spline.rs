//! Royston and Parmar's proportional hazards model: `ln H(t)` is a natural cubic spline in `ln t`.
//!
//! Source: Royston and Parmar (2002). Flexible parametric proportional-hazards and
//! proportional-odds models for censored survival data, with application to prognostic modelling
//! and estimation of treatment effects. *Statistics in Medicine*, 21, 2175-2197.

use super::natural_spline::{spline, Transform};
use super::weibull::Weibull;
use super::{Baseline, Definition, Form, Lifetime, SpecialCase};
use crate::effect::Effect;
use crate::expr::Expr;

pub const DEFINITION: Definition = Definition {
    name: "spline",
    aliases: &["royston-parmar"],
    label: "Royston-Parmar spline",
    default_effect: TRANSFORM.effect.0,
    form: Form::Spline,
    special_cases: &[
        SpecialCase { name: "weibull", at: &[] },
        SpecialCase { name: "exponential", at: &[] },
    ],
    build: |knots| spline(knots, TRANSFORM),
};

const TRANSFORM: Transform = Transform {
    law: |log_cumhaz| Lifetime::from_factors(log_cumhaz, Expr::ONE, log_cumhaz),
    effect: (Effect::ProportionalHazards, 1.0),
    line: |log_time| {
        let start = Weibull.start(log_time);
        (start[0].exp(), start[1])
    },
};

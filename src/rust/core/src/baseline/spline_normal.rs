//! Royston and Parmar's probit model: `Φ⁻¹(F(t))` is a natural cubic spline in `ln t`.
//!
//! Source: Royston and Parmar (2002). Flexible parametric proportional-hazards and
//! proportional-odds models for censored survival data, with application to prognostic modelling
//! and estimation of treatment effects. *Statistics in Medicine*, 21, 2175-2197.

use super::natural_spline::{spline, Transform};
use super::{Definition, Form, Lifetime, SpecialCase};
use crate::effect::Effect;

pub const DEFINITION: Definition = Definition {
    name: "spline-normal",
    aliases: &[],
    label: "Royston-Parmar spline of the probit",
    default_effect: TRANSFORM.effect.0,
    form: Form::Spline,
    special_cases: &[SpecialCase { name: "lognormal", at: &[] }],
    build: |knots| spline(knots, TRANSFORM),
};

const TRANSFORM: Transform = Transform {
    law: Lifetime::normal,
    effect: (Effect::Probit, -1.0),
    line: |log_time| (1.0 / log_time.sd, log_time.mean),
};

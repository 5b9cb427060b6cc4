//! Prentice's generalised F: `(ln t - mu) / sigma` is log-F with shapes `Q` and `P`.
//!
//! Source: Prentice (1975). Discrimination among some parametric models. *Biometrika*, 62, 607-614.

use super::gengamma::GeneralisedGamma;
use super::{Baseline, Definition, Form, Lifetime, LogTimeMoments, Pilot, SpecialCase, Time};
use crate::effect::Effect;
use crate::expr::Expr;
use crate::parameter::Parameter;
use crate::special::log_f::LogF;
use std::f64::consts::LN_2;

pub const DEFINITION: Definition = Definition {
    name: "genf",
    aliases: &["generalised-f", "generalized-f"],
    label: "generalised F",
    default_effect: Effect::AcceleratedTime,
    form: Form::Parametric,
    special_cases: &[
        SpecialCase { name: "gengamma", at: &[("P", 0.0)] },
        SpecialCase { name: "loglogistic", at: &[("Q", 0.0), ("P", 1.0)] },
        SpecialCase { name: "lognormal", at: &[("Q", 0.0), ("P", 0.0)] },
        SpecialCase { name: "weibull", at: &[("Q", 1.0), ("P", 0.0)] },
        SpecialCase { name: "gamma", at: &[("P", 0.0)] },
        SpecialCase { name: "exponential", at: &[("sigma", 1.0), ("Q", 1.0), ("P", 0.0)] },
    ],
    build: |_| Box::new(GeneralisedF),
};

struct GeneralisedF;

impl Baseline for GeneralisedF {
    fn parameters(&self) -> Vec<(String, Parameter)> {
        let p = Parameter { search_bound: 1e6, ..Parameter::NON_NEGATIVE };
        [GeneralisedGamma.parameters(), vec![("P".to_owned(), p)]].concat()
    }

    fn lifetime(&self, parameters: &[Expr], time: Time) -> Lifetime {
        let w = (time.log - parameters[0]) * (-parameters[1]).exp();
        let [cumhaz, log_hazard, log_density] = LogF::at(w, parameters[2], parameters[3]);
        Lifetime::new(cumhaz, log_hazard, log_density).stretched(-(parameters[1] + time.log))
    }

    fn start(&self, log_time: LogTimeMoments) -> Vec<f64> {
        [GeneralisedGamma.start(log_time), vec![0.5]].concat()
    }

    fn pilots(&self) -> &'static [Pilot] {
        &[
            Pilot { name: "gengamma", widen: |shared| [shared, &[0.0]].concat() },
            Pilot { name: "loglogistic", widen: |own| vec![own[1], 0.5 * LN_2 - own[0], 0.0, 1.0] },
        ]
    }

    fn absorb(&self, effect: Effect, parameters: &[Expr], shift: Expr) -> Option<Vec<Expr>> {
        GeneralisedGamma.absorb(effect, parameters, shift)
    }

    fn units(&self, parameters: &[f64], log_time: LogTimeMoments) -> Vec<f64> {
        [GeneralisedGamma.units(parameters, log_time), vec![parameters[3].max(1.0)]].concat()
    }
}

//! The unspecified baseline. Its clock is its own cumulative hazard, so here it is a unit
//! exponential; `likelihood/cox` estimates that clock.

use super::{Baseline, Definition, Form, Lifetime, Spread, Time};
use crate::effect::Effect;
use crate::expr::Expr;
use crate::parameter::Parameter;

pub const DEFINITION: Definition = Definition {
    name: "cox",
    aliases: &[],
    label: "unspecified (Cox)",
    default_effect: Effect::ProportionalHazards,
    form: Form::Unspecified,
    special_cases: &[],
    build: |_| Box::new(Cox),
};

struct Cox;

impl Baseline for Cox {
    fn parameters(&self) -> Vec<(String, Parameter)> {
        Vec::new()
    }

    fn lifetime(&self, _: &[Expr], time: Time) -> Lifetime {
        Lifetime::from_hazard(time.t, Expr::ZERO)
    }

    fn start(&self, _: Spread) -> Vec<f64> {
        Vec::new()
    }

    fn absorb(&self, _: Effect, _: &[Expr], _: Expr) -> Option<Vec<Expr>> {
        Some(Vec::new())
    }

    fn allows_event_at_zero(&self) -> bool {
        true
    }
}

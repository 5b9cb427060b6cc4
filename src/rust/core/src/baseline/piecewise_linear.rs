//! The hazard is `ψ_l` at knot `l` and linear between knots. It is 0 before the first knot, and
//! constant after the last.

use super::piecewise::{Basis, Piecewise};
use super::{Definition, Form, SpecialCase};
use crate::effect::Effect;
use crate::expr::Expr;

pub const DEFINITION: Definition = Definition {
    name: "piecewise-linear",
    aliases: &[],
    label: "piecewise-linear hazard",
    default_effect: Effect::ProportionalHazards,
    form: Form::Piecewise,
    special_cases: &[SpecialCase { name: "exponential", at: &[] }],
    build: |knots| Box::new(Piecewise { knots: knots.to_vec(), first: 0, basis }),
};

fn basis(knots: &[f64], t: Expr) -> Vec<Basis> {
    let mut all = vec![Basis { height: t.below(knots[0], 0.0, 1.0), area: Expr::ZERO }];
    for (l, ends) in knots.windows(2).enumerate() {
        let width = ends[1] - ends[0];
        let passed = ((t - ends[0]) / width).at_least(0.0).at_most(1.0);
        let rising = 0.5 * width * passed.square();
        all[l].height = all[l].height - passed;
        all[l].area = all[l].area + (width * passed - rising);
        let beyond = if l + 2 == knots.len() { (t - ends[1]).at_least(0.0) } else { Expr::ZERO };
        all.push(Basis { height: passed, area: rising + beyond });
    }
    all
}

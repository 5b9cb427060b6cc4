//! The piecewise exponential model. The hazard is `ψ_l` on `(knot[l-1], knot[l]]` and 0 before the
//! first knot. The last piece continues after the last knot.
//!
//! Source: Friedman (1982). Piecewise exponential models for survival data with covariates. *Annals
//! of Statistics*, 10, 101-113.

use super::piecewise::{Basis, Piecewise};
use super::{Definition, Form, SpecialCase};
use crate::effect::Effect;
use crate::expr::Expr;

pub const DEFINITION: Definition = Definition {
    name: "piecewise-constant",
    aliases: &[],
    label: "piecewise-constant hazard",
    default_effect: Effect::ProportionalHazards,
    form: Form::Piecewise,
    special_cases: &[SpecialCase { name: "exponential", at: &[] }],
    build: |knots| Box::new(Piecewise { knots: knots.to_vec(), first: 1, basis }),
};

fn basis(knots: &[f64], t: Expr) -> Vec<Basis> {
    let pieces = knots.len() - 1;
    // The first piece includes its start, so that an event on the first knot has a hazard.
    let started = |l: usize| match l {
        0 => t.below(knots[0], 0.0, 1.0),
        _ if l == pieces => Expr::ZERO,
        _ => Expr::from(knots[l]).below(t, 1.0, 0.0),
    };
    let piece = |l: usize| {
        let until = if l + 1 == pieces { t } else { t.at_most(knots[l + 1]) };
        Basis { height: started(l) - started(l + 1), area: (until - knots[l]).at_least(0.0) }
    };
    (0..pieces).map(piece).collect()
}

//! The ways to combine rows, and what each can take.

use super::cox::{Profiled, Ties};
use super::interface::{Likelihood, Missing, Nodes};
use super::mixed::Integrated;
use super::sum::Sum;
use super::terms::Compiled;
use crate::baseline::Form;
use crate::data::Data;
use crate::effect::Effect;
use crate::error::{Error, Result};
use crate::model::Centres;
use crate::runtime::Runtime;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Combination {
    Sum,
    /// A sum, at the step baseline that makes it greatest.
    Profile,
}

impl Combination {
    pub fn of(form: Form) -> Self {
        match form {
            Form::Unspecified => Self::Profile,
            _ => Self::Sum,
        }
    }

    /// A step function has no density, so AFT can't move it.
    pub fn effects(self) -> &'static [Effect] {
        match self {
            Self::Sum => &Effect::ALL,
            Self::Profile => {
                &[Effect::ProportionalHazards, Effect::ProportionalOdds, Effect::Probit]
            }
        }
    }

    /// Whether it has the complete-data form that EM and stochastic EM need.
    pub fn has_complete_form(self) -> bool {
        self == Self::Sum
    }
}

/// The choices that only some ways of combining rows have.
#[derive(Clone, Copy)]
pub struct Treatment {
    pub ties: Ties,
    pub nodes: Nodes,
    pub missing: Missing,
}

pub fn combine<'a>(
    compiled: &'a Compiled,
    data: &Data,
    centres: &Centres,
    Treatment { ties, nodes, missing }: Treatment,
    runtime: Runtime<'a>,
) -> Result<Box<dyn Likelihood + 'a>> {
    let is_mixed = !compiled.model.random.is_empty();
    Ok(match Combination::of(compiled.model.choices.baseline.form()) {
        Combination::Sum if is_mixed => {
            Box::new(Integrated::new(compiled, data, centres, nodes, runtime)?)
        }
        Combination::Sum => {
            Box::new(Sum { missing, ..Sum::new(compiled, data, centres, runtime)? })
        }
        Combination::Profile if is_mixed => {
            return Err(Error::invalid(
                "A Cox baseline takes no random effects.",
                "Use `dist = \"spline\"`.",
            ))
        }
        Combination::Profile => Box::new(Profiled::new(compiled, data, centres, ties, runtime)?),
    })
}

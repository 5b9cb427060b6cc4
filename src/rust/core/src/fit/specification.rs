//! All that defines a fit but its data.

use super::grouping::Grouping;
use super::spells::by_spell;
use crate::baseline;
use crate::data::Data;
use crate::design::Design;
use crate::error::Result;
use crate::estimate::Control;
use crate::knots::Knots;
use crate::likelihood::{Missing, Nodes, Ties, Treatment};
use crate::model::{Choices, Joining, Model};
use crate::objective::Additions;

/// `fixed` and `start` are on the natural scale.
#[derive(Clone)]
pub struct Specification {
    pub choices: Choices,
    pub knots: Knots,
    /// With several causes. The choices and knots above are then those of the one that is shown.
    pub joining: Option<Joining>,
    pub fixed: Vec<(String, f64)>,
    pub start: Vec<(String, f64)>,
    pub treatment: Treatment,
    /// For grouped times under a baseline that has a density.
    pub grouping: Option<Grouping>,
    pub control: Control,
    pub additions: Additions,
    /// For a lasso path, each coefficient's penalty factor. A factor of 0 means no penalty.
    pub factors: Vec<f64>,
}

impl Specification {
    pub fn new(choices: Choices, knots: Knots, control: Control) -> Self {
        let treatment = Treatment {
            ties: Ties::Auto,
            nodes: Nodes::AtLeast(0),
            missing: Missing::Susceptibility,
        };
        let (joining, fixed, start, grouping, additions, factors) = Default::default();
        Self {
            choices,
            knots,
            joining,
            fixed,
            start,
            treatment,
            grouping,
            control,
            additions,
            factors,
        }
    }

    /// The same model with a built-in baseline that has no knots.
    pub fn with_baseline(&self, name: &str) -> Option<Self> {
        let choices = Choices { baseline: baseline::by_name(name)?, ..self.choices.clone() };
        Some(Self { choices, knots: Knots::Given(Vec::new()), ..self.clone() })
    }

    pub fn model(&self, knots: Vec<f64>, design: &Design) -> Result<Model> {
        match &self.joining {
            Some(joining) => joining.model(design),
            None => Model::new(self.choices.clone(), knots, design),
        }
    }

    /// The rows that the likelihood takes: grouped times are intervals, and each spell is a row.
    pub fn likelihood_rows<'d>(&self, data: &'d Data) -> Data<'d> {
        let rows =
            self.grouping.as_ref().map_or_else(|| data.view(), |grouping| grouping.apply(data));
        by_spell(&rows, &self.choices).unwrap_or(rows)
    }
}

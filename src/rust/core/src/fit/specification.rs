//! All that defines a fit but its data.

use crate::estimate::Control;
use crate::knots::Knots;
use crate::likelihood::{Missing, Nodes, Ties, Treatment};
use crate::model::Choices;
use crate::objective::Additions;

/// `fixed` and `start` are on the natural scale.
#[derive(Clone)]
pub struct Specification {
    pub choices: Choices,
    pub knots: Knots,
    pub fixed: Vec<(String, f64)>,
    pub start: Vec<(String, f64)>,
    pub treatment: Treatment,
    pub control: Control,
    pub additions: Additions,
    /// For a path of penalties, each coefficient's factor. One of 0 is free.
    pub factors: Vec<f64>,
}

impl Specification {
    pub fn new(choices: Choices, knots: Knots, control: Control) -> Self {
        let treatment = Treatment {
            ties: Ties::Auto,
            nodes: Nodes::AtLeast(0),
            missing: Missing::Susceptibility,
        };
        let (fixed, start, additions, factors) = Default::default();
        Self { choices, knots, fixed, start, treatment, control, additions, factors }
    }
}

//! All that defines a fit but its data.

use crate::estimate::Control;
use crate::knots::Knots;
use crate::likelihood::{Nodes, Ties, Treatment};
use crate::model::Choices;

/// `fixed` and `start` are on the natural scale.
pub struct Specification {
    pub choices: Choices,
    pub knots: Knots,
    pub fixed: Vec<(String, f64)>,
    pub start: Vec<(String, f64)>,
    pub treatment: Treatment,
    pub control: Control,
}

impl Specification {
    pub fn new(choices: Choices, knots: Knots, control: Control) -> Self {
        let treatment = Treatment { ties: Ties::Auto, nodes: Nodes::AtLeast(0) };
        Self { choices, knots, fixed: Vec::new(), start: Vec::new(), treatment, control }
    }
}

//! A model: its five choices, its coefficients, and the formulas of one subject.

mod columns;
mod coordinates;
mod estimate;
mod joint;
mod layout;
mod steps;
mod subject;
mod time_varying;

pub use columns::{Centres, Columns, Places, Sums};
pub use coordinates::Coordinates;
pub use estimate::{Estimate, GroupEffect};
pub use joint::{Cause, Joining, JointLaw};
pub use layout::{slot, Choices, Coefficient, Model, Predictor};
pub use steps::{StepFunction, Steps};
pub use subject::{effect_loadings, Subject};

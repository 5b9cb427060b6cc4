//! The kinds of curve, one in each file. `stack` puts together those that a cohort needs.

mod all_cause;
mod conditional;
mod marginal;
mod model;
mod path;
mod stack;
mod steps;
mod truncated;

pub use model::ModelEvaluation;

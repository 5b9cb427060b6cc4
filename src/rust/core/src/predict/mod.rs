//! Predictions, with delta-method intervals from exact derivatives.

mod cohort;
mod evaluator;
mod functional;
mod integral;
mod predictor;
mod quantile;
mod quantity;
mod scale;
mod uncertainty;

pub use cohort::{Background, Cohort, Query};
pub use functional::{Contrast, Functional, Mean};
pub use predictor::Predictor;
pub use quantile::Solver;
pub use quantity::Quantity;
pub use scale::{Interval, Scale};
pub use uncertainty::Errors;

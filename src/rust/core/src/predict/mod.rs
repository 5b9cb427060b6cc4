//! Predictions, with delta-method intervals from exact derivatives.
//!
//! A *curve* gives survival, hazard, break points and their gradients for each row. `interface`
//! says what it must supply, and `curve/` has a file for each kind. `integral`, `quantile` and
//! `average` are written once, over curves. What depends on whether a curve is continuous or jumps
//! is in `axis/`. `scenario/` has the curves that a user's assumptions make.

mod all_cause_quantile;
mod average;
mod axis;
mod background;
mod block;
mod bracket;
mod changes;
mod chebyshev;
mod cohort;
mod curve;
mod distribution;
mod evaluator;
mod forecast;
mod formula;
mod functional;
mod gradient;
mod integral;
mod interface;
mod linear;
mod predictor;
mod quadrature;
mod quantile;
mod quantity;
mod scale;
mod scenario;
pub mod states;
mod step_errors;
#[cfg(test)]
mod tests;
mod uncertainty;
mod wald;

pub use average::Mean;
pub use background::{Background, Schedule};
pub use changes::{Change, Floors, Scenario};
pub use cohort::{Cohort, Query, Summand};
pub use forecast::{Forecast, Subjects, Survival};
pub use functional::{Contrast, Functional};
pub use gradient::Gradient;
pub use interface::{Compiled, Curve};
pub use predictor::{Linearised, Predictor};
pub use quantile::Solver;
pub use quantity::Quantity;
pub use scale::{Interval, Scale};
pub use uncertainty::Errors;
pub use wald::Bounded;

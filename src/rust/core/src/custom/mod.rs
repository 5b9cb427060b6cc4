//! Families and baselines that users write in R.
//!
//! A formula arrives as a list of steps. It is differentiated by time or by `s`, rewritten so that
//! it keeps its digits in the tails, and then recorded as an [`crate::expr::Expr`] like any other.

mod absorption;
mod algebra;
mod baseline;
mod calculus;
mod count;
mod curve;
mod formula;
mod interval;
mod logarithm;
mod record;
mod start;

pub use absorption::{moves, Move};
pub use algebra::Kind;
pub use baseline::CustomBaseline;
pub use count::CustomCount;
pub use curve::CustomCurve;
pub use formula::{Formula, Operation, Step};

//! The likelihood of groups that share normal random effects, with those integrated out.

mod hermite;
mod integrated;
mod modes;

pub use hermite::{rule as hermite_rule, Node};
pub use integrated::Integrated;

//! The likelihood of groups that share normal random effects, with those integrated out.

mod hermite;
mod integrated;
mod modes;

pub use integrated::Integrated;

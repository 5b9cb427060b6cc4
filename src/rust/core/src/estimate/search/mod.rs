//! The search for the global maximum, since a cure model's likelihood may have several local ones.

mod continuation;
mod firth;
mod multistart;
mod random_search;
mod start_count;

pub use multistart::{best, best_from};

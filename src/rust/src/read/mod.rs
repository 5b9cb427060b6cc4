//! From R's lists to the core's types, as methods of [`Fields`](crate::fields::Fields).

mod choices;
mod data;
pub mod estimate;
mod request;
mod simulation;

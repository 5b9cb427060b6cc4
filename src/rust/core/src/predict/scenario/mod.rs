//! The curve of a scenario.
//!
//! A scenario changes the hazard of the whole population, as a function of time. So each change is
//! a [`hazard::Hazard`] that holds an inner one, with one file for each. `curve` turns the outermost
//! into a curve, with every formula.

mod cure_point;
mod curve;
mod floor;
mod hazard;
mod layers;
mod ratio;
mod timed_steps;
mod waning;

pub use curve::ScenarioCurve;

//! Several events: the chance of being in each state, of having entered it, and the time spent there.
//!
//! Only each transition's cumulative hazard is needed, at the nodes of an adaptive grid. So any curve
//! can be a transition, with jumps too. Gradients are those of the quadrature itself.
//!
//! Source for the models: Putter, Fiocco and Geskus (2007). Tutorial in biostatistics: competing
//! risks and multi-state models. *Statistics in Medicine*, 26, 2389-2430.

mod convolution;
mod errors;
mod first_event;
mod grid;
mod markov;
mod means;
mod occupancy;
mod partition_time;
mod row;
mod sources;
mod system;
mod tape;

pub use errors::JointErrors;
pub use first_event::first_events;
pub use means::{StateMean, StatePredictor};
pub use partition_time::PartitionTimes;
pub use system::{Measure, Member, StateQuery, Structure, System, Transition};

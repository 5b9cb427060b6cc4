//! Data drawn from a model, and the replicates of studies and bootstraps.

mod calibration;
mod goodness;
mod inspected;
mod mortality;
mod observation;
mod replicate;
mod simulator;
mod visits;

pub use goodness::{discrepancy, Discrepancy};
pub use mortality::Mortality;
pub use observation::{Censoring, Observation};
pub use replicate::{run as run_replicates, Analysis, Findings, Measure, Record, Source};
pub use simulator::{Draw, Simulator};
pub use visits::Visits;

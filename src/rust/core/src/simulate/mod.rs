//! Data drawn from a model, and the replicates of studies and bootstraps.

mod calibration;
mod goodness;
mod observation;
mod replicate;
mod simulator;

pub use goodness::{discrepancy, Discrepancy};
pub use observation::{Censoring, Observation};
pub use replicate::{run as run_replicates, Analysis, Findings, Measure, Record, Source};
pub use simulator::{Draw, Simulator};

//! What estimators maximise, where they may look, and where they start.

mod metric;
mod problem;
mod region;
mod starts;
mod total;

pub use problem::Problem;
pub use region::{Frame, Region};
pub use starts::{Flexibility, Guide, DATA_DRIVEN};
pub use total::Objective;

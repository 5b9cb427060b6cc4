//! The two kinds of time axis: continuous, and the discrete one of a step baseline.

mod adaptive;
mod continuous;
mod discrete;
mod smoother;
mod step_sum;
mod strata;
mod varying_clock;

pub use continuous::Continuous;
pub use discrete::Discrete;

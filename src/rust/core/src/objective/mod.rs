//! What estimators maximise, where they may look, and where they start.

mod defaults;
mod firth;
mod law;
mod metric;
mod prior;
mod problem;
mod region;
mod roughness;
mod starts;
mod total;

pub use defaults::{DefaultLaw, Listing};
pub use law::Law;
pub use prior::{PriorSpec, PriorTarget, Span};
pub use problem::{Additions, Problem};
pub use region::{Frame, Region};
pub use roughness::{Penalty, Roughness, Smooth, Smoothness};
pub use starts::{Flexibility, Initialiser, DATA_DRIVEN};
pub use total::Objective;

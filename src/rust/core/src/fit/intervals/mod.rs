//! A fit's intervals: Wald's where those are close to the profile's, and else the profile's.
//!
//! Wald's limits are `θ̂ ± z se`. The profile-likelihood interval holds each `θ` at which
//! `2 (l(θ̂) - l_p(θ)) ≤ z²`, where `l_p` is the maximum over the other parameters.
//!
//! Source: SAS/ETS User's Guide, The MODEL Procedure, "Profile Likelihood Confidence Intervals".

mod approximate;
mod coefficients;
mod exact;
mod profiling;
mod test;

pub use coefficients::WantedCoefficient;
pub use profiling::{Bounds, Intervals, Preference};

//! Local maximisation by Newton's method, on which the other estimators build.

mod local;
mod ridge_penalty;
mod trust_region;
mod variance_boundary;

pub use local::{
    local_maximum, passes_eigenvalue_test, ANY_INFORMATION, DETERMINED, WELL_DETERMINED,
};
pub use ridge_penalty::RidgePenalty;
pub use trust_region::{final_step, maximise, propose, Ending, Run, SearchResult, StoppingRule};

//! Estimators: they maximise or sample an [`Objective`](crate::objective::Objective), and report
//! how they ended. They know nothing of families, baselines or how rows combine.

mod conclusion;
mod control;
mod diagnosis;
mod em;
mod lasso;
mod mcmc;
mod newton;
mod profile;
mod search;
mod smoothness;

pub use conclusion::{conclude, Conclusion};
pub use control::{Chain, Control, Method};
pub use diagnosis::{Diagnosis, Status};
pub use lasso::{solutions, tie_with_empty, Lasso, PenalisedTerm, Solution, Starts};
pub use mcmc::{MarkovChain, Plan, MAX_TREE_DEPTH};
pub use profile::{
    constrained_maximum, Approximation, Constraint, Extent, Goal, Judge, Limit, Linear, Maximum,
    Profiler, Single, Sqp, Target, Targets, Verdict, HARMLESS,
};
pub use search::best_from;
pub use smoothness::choose_smoothness;

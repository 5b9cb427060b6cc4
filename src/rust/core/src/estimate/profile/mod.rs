//! Profile-likelihood confidence limits: exact ones, approximate ones for many targets at once, and
//! the check of whether Wald limits would do as well.

mod lagrangian;
mod limits;
mod maximum;
mod quadratic;
mod sqp;
mod warm_start;

pub use lagrangian::{constrained_maximum, Constraint, Target};
pub use limits::{Extent, Limit, Profiler};
pub use maximum::{Maximum, HARMLESS};
pub use sqp::{Approximation, Goal, Judge, Linear, Single, Sqp, Targets, Verdict};

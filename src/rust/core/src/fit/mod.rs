//! From a request and data to a fit, and what else needs the likelihood of that fit.

mod checks;
mod grouping;
mod influence;
mod intervals;
mod kernels;
mod lasso_path;
mod loglik;
mod ph_test;
mod pilots;
mod posterior;
mod profile;
mod report;
mod request;
mod sandwich;
mod scores;
mod specification;
mod spells;
mod targets;
mod unbounded;

pub use checks::subjects as check_subjects;
pub use grouping::Grouping;
pub use influence::influence;
pub use intervals::{Bounds, Intervals, Preference, WantedCoefficient};
pub use lasso_path::{held_out, lasso_path, LassoPath, PathOptions};
pub use loglik::{loglik, loglik_shares};
pub use ph_test::ph_score_test;
pub use posterior::{sample, shares, Drawn, Segment, TRACED};
pub use profile::{held_maximum, profile};
pub use report::{Fit, Remark, Standing};
pub use request::Request;
pub use scores::{scores, Scores};
pub use specification::Specification;

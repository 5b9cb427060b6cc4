//! From rows to the log-likelihood, its gradient and its Hessian.
//!
//! `row` says what each row contributes. Each way to combine the rows is a [`Likelihood`], and
//! `combination` picks the one that a model needs.
//!
//! A row's *clock* is the argument of its baseline: its time, or `Λ(t)` under a step baseline. A
//! *lane* is a row's position in a block of rows that are evaluated together.

mod combination;
mod complete;
mod cox;
mod episodes;
mod groups;
mod interface;
mod mixed;
mod pass;
mod programs;
mod row;
mod sample;
mod sum;
mod terms;
mod totals;

pub use combination::{combine, Combination, Treatment};
pub use complete::countable_family;
pub use cox::Ties;
pub use interface::{
    Accuracy, Complete, Likelihood, Missing, Nodes, ProfiledBaseline, Quadrature, Setting, ACCURATE,
};
pub use mixed::{hermite_rule, Node};
pub use sample::Sample;
pub use sum::{least_slack, Sum};
pub use terms::{merge, Compiled, Formula};
pub use totals::gram;

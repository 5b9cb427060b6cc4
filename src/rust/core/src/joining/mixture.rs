//! Larson and Dinse's mixture: a subject is cured, or is bound for one cause `k` with chance `π_k`.
//!
//! The chances are a multinomial logit, `π_k = exp(η_k) / (1 + Σ exp(η_j))`. An event of cause `k`
//! has density `π_k f_k`, and no event has chance `π_0 + Σ π_k S_k`.
//!
//! Source: Larson and Dinse (1985). A mixture model for the regression analysis of competing risks
//! data. *Applied Statistics*, 34, 201-211.

use super::{Margin, Rule};
use crate::expr::Expr;
use crate::special::softplus;

pub const DEFINITION: Rule = Rule {
    name: "mixture",
    label: "Larson and Dinse's mixture",
    tau: None,
    own_incidence: |predictors, cause| {
        let others = predictors.iter().enumerate().filter(|other| other.0 != cause);
        predictors[cause] - log_one_plus_sum(others.map(|other| *other.1))
    },
    log_survival: |margins, _| {
        let awaiting = margins.iter().map(|margin| margin.incidence - margin.latency.cumhaz);
        log_one_plus_sum(awaiting) - log_divisor(margins)
    },
    log_subdensity: |margins, cause, _| {
        margins[cause].incidence + margins[cause].latency.log_density - log_divisor(margins)
    },
};

/// `ln(1 + Σ exp(term))`.
fn log_one_plus_sum(terms: impl Iterator<Item = Expr>) -> Expr {
    terms.fold(Expr::ZERO, |log_sum, term| log_sum + softplus(term - log_sum))
}

fn log_divisor(margins: &[Margin]) -> Expr {
    log_one_plus_sum(margins.iter().map(|margin| margin.incidence))
}

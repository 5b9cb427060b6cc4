//! Gumbel's copula: `-ln C = (x^θ + y^θ)^(1/θ)`, with `θ = 1 / (1 - τ)`.

use super::{copula, Copula, Rule, POSITIVE};
use crate::expr::Expr;
use crate::special::{exp_ratio, softplus};

pub const DEFINITION: Rule = copula::<Gumbel>("gumbel", "Gumbel's copula", POSITIVE);

struct Gumbel;

/// `ln(-ln C / x)`.
fn log_growth(x: Expr, y: Expr, tau: Expr) -> Expr {
    (1.0 - tau) * softplus((y.ln() - x.ln()) / (1.0 - tau))
}

impl Copula for Gumbel {
    fn log_joint(x: Expr, y: Expr, tau: Expr) -> Expr {
        -(x.ln() + log_growth(x, y, tau)).exp()
    }

    fn log_conditional(x: Expr, y: Expr, tau: Expr) -> Expr {
        let growth = log_growth(x, y, tau);
        let rise =
            growth.below(1.0, x * growth * exp_ratio(growth), -Self::log_joint(x, y, tau) - x);
        -rise - tau / (1.0 - tau) * growth
    }
}

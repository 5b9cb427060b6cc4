//! Clayton's copula: `C = (u^-θ + v^-θ - 1)^(-1/θ)`, with `θ = 2τ / (1 - τ)`.

use super::{copula, Copula, Rule, POSITIVE};
use crate::expr::Expr;
use crate::special::{exp_ratio, log_ratio};

pub const DEFINITION: Rule = copula::<Clayton>("clayton", "Clayton's copula", POSITIVE);

struct Clayton;

fn theta(tau: Expr) -> Expr {
    2.0 * tau / (1.0 - tau)
}

/// `-ln C - max(x, y)`, in a form that is smooth through independence at `θ = 0`.
fn excess(x: Expr, y: Expr, theta: Expr) -> Expr {
    let (least, gap) = (x.below(y, x, y), (x - y).abs());
    let term = (-theta * gap).exp() * least * exp_ratio(-theta * least);
    term * log_ratio(theta * term)
}

impl Copula for Clayton {
    fn log_joint(x: Expr, y: Expr, tau: Expr) -> Expr {
        -(x.below(y, y, x) + excess(x, y, theta(tau)))
    }

    fn log_conditional(x: Expr, y: Expr, tau: Expr) -> Expr {
        -(1.0 + theta(tau)) * (x.below(y, y - x, 0.0) + excess(x, y, theta(tau)))
    }
}

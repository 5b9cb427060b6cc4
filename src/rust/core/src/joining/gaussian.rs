//! The Gaussian copula: `C = P(Z_1 > a, Z_2 > b)`, for standard normal variables with correlation
//! `sin(πτ / 2)`, where `a` and `b` have the margins' own survival.
//!
//! `C = S_1 S_2 + ∫ exp(-(a² + b² - 2ab sin φ) / (2 cos² φ)) dφ / 2π`, from 0 to `πτ / 2`.
//!
//! Source: Drezner and Wesolowsky (1990). On the computation of the bivariate normal integral.
//! *Journal of Statistical Computation and Simulation*, 35, 101-107.

use super::{copula, Copula, Rule, EITHER_SIGN};
use crate::expr::Expr;
use crate::special::{legendre, normal, sine};
use std::f64::consts::FRAC_PI_2;

pub const DEFINITION: Rule = copula::<Gaussian>("gaussian", "the Gaussian copula", EITHER_SIGN);

/// They give the integral to about 1e-9 at the strongest `τ`.
const NODES: usize = 28;
/// Past this cumulative hazard the dependence is held as it is, so that nothing overflows.
const FARTHEST: f64 = 300.0;
/// Under negative dependence, `C` has no digits left below this share of `S_1 S_2`.
const LEAST_SHARE: f64 = 1e-12;

struct Gaussian;

fn score(cumhaz: Expr) -> Expr {
    normal::quantile_of_cumhaz(cumhaz.at_most(FARTHEST))
}

impl Copula for Gaussian {
    fn log_joint(x: Expr, y: Expr, tau: Expr) -> Expr {
        let (a, b) = (score(x), score(y));
        let (squares, product) = (0.5 * (a.square() + b.square()), a * b);
        let level = x.at_most(FARTHEST) + y.at_most(FARTHEST);
        let term = |(place, weight): (f64, f64)| {
            let sine = sine(FRAC_PI_2 * place * tau);
            let precision = 1.0 / (1.0 - sine.square());
            weight * (level + product * (sine * precision) - squares * precision).exp()
        };
        let integral: Expr = legendre::rule(NODES).into_iter().map(term).sum();
        (1.0 + 0.25 * tau * integral).at_least(LEAST_SHARE).ln() - x - y
    }

    fn log_conditional(x: Expr, y: Expr, tau: Expr) -> Expr {
        let [correlation, spread] = [tau, 1.0 + tau].map(|angle| sine(FRAC_PI_2 * angle));
        let beyond = y - y.at_most(FARTHEST);
        -normal::cumhaz((score(y) - correlation * score(x)) / spread) - beyond
    }
}

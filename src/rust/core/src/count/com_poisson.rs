//! The Conway-Maxwell-Poisson: `G(s) = Z(ηs, φ) / Z(η, φ)`. The working `phi` is `u = 2^-φ`.
//!
//! Source: Shmueli, Minka, Kadane, Borle and Boatwright (2005). A useful distribution for fitting
//! discrete data: revival of the Conway-Maxwell-Poisson distribution. *Applied Statistics*, 54,
//! 127-142.

use super::{Causes, Dispersion, Family};
use crate::expr::Expr;
use crate::link::Link;
use crate::parameter::{Parameter, Scale};
use crate::special::compois::Weights;
use crate::special::compois_inverse::{solve_block, SOLVE};
use crate::special::compois_series::{LOG_SLOPE, LOG_SUM};
use crate::special::{compois_short, log_factorial, softplus};
use std::f64::consts::LN_2;

pub const DEFINITION: Family = Family {
    name: "com-poisson",
    aliases: &["compois"],
    label: "COM-Poisson",
    default_link: Link::Logit,
    log_eta: Some(|chance, u| chance.log_odds.tabulated(u, log_eta)),
    dispersion: Some(Dispersion {
        parameter: Parameter { scale: Scale::Halving, ..Parameter::NON_NEGATIVE },
        least: 0.0,
        least_for_count: 0.0,
        starts: &[1.0, 0.05, 5.0],
        special_cases: &[("geometric", 0.0), ("poisson", 1.0), ("bernoulli", f64::INFINITY)],
        is_intercept: false,
    }),
    has_zero: true,
    log_pgf: |causes, at| {
        (causes.log_eta + at.log_s).tabulated(causes.phi, log_sum) - log_normaliser(causes)
    },
    log_slope: |causes, at| {
        causes.log_eta + (causes.log_eta + at.log_s).tabulated(causes.phi, log_slope)
            - log_normaliser(causes)
    },
    log_mass: |causes, m| {
        let damping = m.below(1.5, 0.0, log_factorial(m) * (causes.phi.ln() / LN_2));
        m * causes.log_eta + damping - log_normaliser(causes)
    },
    draw: |given, rng| {
        let log_a = given.log_eta + given.log_s;
        Weights { log_a, phi: given.phi, size_biased: given.event }.draw(rng)
    },
};

fn log_eta(log_odds: Expr, u: Expr) -> Expr {
    let intensity = softplus(log_odds);
    Expr::call_smooth(SOLVE, intensity, u).or_block(solve_block, intensity, u)
}

fn log_normaliser(causes: &Causes) -> Expr {
    causes.intensity.unwrap_or_else(|| causes.log_eta.tabulated(causes.phi, log_sum))
}

fn log_sum(lambda: Expr, u: Expr) -> Expr {
    Expr::call_smooth(LOG_SUM, lambda, u).or_block(compois_short::log_sums, lambda, u)
}

fn log_slope(lambda: Expr, u: Expr) -> Expr {
    Expr::call_smooth(LOG_SLOPE, lambda, u).or_block(compois_short::log_slopes, lambda, u)
}

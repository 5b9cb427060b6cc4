//! `G(s) = 1 / (1 + η (1 - s))`.

use super::{negbin, Argument, Causes, Family, Posterior};
use crate::expr::Expr;
use crate::link::Link;
use crate::special::{log_logistic, softplus};

pub const DEFINITION: Family = Family {
    name: "geometric",
    aliases: &[],
    label: "Geometric",
    default_link: Link::Logit,
    log_eta: Some(|chance, _| chance.log_odds),
    dispersion: None,
    has_zero: true,
    log_pgf,
    log_slope: |causes, at| causes.log_eta + 2.0 * log_pgf(causes, at),
    log_mass: |causes, m| m * log_logistic(causes.log_eta) - softplus(causes.log_eta),
    draw: |given, rng| (negbin::DEFINITION.draw)(Posterior { phi: 1.0, ..given }, rng),
};

fn log_pgf(causes: &Causes, at: Argument) -> Expr {
    -at.exposure(causes.log_eta.exp()).ln_1p()
}

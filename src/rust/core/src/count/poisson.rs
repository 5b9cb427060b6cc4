//! The promotion-time model: `G(s) = exp(-η (1 - s))`.

use super::{draw_poisson, Argument, Causes, Family};
use crate::expr::Expr;
use crate::link::Link;
use crate::special::log_factorial;

pub const DEFINITION: Family = Family {
    name: "poisson",
    aliases: &["promotion", "nonmixture"],
    label: "Poisson (promotion time)",
    default_link: Link::Logit,
    log_eta: Some(|chance, _| chance.intensity.ln()),
    dispersion: None,
    has_zero: true,
    log_pgf,
    log_slope: |causes, at| causes.log_eta + log_pgf(causes, at),
    log_mass: |causes, m| m * causes.log_eta - eta(causes) - log_factorial(m),
    draw: |given, rng| given.known() + draw_poisson(given.tilted_eta(), rng),
};

fn eta(causes: &Causes) -> Expr {
    causes.intensity.unwrap_or_else(|| causes.log_eta.exp())
}

fn log_pgf(causes: &Causes, at: Argument) -> Expr {
    -at.exposure(eta(causes))
}

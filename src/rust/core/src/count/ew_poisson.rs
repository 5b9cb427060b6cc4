//! The exponentially weighted Poisson: a Poisson with mean `η e^φ`.

use super::poisson::DEFINITION as POISSON;
use super::{Causes, Dispersion, Family, Posterior};
use crate::link::Link;
use crate::parameter::Parameter;

pub const DEFINITION: Family = Family {
    name: "ew-poisson",
    aliases: &[],
    label: "Exponentially weighted Poisson",
    default_link: Link::Log,
    log_eta: None,
    dispersion: Some(Dispersion {
        parameter: Parameter::REAL,
        least: f64::NEG_INFINITY,
        least_for_count: f64::NEG_INFINITY,
        starts: &[0.0, -1.0, 1.0],
        special_cases: &[("poisson", 0.0)],
        is_intercept: true,
    }),
    has_zero: true,
    log_pgf: |causes, at| (POISSON.log_pgf)(&as_poisson(causes), at),
    log_slope: |causes, at| (POISSON.log_slope)(&as_poisson(causes), at),
    log_mass: |causes, m| (POISSON.log_mass)(&as_poisson(causes), m),
    draw: |given, rng| {
        (POISSON.draw)(Posterior { log_eta: given.log_eta + given.phi, ..given }, rng)
    },
};

fn as_poisson(causes: &Causes) -> Causes {
    Causes::new(causes.log_eta + causes.phi, &[], None)
}

//! The ordinary survival model, in which everyone has one cause: `G(s) = s`.

use super::Family;
use crate::expr::Expr;
use crate::link::Link;

pub const DEFINITION: Family = Family {
    name: "none",
    aliases: &[],
    label: "Ordinary",
    default_link: Link::Log,
    log_eta: None,
    dispersion: None,
    has_zero: false,
    log_pgf: |_, at| at.log_s,
    log_slope: |_, _| Expr::ZERO,
    log_mass: |_, _| Expr::ZERO,
    draw: |_, _| 1.0,
};

//! The distribution of one cause's time, as formulas.

use crate::expr::Expr;
use crate::special::{capped_exp, exp_ratio, one_minus_exp, LOG_HUGE};

#[derive(Clone, Copy)]
pub struct Time {
    pub t: Expr,
    pub log: Expr,
}

/// A distribution at one time. `cumhaz` must keep its relative accuracy near 0.
#[derive(Clone, Copy)]
pub struct Lifetime {
    pub cumhaz: Expr,
    pub log_hazard: Expr,
    pub log_density: Expr,
    /// `(a, b)`, if `cumhaz` is `exp(a) b` and has been capped.
    factors: Option<(Expr, Expr)>,
}

impl Lifetime {
    pub fn new(cumhaz: Expr, log_hazard: Expr, log_density: Expr) -> Self {
        Self { cumhaz, log_hazard, log_density, factors: None }
    }

    pub fn from_hazard(cumhaz: Expr, log_hazard: Expr) -> Self {
        Self::new(cumhaz, log_hazard, log_hazard - cumhaz)
    }

    /// For a cumulative hazard `exp(log_factor) rest`, which could overflow.
    pub fn from_factors(log_factor: Expr, rest: Expr, log_hazard: Expr) -> Self {
        // A tiny `rest` must not undo the cap, or a huge hazard would cost nothing.
        let kept = match rest == Expr::ONE {
            true => rest,
            false => log_factor.below(LOG_HUGE, rest, rest.at_least(1e-30)),
        };
        let capped = Self::from_hazard(capped_exp(log_factor) * kept, log_hazard);
        Self { factors: Some((log_factor, rest)), ..capped }
    }

    /// With the hazard multiplied. The cap must come after that: far from covariates of 0, as a
    /// calendar year is, a huge baseline and a tiny ratio make an ordinary hazard.
    pub fn multiplied(self, log_ratio: Expr) -> Self {
        let log_hazard = self.log_hazard + log_ratio;
        match self.factors {
            Some((log_factor, rest)) => {
                Self::from_factors(log_factor + log_ratio, rest, log_hazard)
            }
            None => {
                Self::from_hazard(floored(self.cumhaz, log_ratio) * log_ratio.exp(), log_hazard)
            }
        }
    }

    /// With a hazard that was proportional to the baseline's multiplied by `1 + drift F0(t)`.
    pub fn drifting(self, drift: Expr, baseline_cumhaz: Expr) -> Self {
        let mean_failure = 1.0 - exp_ratio(-baseline_cumhaz);
        let log_hazard = self.log_hazard + (drift * one_minus_exp(baseline_cumhaz)).ln_1p();
        Self::from_hazard(self.cumhaz * (1.0 + drift * mean_failure), log_hazard)
    }

    /// From the distribution of `w` to that of time, given `ln(dw/dt)`.
    pub fn stretched(self, log_rate: Expr) -> Self {
        Self {
            log_hazard: self.log_hazard + log_rate,
            log_density: self.log_density + log_rate,
            ..self
        }
    }
}

/// A cumulative hazard that is about to be multiplied. Where it has underflowed, a huge ratio must
/// not come free.
pub fn floored(cumhaz: Expr, log_ratio: Expr) -> Expr {
    log_ratio.below(20.0, cumhaz, cumhaz.at_least(1e-300))
}

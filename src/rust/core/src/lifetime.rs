//! The distribution of one cause's time, as formulas.

use crate::expr::Expr;
use crate::special::{capped_exp, exp_ratio, normal, one_minus_exp, softplus, HUGE, LOG_HUGE};

/// Times 0 and infinity are approached from these.
pub const EARLIEST: f64 = 1e-60;
pub const LATEST: f64 = 1e60;
/// A log hazard below this at the latest time has ended.
const ENDED: f64 = -1e30;
/// After this log time, a hazard has ended if `d ln H / d ln t` has a logarithm below `LEVEL`.
const LATE: f64 = 100.0;
const LEVEL: f64 = -30.0;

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
    /// `Φ⁻¹(F)`, if it is known without inverting.
    score: Option<Expr>,
}

impl Lifetime {
    pub fn new(cumhaz: Expr, log_hazard: Expr, log_density: Expr) -> Self {
        Self { cumhaz, log_hazard, log_density, factors: None, score: None }
    }

    /// The standard normal distribution.
    pub fn normal(z: Expr) -> Self {
        let plain = Self::new(normal::cumhaz(z), normal::log_hazard(z), normal::log_density(z));
        Self { score: Some(z), ..plain }
    }

    /// The standard logistic distribution.
    pub fn logistic(log_odds: Expr) -> Self {
        let cumhaz = softplus(log_odds);
        Self::from_hazard(cumhaz, log_odds - cumhaz)
    }

    /// With `Φ⁻¹(S)` raised by `shift`.
    pub fn probit_shifted(self, shift: Expr) -> Self {
        let z = self.score.unwrap_or_else(|| normal::quantile_of_cumhaz(self.cumhaz));
        Self::normal(z - shift).stretched(self.log_hazard - normal::log_hazard(z))
    }

    /// Taken at the latest time: the whole cumulative hazard, which is finite if the hazard ends.
    pub fn whole_cumhaz(self) -> Expr {
        self.log_hazard.below(ENDED, self.cumhaz, HUGE)
    }

    /// The same, with a log hazard that says at the latest time whether the hazard has ended.
    pub fn ending_if_level(self, time: Time) -> Self {
        let Self { cumhaz, log_hazard, .. } = self;
        let going_on = Expr::from(0.1 * ENDED).below(log_hazard, log_hazard, 0.1 * ENDED);
        let ended = (log_hazard + time.log - cumhaz.ln()).below(LEVEL, -HUGE, going_on);
        self.with_log_hazard(time.log.below(LATE, log_hazard, cumhaz.below(700.0, ended, going_on)))
    }

    pub fn from_hazard(cumhaz: Expr, log_hazard: Expr) -> Self {
        Self::new(cumhaz, log_hazard, log_hazard - cumhaz)
    }

    /// For a cumulative hazard `exp(log_factor) rest`, which could overflow.
    pub fn from_factors(log_factor: Expr, rest: Expr, log_hazard: Expr) -> Self {
        // A tiny `rest` must not undo the cap, or a huge hazard would have a small cumulative
        // hazard.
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

    /// With a hazard that was proportional to the baseline's multiplied by `1 + interaction F0(t)`.
    pub fn with_time_interaction(self, interaction: Expr, baseline_cumhaz: Expr) -> Self {
        let mean_failure = 1.0 - exp_ratio(-baseline_cumhaz);
        let log_hazard = self.log_hazard + (interaction * one_minus_exp(baseline_cumhaz)).ln_1p();
        Self::from_hazard(self.cumhaz * (1.0 + interaction * mean_failure), log_hazard)
    }

    pub fn with_log_hazard(self, log_hazard: Expr) -> Self {
        Self { log_hazard, ..self }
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

/// A cumulative hazard that is about to be multiplied. It has a floor, so that its underflow does
/// not cancel a huge ratio.
pub fn floored(cumhaz: Expr, log_ratio: Expr) -> Expr {
    log_ratio.below(20.0, cumhaz, cumhaz.at_least(1e-300))
}

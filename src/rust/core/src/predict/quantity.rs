//! What can be predicted: each quantity's formula, on a scale that keeps its interval in range.

use super::scale::Scale;
use crate::expr::{Expr, Order, Program};
use crate::lifetime::Lifetime;
use crate::model::{slot, Model, Subject};
use crate::special::{softplus, HUGE};

/// Times 0 and infinity are approached from these.
pub const EARLIEST: f64 = 1e-60;
pub const LATEST: f64 = 1e60;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    Cure,
    Survival,
    Hazard,
    Cumhaz,
    Density,
    Rmst,
    Quantile,
    CureGivenSurvival,
    Causes,
    UncuredSurvival,
    UncuredHazard,
    UncuredQuantile,
    UncuredMean,
}

impl Quantity {
    pub const ALL: [(&'static str, Quantity); 13] = [
        ("cure", Quantity::Cure),
        ("survival", Quantity::Survival),
        ("hazard", Quantity::Hazard),
        ("cumhaz", Quantity::Cumhaz),
        ("density", Quantity::Density),
        ("rmst", Quantity::Rmst),
        ("quantile", Quantity::Quantile),
        ("cure_given_survival", Quantity::CureGivenSurvival),
        ("causes", Quantity::Causes),
        ("uncured_survival", Quantity::UncuredSurvival),
        ("uncured_hazard", Quantity::UncuredHazard),
        ("uncured_quantile", Quantity::UncuredQuantile),
        ("uncured_mean", Quantity::UncuredMean),
    ];

    pub(super) fn is_timed(self) -> bool {
        !matches!(self, Quantity::Cure | Quantity::Causes)
    }

    /// The power of time that is its unit.
    pub fn time_dimension(self) -> i32 {
        match self {
            _ if self.needs_density() => -1,
            Quantity::Rmst
            | Quantity::Quantile
            | Quantity::UncuredQuantile
            | Quantity::UncuredMean => 1,
            _ => 0,
        }
    }

    pub(super) fn needs_density(self) -> bool {
        matches!(self, Quantity::Hazard | Quantity::Density | Quantity::UncuredHazard)
    }

    pub(super) fn formulas(self) -> &'static [Formula] {
        match self {
            Quantity::Cure => &[Formula::Cure],
            Quantity::Survival | Quantity::Cumhaz => &[Formula::Survival],
            Quantity::Hazard => &[Formula::Hazard],
            Quantity::Density => &[Formula::Density],
            Quantity::CureGivenSurvival => &[Formula::CureGivenSurvival],
            Quantity::Causes => &[Formula::Causes],
            Quantity::UncuredSurvival => &[Formula::UncuredSurvival],
            Quantity::UncuredHazard => &[Formula::UncuredHazard],
            Quantity::Quantile => &[Formula::UncuredLogCumhaz, Formula::Survival, Formula::Cure],
            Quantity::UncuredQuantile => &[Formula::UncuredLogCumhaz, Formula::UncuredSurvival],
            Quantity::Rmst => &[Formula::PlainSurvival],
            Quantity::UncuredMean => &[Formula::PlainUncuredSurvival, Formula::UncuredTail],
        }
    }

    /// `at` is the time. `is_net` says that no background hazard ends the integral of a survival.
    pub(super) fn scale(self, at: f64, is_net: bool) -> Scale {
        match self {
            Quantity::Cure
            | Quantity::Survival
            | Quantity::CureGivenSurvival
            | Quantity::UncuredSurvival => Scale::Logit(1.0),
            Quantity::Rmst if is_net && at.is_finite() => Scale::Logit(at),
            Quantity::Cumhaz => Scale::LogitOfSurvival,
            _ => Scale::Log,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Formula {
    Cure,
    Survival,
    Hazard,
    Density,
    CureGivenSurvival,
    Causes,
    UncuredSurvival,
    UncuredHazard,
    /// `ln(-ln S_uncured)`, which is nearly linear in log time.
    UncuredLogCumhaz,
    PlainSurvival,
    PlainUncuredSurvival,
    /// The integral of `S_uncured` from here on, if it falls like a power of time.
    UncuredTail,
}

impl Formula {
    /// The derivative by the clock is always there; `order` is for the coefficients.
    pub fn compile(self, model: &Model, order: Order) -> Program {
        Program::compile(Order::Gradient, || {
            let clock = Expr::varying(slot::CLOCK);
            let mut variables = model.variables(&[clock]);
            if order == Order::Value || self == Formula::UncuredLogCumhaz {
                variables[..model.predictors.len()].fill(Expr::ZERO);
            }
            (vec![self.at(&Subject::new(model), clock)], variables)
        })
    }

    fn at(self, subject: &Subject, clock: Expr) -> Expr {
        let reached = subject.lifetime(clock);
        // At the end of time every cause has acted, unless the hazard has ended.
        let last = reached.log_hazard.below(-HUGE, reached.cumhaz, HUGE);
        let cumhaz = clock.below(LATEST, reached.cumhaz.at_most(HUGE), last);
        let life = Lifetime::from_hazard(cumhaz, reached.log_hazard);
        let uncured_logit = || subject.log_awaiting(cumhaz) - subject.log_failed(cumhaz);
        let uncured =
            |cumhaz| (subject.log_awaiting(cumhaz) - subject.log_failed(HUGE.into())).exp();
        match self {
            Formula::Cure => subject.log_cure() - subject.log_failed(HUGE.into()),
            Formula::Survival => subject.log_survival(cumhaz) - subject.log_failed(cumhaz),
            Formula::Hazard => subject.log_density(life) - subject.log_survival(cumhaz),
            Formula::Density => subject.log_density(life),
            Formula::CureGivenSurvival => subject.log_cure() - subject.log_awaiting(cumhaz),
            Formula::Causes => {
                subject.log_active() + subject.log_slope(subject.pending(Expr::ZERO))
            }
            Formula::UncuredSurvival => uncured_logit(),
            Formula::UncuredHazard => subject.log_uncured_hazard(life),
            Formula::UncuredLogCumhaz => softplus(-uncured_logit()).ln(),
            Formula::PlainSurvival => subject.log_survival(cumhaz).exp(),
            Formula::PlainUncuredSurvival => uncured(reached.cumhaz.at_most(HUGE)),
            Formula::UncuredTail => {
                let excess =
                    (subject.log_uncured_hazard(life) + clock.ln()).at_most(200.0).exp() - 1.0;
                excess.below(1e-9, f64::INFINITY, clock * uncured(cumhaz) / excess)
            }
        }
    }
}

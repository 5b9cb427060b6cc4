//! How the latency predictor changes a cause's time.

use crate::expr::Expr;
use crate::lifetime::{floored, Lifetime, Time};
use crate::special::one_minus_exp;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effect {
    ProportionalHazards,
    AcceleratedTime,
    ProportionalOdds,
    Probit,
}

impl Effect {
    pub const ALL: [Effect; 4] = [
        Effect::ProportionalHazards,
        Effect::AcceleratedTime,
        Effect::ProportionalOdds,
        Effect::Probit,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Effect::ProportionalHazards => "ph",
            Effect::AcceleratedTime => "aft",
            Effect::ProportionalOdds => "po",
            Effect::Probit => "probit",
        }
    }

    pub fn apply(
        self,
        predictor: Expr,
        time: Time,
        baseline: impl Fn(Time) -> Lifetime,
    ) -> Lifetime {
        if predictor == Expr::ZERO {
            return baseline(time);
        }
        match self {
            Effect::ProportionalHazards => baseline(time).multiplied(predictor),
            Effect::AcceleratedTime => {
                baseline(Time { t: time.t * (-predictor).exp(), log: time.log - predictor })
                    .stretched(-predictor)
            }
            Effect::Probit => baseline(time).probit_shifted(predictor),
            Effect::ProportionalOdds => {
                let base = baseline(time);
                let cumhaz = base.cumhaz.through_with(predictor, |cumhaz, predictor| {
                    let early = (floored(cumhaz, -predictor).exp_m1() * (-predictor).exp()).ln_1p();
                    cumhaz.below(300.0, early, cumhaz - predictor + log_divisor(cumhaz, predictor))
                });
                let divisor = base.cumhaz.through_with(predictor, log_divisor);
                Lifetime::from_hazard(cumhaz, base.log_hazard - divisor)
            }
        }
    }
}

/// `ln(F0 + θ S0)`, where `θ` multiplies the odds of survival.
fn log_divisor(cumhaz: Expr, predictor: Expr) -> Expr {
    (one_minus_exp(cumhaz) + (predictor - cumhaz).exp()).ln()
}

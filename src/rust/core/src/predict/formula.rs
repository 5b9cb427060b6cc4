//! The formulas that predictions are made of. A probability is a log odds, and a rate a logarithm.

use crate::expr::{Expr, Order, Program};
use crate::lifetime::{Lifetime, LATEST};
use crate::model::{slot, Model, Subject};
use crate::special::{one_minus_exp, softplus, HUGE};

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
    /// The chance of an event since the start of the cycle, given none before.
    Transition,
    /// `ln(-ln S_uncured)`, which is nearly linear in log time.
    UncuredLogCumhaz,
    LogSurvival,
    LogUncured,
    LogAwaiting,
    PlainSurvival,
    PlainFailure,
    PlainUncuredSurvival,
    /// The integral of `S_uncured` from here on, if it falls like a power of time.
    UncuredTail,
    /// The same for `S_pop`.
    Tail,
}

/// The lifetime at a clock. At the end of time every cause has acted, unless the hazard has ended.
fn reached(subject: &Subject, clock: Expr) -> Lifetime {
    let life = subject.lifetime(clock);
    let cumhaz = clock.below(LATEST, life.cumhaz.at_most(HUGE), life.whole_cumhaz());
    Lifetime::from_hazard(cumhaz, life.log_hazard)
}

impl Formula {
    /// `order` is for the coefficients. Only a plain survival's value comes with no derivative by
    /// the clocks.
    pub fn compile(self, model: &Model, order: Order) -> Program {
        Program::compile(Order::Gradient, || {
            let clocks = [slot::CLOCK, slot::UPPER].map(Expr::varying);
            let mut variables = model.variables(&clocks);
            if order == Order::Value || self == Formula::UncuredLogCumhaz {
                variables[..model.predictors.len()].fill(Expr::ZERO);
            }
            if order == Order::Value && self == Formula::PlainSurvival {
                variables.fill(Expr::ZERO);
            }
            (vec![self.at(&Subject::new(model), clocks)], variables)
        })
    }

    fn at(self, subject: &Subject, clocks @ [clock, cycle_start]: [Expr; 2]) -> Expr {
        let life = reached(subject, clock);
        let cumhaz = life.cumhaz;
        let other = |formula: Formula| formula.at(subject, clocks);
        let by_cure = |none: Expr, some: Expr| subject.log_cure().below(-0.5 * HUGE, none, some);
        match self {
            Formula::Cure => subject.log_cure() - subject.log_uncured(),
            Formula::Survival => subject.log_survival(cumhaz) - subject.log_failed(cumhaz),
            Formula::Hazard => subject.log_hazard(life),
            Formula::Density => subject.log_density(life),
            Formula::CureGivenSurvival => {
                by_cure((-HUGE).into(), subject.log_cure() - subject.log_awaiting(cumhaz))
            }
            Formula::Causes => {
                subject.log_active() + subject.log_slope(subject.pending(Expr::ZERO))
            }
            Formula::UncuredSurvival => subject.log_awaiting(cumhaz) - subject.log_failed(cumhaz),
            Formula::UncuredHazard => subject.log_uncured_hazard(life),
            Formula::Transition => {
                let before = reached(subject, cycle_start).cumhaz;
                let log_odds = subject.log_between(before, cumhaz) - subject.log_survival(cumhaz);
                // Where the cumulative hazard is capped, only the cured are left.
                let still = before.below(1e99, -HUGE, by_cure(HUGE.into(), (-HUGE).into()));
                before.below(cumhaz, log_odds, still)
            }
            Formula::UncuredLogCumhaz => softplus(-other(Formula::UncuredSurvival)).ln(),
            Formula::LogSurvival => subject.log_survival(cumhaz),
            Formula::LogUncured => subject.log_uncured(),
            Formula::LogAwaiting => subject.log_awaiting(cumhaz),
            Formula::PlainSurvival => subject.log_survival(cumhaz).exp(),
            Formula::PlainFailure => one_minus_exp(-subject.log_survival(cumhaz)),
            Formula::PlainUncuredSurvival => {
                (subject.log_awaiting(cumhaz) - subject.log_uncured()).exp()
            }
            Formula::UncuredTail => {
                let power = (subject.log_uncured_hazard(life) + clock.ln()).at_most(200.0).exp();
                let area = clock * other(Formula::PlainUncuredSurvival) / (power - 1.0);
                (power - 1.0).below(1e-9, f64::INFINITY, area)
            }
            Formula::Tail => by_cure(other(Formula::UncuredTail), f64::INFINITY.into()),
        }
    }
}

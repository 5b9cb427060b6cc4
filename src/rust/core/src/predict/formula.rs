//! The formulas that predictions are made of. A probability is a log odds, and a rate a logarithm.

use super::distribution::Distribution;
use crate::expr::Expr;
use crate::lifetime::Lifetime;
use crate::model::{slot, Subject};
use crate::special::{one_minus_exp, softplus, HUGE};

#[derive(Clone, Copy, PartialEq)]
pub enum Formula {
    Cure,
    Survival,
    Risk,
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

/// Past this cumulative hazard, the chances of the few uncured who are left have no digits.
const EXHAUSTED: f64 = 1e10;

/// Where a formula finds the cumulative hazard that its distribution takes.
pub trait Timeline {
    /// At the moment whose clock has this slot.
    fn cumhaz_at(&self, moment: usize) -> Expr;

    fn now(&self) -> Lifetime;
}

impl Timeline for Subject<'_> {
    fn cumhaz_at(&self, moment: usize) -> Expr {
        Subject::cumhaz_at(self, Expr::varying(moment))
    }

    fn now(&self) -> Lifetime {
        self.reached(Expr::varying(slot::CLOCK))
    }
}

/// A subject who is known to have survived until its cumulative hazard was `lived`, if that is
/// given.
pub struct Survivor<'s> {
    timeline: &'s dyn Timeline,
    law: &'s dyn Distribution,
    lived: Option<Expr>,
}

impl<'s> Survivor<'s> {
    pub fn new(timeline: &'s dyn Timeline, law: &'s dyn Distribution, is_given: bool) -> Self {
        let lived = is_given.then(|| timeline.cumhaz_at(slot::GIVEN));
        Self { timeline, law, lived }
    }

    /// The log of the chance of what is known.
    pub fn log_known(&self) -> Expr {
        self.lived.map_or(Expr::ZERO, |lived| self.law.log_survival(lived))
    }

    fn log_survival(&self, cumhaz: Expr) -> Expr {
        self.law.log_survival(cumhaz) - self.log_known()
    }

    fn log_failed(&self, cumhaz: Expr) -> Expr {
        let Some(lived) = self.lived else { return self.law.log_between(Expr::ZERO, cumhaz) };
        lived.below(cumhaz, self.law.log_between(lived, cumhaz) - self.log_known(), -HUGE)
    }

    fn log_awaiting(&self, cumhaz: Expr) -> Expr {
        self.law.log_awaiting(cumhaz) - self.log_known()
    }

    fn log_uncured(&self) -> Expr {
        self.lived.map_or_else(|| self.law.log_uncured(), |lived| self.log_awaiting(lived))
    }

    fn if_any_uncured(&self, value: Expr) -> Expr {
        self.lived.map_or(value, |lived| lived.below(EXHAUSTED, value, f64::NAN))
    }

    fn cycle_start(&self) -> Expr {
        self.timeline.cumhaz_at(slot::UPPER)
    }
}

impl Formula {
    pub fn depends_on_time(self) -> bool {
        !matches!(self, Formula::Cure | Formula::Causes | Formula::LogUncured)
    }

    /// It is NaN for one who can't have survived so long.
    pub fn of(self, survivor: &Survivor) -> Expr {
        let value = self.at(survivor);
        survivor.lived.map_or(value, |_| survivor.log_known().below(-0.5 * HUGE, f64::NAN, value))
    }

    /// The log of the chance of being among those whom it is about.
    pub fn condition(self, survivor: &Survivor) -> Expr {
        match self {
            Formula::Hazard | Formula::CureGivenSurvival => Formula::LogSurvival.at(survivor),
            Formula::Transition => survivor.log_survival(survivor.cycle_start()),
            Formula::UncuredHazard => Formula::LogAwaiting.at(survivor),
            Formula::UncuredSurvival
            | Formula::UncuredLogCumhaz
            | Formula::PlainUncuredSurvival
            | Formula::UncuredTail => survivor.log_uncured(),
            _ => Expr::ZERO,
        }
    }

    fn at(self, survivor: &Survivor) -> Expr {
        let (law, clock) = (survivor.law, Expr::varying(slot::CLOCK));
        let life = survivor.timeline.now();
        let cumhaz = life.cumhaz;
        let other = |formula: Formula| formula.at(survivor);
        let by_cure = |none: Expr, some: Expr| law.log_cure().below(-0.5 * HUGE, none, some);
        match self {
            Formula::Cure => law.log_cure() - survivor.log_known() - survivor.log_uncured(),
            Formula::Survival => survivor.log_survival(cumhaz) - survivor.log_failed(cumhaz),
            Formula::Risk => -other(Formula::Survival),
            Formula::Hazard => law.log_hazard(life),
            Formula::Density => law.log_density(life) - survivor.log_known(),
            Formula::CureGivenSurvival => {
                by_cure((-HUGE).into(), law.log_cure() - law.log_awaiting(cumhaz))
            }
            Formula::Causes => {
                law.log_causes(survivor.lived.unwrap_or(Expr::ZERO)) - survivor.log_known()
            }
            Formula::UncuredSurvival => {
                survivor.if_any_uncured(survivor.log_awaiting(cumhaz) - survivor.log_failed(cumhaz))
            }
            Formula::UncuredHazard => law.log_uncured_hazard(life),
            Formula::Transition => {
                let before = survivor.cycle_start();
                let log_odds = law.log_between(before, cumhaz) - law.log_survival(cumhaz);
                // Where the cumulative hazard is capped, only the cured are left.
                let still = before.below(1e99, -HUGE, by_cure(HUGE.into(), (-HUGE).into()));
                before.below(cumhaz, log_odds, still)
            }
            Formula::UncuredLogCumhaz => log_cumhaz(other(Formula::UncuredSurvival)),
            Formula::LogSurvival => survivor.log_survival(cumhaz),
            Formula::LogUncured => survivor.log_uncured(),
            Formula::LogAwaiting => survivor.log_awaiting(cumhaz),
            Formula::PlainSurvival => survivor.log_survival(cumhaz).exp(),
            Formula::PlainFailure => one_minus_exp(-survivor.log_survival(cumhaz)),
            Formula::PlainUncuredSurvival => survivor
                .if_any_uncured((survivor.log_awaiting(cumhaz) - survivor.log_uncured()).exp()),
            Formula::UncuredTail => {
                let power = (law.log_uncured_hazard(life) + clock.ln()).at_most(200.0).exp();
                let area = clock * other(Formula::PlainUncuredSurvival) / (power - 1.0);
                (power - 1.0).below(1e-9, f64::INFINITY, area)
            }
            Formula::Tail => by_cure(other(Formula::UncuredTail), f64::INFINITY.into()),
        }
    }
}

/// From the log odds of survival.
pub fn log_cumhaz(log_odds: Expr) -> Expr {
    softplus(-log_odds).ln()
}

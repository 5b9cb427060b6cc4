//! The log-likelihood term of each kind of row, for the observed and for the complete data.
//!
//! An event contributes `ln f(t)`, a censored time `ln S(t)`, an interval `ln(S(a) - S(b))`, and
//! delayed entry `-ln S(entry)`. With a background hazard `b`, an event contributes
//! `ln(f(t) + b S(t))`.
//!
//! Source for censoring and truncation: Klein and Moeschberger (2003). *Survival Analysis:
//! Techniques for Censored and Truncated Data*, 2nd edition. Springer.

use crate::expr::Expr;
use crate::lifetime::Lifetime;
use crate::model::{slot, JointLaw, Model, Subject};
use crate::special::{log_add, log_one_minus_exp};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Event,
    Censored,
    LeftCensored,
    Interval,
    /// An event somewhere within the latest jump of a step baseline.
    InJump,
    /// An event at some time after the last finite jump.
    InTail,
    /// Censored when no cause is left to act.
    Cured,
    /// A further row for a subject who entered late, to condition on surviving until then.
    Entry,
    /// An episode before a subject's last. Its term is what it adds to the sum over episodes.
    Episode,
}

impl Kind {
    pub const ALL: [Kind; 9] = [
        Kind::Event,
        Kind::Censored,
        Kind::LeftCensored,
        Kind::Interval,
        Kind::InJump,
        Kind::InTail,
        Kind::Cured,
        Kind::Entry,
        Kind::Episode,
    ];
}

pub(super) struct Row<'m> {
    model: &'m Model,
    pub subject: Subject<'m>,
    kind: Kind,
    life: Lifetime,
    /// The background hazard at an event, or its mean across the event's interval.
    background: Option<Expr>,
}

impl<'m> Row<'m> {
    pub fn new(model: &'m Model, kind: Kind, has_paths: bool, has_background: bool) -> Self {
        let mut subject = Subject::new(model, has_paths);
        if model.is_stepwise() {
            subject = subject.with_ratio_at(Expr::varying(slot::LOG_CLOCK));
        }
        let is_death = matches!(kind, Kind::Event | Kind::LeftCensored | Kind::Interval);
        let background = (has_background && is_death).then(|| Expr::varying(slot::BACKGROUND));
        Self {
            model,
            life: subject.lifetime(Expr::varying(slot::CLOCK)),
            subject,
            kind,
            background,
        }
    }

    /// A cause's cumulative hazards at the two ends of the row's interval, and its length.
    fn span(&self) -> (Expr, Expr, Expr) {
        let (at_clock, [clock, upper]) =
            (self.life.cumhaz, [slot::CLOCK, slot::UPPER].map(Expr::varying));
        match self.kind {
            Kind::LeftCensored => (Expr::ZERO, at_clock, clock),
            Kind::Interval => (at_clock, self.subject.lifetime(upper).cumhaz, upper - clock),
            Kind::InJump => (
                self.subject.lifetime(clock - Expr::varying(slot::JUMP)).cumhaz,
                at_clock,
                Expr::ZERO,
            ),
            _ => (at_clock, at_clock, Expr::ZERO),
        }
    }

    /// The log probability of the observed outcome, without the background hazard.
    fn by_causes(&self) -> Expr {
        let (subject, (early, late, _)) = (&self.subject, self.span());
        match self.kind {
            Kind::Event => subject.log_density(self.life),
            Kind::Censored => subject.log_survival(late),
            Kind::Entry | Kind::Episode => -subject.log_survival(late),
            Kind::Cured => subject.log_cure(),
            Kind::InTail => subject.log_awaiting(late),
            Kind::LeftCensored | Kind::Interval | Kind::InJump => subject.log_between(early, late),
        }
    }

    /// Adds to `log_by_causes` the probability of a background death. `log_outlasting` is the log
    /// probability of surviving the causes until then.
    fn or_background(&self, log_by_causes: Expr, log_outlasting: Expr) -> Expr {
        let Some(hazard) = self.background else { return log_by_causes };
        let log_death = match self.kind {
            Kind::Event => hazard.ln(),
            _ => log_one_minus_exp(hazard * self.span().2),
        };
        log_add(log_by_causes, log_outlasting + log_death)
    }

    pub fn observed(&self) -> Expr {
        if let Some(law) = JointLaw::at(self.model, Expr::varying(slot::CLOCK)) {
            return match self.kind {
                Kind::Event => law.log_subdensity_of(Expr::varying(slot::CAUSE)),
                Kind::Censored => law.log_survival(),
                Kind::Entry => -law.log_survival(),
                _ => f64::NAN.into(),
            };
        }
        self.or_background(self.by_causes(), self.subject.log_survival(self.span().1))
    }

    /// Of a censored row: the probability of not being cured.
    pub fn susceptible(&self) -> Expr {
        (self.subject.log_awaiting(self.life.cumhaz) - self.by_causes()).exp().at_most(1.0)
    }

    /// Its expected term, given that probability.
    pub fn expected(&self) -> Expr {
        let chance = Expr::varying(slot::SUSCEPTIBLE);
        chance * self.subject.log_awaiting(self.life.cumhaz)
            + (1.0 - chance) * self.subject.log_cure()
    }

    /// `ln s` at the start of the interval, and its change across it.
    fn pending(&self) -> (Expr, Expr) {
        let (early, late, _) = self.span();
        let log_s = |cumhaz: Expr| self.subject.pending(cumhaz).log_s;
        (log_s(early), if early == late { Expr::ZERO } else { log_s(late) - log_s(early) })
    }

    /// `ln η`, those two, and the probability that a cause ended the row.
    pub fn posterior(&self) -> [Expr; 4] {
        let chance = match (self.kind, self.background) {
            (Kind::Censored, _) => Expr::ZERO,
            (_, None) => Expr::ONE,
            _ => (self.by_causes() - self.observed()).exp(),
        };
        [self.subject.causes.log_eta, self.pending().0, self.pending().1, chance]
    }

    /// The log probability of the number of causes.
    pub fn of_count(&self) -> Expr {
        let (family, count) = (self.model.choices.family.built_in(), Expr::varying(slot::CAUSES));
        family.map_or(f64::NAN.into(), |family| (family.log_mass)(&self.subject.causes, count))
    }

    /// The log probability of what was seen, given that number.
    pub fn given_count(&self) -> Expr {
        let (causes, (log_s, log_ratio)) = (Expr::varying(slot::CAUSES), self.pending());
        let log_by_causes = match self.kind {
            Kind::Censored => return causes * log_s,
            Kind::Event => {
                (causes - 1.0) * log_s
                    + self.subject.log_active()
                    + self.life.log_density
                    + causes.ln()
            }
            _ => causes * log_s + log_one_minus_exp(-(causes * log_ratio)),
        };
        self.or_background(log_by_causes, causes * (log_s + log_ratio))
    }
}

//! The curve of a risk that ends at a known time `u`, such as a loan's term:
//! `S(t) = S_inner(min(t, u))`. Those who have no event by `u` never have one, and count as cured.

use crate::expr::Expr;
use crate::lifetime::Lifetime;
use crate::model::{slot, Subject};
use crate::predict::distribution::Distribution;
use crate::predict::interface::Curve;
use crate::special::HUGE;

/// The hazard at `u` itself is the inner one, even if rounding puts that time a little after `u`.
const ROUNDING: f64 = 1e-12;

pub struct Truncated<'a> {
    pub inner: Box<dyn Curve + 'a>,
    /// Each row's `u`, counted from 0.
    pub ends: &'a [f64],
}

impl Curve for Truncated<'_> {
    fn inner(&self) -> &dyn Curve {
        &*self.inner
    }

    fn distribution<'s>(&'s self, subject: &'s Subject) -> Box<dyn Distribution + 's> {
        let end = subject.cumhaz_at(Expr::varying(slot::UNTIL));
        Box::new(TruncatedLaw { inner: self.inner.distribution(subject), end })
    }

    fn break_points(&self, row: usize) -> Vec<f64> {
        let mut times = self.inner.break_points(row);
        times.push(self.ends[row]);
        times
    }
}

struct TruncatedLaw<'s> {
    inner: Box<dyn Distribution + 's>,
    /// A cause's cumulative hazard at `u`.
    end: Expr,
}

impl TruncatedLaw<'_> {
    fn capped(&self, cumhaz: Expr) -> Expr {
        cumhaz.below(self.end, cumhaz, self.end)
    }

    fn while_at_risk(&self, life: Lifetime, log_rate: Expr) -> Expr {
        (self.end * (1.0 + ROUNDING)).below(life.cumhaz, -HUGE, log_rate)
    }
}

impl Distribution for TruncatedLaw<'_> {
    fn log_survival(&self, cumhaz: Expr) -> Expr {
        self.inner.log_survival(self.capped(cumhaz))
    }

    fn log_hazard(&self, life: Lifetime) -> Expr {
        self.while_at_risk(life, self.inner.log_hazard(life))
    }

    fn log_cure(&self) -> Expr {
        self.inner.log_survival(self.end)
    }

    fn log_between(&self, early: Expr, late: Expr) -> Expr {
        let late = self.capped(late);
        early.below(late, self.inner.log_between(early, late), -HUGE)
    }

    fn log_uncured(&self) -> Expr {
        self.log_between(Expr::ZERO, self.end)
    }

    fn log_awaiting(&self, cumhaz: Expr) -> Expr {
        self.log_between(cumhaz, self.end)
    }

    fn log_uncured_hazard(&self, life: Lifetime) -> Expr {
        let log_rate = self.inner.log_density(life) - self.log_awaiting(life.cumhaz);
        life.cumhaz.below(self.end, log_rate, f64::NAN)
    }
}

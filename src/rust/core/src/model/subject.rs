//! The model for one subject: `S_pop(t) = G(1 - p F(t))`, and what follows from it.
//!
//! Fitting, prediction and simulation all build on these formulas.

use super::layout::Model;
use crate::count::{Argument, Causes};
use crate::design::Role;
use crate::expr::Expr;
use crate::lifetime::{Lifetime, Time, LATEST};
use crate::special::{log_logistic, log_one_minus_exp, one_minus_exp, HUGE};

/// Below this change in `ln G`, a difference is less accurate than the slope at the midpoint.
const CLOSE: f64 = 1e-5;

pub struct Subject<'m> {
    model: &'m Model,
    pub causes: Causes,
    /// The log odds that a cause stays active, in a destructive model.
    activation: Option<Expr>,
    latency: Expr,
    drift: Option<Expr>,
    pub parameters: Vec<Expr>,
}

impl<'m> Subject<'m> {
    pub fn new(model: &'m Model) -> Self {
        let part = |role| model.predictor_of(&role).map(|k| model.input(k));
        let phi = model.phi_predictor.map_or(Expr::ZERO, |k| model.input(k));
        let incidence = model.choices.link.incidence(part(Role::Incidence).unwrap_or(Expr::ZERO));
        let parameter = |i: usize| {
            let coefficient = &model.coefficients[i];
            let shift = model.ancillary_of(i).map_or(Expr::ZERO, |k| model.input(k));
            coefficient.parameter.shifted(model.input(coefficient.predictor), shift)
        };
        Self {
            model,
            causes: model.choices.family.causes(incidence, phi),
            activation: part(Role::Activation),
            latency: part(Role::Latency).unwrap_or(Expr::ZERO),
            drift: part(Role::Drift),
            parameters: model.baseline_coefficients().map(parameter).collect(),
        }
    }

    pub fn lifetime(&self, t: Expr) -> Lifetime {
        self.lifetime_at(Time { t, log: t.ln() })
    }

    pub fn lifetime_at(&self, time: Time) -> Lifetime {
        let baseline = |time| self.model.baseline.lifetime(&self.parameters, time);
        let life = self.model.choices.effect.apply(self.latency, time, baseline);
        self.drift.map_or(life, |drift| life.drifting(drift, baseline(time).cumhaz))
    }

    /// `ln p`.
    pub fn log_active(&self) -> Expr {
        self.activation.map_or(Expr::ZERO, log_logistic)
    }

    /// `s = 1 - p F`, the chance that a cause has not acted when its cumulative hazard is `cumhaz`.
    pub fn pending(&self, cumhaz: Expr) -> Argument {
        let (survival, failure) = ((-cumhaz).exp(), one_minus_exp(cumhaz));
        let Some(log_odds) = self.activation else {
            return Argument { s: survival, log_s: -cumhaz, one_minus_s: failure };
        };
        let logistic = |x: Expr| x.through(|x| 1.0 / (1.0 + (-x.at_least(-300.0)).exp()));
        let s = logistic(-log_odds) + logistic(log_odds) * survival;
        Argument { s, log_s: s.ln(), one_minus_s: logistic(log_odds) * failure }
    }

    fn log_pgf(&self, at: Argument) -> Expr {
        (self.model.choices.family.log_pgf)(&self.causes, at)
    }

    /// `ln G'(s)`.
    pub fn log_slope(&self, at: Argument) -> Expr {
        (self.model.choices.family.log_slope)(&self.causes, at)
    }

    pub fn log_survival(&self, cumhaz: Expr) -> Expr {
        self.log_pgf(self.pending(cumhaz))
    }

    /// In an ordinary model, the whole cumulative hazard. If it is finite, it leaves a cure.
    fn own_plateau(&self) -> Option<Expr> {
        self.model.choices.family.is_ordinary().then(|| self.lifetime(LATEST.into()).whole_cumhaz())
    }

    pub fn log_cure(&self) -> Expr {
        self.log_survival(self.own_plateau().unwrap_or(HUGE.into()))
    }

    /// `ln(1 - cure)`.
    pub fn log_uncured(&self) -> Expr {
        self.log_failed(self.own_plateau().unwrap_or(HUGE.into()))
    }

    pub fn log_hazard(&self, life: Lifetime) -> Expr {
        match self.model.choices.family.is_ordinary() {
            // The difference would lose its digits to a large cumulative hazard.
            true => life.log_hazard,
            false => self.log_density(life) - self.log_survival(life.cumhaz),
        }
    }

    pub fn log_density(&self, life: Lifetime) -> Expr {
        self.log_active() + life.log_density + self.log_slope(self.pending(life.cumhaz))
    }

    /// The log of the slope of `G` between two cumulative hazards, `early < late`. `log_share` is
    /// `ln(1 - S(late) / S(early))`.
    fn log_chord(&self, early: Expr, late: Expr, log_share: Expr) -> Expr {
        let (a, b) = (self.pending(early), self.pending(late));
        let s = (0.5 * (a.s + b.s)).at_least(1e-130);
        let middle =
            Argument { s, log_s: s.ln(), one_minus_s: 0.5 * (a.one_minus_s + b.one_minus_s) };
        let fall = self.log_pgf(a) - self.log_pgf(b);
        let log_width = self.log_active() - early + log_share;
        let chord = self.log_pgf(a) + log_one_minus_exp(fall) - log_width;
        fall.below(CLOSE, self.log_slope(middle), chord)
    }

    /// `ln(S_pop(early) - S_pop(late))`, for two cumulative hazards.
    pub fn log_between(&self, early: Expr, late: Expr) -> Expr {
        let log_share = log_one_minus_exp(late - early);
        self.log_active() - early + log_share + self.log_chord(early, late, log_share)
    }

    /// `ln(1 - S_pop)`.
    pub fn log_failed(&self, cumhaz: Expr) -> Expr {
        self.log_between(Expr::ZERO, cumhaz)
    }

    /// `ln(S_pop - cure)`: the chance of an event still to come.
    pub fn log_awaiting(&self, cumhaz: Expr) -> Expr {
        if let Some(whole) = self.own_plateau() {
            let left = whole - cumhaz;
            return left.below(1e-13 * whole, -HUGE, log_one_minus_exp(left) - cumhaz);
        }
        self.log_active() - cumhaz + self.log_chord(cumhaz, HUGE.into(), Expr::ZERO)
    }

    /// `ln(f_pop / (S_pop - cure))`, with the factor that vanishes from both cancelled.
    pub fn log_uncured_hazard(&self, life: Lifetime) -> Expr {
        if let Some(whole) = self.own_plateau() {
            // So close to a plateau, what is left of the cumulative hazard is rounding error.
            let left = whole - life.cumhaz;
            let log_share = left.below(1e-10 * whole, f64::NAN, log_one_minus_exp(left));
            return life.log_hazard - whole.below(HUGE, log_share, 0.0);
        }
        let chord = self.log_chord(life.cumhaz, HUGE.into(), Expr::ZERO);
        life.log_hazard + (self.log_slope(self.pending(life.cumhaz)) - chord)
    }
}

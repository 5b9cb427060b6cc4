//! The cure-rate model for one subject: `S_pop(t) = G(1 - p F(t))`.
//!
//! `G` is the generating function of the number of causes, `p` is the probability that a cause
//! stays active, and `F` is the distribution of a cause's time. So the density is
//! `p f(t) G'(1 - p F(t))`, and the cure fraction is `G(1 - p)`. Fitting, prediction and simulation
//! all build on these formulas.
//!
//! Sources:
//! - Rodrigues, Cancho, de Castro and Louzada-Neto (2009). On the unification of long-term survival
//!   models. *Statistics and Probability Letters*, 79, 753-759.
//! - Rodrigues, de Castro, Balakrishnan and Cancho (2011). Destructive weighted Poisson cure rate
//!   models. *Lifetime Data Analysis*, 17, 333-346.

use super::layout::{slot, Model};
use super::time_varying;
use crate::baseline::Form;
use crate::count::{Argument, Causes};
use crate::design::Role;
use crate::effect::Effect;
use crate::expr::{Expr, Machine, Order, Program};
use crate::lifetime::{Lifetime, Time, LATEST};
use crate::special::{log_logistic, log_one_minus_exp, one_minus_exp, sine, HUGE};
use nalgebra::Vector2;
use std::f64::consts::FRAC_PI_2;

/// Below this change in `ln G`, a difference is less accurate than the slope at the midpoint.
const CLOSE: f64 = 1e-5;

/// The random intercepts, in the order of [`Model::random`].
fn random_effects(model: &Model) -> Vec<Expr> {
    let [first, other] = slot::EFFECTS.map(Expr::varying);
    let angle = model.correlation_predictor.map(|k| model.input(k));
    let second = angle.map(|angle| sine(angle) * first + sine(angle + FRAC_PI_2) * other);
    let standard = std::iter::once(first).chain(second);
    model.random.iter().zip(standard).map(|(&(_, k), z)| model.input(k) * z).collect()
}

/// What each of those intercepts takes of the two standard normal variables.
pub fn effect_loadings(model: &Model, working: &[f64]) -> Vec<Vector2<f64>> {
    let program = Program::compile(Order::Gradient, || {
        (random_effects(model), slot::EFFECTS.map(Expr::varying).to_vec())
    });
    let machine = Machine::new(&program, |slot| model.uniform(working, slot));
    let loading = |k, z| machine.first(k, z).map_or(0.0, |slope| slope.0[0]);
    (0..model.random.len()).map(|k| Vector2::from_fn(|z, _| loading(k, z))).collect()
}

pub struct Subject<'m> {
    model: &'m Model,
    pub causes: Causes,
    /// The log odds that a cause stays active, in a destructive model.
    activation: Option<Expr>,
    /// The latency predictor, and its random intercept apart.
    latency: Expr,
    frailty: Expr,
    time_interaction: Option<Expr>,
    /// Whether the latency predictor holds only since the start of an episode.
    has_path: bool,
    pub parameters: Vec<Expr>,
}

impl<'m> Subject<'m> {
    pub fn new(model: &'m Model, has_path: bool) -> Self {
        let part = |role| model.predictor_of(&role).map(|k| model.input(k));
        let effects = random_effects(model);
        let effect = |role: Role| {
            model
                .random
                .iter()
                .position(|intercept| intercept.0 == role)
                .map_or(Expr::ZERO, |k| effects[k])
        };
        let of_count: Vec<Expr> = model.count_predictors.clone().map(|k| model.input(k)).collect();
        let incidence = match model.rule {
            Some(rule) => (rule.own_incidence)(&model.incidence_inputs(), model.cause),
            None => part(Role::Incidence).unwrap_or(Expr::ZERO) + effect(Role::Incidence),
        };
        let parameter = |k: usize| {
            let range = model.coefficients[model.predictors[k].coefficients.start].parameter;
            range.shifted(
                model.input(k),
                model.ancillary_of(k).map_or(Expr::ZERO, |a| model.input(a)),
            )
        };
        Self {
            model,
            causes: model.choices.family.causes(model.choices.link.incidence(incidence), &of_count),
            activation: part(Role::Activation),
            latency: part(Role::Latency).unwrap_or(Expr::ZERO),
            frailty: effect(Role::Latency),
            time_interaction: part(Role::TimeInteraction),
            has_path,
            parameters: model.baseline_predictors.clone().map(parameter).collect(),
        }
    }

    /// With the hazard ratio of one log time throughout, for a clock that is measured by it.
    pub fn with_ratio_at(self, log_time: Expr) -> Self {
        Self { latency: self.latency + self.model.log_ratio_at(log_time), ..self }
    }

    /// With a latency predictor that has held since time 0.
    fn time_fixed(&self, latency: Expr, t: Expr) -> Lifetime {
        let time = Time { t, log: t.ln() };
        let baseline = |time| self.model.baseline.lifetime(&self.parameters, time);
        // Under a step baseline, the clock has any time-varying effect in it.
        if self.model.is_time_varying() && !self.model.is_stepwise() {
            return time_varying::lifetime(self.model, latency, time, baseline);
        }
        let life = self.model.choices.effect.apply(latency, time, baseline);
        self.time_interaction.map_or(life, |time_interaction| {
            life.with_time_interaction(time_interaction, baseline(time).cumhaz)
        })
    }

    pub fn lifetime(&self, t: Expr) -> Lifetime {
        let time_fixed = self.time_fixed(self.latency + self.frailty, t);
        if !self.has_path {
            return time_fixed;
        }
        let total = Expr::varying(slot::CARRIED) + self.accrued(t);
        match self.model.choices.effect {
            Effect::AcceleratedTime => {
                self.time_fixed(self.frailty, total).stretched(-self.latency)
            }
            _ => Lifetime::from_hazard(self.cumhaz_of_total(total), time_fixed.log_hazard),
        }
    }

    /// What an episode has added by `t`, before any frailty: the accelerated time under AFT, and
    /// otherwise the cumulative hazard.
    pub fn accrued(&self, t: Expr) -> Expr {
        let since = Expr::varying(slot::SINCE);
        if self.model.choices.effect == Effect::AcceleratedTime {
            return (t - since) * (-self.latency).exp();
        }
        let [before, now] = [since, t].map(|time| self.time_fixed(self.latency, time).cumhaz);
        // If both values are capped, their difference would be 0 although the hazard is huge.
        Expr::ZERO.below(since, now.below(0.1 * HUGE, now - before, now), now)
    }

    fn cumhaz_of_total(&self, total: Expr) -> Expr {
        match self.model.choices.effect {
            Effect::AcceleratedTime => self.time_fixed(self.frailty, total).cumhaz,
            _ => total * self.frailty.exp(),
        }
    }

    /// The cumulative hazard at a further clock, which may be 0. Along a path that clock is what
    /// the episodes have added up to.
    pub fn cumhaz_at(&self, clock: Expr) -> Expr {
        let cumhaz = match self.has_path {
            true => self.cumhaz_of_total(clock).at_most(HUGE),
            false => self.reached(clock).cumhaz,
        };
        Expr::ZERO.below(clock, cumhaz, 0.0)
    }

    /// The lifetime at a clock. At the end of time every cause has acted, unless the hazard has
    /// ended.
    pub fn reached(&self, clock: Expr) -> Lifetime {
        let life = self.lifetime(clock);
        let cumhaz = clock.below(LATEST, life.cumhaz.at_most(HUGE), life.whole_cumhaz());
        Lifetime::from_hazard(cumhaz, life.log_hazard)
    }

    /// `ln p`.
    pub fn log_active(&self) -> Expr {
        self.activation.map_or(Expr::ZERO, log_logistic)
    }

    /// `s = 1 - p F`, the probability that a cause has not acted when its cumulative hazard is
    /// `cumhaz`.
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
        self.model.choices.family.log_pgf(&self.causes, at)
    }

    /// `ln G'(s)`.
    pub fn log_slope(&self, at: Argument) -> Expr {
        self.model.choices.family.log_slope(&self.causes, at)
    }

    pub fn log_survival(&self, cumhaz: Expr) -> Expr {
        self.log_pgf(self.pending(cumhaz))
    }

    /// In an ordinary model, the whole cumulative hazard. If it is finite, it leaves a cure.
    fn baseline_plateau(&self) -> Option<Expr> {
        self.model.choices.family.is_ordinary().then(|| {
            let mut last = self.time_fixed(self.latency + self.frailty, LATEST.into());
            if self.has_path {
                last.cumhaz = self.cumhaz_of_total(Expr::varying(slot::WHOLE));
            }
            last.whole_cumhaz()
        })
    }

    pub fn log_cure(&self) -> Expr {
        self.log_survival(self.baseline_plateau().unwrap_or(HUGE.into()))
    }

    /// `ln(1 - cure)`.
    pub fn log_uncured(&self) -> Expr {
        self.log_failed(self.baseline_plateau().unwrap_or(HUGE.into()))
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

    /// `ln(S_pop - cure)`: the probability of an event still to come.
    pub fn log_awaiting(&self, cumhaz: Expr) -> Expr {
        if let Some(whole) = self.baseline_plateau() {
            let left = whole - cumhaz;
            return left.below(1e-13 * whole, -HUGE, log_one_minus_exp(left) - cumhaz);
        }
        self.log_active() - cumhaz + self.log_chord(cumhaz, HUGE.into(), Expr::ZERO)
    }

    /// `ln(f_pop / (S_pop - cure))`, with the factor that vanishes from both cancelled.
    pub fn log_uncured_hazard(&self, life: Lifetime) -> Expr {
        if let Some(whole) = self.baseline_plateau() {
            // So close to a plateau, what is left of the cumulative hazard is rounding error.
            let left = whole - life.cumhaz;
            let log_share = left.below(1e-10 * whole, f64::NAN, log_one_minus_exp(left));
            return life.log_hazard - whole.below(HUGE, log_share, 0.0);
        }
        let chord = self.log_chord(life.cumhaz, HUGE.into(), Expr::ZERO);
        let log_hazard = life.log_hazard + (self.log_slope(self.pending(life.cumhaz)) - chord);
        match self.model.choices.baseline.form() {
            // After the last knot none of the uncured are left.
            Form::CureSpline => life.cumhaz.below(HUGE.sqrt(), log_hazard, f64::NAN),
            _ => log_hazard,
        }
    }
}

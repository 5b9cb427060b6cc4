//! Families: the distribution of the number of causes `M`, given by its generating function `G`.
//!
//! Source: Rodrigues, Cancho, de Castro and Louzada-Neto (2009). On the unification of long-term
//! survival models. *Statistics and Probability Letters*, 79, 753-759.

register! { Family:
    bernoulli,
    poisson,
    geometric,
    negbin,
    com_poisson,
    ew_poisson,
    lb_poisson,
    none,
}

use crate::expr::Expr;
use crate::link::{Incidence, Link, Susceptible};
use crate::parameter::Parameter;
use crate::random::Random;
use rand::Rng;
use rand_distr::Distribution;
use std::sync::Arc;

pub struct Family {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    /// The name in a heading.
    pub label: &'static str,
    pub default_link: Link,
    /// `ln η` from `P(M > 0)` and `φ`. A family without it takes only the log link.
    pub log_eta: Option<fn(Susceptible, Expr) -> Expr>,
    pub dispersion: Option<Dispersion>,
    /// Whether `M` can be 0. If not, only a destructive model has a cure.
    pub has_zero: bool,
    /// `ln G(s)`, to within rounding error of 1: differences go through `log_slope`.
    pub log_pgf: fn(&Causes, Argument) -> Expr,
    /// `ln G'(s)`.
    pub log_slope: fn(&Causes, Argument) -> Expr,
    /// `ln P(M = m)`.
    pub log_mass: fn(&Causes, Expr) -> Expr,
    pub draw: fn(Posterior, &mut Random) -> f64,
}

/// The built-in family of this name.
pub fn by_name(name: &str) -> Option<Arc<dyn Count>> {
    Some(Arc::new(*ALL.iter().find(|family| family.name == name)?))
}

pub struct Dispersion {
    /// The range that is searched unless the user asks for another.
    pub parameter: Parameter,
    /// The least value that the user may ask for.
    pub least: f64,
    /// The least value at which `G` is the generating function of a count.
    pub least_for_count: f64,
    /// Natural values to start from, the likeliest first.
    pub starts: &'static [f64],
    /// The families that this one equals at some `φ`.
    pub special_cases: &'static [(&'static str, f64)],
    /// Whether `φ` only adds to `ln η`, as an intercept does.
    pub is_intercept: bool,
}

/// The distribution of one subject's number of causes. `phi` is on its working scale.
pub struct Causes {
    pub log_eta: Expr,
    pub phi: Expr,
    /// Any parameters after that one.
    pub others: Vec<Expr>,
    /// `-ln P(M = 0)`, when the link gives it.
    pub intensity: Option<Expr>,
}

/// The point `s` at which `G` is taken, in three forms that each keep their precision.
#[derive(Clone, Copy)]
pub struct Argument {
    pub s: Expr,
    pub log_s: Expr,
    pub one_minus_s: Expr,
}

impl Argument {
    /// `η (1 - s)`. `1 - s` has a floor, so that its underflow does not cancel a huge `η`.
    fn exposure(self, eta: Expr) -> Expr {
        eta * eta.below(1e260, self.one_minus_s, self.one_minus_s.at_least(1e-300))
    }
}

/// The distribution of `M` given a subject's data: `P(M = m) s^m` if censored, and `m` times that
/// after an event. `phi` is on its natural scale.
#[derive(Clone, Copy)]
pub struct Posterior {
    pub log_eta: f64,
    pub phi: f64,
    pub log_s: f64,
    pub event: bool,
}

impl Causes {
    pub fn new(log_eta: Expr, parameters: &[Expr], intensity: Option<Expr>) -> Self {
        let (&phi, others) = parameters.split_first().unwrap_or((&Expr::ZERO, &[]));
        Self { log_eta, phi, others: others.to_vec(), intensity }
    }
}

/// A parameter of a law of counts, with natural values to start from, the likeliest first.
pub struct CountParameter {
    pub name: String,
    pub range: Parameter,
    pub starts: Vec<f64>,
}

/// What a model needs of its family, whether that is built in or written by a user.
pub trait Count: Send + Sync {
    /// Text that differs between any two laws.
    fn identity(&self) -> &str;

    /// The family, if it is built in. Only then are the probabilities of the counts known.
    fn built_in(&self) -> Option<&'static Family>;

    /// Those besides `η`.
    fn parameters(&self) -> Vec<CountParameter>;

    /// `ln η` from `P(M > 0)` and the working parameters.
    fn log_eta(&self, chance: Susceptible, parameters: &[Expr]) -> Expr;

    fn log_pgf(&self, causes: &Causes, at: Argument) -> Expr;

    fn log_slope(&self, causes: &Causes, at: Argument) -> Expr;

    /// A predictor that gives about this cure fraction, to start a search from.
    fn start_predictor(&self, link: Link, cure: f64, _parameters: &[f64]) -> f64 {
        link.approximate_predictor(cure)
    }

    /// Whether it has no incidence part, so that any plateau comes from the baseline.
    fn is_ordinary(&self) -> bool {
        self.built_in().is_some_and(|family| family.name == none::DEFINITION.name)
    }

    fn causes(&self, incidence: Incidence, parameters: &[Expr]) -> Causes {
        match incidence {
            Incidence::LogEta(log_eta) => Causes::new(log_eta, parameters, None),
            Incidence::Chance(chance) => {
                Causes::new(self.log_eta(chance, parameters), parameters, Some(chance.intensity))
            }
        }
    }
}

impl Count for &'static Family {
    fn identity(&self) -> &str {
        self.name
    }

    fn built_in(&self) -> Option<&'static Family> {
        Some(self)
    }

    fn parameters(&self) -> Vec<CountParameter> {
        let phi = |phi: &Dispersion| CountParameter {
            name: "phi".to_owned(),
            range: phi.parameter,
            starts: phi.starts.to_vec(),
        };
        self.dispersion.iter().map(phi).collect()
    }

    fn log_eta(&self, chance: Susceptible, parameters: &[Expr]) -> Expr {
        let phi = parameters.first().copied().unwrap_or(Expr::ZERO);
        self.log_eta.map_or(f64::NAN.into(), |log_eta| log_eta(chance, phi))
    }

    fn log_pgf(&self, causes: &Causes, at: Argument) -> Expr {
        (self.log_pgf)(causes, at)
    }

    fn log_slope(&self, causes: &Causes, at: Argument) -> Expr {
        (self.log_slope)(causes, at)
    }
}

impl Posterior {
    /// `η s`.
    fn tilted_eta(self) -> f64 {
        (self.log_eta + self.log_s).exp()
    }

    /// The cause that is known to exist after an event.
    fn known(self) -> f64 {
        f64::from(u8::from(self.event))
    }
}

fn draw_poisson(mean: f64, rng: &mut Random) -> f64 {
    // The crate refuses a mean of 0, or one so large that its noise is below rounding error.
    rand_distr::Poisson::new(mean).map_or(mean, |poisson| poisson.sample(rng))
}

fn draw_by_odds(odds: f64, rng: &mut Random) -> f64 {
    f64::from(u8::from(rng.random::<f64>() * (1.0 + odds) >= 1.0))
}

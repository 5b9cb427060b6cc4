//! Baselines: the distribution of a cause's time when the latency predictor is 0.
//!
//! Parameters arrive on their working scale, so a positive one arrives as its logarithm.

register! { Definition:
    weibull,
    exponential,
    lognormal,
    loglogistic,
    gamma,
    gengamma,
    genf,
    gompertz,
    piecewise_linear,
    piecewise_constant,
    spline,
    spline_odds,
    spline_normal,
    spline_cure,
    cox,
    kernel,
}
mod natural_spline;

pub use natural_spline::SplineBasis;
mod piecewise;

use crate::effect::Effect;
use crate::expr::{inspect, Expr};
use crate::lifetime::{Lifetime, Time};
use crate::parameter::Parameter;
use nalgebra::DMatrix;
use std::sync::Arc;

/// Below this, one of [`Baseline::constraints`] counts as reached.
pub const ACTIVE_CONSTRAINT: f64 = 1e-4;

pub struct Definition {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    /// The name in a heading.
    pub label: &'static str,
    pub default_effect: Effect,
    pub form: Form,
    /// The baselines that this one contains.
    pub special_cases: &'static [SpecialCase],
    /// Makes the baseline from its knots, if it has any.
    pub build: fn(&[f64]) -> Box<dyn Baseline>,
}

impl Choice for &'static Definition {
    fn identity(&self) -> &str {
        self.name
    }

    fn form(&self) -> Form {
        self.form
    }

    fn build(&self, knots: &[f64]) -> Box<dyn Baseline> {
        (self.build)(knots)
    }
}

/// The built-in baseline of this name.
pub fn by_name(name: &str) -> Option<Arc<dyn Choice>> {
    Some(Arc::new(*ALL.iter().find(|definition| definition.name == name)?))
}

/// A kind of baseline, built in or written by a user, before it has any knots.
pub trait Choice: Send + Sync {
    /// Text that differs between any two kinds.
    fn identity(&self) -> &str;

    fn form(&self) -> Form;

    fn build(&self, knots: &[f64]) -> Box<dyn Baseline>;

    /// The baseline with some knots or other, to ask it what doesn't depend on them.
    fn example(&self) -> Box<dyn Baseline> {
        self.build(if self.form() == Form::CureSpline { &[1.0, 2.0, 3.0] } else { &[1.0, 2.0] })
    }

    /// Whether a constant latency predictor leaves the distribution one of this baseline's.
    fn is_closed_under(&self, effect: Effect) -> bool {
        let baseline = self.example();
        let parameters = vec![Expr::ONE; baseline.parameters().len()];
        inspect(|| baseline.absorb(effect, &parameters, Expr::ONE).is_some())
    }

    /// The effects that are one model for this baseline, with the coefficients rescaled: those
    /// whose shift moves the same parameters. Empty if no two are.
    fn twin_effects(&self) -> Vec<Effect> {
        let baseline = self.example();
        let moved = |effect: Effect| {
            inspect(|| {
                let before: Vec<Expr> =
                    (1..=baseline.parameters().len()).map(Expr::uniform).collect();
                let after = baseline.absorb(effect, &before, Expr::uniform(0))?;
                Some(before.iter().zip(after).map(|(&old, new)| old != new).collect::<Vec<_>>())
            })
        };
        let has_twin = |&effect: &Effect| {
            let is_twin = |&other: &Effect| other != effect && moved(other) == moved(effect);
            moved(effect).is_some_and(|moves| moves.contains(&true))
                && Effect::ALL.iter().any(is_twin)
        };
        Effect::ALL.into_iter().filter(has_twin).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Parametric,
    /// Its knots may start at 0.
    Piecewise,
    /// Its knots are positive.
    Spline,
    /// A spline after whose last knot there are no events.
    CureSpline,
    /// A step function, estimated by nonparametric maximum likelihood.
    Unspecified,
    /// Its smooth counterpart: a sum of kernels, whose weights users never see.
    Kernels,
}

pub struct SpecialCase {
    pub name: &'static str,
    /// The values at which it holds parameters. It may also take a relation between others.
    pub at: &'static [(&'static str, f64)],
}

pub struct Pilot {
    pub name: &'static str,
    /// From that baseline's working parameters to those of the same curve in the wider one.
    pub widen: fn(&[f64]) -> Vec<f64>,
}

/// The mean and standard deviation of log time that a starting point should have.
#[derive(Clone, Copy)]
pub struct LogTimeMoments {
    pub mean: f64,
    pub sd: f64,
}

pub trait Baseline: Send + Sync {
    fn parameters(&self) -> Vec<(String, Parameter)>;

    fn lifetime(&self, parameters: &[Expr], time: Time) -> Lifetime;

    fn start(&self, log_time: LogTimeMoments) -> Vec<f64>;

    /// The parameters under which a latency predictor of 0 does what `shift` did, if there are any.
    /// Only then can latency covariates be centred without changing the model.
    fn absorb(&self, _effect: Effect, _parameters: &[Expr], _shift: Expr) -> Option<Vec<Expr>> {
        None
    }

    /// Simpler baselines whose fits it must not fall below. A search starts from the best.
    fn pilots(&self) -> &'static [Pilot] {
        &[]
    }

    /// The form that suits this effect, if it has several.
    fn under(&self, _effect: Effect) -> Option<Box<dyn Baseline>> {
        None
    }

    /// A wider baseline that may have a plateau, for a model with no cure fraction.
    fn allowing_plateau(&self) -> Option<Box<dyn Baseline>> {
        None
    }

    /// For each parameter, the change that counts as one sizeable step from here.
    fn units(&self, parameters: &[f64], _log_time: LogTimeMoments) -> Vec<f64> {
        vec![1.0; parameters.len()]
    }

    /// The Gram matrix of the parameters' basis functions, if those are far from orthogonal.
    fn gram(&self) -> Option<DMatrix<f64>> {
        None
    }

    /// Quantities of order 1 that must stay positive.
    fn constraints(&self, _parameters: &[Expr]) -> Vec<Expr> {
        Vec::new()
    }

    /// Whether the hazard ends at 0, so that some causes never act and mimic a cure.
    fn is_defective(&self, _parameters: &[f64]) -> bool {
        false
    }

    /// Whether the density at time 0 can be positive and finite.
    fn allows_event_at_zero(&self) -> bool {
        false
    }
}

fn named<const N: usize>(parameters: [(&str, Parameter); N]) -> Vec<(String, Parameter)> {
    parameters.into_iter().map(|(name, parameter)| (name.to_owned(), parameter)).collect()
}

/// `parameters` with `change` added to the one at `position`.
fn adding(parameters: &[Expr], position: usize, change: Expr) -> Option<Vec<Expr>> {
    let mut changed = parameters.to_vec();
    changed[position] = changed[position] + change;
    Some(changed)
}

//! Joining rules: the joint law of several causes of one event, from the model of each.

register! { Rule:
    mixture,
    clayton,
    frank,
    gumbel,
    gaussian,
}

use crate::expr::Expr;
use crate::lifetime::Lifetime;
use crate::parameter::Parameter;

pub struct Rule {
    pub name: &'static str,
    /// The name in a heading.
    pub label: &'static str,
    /// The range of Kendall's `τ`. A rule that has one is a copula, and joins two causes.
    pub tau: Option<Parameter>,
    /// The incidence predictor of one cause's own curve, from the predictors of all the causes.
    pub own_incidence: fn(&[Expr], usize) -> Expr,
    /// The log of the chance of no event, given `τ`.
    pub log_survival: fn(&[Margin], Expr) -> Expr,
    /// The log of the density of an event from one of the causes, given `τ`.
    pub log_subdensity: fn(&[Margin], usize, Expr) -> Expr,
}

/// One cause's own model at one time.
#[derive(Clone, Copy)]
pub struct Margin {
    pub incidence: Expr,
    /// The baseline under the latency predictor.
    pub latency: Lifetime,
    /// `-ln S` of its own curve. It is above 0, and keeps its relative accuracy near 0.
    pub cumhaz: Expr,
    pub log_density: Expr,
}

/// Beyond this the two times are nearly one, and the formulas lose their digits.
const STRONGEST: f64 = 0.95;
const EITHER_SIGN: Parameter = Parameter { lower: -STRONGEST, upper: STRONGEST, ..Parameter::REAL };
const POSITIVE: Parameter = Parameter { lower: 0.0, ..EITHER_SIGN };

/// A survival copula `C(S_1, S_2)`, in terms of `x = -ln S_1` and `y = -ln S_2`. An event of the
/// first cause has density `f_1 ∂_1 C`.
///
/// Source for the copulas: Nelsen (2006). *An Introduction to Copulas*, 2nd edition. Springer.
trait Copula {
    /// `ln C`, which is symmetric in `x` and `y`.
    fn log_joint(x: Expr, y: Expr, tau: Expr) -> Expr;

    /// `ln ∂_1 C`.
    fn log_conditional(x: Expr, y: Expr, tau: Expr) -> Expr;
}

const fn copula<C: Copula>(name: &'static str, label: &'static str, tau: Parameter) -> Rule {
    Rule {
        name,
        label,
        tau: Some(tau),
        own_incidence: |predictors, cause| predictors[cause],
        log_survival: |margins, tau| C::log_joint(margins[0].cumhaz, margins[1].cumhaz, tau),
        log_subdensity: |margins, cause, tau| {
            let (own, other) = (margins[cause], margins[1 - cause]);
            own.log_density + C::log_conditional(own.cumhaz, other.cumhaz, tau)
        },
    }
}

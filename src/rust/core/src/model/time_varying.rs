//! A hazard ratio that changes with time: `ρ = exp(g)`, where `g(u) = Σ z_m B_m(u)` and `u = ln t`.
//!
//! The `z_m` are predictors and the `B_m` are known functions. The cumulative hazard, `∫ ρ dH0`, is
//! summed over pieces between fixed cuts. Both rules below use the nodes of Gauss and Legendre,
//! and both are exact where `g` is constant.
//!
//! - Up to the last knot, each node's `ρ` is weighted by the baseline's hazard there. The weights
//!   are positive, so a search can't gain from the rule's error, and all rows share them.
//! - Beyond it the pieces are long, and `ρ` and `H0` may nearly cancel. So the integral is taken by
//!   parts, as `[ρ H0] - ∫ g' ρ H0 du`.
//!
//! Below the first cut, `H0` is taken to be a power of time.
//!
//! Source for such models: Crowther and Lambert (2014). A general framework for parametric survival
//! analysis. *Statistics in Medicine*, 33, 5280-5297.

use super::layout::Model;
use crate::baseline::Form;
use crate::design::{Design, Role};
use crate::expr::{gather_shared_factors, Expr};
use crate::lifetime::{Lifetime, Time};
use crate::special::{legendre, HUGE};
use crate::time_function::TimeFunction;

const NODES: usize = 4;
/// Toward time 0, a hazard ratio that grows fast enough would make the cumulative hazard infinite.
/// So below the first cut, the power of `H0` that it follows is kept from falling far below this.
const LEAST_POWER: f64 = 0.1;
/// A baseline whose log hazard lies between these in size is scaled to 1 before it is integrated.
/// That happens far from covariates of 0, where its cumulative hazard would be capped.
const FAR_LEVELS: (f64, f64) = (50.0, 1e5);

impl Model {
    /// Each predictor that multiplies a function of time, with that function.
    pub fn time_functions(&self) -> impl Iterator<Item = (usize, &TimeFunction)> + Clone {
        self.predictors.iter().enumerate().filter_map(|(k, predictor)| match &predictor.role {
            Some(Role::TimeVarying(function)) if predictor.cause == self.cause => {
                Some((k, &**function))
            }
            _ => None,
        })
    }

    pub fn is_time_varying(&self) -> bool {
        self.time_functions().next().is_some()
    }

    /// Each coefficient of those predictors: its position, that of its function, and its column.
    pub fn time_varying_columns<'d>(&self, design: &'d Design) -> Vec<(usize, usize, &'d [f64])> {
        let of_part = |(m, (k, _)): (usize, (usize, _))| {
            let columns = self.predictors[k].coefficients.clone().zip(&design.parts[k].columns);
            columns.filter_map(move |(i, column)| Some((i, m, column.as_deref()?)))
        };
        self.time_functions().enumerate().flat_map(of_part).collect()
    }

    /// `g`, as a formula.
    pub fn log_ratio_at(&self, log_time: Expr) -> Expr {
        self.time_functions().map(|(k, function)| self.input(k) * function.value(log_time)).sum()
    }

    /// The log times between which `g` and the baseline are smooth.
    pub fn time_cuts(&self) -> Vec<f64> {
        let own = self.time_functions().flat_map(|(_, function)| function.cuts.iter().copied());
        let knots = self.knots.iter().map(|knot| knot.ln()).filter(|log| log.is_finite());
        let mut cuts: Vec<f64> = own.chain(knots).collect();
        cuts.sort_by(f64::total_cmp);
        cuts.dedup_by(|next, kept| *next - *kept < 1e-9);
        cuts
    }
}

fn time_at(log: Expr) -> Time {
    Time { t: log.exp(), log }
}

struct Integrand<'i> {
    model: &'i Model,
    baseline: &'i dyn Fn(Time) -> Lifetime,
    rule: Vec<(f64, f64)>,
}

impl Integrand<'_> {
    /// With the hazard ratio of this time held throughout.
    fn held(&self, time: Time) -> Lifetime {
        (self.baseline)(time).multiplied(self.model.log_ratio_at(time.log))
    }

    /// `g`, by a shorter formula that holds up to the last knot.
    fn log_ratio_within(&self, log_time: Expr) -> Expr {
        let terms = self.model.time_functions();
        terms.map(|(k, function)| self.model.input(k) * function.value_within(log_time)).sum()
    }

    /// `g'`.
    fn slope(&self, log_time: Expr) -> Expr {
        let terms = self.model.time_functions();
        terms.map(|(k, function)| self.model.input(k) * function.slope(log_time)).sum()
    }

    /// Adds a piece to `sum`. Each end is a log time, with `H0` there.
    fn weighted(&self, sum: Expr, [(from, early), (to, late)]: [(Expr, Expr); 2]) -> Expr {
        let mut left = late - early;
        self.rule.iter().enumerate().fold(sum, |sum, (n, &(node, weight))| {
            let log = from + (to - from) * node;
            // The last node takes what is left, so that the weights add up to the rise in `H0`.
            let mass = if n + 1 == NODES { left } else { self.rate(log) * ((to - from) * weight) };
            left = left - mass;
            sum + self.log_ratio_within(log).exp() * mass
        })
    }

    /// `dH0 / du`.
    fn rate(&self, log_time: Expr) -> Expr {
        match self.model.choices.baseline.form() {
            // Their hazards can be 0, where the logarithm has no derivative.
            Form::Piecewise | Form::Kernels => {
                log_time.slope_of(|log| (self.baseline)(time_at(log)).cumhaz)
            }
            _ => ((self.baseline)(time_at(log_time)).log_hazard + log_time).exp(),
        }
    }

    /// `∫ g' ρ H0 du`.
    fn by_parts(&self, from: Expr, to: Expr) -> Expr {
        let term = |&(node, weight): &(f64, f64)| {
            let log = from + (to - from) * node;
            ((to - from) * weight * self.slope(log)) * self.held(time_at(log)).cumhaz
        };
        self.rule.iter().map(term).sum()
    }

    /// The cumulative hazard at the first cut, and at an earlier `time`.
    fn lower_tail(&self, cut: f64, time: Time) -> [Expr; 2] {
        let first = (self.baseline)(time_at(cut.into()));
        let power = 1.0 + self.slope(cut.into()) * (first.cumhaz / self.rate(cut.into()));
        let short = 1.0 - power / LEAST_POWER;
        // The continuation has the same first two derivatives.
        let inverse =
            power.below(LEAST_POWER, (1.0 + short + short.square()) / LEAST_POWER, 1.0 / power);
        let at_cut = self.model.log_ratio_at(cut.into()).exp() * first.cumhaz * inverse;
        let share = ((self.baseline)(time).cumhaz.at_least(1e-300) / first.cumhaz).ln();
        let is_nil = |value: Expr| first.log_hazard.below(-200.0, first.cumhaz, value);
        [at_cut, at_cut * (share / inverse).exp()].map(is_nil)
    }

    /// The cumulative hazard. The first of the `later` cuts is the last of `cuts`.
    fn cumhaz(&self, cuts: &[f64], later: &[f64], time: Time) -> Expr {
        let end = |cut: f64| (Expr::from(cut), (self.baseline)(time_at(cut.into())).cumhaz);
        let [first, earlier] = self.lower_tail(cuts[0], time);
        let totals = cuts.windows(2).scan(first, |total, ends| {
            *total = self.weighted(*total, [end(ends[0]), end(ends[1])]);
            Some(*total)
        });
        let mut totals: Vec<Expr> = std::iter::once(first).chain(totals).collect();
        totals[cuts.len() - 1] = self.beyond(totals[cuts.len() - 1], later, time);
        let at_last_cut = |value: &dyn Fn(usize) -> Expr| {
            let each = (1..cuts.len()).rev();
            each.fold(value(cuts.len() - 1), |later, k| {
                time.log.below(cuts[k], value(k - 1), later)
            })
        };
        let from = (at_last_cut(&|k| cuts[k].into()), at_last_cut(&|k| end(cuts[k]).1));
        let last = end(cuts[cuts.len() - 1]);
        let now = (time.log, (self.baseline)(time).cumhaz);
        let to = (time.log.below(last.0, now.0, last.0), time.log.below(last.0, now.1, last.1));
        time.log.below(cuts[0], earlier, self.weighted(at_last_cut(&|k| totals[k]), [from, to]))
    }

    /// From the `total` at the first of `cuts` to that at a later `time`.
    fn beyond(&self, total: Expr, cuts: &[f64], time: Time) -> Expr {
        let (mut whole, mut from) = (Expr::ZERO, Expr::from(cuts[cuts.len() - 1]));
        for ends in cuts.windows(2).rev() {
            whole =
                time.log.below(ends[1], 0.0, self.by_parts(ends[0].into(), ends[1].into()) + whole);
            from = time.log.below(ends[1], ends[0], from);
        }
        let now = self.held(time).cumhaz;
        let added =
            now - self.held(time_at(cuts[0].into())).cumhaz - whole - self.by_parts(from, time.log);
        // Where the hazard is so huge that the rule fails, any huge value will do.
        now.below(0.1 * HUGE, (total * -1e-6).below(added, total + added, total + now), HUGE)
    }
}

/// The lifetime whose hazard is that of the `baseline` times `exp(latency + g)`.
pub(super) fn lifetime(
    model: &Model,
    latency: Expr,
    time: Time,
    baseline: impl Fn(Time) -> Lifetime,
) -> Lifetime {
    gather_shared_factors();
    let (cuts, functions) = (model.time_cuts(), model.time_functions().map(|one| one.1));
    let knots = functions.flat_map(|one| one.basis.knots.iter().copied());
    let last_knot = knots.fold(f64::MIN, f64::max);
    let split = cuts.partition_point(|&cut| cut < last_knot - 1e-9).min(cuts.len() - 1);
    let level = baseline(time_at(cuts[split / 2].into())).log_hazard;
    let level = level.abs().below(FAR_LEVELS.0, 0.0, level.abs().below(FAR_LEVELS.1, level, 0.0));
    let scaled = |time: Time| baseline(time).multiplied(-level);
    let rule = legendre::rule(NODES);
    let integrand = Integrand { model, baseline: &scaled, rule };
    let cumhaz = integrand.cumhaz(&cuts[..=split], &cuts[split..], time);
    let life =
        Lifetime::from_hazard(cumhaz, integrand.held(time).log_hazard).multiplied(latency + level);
    life.ending_if_level(time)
}

//! A hazard ratio that changes with time: `ρ = exp(g)`, where `g(u) = Σ z_m B_m(u)` and `u = ln t`.
//!
//! The `z_m` are predictors and the `B_m` are known functions. By parts, the cumulative hazard is
//! `ρ H0 - ∫ g' ρ H0 du`, which is exact where `g` is constant. The integral is by Gauss and
//! Legendre's rule between fixed cuts. Below the first cut, `H0` is taken to be a power of time.
//!
//! Source for such models: Crowther and Lambert (2014). A general framework for parametric survival
//! analysis. *Statistics in Medicine*, 33, 5280-5297.

use super::layout::Model;
use crate::design::{Design, Role};
use crate::expr::Expr;
use crate::lifetime::{Lifetime, Time};
use crate::special::{legendre, HUGE};
use crate::time_function::TimeFunction;

const NODES: usize = 4;
/// A baseline whose log hazard lies between these in size is scaled to 1 before it is integrated.
/// That happens far from covariates of 0, where its cumulative hazard would be capped.
const FAR_LEVELS: (f64, f64) = (50.0, 1e5);

impl Model {
    /// Each predictor that multiplies a function of time, with that function.
    pub fn time_functions(&self) -> impl Iterator<Item = (usize, &TimeFunction)> + Clone {
        self.predictors.iter().enumerate().filter_map(|(k, predictor)| match &predictor.role {
            Some(Role::TimeVarying(function)) if predictor.cause == self.cause => Some((k, &**function)),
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

/// The lifetime whose hazard is that of the `baseline` times `exp(latency + g)`.
pub(super) fn lifetime(
    model: &Model,
    latency: Expr,
    time: Time,
    baseline: impl Fn(Time) -> Lifetime,
) -> Lifetime {
    let (cuts, rule) = (model.time_cuts(), legendre::rule(NODES));
    let time_at = |log: Expr| Time { t: log.exp(), log };
    let typical = model.time_functions().map(|(_, one)| one.basis.middle()).next();
    let level = baseline(time_at(typical.unwrap_or(0.0).into())).log_hazard;
    let level = level.abs().below(FAR_LEVELS.0, 0.0, level.abs().below(FAR_LEVELS.1, level, 0.0));
    let scaled = |time: Time| baseline(time).multiplied(model.log_ratio_at(time.log) - level);
    let slope = |log: Expr| -> Expr {
        model.time_functions().map(|(k, function)| model.input(k) * function.slope(log)).sum()
    };
    let between = |from: Expr, to: Expr| -> Expr {
        let term = |&(node, weight): &(f64, f64)| {
            let log = from + (to - from) * node;
            ((to - from) * weight * slope(log)) * scaled(time_at(log)).cumhaz
        };
        rule.iter().map(term).sum()
    };
    // If the hazard ratio grows too fast toward time 0, the cumulative hazard is infinite.
    let up_to = |time: Time| {
        let (life, slope) = (scaled(time), slope(time.log));
        let power = (life.log_hazard + time.log).exp() / life.cumhaz + slope;
        life.cumhaz.below(1e-100, 0.0, power.below(1e-9, -HUGE, life.cumhaz * slope / power))
    };
    let (mut whole_pieces, mut last_cut) = (Expr::ZERO, Expr::from(cuts[cuts.len() - 1]));
    for ends in cuts.windows(2).rev() {
        let piece = between(ends[0].into(), ends[1].into());
        whole_pieces = time.log.below(ends[1], 0.0, piece + whole_pieces);
        last_cut = time.log.below(ends[1], ends[0], last_cut);
    }
    let later = up_to(time_at(cuts[0].into())) + whole_pieces + between(last_cut, time.log);
    let now = scaled(time);
    let exact = now.cumhaz - time.log.below(cuts[0], up_to(time), later);
    // Where the hazard is so huge that the rule fails, any huge value will do.
    let cumhaz = now.cumhaz.below(0.1 * HUGE, Expr::ZERO.below(exact, exact, now.cumhaz), HUGE);
    let life = Lifetime::from_hazard(cumhaz, now.log_hazard).multiplied(latency + level);
    life.ending_if_level(time)
}

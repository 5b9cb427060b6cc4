//! Finds how a custom baseline's parameters absorb a constant latency predictor, if they do.
//!
//! For a small shift, the change in each parameter solves a linear system. Its form is guessed from
//! two points, and the guess is kept only if it is exact for a large shift.

use super::curve::{tabulate, time_input, CustomCurve};
use super::formula::Formula;
use super::start::Matcher;
use crate::effect::Effect;
use crate::expr::Expr;
use nalgebra::DVector;

/// Under `effect`, a shift adds `factor shift x^power` to a working parameter, where `x` is the
/// natural value of the parameter `by`. If that is itself, it grows exponentially.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub effect: Effect,
    pub parameter: usize,
    pub factor: f64,
    pub by: usize,
    pub power: f64,
}

pub(super) fn absorbed(
    formula: &Formula,
    moves: &[Move],
    working: &[Expr],
    shift: Expr,
) -> Vec<Expr> {
    let mut moved = working.to_vec();
    for &Move { parameter, factor, by, power, .. } in moves {
        let (old, change) = (working[parameter], factor * shift);
        let natural = formula.parameters[by].1.scale.formula(working[by]).0;
        moved[parameter] = match power {
            0.0 => old + change,
            _ if by == parameter => old * change.exp(),
            _ => old + if power > 0.0 { change * natural } else { change / natural },
        };
    }
    moved
}

/// Working values near the start that are no special case.
fn generic_point(formula: &Formula, number: usize) -> Vec<f64> {
    let moved = |(j, start): (usize, f64)| {
        let share = 0.05 + 0.2 * (0.618 * (1 + j + 7 * number) as f64).fract();
        let (low, high) = formula.parameters[j].1.edges();
        let size = if formula.is_logged(j) || start == 0.0 { 1.0 } else { start.abs() };
        start + share * if start < high { size.min(high - start) } else { -size.min(start - low) }
    };
    formula.working(&formula.start).into_iter().enumerate().map(moved).collect()
}

pub fn moves(curve: &CustomCurve) -> Vec<Move> {
    let matcher = Matcher::new(curve);
    let points = [0, 1].map(|number| {
        let point = generic_point(&curve.formula, number);
        (matcher.quantiles_at(&point), point)
    });
    let log_cumhaz = |effect: Effect, parameters: &[Expr], shift: Expr| {
        effect.apply(shift, time_input(), |time| curve.lifetime(parameters, time)).cumhaz.ln()
    };
    let of_effect = |effect: Effect| {
        let program =
            curve.program(1, |parameters, shift| vec![log_cumhaz(effect, parameters, shift[0])]);
        let [first, second] = points.each_ref().map(|(times, point)| {
            let table = tabulate(&program, &[&point[..], &[0.0]].concat(), times, 0);
            let (q, r) = table.columns(1, point.len()).into_owned().qr().unpack();
            r.is_square()
                .then(|| r.solve_upper_triangular(&q.tr_mul(&table.column(1 + point.len()))))?
        });
        let moves =
            guessed(&curve.formula, effect, [&points[0].1, &points[1].1], [first?, second?])?;
        let gap = curve.program(1, |parameters, shift| {
            let moved = absorbed(&curve.formula, &moves, parameters, shift[0]);
            vec![log_cumhaz(effect, parameters, shift[0]) - log_cumhaz(effect, &moved, Expr::ZERO)]
        });
        let is_exact = points.iter().zip([0.7, -1.3]).all(|((times, point), shift)| {
            let gaps = tabulate(&gap, &[&point[..], &[shift]].concat(), times, 0);
            gaps.column(0).iter().all(|gap| gap.abs() < 1e-9)
        });
        is_exact.then_some(moves)
    };
    Effect::ALL.into_iter().filter_map(of_effect).flatten().collect()
}

/// The moves that give these `rates` of change in the parameters at these two points.
fn guessed(
    formula: &Formula,
    effect: Effect,
    points: [&[f64]; 2],
    rates: [DVector<f64>; 2],
) -> Option<Vec<Move>> {
    let count = formula.start.len();
    let of_parameter = |parameter: usize| {
        let others = (0..count).flat_map(|by| [(by, 1.0), (by, -1.0)]);
        std::iter::once((0, 0.0)).chain(others).find_map(|(by, power): (usize, f64)| {
            let natural = |k: usize| formula.parameters[by].1.scale.natural(points[k][by]);
            let [found, again] = [0, 1].map(|k| rates[k][parameter] / natural(k).powf(power));
            let simple = (120.0 * found).round() / 120.0;
            let factor = if (simple - found).abs() < 1e-6 { simple } else { found };
            ((found - again).abs() < 1e-6).then_some(Move { effect, parameter, factor, by, power })
        })
    };
    let mut moves: Vec<Move> = (0..count).map(of_parameter).collect::<Option<_>>()?;
    moves.retain(|one| one.factor != 0.0);
    // A parameter that has a bound must stay inside it, however large the shift.
    let stays_inside = |one: &Move| {
        let (low, high) = formula.parameters[one.parameter].1.edges();
        let grows = one.by == one.parameter && one.power > 0.0;
        [low, high].iter().all(|&end| end.is_infinite() || (grows && end == 0.0))
    };
    moves.iter().all(stays_inside).then_some(moves)
}

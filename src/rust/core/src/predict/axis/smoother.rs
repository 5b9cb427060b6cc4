//! Kernel smoothing of a step baseline's hazards and density.
//!
//! A rate at `t` is the least-squares slope of the matching cumulative curve over `t ± b`. That
//! equals `Σ K((t - t_i) / b) ΔH(t_i) / b`, with Epanechnikov's kernel `K(x) = 3 (1 - x²) / 4`. The
//! window is cut at the ends of the curve.
//!
//! Source: SAS/STAT User's Guide, The LIFETEST Procedure, "Kernel-Smoothed Hazard Estimate".

use super::strata::Strata;
use crate::expr::LANES;
use crate::predict::cohort::Query;
use crate::predict::evaluator::Evaluator;
use crate::predict::formula::Formula;
use crate::predict::gradient::Visit;
use std::array::from_fn;

/// The curve whose fall a formula is the rate of, if it is a rate.
pub fn falling_curve(rate: Formula) -> Option<Formula> {
    match rate {
        Formula::Density => Some(Formula::PlainSurvival),
        Formula::UncuredHazard => Some(Formula::LogAwaiting),
        Formula::Hazard => Some(Formula::LogSurvival),
        _ => None,
    }
}

pub fn log_rates(
    strata: &Strata,
    falling: &mut Evaluator,
    wanted: Formula,
    queries: &[Query],
    visit: Visit,
) {
    let mut gradient = falling.zero_gradient();
    let offset = |lane: usize| (lane as f64 + 0.5) / LANES as f64 - 0.5;
    let squares: f64 = (0..LANES).map(|lane| offset(lane).powi(2)).sum();
    for &(row, time) in queries {
        gradient.clear();
        let given = strata.cohort.given(row);
        let steps = strata.at(row, given + time);
        let last = steps.last_time().min(strata.cohort.design.marks.until_of(row)) - given;
        if time > last || steps.times.is_empty() {
            let value = if wanted == Formula::UncuredHazard { f64::NAN } else { f64::NEG_INFINITY };
            visit(value, &mut gradient);
            continue;
        }
        let (from, to) =
            ((time - steps.bandwidth()).max(0.0), (time + steps.bandwidth()).min(last));
        falling.select(std::iter::once(row));
        falling.run_at_times((0..LANES).map(|lane| 0.5 * (from + to) + offset(lane) * (to - from)));
        let (weight, values) =
            (|lane: usize| -offset(lane) / (squares * (to - from)), falling.values());
        let rate: f64 = (0..LANES).map(|lane| weight(lane) * (values[lane] - values[0])).sum();
        if rate > 0.0 {
            falling
                .add_gradients(&from_fn::<_, LANES, _>(|lane| weight(lane) / rate), &mut gradient);
        }
        visit(rate.abs().ln(), &mut gradient);
    }
}

//! Adaptive Clenshaw-Curtis quadrature of a continuous curve, over log time.
//!
//! A panel is halved until its rule agrees with the rule on half the nodes. Panels start at the
//! curve's break points. The nodes include the ends of each panel, so no drop of a falling curve
//! can hide between panels. `quadrature.rs` has the rules and their source.

use crate::expr::LANES;
use crate::lifetime::EARLIEST;
use crate::predict::chebyshev::{dot, NODES};
use crate::predict::evaluator::Evaluator;
use crate::predict::gradient::Gradient;
use crate::predict::interface::Integral;
use crate::predict::quadrature::Rule;

/// A panel is left out if it can add only this share of the tolerance.
const NEGLIGIBLE: f64 = 1e-4;
const MOST_PANELS: usize = 20_000;
/// The panels that one run of a program takes.
const BATCH: usize = LANES / NODES;

/// From the latest to the earliest, and wider as they add less.
fn first_panels(end: f64, break_points: impl Iterator<Item = f64>) -> Vec<(f64, f64)> {
    let (bottom, top) = (EARLIEST.ln(), end.ln());
    let widening = (0..10).map(|k| top + 1.0 - f64::from(1 << k));
    let cuts = widening.chain(break_points.map(|time| time.max(0.0).ln()));
    let mut cuts: Vec<f64> = cuts.map(|x| x.max(bottom).min(top)).collect();
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    cuts.windows(2).rev().map(|ends| (ends[0], ends[1])).collect()
}

pub fn integrate(integral: Integral, integrand: &mut Evaluator, gradient: &mut Gradient) -> f64 {
    let Integral { curve, row, end, weighting } = integral;
    let (tolerance, given) = (integrand.cohort.tolerance, integrand.cohort.given(row));
    let background = curve.background(row);
    let end = background.map_or(end, |background| end.min(background.horizon));
    let mut panels = first_panels(end, curve.break_points(row).iter().map(|time| time - given));
    let ceiling = background.map_or(1.0, |background| background.ceiling(weighting));
    // Survival falls, so t S(t) at any node is a lower bound of the area.
    let (mut area, mut least_area, mut next) = (0.0, 0.0_f64, 0);
    let (mut spans, mut rules) = ([(0.0, 0.0); BATCH], [Rule::default(); BATCH]);
    while next < panels.len() {
        let (negligible_before, mut count) =
            ((NEGLIGIBLE * tolerance * least_area / ceiling).ln(), 0);
        while next < panels.len() && count < BATCH {
            if panels[next].1 >= negligible_before {
                match background {
                    Some(known) => known.write_rule(weighting, panels[next], &mut rules[count]),
                    None => rules[count] = Rule::plain(panels[next]),
                }
                (spans[count], count) = (panels[next], count + 1);
            }
            next += 1;
        }
        if count == 0 {
            break;
        }
        let rules = &rules[..count];
        integrand.run_at_clocks((0..count * NODES).map(|k| rules[k / NODES].times[k % NODES]));
        let values = integrand.values();
        for (rule, values) in rules.iter().zip(values.chunks(NODES)) {
            let areas = rule.heights.iter().zip(values).map(|(height, value)| height * value);
            least_area = areas.fold(least_area, |most, area| if area > most { area } else { most });
        }
        for (position, (rule, &(a, b))) in rules.iter().zip(&spans).enumerate() {
            let values = &values[position * NODES..][..NODES];
            let fine = dot(&rule.weights, values);
            let is_inaccurate = (fine - dot(&rule.coarse, values)).abs() > tolerance * least_area;
            if is_inaccurate && b - a > 1e-9 && panels.len() < MOST_PANELS {
                panels.extend([(a, 0.5 * (a + b)), (0.5 * (a + b), b)]);
                continue;
            }
            area += fine;
            for node in (0..NODES).filter(|&node| integrand.has_gradient && values[node] != 0.0) {
                integrand.add_gradient(position * NODES + node, rule.weights[node], gradient);
            }
        }
    }
    area
}

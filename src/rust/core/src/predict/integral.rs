//! Areas under survival curves, with their gradients.
//!
//! A smooth curve is integrated over log time by adaptive Clenshaw-Curtis quadrature. Its nodes
//! include the ends of each panel, so no drop of a falling curve can hide between panels.

use super::cohort::{Background, Cohort, Query};
use super::evaluator::Evaluator;
use super::quantity::{Quantity, EARLIEST, LATEST};
use super::scale::Scale;
use super::uncertainty::{Gradient, Linearised};
use crate::expr::{Program, LANES};
use crate::model::Steps;
use std::f64::consts::PI;
use std::sync::LazyLock;

const INTERVALS: usize = 20;
const NODES: usize = INTERVALS + 1;
const TOLERANCE: f64 = 1e-9;
const MOST_PANELS: usize = 20_000;

fn weight(intervals: usize, node: usize) -> f64 {
    let wave = |j: usize| {
        let share = if 2 * j == intervals { 1.0 } else { 2.0 };
        share / (4 * j * j - 1) as f64 * (2.0 * PI * (j * node) as f64 / intervals as f64).cos()
    };
    let share = if node % intervals == 0 { 0.5 } else { 1.0 };
    share / intervals as f64 * (1.0 - (1..=intervals / 2).map(wave).sum::<f64>())
}

/// On the unit interval: each node, its weight, and its weight in the rule with half the nodes.
static RULE: LazyLock<[(f64, f64, f64); NODES]> = LazyLock::new(|| {
    std::array::from_fn(|node| {
        let coarse = if node % 2 == 0 { weight(INTERVALS / 2, node / 2) } else { 0.0 };
        (0.5 - 0.5 * (PI * node as f64 / INTERVALS as f64).cos(), weight(INTERVALS, node), coarse)
    })
});

/// The area up to `end`. The evaluator has one row in every lane.
fn smooth_area(
    evaluator: &mut Evaluator,
    end: f64,
    corners: &[f64],
    background: Option<&Background>,
    gradient: &mut Gradient,
) -> f64 {
    let (bottom, top) = (EARLIEST.ln(), end.ln());
    let widening = (0..10).map(|k| top + 1.0 - f64::from(1 << k));
    let corners = corners.iter().chain(background.map_or(&[][..], |background| background.starts));
    let mut cuts: Vec<f64> =
        widening.chain(corners.map(|time| time.ln())).map(|x| x.max(bottom).min(top)).collect();
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    let mut panels: Vec<(f64, f64)> =
        cuts.windows(2).rev().map(|ends| (ends[0], ends[1])).collect();
    // Survival falls, so t S(t) at any node is a lower bound of the area.
    let (mut area, mut least_area, mut next) = (0.0, 0.0_f64, 0);
    while next < panels.len() {
        let batch = panels[next..].iter().copied().take(LANES / NODES).collect::<Vec<_>>();
        next += batch.len();
        let times: Vec<f64> = batch
            .iter()
            .flat_map(|&(a, b)| RULE.iter().map(move |node| (a + (b - a) * node.0).exp()))
            .collect();
        evaluator.run_at_clocks(times.iter().copied());
        let factors: Vec<f64> = times
            .iter()
            .map(|&t| t * background.map_or(1.0, |background| background.survival(t)))
            .collect();
        let height = |lane: usize| factors[lane] * evaluator.value(lane);
        least_area = (0..times.len()).map(height).fold(least_area, f64::max);
        for (panel, &(a, b)) in batch.iter().enumerate() {
            let nodes = || (panel * NODES..).zip(RULE.iter());
            let error: f64 =
                nodes().map(|(lane, node)| (b - a) * (node.1 - node.2) * height(lane)).sum();
            if error.abs() > TOLERANCE * least_area && b - a > 1e-9 && panels.len() < MOST_PANELS {
                panels.extend([(a, 0.5 * (a + b)), (0.5 * (a + b), b)]);
                continue;
            }
            for (lane, node) in nodes().filter(|&(lane, _)| height(lane) != 0.0) {
                area += (b - a) * node.1 * height(lane);
                evaluator.add_gradient(lane, (b - a) * node.1 * factors[lane], gradient);
            }
        }
    }
    area
}

fn step_area(evaluator: &mut Evaluator, end: f64, steps: &Steps, gradient: &mut Gradient) -> f64 {
    let times = &steps.times;
    // Each level starts at an event time, but the last starts just after the last one.
    let starts = times.iter().copied().take(times.len() - 1).chain([f64::INFINITY]);
    let widths = times
        .iter()
        .zip(times.iter().skip(1).chain([&end]))
        .map(|(&start, &next)| next.min(end) - start);
    let levels: Vec<(f64, f64)> = starts.zip(widths).take_while(|level| level.1 > 0.0).collect();
    let mut area = times[0].min(end);
    for block in levels.chunks(LANES) {
        evaluator.run_at_times(block.iter().map(|level| level.0));
        for (lane, &(_, width)) in block.iter().enumerate() {
            area += width * evaluator.value(lane);
            evaluator.add_gradient(lane, width, gradient);
        }
    }
    area
}

pub fn each(
    programs: &[Program],
    quantity: Quantity,
    cohort: Cohort,
    queries: &[Query],
    visit: &mut dyn FnMut(Linearised),
) {
    let mut curve = Evaluator::new(&programs[0], cohort);
    let mut tail = programs.get(1).map(|program| Evaluator::new(program, cohort));
    let mut gradient = Gradient::new(cohort.model.coefficients.len());
    for &(row, time) in queries {
        let (steps, background) = (cohort.estimate.steps.as_ref(), cohort.backgrounds.get(row));
        let far = 0.5 * LATEST;
        let end = match quantity {
            Quantity::UncuredMean => steps.map_or(far, Steps::last_time),
            _ => time.min(far),
        };
        gradient.clear();
        curve.select(std::iter::once(row));
        let mut area = match steps {
            _ if end == 0.0 => 0.0,
            Some(steps) => step_area(&mut curve, end, steps, &mut gradient),
            None => smooth_area(&mut curve, end, &cohort.model.knots, background, &mut gradient),
        };
        if let (Some(tail), None) = (&mut tail, steps) {
            tail.select(std::iter::once(row));
            tail.run_at_clocks(std::iter::once(far));
            if tail.value(0) > 0.0 {
                area += tail.value(0);
                tail.add_gradient(0, 1.0, &mut gradient);
            }
        } else if time == f64::INFINITY
            && quantity == Quantity::Rmst
            && background.map_or(true, |b| b.survival(far) > 0.0)
        {
            area = f64::INFINITY;
        }
        let scale = quantity.scale(time, background.is_none());
        let value = match scale {
            // Within the quadrature's error of the top, nobody has yet had the event.
            Scale::Logit(top) if area >= top * (1.0 - 1e-13) => f64::INFINITY,
            _ => scale.working(area),
        };
        gradient.scale(1.0 / scale.slope(value));
        visit(Linearised { value, gradient: &gradient });
    }
}

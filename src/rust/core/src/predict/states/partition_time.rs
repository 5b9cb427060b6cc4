//! A quicker way to the weighted time in a partition's states, for draws.
//!
//! With weights `u_1 >= u_2 >= 0` on the living states, it is the area under one falling curve,
//! `(u_1 - u_2) min(S_1, S_2) + u_2 S_2`. So it takes the rule of a restricted mean, whose weights
//! for a background serve every draw.

use super::occupancy::CROSSING;
use super::row::Answer;
use super::system::{Measure, StateQuery, Structure, System};
use crate::error::Result;
use crate::expr::{Lanes, Order, LANES};
use crate::predict::axis::Continuous;
use crate::predict::background::{Background, Weighting};
use crate::predict::evaluator::{Evaluation, Evaluator, Moment};
use crate::predict::formula::Formula;
use crate::predict::gradient::Gradient;
use crate::predict::interface::{Compiled, Curve, Integral, TimeAxis};
use crate::runtime::Runtime;
use std::array::from_fn;
use std::cell::Cell;
use std::iter::once;

pub struct PartitionTimes<'a> {
    /// Each member's survival.
    formulas: Vec<Compiled>,
    /// With the discount.
    backgrounds: Vec<Background<'a>>,
}

struct Pair<'p> {
    curves: [Box<dyn Curve + 'p>; 2],
    backgrounds: &'p [Background<'p>],
}

impl Curve for Pair<'_> {
    fn inner(&self) -> &dyn Curve {
        &*self.curves[0]
    }

    fn break_points(&self, row: usize) -> Vec<f64> {
        self.curves.iter().flat_map(|curve| curve.break_points(row)).collect()
    }

    fn background(&self, row: usize) -> Option<&Background<'_>> {
        self.backgrounds.get(row).or(self.backgrounds.first())
    }
}

/// That curve, over `u_1`.
struct Blend<'b> {
    evaluations: [Box<dyn Evaluation + 'b>; 2],
    /// `u_2 / u_1`.
    share: f64,
    times: [f64; LANES],
    values: Lanes,
    /// The earliest time at which the first survival was seen to be above the second.
    held_from: &'b Cell<f64>,
}

impl Evaluation for Blend<'_> {
    fn inner(&self) -> &dyn Evaluation {
        &*self.evaluations[0]
    }

    fn inner_mut(&mut self) -> &mut dyn Evaluation {
        &mut *self.evaluations[0]
    }

    fn select(&mut self, rows: &[usize]) {
        self.evaluations.iter_mut().for_each(|one| one.select(rows));
    }

    fn set_moment(&mut self, slot: usize, moment: Moment) {
        self.times = *moment.clocks;
        self.evaluations.iter_mut().for_each(|one| one.set_moment(slot, moment));
    }

    fn run(&mut self) {
        self.evaluations.iter_mut().for_each(|one| one.run());
        let [free, alive] = [0, 1].map(|k| &self.evaluations[k].values().0);
        let lower = |k: usize| if free[k] > alive[k] { alive[k] } else { free[k] };
        self.values = Lanes(from_fn(|k| lower(k) + self.share * (alive[k] - lower(k))));
        let held = (0..LANES).filter(|&k| free[k] > alive[k] + CROSSING).map(|k| self.times[k]);
        self.held_from.set(held.fold(self.held_from.get(), f64::min));
    }

    fn values(&self) -> &Lanes {
        &self.values
    }
}

impl<'a> PartitionTimes<'a> {
    /// `None` if this way does not serve.
    pub fn new(system: &System<'a>, measure: Measure, queries: &[StateQuery]) -> Option<Self> {
        let is_falling = |query: &StateQuery| {
            let has_order =
                matches!(*query.weights, [a, b, c] if a > 0.0 && a >= b && b >= 0.0 && c == 0.0);
            has_order && query.time.is_normal()
        };
        let curves: Vec<_> = system.members.iter().map(|member| member.cohort.curve()).collect();
        let serves = system.structure == Structure::Partition
            && measure == Measure::Time
            && system.until.is_none()
            && (system.backgrounds.is_empty() || system.is_background_shared())
            && queries.iter().all(is_falling)
            && curves.iter().all(|curve| curve.axis().jumps().is_none());
        let survival =
            |curve: &dyn Curve| Compiled::of(curve, Formula::PlainSurvival, Order::Value);
        serves.then(|| Self {
            formulas: curves.iter().map(|curve| survival(&**curve)).collect(),
            backgrounds: Background::discounted(system.backgrounds, system.discount),
        })
    }

    /// As [`StatePredictor::means`](super::StatePredictor::means), where each law has one member
    /// with a weight.
    pub fn means(
        &self,
        system: &System,
        (queries, weights): (&[StateQuery], &[f64]),
        runtime: Runtime,
    ) -> Result<Vec<Answer>> {
        let is_used = |k: &usize| system.members[*k].weight > 0.0;
        let mut used = (0..system.members.len()).filter(is_used);
        let used = [0, 1].map(|_| used.next().unwrap_or(0));
        let curves = used.map(|k| system.members[k].cohort.curve());
        let pair = &Pair { curves, backgrounds: &self.backgrounds };
        let (size, total) = (weights.len().max(1), weights.iter().sum::<f64>());
        let empty =
            Answer { value: 0.0, gradients: Vec::new(), held: 0.0, held_from: f64::INFINITY };
        let mut means = vec![empty; system.rows / size * queries.len()];
        let (held_from, mut unused) = (&Cell::new(f64::INFINITY), Gradient::new(0));
        for (k, query) in queries.iter().enumerate() {
            runtime.check()?;
            let blend = Blend {
                evaluations: [0, 1]
                    .map(|law| pair.curves[law].evaluation(&self.formulas[used[law]])),
                share: query.weights[1] / query.weights[0],
                times: [0.0; LANES],
                values: Lanes::ZERO,
                held_from,
            };
            let mut integrand =
                Evaluator::new(pair.cohort(), &Continuous, Box::new(blend), Order::Value);
            for row in 0..system.rows {
                held_from.set(f64::INFINITY);
                integrand.select(once(row));
                let weighting = Weighting::Survival;
                let integral = Integral { curve: pair, row, end: query.time, weighting };
                let area = Continuous.integrate(integral, &mut integrand, &mut unused);
                let (mean, share) =
                    (&mut means[row / size * queries.len() + k], weights[row % size] / total);
                mean.value += share * query.weights[0] * area;
                if held_from.get() <= query.time * (1.0 + 1e-9) {
                    mean.held += share;
                    mean.held_from = mean.held_from.min(held_from.get());
                }
            }
        }
        Ok(means)
    }
}

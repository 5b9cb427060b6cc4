//! The states of one row: a grid that suits its curves, and the answers on it.

use super::grid::{Grid, Table, INSTANT};
use super::occupancy::{Solution, Solver};
use super::sources::Source;
use super::system::{Measure, StateQuery, Structure, System};
use super::tape::{Tape, Var};
use crate::lifetime::LATEST;
use crate::predict::background::{Background, EXHAUSTED};
use crate::predict::gradient::Gradient;
use crate::predict::interface::Curve;

/// An occupancy below this adds no time, however long it lasts.
const EMPTY: f64 = 1e-15;

/// A query's value, with its gradient by each member's estimate if that is wanted.
#[derive(Clone)]
pub struct Answer {
    pub value: f64,
    pub gradients: Vec<Gradient>,
    /// In a partition: the share of rows in which the first survival was held to the second, and
    /// the first time at which it was.
    pub held: f64,
    pub held_from: f64,
}

pub struct Row<'r, 'a> {
    pub system: &'r System<'r>,
    pub curves: &'r [Box<dyn Curve + 'r>],
    pub sources: &'r mut [Source<'a>],
    pub row: usize,
    pub background: Option<&'r Background<'r>>,
    pub measure: Measure,
}

impl Row<'_, '_> {
    pub fn answers(&mut self, queries: &[StateQuery], has_gradients: bool) -> Vec<Answer> {
        self.sources.iter_mut().for_each(|source| source.select(self.row));
        let (grid, mut values) = self.adapted_grid(queries);
        let (tape, mut slopes) = (Tape::new(), vec![Vec::new(); values.len()]);
        for (k, slopes) in slopes.iter_mut().enumerate().filter(|_| has_gradients) {
            let times = self.times_of(k, grid.times.iter().copied());
            values[k] = self.sources[k].at(&times, Some(slopes));
        }
        let inputs = tables(&values, Some(&tape).filter(|_| has_gradients));
        let nodes: Vec<usize> = queries.iter().map(|query| grid.node_at(query.time)).collect();
        let wanted = |node: usize| self.measure == Measure::Time || nodes.contains(&node);
        let solution = self.solve(&grid, &inputs, Some(&wanted));
        let areas = self.areas(&grid, &solution);
        let answer = |(query, &node): (&StateQuery, &usize)| {
            let sum = self.weighted(*query, (&grid, node), (&solution, &areas));
            let adjoints = if has_gradients { tape.adjoints(sum) } else { Vec::new() };
            let gradient = |(inputs, slopes): (&Table, &Vec<Gradient>)| {
                let mut total = Gradient::new(slopes.first()?.coefficients.len());
                for (input, slope) in inputs.iter().zip(slopes) {
                    match adjoints.get(input.position) {
                        Some(&adjoint) if adjoint != 0.0 => total.add(slope, adjoint),
                        _ => {}
                    }
                }
                Some(total)
            };
            let first = if self.measure == Measure::Time { 0 } else { node };
            let is_held = (first..=node).any(|node| solution.is_held(node));
            let held_from = (0..=node).find(|&node| is_held && solution.is_held(node));
            Answer {
                value: sum.value,
                gradients: inputs.iter().zip(&slopes).filter_map(gradient).collect(),
                held: f64::from(is_held),
                held_from: held_from.map_or(f64::INFINITY, |node| grid.times[node]),
            }
        };
        queries.iter().zip(&nodes).map(answer).collect()
    }

    fn times_of(&self, member: usize, times: impl Iterator<Item = f64>) -> Vec<f64> {
        let origin = self.system.origin(self.system.members[member].law, self.row);
        times.map(|time| origin + time).collect()
    }

    fn has_jumps(&self) -> bool {
        self.curves.iter().any(|curve| curve.axis().jumps().is_some())
    }

    fn first_grid(&self, queries: &[StateQuery]) -> Grid {
        let (system, row) = (self.system, self.row);
        let mut cuts: Vec<f64> = queries.iter().map(|query| query.time).collect();
        let mut end = cuts.iter().fold(0.0, |a, &b| b.max(a)).min(system.end_of(row)).min(LATEST);
        if self.measure == Measure::Time {
            end = end.min(EXHAUSTED / system.discount);
        }
        if let Some(known) = self.background.filter(|_| system.is_background_shared()) {
            end = end.min(known.horizon);
        }
        for (curve, member) in self.curves.iter().zip(&system.members) {
            let mut times = curve.break_points(row);
            if system.structure == Structure::Joint {
                let knots = member.cohort.model.submodels().iter().flat_map(|one| &one.knots);
                times.extend(
                    knots.flat_map(|knot| [1.0 - INSTANT, 1.0 + INSTANT].map(|x| x * knot)),
                );
            }
            if let Some(jumps) = curve.axis().jumps() {
                times.extend(jumps.iter().flat_map(|&t| [t * (1.0 - INSTANT), t.max(1e-50)]));
                times.push(curve.axis().end(row) * (1.0 + INSTANT));
            }
            cuts.extend(times.into_iter().map(|time| time - system.origin(member.law, row)));
        }
        Grid::new(system.given_of(row), end, cuts.into_iter())
    }

    /// With the values of each member on it.
    fn adapted_grid(&mut self, queries: &[StateQuery]) -> (Grid, Vec<Vec<f64>>) {
        let (mut grid, system) = (self.first_grid(queries), self.system);
        let mut values = vec![Vec::new(); self.sources.len()];
        let mut known = vec![None; grid.times.len()];
        // Jumps in the entries and in the stays make too many jumps in their convolution to follow.
        let is_whole = system.structure == Structure::Reset && !self.has_jumps();
        let wanted = |_| true;
        loop {
            for (k, values) in values.iter_mut().enumerate() {
                let new = grid.times.iter().zip(&known).filter(|node| node.1.is_none());
                let times = self.times_of(k, new.map(|node| *node.0));
                let (fresh, width) = (self.sources[k].at(&times, None), self.sources[k].width());
                let mut fresh = fresh.chunks(width);
                let at = |node: &Option<usize>| match node {
                    Some(node) => &values[node * width..][..width],
                    None => fresh.next().unwrap_or_default(),
                };
                *values = known.iter().flat_map(at).copied().collect();
            }
            let solution =
                self.solve(&grid, &tables(&values, None), is_whole.then_some(&wanted as _));
            let discounts = grid.times.iter().map(|&t| Var::constant(system.discount * t).decay());
            let discounts: Table = discounts.collect();
            let mut rough = vec![false; grid.times.len() / 2];
            for table in solution.occupancy.iter().chain(&solution.entered).chain(&solution.others)
            {
                grid.mark_rough(table, system.tolerance, &mut rough);
            }
            grid.mark_rough(&discounts, system.tolerance.sqrt(), &mut rough);
            match grid.split(&rough) {
                Some(sources) => known = sources,
                None => return (grid, values),
            }
        }
    }

    fn solve<'t>(
        &self,
        grid: &Grid,
        values: &[Table<'t>],
        wanted: Option<&dyn Fn(usize) -> bool>,
    ) -> Solution<'t> {
        let cumhaz = |known: &Background| -> Table {
            grid.times.iter().map(|&time| Var::constant(known.at(time).cumhaz)).collect()
        };
        let background = &self.background.map(cumhaz).unwrap_or_default();
        let (convolves, wanted) = (wanted.is_some(), wanted.unwrap_or(&|_| false));
        Solver { system: self.system, grid, values, background, wanted, convolves }.solve()
    }

    /// The discounted time from 0.
    fn discounted(&self, time: f64) -> f64 {
        match self.system.discount {
            0.0 => time,
            rate => -(-rate * time).exp_m1() / rate,
        }
    }

    fn areas<'t>(&self, grid: &Grid, solution: &Solution<'t>) -> Vec<Table<'t>> {
        let clock: Table = grid.times.iter().map(|&t| Var::constant(self.discounted(t))).collect();
        let tables = solution.occupancy.iter().filter(|_| self.measure == Measure::Time);
        tables.map(|table| grid.integral(table, &clock)).collect()
    }

    fn weighted<'t>(
        &self,
        StateQuery { time, weights }: StateQuery,
        (grid, node): (&Grid, usize),
        (solution, areas): (&Solution<'t>, &[Table<'t>]),
    ) -> Var<'t> {
        // Holding empties the middle state, but does not make it certain that it is empty.
        if self.measure == Measure::Occupancy
            && weights == [0.0, 1.0, 0.0]
            && solution.is_held(node)
        {
            return solution.gaps[node].mapped(0.0, 1.0);
        }
        // Extrapolation can take an empty state a little below 0.
        let present = |state: usize| solution.occupancy[state][node].at_least_zero();
        let total: f64 = (0..self.system.states).map(|state| present(state).value).sum();
        let until = if self.system.is_at_until { self.system.end_of(self.row) } else { time };
        let rest = self.discounted(time.min(until)) - self.discounted(grid.times[node]);
        let of = |state: usize| match self.measure {
            Measure::Occupancy => present(state) / total,
            Measure::Entry => solution.entered[state][node].at_least_zero(),
            Measure::Time if present(state).value < EMPTY => areas[state][node].at_least_zero(),
            Measure::Time => areas[state][node].at_least_zero() + present(state) * rest,
        };
        let counted = weights.iter().enumerate().filter(|weight| *weight.1 != 0.0);
        counted.map(|(state, &weight)| of(state) * weight).sum()
    }
}

fn tables<'t>(values: &[Vec<f64>], tape: Option<&'t Tape>) -> Vec<Table<'t>> {
    let input = |&value: &f64| tape.map_or(Var::constant(value), |tape| tape.input(value));
    values.iter().map(|all| all.iter().map(input).collect()).collect()
}

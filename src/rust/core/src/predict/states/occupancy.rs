//! From the laws' values on a grid to each state's tables.

use super::convolution::convolve;
use super::grid::{Grid, Table};
use super::markov::{flows, Flows};
use super::system::{Structure, System};
use super::tape::Var;

/// The first survival of a partition is held to the second if it is above it by more than this.
pub const CROSSING: f64 = 1e-9;

#[derive(Default)]
pub struct Solution<'t> {
    pub occupancy: Vec<Table<'t>>,
    pub entered: Vec<Table<'t>>,
    /// Further chances that the grid must follow.
    pub others: Vec<Table<'t>>,
    /// For a partition, the second survival less the first, before that was held to it.
    pub gaps: Table<'t>,
}

impl Solution<'_> {
    pub fn is_held(&self, node: usize) -> bool {
        self.gaps.get(node).is_some_and(|gap| gap.value < -CROSSING)
    }
}

pub struct Solver<'s, 't> {
    pub system: &'s System<'s>,
    pub grid: &'s Grid,
    /// For each member, the values of its source.
    pub values: &'s [Table<'t>],
    /// The cumulative hazard, or nothing.
    pub background: &'s Table<'t>,
    /// The nodes at which a state with a reset clock is wanted, if no later state depends on it.
    pub wanted: &'s dyn Fn(usize) -> bool,
    /// If not, states with a reset clock are left empty.
    pub convolves: bool,
}

impl<'t> Solver<'_, 't> {
    pub fn solve(&self) -> Solution<'t> {
        match self.system.structure {
            Structure::Partition => self.partition(),
            Structure::Joint => self.joint(),
            _ => {
                let laws = 0..self.system.transitions.len();
                self.graph(&laws.map(|law| self.cumhaz(law)).collect::<Vec<_>>())
            }
        }
    }

    fn constant(&self, value: f64) -> Table<'t> {
        vec![Var::constant(value); self.grid.times.len()]
    }

    /// Of the weighted mean of a law's members.
    fn cumhaz(&self, law: usize) -> Table<'t> {
        let members = self.system.members.iter().zip(self.values);
        let members: Vec<_> = members.filter(|member| member.0.law == law).collect();
        let at = |node: usize| {
            if let [(_, values)] = members[..] {
                return values[node] * -1.0;
            }
            let top = members.iter().map(|member| member.1[node].value).fold(f64::MIN, f64::max);
            let terms = members.iter().map(|(member, values)| {
                (Var::constant(top) - values[node]).decay() * member.weight
            });
            terms.sum::<Var>().ln() * -1.0 - top
        };
        (0..self.grid.times.len()).map(at).collect()
    }

    /// A cause's cumulative hazard is the integral of its share against that of all the causes.
    fn joint(&self) -> Solution<'t> {
        let width = 1 + self.system.transitions.len();
        let output = |k: usize| self.values[0].iter().copied().skip(k).step_by(width);
        let total: Table = output(0).map(|log_survival| log_survival * -1.0).collect();
        let survival: Table = total.iter().map(|&cumhaz| (cumhaz - total[0]).decay()).collect();
        let failed: Table = survival.iter().map(|&chance| Var::constant(1.0) - chance).collect();
        let risk = |k: usize| self.grid.integral(&output(k).collect::<Table>(), &failed);
        let risks: Vec<Table> = (1..width).map(risk).collect();
        Solution {
            occupancy: [vec![survival], risks.clone()].concat(),
            entered: [vec![self.constant(1.0)], risks].concat(),
            ..Solution::default()
        }
    }

    fn background_of(&self, position: usize) -> Option<&Table<'t>> {
        let is_exposed = self.system.exposed.contains(&position);
        Some(self.background).filter(|known| is_exposed && !known.is_empty())
    }

    fn partition(&self) -> Solution<'t> {
        let [free, alive] = [0, 1].map(|law| -> Table {
            let known = |node: usize| self.background_of(law).map_or(Var::ZERO, |all| all[node]);
            let cumhaz = self.cumhaz(law).into_iter().enumerate();
            cumhaz.map(|(node, cumhaz)| (cumhaz + known(node)).decay()).collect()
        });
        let pairs = || free.iter().copied().zip(alive.iter().copied());
        let held: Table = pairs().map(|(a, b)| if a.value > b.value { b } else { a }).collect();
        let between = held.iter().zip(&alive).map(|(&a, &b)| b - a).collect();
        let dead: Table = alive.iter().map(|&chance| Var::constant(1.0) - chance).collect();
        Solution {
            gaps: pairs().map(|(a, b)| b - a).collect(),
            entered: vec![self.constant(1.0), self.constant(f64::NAN), dead.clone()],
            occupancy: vec![held, between, dead],
            others: Vec::new(),
        }
    }

    fn graph(&self, cumhazes: &[Table<'t>]) -> Solution<'t> {
        let (system, mut solution) = (self.system, Solution::default());
        solution.entered = (0..system.states).map(|k| self.constant(f64::from(k == 0))).collect();
        for state in 0..system.states {
            let (exits, known) = (system.exits(state), self.background_of(state));
            let own = exits.iter().map(|&k| &cumhazes[k]);
            let entered = &solution.entered[state];
            let found = if exits.is_empty() {
                Flows { occupancy: entered.clone(), exits: Vec::new() }
            } else if system.structure == Structure::Reset && state > 0 {
                let kernel = flows(self.grid, &self.constant(1.0), &own.collect::<Vec<_>>());
                let found = self.since_entry(state, entered, &kernel);
                solution.others.extend(kernel.exits.into_iter().chain([kernel.occupancy]));
                found
            } else {
                flows(self.grid, entered, &own.chain(known).collect::<Vec<_>>())
            };
            let targets = exits.iter().map(|&k| system.transitions[k].to).chain([system.death]);
            for (target, left) in targets.zip(&found.exits) {
                let sums = solution.entered[target].iter_mut();
                sums.zip(left).for_each(|(sum, &more)| *sum = *sum + more);
            }
            solution.occupancy.push(found.occupancy);
        }
        solution
    }

    /// A state's flows, from those of one who enters it at time 0 and meets no background.
    fn since_entry(&self, state: usize, entered: &[Var<'t>], kernel: &Flows<'t>) -> Flows<'t> {
        let (system, known) = (self.system, self.background_of(state));
        let leads_on = |k: usize| !system.exits(system.transitions[k].to).is_empty();
        let is_whole = known.is_some() || system.exits(state).into_iter().any(leads_on);
        let wanted = |node: usize| self.convolves && (is_whole || (self.wanted)(node));
        let convolved = |table: &Table<'t>| {
            convolve(self.grid, [entered, table], known.map_or(&[], |all| &all[..]), &wanted)
        };
        let occupancy = convolved(&kernel.occupancy);
        let mut exits: Vec<Table> = kernel.exits.iter().map(convolved).collect();
        if let Some(known) = known {
            // Those who had left count whether or not they outlived the background afterwards.
            for left in &mut exits {
                let lost = self.grid.integral(left, known);
                left.iter_mut().zip(lost).for_each(|(sum, more)| *sum = *sum + more);
            }
            let rest = |node: usize| {
                entered[node] - occupancy[node] - exits.iter().map(|left| left[node]).sum::<Var>()
            };
            exits.push((0..entered.len()).map(rest).collect());
        }
        Flows { occupancy, exits }
    }
}

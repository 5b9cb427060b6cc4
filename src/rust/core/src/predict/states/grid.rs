//! An adaptive grid of panels. Each has a node at each end and one in the middle, and a *table* has
//! a value for each node. Within a panel a table is taken to be quadratic.

use super::tape::Var;
use crate::lifetime::LATEST;

/// A jump lies within a panel of this width, in proportion to its time.
pub const INSTANT: f64 = 1e-9;
/// A chance may change by so much in one panel.
const LARGEST_CHANGE: f64 = 0.1;
const MOST_SPLITS: usize = 4000;
/// The first panels, from the end down. They follow the usual curve, which bends most early on.
const FIRST_PANELS: i32 = 24;
const FIRST_RATIO: f64 = 0.7;

pub type Table<'t> = Vec<Var<'t>>;

#[derive(Clone)]
pub struct Grid {
    pub times: Vec<f64>,
    /// The time that had passed before the grid's 0.
    origin: f64,
    splits: usize,
}

impl Grid {
    /// From 0 to `end`, with a panel's end at each of the `cuts` between those.
    pub fn new(origin: f64, end: f64, cuts: impl Iterator<Item = f64>) -> Self {
        let first: Vec<f64> = match end < LATEST {
            true => (0..FIRST_PANELS).map(|k| end * FIRST_RATIO.powi(k)).collect(),
            false => (-10..12).map(|k| 4_f64.powi(k)).chain([1e15, 1e30, end]).collect(),
        };
        let mut ends: Vec<f64> = cuts.chain(first).filter(|&t| t > 0.0 && t <= end).collect();
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        let mut grid = Self { times: vec![0.0], origin, splits: 0 };
        ends.into_iter().for_each(|end| grid.extend_to(end));
        grid
    }

    fn extend_to(&mut self, end: f64) {
        let start = self.times[self.times.len() - 1];
        self.times.extend([0.5 * (start + end), end]);
    }

    /// The first node of each.
    pub fn panels(&self) -> impl Iterator<Item = usize> {
        (0..self.times.len() - 1).step_by(2)
    }

    pub fn is_instant(&self, panel: usize) -> bool {
        let (start, end) = (self.times[panel], self.times[panel + 2]);
        end - start <= 3.0 * INSTANT * (self.origin + end) || end < 1e-40
    }

    /// The last end of a panel that is not after this time.
    pub fn node_at(&self, time: f64) -> usize {
        (self.times.partition_point(|&node| node <= time).max(1) - 1) & !1
    }

    /// Splits the panels that are `rough`. Returns, for each node, the one that it was before, or
    /// `None` if nothing was split.
    pub fn split(&mut self, rough: &[bool]) -> Option<Vec<Option<usize>>> {
        let is_split = |panel: usize| rough[panel / 2] && !self.is_instant(panel);
        let count = self.panels().filter(|&panel| is_split(panel)).count();
        if count == 0 || self.splits > MOST_SPLITS {
            return None;
        }
        let mut finer = Self { times: vec![0.0], splits: self.splits + count, ..*self };
        let mut sources = vec![Some(0)];
        for panel in self.panels() {
            let [start, middle, end] = [0, 1, 2].map(|k| self.times[panel + k]);
            let inner: Vec<f64> = match is_split(panel) {
                false => Vec::new(),
                true if start == 0.0 => (1..7).rev().map(|k| end / 3_f64.powi(k)).collect(),
                true if end > 4.0 * start => vec![(start * end).sqrt()],
                true => vec![middle],
            };
            inner.into_iter().chain([end]).for_each(|end| finer.extend_to(end));
            let known = |time: &f64| (1..=2).map(|k| panel + k).find(|&k| self.times[k] == *time);
            sources.extend(finer.times[sources.len()..].iter().map(known));
        }
        *self = finer;
        Some(sources)
    }

    /// Marks the panels in which a table of chances is too far from a quadratic. The error of a
    /// rule of the fourth order is about the second difference times its squared ratio to the first.
    pub fn mark_rough(&self, table: &[Var], tolerance: f64, rough: &mut [bool]) {
        for (panel, rough) in self.panels().zip(rough) {
            let [a, m, b] = [0, 1, 2].map(|k| table[panel + k].value);
            let (change, bend) = ((m - a).abs() + (b - m).abs(), (a - 2.0 * m + b).abs());
            *rough |= change > LARGEST_CHANGE || bend.powi(3) > tolerance * change * change;
        }
    }

    /// `∫ g dF` from 0 to each node.
    pub fn integral<'t>(&self, g: &[Var<'t>], f: &[Var<'t>]) -> Table<'t> {
        let mut total = vec![Var::ZERO];
        for panel in self.panels() {
            let trapezoid = |a: usize, b: usize| {
                (g[panel + a] + g[panel + b]) * (f[panel + b] - f[panel + a]) * 0.5
            };
            let rises = extrapolated([trapezoid(0, 1), trapezoid(1, 2)], trapezoid(0, 2));
            total.extend(rises.map(|rise| total[panel] + rise));
        }
        total
    }
}

/// The changes up to a panel's middle and up to its end, by Richardson's extrapolation from a rule
/// of the second order on its `halves` and on the `whole`.
pub fn extrapolated<'t>(halves: [Var<'t>; 2], whole: Var<'t>) -> [Var<'t>; 2] {
    let sum = halves[0] + halves[1];
    let correction = (sum - whole) * (1.0 / 3.0);
    [halves[0] + correction * 0.5, sum + correction]
}

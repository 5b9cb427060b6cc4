//! The rows' derivatives by a step baseline, added up step by step.

use super::sweeps::{Bend, Slope};
use crate::expr::{Lanes, Machine};
use crate::likelihood::sample::Block;

/// For each step, a record of the derivatives by its `Λ`: the first, minus the second, and the
/// mixed ones with each of `coefficients`. If the rows depend on its jump, the same by that
/// follows, and then minus the mixed one by both.
pub struct ByStep {
    coefficients: usize,
    has_jumps: bool,
    /// The step of the first record.
    first: usize,
    sums: Vec<f64>,
}

impl ByStep {
    pub fn new(coefficients: usize, has_jumps: bool) -> Self {
        Self { coefficients, has_jumps, first: 0, sums: Vec::new() }
    }

    fn half(&self) -> usize {
        2 + self.coefficients
    }

    fn width(&self) -> usize {
        match self.has_jumps {
            true => 2 * self.half() + 1,
            false => self.half(),
        }
    }

    /// Makes room for these steps.
    fn cover(&mut self, first: usize, last: usize) {
        let width = self.width();
        if self.sums.is_empty() {
            self.first = first;
        } else if first < self.first {
            self.sums.splice(0..0, std::iter::repeat(0.0).take((self.first - first) * width));
            self.first = first;
        }
        self.sums.resize(self.sums.len().max((last + 1 - self.first) * width), 0.0);
    }

    /// `passed` counts the steps up to each row, and never falls within a block. The clock is the
    /// machine's variable `clock`, and the jump the next.
    pub fn add(&mut self, block: &Block, machine: &Machine, passed: &[u32], clock: usize) {
        let step = |lane: usize| (passed[block.rows[lane] as usize] as usize).checked_sub(1);
        let (Some(first), Some(last)) = (step(0), step(block.rows.len() - 1)) else { return };
        if machine.first(0, clock).is_none() {
            return;
        }
        self.cover(first, last);
        let (half, width) = (self.half(), self.width());
        let at = |lanes: Option<&Lanes>, lane: usize| lanes.map_or(0.0, |lanes| lanes.0[lane]);
        for (side, variable) in (clock..=clock + usize::from(self.has_jumps)).enumerate() {
            let Some(slope) = machine.first(0, variable) else { continue };
            let bend = machine.second(0, variable, variable);
            let mixed = machine.second(0, clock, variable).filter(|_| side == 1);
            for (lane, row) in block.rows().enumerate() {
                let start = (passed[row] as usize - 1 - self.first) * width + side * half;
                let record = &mut self.sums[start..start + half + side];
                record[0] += slope.0[lane];
                record[1] -= at(bend, lane);
                let chained = block.chain(lane, |k| machine.second(0, variable, k));
                record[2..half].iter_mut().zip(chained).for_each(|(sum, d)| *sum += d);
                record[half..].iter_mut().for_each(|sum| *sum -= at(mixed, lane));
            }
        }
    }

    /// The sum of the chunks' `pieces`, over `count` steps.
    pub fn join(mut self, count: usize, pieces: &[ByStep]) -> Self {
        let width = self.width();
        self.sums = vec![0.0; count * width];
        for piece in pieces {
            let sums = self.sums[piece.first * width..].iter_mut();
            sums.zip(&piece.sums).for_each(|(sum, d)| *sum += d);
        }
        self
    }

    /// The entry at `position` of each half of step `k`'s record.
    fn pair(&self, k: usize, position: usize) -> Slope {
        let at = k * self.width() + position;
        let jump = if self.has_jumps { self.sums[at + self.half()] } else { 0.0 };
        Slope { clock: self.sums[at], jump }
    }

    pub fn slope(&self, k: usize) -> Slope {
        self.pair(k, 0)
    }

    pub fn bend(&self, k: usize) -> Bend {
        let Slope { clock, jump } = self.pair(k, 1);
        let mixed = if self.has_jumps { self.sums[(k + 1) * self.width() - 1] } else { 0.0 };
        Bend { clock, mixed, jump }
    }

    /// The derivative of `slope` by a coefficient.
    pub fn mixed(&self, k: usize, coefficient: usize) -> Slope {
        self.pair(k, 2 + coefficient)
    }
}

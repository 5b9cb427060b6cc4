//! The general population's hazard `h*` as a floor: the excess hazard is `max(h_inner - h*, 0)`.
//! With the background, the whole hazard is then the greater of the two.
//!
//! The excess is positive on a few spells, which are found on a grid. Within a spell its integral is
//! a difference of cumulative hazards. The excess is 0 where the hazards cross, so the time of a
//! crossing adds nothing to the gradient, and an error in it counts only by its square.

use super::hazard::{
    capped, run_points, totals, ByRow, Factors, Hazard, Rows, Times, Total, Values,
};
use crate::expr::LANES;
use crate::lifetime::LATEST;
use crate::predict::background::{Background, Cumulative};
use crate::predict::changes::Floors;
use crate::predict::gradient::Gradient;

/// Besides the life table's own times, the grid has times that grow by this factor. They run
/// between these powers of it, in units of the shortest mean life in the table.
const GROWTH: f64 = 1.6;
const POWERS: std::ops::Range<i32> = -24..16;
/// The grid has a time this far to each side of a break point, in proportion.
const BESIDE: f64 = 1e-10;

/// A time in which the inner hazard is above the floor.
struct Spell {
    start: f64,
    end: f64,
    /// The excess within it is this, plus the inner cumulative hazard, less the floor's.
    offset: Total,
    after: Total,
}

pub struct Floor<'a> {
    inner: Box<dyn Hazard + 'a>,
    floors: &'a Floors<'a>,
    break_points: Box<dyn Fn(usize) -> Vec<f64> + 'a>,
    width: usize,
    rows: Rows,
    spells: ByRow<Vec<Spell>>,
    times: Times,
    /// The inner rate over the excess.
    leverage: [f64; LANES],
}

fn floor_at(floors: &Floors, row: usize, time: f64) -> Cumulative {
    let since = (time - floors.origin(row)).clamp(0.0, LATEST);
    let known = floors.of(row).map(|one| one.hazards_at(since)).unwrap_or_default();
    let discount = floors.discount;
    Cumulative { cumhaz: known.cumhaz - discount * since, hazard: known.hazard - discount, ..known }
}

fn grid(background: &Background, origin: f64, break_points: Vec<f64>) -> Vec<f64> {
    let unit = Some(background.greatest_rate.recip()).filter(|unit| unit.is_finite());
    let first = unit.unwrap_or(1.0) * GROWTH.powi(POWERS.start);
    let spread = std::iter::successors(Some(first), |time| Some(time * GROWTH)).take(POWERS.len());
    let own = spread.chain(background.change_times()).map(|since| origin + since);
    let beside = break_points.into_iter().flat_map(|t| [t * (1.0 - BESIDE), t * (1.0 + BESIDE)]);
    let mut times: Vec<f64> = own.chain(beside).filter(|&t| t >= origin && t < LATEST).collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    times
}

/// The start and the end of each spell.
fn spans(times: &[f64], rates: &[f64], floor: impl Fn(f64) -> f64) -> Vec<[f64; 2]> {
    let mut spans: Vec<[f64; 2]> = Vec::new();
    for (k, &start) in times.iter().enumerate() {
        let end = times.get(k + 1).copied().unwrap_or(f64::INFINITY);
        let floor = floor(0.5 * (start + end));
        let [first, last] = [rates[k], *rates.get(k + 1).unwrap_or(&rates[k])];
        // The log of the hazard is taken to be straight within a cell.
        let crossing = || {
            let share = (first / floor).ln() / (first / last).ln();
            start + (end - start) * if share.is_nan() { 0.5 } else { share }
        };
        let span = match (first > floor, last > floor) {
            (true, true) => [start, end],
            (true, false) => [start, crossing()],
            (false, true) => [crossing(), end],
            (false, false) => continue,
        };
        match spans.last_mut().filter(|before| before[1] == span[0]) {
            Some(before) => before[1] = span[1],
            None => spans.push(span),
        }
    }
    spans
}

impl<'a> Floor<'a> {
    /// `break_points` are those of the inner hazard. Gradients have this `width`.
    pub fn new(
        inner: Box<dyn Hazard + 'a>,
        floors: &'a Floors<'a>,
        break_points: impl Fn(usize) -> Vec<f64> + 'a,
        width: usize,
    ) -> Self {
        Self {
            inner,
            floors,
            break_points: Box::new(break_points),
            width,
            rows: [0; LANES],
            spells: ByRow::new(),
            times: [0.0; LANES],
            leverage: [0.0; LANES],
        }
    }

    /// The latest spell that has started by a lane's time.
    fn spell(&self, lane: usize) -> Option<&Spell> {
        self.spells.of(lane).iter().rev().find(|spell| spell.start <= self.times[lane])
    }
}

impl Hazard for Floor<'_> {
    fn select(&mut self, rows: &Rows) {
        let Self { inner, floors, break_points, width, .. } = self;
        let of_row = |&row: &usize| {
            let Some(background) = floors.of(row) else { return Vec::new() };
            let times = grid(background, floors.origin(row), break_points(row));
            let at = |times: &[f64]| times.iter().map(|&time| (row, time)).collect::<Vec<_>>();
            let blocks = times.chunks(LANES);
            let rates = blocks.flat_map(|block| {
                run_points(&mut **inner, &at(block)).rate.into_iter().take(block.len())
            });
            let rates: Vec<f64> = rates.collect();
            let spans = spans(&times, &rates, |time| floor_at(floors, row, time).hazard);
            let ends = totals(&mut **inner, &at(spans.as_flattened()), *width);
            let mut after = Total::zero(*width);
            let spell = |(&[start, end], ends): (&[f64; 2], &[Total])| {
                after.add(&ends[0], -1.0);
                after.value += floor_at(floors, row, start).cumhaz;
                let offset = after.clone();
                after.add(&ends[1], 1.0);
                after.value -= floor_at(floors, row, end).cumhaz;
                Spell { start, end, offset, after: after.clone() }
            };
            spans.iter().zip(ends.chunks(2)).map(spell).collect()
        };
        self.spells.select(rows, 0, |rows| rows.iter().map(of_row).collect());
        self.rows = *rows;
        self.inner.select(rows);
    }

    fn run(&mut self, times: &Times) -> Values {
        self.times = *times;
        let (inner, mut values) = (self.inner.run(times), Values::ZERO);
        for (lane, &time) in times.iter().enumerate() {
            let floor = floor_at(self.floors, self.rows[lane], time);
            let (cumhaz, rate) = (inner.cumhaz[lane], inner.rate[lane]);
            values.rate[lane] = (rate - floor.hazard).max(0.0);
            self.leverage[lane] = if rate > floor.hazard { rate / values.rate[lane] } else { 0.0 };
            let excess = match self.spell(lane) {
                _ if cumhaz.is_nan() => f64::NAN,
                Some(spell) if time > spell.end => spell.after.value,
                Some(spell) => capped(spell.offset.value + cumhaz - floor.cumhaz, cumhaz),
                None => 0.0,
            };
            values.cumhaz[lane] = if excess < 0.0 { 0.0 } else { excess };
        }
        values
    }

    fn add_gradient(&self, lane: usize, factors: Factors, gradient: &mut Gradient) {
        let mut inner = Factors::of_log_rate(factors.log_rate * self.leverage[lane]);
        match self.spell(lane) {
            Some(spell) if self.times[lane] > spell.end => {
                gradient.add(&spell.after.gradient, factors.cumhaz)
            }
            Some(spell) => {
                gradient.add(&spell.offset.gradient, factors.cumhaz);
                inner.cumhaz = factors.cumhaz;
            }
            None => {}
        }
        self.inner.add_gradient(lane, inner, gradient);
    }
}

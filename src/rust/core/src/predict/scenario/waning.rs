//! A waning effect: `h = h_inner^w h_0^(1 - w)`, where `w` falls linearly from 1 to 0 between two
//! times.
//!
//! Between those times the hazard is replaced by Chebyshev interpolants in log time, on panels that
//! are halved until they are accurate. So its integral up to any time costs no more evaluations. For
//! curves that move in jumps, the same formula is applied to each jump.
//!
//! Source: Jackson (2023). survextrap: a package for flexible and transparent survival
//! extrapolation. *BMC Medical Research Methodology*, 23, 282.

use super::hazard::{
    capped, run_points, totals, ByRow, Factors, Hazard, Rows, Times, Total, Values,
};
use crate::expr::LANES;
use crate::lifetime::EARLIEST;
use crate::predict::chebyshev::{self, dot, Nodes, NODES};
use crate::predict::gradient::Gradient;
use std::array::from_fn;

/// A panel's nodes stay this far inside it, in log time, since the hazard may jump at its ends.
const INSIDE: f64 = 1e-11;
/// A panel that is narrower than this is not halved.
const NARROWEST: f64 = 1e-3;

/// An integral selects one row after another, so this many are prepared at once to fill the lanes.
const AHEAD: usize = 18;

/// The times at which a row's two hazards jump or are not smooth.
pub type Cuts<'a> = Box<dyn Fn(usize) -> Vec<f64> + 'a>;

pub struct Settings<'a> {
    pub span: [f64; 2],
    pub cuts: Cuts<'a>,
    pub has_jumps: bool,
    /// The error allowed in a panel's cumulative hazard.
    pub tolerance: f64,
    /// Of the rows.
    pub count: usize,
    /// Of the gradients.
    pub width: usize,
}

impl Settings<'_> {
    /// The `w` at a time. If the span is one time, it is still 1 then.
    fn weight(&self, time: f64) -> f64 {
        let [from, to] = self.span;
        if time <= from {
            1.0
        } else {
            ((to - time) / (to - from)).max(0.0)
        }
    }
}

fn blended(own: f64, other: f64, weight: f64) -> f64 {
    own.powf(weight) * other.powf(1.0 - weight)
}

/// The hazard by log time on one panel.
struct Panel {
    ends: (f64, f64),
    series: Nodes,
    /// Of the values at its nodes.
    gradients: Vec<Gradient>,
}

impl Panel {
    /// The integral of each Chebyshev polynomial, from the panel's start to a log time.
    fn moments(&self, log_time: f64) -> Nodes {
        let x = chebyshev::position(self.ends, log_time).clamp(-1.0, 1.0);
        let mut values = [1.0; NODES + 1];
        values[1] = x;
        (2..=NODES).for_each(|k| values[k] = 2.0 * x * values[k - 1] - values[k - 2]);
        let rise = |k: usize| if k == 0 { 0.0 } else { (1.0 - values[k]) / k as f64 };
        let half = 0.5 * (self.ends.1 - self.ends.0);
        from_fn(|k| half * if k == 0 { rise(1) } else { 0.5 * (rise(k + 1) - rise(k - 1)) })
    }

    fn add_gradient(&self, moments: &Nodes, factor: f64, gradient: &mut Gradient) {
        if !self.gradients.is_empty() {
            let weights = chebyshev::weights(moments)[0];
            self.gradients.iter().zip(weights).for_each(|(one, w)| gradient.add(one, factor * w));
        }
    }
}

/// The cumulative hazard from the time `start` on: a `total`, and what any `panel` has added.
struct Piece {
    start: f64,
    total: Total,
    panel: Option<Panel>,
}

struct Course {
    pieces: Vec<Piece>,
    /// After the span, the cumulative hazard is this plus that of `h_0`.
    offset: Total,
}

struct Pair<'a> {
    own: Box<dyn Hazard + 'a>,
    other: Box<dyn Hazard + 'a>,
    settings: Settings<'a>,
}

impl Pair<'_> {
    /// The ends of a row's first panels. From time 0 they are wider as they add less.
    fn first_panels(&self, row: usize) -> Vec<(f64, f64)> {
        let [from, to] = self.settings.span.map(|time| time.max(EARLIEST).ln());
        let widening = (2..9).map(|k| to + 1.0 - f64::from(1 << k));
        let cuts = (self.settings.cuts)(row).into_iter().map(|time| time.max(EARLIEST).ln());
        let mut cuts: Vec<f64> = cuts.chain(widening).map(|x| x.max(from).min(to)).collect();
        cuts.extend([from, to]);
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();
        cuts.windows(2).map(|ends| (ends[0], ends[1])).collect()
    }

    /// At most as many panels as fill the lanes, each with its row.
    fn interpolants(&mut self, batch: &[(usize, (f64, f64))]) -> Vec<(Panel, f64)> {
        let nodes = |&(row, (low, high)): &(usize, (f64, f64))| {
            chebyshev::points((low + INSIDE, high - INSIDE)).map(|x| (row, x.exp()))
        };
        let points: Vec<(usize, f64)> = batch.iter().flat_map(nodes).collect();
        let [own, other] =
            [&mut self.own, &mut self.other].map(|one| run_points(&mut **one, &points).rate);
        let weight = |lane: usize| self.settings.weight(points[lane].1);
        let panel = |(k, &(_, ends)): (usize, &(usize, (f64, f64)))| {
            let lanes: [usize; NODES] = from_fn(|node| k * NODES + node);
            let values = lanes.map(|j| points[j].1 * blended(own[j], other[j], weight(j)));
            let gradient = |(&lane, value): (&usize, f64)| {
                let mut gradient = Gradient::new(self.settings.width);
                let share = weight(lane) * value;
                self.own.add_gradient(lane, Factors::of_log_rate(share), &mut gradient);
                self.other.add_gradient(lane, Factors::of_log_rate(value - share), &mut gradient);
                gradient
            };
            let wanted = lanes.iter().zip(values).filter(|_| self.settings.width > 0);
            let (series, gradients) =
                (chebyshev::coefficients(&values), wanted.map(gradient).collect());
            let error = chebyshev::error(&values) * (ends.1 - ends.0) / (1.0 + series[0].abs());
            (Panel { ends, series, gradients }, error)
        };
        batch.iter().enumerate().map(panel).collect()
    }

    /// For each of the sorted `rows`, its panels in order.
    fn panels(&mut self, rows: &[usize]) -> Vec<Vec<Panel>> {
        let first = |&row: &usize| self.first_panels(row).into_iter().map(move |ends| (row, ends));
        let mut open: Vec<(usize, (f64, f64))> = rows.iter().flat_map(first).collect();
        let mut found: Vec<Vec<Panel>> = rows.iter().map(|_| Vec::new()).collect();
        while !open.is_empty() {
            let batch = open.split_off(open.len().saturating_sub(LANES / NODES));
            for ((panel, error), &(row, (a, b))) in
                self.interpolants(&batch).into_iter().zip(&batch)
            {
                if error > self.settings.tolerance && b - a > NARROWEST {
                    open.extend([(row, (a, 0.5 * (a + b))), (row, (0.5 * (a + b), b))]);
                } else {
                    found[rows.partition_point(|&other| other < row)].push(panel);
                }
            }
        }
        found.iter_mut().for_each(|all| all.sort_by(|a, b| a.ends.0.total_cmp(&b.ends.0)));
        found
    }

    /// `total` goes from the cumulative hazard at the start of the span to that at its end.
    fn smooth_pieces(panels: Vec<Panel>, total: &mut Total) -> Vec<Piece> {
        let piece = |panel: Panel| {
            let (before, moments) = (total.clone(), panel.moments(panel.ends.1));
            total.value += dot(&moments, &panel.series);
            panel.add_gradient(&moments, 1.0, &mut total.gradient);
            Piece { start: panel.ends.0.exp(), total: before, panel: Some(panel) }
        };
        panels.into_iter().map(piece).collect()
    }

    /// The same for curves that move in jumps.
    fn step_pieces(&mut self, row: usize, total: &mut Total) -> Vec<Piece> {
        let [from, to] = self.settings.span;
        let mut times = (self.settings.cuts)(row);
        times.retain(|&time| from < time && time <= to);
        times.push(from);
        times.sort_by(f64::total_cmp);
        times.dedup();
        let points: Vec<(usize, f64)> = times.iter().map(|&time| (row, time)).collect();
        let curves = [&mut self.own, &mut self.other];
        let curves = curves.map(|one| totals(&mut **one, &points, self.settings.width));
        let piece = |(k, &start): (usize, &f64)| {
            let (weight, before) = (self.settings.weight(start), k.saturating_sub(1));
            let jumps = [0, 1].map(|j| (curves[j][k].value - curves[j][before].value).max(0.0));
            let jump = blended(jumps[0], jumps[1], weight);
            total.value += jump;
            for j in (0..2).filter(|&j| jump > 0.0 && jumps[j] > 0.0) {
                let slope = [weight, 1.0 - weight][j] * jump / jumps[j];
                total.gradient.add(&curves[j][k].gradient, slope);
                total.gradient.add(&curves[j][before].gradient, -slope);
            }
            Piece { start, total: total.clone(), panel: None }
        };
        times.iter().enumerate().map(piece).collect()
    }

    fn courses(&mut self, rows: &[usize]) -> Vec<Course> {
        let Settings { span, has_jumps, width, .. } = self.settings;
        let at = |time: f64| rows.iter().map(|&row| (row, time)).collect::<Vec<_>>();
        let starts = totals(&mut *self.own, &at(span[0]), width);
        let ends = totals(&mut *self.other, &at(span[1]), width);
        let mut panels = if has_jumps { Vec::new() } else { self.panels(rows) }.into_iter();
        let course = |((&row, mut total), end): ((&usize, Total), Total)| {
            let pieces = match panels.next() {
                Some(panels) => Self::smooth_pieces(panels, &mut total),
                None => self.step_pieces(row, &mut total),
            };
            total.add(&end, -1.0);
            Course { pieces, offset: total }
        };
        rows.iter().zip(starts).zip(ends).map(course).collect()
    }
}

pub struct Waning<'a> {
    pair: Pair<'a>,
    courses: ByRow<Course>,
    times: Times,
}

impl<'a> Waning<'a> {
    pub fn new(
        own: Box<dyn Hazard + 'a>,
        other: Box<dyn Hazard + 'a>,
        settings: Settings<'a>,
    ) -> Self {
        let pair = Pair { own, other, settings };
        Self { pair, courses: ByRow::new(), times: [0.0; LANES] }
    }

    /// For a lane whose time is within the span.
    fn piece(&self, lane: usize) -> Option<&Piece> {
        let ([from, to], time) = (self.pair.settings.span, self.times[lane]);
        let pieces = &self.courses.of(lane).pieces;
        let position = pieces.partition_point(|piece| piece.start <= time).saturating_sub(1);
        pieces.get(position).filter(|_| from < time && time < to)
    }
}

impl Hazard for Waning<'_> {
    fn select(&mut self, rows: &Rows) {
        let Settings { has_jumps, count, .. } = self.pair.settings;
        let before = if has_jumps { 0 } else { count.min(rows[LANES - 1] + AHEAD) };
        self.courses.select(rows, before, |rows| self.pair.courses(rows));
        self.pair.own.select(rows);
        self.pair.other.select(rows);
    }

    fn run(&mut self, times: &Times) -> Values {
        self.times = *times;
        let Pair { own, other, settings } = &mut self.pair;
        let weights = times.map(|time| settings.weight(time));
        let mut values =
            if weights.iter().any(|&weight| weight > 0.0) { own.run(times) } else { Values::ZERO };
        let other = if weights.iter().any(|&weight| weight < 1.0) {
            other.run(times)
        } else {
            Values::ZERO
        };
        for (lane, &weight) in weights.iter().enumerate().filter(|(_, &weight)| weight < 1.0) {
            let later = other.cumhaz[lane];
            (values.cumhaz[lane], values.rate[lane]) = match self.piece(lane) {
                Some(Piece { total, panel, .. }) => {
                    let added = |one: &Panel| dot(&one.moments(times[lane].ln()), &one.series);
                    let rate = blended(values.rate[lane], other.rate[lane], weight);
                    (total.value + panel.as_ref().map_or(0.0, added).max(0.0), rate)
                }
                None => {
                    (capped(self.courses.of(lane).offset.value + later, later), other.rate[lane])
                }
            };
        }
        values
    }

    fn add_gradient(&self, lane: usize, factors: Factors, gradient: &mut Gradient) {
        let (Pair { own, other, settings }, time) = (&self.pair, self.times[lane]);
        let weight = settings.weight(time);
        if weight == 1.0 {
            return own.add_gradient(lane, factors, gradient);
        }
        let Some(Piece { total, panel, .. }) = self.piece(lane) else {
            gradient.add(&self.courses.of(lane).offset.gradient, factors.cumhaz);
            return other.add_gradient(lane, factors, gradient);
        };
        gradient.add(&total.gradient, factors.cumhaz);
        if let Some(panel) = panel {
            panel.add_gradient(&panel.moments(time.ln()), factors.cumhaz, gradient);
        }
        own.add_gradient(lane, Factors::of_log_rate(weight * factors.log_rate), gradient);
        other.add_gradient(lane, Factors::of_log_rate((1.0 - weight) * factors.log_rate), gradient);
    }
}

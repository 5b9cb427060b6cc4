//! Places the knots of a piecewise or spline baseline, and checks them against the data.
//!
//! Knots are weighted quantiles of the event times, or the turning and inflection points of a
//! kernel estimate of the hazard, `Σ K((t - t_k) / b) d_k / n_k`. There `d_k / n_k` are the
//! Nelson-Aalen increments, and `K` is a Gaussian kernel with bandwidth `b`.
//!
//! Source for kernel estimates of a hazard: Müller and Wang (1994). Hazard rate estimation under
//! random censoring with varying kernels and bandwidths. *Biometrics*, 50, 61-76.

use crate::baseline::Form;
use crate::error::{refuse_rows, Error, Result};
use crate::subjects::{Outcome, RiskSets, Subjects};

/// A cure spline has no density at its last knot, so that is at least this multiple of the last
/// event's time.
const PAST_LAST_EVENT: f64 = 1.1;
/// A cure spline's last inner knot is at this quantile of the events, so that its tail can bend.
const LATE_QUANTILE: f64 = 0.95;

#[derive(Clone, Debug)]
pub enum Knots {
    /// Increasing times, both ends included; empty for a baseline with no knots.
    Given(Vec<f64>),
    /// This many pieces, with equal shares of the events.
    Quantile(usize),
    /// The same, or as many as the distinct event times allow.
    AtMost(usize),
    /// This many pieces, cut at the turning and inflection points of a smoothed hazard.
    Curvature(usize),
}

impl Knots {
    pub fn place(&self, form: Form, subjects: &Subjects) -> Result<Vec<f64>> {
        let knots = match *self {
            Knots::Given(ref knots) => knots.clone(),
            Knots::Quantile(pieces) => {
                automatic(form, subjects, |events| Ok(events.inner_knots(form, pieces)))?
            }
            Knots::AtMost(pieces) => automatic(form, subjects, |events| {
                Ok(events.inner_knots(form, pieces.min(events.distinct().len() - 1)))
            })?,
            Knots::Curvature(pieces) => {
                automatic(form, subjects, |events| curvature_knots(subjects, events, pieces - 1))?
            }
        };
        if form == Form::Piecewise {
            check_pieces(&knots, subjects)?;
        }
        if form == Form::CureSpline {
            check_last_knot(&knots, subjects)?;
        }
        Ok(knots)
    }
}

fn automatic(
    form: Form,
    subjects: &Subjects,
    inner: impl Fn(&EventTimes) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    let events = EventTimes::new(subjects, form != Form::Piecewise);
    let mut last = events.quantile(1.0);
    if form == Form::CureSpline {
        let exits = subjects.rows().map(|row| subjects.outcome(row).exit());
        last = exits.fold(PAST_LAST_EVENT * last, f64::max);
    }
    let knots = [vec![events.first()], inner(&events)?, vec![last]].concat();
    if knots.windows(2).all(|ends| ends[0] < ends[1]) {
        return Ok(knots);
    }
    Err(Error::invalid(
        "There are too few distinct event times to place this many `knots`.",
        "Ask for fewer pieces with `cure_knots()`, or give the knots yourself.",
    ))
}

/// Sorted event times, with the running total of their weights.
struct EventTimes {
    running: Vec<(f64, f64)>,
    in_logs: bool,
}

impl EventTimes {
    fn new(subjects: &Subjects, in_logs: bool) -> Self {
        let mut running: Vec<(f64, f64)> = subjects.events().collect();
        running.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let unit = running.iter().map(|event| event.1).fold(1.0, f64::min);
        let mut total = 0.0;
        for event in &mut running {
            total += event.1 / unit;
            event.1 = total;
        }
        Self { running, in_logs }
    }

    fn first(&self) -> f64 {
        if self.in_logs {
            self.quantile(0.0)
        } else {
            0.0
        }
    }

    /// Where a knot may go when times are tied.
    fn distinct(&self) -> Vec<f64> {
        let times = self.running.iter().map(|event| event.0);
        let mut times: Vec<f64> = std::iter::once(self.first()).chain(times).collect();
        times.dedup();
        times
    }

    fn inner_knots(&self, form: Form, pieces: usize) -> Vec<f64> {
        if form == Form::CureSpline && pieces > 2 {
            let (early, late) = (self.cuts(pieces - 1), self.quantile(LATE_QUANTILE));
            if early.last().is_some_and(|&knot| knot < late) {
                return [early, vec![late]].concat();
            }
        }
        self.cuts(pieces)
    }

    /// Inner knots for equal shares of the events. Any that coincide move to neighbouring times.
    fn cuts(&self, pieces: usize) -> Vec<f64> {
        let ends: Vec<f64> =
            (1..=pieces).map(|l| self.quantile(l as f64 / pieces as f64)).collect();
        let (inner, times) = (&ends[..pieces.saturating_sub(1)], self.distinct());
        let are_apart = ends.iter().zip([self.first()].iter().chain(&ends)).all(|(b, a)| a < b);
        if are_apart || times.len() <= pieces {
            return inner.to_vec();
        }
        let mut rank = 0;
        let place = |(l, &cut): (usize, &f64)| {
            let room = times.len() - pieces + l;
            rank = times.partition_point(|&time| time < cut).clamp(rank + 1, room);
            times[rank]
        };
        inner.iter().enumerate().map(place).collect()
    }

    /// R's default quantile, with each event repeated as often as its weight says.
    fn quantile(&self, p: f64) -> f64 {
        let last = self.running.len() - 1;
        let position = (self.running[last].1 - 1.0) * p;
        let [below, above] = [position.floor(), position.ceil()].map(|rank| {
            self.running[self.running.partition_point(|event| event.1 <= rank).min(last)].0
        });
        match self.in_logs {
            true => below * (above / below).powf(position.fract()),
            false => below + (above - below) * position.fract(),
        }
    }
}

/// Turning points first and then inflections, the most marked first. The bandwidth shrinks until
/// there are enough that lie well apart and away from the ends.
fn curvature_knots(subjects: &Subjects, events: &EventTimes, wanted: usize) -> Result<Vec<f64>> {
    const GRID: usize = 400;
    let (low, high) = (events.quantile(0.05), events.quantile(0.95));
    let spacing = 1.5 * high / GRID as f64;
    let mut jumps = [0.0; GRID];
    for set in RiskSets::of(subjects).at_events() {
        if let Some(jump) = jumps.get_mut((set.time / spacing) as usize) {
            *jump += set.hazard();
        }
    }
    for bandwidth in (0..12).map(|step| 32.0 * 0.8_f64.powi(step)) {
        // A Gaussian kernel, reflected at time 0.
        let kernel = |distance: f64| (-0.5 * (distance / bandwidth).powi(2)).exp();
        let smooth = |i: usize| -> f64 {
            let weight = |j: usize| kernel(i as f64 - j as f64) + kernel((i + j + 1) as f64);
            jumps.iter().enumerate().map(|(j, jump)| jump * weight(j)).sum()
        };
        let hazard: Vec<f64> = (0..GRID).map(smooth).collect();
        let slope = |i: usize| hazard[i + 1] - hazard[i];
        let curvature = |i: usize| slope(i) - slope(i - 1);
        let mut found: Vec<(bool, f64, f64)> = (1..GRID - 2)
            .filter_map(|i| {
                let time = (i as f64 + 0.5) * spacing;
                let turning =
                    (slope(i - 1) * slope(i) < 0.0).then(|| (true, curvature(i).abs(), time));
                turning
                    .or((curvature(i) * curvature(i + 1) < 0.0)
                        .then(|| (false, slope(i).abs(), time)))
            })
            .filter(|&(_, _, time)| time > low && time < high)
            .collect();
        found.sort_by(|a, b| b.0.cmp(&a.0).then(b.1.total_cmp(&a.1)));
        let mut chosen: Vec<f64> = Vec::new();
        for (_, _, time) in found {
            let apart = chosen.iter().all(|other| (other - time).abs() > 0.5 * bandwidth * spacing);
            if apart && chosen.len() < wanted {
                chosen.push(time);
            }
        }
        if chosen.len() == wanted {
            chosen.sort_by(f64::total_cmp);
            return Ok(chosen);
        }
    }
    Err(Error::invalid(
        "The smoothed hazard has too few turning and inflection points for this many `knots`.",
        "Ask for fewer pieces, or use `rule = \"quantile\"`.",
    ))
}

fn check_last_knot(knots: &[f64], subjects: &Subjects) -> Result<()> {
    let [_, _, .., last] = *knots else {
        return Err(Error::invalid(
            "A cure spline needs at least three `knots`, or two pieces.",
            "Give more `knots`. If there are too few distinct event times, use `dist = \"weibull\"`.",
        ));
    };
    let is_too_late = |&row: &usize| {
        let earliest = match subjects.outcome(row) {
            Outcome::Event(time) | Outcome::Between(time, _) => time,
            Outcome::Censored(_) => return false,
        };
        earliest >= last && subjects.background.as_ref().map_or(true, |all| all[row] == 0.0)
    };
    refuse_rows(
        subjects.rows().filter(is_too_late),
        "There is an event at or after the last knot, where a cure spline has no events.",
        "Put the last of `knots` after the last event, or leave `knots` out.",
    )
}

fn check_pieces(knots: &[f64], subjects: &Subjects) -> Result<()> {
    let too_early = |&row: &usize| {
        let outcome = subjects.outcome(row);
        outcome.event_time().is_some_and(|time| time < knots[0] && outcome.exit() <= knots[0])
    };
    refuse_rows(
        subjects.rows().filter(too_early),
        "There is an event before the first knot, where the hazard is 0.",
        "Start `knots` at 0, or no later than the first event.",
    )?;
    let at_risk = |ends: &&[f64]| {
        subjects
            .rows()
            .any(|row| subjects.entry(row) < ends[1] && subjects.outcome(row).exit() > ends[0])
    };
    match knots.windows(2).find(|ends| !at_risk(ends)) {
        None => Ok(()),
        Some(ends) => Err(Error::invalid(
            format!("Nobody is at risk between the knots {} and {}.", ends[0], ends[1]),
            "Keep `knots` within the follow-up.",
        )),
    }
}

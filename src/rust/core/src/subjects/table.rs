//! The follow-up of each subject: entry, exit, outcome and weight.

use crate::design::{borrow, pick, pick_any, Column};
use std::borrow::Cow;

/// A row stands for one subject, or for as many alike as its weight says.
#[derive(Clone, Default)]
pub struct Subjects<'a> {
    pub time: Column<'a>,
    /// 0 right-censored, 1 event, 2 left-censored, 3 in the interval from `time` to `upper`.
    pub status: Column<'a>,
    pub upper: Option<Column<'a>>,
    pub entry: Option<Column<'a>>,
    pub weights: Option<Column<'a>>,
    /// The background hazard at `time`.
    pub background: Option<Column<'a>>,
    /// With several causes: that of each event, counted from 1, and 0 if there was none.
    pub cause: Option<Column<'a>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Censored(f64),
    Event(f64),
    Between(f64, f64),
}

impl Outcome {
    /// The time of the event, or the middle of its interval.
    pub fn event_time(self) -> Option<f64> {
        match self {
            Outcome::Censored(_) => None,
            Outcome::Event(time) => Some(time),
            Outcome::Between(lower, upper) => Some(0.5 * (lower + upper)),
        }
    }

    /// The last time at which the subject may have been at risk.
    pub fn exit(self) -> f64 {
        match self {
            Outcome::Censored(time) | Outcome::Event(time) | Outcome::Between(_, time) => time,
        }
    }
}

impl Subjects<'_> {
    pub fn view(&self) -> Subjects<'_> {
        Subjects {
            time: Cow::Borrowed(&self.time),
            status: Cow::Borrowed(&self.status),
            upper: borrow(&self.upper),
            entry: borrow(&self.entry),
            weights: borrow(&self.weights),
            background: borrow(&self.background),
            cause: borrow(&self.cause),
        }
    }

    /// With the events of all other causes censored. `cause` counts from 0.
    pub fn of_cause(&self, cause: usize) -> Subjects<'_> {
        let Some(causes) = &self.cause else { return self.view() };
        let status = causes.iter().map(|&seen| f64::from(seen == (cause + 1) as f64)).collect();
        Subjects { status, cause: None, ..self.view() }
    }

    pub fn select(&self, rows: &[usize]) -> Subjects<'static> {
        Subjects {
            time: pick(&self.time, rows),
            status: pick(&self.status, rows),
            upper: pick_any(&self.upper, rows),
            entry: pick_any(&self.entry, rows),
            weights: pick_any(&self.weights, rows),
            background: pick_any(&self.background, rows),
            cause: pick_any(&self.cause, rows),
        }
    }

    pub fn rows(&self) -> std::ops::Range<usize> {
        0..self.time.len()
    }

    #[inline]
    pub fn outcome(&self, row: usize) -> Outcome {
        let time = self.time[row];
        match (self.status[row] as u8, &self.upper) {
            (0, _) => Outcome::Censored(time),
            (2, _) => Outcome::Between(0.0, time),
            (3, Some(upper)) if upper[row] > time => Outcome::Between(time, upper[row]),
            _ => Outcome::Event(time),
        }
    }

    #[inline]
    pub fn has_event(&self, row: usize) -> bool {
        self.status[row] != 0.0
    }

    #[inline]
    pub fn weight(&self, row: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row])
    }

    #[inline]
    pub fn entry(&self, row: usize) -> f64 {
        self.entry.as_ref().map_or(0.0, |entry| entry[row])
    }

    /// The time and weight of each event.
    pub fn events(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.rows().filter_map(|row| Some((self.outcome(row).event_time()?, self.weight(row))))
    }

    pub fn total_weight(&self) -> f64 {
        self.weights.as_ref().map_or(self.time.len() as f64, |weights| weights.iter().sum())
    }

    /// The weighted mean of a value for each row.
    pub fn mean(&self, values: &[f64]) -> f64 {
        self.rows().map(|row| self.weight(row) * values[row]).sum::<f64>() / self.total_weight()
    }

    /// Whole weights count people. Any others are sampling weights, and each row is one person.
    pub fn are_counted(&self) -> bool {
        self.weights.iter().flat_map(|all| all.iter()).all(|weight| weight.fract() == 0.0)
    }

    /// The weight of a typical person.
    pub fn person(&self) -> f64 {
        match self.are_counted() {
            true => 1.0,
            false => self.total_weight() / self.time.len() as f64,
        }
    }
}

//! How simulated subjects are observed: until when, and how finely.

use super::mortality::Mortality;
use super::visits::Visits;
use crate::subjects::{CensoringCurve, Recording};

pub enum Censoring<'a> {
    /// An exponential rate for each row.
    Rates(&'a [f64]),
    /// Times drawn by the caller, one replicate after another.
    Drawn(&'a [f64]),
    /// As a data set was censored: its curves, and which of them each row follows.
    Curves { curves: Vec<CensoringCurve>, of_row: Vec<usize>, since_entry: bool },
}

pub struct Observation<'a> {
    pub censoring: Censoring<'a>,
    /// With `None`, the events of a step baseline come at its steps.
    pub recording: Option<Recording>,
    pub visits: Option<Visits<'a>>,
    /// Each row's, or none.
    pub mortality: Vec<Mortality<'a>>,
}

impl Observation<'_> {
    /// When a row would be censored. `draw` is its place among all those that the caller drew.
    pub(super) fn limit(&self, row: usize, draw: usize, entry: f64, uniform: f64) -> f64 {
        match &self.censoring {
            Censoring::Rates(rates) => entry - uniform.ln() / rates[row],
            Censoring::Drawn(times) => times[draw],
            Censoring::Curves { curves, of_row, since_entry } => {
                let origin = if *since_entry { entry } else { 0.0 };
                let time = origin + curves[of_row[row]].draw(entry - origin, uniform);
                let snapped = self.recording.as_ref().map(|recording| recording.snap(time));
                snapped.filter(|&time| time > entry).unwrap_or(time)
            }
        }
    }

    pub(super) fn record(&self, time: f64, entry: f64) -> f64 {
        match &self.recording {
            Some(recording) if time > 0.0 => recording.round_up(time, entry),
            _ => time,
        }
    }
}

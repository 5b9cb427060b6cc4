//! States, the transitions between them, and the curves that those follow.

use crate::predict::background::Background;
use crate::predict::cohort::Cohort;

/// A curve that a transition follows. Several with the same `law` are averaged by `weight`.
#[derive(Clone, Copy)]
pub struct Member<'a> {
    pub cohort: Cohort<'a>,
    pub law: usize,
    pub weight: f64,
}

/// Transition `k` follows law `k`. States are numbered so that `from < to`, and all start in 0.
#[derive(Clone, Copy)]
pub struct Transition {
    pub from: usize,
    pub to: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Structure {
    /// Every transition's time counts from 0.
    Forward,
    /// It counts from entering the state.
    Reset,
    /// The one member is a joint model, and transition `k` is its cause `k`.
    Joint,
    /// Laws 0 and 1 are the survival in state 0, and in states 0 and 1 together.
    Partition,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    Occupancy,
    Entry,
    Time,
}

/// A weighted sum of the states' measures, at a time.
#[derive(Clone, Copy)]
pub struct StateQuery<'q> {
    pub time: f64,
    pub weights: &'q [f64],
}

#[derive(Clone)]
pub struct System<'a> {
    pub structure: Structure,
    pub states: usize,
    pub transitions: &'a [Transition],
    pub members: Vec<Member<'a>>,
    pub rows: usize,
    /// None, one for all the rows, or one for each. Their time counts from `given`.
    pub backgrounds: &'a [Background<'a>],
    /// The states from which the background leads to `death`. In a partition, they are the laws.
    pub exposed: &'a [usize],
    pub death: usize,
    /// The time up to which each row has stayed in state 0, and that at which all its risks end.
    pub given: Option<&'a [f64]>,
    pub until: Option<&'a [f64]>,
    /// Whether a time after a row's `until` stands for that time itself.
    pub is_at_until: bool,
    /// The rate at which time in a state is discounted.
    pub discount: f64,
    /// About the error that one panel of the grid may add to a chance.
    pub tolerance: f64,
}

impl<'a> System<'a> {
    pub const TOLERANCE: f64 = 1e-6;
    /// The noise of a draw dwarfs this.
    pub const DRAW_TOLERANCE: f64 = 1e-4;

    pub(super) fn given_of(&self, row: usize) -> f64 {
        self.given.map_or(0.0, |all| all[row])
    }

    /// From `given` on.
    pub(super) fn end_of(&self, row: usize) -> f64 {
        self.until.map_or(f64::INFINITY, |all| all[row] - self.given_of(row))
    }

    pub(super) fn background(&self, row: usize) -> Option<&'a Background<'a>> {
        self.backgrounds.get(row).or(self.backgrounds.first())
    }

    pub(super) fn exits(&self, state: usize) -> Vec<usize> {
        (0..self.transitions.len()).filter(|&k| self.transitions[k].from == state).collect()
    }

    /// Whether every state that is not final has the background.
    pub(super) fn is_background_shared(&self) -> bool {
        self.transitions.iter().all(|transition| self.exposed.contains(&transition.from))
    }

    /// What is added to the grid's times, to give a law's own.
    pub(super) fn origin(&self, law: usize, row: usize) -> f64 {
        match self.structure {
            Structure::Reset if self.transitions[law].from > 0 => 0.0,
            _ => self.given_of(row),
        }
    }
}

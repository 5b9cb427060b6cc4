//! What a scenario assumes. `scenario/` makes the curve.

use super::background::Background;
use crate::design::Design;

pub enum Change<'a> {
    /// A draw's own ratio, if it has one, is at this `position` among those of its estimate.
    Ratio {
        value: f64,
        position: usize,
    },
    /// Between two times, toward the hazard of other rows under other changes.
    Wane {
        span: [f64; 2],
        toward: Box<(Design<'a>, Vec<Change<'a>>)>,
    },
    CureAt(f64),
    Floor,
}

pub struct Scenario<'a> {
    /// From the first to the last.
    pub changes: Vec<Change<'a>>,
    pub floors: Floors<'a>,
}

/// The general population's hazard, for each row or for all. Without one a floor does nothing.
pub struct Floors<'a> {
    /// Each is of one person.
    pub backgrounds: Vec<Background<'a>>,
    /// The part of their hazards that is a rate of discount.
    pub discount: f64,
    /// The time at which each row's background starts, if that is not 0.
    pub origins: Option<&'a [f64]>,
}

impl<'a> Floors<'a> {
    pub(super) fn of(&self, row: usize) -> Option<&Background<'a>> {
        self.backgrounds.get(row).or(self.backgrounds.first())
    }

    pub(super) fn origin(&self, row: usize) -> f64 {
        self.origins.map_or(0.0, |all| all[row])
    }
}

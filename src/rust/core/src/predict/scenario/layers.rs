//! A fitted curve under a list of changes, each of which acts on the hazard that those before it left.

use super::cure_point::CurePoint;
use super::floor::Floor;
use super::hazard::{Fitted, Hazard};
use super::ratio::Ratio;
use super::waning::{Settings, Waning};
use crate::predict::changes::{Change, Floors};
use crate::predict::cohort::Cohort;
use crate::predict::interface::{Compiled, Curve};

/// The last of a step baseline's causes act within this much of its end, in proportion.
const JUST_AFTER: f64 = 1e-12;

pub struct Layers<'a> {
    pub fitted: Box<dyn Curve + 'a>,
    pub changes: &'a [Change<'a>],
    /// For each change, what it wanes toward.
    others: Vec<Option<Layers<'a>>>,
    floors: &'a Floors<'a>,
}

impl<'a> Layers<'a> {
    pub fn new(cohort: Cohort<'a>, changes: &'a [Change<'a>], floors: &'a Floors<'a>) -> Self {
        let other = |change: &'a Change| match change {
            Change::Wane { toward, .. } => {
                Some(Self::new(Cohort { design: &toward.0, ..cohort }, &toward.1, floors))
            }
            _ => None,
        };
        let fitted = Cohort { scenario: None, is_plain: true, backgrounds: &[], ..cohort }.curve();
        Self { fitted, changes, others: changes.iter().map(other).collect(), floors }
    }

    /// Whether the cumulative hazard's gradient needs that of a rate.
    pub fn wanes(&self) -> bool {
        self.others.iter().any(Option::is_some)
    }

    /// Under the first `count` changes. Those of a floor are too many and too slight to list.
    pub fn break_points(&self, count: usize, row: usize) -> Vec<f64> {
        let mut times = self.fitted.break_points(row);
        for (change, other) in self.changes[..count].iter().zip(&self.others) {
            match change {
                Change::Wane { span, .. } => times.extend(span),
                Change::CureAt(time) => times.push(*time),
                _ => {}
            }
            times.extend(other.iter().flat_map(|one| one.break_points(one.changes.len(), row)));
        }
        times
    }

    /// Under the first `count` changes. `formulas` are those of [`Fitted::new`], and gradients have
    /// this `width`.
    pub fn hazard<'s>(
        &'s self,
        count: usize,
        formulas: &'s [Compiled],
        width: usize,
    ) -> Box<dyn Hazard + 's> {
        let Some(last) = count.checked_sub(1) else {
            return Box::new(Fitted::new(&*self.fitted, formulas));
        };
        let (inner, cohort) = (self.hazard(last, formulas, width), self.fitted.cohort());
        match (&self.changes[last], &self.others[last]) {
            (&Change::Ratio { value, position }, _) => {
                let ratio = cohort.estimate.ratios.get(position).copied().unwrap_or(value);
                Box::new(Ratio { inner, ratio })
            }
            (&Change::CureAt(time), _) => Box::new(CurePoint::new(inner, move |_| time)),
            (Change::Floor, _) if !self.floors.backgrounds.is_empty() => {
                let break_points = move |row| self.break_points(last, row);
                Box::new(Floor::new(inner, self.floors, break_points, width))
            }
            (&Change::Wane { span, .. }, Some(other)) => {
                let axis = self.fitted.axis();
                let cuts = Box::new(move |row| match axis.jumps() {
                    Some(jumps) => [jumps, &[axis.end(row) * (1.0 + JUST_AFTER)]].concat(),
                    None => self.break_points(count, row),
                });
                let (has_jumps, tolerance) = (axis.jumps().is_some(), cohort.tolerance);
                let settings =
                    Settings { span, cuts, has_jumps, tolerance, width, count: cohort.design.rows };
                let other = other.hazard(other.changes.len(), formulas, width);
                Box::new(Waning::new(inner, other, settings))
            }
            _ => inner,
        }
    }
}

//! What can be predicted: each quantity's formulas, and a scale that keeps its interval in range.

use super::cohort::Query;
use super::formula::Formula;
use super::interface::Curve;
use super::scale::Scale;
use crate::model::Model;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    Cure,
    Survival,
    Hazard,
    Cumhaz,
    Density,
    Rmst,
    Quantile,
    CureGivenSurvival,
    Causes,
    UncuredSurvival,
    UncuredHazard,
    UncuredQuantile,
    UncuredMean,
    Transition,
    TimeToCure,
    LifeLost,
    CrudeDeath,
    Risk,
    AllCauseQuantile,
    LinearPredictor,
}

impl Quantity {
    pub const ALL: [(&'static str, Quantity); 20] = [
        ("cure", Quantity::Cure),
        ("survival", Quantity::Survival),
        ("hazard", Quantity::Hazard),
        ("cumhaz", Quantity::Cumhaz),
        ("density", Quantity::Density),
        ("rmst", Quantity::Rmst),
        ("quantile", Quantity::Quantile),
        ("cure_given_survival", Quantity::CureGivenSurvival),
        ("causes", Quantity::Causes),
        ("uncured_survival", Quantity::UncuredSurvival),
        ("uncured_hazard", Quantity::UncuredHazard),
        ("uncured_quantile", Quantity::UncuredQuantile),
        ("uncured_mean", Quantity::UncuredMean),
        ("transition", Quantity::Transition),
        ("time_to_cure", Quantity::TimeToCure),
        ("life_lost", Quantity::LifeLost),
        ("crude_death", Quantity::CrudeDeath),
        ("risk", Quantity::Risk),
        ("all_cause_quantile", Quantity::AllCauseQuantile),
        ("lp", Quantity::LinearPredictor),
    ];

    pub(super) fn is_timed(self) -> bool {
        !matches!(self, Quantity::Cure | Quantity::Causes | Quantity::LinearPredictor)
    }

    /// The power of time that is its unit.
    pub fn time_dimension(self) -> i32 {
        match self {
            _ if self.needs_density() => -1,
            Quantity::CrudeDeath => 0,
            Quantity::AllCauseQuantile => 1,
            _ if self.is_area() || self.is_quantile() => 1,
            _ => 0,
        }
    }

    fn needs_density(self) -> bool {
        matches!(self, Quantity::Hazard | Quantity::Density | Quantity::UncuredHazard)
    }

    /// Whether it inverts the curve of the uncured, as every quantile without a background does.
    pub fn is_quantile(self) -> bool {
        matches!(self, Quantity::Quantile | Quantity::UncuredQuantile | Quantity::TimeToCure)
    }

    pub(super) fn is_area(self) -> bool {
        use Quantity::{CrudeDeath, LifeLost, Rmst, UncuredMean};
        matches!(self, Rmst | UncuredMean | LifeLost | CrudeDeath)
    }

    /// The log of the chance of being among those whom it is about, unless it is about everyone.
    pub(super) fn condition(self) -> Option<Formula> {
        match self {
            Quantity::Hazard | Quantity::CureGivenSurvival | Quantity::Transition => {
                Some(Formula::LogSurvival)
            }
            Quantity::UncuredSurvival | Quantity::UncuredMean => Some(Formula::LogUncured),
            Quantity::UncuredHazard => Some(Formula::LogAwaiting),
            _ => None,
        }
    }

    pub(super) fn formulas(self, model: &Model) -> &'static [Formula] {
        match self {
            Quantity::Cure => &[Formula::Cure],
            Quantity::Survival | Quantity::Cumhaz => &[Formula::Survival],
            Quantity::Risk => &[Formula::Risk],
            Quantity::AllCauseQuantile => &[Formula::LogSurvival, Formula::Hazard],
            Quantity::LinearPredictor => &[],
            Quantity::Hazard => &[Formula::Hazard],
            Quantity::Density => &[Formula::Density],
            Quantity::CureGivenSurvival => &[Formula::CureGivenSurvival],
            Quantity::Causes => &[Formula::Causes],
            Quantity::UncuredSurvival => &[Formula::UncuredSurvival],
            Quantity::UncuredHazard => &[Formula::UncuredHazard],
            Quantity::Quantile => &[Formula::UncuredLogCumhaz, Formula::Survival, Formula::Cure],
            Quantity::UncuredQuantile => &[Formula::UncuredLogCumhaz, Formula::UncuredSurvival],
            Quantity::TimeToCure => {
                &[Formula::UncuredLogCumhaz, Formula::CureGivenSurvival, Formula::Cure]
            }
            Quantity::Transition => &[Formula::Transition],
            Quantity::Rmst if model.choices.family.is_ordinary() => {
                &[Formula::PlainSurvival, Formula::Tail]
            }
            Quantity::Rmst => &[Formula::PlainSurvival],
            Quantity::LifeLost | Quantity::CrudeDeath => &[Formula::PlainFailure],
            Quantity::UncuredMean => &[Formula::PlainUncuredSurvival, Formula::UncuredTail],
        }
    }

    /// A background only narrows the range of what is read off the curve at one time, so on this
    /// scale the all-cause value is the relative one.
    pub(super) fn scale(self, curve: &dyn Curve, (row, at): Query) -> Scale {
        let at = curve.cohort().time_of((row, at));
        let known = |time: f64| curve.background(row).map(|background| background.at(time));
        match self {
            Quantity::Survival => Scale::Logit(known(at).map_or(1.0, |known| known.survival())),
            Quantity::Hazard => known(at).map_or(Scale::Log, |known| Scale::Above(known.hazard)),
            Quantity::Transition => match known(curve.cohort().cycle_start(at)).zip(known(at)) {
                Some((start, end)) => Scale::Rest(-(start.cumhaz - end.cumhaz).exp_m1()),
                None => Scale::Logit(1.0),
            },
            Quantity::Rmst | Quantity::LifeLost => {
                let top = known(at).map_or(at, |known| known.area);
                let general = curve.background(row).and_then(|known| known.general.as_ref());
                match general.filter(|_| self == Quantity::LifeLost).map(|all| all.at(at).area) {
                    _ if top >= Scale::UNREACHABLE => Scale::Log,
                    Some(whole) => Scale::Between(whole - top, whole),
                    None => Scale::Logit(top),
                }
            }
            Quantity::LinearPredictor => Scale::Linear,
            Quantity::Cure
            | Quantity::CureGivenSurvival
            | Quantity::UncuredSurvival
            | Quantity::Risk
            | Quantity::CrudeDeath => Scale::Logit(1.0),
            Quantity::Cumhaz => Scale::LogitOfSurvival,
            _ => Scale::Log,
        }
    }
}

//! The one place that asks which kinds of curve a cohort needs.

use super::all_cause::AllCause;
use super::conditional::Conditional;
use super::marginal::Marginal;
use super::model::ModelCurve;
use super::path::Path;
use super::steps::StepCurve;
use super::truncated::Truncated;
use crate::predict::cohort::Cohort;
use crate::predict::interface::Curve;
use crate::predict::scenario::ScenarioCurve;

impl<'a> Cohort<'a> {
    /// The rows' curve, built outward from the model's.
    pub fn curve(self) -> Box<dyn Curve + 'a> {
        let curve = match self.scenario {
            Some(scenario) => Box::new(ScenarioCurve::new(self, scenario)),
            None => self.fitted_curve(),
        };
        if self.backgrounds.is_empty() {
            return curve;
        }
        Box::new(AllCause { inner: curve, cohort: self })
    }

    fn fitted_curve(self) -> Box<dyn Curve + 'a> {
        let model = ModelCurve { cohort: self };
        let mut curve: Box<dyn Curve + 'a> = match self.effects {
            None if !self.model.random.is_empty() => Box::new(Marginal { inner: model }),
            _ => Box::new(model),
        };
        if let Some(baseline) = &self.estimate.steps {
            curve = Box::new(StepCurve::new(curve, self, baseline));
        }
        if let Some(paths) = &self.design.paths {
            curve = Box::new(Path { inner: curve, paths });
        }
        if let Some(effects) = self.effects {
            curve = Box::new(Conditional { inner: curve, effects });
        }
        if let Some(ends) = self.untils() {
            curve = Box::new(Truncated { inner: curve, ends });
        }
        curve
    }
}

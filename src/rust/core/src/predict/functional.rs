//! One number that a model gives: a prediction, a mean of predictions, or a contrast of two means.

use super::average::Mean;
use super::cohort::Cohort;
use super::gradient::Gradient;
use super::predictor::Linearised;
use super::quantity::Quantity;
use super::scale::Scale;
use crate::error::Result;
use crate::runtime::Runtime;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Contrast {
    Difference,
    Ratio,
}

#[derive(Clone, Copy)]
pub struct Functional<'f> {
    pub mean: Mean<'f>,
    /// How it is held against another mean, if it is.
    pub against: Option<(Contrast, Mean<'f>)>,
}

impl Functional<'_> {
    /// The scale on which it has no ends.
    pub fn scale(&self, cohort: Cohort) -> Scale {
        let scale = self.mean.scale(cohort);
        let reach = |scale: Scale| scale.top() - scale.floor().min(0.0);
        match self.against {
            None => scale,
            Some((Contrast::Ratio, _)) => Scale::Log,
            Some((Contrast::Difference, other)) => {
                match reach(scale).max(reach(other.scale(cohort))) {
                    top if top.is_finite() => Scale::Signed(top),
                    _ => Scale::Linear,
                }
            }
        }
    }

    /// The number of rows that it is made of.
    pub fn size(&self) -> usize {
        self.mean.weights.len() * (1 + usize::from(self.against.is_some()))
    }

    pub fn reads_baseline(&self) -> bool {
        let mut means = self.against.iter().map(|against| against.1).chain([self.mean]);
        means.any(|mean| mean.predictor.reads_baseline())
    }

    /// Whether it moves smoothly with the estimate. A quantile of a curve that jumps does not.
    pub fn is_smooth(&self, cohort: Cohort) -> bool {
        let quantity = self.mean.predictor.quantity;
        let is_time = quantity.is_quantile() || quantity == Quantity::AllCauseQuantile;
        !is_time || cohort.curve().axis().jumps().is_none()
    }

    /// What `finish` makes of each of `count` functionals, which differ only in their rows and
    /// times. Single rows are evaluated in blocks.
    pub fn map<'f, T: Send>(
        (count, functional): (usize, &(dyn Fn(usize) -> Functional<'f> + Sync)),
        cohort: Cohort,
        runtime: Runtime,
        finish: impl Fn(usize, Linearised) -> T + Sync,
    ) -> Result<Vec<T>> {
        if count > 0 && functional(0).size() == 1 {
            let query = |k: usize| (functional(k).mean.first, functional(k).mean.at);
            let (predictor, curve) = (functional(0).mean.predictor, &*cohort.curve());
            return predictor.map(curve, (count, &query), runtime, |_, found, k| finish(k, found));
        }
        let one = |k: usize| {
            let (value, gradient) = &functional(k).linearise(cohort, runtime)?;
            Ok(finish(
                k,
                Linearised { value: *value, scale: functional(k).scale(cohort), gradient },
            ))
        };
        (0..count).map(one).collect()
    }

    /// Its value and gradient on that scale.
    pub fn linearise(&self, cohort: Cohort, runtime: Runtime) -> Result<(f64, Gradient)> {
        if self.size() == 1 {
            // On the scale of its interval it keeps digits that a mean would lose.
            return Ok(self.mean.predictor.one(cohort, (self.mean.first, self.mean.at)));
        }
        let (mut value, mut gradient) = self.mean.linearise(cohort, runtime)?;
        if let Some((contrast, other)) = self.against {
            let (base, slope) = other.linearise(cohort, runtime)?;
            if contrast == Contrast::Difference {
                value -= base;
                gradient.add(&slope, -1.0);
            } else {
                value /= base;
                gradient.add(&slope, -value);
                gradient.scale(1.0 / base);
            }
        }
        let scale = self.scale(cohort);
        let working = scale.working(value);
        gradient.scale(1.0 / scale.slope(working));
        Ok((working, gradient))
    }
}

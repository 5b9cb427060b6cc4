//! One number that a model gives: a prediction, a mean of predictions, or a contrast of two means.

use super::cohort::Cohort;
use super::predictor::Predictor;
use super::scale::Scale;
use super::uncertainty::Gradient;
use crate::error::Result;
use crate::runtime::Runtime;

/// The weighted mean over `weights.len()` rows, from `first` on.
#[derive(Clone, Copy)]
pub struct Mean<'m> {
    pub predictor: &'m Predictor,
    pub first: usize,
    pub weights: &'m [f64],
    pub at: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Contrast {
    Difference,
    Ratio,
    /// A ratio that can't exceed 1.
    Share,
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
        let own = self.mean.predictor.scale(cohort, self.mean.at);
        match (self.against.map(|against| against.0), own) {
            (None, _) => own,
            (Some(Contrast::Difference), Scale::Logit(top)) => Scale::Signed(top),
            (Some(Contrast::Difference), _) => Scale::Linear,
            (Some(Contrast::Ratio), _) => Scale::Log,
            (Some(Contrast::Share), _) => Scale::Logit(1.0),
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

    /// Its value and gradient on that scale.
    pub fn linearise(&self, cohort: Cohort, runtime: Runtime) -> Result<(f64, Gradient)> {
        let of = |Mean { predictor, first, weights, at }| {
            predictor.mean(cohort, (first, weights), at, runtime)
        };
        if self.size() == 1 {
            // On its own scale it keeps digits that a mean would lose.
            return Ok(self.mean.predictor.one(cohort, (self.mean.first, self.mean.at)));
        }
        let (mut value, mut gradient) = of(self.mean)?;
        if let Some((contrast, other)) = self.against {
            let (base, slope) = of(other)?;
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

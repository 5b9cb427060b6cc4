//! A model of several causes: a list of submodels, and a rule that joins them.
//!
//! The submodels share one list of coefficients and predictors. The model itself also stands for one
//! of them, whose own curve its predictions give.

use super::layout::{Choices, Model};
use super::subject::Subject;
use crate::design::{Design, Part};
use crate::error::{Error, Result};
use crate::expr::Expr;
use crate::joining::{Margin, Rule};

/// Below this, a cumulative hazard is taken from the chance of the event, to keep its digits.
const EARLY: f64 = 1e-4;
const LEAST_CUMHAZ: f64 = 1e-100;

#[derive(Clone)]
pub struct Cause {
    pub name: String,
    pub choices: Choices,
    pub knots: Vec<f64>,
}

#[derive(Clone)]
pub struct Joining {
    pub rule: &'static Rule,
    pub causes: Vec<Cause>,
    /// The cause whose own curve is predicted.
    pub shown: usize,
}

impl Joining {
    /// The design has the parts of each cause in turn. The coefficients come in that order, and
    /// any `τ` is last.
    pub fn model(&self, design: &Design) -> Result<Model> {
        let is_pair = self.rule.tau.is_none() || self.causes.len() == 2;
        let is_sorted = design.parts.windows(2).all(|pair| pair[0].cause <= pair[1].cause);
        if self.shown >= self.causes.len() || !is_pair || !is_sorted {
            return Err(Error::invalid("These causes can't be joined.", "Fit the model again."));
        }
        let (mut coefficients, mut of_parts, mut lone) = (Vec::new(), Vec::new(), Vec::new());
        let mut submodels = Vec::new();
        for (position, Cause { name, choices, knots }) in self.causes.iter().enumerate() {
            let Design { parts, rows, .. } = design.view();
            let parts: Vec<Part> = parts.into_iter().filter(|p| p.cause == position).collect();
            let (count, first) = (parts.len(), coefficients.len());
            let own = Design { rows, parts, ..Design::default() };
            let mut model = Model::new(choices.clone(), knots.clone(), &own)?;
            let starts = (of_parts.len(), design.parts.len() + lone.len());
            let moved = |k: usize| if k < count { starts.0 + k } else { starts.1 + k - count };
            for mut coefficient in model.coefficients.drain(..) {
                coefficient.name = format!("{name}:{}", coefficient.name);
                coefficient.predictor = moved(coefficient.predictor);
                coefficients.push(coefficient);
            }
            for (k, mut predictor) in model.predictors.drain(..).enumerate() {
                let members = predictor.coefficients;
                predictor.coefficients = first + members.start..first + members.end;
                predictor.cause = position;
                if k < count { &mut of_parts } else { &mut lone }.push(predictor);
            }
            for lone in [&mut model.baseline_predictors, &mut model.count_predictors] {
                *lone = moved(lone.start)..moved(lone.end);
            }
            (model.cause, model.rule) = (position, Some(self.rule));
            submodels.push(model);
        }
        let mut joint = Model {
            coefficients,
            predictors: [of_parts, lone].concat(),
            ..submodels[self.shown].clone()
        };
        joint.tau_predictor = self.rule.tau.map(|range| joint.add_lone("tau", range, &[]));
        let shared = |model: Model| Model {
            coefficients: joint.coefficients.clone(),
            predictors: joint.predictors.clone(),
            tau_predictor: joint.tau_predictor,
            ..model
        };
        joint.submodels = submodels.into_iter().map(shared).collect();
        Ok(joint)
    }
}

/// The joint law of a subject's causes at one time.
pub struct JointLaw {
    rule: &'static Rule,
    margins: Vec<Margin>,
    tau: Expr,
}

impl JointLaw {
    /// `None` for a model of one cause.
    pub fn at(model: &Model, time: Expr) -> Option<Self> {
        let rule = model.rule?;
        let margin = |submodel: &Model| {
            let subject = Subject::new(submodel, false);
            let latency = subject.reached(time);
            let cumhaz = -subject.log_survival(latency.cumhaz);
            let failed = subject.log_failed(latency.cumhaz.at_least(LEAST_CUMHAZ)).exp();
            let early = (-(-failed).ln_1p()).at_least(LEAST_CUMHAZ);
            Margin {
                incidence: submodel.incidence_inputs()[submodel.cause],
                cumhaz: cumhaz.below(EARLY, early, cumhaz),
                log_density: subject.log_density(latency),
                latency,
            }
        };
        let tau = model.tau_predictor.map_or(Expr::ZERO, |k| model.input(k));
        Some(Self { rule, margins: model.submodels().iter().map(margin).collect(), tau })
    }

    pub fn log_survival(&self) -> Expr {
        (self.rule.log_survival)(&self.margins, self.tau)
    }

    pub fn log_subdensity(&self, cause: usize) -> Expr {
        (self.rule.log_subdensity)(&self.margins, cause, self.tau)
    }

    /// The same for a `cause` that is an input, counted from 1.
    pub fn log_subdensity_of(&self, cause: Expr) -> Expr {
        let choose =
            |earlier, k: usize| cause.below(k as f64 + 0.5, earlier, self.log_subdensity(k));
        (1..self.margins.len()).fold(self.log_subdensity(0), choose)
    }
}

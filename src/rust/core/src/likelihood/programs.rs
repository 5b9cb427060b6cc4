//! The compiled programs of recent models. Compiling is a large part of a small fit, and limits,
//! refits and simulations pose the same model again and again.

use crate::expr::Program;
use crate::model::{Choices, Coefficient, Model, Predictor};
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, PoisonError};

const KEPT: usize = 4;

pub type Programs<Key> = Arc<Mutex<FxHashMap<Key, Arc<Program>>>>;

pub struct RecentPrograms<Key>(Mutex<Vec<(String, Programs<Key>)>>);

/// All that a model's formulas can depend on. The patterns name every field, so that a new one
/// can't be forgotten here. The baseline follows from the choices and the knots.
fn structure(model: &Model) -> String {
    let Model {
        choices: Choices { family, baseline, effect, link, phi_range },
        knots,
        baseline: _,
        coefficients,
        predictors,
        baseline_predictors,
        count_predictors,
        random,
        correlation_predictor,
        strata,
        parameter_names: _,
        rule,
        cause: _,
        tau_predictor: _,
        submodels: _,
    } = model;
    let coefficient = |Coefficient {
                           name: _,
                           predictor,
                           column,
                           stratum,
                           parameter: _,
                           fixed,
                           is_penalised,
                       }: &Coefficient| {
        (*predictor, column.is_some(), *stratum, *fixed, *is_penalised)
    };
    let predictor = |Predictor { role, coefficients, varying, cause }: &Predictor| {
        (role.clone(), coefficients.clone(), *varying, *cause)
    };
    let coefficients: Vec<_> = coefficients.iter().map(coefficient).collect();
    let predictors: Vec<_> = predictors.iter().map(predictor).collect();
    // A wide model has long runs of coefficients that are alike.
    let runs: Vec<_> =
        coefficients.chunk_by(|a, b| a == b).map(|run| (run[0], run.len())).collect();
    let choices = (family.identity(), baseline.identity(), effect, link, phi_range, knots);
    format!(
        "{choices:?}{runs:?}{predictors:?}{:?}",
        (
            baseline_predictors,
            count_predictors,
            random,
            correlation_predictor,
            strata,
            rule.map(|rule| rule.name)
        )
    )
}

impl<Key> RecentPrograms<Key> {
    pub const fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    /// Those of a model with the same structure, on data that have the same `features`.
    pub fn of(&self, model: &Model, features: &[bool]) -> Programs<Key> {
        let structures: String = model.submodels().iter().map(structure).collect();
        let key = format!("{structures}{features:?}");
        let mut recent = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = recent.iter().position(|entry| entry.0 == key).map(|k| recent.remove(k));
        recent.truncate(KEPT - 1);
        recent.insert(0, known.unwrap_or((key, Programs::default())));
        recent[0].1.clone()
    }
}

//! A linear predictor, `x'β` plus any offset, or the part of it that one term gives.
//!
//! The estimate is for covariates measured from their centres. A slope is the same either way, but
//! an intercept includes what the centres add.

use super::cohort::{Cohort, Query, Summand};
use super::gradient::{Gradient, Visit};
use crate::design::Role;
use crate::model::Coefficient;

/// Each query has a row, and the position of one of the cohort's summands.
pub fn each(cohort: Cohort, queries: &[Query], visit: Visit) {
    let Cohort { model, estimate, design, summands, .. } = cohort;
    let mut gradient = Gradient::new(model.coefficients.len());
    for &(row, position) in queries {
        gradient.clear();
        let Some(Summand { part, coefficients, is_whole, timed }) = summands.get(position as usize)
        else {
            visit(f64::NAN, &mut gradient);
            continue;
        };
        let (columns, centres) = (&design.parts[*part], &estimate.centres);
        let centring = f64::from(*is_whole && model.intercept(*part).is_some());
        let offset = columns.offset.as_ref().filter(|_| *is_whole);
        let mut value = offset.map_or(0.0, |all| all[row] - centring * centres.offsets[*part]);
        for i in coefficients.clone() {
            let slope = cohort.covariate(i, row).map_or(1.0, |x| x - centring * centres.columns[i]);
            value += slope * estimate.working[i];
            gradient.coefficients[i] = slope;
        }
        for &(i, factor) in timed {
            gradient.coefficients[i] = factor * cohort.covariate(i, row).unwrap_or(0.0);
            value += gradient.coefficients[i] * estimate.working[i];
        }
        visit(value, &mut gradient);
    }
}

impl Cohort<'_> {
    /// The gradient of a row's latency predictor, for covariates measured from their centres.
    pub fn latency_gradient(&self, row: usize) -> Gradient {
        let mut gradient = Gradient::new(self.model.coefficients.len());
        for i in self.model.coefficients_of(&Role::Latency) {
            let centred = self.covariate(i, row).map(|x| x - self.estimate.centres.columns[i]);
            gradient.coefficients[i] = centred.unwrap_or(0.0);
        }
        gradient
    }

    /// What a coefficient multiplies in a row. `None` for an intercept.
    fn covariate(&self, coefficient: usize, row: usize) -> Option<f64> {
        let Coefficient { predictor, column, .. } = self.model.coefficients[coefficient];
        Some(self.design.parts[predictor].columns[column?].as_ref()?[row])
    }
}

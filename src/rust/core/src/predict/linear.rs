//! A linear predictor, `x'β` plus any offset, or the part of it that one term gives.
//!
//! The estimate is for covariates measured from their centres. A slope is the same either way, but
//! an intercept includes what the centres add.

use super::cohort::{Cohort, Query, Summand};
use super::gradient::{Gradient, Visit};

/// Each query has a row, and the position of one of the cohort's summands.
pub fn each(cohort: Cohort, queries: &[Query], visit: Visit) {
    let Cohort { model, estimate, design, summands, .. } = cohort;
    let mut gradient = Gradient::new(model.coefficients.len());
    for &(row, position) in queries {
        gradient.clear();
        let Some(Summand { part, coefficients, is_whole }) = summands.get(position as usize) else {
            visit(f64::NAN, &mut gradient);
            continue;
        };
        let (columns, centres) = (&design.parts[*part], &estimate.centres);
        let centring = f64::from(*is_whole && model.intercept(*part).is_some());
        let offset = columns.offset.as_ref().filter(|_| *is_whole);
        let mut value = offset.map_or(0.0, |all| all[row] - centring * centres.offsets[*part]);
        for i in coefficients.clone() {
            let column = model.coefficients[i].column.and_then(|j| columns.columns[j].as_ref());
            let slope = column.map_or(1.0, |all| all[row] - centring * centres.columns[i]);
            value += slope * estimate.working[i];
            gradient.coefficients[i] = slope;
        }
        visit(value, &mut gradient);
    }
}

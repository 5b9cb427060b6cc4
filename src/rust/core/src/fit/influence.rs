//! Each cluster's influence on an estimate, from which the errors of several fits are joined.

use super::sandwich::sum_by_label;
use crate::error::{Error, Result};
use crate::model::Estimate;
use crate::objective::Problem;
use nalgebra::DMatrix;

/// A column for each cluster: the change that it makes in the estimate's own working coefficients,
/// and then in any steps, given those.
pub fn influence(problem: &Problem, estimate: &Estimate) -> Result<DMatrix<f64>> {
    let clusters = problem.data.design.marks.cluster.as_deref().ok_or_else(Error::not_finite)?;
    let ((x, to_problem), plain) =
        (problem.locate(estimate), problem.objective().with_barrier(0.0));
    let scores = plain.likelihood.scores(plain.setting(), &x)?.ok_or_else(Error::not_finite)?;
    let covariance = estimate.unclustered.as_ref().unwrap_or(&estimate.covariance);
    let on_coefficients = covariance * (sum_by_label(&scores, clusters) * to_problem).transpose();
    let Some(baseline) = plain.likelihood.profiled_baseline() else { return Ok(on_coefficients) };
    let on_steps = baseline.step_influence(plain.setting(), &x, clusters)?;
    let (count, columns) = on_coefficients.shape();
    let on_steps = on_steps.ok_or_else(Error::not_finite)?.resize_horizontally(columns, 0.0);
    let mut all = on_steps.insert_rows(0, count, 0.0);
    all.rows_mut(0, count).copy_from(&on_coefficients);
    Ok(all)
}

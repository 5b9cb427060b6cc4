//! Each row's pull on the estimate, for robust errors.

use crate::error::{Error, Result};
use crate::model::{Centres, Estimate};
use crate::objective::Problem;
use nalgebra::DMatrix;

/// Each has a row for each row of the data, and is by the uncentred working coefficients.
pub struct Scores {
    /// The weighted gradient.
    pub gradient: DMatrix<f64>,
    /// The change in the estimate that the row makes, to first order.
    pub influence: DMatrix<f64>,
}

/// The influence is conditional on the coefficients in `edges`.
pub fn scores(problem: &Problem, estimate: &Estimate, edges: &[usize]) -> Result<Scores> {
    let (model, coordinates) = (problem.model(), &problem.region.compiled.coordinates);
    let (x, to_problem) = problem.locate(estimate);
    let plain = problem.objective().with_barrier(0.0);
    let centred = plain.likelihood.scores(plain.setting(), &x)?.ok_or_else(Error::not_finite)?;
    let whole = estimate.unclustered.as_ref().unwrap_or(&estimate.covariance);
    let mut covariance = whole.clone();
    for &i in edges.iter().filter(|&&i| whole[(i, i)] > 0.0) {
        let column = covariance.column(i).into_owned();
        covariance.ger(-1.0 / column[i], &column, &column, 1.0);
    }
    let (uncentred, to_plain) = coordinates.uncentre(model, &estimate.working, &estimate.centres);
    let from_plain =
        coordinates.shift(model, &uncentred, &Centres::none(model), &problem.centres).1;
    Ok(Scores {
        gradient: &centred * from_plain.select_rows(&problem.region.compiled.free),
        influence: centred * (to_problem * covariance * to_plain.transpose()),
    })
}

//! The cluster-robust (sandwich) variance.
//!
//! It is `I⁻¹ (Σ U_c U_c') I⁻¹`, where `I` is the information and `U_c` is the sum of the scores in
//! cluster `c`. Priors and penalties add their information to the middle factor.
//!
//! Source: Lin and Wei (1989). The robust inference for the Cox proportional hazards model.
//! *Journal of the American Statistical Association*, 84, 1074-1078.

use crate::data::Data;
use crate::design::label_count;
use crate::error::Result;
use crate::expr::Order;
use crate::model::Estimate;
use crate::objective::Problem;
use crate::predict::{Errors, Gradient};
use crate::spectrum::spectrum;
use nalgebra::{DMatrix, DVector};

/// The most entries in the clusters' influence on a step baseline, unless that leaves them few.
const MOST_ENTRIES: usize = 2_000_000;
const FEWEST_COLUMNS: usize = 100;

/// The sums of the rows that share a label.
pub fn sum_by_label(rows: &DMatrix<f64>, labels: &[usize]) -> DMatrix<f64> {
    let mut sums = DMatrix::zeros(label_count(labels), rows.ncols());
    for (mut sums, column) in sums.column_iter_mut().zip(rows.column_iter()) {
        labels.iter().zip(column.iter()).for_each(|(&label, value)| sums[label] += value);
    }
    sums
}

/// From a row for each of the likelihood's rows to one for each subject.
pub fn by_subject(data: &Data, rows: DMatrix<f64>) -> DMatrix<f64> {
    let owners = data.design.marks.subject.as_deref();
    owners.map(|owners| sum_by_label(&rows, owners)).unwrap_or(rows)
}

/// Priors and a penalty have no scores, but they contribute to the variance. These rows represent
/// them among the scores times `root`, a root of the inverse information.
pub fn penalty_scores(
    problem: &Problem,
    x: &DVector<f64>,
    root: &DMatrix<f64>,
) -> Result<DMatrix<f64>> {
    let objective = problem.objective();
    let is_needed = objective.has_additions() && !root.is_empty();
    let mut added = if is_needed { objective.additions(x, Order::Hessian)? } else { None };
    // A smoothing parameter grows with the weights, and the square of a score with their square.
    let (all, growth) = (problem.region.all(x), problem.data.subjects.person() - 1.0);
    for (term, penalty) in problem.roughness.penalties() {
        added
            .iter_mut()
            .for_each(|sum| term.add_penalty(sum, penalty, &all, growth * penalty.lambda));
    }
    let eigen = added.and_then(|point| spectrum(root.tr_mul(&(point.information * root))));
    Ok(eigen.map_or(DMatrix::zeros(0, root.ncols()), |(values, vectors)| {
        DMatrix::from_diagonal(&values.map(|value| value.max(0.0).sqrt())) * vectors.transpose()
    }))
}

pub struct Sandwich<'s> {
    problem: &'s Problem<'s>,
    x: &'s DVector<f64>,
    clusters: &'s [usize],
    /// A row for each cluster.
    scores: DMatrix<f64>,
}

impl<'s> Sandwich<'s> {
    /// `None` if the data have no clusters.
    pub fn new(problem: &'s Problem, x: &'s DVector<f64>) -> Result<Option<Self>> {
        let Some(clusters) = problem.data.design.marks.cluster.as_deref() else { return Ok(None) };
        let plain = problem.objective().with_barrier(0.0);
        let unknown = || DMatrix::from_element(clusters.len(), x.len(), f64::NAN);
        let scores = plain.likelihood.scores(plain.setting(), x)?.unwrap_or_else(unknown);
        Ok(Some(Self { problem, x, clusters, scores: sum_by_label(&scores, clusters) }))
    }

    /// A root of the robust covariance, from one of the inverse information.
    pub fn robust_root(&self, root: &DMatrix<f64>) -> Result<DMatrix<f64>> {
        Ok(match root.is_empty() {
            true => root.clone(),
            false => {
                root * self.with_penalty_scores(&self.scores, root)?.qr().unpack_r().transpose()
            }
        })
    }

    fn with_penalty_scores(
        &self,
        scores: &DMatrix<f64>,
        root: &DMatrix<f64>,
    ) -> Result<DMatrix<f64>> {
        let outside = penalty_scores(self.problem, self.x, root)?;
        let mut all = (scores * root).insert_rows(scores.nrows(), outside.nrows(), 0.0);
        all.rows_mut(scores.nrows(), outside.nrows()).copy_from(&outside);
        Ok(all)
    }

    /// As [`Steps::influence`](crate::model::Steps), given the inverse information's `root`. Where
    /// there are too many clusters, several count as one, which leaves them independent.
    pub fn influence(&self, root: &DMatrix<f64>, steps: usize) -> Result<Option<DMatrix<f64>>> {
        let count = (MOST_ENTRIES / steps.max(1)).max(FEWEST_COLUMNS);
        let merged: Vec<usize> = self.clusters.iter().map(|cluster| cluster % count).collect();
        let plain = self.problem.objective().with_barrier(0.0);
        let Some(baseline) = plain.likelihood.profiled_baseline() else { return Ok(None) };
        let found = baseline.step_influence(plain.setting(), self.x, &merged)?;
        let labels: Vec<usize> = (0..self.scores.nrows()).map(|cluster| cluster % count).collect();
        let scores = self.with_penalty_scores(&sum_by_label(&self.scores, &labels), root)?;
        let on_coefficients = self.problem.widen(root) * scores.transpose();
        Ok(found.map(|on_steps| {
            let mut all = on_steps.resize_horizontally(on_coefficients.ncols(), 0.0).insert_rows(
                0,
                on_coefficients.nrows(),
                0.0,
            );
            all.rows_mut(0, on_coefficients.nrows()).copy_from(&on_coefficients);
            all
        }))
    }
}

/// How many times larger clusters make the standard error of a quantity with this gradient. For one
/// that has none, it is the most that they do for any coefficient.
pub fn inflation(estimate: &Estimate, gradient: &Gradient) -> f64 {
    let Some((plain, covariance)) =
        Errors::unclustered(estimate).zip(estimate.unclustered.as_ref())
    else {
        return 1.0;
    };
    let growth = Errors::new(estimate).standard_error(gradient) / plain.standard_error(gradient);
    let ratios = estimate.covariance.diagonal().component_div(&covariance.diagonal());
    let most =
        || ratios.iter().copied().filter(|ratio| ratio.is_finite()).fold(1.0, f64::max).sqrt();
    Some(growth).filter(|growth| growth.is_normal()).unwrap_or_else(most)
}

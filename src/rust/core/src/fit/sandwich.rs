//! The variance of an estimate when the rows of a cluster may depend on each other.

use crate::design::label_count;
use crate::error::Result;
use crate::model::Estimate;
use crate::objective::Problem;
use crate::predict::{Errors, Gradient};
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
    pub fn widen(&self, root: &DMatrix<f64>) -> DMatrix<f64> {
        match root.is_empty() {
            true => root.clone(),
            false => root * (&self.scores * root).qr().unpack_r().transpose(),
        }
    }

    /// As [`Steps::influence`](crate::model::Steps), given the inverse information's `root`. Where
    /// there are too many clusters, several count as one, which leaves them independent.
    pub fn influence(&self, root: &DMatrix<f64>, steps: usize) -> Result<Option<DMatrix<f64>>> {
        let count = (MOST_ENTRIES / steps).max(FEWEST_COLUMNS);
        let merged: Vec<usize> = self.clusters.iter().map(|cluster| cluster % count).collect();
        let plain = self.problem.objective().with_barrier(0.0);
        let found = plain.likelihood.step_influence(plain.setting(), self.x, &merged)?;
        let labels: Vec<usize> = (0..self.scores.nrows()).map(|cluster| cluster % count).collect();
        let own =
            self.problem.widen(root) * (sum_by_label(&self.scores, &labels) * root).transpose();
        Ok(found.map(|on_steps| {
            let mut all = on_steps.insert_rows(0, own.nrows(), 0.0);
            all.rows_mut(0, own.nrows()).copy_from(&own);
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
    let own = Errors::new(estimate).standard_error(gradient) / plain.standard_error(gradient);
    let ratios = estimate.covariance.diagonal().component_div(&covariance.diagonal());
    let most =
        || ratios.iter().copied().filter(|ratio| ratio.is_finite()).fold(1.0, f64::max).sqrt();
    Some(own).filter(|own| own.is_normal()).unwrap_or_else(most)
}

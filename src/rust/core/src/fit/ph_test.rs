//! The score test of proportional hazards.
//!
//! The alternative multiplies the hazard by `1 + γ'x F0(t)`, where `x` has the centred latency
//! covariates and `F0` is the baseline's distribution function. The efficient score for `γ` at 0 is
//! `U = U_γ - I_γβ I_ββ⁻¹ U_β`. Its variance is estimated from the subjects' scores.
//!
//! Source for the test in the Cox model: Grambsch and Therneau (1994). Proportional hazards tests
//! and diagnostics based on weighted residuals. *Biometrika*, 81, 515-526.

use super::request::Request;
use super::sandwich::sum_by_label;
use crate::data::Data;
use crate::design::{Column, Design, Part, Role};
use crate::error::{Error, Result};
use crate::expr::Order;
use crate::function::Function;
use crate::model::Estimate;
use crate::runtime::Runtime;
use nalgebra::{DMatrix, DVector};

/// The efficient score for each latency column's interaction with time.
pub struct ScoreTest {
    pub score: DVector<f64>,
    /// The empirical variance of the score. The information would be a small difference of large
    /// noisy terms, and would double the test's level.
    pub variance: DMatrix<f64>,
}

/// The `chosen` latency columns, centred among the `subjects`. Without centring, the test would
/// also respond to a wrong baseline.
fn interaction_part(design: &Design, subjects: &Data, chosen: &[usize]) -> Part<'static> {
    fn latency<'d>(design: &'d Design) -> impl Iterator<Item = &'d Column<'d>> {
        let parts = design.parts.iter().filter(|part| part.role == Role::Latency);
        parts.flat_map(|part| part.columns.iter().flatten())
    }
    let centred = |(column, first): (&Column, &Column)| -> Option<Column> {
        let mean = subjects.subjects.mean(first);
        Some(column.iter().map(|x| x - mean).collect())
    };
    let pairs = latency(design).zip(latency(&subjects.design)).enumerate();
    let pairs = pairs.filter_map(|(k, pair)| chosen.contains(&k).then_some(pair));
    let columns: Vec<_> = pairs.map(centred).collect();
    let names = (1..=columns.len()).map(|k| format!("drift {k}")).collect();
    Part { role: Role::TimeInteraction, names, columns, offset: None, is_random: false, cause: 0 }
}

/// `request` has compiled no model yet.
pub fn ph_score_test(
    request: &Request,
    data: &Data,
    fitted: &Estimate,
    chosen: &[usize],
    runtime: Runtime,
) -> Result<ScoreTest> {
    let mut wider = data.view();
    wider.design.parts.push(interaction_part(&data.design, data, chosen));
    if let Some(paths) = &mut wider.design.paths {
        paths.episodes.parts.push(interaction_part(data.design.unfolded(), data, chosen));
    }
    request.pose(&wider, runtime, |problem| {
        let (added, region) =
            (problem.model().coefficients_of(&Role::TimeInteraction), &problem.region);
        let (mut working, mut centres) = (fitted.working.clone(), fitted.centres.clone());
        for values in [&mut working, &mut centres.columns] {
            values.splice(added.start..added.start, added.clone().map(|_| 0.0));
        }
        centres.offsets.insert(data.design.parts.len(), 0.0);
        let x = problem.locate(&Estimate::exact(working, centres)).0;
        let point = problem.objective().at(&x, Order::Hessian)?.ok_or_else(Error::not_finite)?;
        let (tested, mut others): (Vec<usize>, Vec<usize>) =
            (0..x.len()).partition(|&j| added.contains(&region.compiled.free[j]));
        others.retain(|&j| !region.at_end(&x, j) && Some(j) != region.inert_correlation(&x));
        let root = region.frame(&point, others).covariance_root().ok_or_else(Error::not_finite)?;
        let nuisance_slopes = &root * (point.information.select_rows(&tested) * &root).transpose();
        let axes = DMatrix::identity(x.len(), x.len()).select_columns(&tested) - nuisance_slopes;
        let plain = problem.objective().with_barrier(0.0);
        let mut each =
            plain.likelihood.scores(plain.setting(), &x)?.ok_or_else(Error::not_finite)? * &axes;
        if let Some(units) = problem.data.design.marks.units() {
            each = sum_by_label(&each, units);
        } else {
            for (row, mut score) in each.row_iter_mut().enumerate() {
                score /= data.subjects.weight(row).sqrt();
            }
        }
        Ok(ScoreTest { score: axes.tr_mul(&point.gradient), variance: each.tr_mul(&each) })
    })
}

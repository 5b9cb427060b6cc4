//! The score test of proportional hazards: would any latency column's hazard ratio drift with time?

use super::request::Request;
use crate::data::Data;
use crate::design::{Column, Part, Role};
use crate::error::{Error, Result};
use crate::expr::Order;
use crate::function::Function;
use crate::model::Estimate;
use crate::runtime::Runtime;
use nalgebra::{DMatrix, DVector};

/// For the drift of each latency column, with all the fit's own coefficients allowed for.
pub struct Drift {
    pub score: DVector<f64>,
    /// The score's variance, from the subjects' own. The information would be a small difference of
    /// large noisy terms, and double the test's level.
    pub variance: DMatrix<f64>,
}

/// `request` has compiled no model yet.
pub fn drift(request: &Request, data: &Data, fitted: &Estimate, runtime: Runtime) -> Result<Drift> {
    let mut wider = Data { design: data.design.view(), subjects: data.subjects.view() };
    let latency = data.design.parts.iter().filter(|part| part.role == Role::Latency);
    // A drift that all subjects share would test the baseline instead.
    let centred = |column: &Column| -> Option<Column> {
        let weight = |row: usize| data.subjects.weight(row);
        let total: f64 = column.iter().enumerate().map(|(row, x)| weight(row) * x).sum();
        let mean = total / data.subjects.rows().map(weight).sum::<f64>();
        Some(column.iter().map(|x| x - mean).collect())
    };
    let columns: Vec<_> =
        latency.flat_map(|part| part.columns.iter().flatten()).map(centred).collect();
    let names = (1..=columns.len()).map(|k| format!("drift {k}")).collect();
    wider.design.parts.push(Part { role: Role::Drift, names, columns, offset: None });
    request.pose(&wider, runtime, |problem| {
        let (added, region) = (problem.model().coefficients_of(&Role::Drift), &problem.region);
        let (mut working, mut centres) = (fitted.working.clone(), fitted.centres.clone());
        for values in [&mut working, &mut centres.columns] {
            values.splice(added.start..added.start, added.clone().map(|_| 0.0));
        }
        centres.offsets.insert(data.design.parts.len(), 0.0);
        let x = problem.locate(&Estimate::exact(working, centres)).0;
        let point = problem.objective().at(&x, Order::Hessian)?.ok_or_else(Error::not_finite)?;
        let (tested, mut others): (Vec<usize>, Vec<usize>) =
            (0..x.len()).partition(|&j| added.contains(&region.compiled.free[j]));
        others.retain(|&j| !region.at_end(&x, j));
        let root = region.frame(&point, others).covariance_root().ok_or_else(Error::not_finite)?;
        let following = &root * (point.information.select_rows(&tested) * &root).transpose();
        let axes = DMatrix::identity(x.len(), x.len()).select_columns(&tested) - following;
        let plain = problem.objective().with_barrier(0.0);
        let mut each =
            plain.likelihood.scores(plain.setting(), &x)?.ok_or_else(Error::not_finite)? * &axes;
        for (row, mut own) in each.row_iter_mut().enumerate() {
            own /= data.subjects.weight(row).sqrt();
        }
        Ok(Drift { score: axes.tr_mul(&point.gradient), variance: each.tr_mul(&each) })
    })
}

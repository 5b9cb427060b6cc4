//! The metric for steps, and the check for collinear columns.
//!
//! A step `s` in one part has the squared length `s' G s`, where `G = X'WX / Σ w` is the Gram
//! matrix of its centred columns. A column is collinear if its pivot in the Cholesky factorisation
//! of `G` is nearly 0.
//!
//! Source for the factorisation: Golub and Van Loan (2013). *Matrix Computations*, 4th edition.
//! Johns Hopkins University Press.

use super::roughness::Roughness;
use crate::design::Role;
use crate::error::{Error, Result};
use crate::likelihood::{gram, Compiled, Sample};
use crate::model::Model;
use nalgebra::{DMatrix, DVector};

/// A column is collinear when the others leave less than this share of its square unexplained.
const COLLINEAR: f64 = 1e-11;
/// The share of a smooth term's penalties that the metric has.
const PENALTY_SHARE: f64 = 0.01;

/// The Gram matrix that measures steps, and the column means. Fails if columns are collinear.
pub fn metric(sample: &Sample, roughness: &Roughness) -> Result<(DMatrix<f64>, DVector<f64>)> {
    let Compiled { model, free, .. } = sample.compiled;
    let mut metric = DMatrix::identity(free.len(), free.len());
    let mut means = DVector::from_element(free.len(), 1.0);
    let position = |coefficient: usize| free.partition_point(|&i| i < coefficient);
    let place = |metric: &mut DMatrix<f64>, members: &[usize], block: &DMatrix<f64>| {
        for (i, j) in (0..members.len()).flat_map(|i| (0..members.len()).map(move |j| (i, j))) {
            metric[(position(members[i]), position(members[j]))] = block[(i, j)];
        }
    };
    let is_free = |i: &usize| !model.coefficients[*i].fixed;
    // A baseline with no parameters is profiled out, so its level is free too.
    let has_level =
        |model: &Model| model.baseline_coefficients().any(|i| is_free(&i)) || model.is_stepwise();
    let mut parts = Vec::new();
    for predictor in
        model.predictors.iter().filter(|predictor| predictor.varying && predictor.role.is_some())
    {
        let members: Vec<usize> = predictor.coefficients.clone().filter(is_free).collect();
        let with_constant = gram(sample, &members)?;
        let size = (members.len(), members.len());
        place(&mut metric, &members, &with_constant.view((1, 1), size).into_owned());
        parts.push((predictor, members, with_constant));
    }
    metric = roughness.regularised(&metric, PENALTY_SHARE);
    for (predictor, members, mut with_constant) in parts {
        let coordinates: Vec<usize> = members.iter().map(|&i| position(i)).collect();
        let without_constant = metric.select_rows(&coordinates).select_columns(&coordinates);
        with_constant.view_mut((1, 1), without_constant.shape()).copy_from(&without_constant);
        let names = members.iter().map(|&i| Some(model.coefficients[i].name.as_str()));
        let names: Vec<Option<&str>> = std::iter::once(None).chain(names).collect();
        match predictor.role {
            Some(Role::Latency | Role::Ancillary(_))
                if has_level(&model.submodels()[predictor.cause]) =>
            {
                independence(&with_constant, &names)?
            }
            _ => independence(&without_constant, &names[1..])?,
        }
        members
            .iter()
            .enumerate()
            .for_each(|(k, &i)| means[position(i)] = with_constant[(1 + k, 0)]);
    }
    for model in model.submodels() {
        let Some(basis) = model.baseline.gram() else { continue };
        for stratum in model.baselines() {
            let (kept, members): (Vec<usize>, Vec<usize>) =
                stratum.into_iter().enumerate().filter(|(_, i)| is_free(i)).unzip();
            place(&mut metric, &members, &basis.select_rows(&kept).select_columns(&kept));
        }
    }
    Ok((metric, means))
}

/// Fails at the first column of `gram` that those before it explain. A name of `None` is the
/// constant that a baseline holds.
fn independence(gram: &DMatrix<f64>, names: &[Option<&str>]) -> Result<()> {
    let mut left = gram.clone();
    for j in 0..names.len() {
        let pivot = left[(j, j)];
        if pivot > COLLINEAR * gram[(j, j)] && pivot.is_finite() {
            let column = left.column(j).into_owned();
            left.ger(-1.0 / pivot, &column, &column, 1.0);
            continue;
        }
        let name = names[j].unwrap_or("(constant)");
        if !gram[(j, j)].is_finite() {
            return Err(Error::invalid(
                format!("The values behind `{name}` are too large."),
                "Rescale that covariate.",
            ));
        }
        let earlier = gram.view((0, 0), (j, j)).into_owned().cholesky();
        let weights = earlier.map(|earlier| earlier.solve(&gram.view((0, j), (j, 1))));
        let matters = |&i: &usize| {
            weights.as_ref().is_some_and(|w| w[i].powi(2) * gram[(i, i)] > 1e-8 * gram[(j, j)])
        };
        let partners: Vec<&str> = (0..j).filter(matters).filter_map(|i| names[i]).collect();
        let cause = match partners.iter().all(|name| name.ends_with("(Intercept)")) {
            true => format!("The column of `{name}` is constant in these rows, so it is collinear with the intercept."),
            false => format!("The column of `{name}` is collinear with `{}`.", partners.join("`, `")),
        };
        return Err(Error::invalid(
            cause,
            "Drop the term from the formula, or hold its coefficient with `fixed`.",
        ));
    }
    Ok(())
}

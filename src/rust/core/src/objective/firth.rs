//! Firth's penalty: half the log determinant of the observed information.
//!
//! Where the data say nothing of some combination, the information may be indefinite everywhere.
//! The determinant's absolute value still gives a finite estimate there.

use crate::error::Result;
use crate::expr::Order;
use crate::function::Point;
use crate::likelihood::{Likelihood, Setting};
use nalgebra::{DMatrix, DVector};

/// An eigenvalue below this share of the largest is rounding error.
const SINGULAR: f64 = 1e-13;

/// `information` is the likelihood's at `x`.
pub fn penalty(
    likelihood: &dyn Likelihood,
    setting: Setting,
    x: &DVector<f64>,
    information: &DMatrix<f64>,
    order: Order,
) -> Result<Option<Point>> {
    if x.is_empty() {
        return Ok(Some(Point::zero(x, order)));
    }
    let sizes = information.diagonal().map(|own| if own == 0.0 { 1.0 } else { own.abs().sqrt() });
    let scaled = information.component_div(&(&sizes * sizes.transpose()));
    let eigen = scaled.try_symmetric_eigen(f64::EPSILON, 100 * x.len());
    let Some(eigen) =
        eigen.filter(|own| own.eigenvalues.amin() > SINGULAR * own.eigenvalues.amax())
    else {
        return Ok(None);
    };
    let values = &eigen.eigenvalues;
    let mut point = Point::zero(x, order);
    point.value = values.zip_map(&sizes, |value, size| 0.5 * value.abs().ln() + size.ln()).sum();
    if order == Order::Value {
        return Ok(Some(point));
    }
    // The inverse information is the sum of these directions' signed squares.
    let directions =
        eigen.eigenvectors.map_with_location(|i, k, own| own / (sizes[i] * values[k].abs().sqrt()));
    let inverse =
        &directions * DMatrix::from_diagonal(&values.map(f64::signum)) * directions.transpose();
    let has_bends = likelihood.bends(setting, x, &directions, &mut |k, [first, second]| {
        let half = 0.5 * values[k].signum();
        point.gradient -= second.gradient * half;
        if order == Order::Hessian {
            let square = &first.information * &inverse * &first.information;
            point.information += (square - second.information) * half;
        }
    })?;
    Ok(point.if_finite().filter(|_| has_bends))
}

/// The information about a hazard has no bound as that nears 0, and would draw it there. So it is
/// taken about its logarithm, as for any other positive parameter, to first order.
pub fn on_log_scale(mut penalty: Point, hazards: &[usize]) -> Point {
    for &j in hazards {
        let own = penalty.x[j];
        penalty.value += own.ln();
        penalty.gradient.get_mut(j).into_iter().for_each(|slope| *slope += 1.0 / own);
        penalty.information.get_mut((j, j)).into_iter().for_each(|bend| *bend += own.powi(-2));
    }
    penalty
}

//! Firth's penalty: half the log determinant of the observed information.
//!
//! Where the data say nothing of some combination, the information may be indefinite everywhere.
//! The determinant's absolute value still gives a finite estimate there.

use crate::error::Result;
use crate::expr::Order;
use crate::function::Point;
use crate::likelihood::{Likelihood, Setting};
use crate::spectrum::spectrum;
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
    let Some((values, vectors)) =
        spectrum(scaled).filter(|own| own.0.amin() > SINGULAR * own.0.amax())
    else {
        return Ok(None);
    };
    let mut point = Point::zero(x, order);
    point.value = values.zip_map(&sizes, |value, size| 0.5 * value.abs().ln() + size.ln()).sum();
    if order == Order::Value {
        return Ok(Some(point));
    }
    // The inverse information is the sum of these directions' signed squares.
    let directions =
        vectors.map_with_location(|i, k, own| own / (sizes[i] * values[k].abs().sqrt()));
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

/// The information about a hazard or `φ` can grow without bound toward an edge, and would draw it
/// there. So it is taken, to first order, on the scale that has no ends.
pub fn without_edges(mut penalty: Point, edged: &[(usize, (f64, f64))]) -> Point {
    for &(j, (low, high)) in edged {
        for gap in [low, high].map(|edge| penalty.x[j] - edge).into_iter().filter(|g| g.is_finite())
        {
            penalty.value += gap.abs().ln();
            penalty.gradient.get_mut(j).into_iter().for_each(|slope| *slope += 1.0 / gap);
            penalty.information.get_mut((j, j)).into_iter().for_each(|bend| *bend += gap.powi(-2));
        }
    }
    penalty
}

//! Areas under curves of survival or failure, with their gradients.
//!
//! With a background of survival `S*`, which is otherwise 1, and `F = 1 - S`: the restricted mean
//! is `∫ S* S dt`, the life lost is `∫ S* F dt`, and the crude chance of death is `∫ S* dF`.
//! With an SMR, the life lost also has the known loss from that, which is the floor of its scale.
//!
//! Source: the help pages of `calc.LL` and `calc.Crude`, in R's package cuRe.

use super::background::Weighting;
use super::cohort::Query;
use super::gradient::Visit;
use super::interface::{Compiled, Curve, Integral};
use super::quantity::Quantity;
use super::scale::Scale;
use crate::lifetime::LATEST;
use std::iter::once;

/// An area this near the top of its range, as a share of the tolerance, is taken to be there.
const AT_TOP: f64 = 1e-4;
/// An integral to infinity ends here, and a remainder is added.
const FAR: f64 = 0.5 * LATEST;

/// The second of `formulas`, if there is one, gives the area beyond the latest time.
pub fn each(
    formulas: &[Compiled],
    quantity: Quantity,
    curve: &dyn Curve,
    queries: &[Query],
    visit: Visit,
) {
    let (axis, tolerance) = (curve.axis(), curve.cohort().tolerance);
    let mut integrand = formulas[0].evaluator(curve);
    let mut tail = formulas.get(1).map(|formula| formula.evaluator(curve));
    let mut gradient = integrand.zero_gradient();
    let is_crude = quantity == Quantity::CrudeDeath;
    let weighting = if is_crude { Weighting::Density } else { Weighting::Survival };
    for &(row, at) in queries {
        let time = if quantity == Quantity::UncuredMean { axis.end(row) } else { at };
        let integral = Integral { curve, row, end: time.min(FAR), weighting };
        gradient.clear();
        integrand.select(once(row));
        let mut area =
            if time == 0.0 { 0.0 } else { axis.integrate(integral, &mut integrand, &mut gradient) };
        let left = curve.background(row).map_or(1.0, |known| known.at(integral.end).survival());
        if is_crude {
            // By parts, the integral of S* dF is S* F plus that of F against the density of S*.
            integrand.run_at_times(once(integral.end));
            area += left * integrand.values()[0];
            integrand.add_gradient(0, left, &mut gradient);
        } else if time == f64::INFINITY && left > 0.0 {
            area += axis.remainder(integral, tail.as_mut(), left, &mut gradient);
        }
        let scale = match quantity.scale(curve, (row, at)) {
            Scale::Between(floor, top) => Scale::Logit(top - floor),
            scale => scale,
        };
        let value = match scale {
            // Within the quadrature's error of the top, nobody has yet had the event.
            Scale::Logit(top) if area >= top * (1.0 - AT_TOP * tolerance) => f64::INFINITY,
            _ => scale.working(if area < 0.0 { 0.0 } else { area }),
        };
        gradient.scale(1.0 / scale.slope(value));
        visit(value, &mut gradient);
    }
}

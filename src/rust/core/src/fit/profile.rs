//! The profile log-likelihood of one coefficient.

use super::request::Request;
use crate::data::Data;
use crate::error::Result;
use crate::estimate::best_from;
use crate::model::Estimate;
use crate::runtime::Runtime;

#[derive(Clone)]
pub struct ProfilePoint {
    pub loglik: f64,
    /// The natural coefficients that attain it.
    pub coefficients: Vec<f64>,
}

/// `request` holds the coefficient `name` fixed. The walk goes outward from a fit's estimate, each
/// value starting where its neighbour ended.
pub fn profile(
    request: &Request,
    data: &Data,
    name: &str,
    values: &[f64],
    from: &Estimate,
    runtime: Runtime,
) -> Result<Vec<ProfilePoint>> {
    request.pose(data, runtime, |problem| {
        let (model, target) = (problem.model(), problem.model().position(name)?);
        let coordinates = &problem.region.compiled.coordinates;
        let own = model.natural(&coordinates.uncentre(model, &from.working, &from.centres).0);
        let mut order: Vec<usize> = (0..values.len()).collect();
        order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        let (below, above) = order.split_at(order.partition_point(|&k| values[k] < own[target]));
        let nowhere = ProfilePoint { loglik: f64::NEG_INFINITY, coefficients: own };
        let mut points = vec![nowhere; values.len()];
        for side in [below.iter().rev().collect::<Vec<_>>(), above.iter().collect()] {
            let mut start = problem.locate(from).0;
            for &k in side {
                let scale = model.coefficients[target].parameter.scale;
                problem.region.held[target] = scale.working(values[k]);
                let (objective, control) = (problem.objective(), request.spec.control);
                if let Some(point) = best_from(objective, problem.guide(), control, &start)? {
                    let coefficients = problem.natural(&point.x);
                    points[k] = ProfilePoint { loglik: point.value, coefficients };
                    start = point.x;
                }
            }
        }
        Ok(points)
    })
}

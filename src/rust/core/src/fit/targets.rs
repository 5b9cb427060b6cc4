//! Coefficients and predictions as functions of a problem's free coordinates.

use crate::error::Result;
use crate::estimate::{Constraint, Extent, Judge, Linear, Target, Targets, Verdict};
use crate::model::Estimate;
use crate::objective::{Objective, Problem};
use crate::parameter::Parameter;
use crate::predict::{Cohort, Errors, Functional, Linearised, Mean, Predictor, Quantity, Scale};
use nalgebra::{DVector, RowDVector};

fn if_finite(value: f64, gradient: DVector<f64>) -> Option<(f64, DVector<f64>)> {
    (value.abs() < 1e40 && gradient.iter().all(|slope| slope.abs() < 1e100))
        .then_some((value, gradient))
}

/// A coefficient as users know it, on its working scale. One whose steps grow with its size is on
/// the scale `asinh((working - centre) / width)`.
pub struct CoefficientTarget<'t> {
    problem: &'t Problem<'t>,
    position: usize,
    parameter: Parameter,
    stretch: Option<(f64, f64)>,
    pub extent: Extent,
}

impl<'t> CoefficientTarget<'t> {
    pub fn new(problem: &'t Problem, position: usize, x: &DVector<f64>) -> Self {
        let parameter = problem.model().coefficients[position].parameter;
        let (working, jacobian) = problem.uncentre(x);
        let axes = problem.region.expansion(x, &(0..x.len()).collect::<Vec<_>>());
        let unit = (jacobian.row(position) * axes).norm();
        let mut target = Self {
            problem,
            position,
            parameter,
            stretch: parameter.grows_with_itself().then_some((working[position], 3.0 * unit)),
            extent: Extent { typical: 0.0, unit },
        };
        if target.stretch.is_some() {
            target.extent.unit = 0.5;
        } else {
            target.extent.typical =
                problem.uncentre(&problem.initialiser().start(0, 0)).0[position];
        }
        target
    }

    pub fn working(&self, natural: f64) -> f64 {
        let working = self.parameter.scale.working(natural);
        self.stretch.map_or(working, |(centre, width)| ((working - centre) / width).asinh())
    }

    pub fn held_at(&self, natural: f64) -> Constraint<'_> {
        Constraint { target: self, goal: self.working(natural), unit: self.extent.unit }
    }

    /// The bound of the search stands for infinity.
    pub fn natural(&self, value: f64) -> f64 {
        let Parameter { scale, search_bound, .. } = self.parameter;
        let working = self.stretch.map_or(value, |(centre, width)| centre + width * value.sinh());
        let (low, high) = self.parameter.edges();
        let near = |edge: f64| (working - edge).abs() < 1e-9 * self.stretch.map_or(1.0, |s| s.1);
        scale.natural(match working {
            _ if working.abs() > 0.999 * search_bound => {
                f64::INFINITY.copysign(working).clamp(low, high)
            }
            _ if working < low || near(low) => low,
            _ if working > high || near(high) => high,
            _ => working,
        })
    }
}

impl Target for CoefficientTarget<'_> {
    fn at(&self, x: &DVector<f64>) -> Result<Option<(f64, DVector<f64>)>> {
        let (working, jacobian) = self.problem.uncentre(x);
        let (value, gradient) = (working[self.position], jacobian.row(self.position).transpose());
        let Some((centre, width)) = self.stretch else { return Ok(if_finite(value, gradient)) };
        let ratio = (value - centre) / width;
        Ok(if_finite(ratio.asinh(), gradient / (width * ratio.hypot(1.0))))
    }
}

/// `cohort` has the rows to predict for; the values of its estimate are not used.
#[derive(Clone, Copy)]
pub struct PredictionTarget<'t> {
    pub problem: &'t Problem<'t>,
    /// It may have one coordinate more than the problem, which moves a step baseline in its least
    /// favourable direction.
    pub objective: Objective<'t>,
    pub cohort: Cohort<'t>,
    pub functional: Functional<'t>,
}

/// The estimate at `x`, and the derivative of each step by any further coordinate.
fn estimate_at(
    problem: &Problem,
    objective: Objective,
    x: &DVector<f64>,
    reads_steps: bool,
) -> Result<Option<(Estimate, Option<RowDVector<f64>>)>> {
    let region = &problem.region;
    let mut estimate = Estimate::exact(region.all(x), problem.centres.clone());
    if !reads_steps {
        return Ok(Some((estimate, None)));
    }
    let Some(mut steps) = objective.steps(x)? else { return Ok(None) };
    let by_tilt =
        (x.len() > region.lower.len()).then(|| steps.slopes.row(x.len() - 1).into_owned());
    steps.slopes = problem.widen(&steps.slopes);
    estimate.steps = Some(steps);
    Ok(Some((estimate, by_tilt)))
}

fn reads_steps(functional: Functional, cohort: Cohort) -> bool {
    functional.reads_baseline() && cohort.estimate.steps.is_some()
}

impl Target for PredictionTarget<'_> {
    fn at(&self, x: &DVector<f64>) -> Result<Option<(f64, DVector<f64>)>> {
        let reads_steps = reads_steps(self.functional, self.cohort);
        let Some((estimate, by_tilt)) = estimate_at(self.problem, self.objective, x, reads_steps)?
        else {
            return Ok(None);
        };
        let runtime = self.objective.likelihood.sample().runtime;
        let cohort = Cohort { estimate: &estimate, ..self.cohort };
        let (value, by_all) = self.functional.linearise(cohort, runtime)?;
        let mut gradient = self.problem.region.free(&by_all.coefficients);
        if let Some(by_tilt) = by_tilt {
            gradient =
                gradient.push(by_all.steps.iter().map(|&(k, slope)| slope * by_tilt[k]).sum());
        }
        Ok(if_finite(value, gradient))
    }
}

/// Wherever enough are cured, a quantile is infinite and the time to cure is 0.
#[derive(Clone, Copy)]
pub struct CureThreshold {
    /// The sign of that infinity, on the log scale.
    pub sign: f64,
    /// The log odds of cure from which it holds.
    pub log_odds: f64,
}

impl CureThreshold {
    pub fn of(Functional { mean, against }: Functional) -> Option<Self> {
        let (sign, cure) = match mean.predictor.quantity {
            _ if against.is_some() => return None,
            Quantity::Quantile => (1.0, 1.0 - mean.at),
            Quantity::TimeToCure => (-1.0, mean.at),
            _ => return None,
        };
        Some(Self { sign, log_odds: Scale::Logit(1.0).working(cure) })
    }

    /// Whether the quantile is the same under any coefficients, as that for a share of 0 is.
    pub fn is_trivial(self) -> bool {
        self.log_odds == f64::INFINITY || (self.sign < 0.0 && self.log_odds.is_infinite())
    }
}

/// Many predictions of one quantity, which is at least one.
pub struct PredictionTargets<'t> {
    pub problem: &'t Problem<'t>,
    pub cohort: Cohort<'t>,
    pub functionals: &'t [Functional<'t>],
    /// Of the cure fraction, if the quantity has a [`CureThreshold`].
    pub cure: Option<&'t Predictor>,
}

impl Targets for PredictionTargets<'_> {
    fn judged(&self, x: &DVector<f64>, chosen: &[usize], judge: Judge) -> Result<Vec<Verdict>> {
        let (objective, region, all) =
            (self.problem.objective(), &self.problem.region, self.functionals);
        let reads_steps = reads_steps(all[0], self.cohort);
        let Some((estimate, _)) = &estimate_at(self.problem, objective, x, reads_steps)? else {
            return Ok((0..chosen.len()).map(|k| judge(k, None)).collect());
        };
        let (cohort, errors) = (Cohort { estimate, ..self.cohort }, Errors::new(estimate));
        let runtime = objective.likelihood.sample().runtime;
        let verdict = |k: usize, found: Linearised, threshold: Option<CureThreshold>| {
            let (mut value, mut gradient) =
                (found.value, region.free(&errors.slopes(found.gradient)));
            if let Some(CureThreshold { sign, log_odds }) = threshold {
                (value, gradient) = (sign * (value - log_odds), gradient * sign);
            }
            let (value, gradient) = &if_finite(value, gradient)?;
            let further_sd = if reads_steps { errors.standard_error(found.gradient) } else { 0.0 };
            let infinity = threshold.map(|threshold| threshold.sign);
            Some(judge(k, Some(Linear { value: *value, gradient, further_sd, infinity })))
        };
        let each = |k: usize| all[chosen[k]];
        let mut verdicts = Functional::map((chosen.len(), &each), cohort, runtime, |k, found| {
            verdict(k, found, None)
        })?;
        if let Some(predictor) = self.cure {
            let infinite: Vec<usize> =
                (0..chosen.len()).filter(|&k| verdicts[k].is_none()).collect();
            let cure = |j: usize| Functional {
                mean: Mean { predictor, ..each(infinite[j]).mean },
                against: None,
            };
            let found = Functional::map((infinite.len(), &cure), cohort, runtime, |j, found| {
                verdict(infinite[j], found, CureThreshold::of(each(infinite[j])))
            })?;
            infinite.iter().zip(found).for_each(|(&k, verdict)| verdicts[k] = verdict);
        }
        let or_failed =
            |(k, verdict): (usize, Option<Verdict>)| verdict.unwrap_or_else(|| judge(k, None));
        Ok(verdicts.into_iter().enumerate().map(or_failed).collect())
    }
}

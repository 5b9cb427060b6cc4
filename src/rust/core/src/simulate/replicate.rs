//! The replicate runner of studies and bootstraps: make a data set, and fit it in several ways.

use super::goodness::{discrepancy, Discrepancy};
use super::mortality::Mortality;
use super::observation::Observation;
use super::simulator::Simulator;
use crate::data::Data;
use crate::design::Design;
use crate::error::{Error, Result};
use crate::estimate::Status;
use crate::expr::Order;
use crate::fit::{Bounds, Fit, Intervals, Preference, Request, WantedCoefficient};
use crate::objective::Problem;
use crate::predict::{Cohort, Functional, Interval, Mean, Predictor, Quantity};
use crate::random::{stream, Random};
use crate::runtime::Runtime;
use crate::subjects::{Recording, Subjects};

pub enum Source<'a> {
    Model(&'a Simulator<'a>, Observation<'a>),
    /// Subjects, or their clusters, drawn with replacement.
    Cases(&'a Subjects<'a>),
    /// A data set for each replicate, with several causes.
    Given(&'a [Subjects<'a>]),
}

/// What to find of a fit besides its coefficients. `patterns` are rows of covariates.
pub enum Measure<'a> {
    Nothing,
    /// The cure fractions, and the survival at `times`. The former, and the coefficients, get
    /// limits at the normal quantile `z`.
    Predictions {
        patterns: Design<'a>,
        times: &'a [f64],
        z: f64,
        preference: Preference,
    },
    /// `pattern` says which of them each subject has.
    Discrepancy {
        patterns: Design<'a>,
        pattern: Vec<usize>,
        recording: Recording,
        /// Each pattern's, or none.
        mortality: Vec<Mortality<'a>>,
    },
}

/// One way to fit each data set.
pub struct Analysis<'a> {
    pub request: Request,
    pub design: Design<'a>,
    pub measure: Measure<'a>,
    /// The one cause that it is for, if the data have several and it doesn't join them.
    pub cause: Option<usize>,
}

pub struct Record {
    pub fit: Fit,
    pub found: Findings,
}

#[derive(Default)]
pub struct Findings {
    pub limits: Vec<Bounds>,
    pub cure: Vec<Interval>,
    pub survival: Vec<f64>,
    pub discrepancy: Option<Discrepancy>,
}

impl Measure<'_> {
    fn take(
        &self,
        (fit, problem): (&Fit, &Problem),
        subjects: &Subjects,
        runtime: Runtime,
    ) -> Result<Findings> {
        let (model, mut found) = (&fit.compiled.model, Findings::default());
        match self {
            _ if !fit.loglik.is_finite() => {}
            Measure::Nothing => {}
            Measure::Predictions { patterns, times, z, preference } => {
                let cohort = Cohort::new(model, &fit.estimate, patterns);
                let preference =
                    if fit.status == Status::Failed { Preference::Wald } else { *preference };
                let mut intervals = Intervals::new(problem, &fit.estimate, preference, *z);
                let wald = |(position, &(working, error)): (usize, &(f64, f64))| {
                    let wald =
                        model.coefficients[position].parameter.wald_limits(working, error, *z);
                    WantedCoefficient { position, wald, is_tested: false }
                };
                let wanted: Vec<_> =
                    fit.working_estimates[..model.shown()].iter().enumerate().map(wald).collect();
                found.limits = intervals.of_coefficients(&wanted)?;
                found.cure = cure_fractions(cohort, &mut intervals, *z, runtime)?;
                let survival = Predictor::new(cohort, Quantity::Survival, Order::Value);
                let curves = survival.grid(cohort, times, 0.0, runtime)?;
                found.survival = curves.into_iter().map(|interval| interval.estimate).collect();
            }
            Measure::Discrepancy { patterns, pattern, recording, mortality } => {
                let cohort = Cohort::new(model, &fit.estimate, patterns);
                found.discrepancy =
                    Some(discrepancy(cohort, pattern, subjects, (recording, mortality), runtime)?);
            }
        }
        Ok(found)
    }
}

fn cure_fractions(
    cohort: Cohort,
    intervals: &mut Intervals,
    z: f64,
    runtime: Runtime,
) -> Result<Vec<Interval>> {
    let predictor = &Predictor::new(cohort, Quantity::Cure, Order::Gradient);
    let wald = predictor.grid(cohort, &[0.0], z, runtime)?;
    let of_row = |(first, interval): (usize, &Interval)| {
        let mean = Mean { predictor, first, weights: &[1.0], at: 0.0 };
        (Functional { mean, against: None }, [interval.lower, interval.upper])
    };
    let (functionals, limits): (Vec<_>, Vec<_>) = wald.iter().enumerate().map(of_row).unzip();
    let bounds = intervals.of_predictions(cohort, &functionals, &limits)?;
    let bounded =
        |(interval, Bounds { limits: [lower, upper], .. })| Interval { lower, upper, ..interval };
    Ok(wald.into_iter().zip(bounds).map(bounded).collect())
}

impl Analysis<'_> {
    fn record(&self, data: &Data, rng: &mut Random, runtime: Runtime) -> Result<Record> {
        let (fit, found) = self.request.fit_and(data, rng, runtime, |fit, problem| {
            self.measure.take((fit, problem), &data.subjects, runtime)
        })?;
        Ok(Record { fit, found })
    }
}

/// For each replicate, for each analysis: its record, or why the data could not be fitted.
pub fn run(
    source: &Source,
    analyses: &[Analysis],
    seed: u64,
    replicates: &[u64],
    runtime: Runtime,
) -> Result<Vec<Vec<Result<Record>>>> {
    runtime.map(replicates.len(), |position| {
        let (mut rng, runtime) = (stream(seed, replicates[position]), runtime.serial());
        let subjects = match source {
            Source::Cases(subjects) => subjects.view(),
            Source::Given(all) => all[position].view(),
            Source::Model(simulator, observation) => {
                simulator.draw(observation, position, &mut rng, runtime)?.subjects(simulator.entry)
            }
        };
        let analyse = |analysis: &Analysis| {
            // Each analysis starts from the same state, so none depends on the others.
            let rng = &mut rng.clone();
            let subjects = analysis.cause.map_or_else(|| subjects.view(), |k| subjects.of_cause(k));
            let data = Data { design: analysis.design.view(), subjects };
            let resampled = matches!(source, Source::Cases(_)).then(|| data.resample(rng));
            match analysis.record(resampled.as_ref().unwrap_or(&data), rng, runtime) {
                Err(Error::Interrupted) => Err(Error::Interrupted),
                outcome => Ok(outcome),
            }
        };
        analyses.iter().map(analyse).collect()
    })
}

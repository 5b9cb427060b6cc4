//! Starting values: a few from the data, and then random perturbations of those.
//!
//! The plateau of the Kaplan-Meier curve gives the cure fraction, and the mean and standard
//! deviation of the log event times give the baseline. The random starts follow He and Emura (see
//! the vignette `papers`). They have a fixed seed, so a fit is the same every time.

use super::region::Region;
use crate::baseline::LogTimeMoments;
use crate::data::Data;
use crate::design::{Column, Role};
use crate::error::Result;
use crate::likelihood::Likelihood;
use crate::link::Link;
use crate::model::{Centres, Coefficient, Coordinates, Model, Predictor};
use crate::parameter::Scale;
use crate::random::Random;
use crate::subjects::{Outcome, RiskSets, Subjects};
use nalgebra::DVector;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use std::ops::Range;

/// A start needs the Kaplan-Meier curve to about 0.01 only.
const SUMMARY_ROWS: usize = 4096;
/// Away from 0, where the likelihood has no slope.
const FIRST_RANDOM_SD: f64 = 0.5;
/// Of a random start's coordinates, in the region's metric. It reaches cure fractions near 0 and 1.
const PERTURBATION_SD: f64 = 1.5;
/// After so many starts, every second one goes so many times as far, to reach limits at infinity.
const NEAR_STARTS: usize = 56;
const FARTHER: f64 = 2.5;
/// Each attempt halves a random move and widens the baseline, so the last is nearly always finite.
const ATTEMPTS: usize = 6;

/// Ways to read the Kaplan-Meier curve: the share of its plateau that is cure, how many standard
/// deviations later the causes act than the events seen, and the log odds of activation.
const START_RULES: [(f64, f64, f64); 4] =
    [(1.0, 0.0, 0.0), (0.3, 1.2, -1.5), (1.0, 0.4, 2.0), (0.03, 2.5, 0.0)];
pub const DATA_DRIVEN: usize = START_RULES.len();
/// Kendall's `τ` under each of those rules.
const TAU_STARTS: [f64; DATA_DRIVEN] = [0.1, 0.5, 0.3, 0.75];
/// An interval is wide if it starts before this share of its end.
const WIDE: f64 = 0.5;
/// When most events lie in wide intervals, each has about this share of the information of an exact
/// time.
const WIDE_INFORMATION: f64 = 0.25;
/// A hazard at exit overstates the expected deaths of the old, so the excess is taken to be at least
/// this share of the deaths.
const LEAST_EXCESS: f64 = 0.5;

/// A row has high leverage if it has this share of a covariate's sum of squares, and lies so many
/// standard deviations from its mean.
const HIGH_LEVERAGE: f64 = 0.04;
const OUTLYING: f64 = 4.5;

pub struct Summary {
    pub log_time: LogTimeMoments,
    /// The number of rows with an event, or their weight if that is more. Beside a background they
    /// count for less, by the square of the share that are excess deaths.
    pub events: f64,
    plateau: f64,
    /// Whether most events lie in wide intervals, whose middles are too late and too scattered.
    is_coarse: bool,
    /// With several causes, the same for each.
    by_cause: Vec<Summary>,
}

impl Summary {
    pub fn new(all: &Subjects) -> Self {
        let subsampled = all.subsample(SUMMARY_ROWS).map(|selection| all.selected(&selection));
        let subjects = subsampled.as_ref().unwrap_or(all);
        let logs: Vec<(f64, f64)> =
            subjects.events().filter(|event| event.0 > 0.0).map(|(t, w)| (t.ln(), w)).collect();
        let total = logs.iter().map(|(_, weight)| weight).sum::<f64>().max(f64::MIN_POSITIVE);
        let mean = logs.iter().map(|(x, weight)| x * weight).sum::<f64>() / total;
        let sd = (logs.iter().map(|(x, weight)| (x - mean).powi(2) * weight).sum::<f64>() / total)
            .sqrt();
        let sets = RiskSets::of(subjects);
        let curve = sets.kaplan_meier(sets.thin_until(subjects.person()));
        let plateau = curve.last().map_or(0.5, |step| step.1);
        let is_wide = |&row: &usize| match subjects.outcome(row) {
            Outcome::Between(lower, upper) => lower < WIDE * upper,
            _ => false,
        };
        let wide: f64 = subjects.rows().filter(is_wide).map(|row| subjects.weight(row)).sum();
        let causes = subjects.cause.iter().flat_map(|all| all.iter()).fold(0.0, |a, &b| b.max(a));
        Self {
            by_cause: (0..causes as usize).map(|k| Self::new(&subjects.of_cause(k))).collect(),
            is_coarse: wide > 0.5 * total,
            log_time: LogTimeMoments { mean, sd: if sd > 1e-6 { sd } else { 0.5 } },
            events: subjects.events().map(|event| event.1.max(1.0)).sum::<f64>()
                * excess_share(subjects, total).powi(2),
            plateau: plateau.clamp(0.05, 0.999),
        }
    }
}

/// Roughly, the share of the `events` that a background does not explain.
fn excess_share(subjects: &Subjects, events: f64) -> f64 {
    let Some(hazards) = &subjects.background else { return 1.0 };
    let expected = |row: usize| {
        subjects.weight(row) * hazards[row] * (subjects.outcome(row).exit() - subjects.entry(row))
    };
    (1.0 - subjects.rows().map(expected).sum::<f64>() / events).max(LEAST_EXCESS)
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Flexibility {
    Simple,
    /// Simple, except for a free `φ`.
    Dispersed,
    /// Destructive, joined by a copula, or with a baseline that can mimic a plateau or that
    /// covariates reshape.
    Flexible,
}

impl Flexibility {
    pub fn of(model: &Model) -> Self {
        let least = if model.tau_predictor.is_some() { Self::Flexible } else { Self::Simple };
        model.submodels().iter().map(Self::of_cause).fold(least, Ord::max)
    }

    fn of_cause(model: &Model) -> Self {
        let is_free = |i: usize| !model.coefficients[i].fixed;
        let baseline = &model.choices.baseline;
        let is_flexible = |predictor: &Predictor| match predictor.role {
            _ if predictor.cause != model.cause => false,
            Some(Role::Activation) => true,
            Some(Role::Ancillary(_)) => predictor.varying,
            Some(Role::Latency) => {
                predictor.varying && !baseline.is_closed_under(model.choices.effect)
            }
            Some(Role::Incidence | Role::TimeInteraction | Role::TimeVarying(_)) | None => false,
        };
        let shapes = model.baseline_coefficients().filter(|&i| is_free(i)).count() / model.strata;
        let has_many =
            (shapes > 2 && !model.has_kernels()) || model.count_coefficients().skip(1).any(is_free);
        if has_many || model.predictors.iter().any(is_flexible) {
            Self::Flexible
        } else if let Some(phi) = model.phi_coefficient().filter(|&i| is_free(i)) {
            // Across the whole of such a range, one η is a very different cure fraction.
            let is_wide = model.coefficients[phi].parameter.scale == Scale::Halving;
            // With a Cox baseline, a covariate's effect can then also move between the parts.
            match (is_wide && model.choices.link == Link::Log) || model.is_stepwise() {
                true => Self::Flexible,
                false => Self::Dispersed,
            }
        } else {
            Self::Simple
        }
    }
}

/// What the model and the data tell a search, so that the search need know neither.
#[derive(Clone, Copy)]
pub struct Initialiser<'a> {
    pub(super) region: &'a Region<'a>,
    pub(super) data: &'a Data<'a>,
    pub(super) coordinates: &'a Coordinates,
    pub(super) centres: &'a Centres,
    pub(super) summary: &'a Summary,
    /// The mean of each free coefficient's centred column.
    pub(super) column_means: &'a DVector<f64>,
    /// The user's starting values of free coefficients: on the working scale, but not centred.
    pub(super) given: &'a [(usize, f64)],
}

impl Initialiser<'_> {
    fn model(&self) -> &Model {
        &self.region.compiled.model
    }

    pub fn flexibility(&self) -> Flexibility {
        Flexibility::of(self.model())
    }

    /// Whether one row has a large share of an incidence covariate's sum of squares. Such a row can
    /// be explained by either part of the model, and each way has a maximum of its own.
    pub fn has_high_leverage(&self) -> bool {
        let design = &self.data.design;
        let is_outlying = |column: &Column| {
            let count = column.len() as f64;
            let mean = column.iter().sum::<f64>() / count;
            let square = |x: &f64| (x - mean).powi(2);
            // A rare level of a factor has a coefficient to itself.
            let values = column.iter().filter(|&&x| x != 0.0 && x != 1.0);
            let share =
                values.map(square).fold(0.0, f64::max) / column.iter().map(square).sum::<f64>();
            share > HIGH_LEVERAGE.max(OUTLYING.powi(2) / count)
        };
        let incidence = design.parts.iter().filter(|part| part.role == Role::Incidence);
        design.rows <= SUMMARY_ROWS
            && incidence.flat_map(|part| part.columns.iter().flatten()).any(is_outlying)
    }

    /// The family's starting values of a free `φ`, on its working scale and within its range.
    pub fn dispersion_starts(&self) -> Vec<f64> {
        let (region, model) = (self.region, self.model());
        let Some(j) = region.dispersion() else { return Vec::new() };
        let owner = model.owner_of(model.coefficients[region.compiled.free[j]].predictor);
        let phi = owner.choices.family.parameters().swap_remove(0);
        let working =
            |&start: &f64| phi.range.scale.working(start).clamp(region.lower[j], region.upper[j]);
        phi.starts.iter().map(working).collect()
    }

    /// With several causes, each counts as having as few as the rarest.
    pub fn events(&self) -> f64 {
        let each = &self.summary.by_cause;
        let events = each.iter().map(|cause| cause.events * each.len() as f64);
        events.fold(self.summary.events, f64::min)
            * if self.summary.is_coarse { WIDE_INFORMATION } else { 1.0 }
    }

    /// The weight of a typical person.
    pub fn person(&self) -> f64 {
        self.data.subjects.person()
    }

    /// The mean of some points on the natural scale. Far from the data the baseline is so skewed
    /// that its mean there stands for no point among them, so it is then taken at the centres.
    pub fn mean(&self, points: &[&DVector<f64>]) -> DVector<f64> {
        let model = self.model();
        let mean_at = |centres: &Centres| {
            let moved = |x: &&DVector<f64>| {
                self.coordinates.shift(model, &self.region.all(x), self.centres, centres).0
            };
            let all: Vec<Vec<f64>> = points.iter().map(moved).collect();
            let mean = |(i, coefficient): (usize, &Coefficient)| {
                let (scale, count) = (coefficient.parameter.scale, all.len() as f64);
                match all.iter().map(|x| scale.natural(x[i])).sum::<f64>() / count {
                    natural if natural.is_finite() => scale.working(natural),
                    // A chain may touch φ = Inf.
                    _ => all.iter().map(|x| x[i]).sum::<f64>() / count,
                }
            };
            let means: Vec<f64> = model.coefficients.iter().enumerate().map(mean).collect();
            self.region.free(&self.coordinates.shift(model, &means, centres, self.centres).0)
        };
        let (centred, plain) = (mean_at(self.centres), mean_at(&Centres::none(model)));
        if self.region.length(&centred, &(&plain - &centred)) < 0.005 {
            return plain;
        }
        centred
    }

    pub fn has_given_start(&self) -> bool {
        !self.given.is_empty()
    }

    /// `likelihood` on about `size` rows, or `None` if there are not many more than that.
    pub fn subsampled<'l>(
        &self,
        likelihood: &'l dyn Likelihood,
        size: usize,
    ) -> Result<Option<Box<dyn Likelihood + 'l>>> {
        self.data.subsample(size).map(|data| likelihood.for_data(&data)).transpose()
    }

    /// Tries `attempt` on more and more conservative versions of start `index`, until one is
    /// finite.
    pub fn first_finite<T>(
        &self,
        index: usize,
        mut attempt: impl FnMut(&DVector<f64>) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        for attempt_number in 0..ATTEMPTS {
            if let Some(result) = attempt(&self.start(index, attempt_number))? {
                return Ok(Some(result));
            }
        }
        Ok(None)
    }

    /// A point that the data suggest, whatever start the user gave.
    pub fn default_start(&self) -> DVector<f64> {
        self.region.clamp(self.start_by_rule(0, 0.0))
    }

    /// Start number `index`. A higher `attempt_number` gives a start that is more likely to be
    /// finite.
    pub fn start(&self, index: usize, attempt_number: usize) -> DVector<f64> {
        let mut x = self.start_by_rule(index, attempt_number as f64);
        if index >= DATA_DRIVEN {
            let reach = if index >= NEAR_STARTS && index % 2 == 0 { FARTHER } else { 1.0 };
            x = self.perturb(x, index, reach * 0.5_f64.powi(attempt_number as i32));
        }
        if index == 0 && attempt_number == 0 {
            x = self.with_given_values(&x);
        }
        self.region.clamp(x)
    }

    fn start_by_rule(&self, index: usize, attempt_number: f64) -> DVector<f64> {
        let mut all = self.region.held.clone();
        if let Some(tau) = self.model().tau_coefficient() {
            all[tau] = TAU_STARTS[index % DATA_DRIVEN];
        }
        let of_cause = |x: DVector<f64>, model: &Model| {
            self.with_start_of(model, self.region.all(&x), index, attempt_number)
        };
        self.model().submodels().iter().fold(self.region.free(&all), of_cause)
    }

    /// The free ones of `all` the coefficients, with those of one cause's `model` at their start.
    fn with_start_of(
        &self,
        model: &Model,
        mut all: Vec<f64>,
        index: usize,
        attempt_number: f64,
    ) -> DVector<f64> {
        let Summary { log_time, plateau, .. } =
            self.summary.by_cause.get(model.cause).unwrap_or(self.summary);
        let (mut share, mut delay, activation) = START_RULES[index % DATA_DRIVEN];
        let mut narrowing = 1.0;
        // With wide intervals, one rule has earlier and less variable times, and more cure.
        if self.summary.is_coarse && index % DATA_DRIVEN == 2 {
            (share, delay, narrowing) = (plateau.powf(-0.5), -0.3, 0.5);
        }
        let log_time = LogTimeMoments {
            mean: log_time.mean + delay * log_time.sd,
            sd: log_time.sd * narrowing * 1.5_f64.powf(attempt_number),
        };
        for members in model.baselines() {
            members
                .into_iter()
                .zip(model.baseline.start(log_time))
                .for_each(|(i, value)| all[i] = value);
        }
        model.random_sd_coefficients().for_each(|i| all[i] = FIRST_RANDOM_SD);
        let mut of_count = Vec::new();
        for (i, parameter) in model.count_coefficients().zip(model.choices.family.parameters()) {
            let value = parameter.starts[(index + index / DATA_DRIVEN) % parameter.starts.len()];
            if !model.coefficients[i].fixed {
                all[i] = parameter.range.scale.working(value);
            }
            of_count.push(all[i]);
        }
        let mut x = self.region.free(&all);
        let mut cure = share * plateau;
        if model.predictor_of(&Role::Activation).is_some() {
            // Causes that are destroyed cure too, so fewer subjects need have none.
            cure = cure.powf(1.0 + (-activation).exp()).max(1e-3);
        }
        self.level(
            &mut x,
            model.coefficients_of(&Role::Incidence),
            model.choices.family.start_predictor(model.choices.link, cure, &of_count)
                - 1.5 * attempt_number,
        );
        self.level(&mut x, model.coefficients_of(&Role::Activation), activation);
        x
    }

    /// Brings a predictor as near to a constant `level` as its columns allow.
    fn level(&self, x: &mut DVector<f64>, part: Range<usize>, level: f64) {
        let free = &self.region.compiled.free;
        let members: Vec<usize> = (0..free.len()).filter(|&j| part.contains(&free[j])).collect();
        let root = self.region.expansion(x, &members);
        let solution = &root * root.tr_mul(self.column_means) * level;
        members.into_iter().for_each(|j| x[j] = solution[j]);
    }

    fn perturb(&self, x: DVector<f64>, index: usize, shrink: f64) -> DVector<f64> {
        let mut rng = Random::seed_from_u64(index as u64);
        let (model, free) = (self.model(), &self.region.compiled.free);
        let noise = DVector::from_fn(x.len(), |j, _| {
            // A predictor with many columns should move no further than one with three.
            let columns =
                model.predictors[model.coefficients[free[j]].predictor].coefficients.len();
            let sd = shrink * PERTURBATION_SD / (columns as f64 / 3.0).max(1.0).sqrt();
            sd * rng.sample::<f64, _>(StandardNormal)
        });
        let step = self.region.expansion(&x, &(0..x.len()).collect::<Vec<_>>()) * &noise;
        DVector::from_fn(x.len(), |j, _| {
            let parameter = model.coefficients[free[j]].parameter;
            match parameter.scale {
                Scale::Identity if parameter.lower == 0.0 => x[j] * noise[j].exp(),
                Scale::Halving => x[j],
                _ => x[j] + step[j],
            }
        })
    }

    /// Puts the user's starting values into `x`.
    fn with_given_values(&self, x: &DVector<f64>) -> DVector<f64> {
        let model = self.model();
        let put = |mut all: Vec<f64>| {
            self.given.iter().for_each(|&(i, value)| all[i] = value);
            all
        };
        let mut centred = put(self.region.all(x));
        // What the user gave is for uncentred covariates, but what the data gave stays centred.
        if self.given.iter().any(|&(i, _)| self.coordinates.moves(i)) {
            let plain = put(self.coordinates.uncentre(model, &centred, self.centres).0);
            centred = self.coordinates.shift(model, &plain, &Centres::none(model), self.centres).0;
        }
        self.region.free(&centred)
    }
}

//! The programs of a model's rows, compiled as they are needed.

use super::programs::{Programs, RecentPrograms};
use super::row::{Kind, Row};
use crate::data::Data;
use crate::expr::{assume_one, batch_by, inspect, Expr, Order, Program, Shortcuts};
use crate::model::{slot, Coordinates, Model, Subject};
use nalgebra::DVector;
use std::sync::{Arc, PoisonError};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Formula {
    Observed,
    /// `Observed`, differentiated also by a step baseline's clock and jump.
    Joint,
    /// The same, by those two alone.
    ByBaseline,
    /// `Observed`, differentiated by the variables behind the random effects alone.
    ByEffects,
    /// The first or second derivative of `Observed` along a direction.
    Along(u8),
    /// The E-step: P(susceptible | T > t) of each censored row.
    Susceptible,
    /// EM's Q, given those probabilities.
    Expected,
    /// For the S-step: see [`Row::posterior`].
    Posterior,
    /// The two parts of the complete-data log-likelihood, given the numbers of causes.
    CountPart,
    LifetimePart,
    /// Their sum, and the probability of that number given the data.
    Completed,
    CountChance,
    /// The least of the baseline's constraints.
    Slack,
}

impl Formula {
    /// `Observed`, or its derivative of this degree along a direction.
    pub(super) fn of_degree(degree: usize) -> Self {
        match degree {
            0 => Self::Observed,
            _ => Self::Along(degree as u8),
        }
    }
}

/// With this many rows, interpolation tables save more time than they cost.
const ROWS_FOR_TABLES: usize = 2048;

/// What a program may assume about its rows.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct RowAssumptions {
    /// They come in batches that have the same predictors.
    pub shares_covariates: bool,
    pub is_unweighted: bool,
}

type Key = (Formula, Kind, RowAssumptions, Order, Shortcuts);

/// A model with the programs compiled for it so far, which replicates can share.
pub struct Compiled {
    pub model: Model,
    pub free: Vec<usize>,
    pub coordinates: Coordinates,
    pub has_constraints: bool,
    has_background: bool,
    has_paths: bool,
    programs: Programs<Key>,
}

/// `held`, with the coefficients at `positions` taken from `x`.
pub fn merge(held: &[f64], positions: &[usize], x: &DVector<f64>) -> Vec<f64> {
    let mut all = held.to_vec();
    positions.iter().zip(x.iter()).for_each(|(&i, &value)| all[i] = value);
    all
}

impl Compiled {
    /// It serves any data of the same kind as these.
    pub fn new(model: Model, data: &Data) -> Self {
        let has_constraints = model.submodels().iter().any(|model| {
            let parameters = vec![Expr::ONE; model.baseline_predictors.len()];
            inspect(|| !model.baseline.constraints(&parameters).is_empty())
        });
        // Under a step baseline, the clock already includes the earlier episodes.
        let has_paths = data.design.paths.is_some() && !model.is_stepwise();
        let has_background = data.subjects.background.is_some();
        static RECENT: RecentPrograms<Key> = RecentPrograms::new();
        Self {
            free: model.free(),
            coordinates: Coordinates::new(&model),
            programs: RECENT.of(&model, &[has_paths, has_background]),
            model,
            has_constraints,
            has_paths,
            has_background,
        }
    }

    /// All the coefficients, from the fixed ones in `held` and the free ones `x`.
    pub fn merge(&self, held: &[f64], x: &DVector<f64>) -> Vec<f64> {
        merge(held, &self.free, x)
    }

    /// `None` when rows of this kind have no part in the formula.
    pub fn program(
        &self,
        formula: Formula,
        (kind, assumptions): (Kind, RowAssumptions),
        order: Order,
        rows: usize,
    ) -> Option<Arc<Program>> {
        let formula = match (formula, kind) {
            // Nothing is missing where everyone has one cause.
            (Formula::Expected, _) if self.model.choices.family.is_ordinary() => Formula::Observed,
            (Formula::Susceptible | Formula::Expected, Kind::Censored) => formula,
            (Formula::Susceptible, _)
            | (Formula::Posterior | Formula::CountChance, Kind::Entry) => return None,
            (Formula::Expected, _) => Formula::Observed,
            _ => formula,
        };
        let shortcuts = match formula {
            Formula::Along(_) => Shortcuts::None,
            _ if rows < ROWS_FOR_TABLES => Shortcuts::Blocks,
            _ => Shortcuts::Tables,
        };
        let compile = || {
            Arc::new(Program::with_shortcuts(shortcuts, order, || {
                if assumptions.is_unweighted {
                    assume_one(slot::WEIGHT);
                }
                if assumptions.shares_covariates {
                    batch_by(slot::PREDICTORS..self.model.rate_slot(0));
                }
                if !self.model.is_stepwise() {
                    Expr::varying(slot::CLOCK).has_log(Expr::varying(slot::LOG_CLOCK));
                }
                let further = match formula {
                    Formula::Joint | Formula::ByBaseline => vec![slot::CLOCK, slot::JUMP],
                    Formula::ByEffects => slot::EFFECTS.to_vec(),
                    Formula::Along(_) if self.model.is_stepwise() => vec![slot::CLOCK, slot::JUMP],
                    Formula::Along(_) => slot::CARRIED_LAYERS.to_vec(),
                    _ => self.has_paths.then_some(slot::CARRIED).into_iter().collect(),
                };
                let further: Vec<Expr> = further.into_iter().map(Expr::varying).collect();
                let mut variables = self.model.variables(&further);
                if matches!(formula, Formula::ByBaseline | Formula::ByEffects) {
                    variables[..self.model.predictors.len()].fill(Expr::ZERO);
                }
                (self.results(formula, kind), variables)
            }))
        };
        let mut programs = self.programs.lock().unwrap_or_else(PoisonError::into_inner);
        Some(
            programs
                .entry((formula, kind, assumptions, order, shortcuts))
                .or_insert_with(compile)
                .clone(),
        )
    }

    /// The two derivatives of a row's term along a direction.
    fn along(&self, kind: Kind) -> [Expr; 2] {
        let (model, mut term) = (&self.model, self.results(Formula::Observed, kind)[0]);
        let tangent = |[value_slot, rate, growth]: [usize; 3]| {
            (Expr::varying(value_slot), [rate, growth].map(Expr::varying))
        };
        let straight = |(input, k)| (input, [Expr::varying(model.rate_slot(k)), Expr::ZERO]);
        let mut tangents: Vec<_> =
            model.variables(&[]).into_iter().zip(0..).map(straight).collect();
        tangents.push(tangent(slot::CARRIED_LAYERS));
        if model.is_stepwise() {
            tangents.extend(slot::STEP_LAYERS.map(tangent));
            if kind == Kind::Event {
                term = term + Expr::varying(slot::WEIGHT) * Expr::varying(slot::JUMP).ln();
            }
        }
        term.along(&tangents)
    }

    fn results(&self, formula: Formula, kind: Kind) -> Vec<Expr> {
        if let Formula::Along(degree) = formula {
            return vec![self.along(kind)[usize::from(degree) - 1]];
        }
        let row = Row::new(&self.model, kind, self.has_paths, self.has_background);
        let constraints = self.model.submodels().iter().flat_map(|model| match model.rule {
            Some(_) => model.baseline.constraints(&Subject::new(model, false).parameters),
            None => model.baseline.constraints(&row.subject.parameters),
        });
        let term = match (formula, kind) {
            (_, Kind::Episode) => {
                return vec![
                    Expr::varying(slot::WEIGHT) * row.subject.accrued(Expr::varying(slot::CLOCK)),
                ]
            }
            (Formula::Susceptible, _) => return vec![row.susceptible()],
            (Formula::Posterior, _) => return row.posterior().to_vec(),
            (Formula::CountChance, _) => {
                return vec![(row.of_count() + row.given_count() - row.observed()).exp()]
            }
            (Formula::Slack, _) => {
                return vec![constraints.fold(Expr::ONE, |a, b| a.below(b, a, b))]
            }
            // Late entry conditions on what doesn't depend on the draw.
            (_, Kind::Entry) => row.observed(),
            (Formula::Expected, _) => row.expected(),
            (Formula::CountPart, _) => row.of_count(),
            (Formula::LifetimePart, _) => row.given_count(),
            (Formula::Completed, _) => row.of_count() + row.given_count(),
            _ => row.observed(),
        };
        let barrier: Expr = constraints.map(Expr::ln).sum();
        vec![Expr::varying(slot::WEIGHT) * (term + Expr::uniform(slot::BARRIER) * barrier)]
    }
}

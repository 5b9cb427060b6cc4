//! What each kind of row contributes, to the likelihood and to the steps of EM and stochastic EM.

use crate::data::Data;
use crate::expr::{inspect, Expr, Order, Program};
use crate::model::{slot, Coordinates, Model, Subject};
use nalgebra::DVector;
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Event,
    Censored,
    LeftCensored,
    Interval,
    /// An event somewhere within a step baseline's last rise.
    InJump,
    /// An event at some time after the clock.
    InTail,
    /// Censored when no cause is left to act.
    Cured,
    /// A further row for a subject who entered late, to condition on surviving until then.
    Entry,
    /// An episode before a subject's last. Its term is what it adds to the subject's path.
    Episode,
}

impl Kind {
    pub const ALL: [Kind; 9] = [
        Kind::Event,
        Kind::Censored,
        Kind::LeftCensored,
        Kind::Interval,
        Kind::InJump,
        Kind::InTail,
        Kind::Cured,
        Kind::Entry,
        Kind::Episode,
    ];
}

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
    /// For the S-step: `ln η`, `ln s`, and whether the row is an event.
    Posterior,
    /// The two parts of the complete-data log-likelihood, given the numbers of causes.
    CountPart,
    LifetimePart,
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

/// A model with the programs compiled for it so far, which replicates can share.
pub struct Compiled {
    pub model: Model,
    pub free: Vec<usize>,
    pub coordinates: Coordinates,
    pub has_constraints: bool,
    has_background: bool,
    has_paths: bool,
    programs: Mutex<FxHashMap<(Formula, Kind, Order), Arc<Program>>>,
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
        let parameters = vec![Expr::ONE; model.baseline_predictors.len()];
        let has_constraints = inspect(|| !model.baseline.constraints(&parameters).is_empty());
        Self {
            free: model.free(),
            coordinates: Coordinates::new(&model),
            model,
            has_constraints,
            has_background: data.subjects.background.is_some(),
            has_paths: data.design.paths.is_some(),
            programs: Mutex::default(),
        }
    }

    /// All the coefficients, from the fixed ones in `held` and the free ones `x`.
    pub fn merge(&self, held: &[f64], x: &DVector<f64>) -> Vec<f64> {
        merge(held, &self.free, x)
    }

    /// Very roughly, the nanoseconds that a row takes in one evaluation with both derivatives.
    pub fn row_cost(&self) -> f64 {
        let program = self.program(Formula::Observed, Kind::Censored, Order::Hessian);
        let passes = if self.model.is_stepwise() { 10.0 } else { 1.0 };
        passes * (10.0 + program.map_or(0.0, |own| own.cost()))
            + 0.1 * self.free.len().pow(2) as f64
    }

    /// `None` when rows of this kind have no part in the formula.
    pub fn program(&self, formula: Formula, kind: Kind, order: Order) -> Option<Arc<Program>> {
        let formula = match (formula, kind) {
            // Nothing is missing where everyone has one cause.
            (Formula::Expected, _) if self.model.choices.family.is_ordinary() => Formula::Observed,
            (Formula::Susceptible | Formula::Expected, Kind::Censored) => formula,
            (Formula::Susceptible, _) => return None,
            (Formula::Expected, _) => Formula::Observed,
            _ => formula,
        };
        let compile = || {
            Arc::new(Program::compile(order, || {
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
        Some(programs.entry((formula, kind, order)).or_insert_with(compile).clone())
    }

    /// The two derivatives of a row's term along a direction.
    fn along(&self, kind: Kind) -> [Expr; 2] {
        let (model, mut term) = (&self.model, self.results(Formula::Observed, kind)[0]);
        let motion = |[own, rate, growth]: [usize; 3]| {
            (Expr::varying(own), [rate, growth].map(Expr::varying))
        };
        let straight = |(input, k)| (input, [Expr::varying(model.rate_slot(k)), Expr::ZERO]);
        let mut motions: Vec<_> = model.variables(&[]).into_iter().zip(0..).map(straight).collect();
        motions.push(motion(slot::CARRIED_LAYERS));
        if model.is_stepwise() {
            motions.extend(slot::STEP_LAYERS.map(motion));
            if kind == Kind::Event {
                term = term + Expr::varying(slot::WEIGHT) * Expr::varying(slot::JUMP).ln();
            }
        }
        term.along(&motions)
    }

    fn results(&self, formula: Formula, kind: Kind) -> Vec<Expr> {
        if let Formula::Along(degree) = formula {
            return vec![self.along(kind)[usize::from(degree) - 1]];
        }
        let subject = Subject::new(&self.model, self.has_paths && kind != Kind::Entry);
        let (clock, causes) = (Expr::varying(slot::CLOCK), Expr::varying(slot::CAUSES));
        let life = subject.lifetime(clock);
        let constraints = self.model.baseline.constraints(&subject.parameters);
        let log_s = || subject.pending(life.cumhaz).log_s;
        let term = match (formula, kind) {
            (_, Kind::Episode) => {
                return vec![Expr::varying(slot::WEIGHT) * subject.accrued(clock)]
            }
            (Formula::Susceptible, _) => {
                let log_chance =
                    subject.log_awaiting(life.cumhaz) - subject.log_survival(life.cumhaz);
                return vec![log_chance.exp().at_most(1.0)];
            }
            (Formula::Posterior, _) => {
                let event = if kind == Kind::Event { Expr::ONE } else { Expr::ZERO };
                return vec![subject.causes.log_eta, log_s(), event];
            }
            (Formula::Slack, _) => {
                return vec![constraints.into_iter().fold(Expr::ONE, |a, b| a.below(b, a, b))]
            }
            (Formula::Expected, _) => {
                let chance = Expr::varying(slot::SUSCEPTIBLE);
                chance * subject.log_awaiting(life.cumhaz) + (1.0 - chance) * subject.log_cure()
            }
            (Formula::CountPart, _) => {
                (self.model.choices.family.log_mass)(&subject.causes, causes)
            }
            (Formula::LifetimePart, Kind::Event) => {
                (causes - 1.0) * log_s() + subject.log_active() + life.log_density
            }
            (Formula::LifetimePart, _) => causes * log_s(),
            (_, Kind::Event) if self.has_background => {
                let background = Expr::varying(slot::BACKGROUND);
                let (own, log_survival) =
                    (subject.log_density(life), subject.log_survival(life.cumhaz));
                let both = log_survival + (background + (own - log_survival).exp()).ln();
                // An excess hazard of 0 has no derivative on the log scale.
                let either = own.below(f64::MIN, log_survival + background.ln(), both);
                Expr::ZERO.below(background, either, own)
            }
            (_, Kind::Event) => subject.log_density(life),
            (_, Kind::Censored) => subject.log_survival(life.cumhaz),
            (_, Kind::Entry) => -subject.log_survival(life.cumhaz),
            (_, Kind::Cured) => subject.log_cure(),
            (_, Kind::InJump) => {
                let before = subject.lifetime(clock - Expr::varying(slot::JUMP));
                subject.log_between(before.cumhaz, life.cumhaz)
            }
            (_, Kind::InTail) => subject.log_awaiting(life.cumhaz),
            (_, Kind::LeftCensored) => subject.log_failed(life.cumhaz),
            (_, Kind::Interval) => subject
                .log_between(life.cumhaz, subject.lifetime(Expr::varying(slot::UPPER)).cumhaz),
        };
        let barrier: Expr = constraints.into_iter().map(Expr::ln).sum();
        vec![Expr::varying(slot::WEIGHT) * (term + Expr::uniform(slot::BARRIER) * barrier)]
    }
}

//! A model: its five choices, and how its coefficients form the few scalars of each row.
//!
//! Those scalars are the *predictors*: one for each part of the design, then one for each of the
//! baseline's parameters, for `φ`, and for each standard deviation and correlation of the random
//! effects. Formulas are differentiated by predictor, and the chain rule takes the result to the
//! coefficients.

use crate::baseline::{Baseline, Choice, Form};
use crate::count::{Count, CountParameter};
use crate::design::{Design, Role};
use crate::effect::Effect;
use crate::error::{Error, Result};
use crate::expr::Expr;
use crate::joining::Rule;
use crate::link::Link;
use crate::parameter::Parameter;
use std::ops::Range;
use std::sync::Arc;

/// The input slots of a program. Predictor `k` has slot `PREDICTORS + k`.
pub mod slot {
    /// The *clock*, which is the argument of the baseline: time itself, or the cumulative value
    /// `Λ(t)` of a step baseline.
    pub const CLOCK: usize = 0;
    /// The other end of an interval.
    pub const UPPER: usize = 1;
    /// The latest jump of a step baseline.
    pub const JUMP: usize = 2;
    pub const WEIGHT: usize = 3;
    pub const BACKGROUND: usize = 4;
    /// EM's probability that the subject is not cured.
    pub const SUSCEPTIBLE: usize = 5;
    /// Stochastic EM's number of causes.
    pub const CAUSES: usize = 6;
    pub const BARRIER: usize = 7;
    /// When the clock's episode started.
    pub const SINCE: usize = 8;
    /// What the episodes before that one added up to.
    pub const CARRIED: usize = 9;
    /// The clock at the time already survived.
    pub const GIVEN: usize = 10;
    /// What all the episodes add up to, at the end of time.
    pub const WHOLE: usize = 11;
    /// The standard normal variables behind a group's random effects.
    pub const EFFECTS: [usize; 2] = [12, 13];
    /// What is carried, and its first two derivatives along a direction.
    pub const CARRIED_LAYERS: [usize; 3] = [CARRIED, 14, 15];
    /// The same for a step baseline's clock, and for its jump.
    pub const STEP_LAYERS: [[usize; 3]; 2] = [[CLOCK, 16, 17], [JUMP, 18, 19]];
    /// Under a step baseline, the log time of the latest jump.
    pub const LOG_CLOCK: usize = 20;
    /// The clock at the time when a row's risk ends.
    pub const UNTIL: usize = 21;
    /// The cause of an event, counted from 1.
    pub const CAUSE: usize = 22;
    /// After the predictors come their rates along a direction.
    pub const PREDICTORS: usize = 23;
}

#[derive(Clone)]
pub struct Choices {
    pub family: Arc<dyn Count>,
    pub baseline: Arc<dyn Choice>,
    pub effect: Effect,
    pub link: Link,
    pub phi_range: Option<(f64, f64)>,
}

#[derive(Clone)]
pub struct Coefficient {
    pub name: String,
    pub predictor: usize,
    /// Its column in the design's part. An intercept or a lone parameter has none.
    pub column: Option<usize>,
    /// The one stratum that it is for.
    pub stratum: Option<usize>,
    pub parameter: Parameter,
    pub fixed: bool,
    /// Whether the lasso estimates it. All other code treats it as fixed.
    pub is_penalised: bool,
}

#[derive(Clone)]
pub struct Predictor {
    /// `None` for a lone parameter.
    pub role: Option<Role>,
    pub coefficients: Range<usize>,
    /// Whether it differs between rows.
    pub varying: bool,
    /// The submodel that it belongs to.
    pub cause: usize,
}

#[derive(Clone)]
pub struct Model {
    pub choices: Choices,
    pub knots: Vec<f64>,
    pub baseline: Arc<dyn Baseline>,
    pub coefficients: Vec<Coefficient>,
    /// The first are the design's parts, in its order.
    pub predictors: Vec<Predictor>,
    pub baseline_predictors: Range<usize>,
    /// Those of the family's parameters. The first, or only one, is called `φ`.
    pub count_predictors: Range<usize>,
    /// Each part that has a random intercept, with the predictor that is its standard deviation.
    pub random: Vec<(Role, usize)>,
    pub correlation_predictor: Option<usize>,
    /// 1 if the data have no strata.
    pub strata: usize,
    pub parameter_names: Vec<String>,
    /// With several causes: the rule that joins them, and the one that the fields above describe.
    pub rule: Option<&'static Rule>,
    pub cause: usize,
    pub tau_predictor: Option<usize>,
    /// Empty for one cause; see [`Model::submodels`].
    pub(crate) submodels: Vec<Model>,
}

impl Model {
    pub fn new(choices: Choices, knots: Vec<f64>, design: &Design) -> Result<Self> {
        let usual = choices.baseline.build(&knots);
        let usual = usual.under(choices.effect).unwrap_or(usual);
        let baseline =
            usual.allowing_plateau().filter(|_| choices.family.is_ordinary()).unwrap_or(usual);
        let parameters = baseline.parameters();
        let parts = design.parts.len();
        let predictors = design.parts.iter().map(|part| Predictor {
            role: Some(part.role.clone()),
            coefficients: 0..0,
            varying: part.offset.is_some() || part.columns.iter().any(Option::is_some),
            cause: 0,
        });
        let mut model = Self {
            choices,
            knots,
            baseline: baseline.into(),
            coefficients: Vec::new(),
            predictors: predictors.collect(),
            baseline_predictors: parts..parts + parameters.len(),
            count_predictors: 0..0,
            random: Vec::new(),
            correlation_predictor: None,
            strata: design.marks.strata.len().max(1),
            parameter_names: parameters.iter().map(|(name, _)| name.clone()).collect(),
            rule: None,
            cause: 0,
            tau_predictor: None,
            submodels: Vec::new(),
        };
        let is_ancillary = |k: &usize| matches!(design.parts[*k].role, Role::Ancillary(_));
        (0..parts).filter(|k| !is_ancillary(k)).for_each(|k| model.add_part(design, k));
        let add_baseline = |model: &mut Self| {
            let first = model.predictors.len();
            for (name, parameter) in &parameters {
                model.add_lone(name, *parameter, &design.marks.strata);
            }
            model.baseline_predictors = first..model.predictors.len();
        };
        if !model.has_kernels() {
            add_baseline(&mut model);
        }
        (0..parts).filter(is_ancillary).for_each(|k| model.add_part(design, k));
        let first = model.predictors.len();
        for CountParameter { name, range, .. } in model.choices.family.parameters() {
            let (lower, upper) = model.choices.phi_range.unwrap_or((range.lower, range.upper));
            model.add_lone(&name, Parameter { lower, upper, ..range }, &[]);
        }
        model.count_predictors = first..model.predictors.len();
        for part in design.parts.iter().filter(|part| part.is_random) {
            let name = if part.role == Role::Incidence { "sd_incidence" } else { "sd_latency" };
            let sd = model.add_lone(name, Parameter::RANDOM_SD, &[]);
            model.random.push((part.role.clone(), sd));
        }
        if model.random.len() > 1 {
            model.correlation_predictor = Some(model.add_lone("cor", Parameter::CORRELATION, &[]));
        }
        if model.has_kernels() {
            add_baseline(&mut model);
        }
        model.check_names_differ()?;
        for part in &design.parts {
            match &part.role {
                Role::Ancillary(target) if parameters.iter().all(|(name, _)| name != target) => {
                    let names: Vec<&str> =
                        parameters.iter().map(|(name, _)| name.as_str()).collect();
                    return Err(Error::invalid(
                        format!(
                            "`anc` names `{target}`, which is not a parameter of this baseline."
                        ),
                        format!("Its parameters are: {}.", names.join(", ")),
                    ));
                }
                _ => {}
            }
        }
        Ok(model)
    }

    /// Users choose the names of a custom model's parameters.
    fn check_names_differ(&self) -> Result<()> {
        let mut of_count = self.count_coefficients().map(|i| &self.coefficients[i].name);
        let Some(name) = of_count.find(|&name| self.parameter_names.contains(name)) else {
            return Ok(());
        };
        Err(Error::invalid(
            format!("The family and the baseline both have a parameter `{name}`."),
            "Give it another name in `cure_family()` or `cure_dist()`.",
        ))
    }

    fn add_part(&mut self, design: &Design, predictor: usize) {
        let (part, first) = (&design.parts[predictor], self.coefficients.len());
        for (position, (name, column)) in part.names.iter().zip(&part.columns).enumerate() {
            self.coefficients.push(Coefficient {
                name: name.clone(),
                predictor,
                column: column.as_ref().map(|_| position),
                stratum: None,
                parameter: Parameter::REAL,
                fixed: false,
                is_penalised: false,
            });
        }
        self.predictors[predictor].coefficients = first..self.coefficients.len();
    }

    /// Adds a parameter, with a coefficient for each of `strata` if there are any.
    pub(super) fn add_lone(
        &mut self,
        name: &str,
        parameter: Parameter,
        strata: &[String],
    ) -> usize {
        let (predictor, first) = (self.predictors.len(), self.coefficients.len());
        for k in 0..strata.len().max(1) {
            self.coefficients.push(Coefficient {
                name: strata.get(k).map_or(name.to_owned(), |level| format!("{name}[{level}]")),
                predictor,
                column: None,
                stratum: strata.get(k).map(|_| k),
                parameter,
                fixed: false,
                is_penalised: false,
            });
        }
        let coefficients = first..self.coefficients.len();
        let varying = !strata.is_empty();
        self.predictors.push(Predictor { role: None, coefficients, varying, cause: 0 });
        predictor
    }

    pub fn position(&self, name: &str) -> Result<usize> {
        self.coefficients.iter().position(|coefficient| coefficient.name == name).ok_or_else(|| {
            let names: Vec<&str> = self.coefficients.iter().map(|c| c.name.as_str()).collect();
            Error::invalid(
                format!("The model has no coefficient `{name}`."),
                format!("Its coefficients are: {}.", names.join(", ")),
            )
        })
    }

    pub fn fix<'n>(&mut self, names: impl Iterator<Item = &'n str>) -> Result<()> {
        for name in names {
            let position = self.position(name)?;
            self.coefficients[position].fixed = true;
            self.submodels.iter_mut().for_each(|model| model.coefficients[position].fixed = true);
        }
        Ok(())
    }

    /// The model of each cause. A model of one cause is its own.
    pub fn submodels(&self) -> &[Model] {
        match self.submodels.is_empty() {
            true => std::slice::from_ref(self),
            false => &self.submodels,
        }
    }

    pub fn owner_of(&self, predictor: usize) -> &Model {
        self.submodels.get(self.predictors[predictor].cause).unwrap_or(self)
    }

    /// Each cause's incidence predictor, as an input.
    pub fn incidence_inputs(&self) -> Vec<Expr> {
        let causes = self.predictors.iter().map(|predictor| predictor.cause + 1).max();
        let mut inputs = vec![Expr::ZERO; causes.unwrap_or(1)];
        for (k, predictor) in self.predictors.iter().enumerate() {
            if predictor.role == Some(Role::Incidence) {
                inputs[predictor.cause] = self.input(k);
            }
        }
        inputs
    }

    pub fn tau_coefficient(&self) -> Option<usize> {
        self.intercept(self.tau_predictor?)
    }

    /// Whether its baseline is a step function, which has no parameters.
    pub fn is_stepwise(&self) -> bool {
        self.baseline_predictors.is_empty()
    }

    pub fn has_kernels(&self) -> bool {
        self.choices.baseline.form() == Form::Kernels
    }

    /// How many of the coefficients users see. The weights of kernels come after those.
    pub fn shown(&self) -> usize {
        self.coefficients.len()
            - if self.has_kernels() { self.baseline_coefficients().len() } else { 0 }
    }

    pub fn free(&self) -> Vec<usize> {
        (0..self.coefficients.len()).filter(|&i| !self.coefficients[i].fixed).collect()
    }

    pub fn predictor_of(&self, role: &Role) -> Option<usize> {
        let is_it = |one: &Predictor| one.role.as_ref() == Some(role) && one.cause == self.cause;
        self.predictors.iter().position(is_it)
    }

    pub fn coefficients_of(&self, role: &Role) -> Range<usize> {
        self.predictor_of(role).map_or(0..0, |k| self.predictors[k].coefficients.clone())
    }

    pub fn baseline_coefficients(&self) -> Range<usize> {
        let first = self.baseline_predictors.clone().next();
        let start = first.map_or(0, |k| self.predictors[k].coefficients.start);
        start..start + self.baseline_predictors.len() * self.strata
    }

    /// Whether it is in the baseline of any cause.
    pub fn is_in_baseline(&self, coefficient: usize) -> bool {
        self.submodels().iter().any(|model| model.baseline_coefficients().contains(&coefficient))
    }

    /// The coefficients of each stratum's baseline, in the order of its parameters.
    pub fn baselines(&self) -> impl Iterator<Item = Vec<usize>> + '_ {
        let of_stratum = |k| self.baseline_coefficients().skip(k).step_by(self.strata).collect();
        (0..self.strata).map(of_stratum)
    }

    /// The coefficients that are the random effects' standard deviations.
    pub fn random_sd_coefficients(&self) -> impl Iterator<Item = usize> + '_ {
        self.random.iter().filter_map(|&(_, k)| self.intercept(k))
    }

    pub fn correlation_coefficient(&self) -> Option<usize> {
        self.intercept(self.correlation_predictor?)
    }

    pub fn phi_coefficient(&self) -> Option<usize> {
        self.count_coefficients().next()
    }

    /// The coefficients that are the family's parameters.
    pub fn count_coefficients(&self) -> impl Iterator<Item = usize> + '_ {
        self.count_predictors.clone().map(|k| self.predictors[k].coefficients.start)
    }

    /// The coefficient of a predictor that has no column.
    pub fn intercept(&self, predictor: usize) -> Option<usize> {
        self.predictors[predictor]
            .coefficients
            .clone()
            .find(|&i| self.coefficients[i].column.is_none())
    }

    /// The predictor with covariates for the baseline parameter that is predictor `target`.
    pub fn ancillary_of(&self, target: usize) -> Option<usize> {
        let name = &self.parameter_names[target - self.baseline_predictors.start];
        self.predictor_of(&Role::Ancillary(name.clone()))
    }

    /// Whether the distribution of the number of causes depends on this coefficient.
    pub fn governs_count(&self, coefficient: usize) -> bool {
        self.coefficients_of(&Role::Incidence).contains(&coefficient)
            || self.count_coefficients().any(|i| i == coefficient)
    }

    /// A predictor as the input of a formula.
    pub fn input(&self, predictor: usize) -> Expr {
        let Predictor { coefficients, varying, .. } = &self.predictors[predictor];
        match (varying, coefficients.is_empty()) {
            (true, _) => Expr::varying(slot::PREDICTORS + predictor),
            (false, true) => Expr::ZERO,
            (false, false) => Expr::uniform(slot::PREDICTORS + predictor),
        }
    }

    /// The predictors to differentiate by, and then `extra`.
    pub fn variables(&self, extra: &[Expr]) -> Vec<Expr> {
        let variable = |(k, predictor): (usize, &Predictor)| {
            let members = &self.coefficients[predictor.coefficients.clone()];
            if members.iter().all(|c| c.fixed && !c.is_penalised) {
                Expr::ZERO
            } else {
                self.input(k)
            }
        };
        self.predictors.iter().enumerate().map(variable).chain(extra.iter().copied()).collect()
    }

    /// The slot of a predictor's rate along a direction.
    pub fn rate_slot(&self, predictor: usize) -> usize {
        slot::PREDICTORS + self.predictors.len() + predictor
    }

    /// The value of a uniform predictor's slot.
    pub fn uniform(&self, working: &[f64], slot: usize) -> f64 {
        let predictor = slot.checked_sub(slot::PREDICTORS);
        predictor.and_then(|k| self.intercept(k)).map_or(f64::NAN, |i| working[i])
    }

    pub fn natural(&self, working: &[f64]) -> Vec<f64> {
        self.coefficients.iter().zip(working).map(|(c, &w)| c.parameter.scale.natural(w)).collect()
    }

    pub fn working(&self, natural: &[f64]) -> Vec<f64> {
        self.coefficients.iter().zip(natural).map(|(c, &x)| c.parameter.scale.working(x)).collect()
    }
}

//! A prior as a term of the objective: the log density of a coefficient, a cure fraction or a
//! survival probability. Each is a formula of a few linear forms in the working coefficients.
//!
//! With random effects, a probability is first averaged over them by Gauss-Hermite quadrature.

use super::law::{Law, Value};
use crate::data::Data;
use crate::design::Design;
use crate::expr::{batch_by, Expr, Lanes, Machine, Numbers, Order, Program, LANES};
use crate::function::Point;
use crate::likelihood::{hermite_rule, Compiled, Node};
use crate::model::{slot, Centres, Model, Subject};
use crate::parameter::{Parameter, Scale};
use crate::special::{log_add, log_logistic, sine};
use nalgebra::DVector;
use std::f64::consts::FRAC_PI_2;

/// Of the rule that averages a probability over one random effect, and over each of two.
const NODES: [usize; 2] = [64, 30];

#[derive(Clone)]
pub enum PriorTarget {
    Coefficient(String),
    /// The survival of one row across a span, or else its cure fraction, on one cause's own curve.
    Chance {
        row: Box<Design<'static>>,
        span: Option<Span>,
        cause: usize,
    },
}

/// Survival to `stop` of those who are alive at `start`, who must outlive a background too.
#[derive(Clone, Copy)]
pub struct Span {
    pub start: f64,
    pub stop: f64,
    /// The background's cumulative hazard between the two.
    pub background: f64,
}

impl Span {
    const NONE: Self = Self { start: 0.0, stop: 0.0, background: 0.0 };
}

#[derive(Clone)]
pub struct PriorSpec {
    pub about: PriorTarget,
    pub law: Law,
}

/// The value of an input slot: a constant, plus some coefficients times their factors.
#[derive(Clone)]
struct Form {
    slot: usize,
    constant: f64,
    factors: Vec<(usize, f64)>,
}

pub struct Prior {
    forms: Vec<Form>,
    /// With the gradient by those, and with the Hessian too.
    programs: [Program; 2],
    /// With random effects the programs give a probability and its complement, which are averaged
    /// over these nodes. This program gives the log density from the two averages.
    averaging: Option<(Vec<Node>, Program)>,
}

impl Prior {
    fn new(mut forms: Vec<Form>, formula: impl Fn() -> Vec<Expr>) -> Self {
        let plain = Program::compile(Order::Value, || (formula(), Vec::new()));
        forms.retain(|form| plain.reads(form.slot));
        let compile = |order| {
            Program::compile(order, || {
                batch_by(slot::PREDICTORS..usize::MAX);
                (formula(), forms.iter().map(|form| Expr::uniform(form.slot)).collect())
            })
        };
        Self { programs: [Order::Gradient, Order::Hessian].map(compile), forms, averaging: None }
    }

    /// On a sum of working coefficients times `factors`, less `centre`.
    pub(super) fn on_sum(factors: Vec<(usize, f64)>, centre: f64, law: Law) -> Self {
        let form = Form { slot: 0, constant: -centre, factors };
        Self::new(vec![form], || vec![log_density(law, Parameter::REAL, Expr::uniform(0), false)])
    }

    /// On the mean of predictor `k` among the subjects.
    pub(super) fn on_mean(
        model: &Model,
        k: usize,
        (Data { design, subjects }, centres): (&Data, &Centres),
        law: Law,
    ) -> Self {
        let form = predictor_form(model, k, (design, |values| subjects.mean(values)), centres);
        Self::on_sum(form.factors, -form.constant, law)
    }

    /// On a coefficient's natural value, with the covariates measured from 0 rather than `centres`.
    /// With `is_sampled`, it is the density on the unconstrained scale.
    pub(super) fn on_coefficient(
        Compiled { model, coordinates, .. }: &Compiled,
        (position, law): (usize, Law),
        centres: &Centres,
        is_sampled: bool,
    ) -> Self {
        let (count, coefficient) = (model.predictors.len(), &model.coefficients[position]);
        Self::new(shifted_forms(model, centres), || {
            let working = match coefficient.column {
                Some(_) => Expr::uniform(count + position),
                None => coordinates.formula(model, position),
            };
            vec![log_density(law, coefficient.parameter, working, is_sampled)]
        })
    }

    /// On a sum of a spline's coefficients times `factors`, with the covariates measured likewise.
    pub(super) fn on_curve(
        Compiled { model, coordinates, .. }: &Compiled,
        factors: Vec<(usize, f64)>,
        centres: &Centres,
        law: Law,
    ) -> Self {
        Self::new(shifted_forms(model, centres), || {
            let add = |sum: Expr, &(i, factor): &(usize, f64)| {
                sum + factor * coordinates.formula(model, i)
            };
            vec![log_density(law, Parameter::REAL, factors.iter().fold(Expr::ZERO, add), false)]
        })
    }

    pub(super) fn on_chance(
        model: &Model,
        (row, span): (&Design, Option<Span>),
        law: Law,
        centres: &Centres,
    ) -> Self {
        let logs = || {
            let subject = Subject::new(model, false);
            let Some(Span { start, stop, .. }) = span else {
                return [subject.log_cure(), subject.log_uncured()];
            };
            let cumhaz = |time: f64| subject.lifetime(time.into()).cumhaz;
            let (early, late) =
                (if start > 0.0 { cumhaz(start) } else { Expr::ZERO }, cumhaz(stop));
            [subject.log_survival(late), subject.log_between(early, late)]
        };
        let density = |[mut log, mut log_rest]: [Expr; 2]| {
            let Span { start, background, .. } = span.unwrap_or(Span::NONE);
            if start > 0.0 {
                (log, log_rest) = (log_logistic(log - log_rest), log_logistic(log_rest - log));
            }
            if background > 0.0 {
                log_rest = log_add(log_rest, log + (-(-background).exp_m1()).ln());
                log = log - background;
            }
            law.log_density(Value { plain: log.exp(), log, log_rest })
        };
        let form = |k: usize| predictor_form(model, k, (row, |values| values[0]), centres);
        let forms = (0..model.predictors.len()).map(form).collect();
        let Some(effects) = model.random.len().checked_sub(1) else {
            return Self::new(forms, || vec![density(logs())]);
        };
        let outer = Program::compile(Order::Hessian, || {
            let chances = [0, 1].map(Expr::uniform);
            (vec![density(chances.map(Expr::ln))], chances.to_vec())
        });
        let averaging = Some((hermite_rule(NODES[effects], 1 + effects), outer));
        Self { averaging, ..Self::new(forms, || logs().map(Expr::exp).to_vec()) }
    }

    /// Adds it to a `point` among the coefficients at the sorted positions `free`.
    pub(super) fn add_to(&self, point: &mut Point, all: &[f64], free: &[usize]) {
        let value = |form: &Form| {
            form.constant + form.factors.iter().map(|&(i, factor)| factor * all[i]).sum::<f64>()
        };
        let input = |slot| self.forms.iter().find(|form| form.slot == slot).map_or(f64::NAN, value);
        let order = if point.information.is_empty() { Order::Gradient } else { Order::Hessian };
        let program = &self.programs[usize::from(order == Order::Hessian)];
        if let Some(averaging) = &self.averaging {
            let mut machine = Machine::new(program, input);
            machine.start_batch(input);
            let density = averaged(machine, averaging, &DVector::zeros(self.forms.len()), order);
            point.value += density.value;
            return self.chain(
                point,
                free,
                |a| density.gradient[a],
                |a, b| density.information[(a, b)],
            );
        }
        let density = Numbers::new(program, input);
        point.value += density.value();
        self.chain(point, free, |a| density.first(a), |a, b| -density.second(a, b));
    }

    /// Adds derivatives by the linear forms to those by the coefficients.
    fn chain(
        &self,
        point: &mut Point,
        free: &[usize],
        gradient: impl Fn(usize) -> f64,
        information: impl Fn(usize, usize) -> f64,
    ) {
        let loadings = || {
            let factors = self
                .forms
                .iter()
                .enumerate()
                .flat_map(|(a, form)| form.factors.iter().map(move |entry| (a, entry)));
            factors.filter_map(|(a, &(i, factor))| Some((a, free.binary_search(&i).ok()?, factor)))
        };
        for (a, j, factor) in
            loadings().take(if point.gradient.is_empty() { 0 } else { usize::MAX })
        {
            point.gradient[j] += factor * gradient(a);
            for (b, k, other) in
                loadings().take(if point.information.is_empty() { 0 } else { usize::MAX })
            {
                point.information[(j, k)] += factor * other * information(a, b);
            }
        }
    }
}

/// The log density of a probability that is averaged over random effects, by the linear forms.
fn averaged(
    mut machine: Machine,
    (nodes, outer): &(Vec<Node>, Program),
    inputs: &DVector<f64>,
    order: Order,
) -> Point {
    let mut means = [0, 1].map(|_| Point::zero(inputs, order));
    for block in nodes.chunks(LANES) {
        for (k, slot) in slot::EFFECTS.into_iter().enumerate() {
            machine.fill(slot, block.iter().map(|node| node.place[k]));
        }
        machine.run();
        let weight = |node: &Node| (node.log_weight - 0.5 * node.place.norm_squared()).exp();
        let weights: Vec<f64> = block.iter().map(weight).collect();
        means = [0, 1].map(|output| read(&machine, output, &weights, means[output].clone()));
    }
    let density = Numbers::new(outer, |k| means[k].value);
    let mut result = Point { value: density.value(), ..Point::zero(inputs, order) };
    for (k, mean) in means.iter().enumerate() {
        result.gradient += &mean.gradient * density.first(k);
        if order == Order::Hessian {
            result.information += &mean.information * density.first(k);
            for (l, other) in means.iter().enumerate() {
                result.information.ger(-density.second(k, l), &mean.gradient, &other.gradient, 1.0);
            }
        }
    }
    result
}

/// `sum`, plus an output's first lanes times their `weights`.
fn read(machine: &Machine, output: usize, weights: &[f64], mut sum: Point) -> Point {
    let total = |lanes: Option<&Lanes>| {
        lanes.map_or(0.0, |values| values.0.iter().zip(weights).map(|(a, b)| a * b).sum())
    };
    sum.value += total(Some(machine.value(output)));
    for a in 0..sum.gradient.len() {
        sum.gradient[a] += total(machine.first(output, a));
        for b in 0..sum.information.ncols() {
            sum.information[(a, b)] -= total(machine.second(output, a, b));
        }
    }
    sum
}

/// The inputs of [`Coordinates::formula`](crate::model::Coordinates::formula), for covariates
/// measured from 0 rather than `centres`.
fn shifted_forms(model: &Model, centres: &Centres) -> Vec<Form> {
    let count = model.predictors.len();
    let shift = |k: usize| {
        let columns = model.predictors[k].coefficients.clone().map(|i| (i, -centres.columns[i]));
        let factors = columns.filter(|factor| factor.1 != 0.0).collect();
        Form { slot: k, constant: -centres.offsets[k], factors }
    };
    let unshifted = |i: usize| Form { slot: count + i, constant: 0.0, factors: vec![(i, 1.0)] };
    (0..count).map(shift).chain((0..model.coefficients.len()).map(unshifted)).collect()
}

/// Predictor `k` at the `value` of each of a design's columns, in its first row's stratum.
fn predictor_form(
    model: &Model,
    k: usize,
    (row, value): (&Design, impl Fn(&[f64]) -> f64),
    centres: &Centres,
) -> Form {
    let factor = |i: usize| {
        let coefficient = &model.coefficients[i];
        let column = coefficient.column.and_then(|j| row.parts[k].columns[j].as_ref());
        let is_in_stratum =
            coefficient.stratum.map_or(true, |stratum| stratum == row.marks.stratum_of(0));
        (i, column.map_or(f64::from(is_in_stratum), |values| value(values) - centres.columns[i]))
    };
    let offset = row.parts.get(k).and_then(|part| part.offset.as_ref());
    Form {
        slot: slot::PREDICTORS + k,
        constant: offset.map_or(0.0, |values| value(values) - centres.offsets[k]),
        factors: model.predictors[k].coefficients.clone().map(factor).collect(),
    }
}

fn log_density(law: Law, parameter: Parameter, working: Expr, is_sampled: bool) -> Expr {
    let (natural, log) = parameter.scale.formula(working);
    let of_natural = law.log_density(Value::new(natural, log));
    if !is_sampled {
        return of_natural;
    }
    let by_working = match parameter.scale {
        Scale::Identity => Expr::ZERO,
        Scale::Log => working,
        Scale::Sine => sine(working + FRAC_PI_2).ln(),
        _ => natural.slope_by(working).abs().ln(),
    };
    of_natural + by_working + parameter.log_jacobian(working)
}

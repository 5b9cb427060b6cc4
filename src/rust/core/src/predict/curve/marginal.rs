//! The marginal curve: the mean of the model's curve over normal random effects.
//!
//! Each formula is a function of the ratio of two means, as a hazard is of the mean density and the
//! mean survival. They are taken by the trapezoidal rule, `E f(Z) ≈ Σ f(kh) φ(kh) / Σ φ(kh)`. For
//! an analytic `f` it converges geometrically, so halving `h` about squares the error.
//!
//! Source: Trefethen and Weideman (2014), The exponentially convergent trapezoidal rule, *SIAM
//! Review* 56, 385-458.

use super::model::{ModelCurve, ModelEvaluation};
use crate::design::label_count;
use crate::expr::{vector_exp, Expr, Lanes, Machine, Order, Program, LANES};
use crate::model::{slot, GroupEffect};
use crate::predict::evaluator::Evaluation;
use crate::predict::formula::{log_cumhaz, Formula, Survivor};
use crate::predict::gradient::Gradient;
use crate::predict::interface::{Compiled, Curve, Request};
use crate::predict::scale::Scale;
use crate::random::Random;
use crate::special::{log_logistic, HUGE};
use nalgebra::Vector2;
use rand::Rng;
use rand_distr::StandardNormal;

const FIRST_STEP: f64 = 0.75;
/// The nodes reach this many first steps from 0.
const REACH: i32 = 11;
/// The step is halved until the rule with every other node is this close, in the ratio's logarithm.
const CLOSE: f64 = 3e-4;
/// The most halvings with no effect, with one and with two.
const FINEST: [u32; 3] = [0, 6, 3];
/// A chance whose logarithm is below this is mostly out of the nodes' reach.
const REMOTE: f64 = -28.0;
/// About how many nodes each effect takes.
const USUAL_NODES: usize = 24;

pub struct Marginal<'a> {
    pub inner: ModelCurve<'a>,
}

impl Curve for Marginal<'_> {
    fn inner(&self) -> &dyn Curve {
        &self.inner
    }

    fn cost(&self) -> usize {
        USUAL_NODES.pow(self.cohort().model.random.len() as u32)
    }

    fn draw_effects(&self, rng: &mut Random) -> Option<Vec<GroupEffect>> {
        let groups = self.cohort().design.marks.group.as_ref()?;
        let draw = |_| GroupEffect::exact(Vector2::from_fn(|_, _| rng.sample(StandardNormal)));
        Some((0..label_count(groups)).map(draw).collect())
    }

    /// Its program goes from the logarithm of the ratio, in the clock's slot, to the result.
    fn compile(&self, request: Request) -> Compiled {
        let wanted = request.formula;
        let finish = Program::compile(Order::Gradient, || {
            let log_ratio = Expr::varying(slot::CLOCK);
            let result = match (wanted, Form::of(wanted)) {
                (Formula::UncuredLogCumhaz, _) => log_cumhaz(log_ratio),
                (_, Form::Plain) => log_ratio.exp(),
                _ => log_ratio,
            };
            (vec![result], vec![log_ratio])
        });
        let logs =
            self.inner.compile_outputs(request, |survivor| logs_to_average(wanted, survivor));
        Compiled::new(request, finish, vec![logs])
    }

    fn evaluation<'s>(&'s self, compiled: &'s Compiled) -> Box<dyn Evaluation + 's> {
        let inner = ModelEvaluation::new(self.cohort(), &compiled.inner[0].program);
        let machine = &inner.machine;
        let slope = |k: usize| machine.first(0, k).or(machine.first(1, k)).map(|_| Lanes::ZERO);
        Box::new(MarginalEvaluation {
            form: Form::of(compiled.formula),
            finish: Machine::new(&compiled.program, |_| f64::NAN),
            halvings: 0,
            values: Lanes::ZERO,
            slopes: (0..inner.variable_count()).map(slope).collect(),
            inner,
        })
    }
}

/// The scale of a formula's value.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    LogOdds,
    Log,
    Plain,
}

impl Form {
    fn of(formula: Formula) -> Self {
        use Formula::*;
        match formula {
            Cure | Survival | Risk | CureGivenSurvival | Transition => Form::LogOdds,
            UncuredSurvival | UncuredLogCumhaz => Form::LogOdds,
            Hazard | UncuredHazard | Density | Causes => Form::Log,
            LogSurvival | LogUncured | LogAwaiting => Form::Log,
            PlainSurvival | PlainFailure | PlainUncuredSurvival | UncuredTail | Tail => Form::Plain,
        }
    }
}

/// The logarithms of the numerator and the denominator, given the effects.
fn logs_to_average(wanted: Formula, survivor: &Survivor) -> Vec<Expr> {
    let formula =
        if wanted == Formula::UncuredLogCumhaz { Formula::UncuredSurvival } else { wanted };
    let value = formula.of(survivor);
    let share = formula.condition(survivor) + survivor.log_known();
    let logs = match Form::of(formula) {
        Form::LogOdds => [log_logistic(value), log_logistic(-value)],
        Form::Log => [value, Expr::ZERO],
        Form::Plain => [value.at_least(0.0).ln(), Expr::ZERO],
    };
    // Among nobody a value may be undefined.
    logs.map(|log| share.below(-1e9, -HUGE, (share + log).at_least(-HUGE).at_most(HUGE))).to_vec()
}

/// Sums over the nodes so far, in units of `exp(top)`.
#[derive(Clone)]
struct Sums {
    top: Lanes,
    all: Lanes,
    every_other: Lanes,
    slopes: Vec<Lanes>,
}

vectorised! {
fn add_node(sums: &mut Sums, (machine, output): (&Machine, usize), log_prior: f64, is_even: f64) {
    let (mut kept, mut added) = (Lanes::ZERO, Lanes::ZERO);
    for lane in 0..LANES {
        let (log, before) = (machine.value(output).0[lane] + log_prior, sums.top.0[lane]);
        let top = if log > before { log } else { before };
        (kept.0[lane], added.0[lane]) = (vector_exp(before - top), vector_exp(log - top));
        sums.top.0[lane] = top;
        sums.all.0[lane] = kept.0[lane] * sums.all.0[lane] + added.0[lane];
        sums.every_other.0[lane] = kept.0[lane] * sums.every_other.0[lane] + is_even * added.0[lane];
    }
    for (variable, sum) in sums.slopes.iter_mut().enumerate() {
        let Some(slope) = machine.first(output, variable) else { continue };
        for lane in 0..LANES {
            let term = if added.0[lane] > 0.0 { added.0[lane] * slope.0[lane] } else { 0.0 };
            sum.0[lane] = kept.0[lane] * sum.0[lane] + term;
        }
    }
}
}

struct MarginalEvaluation<'a> {
    inner: ModelEvaluation<'a>,
    form: Form,
    finish: Machine<'a>,
    /// It never falls, so that a search along a curve meets one smooth function in the end.
    halvings: u32,
    values: Lanes,
    /// By each of the inner program's variables.
    slopes: Vec<Option<Lanes>>,
}

impl Evaluation for MarginalEvaluation<'_> {
    fn inner(&self) -> &dyn Evaluation {
        &self.inner
    }

    fn inner_mut(&mut self) -> &mut dyn Evaluation {
        &mut self.inner
    }

    fn run(&mut self) {
        let is_read = slot::EFFECTS.map(|slot| i32::from(self.inner.input(slot).is_some()));
        let slopes = vec![Lanes::ZERO; self.slopes.len()];
        let empty = Sums {
            top: Lanes([f64::MIN; LANES]),
            all: Lanes::ZERO,
            every_other: Lanes::ZERO,
            slopes,
        };
        let (mut sums, mut prior, mut is_first) = ([empty.clone(), empty], 0.0, true);
        loop {
            let (last, step) = (REACH << self.halvings, FIRST_STEP / f64::from(1 << self.halvings));
            let [across, down] = is_read.map(|is_read| -last * is_read..=last * is_read);
            for (i, j) in across.flat_map(|i| down.clone().map(move |j| (i, j))) {
                let is_even = i % 2 == 0 && j % 2 == 0;
                if i * i + j * j > last * last || (is_even && !is_first) {
                    continue;
                }
                let machine = &mut self.inner.machine;
                for (slot, position) in slot::EFFECTS.into_iter().zip([i, j]) {
                    machine.fill(slot, [step * f64::from(position); LANES]);
                }
                machine.run();
                let log_prior = -0.5 * step * step * f64::from(i * i + j * j);
                prior += log_prior.exp();
                for (output, sum) in sums.iter_mut().enumerate() {
                    add_node(sum, (machine, output), log_prior, f64::from(is_even));
                }
            }
            let finest = FINEST[is_read.iter().sum::<i32>() as usize];
            if self.halvings == finest || (0..LANES).all(|lane| self.has_converged(&sums, lane)) {
                return self.conclude(&sums, prior);
            }
            sums.iter_mut().for_each(|sum| sum.every_other = sum.all);
            (self.halvings, is_first) = (self.halvings + 1, false);
        }
    }

    fn values(&self) -> &Lanes {
        &self.values
    }

    fn slopes(&self, slot: usize) -> Option<&Lanes> {
        self.slopes[self.inner.variable_of(slot)?].as_ref()
    }

    fn has_gradient(&self) -> bool {
        self.slopes[..self.inner.predictor_count()].iter().any(Option::is_some)
    }

    fn add_gradient(&self, lane: usize, factor: f64, gradient: &mut Gradient) {
        self.inner.chain(lane, |k| self.slopes[k].as_ref(), factor, &mut gradient.coefficients);
    }
}

impl MarginalEvaluation<'_> {
    fn has_converged(&self, [above, below]: &[Sums; 2], lane: usize) -> bool {
        let size = (above.top.0[lane] - below.top.0[lane]).abs();
        let is_extreme = size > if self.form == Form::Log { 700.0 } else { 18.0 };
        let share = |sums: &Sums| sums.every_other.0[lane] / sums.all.0[lane];
        let gap = (share(above) / share(below) - 1.0).abs();
        is_extreme || gap < CLOSE || (above.all.0[lane] + below.all.0[lane]).is_nan()
    }

    fn conclude(&mut self, [above, below]: &[Sums; 2], prior: f64) {
        let log_ratio = |lane: usize| {
            let [a, b] =
                [above, below].map(|sums| sums.top.0[lane] + (sums.all.0[lane] / prior).ln());
            let log_share = if self.form == Form::LogOdds { a.max(b) } else { b };
            if log_share < REMOTE {
                f64::NAN
            } else {
                a - b
            }
        };
        let log_ratios = Lanes(std::array::from_fn(log_ratio));
        self.finish.fill(slot::CLOCK, log_ratios.0);
        self.finish.run();
        self.values = *self.finish.value(0);
        let Some(outer) = self.finish.first(0, 0) else { return };
        for (k, slope) in self.slopes.iter_mut().enumerate() {
            for (lane, slope) in slope.iter_mut().flat_map(|slope| slope.0.iter_mut().enumerate()) {
                let mean = |sums: &Sums| sums.slopes[k].0[lane] / sums.all.0[lane];
                let is_certain = log_ratios.0[lane].abs() >= Scale::UNREACHABLE;
                *slope = if is_certain { 0.0 } else { outer.0[lane] * (mean(above) - mean(below)) };
            }
        }
    }
}

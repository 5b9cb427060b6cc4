//! The exact derivatives of every formula that is maximised, against central differences.

mod common;

use common::{choices, mixture, request};
use curefit_core::baseline::{self, Form, LogTimeMoments};
use curefit_core::count;
use curefit_core::count::Count;
use curefit_core::data::Data;
use curefit_core::design::{Part, Paths, Role};
use curefit_core::effect::Effect;
use curefit_core::error::Result;
use curefit_core::expr::Order;
use curefit_core::fit::Request;
use curefit_core::function::{Function, Point};
use curefit_core::joining;
use curefit_core::likelihood::{Combination, Formula, Sum, Ties};
use curefit_core::link::Link;
use curefit_core::model::{slot, Cause, Centres, Choices, Joining, Model};
use curefit_core::objective::{Additions, Law, Objective, PriorSpec, PriorTarget, Problem, Span};
use curefit_core::runtime::Runtime;
use nalgebra::DVector;

/// Working coefficients that are ordinary, and no special case.
fn generic_point(model: &Model) -> Vec<f64> {
    let mut all: Vec<f64> = (0..model.coefficients.len()).map(|i| 0.3 - 0.11 * i as f64).collect();
    for model in model.submodels() {
        let start = model.baseline.start(LogTimeMoments { mean: 0.1, sd: 0.9 });
        for (members, k) in model.baselines().zip(1..) {
            members.into_iter().zip(&start).for_each(|(i, at)| all[i] = at + 0.013 * f64::from(k));
        }
        model.phi_coefficient().into_iter().for_each(|i| all[i] = 0.6);
    }
    model
        .random_sd_coefficients()
        .chain(model.correlation_coefficient())
        .for_each(|i| all[i] = 0.3);
    all
}

fn assert_exact(objective: &dyn Function, x: &DVector<f64>, label: &str) {
    assert_exact_by(objective, x, (2e-5, 1e-5), label);
}

fn assert_exact_by(
    objective: &dyn Function,
    x: &DVector<f64>,
    (step, within): (f64, f64),
    label: &str,
) {
    let at = |x: &DVector<f64>| {
        objective.at(x, Order::Hessian).unwrap().unwrap_or_else(|| panic!("{label}"))
    };
    let point = at(x);
    let lesser = |order: Order| objective.at(x, order).unwrap().unwrap();
    assert!((lesser(Order::Value).value - point.value).abs() < 1e-8, "{label}");
    assert!((lesser(Order::Gradient).gradient - &point.gradient).amax() < 1e-6, "{label}");
    assert!(lesser(Order::Gradient).information.is_empty(), "{label}");
    for j in 0..x.len() {
        let moved = |by: f64| at(&DVector::from_fn(x.len(), |i, _| x[i] + by * f64::from(i == j)));
        let (up, down) = (moved(step), moved(-step));
        let slope = (up.value - down.value) / (2.0 * step);
        let curvature = (down.gradient - up.gradient) / (2.0 * step);
        assert!((slope - point.gradient[j]).abs() < within * (1.0 + slope.abs()), "{label}: {j}");
        let gap = (&curvature - point.information.column(j)).amax();
        assert!(gap < within * (1.0 + curvature.amax()), "{label}: column {j} is off by {gap}");
    }
}

/// Calls `check` with each combination that the design allows.
fn each_model(check: impl Fn(&Request, &Data, &str)) {
    for destructive in [false, true] {
        for family in count::ALL {
            let mut data = mixture(70, 1, destructive);
            if family.is_ordinary() && !destructive {
                data.design.parts.remove(0);
            } else if family.is_ordinary() || !(family.has_zero || destructive) {
                continue;
            }
            let allowed = |&link: &Link| family.log_eta.is_some() || link == Link::Log;
            for link in Link::ALL.into_iter().filter(allowed) {
                for dist in baseline::ALL {
                    for &effect in Combination::of(dist.form).effects() {
                        let label = format!("{} {link:?} {} {effect:?}", family.name, dist.name);
                        check(
                            &request(choices(family.name, dist.name, effect, link)),
                            &data,
                            &label,
                        );
                    }
                }
            }
        }
    }
}

fn check_observed(request: &Request, data: &Data, label: &str) {
    // A longer step may carry an accelerated time over a knot, where the Hessian jumps.
    let Choices { effect, baseline, .. } = &request.spec.choices;
    let crosses_knots = *effect == Effect::AcceleratedTime && baseline.form() == Form::Spline;
    let step = if crosses_knots { 1e-6 } else { 2e-5 };
    let check = |problem: &mut Problem| {
        let x = generic_point(problem.model()).into();
        assert_exact_by(&problem.objective(), &x, (step, 1e-5), label);
        Ok(())
    };
    request.pose(data, Runtime::SERIAL, check).unwrap();
}

fn check_complete(request: &Request, data: &Data, given: (Formula, usize, &[f64]), label: &str) {
    let check = |problem: &mut Problem| {
        let (compiled, centres) = (problem.region.compiled, Centres::none(problem.model()));
        let sum = Sum::new(compiled, data, &centres, Runtime::SERIAL)?;
        let likelihood = sum.given(given.0, given.1, given.2.into());
        let objective = Objective::new(&likelihood, &problem.region);
        assert_exact(&objective, &generic_point(problem.model()).into(), label);
        Ok(())
    };
    if Combination::of(request.spec.choices.baseline.form()).has_complete_form() {
        request.pose(data, Runtime::SERIAL, check).unwrap();
    }
}

/// Many rows read expensive functions from tables, and few work them out.
#[test]
fn tables_change_nothing() {
    let few = mixture(600, 1, false);
    let many = few.select(&(0..2400).map(|row| row % 600).collect::<Vec<_>>());
    for (family, dist) in
        [("com-poisson", "weibull"), ("poisson", "gengamma"), ("bernoulli", "gamma")]
    {
        for last in [1e-3, 0.1, 0.24, 0.6, 0.97, 1.0] {
            let at = |data: &Data| {
                let aft_request =
                    request(choices(family, dist, Effect::AcceleratedTime, Link::Logit));
                let point = aft_request.pose(data, Runtime::SERIAL, |problem| {
                    let mut x = generic_point(problem.model());
                    x.last_mut().into_iter().for_each(|coefficient| *coefficient = last);
                    problem.objective().at(&x.into(), Order::Hessian)
                });
                point.unwrap().unwrap()
            };
            let (plain, read) = (at(&few), at(&many));
            let label = format!("{family} {dist} {last}");
            assert!((read.value / plain.value - 4.0).abs() < 1e-12, "{label}");
            assert!(
                (read.gradient / 4.0 - &plain.gradient).amax() < 1e-10 * plain.gradient.amax(),
                "{label}"
            );
            assert!(
                (read.information / 4.0 - &plain.information).amax()
                    < 1e-9 * plain.information.amax(),
                "{label}"
            );
        }
    }
}

#[test]
fn the_likelihood_of_every_model() {
    each_model(check_observed);
}

#[test]
fn a_step_baseline_with_either_kind_of_ties() {
    each_model(|plain, data, label| {
        if plain.spec.choices.baseline.form() != Form::Unspecified {
            return;
        }
        let mut data = data.clone();
        data.subjects.time = data.subjects.time.iter().map(|time| (3.0 * time).ceil()).collect();
        for ties in [Ties::Breslow, Ties::Grouped] {
            let mut request = request(plain.spec.choices.clone());
            request.spec.treatment.ties = ties;
            check_observed(&request, &data, label);
        }
    });
}

/// A maximum on a boundary is judged by the derivatives there, which differences can't straddle.
#[test]
fn derivatives_at_an_edge_are_their_limits() {
    let edges = [("phi", 0.0, 1.0), ("phi", 1.0, -1.0), ("Q", 0.0, 1.0), ("Q", 0.0, -1.0)];
    each_model(|request, data, label| {
        let check = |problem: &mut Problem| {
            let model = problem.model();
            let gompertz = (request.spec.choices.baseline.identity() == "gompertz")
                .then_some(("shape", 0.0, 1.0));
            for (name, edge, inward) in edges.into_iter().chain(gompertz) {
                let Ok(position) = model.position(name) else { continue };
                let at = |value: f64| {
                    let mut x = generic_point(model);
                    x[position] = value;
                    problem.objective().at(&x.into(), Order::Hessian).unwrap()
                };
                // With the log link, the geometric boundary exists only where eta < 1.
                let Some(on) = at(edge) else {
                    assert!(request.spec.choices.link == Link::Log && edge == 1.0, "{label}");
                    continue;
                };
                let near = at(edge + inward * 1e-11).unwrap();
                let gap = (&on.gradient - &near.gradient).amax() / on.gradient.amax();
                assert!(gap < 1e-4, "{label}: the gradient at {name} = {edge}");
                let gap = (&on.information - &near.information).amax() / on.information.amax();
                assert!(gap < 1e-4, "{label}: the information at {name} = {edge}");
            }
            Ok(())
        };
        request.pose(data, Runtime::SERIAL, check).unwrap();
    });
}

#[test]
fn intervals_late_entry_and_a_background_hazard() {
    let count = std::cell::Cell::new(0);
    each_model(|request, data, label| {
        if count.replace(count.get() + 1) % 7 != 0 {
            return;
        }
        let mut data = data.clone();
        let subjects = &mut data.subjects;
        if request.spec.choices.baseline.form() == Form::Unspecified {
            let entry = |row: usize| subjects.time[row] * 0.4 * (row % 2) as f64;
            subjects.entry = Some(subjects.rows().map(entry).collect());
            return check_observed(request, &data, label);
        }
        let kind = |row: usize| subjects.status[row] * (1 + row % 3) as f64;
        subjects.status = subjects.rows().map(kind).collect();
        let entry = |row: usize| subjects.time[row] * 0.3 * f64::from(subjects.status[row] < 2.0);
        subjects.entry = Some(subjects.rows().map(entry).collect());
        subjects.upper = Some(subjects.time.iter().map(|time| 1.1 * time).collect());
        subjects.background = Some(subjects.rows().map(|row| 0.02 * (row % 2) as f64).collect());
        check_observed(request, &data, label);
    });
}

#[test]
fn the_objectives_of_em_and_stochastic_em() {
    each_model(|request, data, label| {
        let chances: Vec<f64> = data.subjects.rows().map(|row| (row % 7) as f64 / 6.0).collect();
        check_complete(request, data, (Formula::Expected, slot::SUSCEPTIBLE, &chances), label);
        let most = if request.spec.choices.family.identity() == "bernoulli" { 1 } else { 12 };
        let counts: Vec<f64> = data.subjects.rows().map(|row| (1 + row % most) as f64).collect();
        check_complete(request, data, (Formula::CountPart, slot::CAUSES, &counts), label);
        check_complete(request, data, (Formula::LifetimePart, slot::CAUSES, &counts), label);
    });
}

/// The same subjects in three strata and ten groups, each with three episodes.
fn with_structure(data: &Data, is_random: bool) -> Data<'static> {
    let rows: Vec<usize> = data.subjects.rows().collect();
    let mut data = data.select(&rows);
    data.design.marks.strata = ["a", "b", "c"].map(String::from).to_vec();
    data.design.marks.stratum = Some(rows.iter().map(|row| row % 3).collect());
    data.design.marks.group = is_random.then(|| rows.iter().map(|row| row % 10).collect());
    for part in data.design.parts.iter_mut().filter(|part| part.role != Role::Activation) {
        part.is_random = is_random;
    }
    let mut episodes =
        data.design.select(&rows.iter().flat_map(|&row| [row; 3]).collect::<Vec<_>>());
    let latency = episodes.parts.last_mut().and_then(|part| part.columns[0].as_mut()).unwrap();
    latency.to_mut().iter_mut().zip(0..).for_each(|(x, k)| *x += 0.4 * f64::from(k % 3));
    let starts = rows.iter().flat_map(|_| [0.0, 0.31, 0.93]).collect();
    let of_row = rows.iter().map(|row| 3 * row..3 * row + 3).collect();
    data.design.paths = Some(Box::new(Paths { episodes, starts, of_row, weights: None }));
    data
}

#[test]
fn strata_episodes_and_random_effects() {
    let count = std::cell::Cell::new(0);
    each_model(|plain, data, label| {
        let Choices { effect, baseline, link, .. } = plain.spec.choices.clone();
        let has_paths = matches!(effect, Effect::ProportionalHazards | Effect::AcceleratedTime);
        count.set(count.get() + 1);
        let is_stepwise = baseline.form() == Form::Unspecified;
        if !has_paths || (count.get() % 7 != 0 && !is_stepwise) {
            return;
        }
        let is_smooth = baseline.form() != Form::Piecewise && link != Link::Log;
        let data = with_structure(data, is_smooth && !is_stepwise && count.get() % 3 == 0);
        check_observed(&request(plain.spec.choices.clone()), &data, label);
    });
}

#[test]
fn late_entry_along_a_path_with_weights_that_change() {
    let count = std::cell::Cell::new(0);
    each_model(|plain, data, label| {
        let Choices { effect, baseline, .. } = plain.spec.choices.clone();
        let has_paths = matches!(effect, Effect::ProportionalHazards | Effect::AcceleratedTime);
        count.set(count.get() + 1);
        if !has_paths || (count.get() % 11 != 0 && baseline.form() != Form::Unspecified) {
            return;
        }
        let mut data = with_structure(data, false);
        let entry = |row: usize| data.subjects.time[row] * 0.6 * (row % 2) as f64;
        data.subjects.entry = Some(data.subjects.rows().map(entry).collect());
        let paths = data.design.paths.as_mut().unwrap();
        paths.weights = Some((0..paths.starts.len()).map(|k| 1.0 + 0.5 * (k % 3) as f64).collect());
        check_observed(&request(plain.spec.choices.clone()), &data, label);
    });
}

fn with_additions(plain: &Request, additions: Additions) -> Request {
    let mut extended = request(plain.spec.choices.clone());
    extended.spec.additions = additions;
    extended
}

/// What an objective adds to its likelihood, whose far larger slopes would hide an error.
struct Added<'a>(Objective<'a>);

impl Function for Added<'_> {
    fn at(&self, x: &DVector<f64>, order: Order) -> Result<Option<Point>> {
        self.0.additions(x, order)
    }
}

fn check_added(request: &Request, data: &Data, label: &str) {
    let check = |problem: &mut Problem| {
        let (penalty, x) = (Added(problem.objective()), generic_point(problem.model()).into());
        // Near a singular information the penalty has a large curvature.
        assert_exact_by(&penalty, &x, (1e-5, 1e-4), label);
        Ok(())
    };
    request.pose(data, Runtime::SERIAL, check).unwrap();
}

#[test]
fn firths_penalty() {
    let count = std::cell::Cell::new(0);
    each_model(|plain, data, label| {
        count.set(count.get() + 1);
        let Choices { effect, baseline, family, .. } = plain.spec.choices.clone();
        let is_stepwise = baseline.form() == Form::Unspecified;
        // With an intercept the one has no information about phi, and the other takes no penalty.
        let is_refused = family.identity() == "ew-poisson" || baseline.form() == Form::Kernels;
        if is_refused || count.get() % if is_stepwise { 7 } else { 37 } != 0 {
            return;
        }
        let mut penalised =
            with_additions(plain, Additions { has_firth: true, ..Additions::default() });
        let is_odd = count.get() % 2 == 1;
        penalised.spec.treatment.ties = if is_odd { Ties::Grouped } else { Ties::Breslow };
        let mut data = data.clone();
        if is_odd
            && !is_stepwise
            && matches!(effect, Effect::ProportionalHazards | Effect::AcceleratedTime)
        {
            data = with_structure(&data, false);
            (data.design.marks.stratum, data.design.marks.strata) = Default::default();
            data.design
                .paths
                .iter_mut()
                .for_each(|paths| paths.episodes.marks = Default::default());
        }
        check_added(&penalised, &data, label);
    });
}

/// An event's term is then linear in the steps, so that some derivatives vanish.
#[test]
fn firths_penalty_with_no_latency_terms() {
    let mut data = mixture(70, 1, false);
    let latency = data.design.parts.last_mut().unwrap();
    (latency.names, latency.columns) = Default::default();
    let mut penalised =
        request(choices("bernoulli", "cox", Effect::ProportionalHazards, Link::Logit));
    (penalised.spec.additions.has_firth, penalised.spec.treatment.ties) = (true, Ties::Breslow);
    check_added(&penalised, &data, "cox");
}

#[test]
fn priors_of_every_kind() {
    let count = std::cell::Cell::new(0);
    each_model(|plain, data, label| {
        count.set(count.get() + 1);
        let Choices { family, baseline, link, .. } = plain.spec.choices.clone();
        if count.get() % 11 != 0 || baseline.form() == Form::Unspecified || link == Link::Log {
            return;
        }
        let mut data =
            with_structure(data, count.get() % 3 == 0 && baseline.form() != Form::Piecewise);
        data.design.paths = None;
        let chance = |span, law| PriorSpec {
            about: PriorTarget::Chance { row: Box::new(data.design.select(&[4])), span, cause: 0 },
            law,
        };
        let named =
            |name: &str, law| PriorSpec { about: PriorTarget::Coefficient(name.into()), law };
        let level = format!("{}[b]", baseline.example().parameters().last().unwrap().0);
        let mut priors = vec![
            chance(Some(Span { start: 0.0, stop: 1.7, background: 0.0 }), Law::Beta(3.0, 4.0)),
            chance(Some(Span { start: 0.6, stop: 1.2, background: 0.1 }), Law::Beta(9.0, 3.0)),
            named("latency_0", Law::StudentT(3.0, 0.2, 0.7)),
            named(&level, Law::Normal(1.0, 2.0)),
        ];
        priors.extend((!family.is_ordinary()).then(|| chance(None, Law::Gamma(2.0, 5.0))));
        let is_posterior = count.get() % 2 == 0;
        let with_priors = with_additions(
            plain,
            Additions { smooths: Vec::new(), priors, is_posterior, has_firth: false },
        );
        check_observed(&with_priors, &data, label);
    });
}

#[test]
fn joint_likelihoods_have_exact_derivatives() {
    let mut data = mixture(70, 1, false);
    let others = data.design.parts.clone().into_iter().map(|part| Part { cause: 1, ..part });
    data.design.parts.extend(others);
    let cause = |row: usize| data.subjects.status[row] * (1 + row % 2) as f64;
    data.subjects.cause = Some(data.subjects.rows().map(cause).collect());
    data.subjects.entry = Some(data.subjects.time.iter().map(|time| 0.3 * time).collect());
    let smooth = baseline::ALL.iter().filter(|dist| !["cox", "kernel"].contains(&dist.name));
    for (rule, dist) in joining::ALL.iter().flat_map(|rule| smooth.clone().map(move |x| (rule, x)))
    {
        let family = if rule.tau.is_some() { "negbin" } else { "bernoulli" };
        let [mut first, second] = [(family, dist.name), ("bernoulli", "lognormal")]
            .map(|one| request(choices(one.0, one.1, Effect::ProportionalHazards, Link::Logit)));
        let causes = [("a", &first), ("b", &second)].map(|(name, one)| Cause {
            name: name.into(),
            choices: one.spec.choices.clone(),
            knots: one.knots(&data.subjects).unwrap(),
        });
        first.spec.joining = Some(Joining { rule, causes: causes.into(), shown: 0 });
        let check = |problem: &mut Problem| {
            let (mut x, tau) = (generic_point(problem.model()), problem.model().tau_coefficient());
            for value in [-0.4, 0.01, 0.3, 0.8] {
                if rule.tau.map_or(value == 0.3, |range| range.allows(value)) {
                    tau.into_iter().for_each(|i| x[i] = value);
                    let label = format!("{} {} {value}", rule.name, dist.name);
                    assert_exact(&problem.objective(), &x.clone().into(), &label);
                }
            }
            Ok(())
        };
        first.pose(&data, Runtime::SERIAL, check).unwrap();
    }
}

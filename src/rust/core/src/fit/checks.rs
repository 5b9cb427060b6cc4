//! Refuses what can't be fitted, before any costly work.

use super::specification::Specification;
use crate::error::{refuse_rows, Error, Result};
use crate::estimate::Method;
use crate::likelihood::{countable_family, Missing};
use crate::model::{Choices, Model};
use crate::parameter::Parameter;
use crate::subjects::{Outcome, Subjects};

const MOST_PEOPLE: f64 = 1e7;

pub fn subjects(spec: &Specification, subjects: &Subjects) -> Result<()> {
    let Some(joining) = &spec.joining else { return of_one_cause(spec, &spec.choices, subjects) };
    let mut causes = joining.causes.iter().enumerate();
    causes.try_for_each(|(k, cause)| of_one_cause(spec, &cause.choices, &subjects.of_cause(k)))
}

fn of_one_cause(spec: &Specification, choices: &Choices, subjects: &Subjects) -> Result<()> {
    refuse_rows(
        subjects.rows().filter(|&row| {
            !(subjects.time[row] >= 0.0 && subjects.time[row].is_finite())
                || subjects.entry(row) < 0.0
        }),
        "There is a negative or infinite time.",
        "Times count from the start of follow-up: correct or drop those rows.",
    )?;
    if subjects.events().next().is_none() {
        return Err(Error::invalid(
            "There are no events: every time is censored.",
            "Check the coding of the status: 1 or TRUE is an event.",
        ));
    }
    if matches!(spec.control.method, Method::Sem(_))
        && subjects.weights.is_some()
        && subjects.total_weight() / subjects.person() > MOST_PEOPLE
    {
        return Err(Error::invalid(
            "Stochastic EM draws for each person, and `weights` count more than 10,000,000.",
            "Use `method = \"newton\"` or `\"em\"`, which work on the counts.",
        ));
    }
    let baseline = choices.baseline.example();
    let at_zero = |&row: &usize| match subjects.outcome(row) {
        Outcome::Event(time) => time == 0.0 && !baseline.allows_event_at_zero(),
        Outcome::Between(_, upper) => upper == 0.0,
        Outcome::Censored(_) => false,
    };
    refuse_rows(
        subjects.rows().filter(|&row| subjects.time[row] == 0.0).filter(at_zero),
        "There is an event at time 0, where this baseline's density is 0 or infinite.",
        "Give it a small positive time, treat it as left-censored at the first visit, drop it, or \
         use an exponential, Gompertz, piecewise or unsmoothed Cox baseline.",
    )
}

pub fn enough_events(free: usize, subjects: &Subjects) -> Result<()> {
    let events: f64 = subjects.events().take(free).map(|event| event.1.max(1.0)).sum();
    if events >= free as f64 {
        return Ok(());
    }
    Err(Error::invalid(
        format!("The model has more coefficients to estimate ({free}) than the data have events ({events})."),
        "Use fewer terms or a simpler baseline, or hold some coefficients with `fixed`.",
    ))
}

pub fn specification(spec: &Specification, model: &Model) -> Result<()> {
    let dispersion = |model: &Model| model.choices.family.built_in()?.dispersion.as_ref();
    for (argument, values) in [("fixed", &spec.fixed), ("start", &spec.start)] {
        for (name, value) in values {
            let position = model.position(name)?;
            let mut range = model.coefficients[position].parameter;
            let owner = model.owner_of(model.coefficients[position].predictor);
            let is_held_phi = argument == "fixed" && owner.phi_coefficient() == Some(position);
            if let Some(phi) = dispersion(owner).filter(|_| is_held_phi) {
                range = Parameter { lower: phi.least, ..phi.parameter };
            }
            if !range.allows(*value) {
                return Err(Error::invalid(
                    format!("`{argument}` gives `{name}` the value {value}, which is outside its range."),
                    format!("It must lie between {} and {}.", range.lower, range.upper).replace("inf", "Inf"),
                ));
            }
        }
    }
    let counts_causes = match spec.control.method {
        Method::Em => spec.treatment.missing == Missing::Causes,
        method => method != Method::Newton,
    };
    if !counts_causes {
        return Ok(());
    }
    let dispersion = countable_family(model)?.dispersion.as_ref();
    let Some((phi, position)) = dispersion.zip(model.phi_coefficient()) else { return Ok(()) };
    let fixed = spec.fixed.iter().find(|(name, _)| name == "phi");
    if fixed.map_or(model.coefficients[position].parameter.lower, |fixed| fixed.1)
        < phi.least_for_count
    {
        return Err(Error::invalid(
            format!(
                "With `phi` below {} there is no number of causes for stochastic EM to draw, or for EM to impute.",
                phi.least_for_count
            ),
            "Use `method = \"newton\"`, or `\"em\"` with its usual `missing`.",
        ));
    }
    Ok(())
}

//! Predictions and draws for several events.

use crate::fields::{malformed, Fields};
use crate::guard::guarded;
use crate::read::estimate::Population;
use crate::write;
use curefit_core::design::Design;
use curefit_core::error::Result;
use curefit_core::expr::Order;
use curefit_core::model::{Estimate, Model};
use curefit_core::predict::states::{
    first_events, JointErrors, Measure, Member, PartitionTimes, StateMean, StatePredictor,
    StateQuery, Structure, System, Transition,
};
use curefit_core::runtime::Runtime;
use extendr_api::prelude::*;
use nalgebra::DMatrix;

/// All that a member's cohort borrows.
struct Holder<'r> {
    design: Design<'r>,
    model: Model,
    estimate: Estimate,
    population: Population<'r>,
    law: usize,
    weight: f64,
}

impl<'r> Fields<'r> {
    fn holder(&self, rows: usize, laws: usize) -> Result<Holder<'r>> {
        let design = self.list("design")?.design()?;
        let model = self.list("spec")?.model(&design)?;
        let law = *self
            .positions("law", laws)?
            .first()
            .filter(|_| design.rows == rows)
            .ok_or_else(|| malformed("law"))?;
        Ok(Holder {
            estimate: self.list("estimate")?.estimate(&model)?,
            population: self.list("design")?.population(&model, &design)?,
            weight: self.number("weight")?,
            design,
            model,
            law,
        })
    }

    fn transitions(&self, states: usize) -> Result<Vec<Transition>> {
        let pairs = self.positions("from", states)?.into_iter().zip(self.positions("to", states)?);
        let all = pairs.map(|(from, to)| (from < to).then_some(Transition { from, to }));
        all.collect::<Option<_>>().ok_or_else(|| malformed("to"))
    }

    /// A time for each column of `mix`, or many times for its one column.
    fn state_queries(&self, states: usize) -> Result<Vec<StateQuery<'r>>> {
        let (times, mix) = (self.numbers("at")?, self.numbers("mix")?);
        if mix.len() != states && mix.len() != states * times.len() {
            return Err(malformed("mix"));
        }
        let columns = times.iter().zip(mix.chunks(states).cycle());
        Ok(columns.map(|(&time, weights)| StateQuery { time, weights }).collect())
    }

    fn with_system<T>(&self, task: impl FnOnce(&System, &[Holder]) -> Result<T>) -> Result<T> {
        let (graph, top) = (self.list("graph")?, self.list("design")?);
        let (states, design) = (graph.number("count")? as usize, top.design()?);
        let transitions = &graph.transitions(states)?;
        let members = self.lists("members")?;
        let holders = members.iter().map(|one| one.holder(design.rows, transitions.len()));
        let holders = &holders.collect::<Result<Vec<_>>>()?;
        let structures = [
            ("forward", Structure::Forward),
            ("reset", Structure::Reset),
            ("joint", Structure::Joint),
            ("partition", Structure::Partition),
        ];
        let system = System {
            structure: graph.choice("structure", structures.into_iter())?,
            states,
            transitions,
            members: holders.iter().map(Holder::member).collect(),
            rows: design.rows,
            backgrounds: &top.backgrounds(design.rows)?,
            exposed: &top.positions("exposed", states).unwrap_or_default(),
            death: top
                .positions("death", states)
                .ok()
                .and_then(|all| all.first().copied())
                .unwrap_or(0),
            given: design.marks.given.as_deref(),
            until: design.marks.until.as_deref(),
            is_at_until: top.flag("is_at_until"),
            discount: top.number("discount").unwrap_or(0.0),
            tolerance: System::TOLERANCE,
        };
        task(&system, holders)
    }
}

impl Holder<'_> {
    fn member(&self) -> Member<'_> {
        let cohort = self.population.cohort(&self.model, &self.estimate, &self.design);
        Member { cohort, law: self.law, weight: self.weight }
    }
}

fn measure(input: &Fields) -> Result<Measure> {
    let all = [("state", Measure::Occupancy), ("entered", Measure::Entry), ("time", Measure::Time)];
    input.choice("type", all.into_iter())
}

/// A mean without its gradients, and its loadings or else its standard error.
type Summary = ([f64; 3], Vec<f64>);

fn summary(mean: &StateMean) -> Summary {
    ([mean.value, mean.held, mean.held_from], Vec::new())
}

fn written(found: &[Summary]) -> Robj {
    let column = |k: usize| write::numbers(found.iter().map(|one| one.0[k]));
    let errors: Vec<f64> = found.iter().flat_map(|one| &one.1).copied().collect();
    let errors = write::numbers(errors.into_iter());
    list!(estimate = column(0), held = column(1), held_from = column(2), errors = errors).into()
}

/// Each of `others` has an estimate for each member, which is empty if the draw doesn't use it.
fn under_draws(
    (system, holders): (&System, &[Holder]),
    others: &[Fields],
    means: impl Fn(&System, Runtime) -> Result<Vec<Summary>> + Sync,
    runtime: Runtime,
) -> Result<Vec<Summary>> {
    let estimates = |draw: &Fields| -> Result<Vec<Option<Estimate>>> {
        let one = |(fields, holder): (&Fields, &Holder)| {
            (!fields.is_empty()).then(|| fields.estimate(&holder.model)).transpose()
        };
        draw.lists("members")?.iter().zip(holders).map(one).collect()
    };
    let draws = others.iter().map(estimates).collect::<Result<Vec<_>>>()?;
    let found = runtime.map(draws.len(), |k| {
        runtime.report(k, draws.len());
        let mut drawn = System { tolerance: System::DRAW_TOLERANCE, ..system.clone() };
        for (member, estimate) in drawn.members.iter_mut().zip(&draws[k]) {
            member.weight = f64::from(estimate.is_some());
            estimate.iter().for_each(|estimate| member.cohort = member.cohort.under_draw(estimate));
        }
        means(&drawn, runtime.serial())
    })?;
    Ok(found.concat())
}

/// The means of consecutive groups of rows: at the estimate, with `errors` if there are `roots`, or
/// under each of some `others`.
#[extendr]
fn rust_states(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        input.with_system(|system, holders| {
            let wanted = (&input.state_queries(system.states)?[..], input.numbers("weights")?);
            let roots = input.lists("roots").unwrap_or_default();
            let order = if roots.is_empty() { Order::Value } else { Order::Gradient };
            let predictor = StatePredictor::new(system, measure(input)?, order);
            let values = |system: &System, runtime: Runtime| {
                predictor.means(system, wanted, runtime, |mean| summary(&mean))
            };
            if let Ok(others) = input.lists("others") {
                let quick = PartitionTimes::new(system, measure(input)?, wanted.0);
                let drawn = |system: &System, runtime: Runtime| match &quick {
                    Some(quick) => {
                        Ok(quick.means(system, wanted, runtime)?.iter().map(summary).collect())
                    }
                    None => values(system, runtime),
                };
                return Ok(written(&under_draws((system, holders), &others, drawn, runtime)?));
            }
            if roots.is_empty() {
                return Ok(written(&values(system, runtime)?));
            }
            let root = |one: &Fields| one.matrix("root", one.number("rows")? as usize);
            let roots = roots.iter().map(root).collect::<Result<Vec<DMatrix<f64>>>>()?;
            let (errors, has_loadings) = (JointErrors::new(system, &roots), input.flag("is_whole"));
            Ok(written(&predictor.means(system, wanted, runtime, |mean| {
                let loadings = errors.loadings(mean.value, &mean.gradients);
                let error = loadings.iter().map(|x| x * x).sum::<f64>().sqrt();
                (summary(&mean).0, if has_loadings { loadings } else { vec![error] })
            })?))
        })
    })
}

/// Each row's first event under a joint model.
#[extendr]
fn rust_first_events(input: Robj) -> Robj {
    guarded(input, |input, runtime| {
        input.with_cohort(|cohort| {
            let [entry, first, second] =
                ["entry", "for_time", "for_cause"].map(|x| input.required(x, cohort.design.rows));
            let events = first_events(cohort, entry?, [first?, second?], runtime)?;
            let time = write::numbers(events.iter().map(|event| event.0));
            let cause = write::numbers(events.iter().map(|event| event.1 as f64));
            Ok(list!(time = time, cause = cause).into())
        })
    })
}

extendr_module! {
    mod states;
    fn rust_states;
    fn rust_first_events;
}

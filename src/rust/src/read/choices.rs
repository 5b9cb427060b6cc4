//! A model's family, baseline, effect and link.

use crate::fields::{malformed, Fields};
use curefit_core::baseline::{self, Choice};
use curefit_core::count::{self, Count};
use curefit_core::custom::{
    CustomBaseline, CustomCount, CustomCurve, Formula, Move, Operation, Step,
};
use curefit_core::effect::Effect;
use curefit_core::error::Result;
use curefit_core::link::Link;
use curefit_core::model::Choices;
use curefit_core::parameter::{Parameter, Scale};
use std::sync::Arc;

impl Fields<'_> {
    pub fn choices(&self) -> Result<Choices> {
        let links = Link::ALL.into_iter().map(|link| (link.name(), link));
        Ok(Choices {
            family: self.family()?,
            baseline: self.baseline()?,
            effect: self.effect()?,
            link: self.choice("link", links.chain([("none", Link::Log)]))?,
            phi_range: self.column("phi_range", 2)?.map(|ends| (ends[0], ends[1])),
        })
    }

    fn effect(&self) -> Result<Effect> {
        self.choice("effect", Effect::ALL.into_iter().map(|effect| (effect.name(), effect)))
    }

    fn family(&self) -> Result<Arc<dyn Count>> {
        match self.optional("custom_family") {
            Some(definition) => Ok(Arc::new(CustomCount::new(definition.formula()?)?)),
            None => count::by_name(self.text("family")?).ok_or_else(|| malformed("family")),
        }
    }

    fn baseline(&self) -> Result<Arc<dyn Choice>> {
        let Some(definition) = self.optional("custom_dist") else {
            return baseline::by_name(self.text("dist")?).ok_or_else(|| malformed("dist"));
        };
        let curve = definition.custom_curve()?;
        let read = |one: &Fields| {
            let position = |name| {
                let found = one.positions(name, curve.formula.start.len())?;
                found.first().copied().ok_or_else(|| malformed(name))
            };
            let (factor, power) = (one.number("factor")?, one.number("power")?);
            let (parameter, by) = (position("parameter")?, position("by")?);
            Ok(Move { effect: one.effect()?, parameter, factor, by, power })
        };
        let moves = definition.lists("moves")?.iter().map(read).collect::<Result<_>>()?;
        Ok(Arc::new(CustomBaseline::new(curve, moves, definition.flag("allows_event_at_zero"))))
    }

    pub fn custom_curve(&self) -> Result<CustomCurve> {
        CustomCurve::new(self.formula()?, self.flag("is_survival"))
    }

    pub fn formula(&self) -> Result<Formula> {
        let step = |(position, one): (usize, &Fields)| {
            Ok(Step {
                operation: one.choice("op", Operation::ALL.into_iter().map(|op| (op.0, op.1)))?,
                operands: one.positions("args", position)?,
                value: one.number("value").unwrap_or(0.0),
            })
        };
        let parameter = |one: &Fields| {
            let scale = if one.flag("is_logged") { Scale::Log } else { Scale::Identity };
            let (lower, upper) = (one.number("lower")?, one.number("upper")?);
            let range =
                Parameter { scale, lower, upper, search_bound: one.number("search_bound")? };
            let name = one.text("name")?.to_owned();
            (lower < upper).then_some((name, range)).ok_or_else(|| malformed("lower"))
        };
        let parameters = self.lists("parameters")?;
        Ok(Formula {
            steps: self.lists("steps")?.iter().enumerate().map(step).collect::<Result<_>>()?,
            parameters: parameters.iter().map(parameter).collect::<Result<_>>()?,
            start: parameters.iter().map(|one| one.number("start")).collect::<Result<_>>()?,
        })
    }
}

//! Models, and what is asked of them.

use crate::fields::{malformed, Fields};
use curefit_core::design::Design;
use curefit_core::error::Result;
use curefit_core::estimate::{Chain, Control, Method};
use curefit_core::fit::{Grouping, Preference, Request, Specification};
use curefit_core::joining;
use curefit_core::knots::Knots;
use curefit_core::likelihood::{Missing, Nodes, Ties, Treatment};
use curefit_core::model::{Cause, Joining, Model};
use curefit_core::objective::{Additions, Law, Penalty, PriorSpec, PriorTarget, Smooth, Span};
use curefit_core::predict::{Contrast, Quantity};
use nalgebra::DMatrix;

impl Fields<'_> {
    pub fn quantity(&self) -> Result<Quantity> {
        self.choice("type", Quantity::ALL.into_iter())
    }

    pub fn preference(&self) -> Preference {
        match self.text("interval") {
            Ok("auto") => Preference::Auto,
            Ok("profile") => Preference::Profile,
            _ => Preference::Wald,
        }
    }

    pub fn contrast(&self) -> Result<Contrast> {
        let all = [("difference", Contrast::Difference), ("ratio", Contrast::Ratio)];
        self.choice("contrast", all.into_iter())
    }

    pub fn replicates(&self) -> Result<Vec<u64>> {
        Ok(self.numbers("replicates")?.iter().map(|&index| index as u64).collect())
    }

    fn joining(&self) -> Result<Joining> {
        let cause = |one: &Fields| {
            let (name, knots) = (one.text("name")?.to_owned(), one.numbers("knots")?.to_vec());
            Ok(Cause { name, choices: one.choices()?, knots })
        };
        Ok(Joining {
            rule: self.choice("rule", joining::ALL.iter().map(|&rule| (rule.name, rule)))?,
            causes: self.lists("causes")?.iter().map(cause).collect::<Result<_>>()?,
            shown: self.number("shown")? as usize - 1,
        })
    }

    fn prior(&self) -> Result<PriorSpec> {
        let about = match self.optional("design") {
            Some(row) => PriorTarget::Chance {
                row: Box::new(row.design()?.select(&[0])),
                span: self.number("time").ok().map(|stop| Span {
                    start: self.number("start").unwrap_or(0.0),
                    stop,
                    background: self.number("background").unwrap_or(0.0),
                }),
                cause: row.number("cause").map_or(0, |position| position as usize - 1),
            },
            None => PriorTarget::Coefficient(self.text("coefficient")?.to_owned()),
        };
        let law = Law::named(self.text("law")?, self.numbers("arguments")?);
        Ok(PriorSpec { about, law: law.ok_or_else(|| malformed("prior"))? })
    }

    fn smooth(&self) -> Result<Smooth> {
        let names: Vec<String> = self.get("names", Self::texts)?;
        let columns = |values: &[f64]| {
            DMatrix::from_fn(names.len(), values.len() / names.len().max(1), |i, j| {
                values[i + j * names.len()]
            })
        };
        let penalty = |one: &Fields| {
            let (root, lambda) = (columns(one.numbers("root")?).transpose(), one.number("lambda")?);
            Ok(Penalty { root, lambda, is_held: one.flag("is_held") })
        };
        let penalties = self.lists("penalties")?.iter().map(penalty).collect::<Result<_>>()?;
        Ok(Smooth { range: columns(self.numbers("range")?), names, penalties })
    }

    fn additions(&self) -> Result<Additions> {
        let priors = self.lists("priors").unwrap_or_default();
        let smooths = self.lists("smooths").unwrap_or_default();
        Ok(Additions {
            smooths: smooths.iter().map(Fields::smooth).collect::<Result<_>>()?,
            priors: priors.iter().map(Fields::prior).collect::<Result<_>>()?,
            has_firth: self.text("penalty").is_ok_and(|name| name == "firth"),
            is_posterior: self.flag("is_posterior"),
        })
    }

    pub fn request(&self) -> Result<Request> {
        let knots = match self.optional("knots") {
            Some(rule) if rule.text("rule")? == "curvature" => {
                Knots::Curvature(rule.number("pieces")? as usize)
            }
            Some(rule) if rule.flag("is_default") => Knots::AtMost(rule.number("pieces")? as usize),
            Some(rule) => Knots::Quantile(rule.number("pieces")? as usize),
            None => Knots::Given(self.numbers("knots")?.to_vec()),
        };
        let method = match self.text("method") {
            Ok("em") => Method::Em,
            Ok("sem") => Method::Sem(Chain {
                iterations: self.number("sem_iter")? as usize,
                burn_in: self.number("sem_burnin")? as usize,
                mean: self.text("sem_estimate")? == "mean",
            }),
            _ => Method::Newton,
        };
        let default_for = Control::default_for(method);
        let control = Control {
            method,
            most_iterations: self
                .number("maxit")
                .map_or(default_for.most_iterations, |most| most as usize),
            may_extend: self.number("maxit").is_err(),
            tolerance: self.number("tol").unwrap_or(default_for.tolerance),
            starts: self.number("starts").ok().map(|starts| starts as usize),
        };
        let ties = match self.text("ties") {
            Ok("breslow") => Ties::Breslow,
            Ok("grouped") => Ties::Grouped,
            _ => Ties::Auto,
        };
        let (fixed, start) = (self.named_numbers("fixed"), self.named_numbers("start"));
        let choices = self.choices()?;
        let least = Nodes::AtLeast(self.number("least_nodes").unwrap_or(0.0) as usize);
        let nodes = self.number("nodes").map_or(least, |nodes| Nodes::Exactly(nodes as usize));
        let is_counted = self.text("missing").is_ok_and(|name| name == "causes");
        let missing = if is_counted { Missing::Causes } else { Missing::Susceptibility };
        let treatment = Treatment { ties, nodes, missing };
        let grouping = self.flag("is_grouped").then(|| {
            let times = self.optional_numbers("event_times");
            times.map_or(Grouping::AtEvents, |times| Grouping::At(times.to_vec()))
        });
        let (additions, factors) =
            (self.additions()?, self.optional_numbers("factors").unwrap_or_default().to_vec());
        Ok(Request::new(Specification {
            choices,
            knots,
            joining: self.optional("joining").map(|fields| fields.joining()).transpose()?,
            fixed,
            start,
            treatment,
            grouping,
            control,
            additions,
            factors,
        }))
    }

    pub fn model(&self, design: &Design) -> Result<Model> {
        let mut model = match self.optional("joining") {
            Some(joining) => joining.joining()?.model(design)?,
            None => Model::new(self.choices()?, self.numbers("knots")?.to_vec(), design)?,
        };
        model.fix(self.named_numbers("fixed").iter().map(|fixed| fixed.0.as_str()))?;
        Ok(model)
    }
}

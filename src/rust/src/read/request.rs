//! Models, and what is asked of them.

use crate::fields::Fields;
use curefit_core::design::Design;
use curefit_core::effect::Effect;
use curefit_core::error::Result;
use curefit_core::estimate::{Chain, Control, Method};
use curefit_core::fit::{Preference, Request, Specification};
use curefit_core::knots::Knots;
use curefit_core::likelihood::{Nodes, Ties, Treatment};
use curefit_core::link::Link;
use curefit_core::model::{Choices, Model};
use curefit_core::predict::{Contrast, Quantity};
use curefit_core::{baseline, count};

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

    fn choices(&self) -> Result<Choices> {
        let family =
            self.choice("family", count::ALL.iter().map(|&family| (family.name, family)))?;
        let links = Link::ALL.into_iter().map(|link| (link.name(), link));
        Ok(Choices {
            family,
            baseline: self
                .choice("dist", baseline::ALL.iter().map(|&baseline| (baseline.name, baseline)))?,
            effect: self
                .choice("effect", Effect::ALL.into_iter().map(|effect| (effect.name(), effect)))?,
            link: self.choice("link", links.chain([("none", family.default_link)]))?,
            phi_range: self.column("phi_range", 2)?.map(|ends| (ends[0], ends[1])),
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
        let usual = Control::usual(method);
        let control = Control {
            method,
            most_iterations: self
                .number("maxit")
                .map_or(usual.most_iterations, |most| most as usize),
            is_patient: self.number("maxit").is_err(),
            tolerance: self.number("tol").unwrap_or(usual.tolerance),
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
        let treatment = Treatment { ties, nodes };
        Ok(Request::new(Specification { choices, knots, fixed, start, treatment, control }))
    }

    pub fn model(&self, design: &Design) -> Result<Model> {
        let mut model = Model::new(self.choices()?, self.numbers("knots")?.to_vec(), design)?;
        model.fix(self.named_numbers("fixed").iter().map(|fixed| fixed.0.as_str()))?;
        Ok(model)
    }
}

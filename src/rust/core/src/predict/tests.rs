//! A curve that supplies only survival, hazard and cure has every quantity, with its gradient.
//! `HazardRatio` is the example in CONTRIBUTING.md.

use super::cohort::Cohort;
use super::distribution::Distribution;
use super::interface::Curve;
use super::predictor::Predictor;
use super::quantity::Quantity;
use crate::design::{Design, Marks, Part, Role};
use crate::effect::Effect;
use crate::expr::{Expr, Order};
use crate::lifetime::Lifetime;
use crate::link::Link;
use crate::model::{Centres, Choices, Estimate, Model, Subject};
use crate::{baseline, count};

struct HazardRatio<'a> {
    inner: Box<dyn Curve + 'a>,
    ratio: f64,
}

impl Curve for HazardRatio<'_> {
    fn inner(&self) -> &dyn Curve {
        &*self.inner
    }

    fn distribution<'s>(&'s self, subject: &'s Subject) -> Box<dyn Distribution + 's> {
        Box::new(Power(self.inner.distribution(subject), self.ratio))
    }
}

struct Power<'s>(Box<dyn Distribution + 's>, f64);

impl Distribution for Power<'_> {
    fn log_survival(&self, cumhaz: Expr) -> Expr {
        self.1 * self.0.log_survival(cumhaz)
    }

    fn log_hazard(&self, life: Lifetime) -> Expr {
        self.0.log_hazard(life) + self.1.ln()
    }

    fn log_cure(&self) -> Expr {
        self.1 * self.0.log_cure()
    }
}

/// The value, and then its gradient.
fn predict(curve: &dyn Curve, quantity: Quantity) -> Vec<f64> {
    let mut found = Vec::new();
    let at = if quantity == Quantity::TimeToCure { 0.9 } else { 0.4 };
    let predictor = Predictor::of_curve(curve, quantity, Order::Gradient);
    predictor.each(curve, &[(0, at)], &mut |value, gradient| {
        found = [&[value], &gradient.coefficients[..]].concat();
    });
    found
}

/// With Poisson causes, a hazard ratio multiplies their mean.
#[test]
fn a_hazard_ratio_is_a_shift_of_the_promotion_time_intercept() {
    let choices = Choices {
        family: count::by_name("poisson").unwrap(),
        baseline: baseline::by_name("weibull").unwrap(),
        effect: Effect::ProportionalHazards,
        link: Link::Log,
        phi_range: None,
    };
    for given in [None, Some(vec![0.3])] {
        let (names, columns) = (vec!["intercept".into()], vec![None]);
        let part = Part {
            role: Role::Incidence,
            names,
            columns,
            offset: None,
            is_random: false,
            cause: 0,
        };
        let marks = Marks { given, ..Marks::default() };
        let design = Design { rows: 1, parts: vec![part], marks, paths: None };
        let model = Model::new(choices.clone(), Vec::new(), &design).unwrap();
        let [plain, shifted] = [0.5, 0.5 + 0.7_f64.ln()]
            .map(|intercept| Estimate::exact(vec![intercept, 0.3, 0.1], Centres::none(&model)));
        let curve = |estimate| Cohort::new(&model, estimate, &design).curve();
        let changed = HazardRatio { inner: curve(&plain), ratio: 0.7 };
        let of_curve = |quantity| !matches!(quantity, Quantity::Causes | Quantity::LinearPredictor);
        for (name, quantity) in Quantity::ALL.into_iter().filter(|one| of_curve(one.1)) {
            let (found, expected) =
                (predict(&changed, quantity), predict(&*curve(&shifted), quantity));
            assert_eq!(found.len(), 4);
            let is_close = found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-7);
            assert!(is_close, "{name}: {found:?} is not {expected:?}");
        }
    }
}

//! The cost of one pass (value, gradient and Hessian) on one thread: `cargo bench -p curefit-core`.

#[path = "../tests/common/mod.rs"]
mod common;

use curefit_core::effect::Effect;
use curefit_core::error::Result;
use curefit_core::expr::Order;
use curefit_core::function::Function;
use curefit_core::link::Link;
use curefit_core::random::stream;
use curefit_core::runtime::Runtime;
use std::time::Instant;

const ROWS: usize = 200_000;

fn main() -> Result<()> {
    let data = common::mixture(ROWS, 5, false);
    let families = ["bernoulli", "poisson", "geometric", "negbin", "com-poisson"]
        .map(|family| (family, "weibull"));
    let dists =
        ["lognormal", "loglogistic", "gamma", "gengamma", "gompertz", "piecewise-linear", "spline"]
            .map(|dist| ("bernoulli", dist));
    for (family, dist) in families.into_iter().chain(dists) {
        let mut choices = common::choices(family, dist, Effect::ProportionalHazards, Link::Logit);
        choices.effect =
            curefit_core::baseline::ALL.iter().find(|one| one.name == dist).unwrap().default_effect;
        let request = common::request(choices);
        let fit = request.fit(&data, &mut stream(0, 0), Runtime::SERIAL)?;
        let best = request.pose(&data, Runtime::SERIAL, |problem| {
            let (objective, x) = (problem.objective(), problem.locate(&fit.estimate).0);
            (0..7).try_fold(f64::INFINITY, |best, _| {
                let start = Instant::now();
                objective.at(&x, Order::Hessian)?;
                Ok(best.min(start.elapsed().as_secs_f64()))
            })
        })?;
        println!("{family:12} {dist:17} {:6.1} ns a row", best * 1e9 / ROWS as f64);
    }
    Ok(())
}

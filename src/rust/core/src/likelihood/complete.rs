//! Complete-data log-likelihoods, for the E-step of EM and the S-step of stochastic EM.
//!
//! EM maximises `Q(θ | θ') = E[ℓ_complete(θ) | data, θ']`, where the missing data are either the
//! cure status or the number of causes `M`. Stochastic EM draws `M` instead. Given a row's data,
//! `P(M = m)` is multiplied by `s^m` after censoring and by `m s^(m-1)` after an event.
//!
//! Sources:
//! - Dempster, Laird and Rubin (1977). Maximum likelihood from incomplete data via the EM
//!   algorithm. *Journal of the Royal Statistical Society B*, 39, 1-38.
//! - Pal (2020). A simplified stochastic EM algorithm for cure rate model with negative binomial
//!   competing risks: an application to breast cancer data. arXiv:2008.00532.

use super::episodes::Rows;
use super::interface::{Complete, Likelihood, Missing, Setting};
use super::pass::RowInput;
use super::sample::Sample;
use super::sum::{by_row, Sum};
use super::terms::{Compiled, Formula};
use crate::count::{Family, Posterior};
use crate::data::Data;
use crate::error::{Error, Result};
use crate::expr::Order;
use crate::function::Point;
use crate::model::{slot, Model};
use crate::random::Random;
use crate::special::compois_series::graded_node;
use nalgebra::{DMatrix, DVector};
use rand::Rng;
use std::rc::Rc;

/// A row's numbers of causes are listed until this much of their probability is left.
const OMITTED_PROBABILITY: f64 = 1e-11;
const MOST_COUNTS: usize = 200;
const MOST_REJECTIONS: usize = 1000;

impl Complete for Sum<'_> {
    fn expected(&self, setting: Setting, x: &DVector<f64>) -> Result<Box<dyn Likelihood + '_>> {
        if self.missing == Missing::Causes
            && !self.sample.compiled.model.choices.family.is_ordinary()
        {
            return Ok(Box::new(OverCounts::new(self, setting, x)?));
        }
        let [chances] = by_row(&self.sample, Formula::Susceptible, setting, x, 1.0)?;
        Ok(Box::new(self.given(Formula::Expected, slot::SUSCEPTIBLE, chances.into())))
    }

    fn drawn(
        &self,
        setting: Setting,
        x: &DVector<f64>,
        rng: &mut Random,
    ) -> Result<[Box<dyn Likelihood + '_>; 2]> {
        let Sample { compiled, runtime, rows, .. } = *self.sample;
        let (model, family) = (&compiled.model, countable_family(&compiled.model)?);
        let [log_eta, log_s, log_ratio, chance] =
            by_row(&self.sample, Formula::Posterior, setting, x, f64::NAN)?;
        let natural = model.natural(&compiled.merge(setting.held, x));
        let phi = model.phi_coefficient().map_or(0.0, |i| natural[i]);
        let mut counts = vec![0.0; rows];
        for (row, count) in counts.iter_mut().enumerate() {
            if row % 4096 == 4095 {
                runtime.check()?;
            }
            // A row censored at time 0 has no part in the likelihood.
            if !log_s[row].is_nan() {
                let event =
                    chance[row] == 1.0 || (chance[row] > 0.0 && rng.random::<f64>() < chance[row]);
                let given = Posterior { log_eta: log_eta[row], phi, log_s: log_s[row], event };
                *count = draw_count(family, given, log_ratio[row], rng);
            }
        }
        let counts: Rc<[f64]> = counts.into();
        Ok([Formula::CountPart, Formula::LifetimePart]
            .map(|part| Box::new(self.given(part, slot::CAUSES, counts.clone())) as Box<_>))
    }

    fn in_first_part(&self) -> Vec<bool> {
        let Compiled { model, free, .. } = self.sample.compiled;
        free.iter().map(|&i| model.governs_count(i)).collect()
    }
}

/// The family, for a method that needs the probabilities of its counts.
pub fn countable_family(model: &Model) -> Result<&'static Family> {
    model.choices.family.built_in().ok_or_else(|| {
        Error::invalid(
            "`method = \"sem\"` and `missing = \"causes\"` need the probability of each number of \
             causes, which a family from `cure_family()` does not give.",
            "Use `method = \"newton\"`, or `\"em\"` with its default `missing`.",
        )
    })
}

/// Rejection sampling. Across a row's interval `ln s` changes by `log_ratio`, so an event within it
/// multiplies the probability of `m` causes by `1 - ratio^m`. Two proposals alternate: one is
/// efficient for a ratio near 1, and the other for a small ratio.
fn draw_count(family: &Family, given: Posterior, log_ratio: f64, rng: &mut Random) -> f64 {
    if !given.event || log_ratio == 0.0 {
        return (family.draw)(Posterior { log_s: given.log_s + log_ratio, ..given }, rng);
    }
    let mut count = 1.0;
    for event in [true, false].into_iter().cycle().take(MOST_REJECTIONS) {
        count = (family.draw)(Posterior { event, ..given }, rng);
        let bound = if event { count * log_ratio.exp_m1() } else { -1.0 };
        if rng.random::<f64>() < (count * log_ratio).exp_m1() / bound {
            break;
        }
    }
    count.max(1.0)
}

/// Pal's Q: the complete-data log-likelihood, averaged over each row's number of causes.
struct OverCounts<'c> {
    sum: &'c Sum<'c>,
    /// For each count that is listed: its value in each row, and its probability there. A row with
    /// probability 0 gets a possible count instead, so that its term is finite.
    listed: Vec<[Vec<f64>; 2]>,
}

impl<'c> OverCounts<'c> {
    fn new(sum: &'c Sum<'c>, setting: Setting, x: &DVector<f64>) -> Result<Self> {
        let (sample, rows) = (&*sum.sample, Rows::new(&sum.sample, setting, x, Order::Value)?);
        let (mut totals, mut listed) = (vec![0.0; sample.rows], Vec::new());
        for k in usize::from(!countable_family(&sample.compiled.model)?.has_zero)..MOST_COUNTS {
            let (count, spacing) = graded_node(k);
            let counts =
                [RowInput { slot: slot::CAUSES, values: &vec![count; sample.rows], index: None }];
            // A row that has no part in the likelihood is done at once.
            let [mut chances] = rows.pass(Formula::CountChance, &counts).by_row(1.0)?;
            for (chance, total) in chances.iter_mut().zip(&mut totals) {
                *chance = if *total < 1.0 - OMITTED_PROBABILITY && *chance > 1e-16 {
                    *chance * spacing
                } else {
                    0.0
                };
                *total += *chance;
            }
            if k > 8
                && chances.iter().zip(&totals).all(|(&chance, &total)| chance == 0.0 && total > 0.5)
            {
                break;
            }
            if chances.iter().any(|&chance| chance > 0.0) {
                listed.push([
                    chances
                        .iter()
                        .map(|&probability| if probability > 0.0 { count } else { 1.0 })
                        .collect(),
                    chances,
                ]);
            }
        }
        for [_, chances] in &mut listed {
            chances.iter_mut().zip(&totals).for_each(|(chance, total)| *chance /= total);
        }
        Ok(Self { sum, listed })
    }
}

impl Likelihood for OverCounts<'_> {
    fn sample(&self) -> &Sample<'_> {
        &self.sum.sample
    }

    fn at(&self, setting: Setting, x: &DVector<f64>, order: Order) -> Result<Option<Point>> {
        let rows = Rows::new(&self.sum.sample, setting, x, order)?;
        let mut whole = rows.empty_tally(order);
        for [counts, chances] in &self.listed {
            let row_inputs = [(slot::CAUSES, counts), (slot::WEIGHT, chances)]
                .map(|(slot, values)| RowInput { slot, values, index: None });
            whole.add(
                &rows
                    .tally(
                        (rows.pass(Formula::Completed, &row_inputs), order),
                        || (),
                        |_, _, _| (),
                    )?
                    .0,
            );
        }
        Ok(rows.finish(whole)?.if_finite())
    }

    fn scores(&self, _: Setting, _: &DVector<f64>) -> Result<Option<DMatrix<f64>>> {
        Ok(None)
    }

    fn for_data(&self, data: &Data) -> Result<Box<dyn Likelihood + '_>> {
        self.sum.for_data(data)
    }
}

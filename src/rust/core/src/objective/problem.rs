//! A model with one data set, in centred coordinates.

use super::defaults::{defaults, DefaultLaw};
use super::firth::Firth;
use super::metric::metric;
use super::prior::{Prior, PriorSpec, PriorTarget};
use super::region::Region;
use super::roughness::{Roughness, Smooth};
use super::starts::{Initialiser, Summary};
use super::total::Objective;
use crate::data::Data;
use crate::error::Result;
use crate::likelihood::{combine, Compiled, Likelihood, Treatment};
use crate::model::{Centres, Estimate, Model};
use crate::runtime::Runtime;
use nalgebra::{DMatrix, DVector};

/// What is added to the likelihood.
#[derive(Clone, Default)]
pub struct Additions {
    pub priors: Vec<PriorSpec>,
    pub has_firth: bool,
    pub smooths: Vec<Smooth>,
    /// Whether the sum is to be a posterior density on the unconstrained scales.
    pub is_posterior: bool,
}

pub struct Problem<'a> {
    pub region: Region<'a>,
    pub centres: Centres,
    pub data: &'a Data<'a>,
    likelihood: Box<dyn Likelihood + 'a>,
    priors: Vec<Prior>,
    has_firth: bool,
    pub roughness: Roughness,
    /// The default priors of a posterior, for coefficients that the user gave no prior.
    pub defaults: Vec<DefaultLaw>,
    summary: Summary,
    column_means: DVector<f64>,
    given: Vec<(usize, f64)>,
}

impl<'a> Problem<'a> {
    /// `values` has the working values of the fixed coefficients, and of any to start from.
    pub fn new(
        compiled: &'a Compiled,
        data: &'a Data<'a>,
        values: Vec<(usize, f64)>,
        (treatment, roughness): (Treatment, Roughness),
        runtime: Runtime<'a>,
    ) -> Result<Self> {
        let model = &compiled.model;
        let centres = compiled.coordinates.centres(model, data);
        let likelihood = combine(compiled, data, &centres, treatment, runtime)?;
        let (fixed, given): (Vec<_>, Vec<_>) =
            values.into_iter().partition(|&(i, _)| model.coefficients[i].fixed);
        let mut held = vec![0.0; model.coefficients.len()];
        fixed.into_iter().for_each(|(i, value)| held[i] = value);
        let summary = Summary::new(&data.subjects);
        let (gram, column_means) = metric(likelihood.sample(), &roughness)?;
        let region = Region::new(compiled, likelihood.sample(), held, summary.log_time, gram);
        let (priors, has_firth, defaults) = Default::default();
        Ok(Self {
            region,
            centres,
            data,
            likelihood,
            priors,
            has_firth,
            roughness,
            defaults,
            summary,
            column_means,
            given,
        })
    }

    pub fn with(mut self, additions: &Additions) -> Result<Self> {
        let (compiled, centres) = (self.region.compiled, &self.centres);
        let mut without_prior: Vec<usize> =
            (0..compiled.free.len()).filter(|&j| !self.roughness.acts_on(j)).collect();
        for PriorSpec { about, law } in &additions.priors {
            self.priors.push(match about {
                PriorTarget::Coefficient(name) => {
                    let position = compiled.model.position(name)?;
                    without_prior.retain(|&j| compiled.free[j] != position);
                    Prior::on_coefficient(
                        compiled,
                        (position, *law),
                        centres,
                        additions.is_posterior,
                    )
                }
                PriorTarget::Chance { row, span, cause } => {
                    let model = compiled.model.submodels().get(*cause).unwrap_or(&compiled.model);
                    Prior::on_chance(model, (row, *span), *law, centres)
                }
            });
        }
        if additions.is_posterior {
            let (listed, priors) =
                defaults(self.initialiser(), self.likelihood.sample(), &without_prior)?;
            self.priors.extend(priors);
            self.defaults = listed;
        }
        Ok(Self { has_firth: additions.has_firth, ..self })
    }

    /// As [`Likelihood::focus`]. The objective needs the focus on the free coefficients.
    pub fn focus(&mut self, coefficients: &[usize]) {
        self.likelihood.focus(coefficients);
    }

    /// From now on a search starts at `x`.
    pub fn start_from(&mut self, x: &DVector<f64>) {
        let plain = self.uncentre(x).0;
        self.given = self.region.compiled.free.iter().map(|&i| (i, plain[i])).collect();
    }

    pub fn model(&self) -> &'a Model {
        &self.region.compiled.model
    }

    pub fn objective(&self) -> Objective<'_> {
        let (likelihood, priors) = (&*self.likelihood, &self.priors);
        let firth = self.has_firth.then(|| Firth::new(likelihood));
        Objective {
            priors,
            firth,
            roughness: &self.roughness,
            ..Objective::new(likelihood, &self.region)
        }
    }

    pub fn initialiser(&self) -> Initialiser<'_> {
        Initialiser {
            region: &self.region,
            data: self.data,
            coordinates: &self.region.compiled.coordinates,
            centres: &self.centres,
            summary: &self.summary,
            column_means: &self.column_means,
            given: &self.given,
        }
    }

    /// An estimate's free coordinates here, and their Jacobian by the estimate's coefficients.
    pub fn locate(&self, estimate: &Estimate) -> (DVector<f64>, DMatrix<f64>) {
        let Compiled { model, coordinates, free, .. } = self.region.compiled;
        let (centred, jacobian) =
            coordinates.shift(model, &estimate.working, &estimate.centres, &self.centres);
        (self.region.free(&centred), jacobian.select_rows(free))
    }

    /// All the working coefficients for covariates measured from 0, and their Jacobian by `x`.
    pub fn uncentre(&self, x: &DVector<f64>) -> (Vec<f64>, DMatrix<f64>) {
        let Compiled { model, coordinates, free, .. } = self.region.compiled;
        let (plain, jacobian) = coordinates.uncentre(model, &self.region.all(x), &self.centres);
        (plain, jacobian.select_columns(free))
    }

    pub fn natural(&self, x: &DVector<f64>) -> Vec<f64> {
        self.region.compiled.coordinates.natural(self.model(), &self.region.all(x), &self.centres)
    }

    /// The estimate at `x`, with no uncertainty but that of any steps given the coefficients.
    pub fn estimate(&self, x: &DVector<f64>) -> Result<Estimate> {
        let mut estimate = Estimate::exact(self.region.all(x), self.centres.clone());
        estimate.steps = self.objective().steps(x)?;
        if let Some(steps) = &mut estimate.steps {
            steps.slopes = self.widen(&steps.slopes);
        }
        Ok(estimate)
    }

    /// The range of a coefficient's column, if it has one.
    pub fn column_range(&self, position: usize) -> Option<f64> {
        let coefficient = &self.model().coefficients[position];
        let column = coefficient.column?;
        let part = &self.data.design.unfolded().parts[coefficient.predictor];
        let values = part.columns[column].as_deref()?;
        let widen = |(low, high): (f64, f64), &x: &f64| (low.min(x), high.max(x));
        let (low, high) = values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen);
        Some(high - low).filter(|&column_range| column_range > 0.0)
    }

    /// From a row for each free coefficient to one for each coefficient.
    pub fn widen(&self, by_free: &DMatrix<f64>) -> DMatrix<f64> {
        let free = &self.region.compiled.free;
        let mut all = DMatrix::zeros(self.region.held.len(), by_free.ncols());
        free.iter().enumerate().for_each(|(j, &i)| all.set_row(i, &by_free.row(j)));
        all
    }
}

//! The one function that every estimator maximises: a likelihood, plus any priors and penalties.
//!
//! A baseline's constraints `c_i > 0` enter as a log barrier, `μ Σ ln c_i`.

use super::firth::Firth;
use super::prior::Prior;
use super::region::Region;
use super::roughness::Roughness;
use crate::error::{Error, Result};
use crate::expr::Order;
use crate::function::{Function, Point};
use crate::likelihood::{Complete, Likelihood, Setting};
use crate::model::Steps;
use nalgebra::DVector;

/// A weight of the log barrier that is too small to show in any result.
const LAST_BARRIER: f64 = 1e-8;
/// The first keeps a search far enough from a constraint to move along it.
const BARRIERS: [f64; 2] = [1e-2, LAST_BARRIER];

static NO_SMOOTHS: Roughness = Roughness { terms: Vec::new() };

#[derive(Clone, Copy)]
pub struct Objective<'a> {
    pub likelihood: &'a dyn Likelihood,
    pub priors: &'a [Prior],
    pub firth: Option<Firth<'a>>,
    pub roughness: &'a Roughness,
    /// Further terms that an estimator adds, such as a ridge penalty.
    pub terms: &'a [&'a dyn Function],
    pub region: &'a Region<'a>,
    /// The weight of the log barrier on the baseline's constraints.
    pub barrier: f64,
}

impl<'a> Objective<'a> {
    pub fn new(likelihood: &'a dyn Likelihood, region: &'a Region<'a>) -> Self {
        Self {
            likelihood,
            priors: &[],
            firth: None,
            roughness: &NO_SMOOTHS,
            terms: &[],
            region,
            barrier: LAST_BARRIER,
        }
    }

    pub fn setting(&self) -> Setting<'a> {
        Setting::new(&self.region.held, self.barrier)
    }

    pub fn has_additions(&self) -> bool {
        !self.priors.is_empty() || self.firth.is_some() || !self.roughness.terms.is_empty()
    }

    /// The likelihood alone.
    pub fn bare(self) -> Self {
        Self { priors: &[], firth: None, roughness: &NO_SMOOTHS, terms: &[], ..self }
    }

    /// The priors and the penalties. They don't depend on a coordinate beyond the free coefficients.
    pub fn additions(&self, x: &DVector<f64>, order: Order) -> Result<Option<Point>> {
        let free = &self.region.compiled.free;
        let coefficients = x.rows(0, free.len()).into_owned();
        let mut sum = Point::zero(&coefficients, order);
        if let Some(firth) = self.firth {
            let Some(penalty) = firth.at(self.firth_context(), &coefficients, order)? else {
                return Ok(None);
            };
            sum = penalty;
        }
        let all = self.region.all(x);
        self.priors.iter().for_each(|prior| prior.add_to(&mut sum, &all, free));
        self.roughness.add_to(&mut sum, &all);
        let size = |needed: Order| if order >= needed { x.len() } else { 0 };
        sum.gradient.resize_vertically_mut(size(Order::Gradient), 0.0);
        sum.information.resize_mut(size(Order::Hessian), size(Order::Hessian), 0.0);
        Ok(sum.if_finite())
    }

    fn firth_context(&self) -> (&'a Region<'a>, Setting<'a>) {
        (self.region, self.with_barrier(0.0).setting())
    }

    /// In how many directions the information in Firth's penalty is negative, if there is one.
    pub fn negative_eigenvalues(&self, x: &DVector<f64>) -> Result<Option<usize>> {
        self.firth.map_or(Ok(None), |firth| firth.negative_eigenvalues(self.firth_context(), x))
    }

    /// The same, but not finite where that information is negative in more directions than at `x`.
    pub fn with_inertia_of(mut self, x: &DVector<f64>) -> Result<Self> {
        if let Some((count, firth)) = self.negative_eigenvalues(x)?.zip(self.firth.as_mut()) {
            firth.most_negative = count;
        }
        Ok(self)
    }

    pub fn with_barrier(self, barrier: f64) -> Self {
        Self { barrier, ..self }
    }

    /// The decreasing weights of the barrier, which let a search approach a constraint without
    /// stalling.
    pub fn barriers(&self) -> &'static [f64] {
        if self.region.compiled.has_constraints {
            &BARRIERS
        } else {
            &[LAST_BARRIER]
        }
    }

    /// The step baseline that is profiled out at `x`, if the likelihood has one.
    pub fn steps(&self, x: &DVector<f64>) -> Result<Option<Steps>> {
        self.likelihood
            .profiled_baseline()
            .map_or(Ok(None), |baseline| baseline.steps(self.setting(), x))
    }

    /// Discards the warm start of any profiled baseline, before a search from a new point.
    pub fn restart(&self) {
        if let Some(baseline) = self.likelihood.profiled_baseline() {
            baseline.restart();
        }
    }

    /// Improves any quadrature whose error at `x` is above `tolerance`. Returns whether it did so,
    /// in which case a maximum must be found again.
    pub fn refine(&self, x: &DVector<f64>, tolerance: f64) -> Result<bool> {
        self.likelihood
            .quadrature()
            .map_or(Ok(false), |quadrature| quadrature.refine(self.setting(), x, tolerance))
    }

    pub fn complete(&self) -> Result<&'a dyn Complete> {
        self.likelihood.complete().ok_or_else(|| {
            Error::invalid(
                "This model has no complete-data form for EM to work on.",
                "Use `method = \"newton\"`.",
            )
        })
    }
}

impl Function for Objective<'_> {
    fn at(&self, x: &DVector<f64>, order: Order) -> Result<Option<Point>> {
        let Some(mut sum) = self.likelihood.at(self.setting(), x, order)? else { return Ok(None) };
        let additions = self.has_additions().then(|| self.additions(x, order));
        for term in additions.into_iter().chain(self.terms.iter().map(|term| term.at(x, order))) {
            let Some(point) = term? else { return Ok(None) };
            sum.add(&point);
        }
        Ok(sum.if_finite())
    }
}

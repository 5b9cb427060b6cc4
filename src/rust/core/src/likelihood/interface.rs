//! The traits of a likelihood: what all of them offer, and what only some do.

use super::sample::Sample;
use crate::data::Data;
use crate::error::Result;
use crate::expr::Order;
use crate::function::Point;
use crate::model::{GroupEffect, Steps};
use crate::random::Random;
use nalgebra::{DMatrix, DVector};

/// Quadrature is good enough when twice the nodes move the log-likelihood by less than this.
pub const ACCURATE: f64 = 3e-4;

/// What a likelihood depends on besides the free coefficients.
#[derive(Clone, Copy)]
pub struct Setting<'s> {
    /// All the coefficients, of which only the fixed ones are read.
    pub held: &'s [f64],
    /// The total weight of the log barrier on the baseline's constraints.
    pub barrier: f64,
    /// For derivatives along one: a change in each coefficient. Otherwise it is empty.
    pub(super) direction: &'s [f64],
}

impl<'s> Setting<'s> {
    pub fn new(held: &'s [f64], barrier: f64) -> Self {
        Self { held, barrier, direction: &[] }
    }
}

/// Sees the first and the second derivative along a direction, each as a function of the
/// coefficients, with that direction's position.
pub type VisitDerivatives<'v> = &'v mut dyn FnMut(usize, [Point; 2]);

/// Of the quadrature, for each random effect.
#[derive(Clone, Copy)]
pub enum Nodes {
    Exactly(usize),
    AtLeast(usize),
}

/// What EM takes to be missing.
#[derive(Clone, Copy, PartialEq)]
pub enum Missing {
    Susceptibility,
    Causes,
}

/// How an integral over random effects is taken.
#[derive(Clone, Copy)]
pub struct Accuracy {
    /// For each effect.
    pub nodes: usize,
    /// The change in the log-likelihood with twice as many nodes, allowing for errors that cancel
    /// between groups.
    pub error: f64,
}

pub trait Likelihood {
    fn sample(&self) -> &Sample<'_>;

    /// From now on `x` has these coefficients, and all others are held.
    fn focus(&mut self, _coefficients: &[usize]) {}

    /// About how many rows one evaluation runs over.
    fn effort(&self) -> usize {
        self.sample().effort()
    }

    /// `None` where it, or a derivative that `order` asks for, is not finite.
    fn at(&self, setting: Setting, x: &DVector<f64>, order: Order) -> Result<Option<Point>>;

    /// Each row's share of the gradient. Where rows share random effects, the first has all.
    fn scores(&self, setting: Setting, x: &DVector<f64>) -> Result<Option<DMatrix<f64>>>;

    /// The share of the value that each independent row or group has, if it is their sum.
    fn shares(&self, _: Setting, _x: &DVector<f64>) -> Result<Option<Vec<f64>>> {
        Ok(None)
    }

    /// Visits each column of `directions`. Returns whether it has such derivatives at `x`.
    fn higher_derivatives(
        &self,
        _: Setting,
        _x: &DVector<f64>,
        _directions: &DMatrix<f64>,
        _: VisitDerivatives,
    ) -> Result<bool> {
        Ok(false)
    }

    /// The same likelihood for other data, with the same centres.
    fn for_data(&self, data: &Data) -> Result<Box<dyn Likelihood + '_>>;

    /// Its complete-data form, if it has one.
    fn complete(&self) -> Option<&dyn Complete> {
        None
    }

    /// The nonparametric baseline that it profiles out, if it has one.
    fn profiled_baseline(&self) -> Option<&dyn ProfiledBaseline> {
        None
    }

    /// The quadrature that integrates out its random effects, if it has any.
    fn quadrature(&self) -> Option<&dyn Quadrature> {
        None
    }
}

/// A step baseline that is maximised out of the likelihood at each value of the coefficients.
pub trait ProfiledBaseline {
    /// The baseline that maximises the likelihood at `x`, with its derivatives by `x`.
    fn steps(&self, setting: Setting, x: &DVector<f64>) -> Result<Option<Steps>>;

    /// The least favourable submodel for `Σ slope Λ_step`: the likelihood with one more coordinate,
    /// which changes that sum at the least loss. Its unit is the sum's standard error at `x`.
    fn least_favourable(
        &self,
        setting: Setting,
        x: &DVector<f64>,
        slopes: &[(usize, f64)],
    ) -> Result<Option<Box<dyn Likelihood + '_>>>;

    /// The influence on the steps, given the coefficients, with a column for each cluster.
    /// `labels` has the cluster of each row.
    fn step_influence(
        &self,
        setting: Setting,
        x: &DVector<f64>,
        labels: &[usize],
    ) -> Result<Option<DMatrix<f64>>>;

    /// Discards the warm start that earlier evaluations left.
    fn restart(&self);
}

/// An adaptive quadrature over the random effects of each group.
pub trait Quadrature {
    /// The posterior of each group's random effects, with derivatives by `x`.
    fn effects(&self, setting: Setting, x: &DVector<f64>) -> Result<Option<Vec<GroupEffect>>>;

    /// Adapts the nodes to `x`, and adds nodes if the error there is above `tolerance`. Returns
    /// whether it added any, in which case another call may add more.
    fn refine(&self, setting: Setting, x: &DVector<f64>, tolerance: f64) -> Result<bool>;

    /// The number of nodes and the error, as of the last call to `refine`.
    fn accuracy(&self) -> Accuracy;

    /// Keeps the nodes as they are now, for [`Quadrature::restore`].
    fn save(&self);

    fn restore(&self);
}

/// A likelihood as it would be if the latent causes were seen.
pub trait Complete {
    /// EM's Q function: the expected complete-data log-likelihood, given the data and `x`.
    fn expected(&self, setting: Setting, x: &DVector<f64>) -> Result<Box<dyn Likelihood + '_>>;

    /// The complete-data log-likelihood of one draw given the data and `x`, in two parts: that of
    /// the numbers of causes, and that of their times. The parts share no coefficients.
    fn drawn(
        &self,
        setting: Setting,
        x: &DVector<f64>,
        rng: &mut Random,
    ) -> Result<[Box<dyn Likelihood + '_>; 2]>;

    /// For each free coefficient, whether it belongs to the first of those parts.
    fn in_first_part(&self) -> Vec<bool>;
}

//! The delta method for a quantity of several estimates.
//!
//! Each estimate's error is a matrix times one vector of independent standard errors, which they all
//! share. So a quantity has a vector of *loadings* on those, and covariances are products of loadings.

use super::system::System;
use crate::predict::gradient::Gradient;
use crate::predict::step_errors::StepErrors;
use crate::predict::uncertainty::Errors;
use nalgebra::{DMatrix, DVector};

pub struct JointErrors<'e> {
    members: Vec<(Errors<'e>, Option<StepErrors<'e>>)>,
    /// For each member, a row for each coefficient, and then perhaps one for each step of its
    /// baseline, given those. Steps that have no rows here have errors of their own.
    roots: &'e [DMatrix<f64>],
}

impl<'e> JointErrors<'e> {
    pub fn new(system: &System<'e>, roots: &'e [DMatrix<f64>]) -> Self {
        let estimates = system.members.iter().map(|member| member.cohort.estimate);
        let errors =
            estimates.map(|one| (Errors::new(one), one.steps.as_ref().map(StepErrors::new)));
        Self { members: errors.collect(), roots }
    }

    /// They are NaN if the data leave the quantity open.
    pub fn loadings(&self, value: f64, gradients: &[Gradient]) -> Vec<f64> {
        let mut shared = DVector::zeros(self.roots.first().map_or(0, DMatrix::ncols));
        let (mut own, mut is_open) = (Vec::new(), false);
        for ((gradient, root), (errors, steps)) in
            gradients.iter().zip(self.roots).zip(&self.members)
        {
            let slopes = &gradient.coefficients;
            is_open |= errors.leaves_open(slopes, value);
            match steps {
                Some(steps) if root.nrows() > slopes.len() => {
                    shared += steps.by_cluster(root, slopes, gradient)
                }
                _ => {
                    shared += root.tr_mul(&DVector::from_column_slice(slopes));
                    own.extend(
                        steps.iter().flat_map(|steps| Vec::from(steps.loadings(gradient).data)),
                    );
                }
            }
        }
        shared.iter().chain(&own).map(|&x| if is_open { f64::NAN } else { x }).collect()
    }
}

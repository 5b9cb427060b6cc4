//! Smooth functions of the free coefficients: a likelihood, a prior, a penalty, or their sum.

use crate::error::Result;
use crate::expr::Order;
use nalgebra::{DMatrix, DVector};

/// A function's value and derivatives at `x`. Those that were not asked for are empty.
#[derive(Clone, Debug)]
pub struct Point {
    pub x: DVector<f64>,
    pub value: f64,
    pub gradient: DVector<f64>,
    /// Minus the Hessian.
    pub information: DMatrix<f64>,
}

impl Point {
    pub fn of_value(x: &DVector<f64>, value: f64) -> Self {
        Self { x: x.clone(), value, gradient: DVector::zeros(0), information: DMatrix::zeros(0, 0) }
    }

    /// Zeros, as far as `order` goes.
    pub fn zero(x: &DVector<f64>, order: Order) -> Self {
        let size = |needed: Order| if order >= needed { x.len() } else { 0 };
        let (count, square) = (size(Order::Gradient), size(Order::Hessian));
        let (gradient, information) = (DVector::zeros(count), DMatrix::zeros(square, square));
        Self { x: x.clone(), value: 0.0, gradient, information }
    }

    pub fn add(&mut self, other: &Point) {
        self.value += other.value;
        self.gradient += &other.gradient;
        self.information += &other.information;
    }

    pub fn if_finite(self) -> Option<Self> {
        let derivatives = self.gradient.iter().chain(self.information.iter());
        let finite = self.value.is_finite() && derivatives.into_iter().all(|d| d.abs() < 1e150);
        finite.then_some(self)
    }
}

pub trait Function {
    /// `None` where the function or a derivative is not finite.
    fn at(&self, x: &DVector<f64>, order: Order) -> Result<Option<Point>>;

    fn value(&self, x: &DVector<f64>) -> Result<f64> {
        Ok(self.at(x, Order::Value)?.map_or(f64::NEG_INFINITY, |point| point.value))
    }
}

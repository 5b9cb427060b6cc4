//! Reverse-mode differentiation of a calculation whose shape depends on its values.
//!
//! Source: Griewank and Walther (2008). *Evaluating Derivatives*, 2nd edition. SIAM.

use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Sub};

/// Adds a result's adjoint to those of the values that it was made from.
pub type Backward = Box<dyn Fn(f64, &mut [f64])>;

enum Step {
    /// Two earlier values, and the derivatives by them.
    Linear([(usize, f64); 2]),
    Custom(Backward),
}

/// Position 0 stands for every constant.
pub struct Tape(RefCell<Vec<Step>>);

/// A value that is recorded on a tape, or else a constant.
#[derive(Clone, Copy)]
pub struct Var<'t> {
    pub value: f64,
    pub position: usize,
    pub tape: Option<&'t Tape>,
}

impl Tape {
    pub fn new() -> Self {
        Self(RefCell::new(vec![Step::Linear([(0, 0.0); 2])]))
    }

    fn record(&self, value: f64, step: Step) -> Var<'_> {
        let mut steps = self.0.borrow_mut();
        steps.push(step);
        Var { value, position: steps.len() - 1, tape: Some(self) }
    }

    pub fn input(&self, value: f64) -> Var<'_> {
        self.record(value, Step::Linear([(0, 0.0); 2]))
    }

    pub fn custom(&self, value: f64, backward: Backward) -> Var<'_> {
        self.record(value, Step::Custom(backward))
    }

    /// The derivative of `result` by the value at each position. Later positions are left out.
    pub fn adjoints(&self, result: Var) -> Vec<f64> {
        let (steps, mut adjoints) = (self.0.borrow(), vec![0.0; result.position + 1]);
        adjoints[result.position] = 1.0;
        for position in (1..=result.position).rev() {
            match (adjoints[position], &steps[position]) {
                (0.0, _) => {}
                (adjoint, Step::Custom(backward)) => backward(adjoint, &mut adjoints),
                (adjoint, Step::Linear(sources)) => {
                    sources.iter().for_each(|&(k, slope)| adjoints[k] += adjoint * slope)
                }
            }
        }
        adjoints
    }
}

impl<'t> Var<'t> {
    pub const ZERO: Self = Self::constant(0.0);

    pub const fn constant(value: f64) -> Self {
        Self { value, position: 0, tape: None }
    }

    #[inline]
    fn combined(value: f64, [a, b]: [(Self, f64); 2]) -> Self {
        match a.0.tape.or(b.0.tape) {
            Some(tape) => tape.record(value, Step::Linear([a, b].map(|x| (x.0.position, x.1)))),
            None => Self::constant(value),
        }
    }

    /// A function of it, from that function's `value` and `slope` here.
    pub fn mapped(self, value: f64, slope: f64) -> Self {
        Self::combined(value, [(self, slope), (Self::ZERO, 0.0)])
    }

    /// `exp(-x)`.
    pub fn decay(self) -> Self {
        let value = (-self.value).exp();
        self.mapped(value, -value)
    }

    /// `(1 - exp(-x)) / x`: the mean of `exp(-x u)` for `u` from 0 to 1.
    pub fn mean_decay(self) -> Self {
        let x = self.value;
        if x.abs() < 1e-4 {
            return self.mapped(1.0 - x * (0.5 - x / 6.0), x / 3.0 - 0.5);
        }
        let fall = (-x).exp_m1();
        self.mapped(-fall / x, (1.0 + fall + fall / x) / x)
    }

    pub fn ln(self) -> Self {
        self.mapped(self.value.ln(), self.value.recip())
    }

    pub fn at_least_zero(self) -> Self {
        if self.value < 0.0 {
            Self::ZERO
        } else {
            self
        }
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, |$a:ident, $b:ident| $value:expr, $by_a:expr, $by_b:expr) => {
        impl $name for Var<'_> {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self.value, other.value);
                Self::combined($value, [(self, $by_a), (other, $by_b)])
            }
        }
        impl $name<f64> for Var<'_> {
            type Output = Self;
            #[inline]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::constant(other))
            }
        }
    };
}
operator!(Add, add, |a, b| a + b, 1.0, 1.0);
operator!(Sub, sub, |a, b| a - b, 1.0, -1.0);
operator!(Mul, mul, |a, b| a * b, b, a);
operator!(Div, div, |a, b| a / b, b.recip(), -a / b / b);

impl std::iter::Sum for Var<'_> {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.reduce(Add::add).unwrap_or(Self::ZERO)
    }
}

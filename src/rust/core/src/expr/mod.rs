//! Formulas as expression graphs.
//!
//! Arithmetic on an [`Expr`] records a formula. [`Program::compile`] differentiates it, drops what
//! the result doesn't need and hoists what is the same in every row; a [`Machine`] then runs it
//! over blocks of rows with vector instructions. So a formula may offer more than a caller uses at
//! no cost, and no combination of choices is compiled ahead of time.

/// The meaning of each elementwise operation, for scalars and vectors alike. `$apply` receives the
/// operands and the formula.
macro_rules! elementwise {
    ($operation:expr, $apply:ident, $($other:pat => $handle:expr),+) => {
        match $operation {
            Operation::Copy(a) => $apply!(a; a),
            Operation::Neg(a) => $apply!(a; -a),
            Operation::Add(a, b) => $apply!(a b; a + b),
            Operation::Sub(a, b) => $apply!(a b; a - b),
            Operation::Mul(a, b) => $apply!(a b; a * b),
            Operation::Div(a, b) => $apply!(a b; a / b),
            Operation::NegMul(a, b) => $apply!(a b; -(a * b)),
            Operation::MulAdd([a, b, c]) => $apply!(a b c; a * b + c),
            Operation::MulSub([a, b, c]) => $apply!(a b c; a * b - c),
            Operation::SubMul([a, b, c]) => $apply!(a b c; c - a * b),
            Operation::Select([a, b, c, d]) => $apply!(a b c d; lanes::choose(a < b, c, d)),
            $($other => $handle),+
        }
    };
}

mod derive;
mod graph;
mod guards;
mod lanes;
mod listing;
mod machine;
mod numbers;
mod program;
mod table;

pub use derive::{triangle, Order};
pub use graph::{Kernel, Shortcuts, PART_ORDERS};
pub use lanes::{exp as vector_exp, ln as vector_ln, ln_1p as vector_ln_1p, Lanes, LANES};
pub use listing::{Listing, Step};
pub use machine::Machine;
pub use numbers::Numbers;
pub use program::Program;

use graph::{with_graph, Binary, BlockKernel, Callee, Node, Unary};
use std::ops::{Add, Div, Mul, Neg, Range, Sub};

/// Records a formula only to learn something of its shape.
pub fn inspect<T>(formula: impl FnOnce() -> T) -> T {
    graph::recording(formula).1
}

/// In the rest of the formula being recorded, these inputs vary only between batches of rows. What
/// follows from them is then worked out once, by [`Machine::start_batch`].
pub fn batch_by(slots: Range<usize>) {
    with_graph(|graph| graph.batched = slots);
}

/// In the rest of the formula being recorded and in its derivatives, `exp(x) a b` becomes
/// `exp(x) (a b)` wherever the rows share `a` and `b`. That suits a long sum of exponentials.
pub fn gather_shared_factors() {
    with_graph(|graph| graph.gathers_factors = true);
}

/// In the rest of the formula being recorded, this varying input is 1.
pub fn assume_one(slot: usize) {
    with_graph(|graph| graph.equate(Node::Input { slot, varying: true }, Expr::ONE));
}

/// A value in the formula being recorded, by [`Program::compile`] or [`inspect`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Expr(u32);

impl Expr {
    pub const ZERO: Expr = Expr(0);
    pub const ONE: Expr = Expr(1);

    fn of(node: Node) -> Self {
        with_graph(|graph| graph.insert(node))
    }

    fn index(self) -> usize {
        self.0 as usize
    }

    /// An input that differs from row to row.
    pub fn varying(slot: usize) -> Self {
        with_graph(|graph| {
            graph.insert(Node::Input { slot, varying: !graph.batched.contains(&slot) })
        })
    }

    /// An input that all rows share.
    pub fn uniform(slot: usize) -> Self {
        Self::of(Node::Input { slot, varying: false })
    }

    pub fn exp(self) -> Self {
        Self::of(Node::Unary(Unary::Exp, self))
    }

    pub fn exp_m1(self) -> Self {
        Self::of(Node::Unary(Unary::ExpM1, self))
    }

    pub fn ln(self) -> Self {
        Self::of(Node::Unary(Unary::Ln, self))
    }

    /// In the rest of the formula its logarithm is `log`, which has no derivative by it.
    pub fn has_log(self, log: Expr) {
        with_graph(|graph| graph.equate(Node::Unary(Unary::Ln, self), log));
    }

    pub fn ln_1p(self) -> Self {
        Self::of(Node::Unary(Unary::Ln1p, self))
    }

    pub fn sqrt(self) -> Self {
        Self::of(Node::Unary(Unary::Sqrt, self))
    }

    pub fn square(self) -> Self {
        self * self
    }

    /// `then` where `self < limit`, else `otherwise`. The side not taken may be NaN.
    pub fn below(
        self,
        limit: impl Into<Expr>,
        then: impl Into<Expr>,
        otherwise: impl Into<Expr>,
    ) -> Self {
        Self::of(Node::Select([self, limit.into(), then.into(), otherwise.into()]))
    }

    pub fn abs(self) -> Self {
        self.below(0.0, -self, self)
    }

    pub fn at_least(self, floor: f64) -> Self {
        self.below(floor, floor, self)
    }

    pub fn at_most(self, ceiling: f64) -> Self {
        Expr::from(ceiling).below(self, ceiling, self)
    }

    /// `function(self)`, differentiated separately and chained once, which is cheaper when the
    /// function is long.
    pub fn through(self, function: fn(Expr) -> Expr) -> Self {
        Self::composed([self], |[a]| function(a))
    }

    /// As [`Expr::through`], for a function of two arguments.
    pub fn through_with(self, other: Expr, function: fn(Expr, Expr) -> Expr) -> Self {
        Self::composed([self, other], |[a, b]| function(a, b))
    }

    /// The same for up to three. The function must use no other input.
    pub fn composed<const N: usize>(
        values: [Expr; N],
        function: impl FnOnce([Expr; N]) -> Expr,
    ) -> Self {
        let given: [Expr; N] =
            std::array::from_fn(|k| Self::of(Node::Argument(values[k], k as u8)));
        let arguments = std::array::from_fn(|k| given.get(k).copied().unwrap_or(Self::ZERO));
        Self::of(Node::Composed { value: function(given), arguments })
    }

    /// A function that needs loops, and so supplies its derivatives itself.
    pub fn call(kernel: Kernel, first: Expr, second: Expr) -> Self {
        Self::of(Node::Part(with_graph(|graph| graph.call(Callee::Each(kernel), first, second)), 0))
    }

    /// The same with derivatives up to the fourth, from the kernels of `f`, `f_aa` and `f_bb`.
    pub fn call_smooth([kernel, by_aa, by_bb]: [Kernel; 3], first: Expr, second: Expr) -> Self {
        with_graph(|graph| {
            let call = graph.call(Callee::Each(kernel), first, second);
            graph.seconds.insert(call, [by_aa, by_bb]);
            graph.partial(call, [0, 0])
        })
    }

    /// Itself, or what `callee` gives of these arguments wherever that is allowed and has an
    /// answer.
    fn or_shortcut(self, needed: Shortcuts, callee: Callee, [first, second]: [Expr; 2]) -> Self {
        let call = with_graph(|graph| {
            let is_allowed =
                graph.shortcuts >= needed && graph.is_shared(second) && !graph.is_shared(first);
            is_allowed.then(|| graph.call(callee, first, second))
        });
        call.map(|call| Self::of(Node::Part(call, 0)))
            .map_or(self, |shortcut| shortcut.below(f64::INFINITY, shortcut, self))
    }

    /// Itself, which `kernel` gives of these arguments more quickly.
    pub fn or_block(self, kernel: BlockKernel, first: Expr, second: Expr) -> Self {
        self.or_shortcut(Shortcuts::Blocks, Callee::Block(kernel), [first, second])
    }

    /// As [`Expr::through_with`], for a function that is expensive, and smooth in `self`.
    pub fn tabulated(self, other: Expr, function: Binary) -> Self {
        self.through_with(other, function).or_shortcut(
            Shortcuts::Tables,
            Callee::Table(function),
            [self, other],
        )
    }

    /// Its first two derivatives along a curve, from those of each input that moves.
    pub fn along(self, tangents: &[(Expr, [Expr; 2])]) -> [Expr; 2] {
        let jet = derive::Differentiator::along(tangents).jet(self);
        [jet.gradient[0], jet.hessian[0]]
    }

    /// The derivative of `function` at this value.
    pub fn slope_of(self, function: impl FnOnce(Expr) -> Expr) -> Expr {
        let argument = Self::of(Node::Argument(self, 0));
        function(argument).slope_by(argument)
    }

    /// Its derivative by one input.
    pub fn slope_by(self, input: Expr) -> Expr {
        self.along(&[(input, [Expr::ONE, Expr::ZERO])])[0]
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        with_graph(|graph| graph.constant(value))
    }
}

impl Neg for Expr {
    type Output = Expr;
    fn neg(self) -> Expr {
        Expr::of(Node::Neg(self))
    }
}

impl std::iter::Sum for Expr {
    fn sum<I: Iterator<Item = Expr>>(terms: I) -> Expr {
        terms.fold(Expr::ZERO, Add::add)
    }
}

macro_rules! operator {
    ($name:ident, $method:ident) => {
        impl<Right: Into<Expr>> $name<Right> for Expr {
            type Output = Expr;
            fn $method(self, right: Right) -> Expr {
                Expr::of(Node::$name(self, right.into()))
            }
        }
        impl $name<Expr> for f64 {
            type Output = Expr;
            fn $method(self, right: Expr) -> Expr {
                Expr::from(self).$method(right)
            }
        }
    };
}
operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
operator!(Div, div);

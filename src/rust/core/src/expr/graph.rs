//! The expression graph, with hash-consing and constant folding.
//!
//! Each distinct node is stored once, which eliminates common subexpressions. Identities such as
//! `0 + a = a` and `1 a = a` are applied as nodes are added.
//!
//! Source: Filliâtre and Conchon (2006). Type-safe modular hash-consing. *ACM SIGPLAN Workshop on
//! ML*.

use super::{Expr, Lanes};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::ops::Range;

/// Maps `(a, b)` to `[f, f_a, f_b, f_aa, f_ab, f_bb]`.
pub type Kernel = fn(f64, f64) -> [f64; KERNEL_PARTS];
pub const KERNEL_PARTS: usize = 6;
/// How often each of those parts is differentiated by `a` and by `b`.
pub const PART_ORDERS: [[usize; 2]; KERNEL_PARTS] =
    [[0, 0], [1, 0], [0, 1], [2, 0], [1, 1], [0, 2]];

/// The same for some groups of `a` and one `b`, with a value of NaN where it gives no answer.
pub type BlockKernel = fn(&[f64], f64, &mut [Lanes]);
pub type Binary = fn(Expr, Expr) -> Expr;

#[derive(Clone, Copy)]
pub enum Callee {
    Each(Kernel),
    Block(BlockKernel),
    Table(Binary),
}

impl Callee {
    pub fn address(self) -> usize {
        match self {
            Self::Each(function) => function as usize,
            Self::Block(function) => function as usize,
            Self::Table(function) => function as usize,
        }
    }
}

/// What may stand in for a formula. None has derivatives beyond the second.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Hash)]
pub enum Shortcuts {
    #[default]
    None,
    Blocks,
    /// Interpolation tables too, which save time when there are many rows.
    Tables,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Exp,
    ExpM1,
    Ln,
    Ln1p,
    Sqrt,
}

impl Unary {
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Unary::Exp => x.exp(),
            Unary::ExpM1 => x.exp_m1(),
            Unary::Ln => x.ln(),
            Unary::Ln1p => x.ln_1p(),
            Unary::Sqrt => x.sqrt(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Constant(u64),
    Input {
        slot: usize,
        varying: bool,
    },
    Neg(Expr),
    Add(Expr, Expr),
    Sub(Expr, Expr),
    Mul(Expr, Expr),
    Div(Expr, Expr),
    Unary(Unary, Expr),
    /// `[left, right, then, otherwise]`, chosen by `left < right`.
    Select([Expr; 4]),
    /// Where the differentiation of a `Composed` node stops; the number is its position.
    Argument(Expr, u8),
    Composed {
        value: Expr,
        arguments: [Expr; 3],
    },
    Call {
        kernel: usize,
        arguments: [Expr; 2],
    },
    /// One of the numbers that a `Call` returns.
    Part(Expr, usize),
}

impl Node {
    /// The nodes whose values this one reads.
    pub fn operands(self) -> impl Iterator<Item = Expr> {
        let none = Expr::ZERO;
        let (all, count) = match self {
            Node::Constant(_) | Node::Input { .. } => ([none; 4], 0),
            Node::Neg(a)
            | Node::Unary(_, a)
            | Node::Argument(a, _)
            | Node::Composed { value: a, .. }
            | Node::Part(a, _) => ([a; 4], 1),
            Node::Add(a, b)
            | Node::Sub(a, b)
            | Node::Mul(a, b)
            | Node::Div(a, b)
            | Node::Call { arguments: [a, b], .. } => ([a, b, none, none], 2),
            Node::Select(all) => (all, 4),
        };
        all.into_iter().take(count)
    }
}

#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub kernels: Vec<Callee>,
    pub shortcuts: Shortcuts,
    /// The input slots that are the same within a batch of rows.
    pub batched: Range<usize>,
    /// For a call that has them, the kernels of `f_aa` and `f_bb`.
    pub seconds: FxHashMap<Expr, [Kernel; 2]>,
    /// Whether the shared factors of a varying exponential are multiplied together first.
    pub gathers_factors: bool,
    known: FxHashMap<Node, Expr>,
    /// For each node, whether it is the same in all the rows of a batch.
    shared: Vec<bool>,
}

thread_local! {
    static CURRENT: RefCell<Graph> = RefCell::default();
}

pub fn with_graph<T>(action: impl FnOnce(&mut Graph) -> T) -> T {
    CURRENT.with_borrow_mut(action)
}

/// Runs `record` on an empty graph, and returns that graph.
pub fn recording<T>(record: impl FnOnce() -> T) -> (Graph, T) {
    let mut fresh = Graph::default();
    fresh.known.reserve(400);
    fresh.constant(0.0);
    fresh.constant(1.0);
    let outer = CURRENT.replace(fresh);
    let result = record();
    (CURRENT.replace(outer), result)
}

impl Graph {
    pub fn constant(&mut self, value: f64) -> Expr {
        // Adding 0 turns -0 into 0, so that there is one zero.
        self.intern(Node::Constant((value + 0.0).to_bits()))
    }

    /// Skips the nodes that matter only to differentiation.
    pub fn resolve(&self, mut e: Expr) -> Expr {
        while let Node::Argument(inner, _) | Node::Composed { value: inner, .. } =
            self.nodes[e.index()]
        {
            e = inner;
        }
        e
    }

    pub fn is_shared(&self, e: Expr) -> bool {
        self.shared[e.index()]
    }

    /// `product` as a varying exponential and a shared factor, if it is one and `other` is shared.
    fn gatherable(&self, product: Expr, other: Expr) -> Option<[Expr; 3]> {
        let Node::Mul(a, b) = self.nodes[product.index()] else { return None };
        let (exponential, factor) = if self.is_shared(a) { (b, a) } else { (a, b) };
        let is_exponential = matches!(self.nodes[exponential.index()], Node::Unary(Unary::Exp, _));
        let is_apart =
            self.is_shared(factor) && self.is_shared(other) && !self.is_shared(exponential);
        (self.gathers_factors && is_exponential && is_apart).then_some([exponential, factor, other])
    }

    fn insert_product(&mut self, a: Expr, b: Expr) -> Expr {
        let Some([exponential, a, b]) = self.gatherable(a, b).or(self.gatherable(b, a)) else {
            return self.intern(Node::Mul(a.min(b), a.max(b)));
        };
        let factor = self.insert(Node::Mul(a, b));
        self.insert(Node::Mul(exponential, factor))
    }

    pub fn call(&mut self, kernel: Callee, first: Expr, second: Expr) -> Expr {
        let known = self.kernels.iter().position(|other| other.address() == kernel.address());
        let kernel = known.unwrap_or_else(|| {
            self.kernels.push(kernel);
            self.kernels.len() - 1
        });
        self.intern(Node::Call { kernel, arguments: [first, second] })
    }

    /// A call's derivative of these orders by its two arguments. NaN if no kernel gives it.
    pub fn partial(&mut self, call: Expr, mut orders: [usize; 2]) -> Expr {
        if let Some(part) = PART_ORDERS.iter().position(|&known| known == orders) {
            return self.intern(Node::Part(call, part));
        }
        let (Some(seconds), Node::Call { arguments: [a, b], .. }) =
            (self.seconds.get(&call), self.nodes[call.index()])
        else {
            return self.constant(f64::NAN);
        };
        let axis = usize::from(orders[0] < 2);
        orders[axis] -= 2;
        let second = self.call(Callee::Each(seconds[axis]), a, b);
        self.partial(second, orders)
    }

    pub fn insert(&mut self, node: Node) -> Expr {
        if let Some(value) = self.folded(node) {
            return self.constant(value);
        }
        // Signs move outward, where a sum absorbs them.
        let negated = |e: Expr| match self.nodes[e.index()] {
            Node::Neg(inner) => Some(inner),
            _ => None,
        };
        match node {
            Node::Add(Expr::ZERO, a) | Node::Add(a, Expr::ZERO) | Node::Sub(a, Expr::ZERO) => a,
            Node::Mul(Expr::ONE, a) | Node::Mul(a, Expr::ONE) | Node::Div(a, Expr::ONE) => a,
            Node::Mul(Expr::ZERO, _) | Node::Mul(_, Expr::ZERO) | Node::Div(Expr::ZERO, _) => {
                Expr::ZERO
            }
            Node::Sub(Expr::ZERO, a) => self.insert(Node::Neg(a)),
            Node::Select([_, _, then, otherwise]) if then == otherwise => then,
            Node::Select([left, right, then, otherwise]) => {
                if let (Node::Constant(a), Node::Constant(b)) =
                    (self.nodes[left.index()], self.nodes[right.index()])
                {
                    return if f64::from_bits(a) < f64::from_bits(b) { then } else { otherwise };
                }
                let inner = |e: Expr| negated(e).or((e == Expr::ZERO).then_some(e));
                match (inner(then), inner(otherwise)) {
                    (Some(a), Some(b)) => self.insert_negated(Node::Select([left, right, a, b])),
                    _ => self.intern(node),
                }
            }
            Node::Neg(a) => negated(a).unwrap_or_else(|| self.intern(node)),
            Node::Add(a, b) => match (negated(a), negated(b)) {
                (_, Some(b)) => self.insert(Node::Sub(a, b)),
                (Some(a), _) => self.insert(Node::Sub(b, a)),
                _ => self.intern(Node::Add(a.min(b), a.max(b))),
            },
            Node::Sub(a, b) => match (negated(a), negated(b)) {
                (_, Some(b)) => self.insert(Node::Add(a, b)),
                (Some(a), _) => self.insert_negated(Node::Add(a, b)),
                _ => self.intern(node),
            },
            Node::Mul(a, b) => match (negated(a), negated(b)) {
                (Some(a), _) => self.insert_negated(Node::Mul(a, b)),
                (_, Some(b)) => self.insert_negated(Node::Mul(a, b)),
                _ => self.insert_product(a, b),
            },
            _ => self.intern(node),
        }
    }

    /// From now on `node` is `known`.
    pub fn equate(&mut self, node: Node, known: Expr) {
        self.known.insert(node, known);
    }

    fn insert_negated(&mut self, node: Node) -> Expr {
        let inner = self.insert(node);
        self.insert(Node::Neg(inner))
    }

    fn folded(&self, node: Node) -> Option<f64> {
        let value = |e: Expr| match self.nodes[e.index()] {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        };
        match node {
            Node::Neg(a) => Some(-value(a)?),
            Node::Add(a, b) => Some(value(a)? + value(b)?),
            Node::Sub(a, b) => Some(value(a)? - value(b)?),
            Node::Mul(a, b) => Some(value(a)? * value(b)?),
            Node::Div(a, b) => Some(value(a)? / value(b)?),
            Node::Unary(function, a) => Some(function.apply(value(a)?)),
            _ => None,
        }
    }

    fn intern(&mut self, node: Node) -> Expr {
        *self.known.entry(node).or_insert_with(|| {
            self.shared.push(match node {
                Node::Input { varying, .. } => !varying,
                _ => node.operands().all(|operand| self.shared[operand.index()]),
            });
            self.nodes.push(node);
            Expr(self.nodes.len() as u32 - 1)
        })
    }
}

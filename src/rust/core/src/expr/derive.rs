//! Forward-mode automatic differentiation, to the second order.
//!
//! For `y = f(u)`, the gradient is `Σ f_a ∇u_a`, and the Hessian is
//! `Σ f_a ∇²u_a + Σ f_ab ∇u_a ∇u_b'`. The results are further nodes of the graph, so they are
//! simplified and compiled like any formula.
//!
//! Source: Griewank and Walther (2008). *Evaluating Derivatives: Principles and Techniques of
//! Algorithmic Differentiation*, 2nd edition. SIAM.

use super::graph::{with_graph, Node, Unary, PART_ORDERS};
use super::Expr;
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Hash)]
pub enum Order {
    Value,
    Gradient,
    Hessian,
}

/// The position of entry `(i, j)` in the packed lower triangle of a symmetric matrix.
pub fn triangle(i: usize, j: usize) -> usize {
    i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
}

/// The gradient and packed Hessian of one node. Either is empty above the order asked for.
#[derive(Clone)]
pub struct Jet {
    pub gradient: Vec<Expr>,
    pub hessian: Vec<Expr>,
}

pub struct Differentiator {
    variables: Vec<Expr>,
    order: Order,
    zero: Rc<Jet>,
    done: FxHashMap<Expr, Rc<Jet>>,
}

// Most derivatives are zero, and these two spare them a visit to the graph.
fn times(a: Expr, b: Expr) -> Expr {
    if a == Expr::ZERO || b == Expr::ZERO {
        return Expr::ZERO;
    }
    a * b
}

fn plus(a: Expr, b: Expr) -> Expr {
    if b == Expr::ZERO {
        return a;
    }
    a + b
}

fn node(of: Expr) -> Node {
    with_graph(|graph| graph.nodes[of.index()])
}

impl Differentiator {
    pub fn new(variables: Vec<Expr>, order: Order) -> Self {
        let count = if order >= Order::Gradient { variables.len() } else { 0 };
        let pairs = if order == Order::Hessian { triangle(count, 0) } else { 0 };
        let zero = Jet { gradient: vec![Expr::ZERO; count], hessian: vec![Expr::ZERO; pairs] };
        Self { variables, order, zero: Rc::new(zero), done: FxHashMap::default() }
    }

    /// By one variable, along which each of some inputs has these two derivatives.
    pub fn along(tangents: &[(Expr, [Expr; 2])]) -> Self {
        let mut differentiator = Self::new(vec![Expr::ZERO], Order::Hessian);
        for &(input, [first, second]) in tangents.iter().filter(|tangent| tangent.0 != Expr::ZERO) {
            differentiator
                .done
                .insert(input, Rc::new(Jet { gradient: vec![first], hessian: vec![second] }));
        }
        differentiator
    }

    pub fn jet(&mut self, of: Expr) -> Rc<Jet> {
        if self.zero.gradient.is_empty() {
            return self.zero.clone();
        }
        if let Some(jet) = self.done.get(&of) {
            return jet.clone();
        }
        let jet = self.derive(of);
        self.done.insert(of, jet.clone());
        jet
    }

    fn derive(&mut self, of: Expr) -> Rc<Jet> {
        let (zero, one) = (Expr::ZERO, Expr::ONE);
        if let Some(position) = self.variables.iter().position(|&v| v == of && v != zero) {
            let mut jet = Jet::clone(&self.zero);
            jet.gradient[position] = one;
            return Rc::new(jet);
        }
        let linear = |a, b| [a, b, zero, zero, zero];
        match node(of) {
            Node::Constant(_) | Node::Input { .. } | Node::Call { .. } => self.zero.clone(),
            Node::Argument(a, _) => self.jet(a),
            Node::Neg(a) => self.each(a, zero, |a, _| -a),
            Node::Add(a, b) => self.each(a, b, plus),
            Node::Sub(a, b) => self.each(a, b, |a, b| a - b),
            Node::Select([left, right, a, b]) => self.each(a, b, |a, b| left.below(right, a, b)),
            Node::Mul(a, b) if a == b => self.chain([a, zero], |_| unary(a + a, 2.0.into())),
            Node::Mul(a, b) => self.chain([a, b], |_| [b, a, zero, one, zero]),
            Node::Div(a, b) => self.chain([a, b], |order| {
                let inverse = 1.0 / b;
                let by_b = -(of * inverse);
                if order < Order::Hessian {
                    return linear(inverse, by_b);
                }
                [inverse, by_b, zero, -inverse.square(), -((by_b + by_b) * inverse)]
            }),
            Node::Unary(function, a) => self.chain([a, zero], |_| partials(function, a, of)),
            Node::Composed { value, arguments } => {
                let used = arguments.iter().filter(|&&argument| argument != zero).count();
                self.chain_rule(&arguments[..used], |order| {
                    Jet::clone(&Differentiator::new(arguments[..used].to_vec(), order).jet(value))
                })
            }
            Node::Part(call, part) => {
                let Node::Call { arguments, .. } = node(call) else { return self.zero.clone() };
                let orders = |k: usize| [0, 1].map(|i| PART_ORDERS[part][i] + PART_ORDERS[k][i]);
                let partial = |k: usize| with_graph(|graph| graph.partial(call, orders(k)));
                self.chain(arguments, |_| [1, 2, 3, 4, 5].map(partial))
            }
        }
    }

    /// For a node that is linear in `a` and `b`.
    fn each(&mut self, a: Expr, b: Expr, combine: impl Fn(Expr, Expr) -> Expr) -> Rc<Jet> {
        let (a, b) = (self.jet(a), self.jet(b));
        if Rc::ptr_eq(&a, &self.zero) && Rc::ptr_eq(&b, &self.zero) {
            return a;
        }
        let zip = |a: &[Expr], b: &[Expr]| {
            let entry =
                |(&a, &b)| if (a, b) == (Expr::ZERO, Expr::ZERO) { a } else { combine(a, b) };
            a.iter().zip(b).map(entry).collect()
        };
        Rc::new(Jet {
            gradient: zip(&a.gradient, &b.gradient),
            hessian: zip(&a.hessian, &b.hessian),
        })
    }

    /// The chain rule, given `[f_a, f_b, f_aa, f_ab, f_bb]`.
    fn chain(&mut self, operands: [Expr; 2], partials: impl FnOnce(Order) -> [Expr; 5]) -> Rc<Jet> {
        self.chain_rule(&operands, |order| {
            let all = partials(order);
            Jet { gradient: all[..2].to_vec(), hessian: all[2..].to_vec() }
        })
    }

    /// The chain rule, given a function's derivatives by its `operands`.
    fn chain_rule(&mut self, operands: &[Expr], local: impl FnOnce(Order) -> Jet) -> Rc<Jet> {
        let jets: Vec<Rc<Jet>> = operands.iter().map(|&operand| self.jet(operand)).collect();
        if jets.iter().all(|jet| Rc::ptr_eq(jet, &self.zero)) {
            return self.zero.clone();
        }
        let local = local(self.order);
        let blend = |weight: &dyn Fn(usize) -> Expr, part: fn(&Jet) -> &[Expr]| -> Vec<Expr> {
            let entry = |i: usize| {
                let terms = jets.iter().enumerate().map(|(k, jet)| times(weight(k), part(jet)[i]));
                terms.reduce(plus).unwrap_or(Expr::ZERO)
            };
            (0..part(&self.zero).len()).map(entry).collect()
        };
        let gradient = blend(&|k| local.gradient[k], |jet| &jet.gradient);
        let mut hessian = blend(&|k| local.gradient[k], |jet| &jet.hessian);
        for (k, jet) in jets.iter().enumerate().filter(|_| self.order == Order::Hessian) {
            let along = blend(&|l| local.hessian[triangle(k, l)], |jet| &jet.gradient);
            for (i, j) in (0..gradient.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                let entry = &mut hessian[triangle(i, j)];
                *entry = plus(*entry, times(jet.gradient[i], along[j]));
            }
        }
        Rc::new(Jet { gradient, hessian })
    }
}

fn unary(first: Expr, second: Expr) -> [Expr; 5] {
    [first, Expr::ZERO, second, Expr::ZERO, Expr::ZERO]
}

fn partials(function: Unary, x: Expr, value: Expr) -> [Expr; 5] {
    let logarithm = |of: Expr| unary(1.0 / of, -(1.0 / of).square());
    match function {
        Unary::Exp => unary(value, value),
        Unary::ExpM1 => unary(x.exp(), x.exp()),
        Unary::Ln => logarithm(x),
        Unary::Ln1p => logarithm(1.0 + x),
        Unary::Sqrt => unary(0.5 / value, -0.25 / (value * x)),
    }
}

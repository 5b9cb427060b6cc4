//! A formula as a list of elementary steps, for printing in other languages.

use super::graph::{recording, Graph, Node, Unary};
use super::Expr;
use rustc_hash::FxHashMap;

pub enum Step {
    Constant(f64),
    Input(usize),
    /// Its operands are the positions of earlier steps.
    Apply(&'static str, Vec<usize>),
}

pub struct Listing {
    pub steps: Vec<Step>,
    pub outputs: Vec<usize>,
}

impl Listing {
    /// `None` if the formula calls a function that needs loops.
    pub fn of(formula: impl FnOnce() -> Vec<Expr>) -> Option<Self> {
        let (graph, outputs) = recording(formula);
        let (mut listing, mut known) =
            (Self { steps: Vec::new(), outputs: Vec::new() }, FxHashMap::default());
        for output in outputs {
            let position = listing.add(&graph, output, &mut known)?;
            listing.outputs.push(position);
        }
        Some(listing)
    }

    fn add(&mut self, graph: &Graph, e: Expr, known: &mut FxHashMap<Expr, usize>) -> Option<usize> {
        let e = graph.resolve(e);
        if let Some(&position) = known.get(&e) {
            return Some(position);
        }
        let node = graph.nodes[e.index()];
        let constant = |e: Expr| match graph.nodes[graph.resolve(e).index()] {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        };
        let step = match node {
            Node::Constant(bits) => Step::Constant(f64::from_bits(bits)),
            Node::Input { slot, .. } => Step::Input(slot),
            Node::Select([a, b, then, otherwise]) if constant(a).and(constant(b)).is_some() => {
                return self.add(
                    graph,
                    if constant(a) < constant(b) { then } else { otherwise },
                    known,
                );
            }
            _ => {
                let name = name_of(node)?;
                let operands = node.operands().map(|operand| self.add(graph, operand, known));
                Step::Apply(name, operands.collect::<Option<_>>()?)
            }
        };
        self.steps.push(step);
        known.insert(e, self.steps.len() - 1);
        Some(self.steps.len() - 1)
    }
}

fn name_of(node: Node) -> Option<&'static str> {
    Some(match node {
        Node::Neg(_) => "negate",
        Node::Add(..) => "add",
        Node::Sub(..) => "subtract",
        Node::Mul(..) => "multiply",
        Node::Div(..) => "divide",
        Node::Unary(Unary::Exp, _) => "exp",
        Node::Unary(Unary::ExpM1, _) => "expm1",
        Node::Unary(Unary::Ln, _) => "log",
        Node::Unary(Unary::Ln1p, _) => "log1p",
        Node::Unary(Unary::Sqrt, _) => "sqrt",
        Node::Select(_) => "if_less",
        _ => return None,
    })
}

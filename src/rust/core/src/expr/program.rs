//! Code generation: from an expression graph to lists of steps on registers.
//!
//! Unused nodes are dropped, and a register is reused after its last read. What does not vary
//! between rows is moved out of the loop over blocks, and is computed once or once for each batch.
//!
//! Source: Aho, Lam, Sethi and Ullman (2006). *Compilers: Principles, Techniques, and Tools*, 2nd
//! edition. Addison-Wesley.

use super::derive::{Differentiator, Order};
use super::graph::{
    recording, with_graph, Binary, Callee, Graph, Node, Shortcuts, Unary, KERNEL_PARTS,
};
use super::guards::{Guard, Guards};
use super::Expr;
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    Scalar(usize),
    Vector(usize),
}

#[derive(Clone, Copy)]
pub enum Operation {
    Copy(Place),
    Neg(Place),
    Add(Place, Place),
    Sub(Place, Place),
    Mul(Place, Place),
    Div(Place, Place),
    NegMul(Place, Place),
    /// `a b + c`, `a b - c` and `c - a b`: each saves a trip through memory, and rounds twice.
    MulAdd([Place; 3]),
    MulSub([Place; 3]),
    SubMul([Place; 3]),
    Unary(Unary, Place),
    Select([Place; 4]),
    /// Fills `KERNEL_PARTS` registers in a row.
    Call(Callee, Place, Place),
    /// Its target is a guard: those lanes of the step's guard in which `a < b` is as the flag says.
    Test(Place, Place, bool),
}

#[derive(Clone, Copy)]
pub struct Step {
    pub operation: Operation,
    pub target: usize,
    /// It is skipped when this guard has no lanes. Guard 0 has them all.
    pub guard: usize,
}

/// The vector registers of one result. A derivative that is always zero has none.
pub struct Output {
    pub value: usize,
    pub gradient: Vec<Option<usize>>,
    pub hessian: Vec<Option<usize>>,
}

#[derive(Default)]
pub struct Program {
    pub(super) scalars: Vec<f64>,
    pub(super) vector_count: usize,
    pub(super) guard_count: usize,
    pub(super) inputs: Vec<Option<Place>>,
    pub(super) scalar_steps: Vec<Step>,
    /// The slots and registers of the inputs that a batch shares, and the steps that follow them.
    pub(super) batch_inputs: Vec<(usize, usize)>,
    pub(super) batch_steps: Vec<Step>,
    /// Vector registers that hold a scalar result in every lane.
    pub(super) broadcasts: Vec<Step>,
    pub(super) vector_steps: Vec<Step>,
    pub(super) outputs: Vec<Output>,
    /// The registers of those, each once.
    pub(super) results: Vec<usize>,
}

impl Program {
    /// `formula` returns the results, and the inputs to differentiate them by. [`Expr::ZERO`] holds
    /// the position of an input that needs no derivative.
    pub fn compile(order: Order, formula: impl FnOnce() -> (Vec<Expr>, Vec<Expr>)) -> Self {
        Self::with_shortcuts(Shortcuts::None, order, formula)
    }

    /// What makes the table of a function, from its varying input 0 and its uniform input 1.
    pub(super) fn of_table(function: Binary) -> Arc<Self> {
        static MADE: Mutex<Vec<(usize, Arc<Program>)>> = Mutex::new(Vec::new());
        let mut made = MADE.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = made.iter().find(|entry| entry.0 == function as usize) {
            return known.1.clone();
        }
        let program = Arc::new(Self::with_shortcuts(Shortcuts::Blocks, Order::Hessian, || {
            let (a, b) = (Expr::varying(0), Expr::uniform(1));
            (vec![function(a, b)], vec![a, b])
        }));
        made.push((function as usize, program.clone()));
        program
    }

    pub fn with_shortcuts(
        shortcuts: Shortcuts,
        order: Order,
        formula: impl FnOnce() -> (Vec<Expr>, Vec<Expr>),
    ) -> Self {
        let (graph, results) = recording(|| {
            with_graph(|graph| graph.shortcuts = shortcuts);
            let (values, variables) = formula();
            let mut differentiator = Differentiator::new(variables, order);
            values.into_iter().map(|value| (value, differentiator.jet(value))).collect::<Vec<_>>()
        });
        let roots = results.iter().flat_map(|(value, jet)| {
            std::iter::once(value).chain(&jet.gradient).chain(&jet.hessian).copied()
        });
        let mut builder = Builder::new(&graph, roots.collect());
        for (value, jet) in &results {
            let value = builder.output(*value);
            let mut registers = |of: &[Expr]| {
                of.iter().map(|&e| (e != Expr::ZERO).then(|| builder.output(e))).collect()
            };
            let (gradient, hessian) = (registers(&jet.gradient), registers(&jet.hessian));
            builder.program.outputs.push(Output { value, gradient, hessian });
        }
        builder.program.results.sort_unstable();
        builder.program.results.dedup();
        builder.program
    }

    pub fn reads(&self, slot: usize) -> bool {
        self.inputs.get(slot).is_some_and(Option::is_some)
    }
}

struct Builder<'g> {
    graph: &'g Graph,
    program: Program,
    /// For each node: how many steps and outputs have still to read it.
    readers: Vec<u32>,
    places: Vec<Option<Place>>,
    spare: Vec<usize>,
    /// For each scalar register: whether it changes with the batch.
    is_batched: Vec<bool>,
    guards: Guards,
    /// The number that each of those has in the program, once it is tested.
    tested: Vec<usize>,
}

impl<'g> Builder<'g> {
    fn new(graph: &'g Graph, mut pending: Vec<Expr>) -> Self {
        let (count, guards) = (graph.nodes.len(), Guards::new(graph, &pending));
        let mut builder = Self {
            graph,
            program: Program::default(),
            readers: vec![0; count],
            places: vec![None; count],
            spare: Vec::new(),
            is_batched: Vec::new(),
            tested: vec![0; guards.all.len()],
            guards,
        };
        while let Some(next) = pending.pop() {
            let index = builder.resolve(next).index();
            builder.readers[index] += 1;
            if builder.readers[index] == 1 {
                pending.extend(graph.nodes[index].operands());
            }
        }
        builder
    }

    fn resolve(&self, e: Expr) -> Expr {
        self.graph.resolve(e)
    }

    /// A guard is first needed inside the choice that defines it, so the compared values are still
    /// in registers.
    fn test(&mut self, index: usize) -> usize {
        if index > 0 && self.tested[index] == 0 {
            let Guard { parent, compared, is_below } = self.guards.all[index];
            let (guard, [a, b]) = (self.test(parent), compared.map(|e| self.place(e)));
            self.program.guard_count += 1;
            self.tested[index] = self.program.guard_count;
            let operation = Operation::Test(a, b, is_below);
            self.program.vector_steps.push(Step { operation, target: self.tested[index], guard });
        }
        self.tested[index]
    }

    fn node(&self, e: Expr) -> Node {
        self.graph.nodes[e.index()]
    }

    fn output(&mut self, e: Expr) -> usize {
        let register = match self.place(e) {
            Place::Vector(register) => register,
            scalar => {
                let target = self.fresh_vectors(1);
                self.program.broadcasts.push(Step {
                    operation: Operation::Copy(scalar),
                    target,
                    guard: 0,
                });
                target
            }
        };
        self.program.results.push(register);
        register
    }

    fn fresh_vectors(&mut self, count: usize) -> usize {
        self.program.vector_count += count;
        self.program.vector_count - count
    }

    fn fresh_scalars(&mut self, count: usize, value: f64, is_batched: bool) -> usize {
        self.is_batched.resize(self.is_batched.len() + count, is_batched);
        self.program.scalars.extend(std::iter::repeat(value).take(count));
        self.program.scalars.len() - count
    }

    fn place(&mut self, e: Expr) -> Place {
        let e = self.resolve(e);
        let place = self.places[e.index()].unwrap_or_else(|| self.emit(e));
        self.places[e.index()] = Some(place);
        place
    }

    /// The factors of `e`, if it is a product that nothing else reads.
    fn lone_product(&self, e: Expr) -> Option<[Expr; 2]> {
        let e = self.resolve(e);
        match self.node(e) {
            Node::Mul(a, b) if self.readers[e.index()] == 1 && self.places[e.index()].is_none() => {
                Some([a, b])
            }
            _ => None,
        }
    }

    fn emit(&mut self, e: Expr) -> Place {
        match self.node(e) {
            Node::Constant(bits) => {
                Place::Scalar(self.fresh_scalars(1, f64::from_bits(bits), false))
            }
            Node::Input { slot, varying } => self.input(slot, varying),
            Node::Argument(inner, _) | Node::Composed { value: inner, .. } => self.place(inner),
            Node::Part(call, part) => match self.place(call) {
                Place::Scalar(first) => Place::Scalar(first + part),
                Place::Vector(first) => Place::Vector(first + part),
            },
            Node::Add(a, b) => match (self.lone_product(a), self.lone_product(b)) {
                (_, Some([u, v])) => self.step(e, [u, v, a], Operation::MulAdd),
                (Some([u, v]), _) => self.step(e, [u, v, b], Operation::MulAdd),
                _ => self.step(e, [a, b], |[a, b]| Operation::Add(a, b)),
            },
            Node::Sub(a, b) => match (self.lone_product(a), self.lone_product(b)) {
                (_, Some([u, v])) => self.step(e, [u, v, a], Operation::SubMul),
                (Some([u, v]), _) => self.step(e, [u, v, b], Operation::MulSub),
                _ => self.step(e, [a, b], |[a, b]| Operation::Sub(a, b)),
            },
            Node::Neg(a) => match self.lone_product(a) {
                Some(factors) => self.step(e, factors, |[a, b]| Operation::NegMul(a, b)),
                None => self.step(e, [a], |[a]| Operation::Neg(a)),
            },
            Node::Mul(a, b) => self.step(e, [a, b], |[a, b]| Operation::Mul(a, b)),
            Node::Div(a, b) => self.step(e, [a, b], |[a, b]| Operation::Div(a, b)),
            Node::Unary(function, a) => self.step(e, [a], |[a]| Operation::Unary(function, a)),
            Node::Select(operands) => self.step(e, operands, Operation::Select),
            Node::Call { kernel, arguments } => {
                let kernel = self.graph.kernels[kernel];
                self.step(e, arguments, |[a, b]| Operation::Call(kernel, a, b))
            }
        }
    }

    fn input(&mut self, slot: usize, varying: bool) -> Place {
        let place = match varying {
            true => Place::Vector(self.fresh_vectors(1)),
            false => {
                let is_batched = self.graph.batched.contains(&slot);
                let register = self.fresh_scalars(1, f64::NAN, is_batched);
                self.program.batch_inputs.extend(is_batched.then_some((slot, register)));
                Place::Scalar(register)
            }
        };
        let inputs = &mut self.program.inputs;
        inputs.resize(inputs.len().max(slot + 1), None);
        inputs[slot] = Some(place);
        place
    }

    fn step<const N: usize>(
        &mut self,
        e: Expr,
        operands: [Expr; N],
        operation: impl FnOnce([Place; N]) -> Operation,
    ) -> Place {
        let places = operands.map(|operand| self.place(operand));
        let operation = operation(places);
        let width = if matches!(operation, Operation::Call(..)) { KERNEL_PARTS } else { 1 };
        if places.iter().all(|place| matches!(place, Place::Scalar(_))) {
            let is_batched =
                places.iter().any(|place| matches!(*place, Place::Scalar(k) if self.is_batched[k]));
            let target = self.fresh_scalars(width, f64::NAN, is_batched);
            let Program { batch_steps, scalar_steps, .. } = &mut self.program;
            let steps = if is_batched { batch_steps } else { scalar_steps };
            steps.push(Step { operation, target, guard: 0 });
            return Place::Scalar(target);
        }
        // The target is chosen first, so it is never one of the operands.
        let reused = if width == 1 { self.spare.pop() } else { None };
        let target = reused.unwrap_or_else(|| self.fresh_vectors(width));
        let guard = self.test(self.guards.of_node[e.index()]);
        self.program.vector_steps.push(Step { operation, target, guard });
        for (operand, place) in operands.into_iter().zip(places) {
            self.release(operand, place);
        }
        Place::Vector(target)
    }

    fn release(&mut self, e: Expr, place: Place) {
        let e = self.resolve(e);
        self.readers[e.index()] -= 1;
        let is_input = matches!(self.node(e), Node::Input { .. });
        if let (0, Place::Vector(register), false) = (self.readers[e.index()], place, is_input) {
            self.spare.push(register);
        }
    }
}

//! Runs a [`Program`].

use super::derive::triangle;
use super::graph::{Binary, Callee, Kernel, Unary, KERNEL_PARTS, PART_ORDERS};
use super::lanes::{self, Lanes, LANES};
use super::program::{Operation, Place, Program, Step};
use super::table;

pub struct Machine<'p> {
    program: &'p Program,
    scalars: Vec<f64>,
    vectors: Vec<Lanes>,
    /// A bit for each lane of each guard.
    guards: Vec<u64>,
}

impl<'p> Machine<'p> {
    /// Works out all that the rows share. `uniform` gives the uniform input of a slot.
    pub fn new(program: &'p Program, uniform: impl Fn(usize) -> f64) -> Self {
        let mut scalars = program.scalars.clone();
        for (slot, place) in program.inputs.iter().enumerate() {
            if let Some(Place::Scalar(register)) = *place {
                scalars[register] = uniform(slot);
            }
        }
        program.scalar_steps.iter().for_each(|step| run_scalar(step, &mut scalars));
        let mut vectors = vec![Lanes::ZERO; program.vector_count];
        let mut guards = vec![u64::MAX; 1 + program.guard_count];
        run_vectors(&program.broadcasts, &scalars, &mut vectors, &mut guards);
        Self { program, scalars, vectors, guards }
    }

    /// Where to write a varying input, if the program reads it.
    pub fn input(&mut self, slot: usize) -> Option<&mut Lanes> {
        match self.program.inputs.get(slot)? {
            Some(Place::Vector(register)) => Some(&mut self.vectors[*register]),
            _ => None,
        }
    }

    /// Writes the first lanes of a varying input, if the program reads it.
    pub fn fill(&mut self, slot: usize, values: impl IntoIterator<Item = f64>) {
        if let Some(target) = self.input(slot) {
            target.0.iter_mut().zip(values).for_each(|(lane, value)| *lane = value);
        }
    }

    pub fn run(&mut self) {
        run_vectors(&self.program.vector_steps, &self.scalars, &mut self.vectors, &mut self.guards);
    }

    pub fn value(&self, output: usize) -> &Lanes {
        &self.vectors[self.program.outputs[output].value]
    }

    /// `None` when the derivative is always zero, or wasn't asked for.
    pub fn first(&self, output: usize, variable: usize) -> Option<&Lanes> {
        Some(&self.vectors[(*self.program.outputs[output].gradient.get(variable)?)?])
    }

    pub fn second(&self, output: usize, i: usize, j: usize) -> Option<&Lanes> {
        Some(&self.vectors[(*self.program.outputs[output].hessian.get(triangle(i, j))?)?])
    }
}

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

fn run_scalar(step: &Step, scalars: &mut [f64]) {
    let read = |place| match place {
        Place::Scalar(register) => scalars[register],
        Place::Vector(_) => f64::NAN,
    };
    macro_rules! apply {
        ($($operand:ident)+; $formula:expr) => {{
            $(let $operand = read($operand);)+
            scalars[step.target] = $formula
        }};
    }
    elementwise!(step.operation, apply,
        Operation::Unary(function, a) => apply!(a; function.apply(a)),
        Operation::Call(Callee::Each(kernel), a, b) => {
            let parts = kernel(read(a), read(b));
            scalars[step.target..][..KERNEL_PARTS].copy_from_slice(&parts);
        },
        Operation::Call(..) | Operation::Test(..) => ()
    );
}

/// Lets one loop serve a vector operand and a scalar one.
trait Operand: Copy {
    fn at(self, lane: usize) -> f64;
}

impl Operand for f64 {
    #[inline(always)]
    fn at(self, _: usize) -> f64 {
        self
    }
}

impl Operand for &Lanes {
    #[inline(always)]
    fn at(self, lane: usize) -> f64 {
        self.0[lane]
    }
}

vectorised! {
fn run_vectors(steps: &[Step], scalars: &[f64], vectors: &mut [Lanes], guards: &mut [u64]) {
    for step in steps {
        let wanted = guards[step.guard];
        if let Operation::Test(a, b, is_below) = step.operation {
            let below = match (a, b) {
                _ if wanted == 0 => 0,
                (Place::Vector(a), Place::Vector(b)) => lanes_below(&vectors[a], &vectors[b]),
                (Place::Vector(a), Place::Scalar(b)) => lanes_below(&vectors[a], scalars[b]),
                (Place::Scalar(a), Place::Vector(b)) => lanes_below(scalars[a], &vectors[b]),
                (Place::Scalar(a), Place::Scalar(b)) => lanes_below(scalars[a], scalars[b]),
            };
            guards[step.target] = wanted & if is_below { below } else { !below };
            continue;
        }
        if wanted == 0 {
            continue;
        }
        if let Operation::Call(callee, a, b) = step.operation {
            let (a, b) = (&spread(a, scalars, vectors), &spread(b, scalars, vectors));
            let parts = &mut vectors[step.target..][..KERNEL_PARTS];
            match callee {
                Callee::Each(kernel) => run_kernel(kernel, [a, b], wanted, parts),
                Callee::Block(kernel) => kernel(a, b.0[0], parts),
                Callee::Table(function) => run_table(function, a, b.0[0], parts),
            }
            continue;
        }
        let (before, rest) = vectors.split_at_mut(step.target);
        let Some((target, after)) = rest.split_first_mut() else { continue };
        let vector = |register: usize| match register.checked_sub(step.target + 1) {
            Some(offset) => &after[offset],
            None => &before[register],
        };
        macro_rules! apply {
            ($($operand:ident)+; $formula:expr) => { apply!(@bind $($operand)+; $($operand)+; $formula) };
            (@bind $next:ident $($rest:ident)*; $($all:ident)+; $formula:expr) => {
                match $next {
                    Place::Scalar(register) => {
                        let $next = scalars[register];
                        apply!(@bind $($rest)*; $($all)+; $formula)
                    }
                    Place::Vector(register) => {
                        let $next = vector(register);
                        apply!(@bind $($rest)*; $($all)+; $formula)
                    }
                }
            };
            // Eight lanes are read before any is written, so the compiler need not fear overlap.
            (@bind; $($all:ident)+; $formula:expr) => {
                for (group, target) in target.0.chunks_exact_mut(8).enumerate() {
                    let mut results = [0.0; 8];
                    for (lane, result) in results.iter_mut().enumerate() {
                        $(let $all = $all.at(8 * group + lane);)+
                        *result = $formula;
                    }
                    target.copy_from_slice(&results);
                }
            };
        }
        elementwise!(step.operation, apply,
            Operation::Unary(Unary::Exp, a) => apply!(a; lanes::exp(a)),
            Operation::Unary(Unary::ExpM1, a) => apply!(a; lanes::exp_m1(a)),
            Operation::Unary(Unary::Ln, a) => apply!(a; lanes::ln(a)),
            Operation::Unary(Unary::Ln1p, a) => apply!(a; lanes::ln_1p(a)),
            Operation::Unary(Unary::Sqrt, a) => apply!(a; a.sqrt()),
            Operation::Call(..) | Operation::Test(..) => ()
        );
    }
}
}

#[inline(always)]
fn lanes_below(a: impl Operand, b: impl Operand) -> u64 {
    let mut below = 0;
    for lane in 0..LANES {
        below |= u64::from(a.at(lane) < b.at(lane)) << lane;
    }
    below
}

#[inline(always)]
fn spread(place: Place, scalars: &[f64], vectors: &[Lanes]) -> Lanes {
    match place {
        Place::Scalar(register) => Lanes([scalars[register]; LANES]),
        Place::Vector(register) => vectors[register],
    }
}

/// Calls the kernel once for each distinct pair of arguments in the `wanted` lanes.
fn run_kernel(kernel: Kernel, [first, second]: [&Lanes; 2], wanted: u64, parts: &mut [Lanes]) {
    let mut last_seen = [u8::MAX; 256];
    for lane in (0..LANES).filter(|lane| wanted >> lane & 1 == 1) {
        let key = |lane: usize| (first.0[lane].to_bits(), second.0[lane].to_bits());
        let bucket = key(lane).0.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56;
        let seen = usize::from(std::mem::replace(&mut last_seen[bucket as usize], lane as u8));
        if seen < lane && key(seen) == key(lane) {
            parts.iter_mut().for_each(|part| part.0[lane] = part.0[seen]);
        } else {
            let found = kernel(first.0[lane], second.0[lane]);
            parts.iter_mut().zip(found).for_each(|(part, value)| part.0[lane] = value);
        }
    }
}

fn run_table(function: Binary, arguments: &Lanes, shared: f64, parts: &mut [Lanes]) {
    let exact = |nodes: &Lanes, found: &mut [Lanes]| {
        let program = Program::of_table(function);
        let mut machine = Machine::new(&program, |_| shared);
        machine.fill(0, nodes.0);
        machine.run();
        for (part, [by_a, by_b]) in found.iter_mut().zip(PART_ORDERS) {
            let own = match by_a + by_b {
                0 => Some(machine.value(0)),
                1 => machine.first(0, by_b),
                _ => machine.second(0, by_b / 2, by_b.min(1)),
            };
            *part = own.copied().unwrap_or(Lanes::ZERO);
        }
    };
    table::look_up((function as usize, shared.to_bits()), arguments, &exact, parts);
}

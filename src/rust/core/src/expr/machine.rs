//! Runs a [`Program`].

use super::derive::triangle;
use super::graph::{Kernel, Unary, KERNEL_PARTS};
use super::lanes::{self, Lanes, LANES};
use super::program::{Operation, Place, Program, Step};

pub struct Machine<'p> {
    program: &'p Program,
    scalars: Vec<f64>,
    vectors: Vec<Lanes>,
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
        run_vectors(&program.broadcasts, &scalars, &mut vectors);
        Self { program, scalars, vectors }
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
        run_vectors(&self.program.vector_steps, &self.scalars, &mut self.vectors);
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
        Operation::Call(kernel, a, b) => {
            let parts = kernel(read(a), read(b));
            scalars[step.target..][..KERNEL_PARTS].copy_from_slice(&parts);
        }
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
fn run_vectors(steps: &[Step], scalars: &[f64], vectors: &mut [Lanes]) {
    for step in steps {
        if let Operation::Call(kernel, a, b) = step.operation {
            run_kernel(kernel, [a, b], step.target, scalars, vectors);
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
            Operation::Call(..) => ()
        );
    }
}
}

/// Calls the kernel once for each distinct pair of arguments in the block.
fn run_kernel(
    kernel: Kernel,
    arguments: [Place; 2],
    target: usize,
    scalars: &[f64],
    vectors: &mut [Lanes],
) {
    let [first, second] = arguments.map(|place| match place {
        Place::Scalar(register) => [scalars[register]; LANES],
        Place::Vector(register) => vectors[register].0,
    });
    let targets = &mut vectors[target..][..KERNEL_PARTS];
    let mut last_seen = [0_u8; 256];
    for lane in 0..LANES {
        let key = |lane: usize| (first[lane].to_bits(), second[lane].to_bits());
        let bucket = key(lane).0.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56;
        let seen = usize::from(std::mem::replace(&mut last_seen[bucket as usize], lane as u8));
        if seen < lane && key(seen) == key(lane) {
            targets.iter_mut().for_each(|part| part.0[lane] = part.0[seen]);
        } else {
            let parts = kernel(first[lane], second[lane]);
            targets.iter_mut().zip(parts).for_each(|(part, value)| part.0[lane] = value);
        }
    }
}

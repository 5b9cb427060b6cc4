//! Formulas in a normal form, in which equal terms and equal factors cancel exactly.
//!
//! A sum is `c + Σ k_i x_i` and a product is `Π x_i^p_i`, where `c`, `k` and `p` are numbers. Each
//! distinct term is stored once, with the range of its values.
//!
//! Source: Cohen (2003). *Computer Algebra and Symbolic Computation: Mathematical Methods*. A K Peters.

use super::interval::Interval;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// The inputs of a formula.
pub mod input {
    /// Time, or `s`.
    pub const ARGUMENT: usize = 0;
    /// `1 - s`, which is known more exactly than `s` gives it.
    pub const COMPLEMENT: usize = 1;
    pub const ETA: usize = 2;
    /// `-ln P(M = 0)`, and the log odds of `M > 0`.
    pub const INTENSITY: usize = 3;
    pub const LOG_ODDS: usize = 4;
    pub const PARAMETERS: usize = 5;
    pub const MOST: usize = u64::BITS as usize;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(usize);

/// Terms with their coefficients, or factors with their exponents.
pub type Weighted = Vec<(Term, f64)>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// With no operands it is a number.
    Sum,
    Product,
    Input(usize),
    /// `[left, right, then, otherwise]`, chosen by `left < right`.
    Choose,
    Exp,
    ExpM1,
    Log,
    Log1p,
    /// `ln(1 + exp(x))`.
    Softplus,
    /// `ln(exp(a) + exp(b))`.
    LogSum,
    /// `ln(1 - exp(-y))`, from `y` and `ln y`.
    LogOneMinusExp,
    /// `(exp(x) - 1) / x` and `ln(1 + x) / x`.
    ExpRatio,
    LogRatio,
    Sine,
    Arctangent,
    LogGamma,
    /// The derivatives of three of those.
    ExpRatioSlope,
    LogRatioSlope,
    Digamma,
    /// `ln P(Z > z)`, for the standard normal distribution.
    NormalTail,
    /// `ln P(W > w)` and the log density of the log-gamma distribution, from `w` and `Q`.
    GammaTail,
    GammaDensity,
}

#[derive(Clone)]
pub struct Node {
    pub kind: Kind,
    pub constant: f64,
    pub operands: Weighted,
    pub range: Interval,
    /// A bit for each input that it depends on.
    inputs: u64,
    /// Whether it holds an exponential, and so may overflow or underflow.
    pub has_exp: bool,
}

type Key = (Kind, u64, Vec<(Term, u64)>);

#[derive(Default)]
pub struct Algebra {
    nodes: Vec<Node>,
    known: FxHashMap<Key, Term>,
    input_ranges: Vec<Interval>,
    /// The logarithms that have been worked out.
    pub logarithms: FxHashMap<Term, Term>,
}

impl Algebra {
    pub fn new(input_ranges: Vec<Interval>) -> Self {
        Self { input_ranges, ..Self::default() }
    }

    pub fn node(&self, term: Term) -> &Node {
        &self.nodes[term.0]
    }

    pub fn arguments(&self, term: Term) -> Vec<Term> {
        self.node(term).operands.iter().map(|operand| operand.0).collect()
    }

    pub fn uses(&self, term: Term, input: usize) -> bool {
        self.node(term).inputs >> input & 1 == 1
    }

    pub fn sign(&self, term: Term) -> Option<f64> {
        self.node(term).range.sign()
    }

    pub fn as_number(&self, term: Term) -> Option<f64> {
        let node = self.node(term);
        (node.kind == Kind::Sum && node.operands.is_empty()).then_some(node.constant)
    }

    /// `(k, x)`, where the term is `k x` and `x` is not such a multiple.
    pub fn as_multiple(&self, term: Term) -> (f64, Term) {
        match self.node(term) {
            Node { kind: Kind::Sum, constant: 0.0, operands, .. } if operands.len() == 1 => {
                (operands[0].1, operands[0].0)
            }
            _ => (1.0, term),
        }
    }

    /// A term as a number times factors.
    pub fn as_monomial(&self, term: Term) -> (f64, Weighted) {
        let (coefficient, rest) = self.as_multiple(term);
        match (self.as_number(term), self.node(rest)) {
            (Some(value), _) => (value, Vec::new()),
            (_, Node { kind: Kind::Product, operands, .. }) => (coefficient, operands.clone()),
            _ => (coefficient, vec![(rest, 1.0)]),
        }
    }

    pub fn number(&mut self, value: f64) -> Term {
        self.store(Kind::Sum, value, Vec::new())
    }

    pub fn input(&mut self, input: usize) -> Term {
        self.store(Kind::Input(input), 0.0, Vec::new())
    }

    pub fn scaled(&mut self, term: Term, factor: f64) -> Term {
        self.sum(0.0, &[(term, factor)])
    }

    pub fn add(&mut self, a: Term, b: Term) -> Term {
        self.sum(0.0, &[(a, 1.0), (b, 1.0)])
    }

    pub fn subtract(&mut self, a: Term, b: Term) -> Term {
        self.sum(0.0, &[(a, 1.0), (b, -1.0)])
    }

    pub fn multiply(&mut self, a: Term, b: Term) -> Term {
        self.product(1.0, &[(a, 1.0), (b, 1.0)])
    }

    pub fn divide(&mut self, a: Term, b: Term) -> Term {
        self.product(1.0, &[(a, 1.0), (b, -1.0)])
    }

    pub fn sum(&mut self, mut constant: f64, terms: &[(Term, f64)]) -> Term {
        let mut collected = BTreeMap::<Term, f64>::new();
        for &(term, factor) in terms.iter().filter(|term| term.1 != 0.0) {
            let (node, alone) = (self.node(term), [(term, 1.0)]);
            let parts = if node.kind == Kind::Sum { &node.operands[..] } else { &alone };
            constant += factor * node.constant;
            parts.iter().for_each(|&(part, k)| *collected.entry(part).or_default() += factor * k);
        }
        let terms: Weighted = collected.into_iter().filter(|term| term.1 != 0.0).collect();
        let &[(term, k)] = &terms[..] else { return self.store(Kind::Sum, constant, terms) };
        let has_complement = self.input_ranges[input::ARGUMENT].1 == 1.0;
        let (simpler, k) = match self.node(term).kind {
            _ if constant == 0.0 && k == 1.0 => return term,
            Kind::Exp if constant == -k => (self.apply(Kind::ExpM1, &self.arguments(term)), k),
            Kind::ExpM1 if constant == k => (self.apply(Kind::Exp, &self.arguments(term)), k),
            Kind::Input(input::ARGUMENT) if constant == -k && has_complement => {
                (self.input(input::COMPLEMENT), -k)
            }
            Kind::Input(input::COMPLEMENT) if constant == -k => (self.input(input::ARGUMENT), -k),
            _ => return self.store(Kind::Sum, constant, terms),
        };
        self.scaled(simpler, k)
    }

    pub fn product(&mut self, mut coefficient: f64, factors: &[(Term, f64)]) -> Term {
        let (mut collected, mut exponents) = (BTreeMap::<Term, f64>::new(), Weighted::new());
        for &(term, power) in factors.iter().filter(|factor| factor.1 != 0.0) {
            let (mut own, mut parts) = self.as_monomial(term);
            let is_positive = own >= 0.0 && parts.iter().all(|part| self.sign(part.0) == Some(1.0));
            // A root of a product is the product of the roots only if no factor is negative.
            if power.fract() != 0.0 && !is_positive && !parts.is_empty() {
                (own, parts) = (1.0, vec![(term, 1.0)]);
            }
            coefficient *= own.powf(power);
            for (part, p) in parts {
                match self.node(part) {
                    Node { kind: Kind::Exp, operands, .. } => {
                        exponents.push((operands[0].0, p * power))
                    }
                    _ => *collected.entry(part).or_default() += p * power,
                }
            }
        }
        let exponent = self.sum(0.0, &exponents);
        match self.as_number(exponent) {
            Some(value) => coefficient *= value.exp(),
            None => drop(collected.insert(self.store(Kind::Exp, 0.0, vec![(exponent, 1.0)]), 1.0)),
        }
        let factors: Weighted = collected.into_iter().filter(|factor| factor.1 != 0.0).collect();
        let term = match factors[..] {
            [] => self.number(1.0),
            [(term, 1.0)] => term,
            _ => self.store(Kind::Product, 0.0, factors),
        };
        self.scaled(term, coefficient)
    }

    /// A function, or a choice.
    pub fn apply(&mut self, kind: Kind, arguments: &[Term]) -> Term {
        let numbers: Vec<Option<f64>> =
            arguments.iter().map(|&term| self.as_number(term)).collect();
        let value = match (kind, &numbers[..]) {
            (Kind::Choose, &[Some(a), Some(b), ..]) => return arguments[if a < b { 2 } else { 3 }],
            (Kind::Choose, _) if arguments[2] == arguments[3] => return arguments[2],
            (Kind::Choose, _) if self.known_choice(arguments).is_some() => {
                return self.known_choice(arguments).unwrap_or(arguments[3])
            }
            (Kind::Choose, _) if self.chooses_a_gamma_tail(arguments) => {
                return self.one_gamma_tail(arguments)
            }
            (Kind::Exp, &[Some(x)]) => x.exp(),
            (Kind::ExpM1, &[Some(x)]) => x.exp_m1(),
            (Kind::Log, &[Some(x)]) => x.ln(),
            (Kind::Log1p, &[Some(x)]) => x.ln_1p(),
            (Kind::ExpRatio | Kind::LogRatio, &[Some(0.0)]) => 1.0,
            _ => return self.store(kind, 0.0, arguments.iter().map(|&term| (term, 1.0)).collect()),
        };
        self.number(value)
    }

    /// The greater or the lesser of two terms, if their ranges show which that is.
    fn known_choice(&self, arguments: &[Term]) -> Option<Term> {
        let &[left, right, then, otherwise] = arguments else { return None };
        let is_extreme = [then, otherwise] == [left, right] || [then, otherwise] == [right, left];
        let (a, b) = (self.node(left).range, self.node(right).range);
        let chosen = if a.0 >= b.1 { Some(otherwise) } else { (a.1 <= b.0).then_some(then) };
        chosen.filter(|_| is_extreme)
    }

    /// Whether the parameters alone choose between like multiples of two gamma tails.
    fn chooses_a_gamma_tail(&self, arguments: &[Term]) -> bool {
        let [then, otherwise] = [arguments[2], arguments[3]].map(|side| self.as_multiple(side));
        then.0 == otherwise.0
            && [then.1, otherwise.1].iter().all(|&side| self.node(side).kind == Kind::GammaTail)
            && !arguments[..2].iter().any(|&side| self.uses(side, input::ARGUMENT))
    }

    /// That choice, made between the arguments, so that the costly function is worked out once.
    fn one_gamma_tail(&mut self, arguments: &[Term]) -> Term {
        let [then, otherwise] = [arguments[2], arguments[3]].map(|side| self.as_multiple(side));
        let sides = self.arguments(then.1).into_iter().zip(self.arguments(otherwise.1));
        let chosen: Vec<Term> = sides
            .map(|(a, b)| self.apply(Kind::Choose, &[arguments[0], arguments[1], a, b]))
            .collect();
        let tail = self.apply(Kind::GammaTail, &chosen);
        self.scaled(tail, then.0)
    }

    /// `then` where `left < limit`, and otherwise `otherwise`.
    pub fn below(&mut self, left: Term, limit: f64, then: Term, otherwise: Term) -> Term {
        let limit = self.number(limit);
        self.apply(Kind::Choose, &[left, limit, then, otherwise])
    }

    /// A term of the same kind, with other operands.
    pub fn with_arguments(&mut self, term: Term, arguments: &[Term]) -> Term {
        let Node { kind, constant, operands, .. } = self.node(term).clone();
        let operands: Weighted =
            arguments.iter().zip(operands).map(|(&a, old)| (a, old.1)).collect();
        match kind {
            Kind::Sum => self.sum(constant, &operands),
            Kind::Product => self.product(1.0, &operands),
            Kind::Input(_) => term,
            _ => self.apply(kind, arguments),
        }
    }

    /// A sum as a product, if all its terms have some factor.
    pub fn factored(&mut self, term: Term) -> Term {
        let Node { kind: Kind::Sum, constant: 0.0, operands, .. } = self.node(term).clone() else {
            return term;
        };
        let shared = |common: Weighted, other: Weighted| {
            let power = |factor: Term| other.iter().find(|one| one.0 == factor).map(|one| one.1);
            common.into_iter().filter_map(|(x, p)| Some((x, p.min(power(x)?)))).collect()
        };
        let all = operands.iter().map(|operand| self.as_monomial(operand.0).1);
        let common = all.reduce(shared).unwrap_or_default();
        let common = self.product(1.0, &common);
        let rest: Weighted = operands.iter().map(|&(x, k)| (self.divide(x, common), k)).collect();
        let rest = self.sum(0.0, &rest);
        self.multiply(common, rest)
    }

    fn store(&mut self, kind: Kind, constant: f64, operands: Weighted) -> Term {
        let constant = constant + 0.0;
        let bits = operands.iter().map(|&(term, weight)| (term, weight.to_bits())).collect();
        let (key, term) = ((kind, constant.to_bits(), bits), Term(self.nodes.len()));
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let below = || operands.iter().map(|operand| self.node(operand.0));
        let inputs = match kind {
            Kind::Input(input::COMPLEMENT) => 1 << input::ARGUMENT,
            Kind::Input(input) => 1 << input,
            _ => below().fold(0, |inputs, node| inputs | node.inputs),
        };
        let has_exp = matches!(kind, Kind::Exp | Kind::ExpM1) || below().any(|node| node.has_exp);
        let range = self.range(kind, constant, &operands);
        self.nodes.push(Node { kind, constant, operands, range, inputs, has_exp });
        self.known.insert(key, term);
        term
    }

    fn range(&self, kind: Kind, constant: f64, operands: &[(Term, f64)]) -> Interval {
        let all = operands.iter().map(|&(term, weight)| (self.node(term).range, weight));
        let of = |k: usize| self.node(operands[k].0).range;
        match kind {
            Kind::Sum => all
                .map(|(range, k)| range.times(Interval::point(k)))
                .fold(Interval::point(constant), Interval::plus),
            Kind::Product => {
                all.map(|(range, p)| range.power(p)).fold(Interval::point(1.0), Interval::times)
            }
            Kind::Input(input) => self.input_ranges[input],
            // The greater of two terms, and the lesser.
            Kind::Choose if operands[..2] == [operands[3], operands[2]] => {
                Interval(of(0).0.max(of(1).0), of(0).1.max(of(1).1))
            }
            Kind::Choose if operands[..2] == operands[2..] => {
                Interval(of(0).0.min(of(1).0), of(0).1.min(of(1).1))
            }
            Kind::Choose => of(2).hull(of(3)),
            Kind::Exp => of(0).through(f64::NEG_INFINITY, f64::exp),
            Kind::ExpM1 => of(0).through(f64::NEG_INFINITY, f64::exp_m1),
            Kind::Arctangent => of(0).through(f64::NEG_INFINITY, f64::atan),
            Kind::Log => of(0).through(0.0, f64::ln),
            Kind::Log1p => of(0).through(-1.0, f64::ln_1p),
            Kind::Sine => Interval(-1.0, 1.0),
            Kind::Softplus | Kind::ExpRatio | Kind::LogRatio | Kind::ExpRatioSlope => {
                Interval::POSITIVE
            }
            Kind::LogOneMinusExp | Kind::LogRatioSlope | Kind::NormalTail | Kind::GammaTail => {
                Interval::NEGATIVE
            }
            Kind::LogSum | Kind::LogGamma | Kind::Digamma | Kind::GammaDensity => Interval::REAL,
        }
    }
}

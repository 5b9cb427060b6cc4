//! Derivatives, limits and inverses of formulas.

use super::algebra::{input, Algebra, Kind, Node, Term, Weighted};
use crate::special::normal::LN_SQRT_2PI;
use rustc_hash::FxHashMap;
use std::f64::consts::FRAC_PI_2;

type Done = FxHashMap<Term, Term>;

impl Algebra {
    /// By time, or by `s`.
    pub fn slope(&mut self, term: Term) -> Term {
        self.slope_with(term, &mut Done::default())
    }

    fn slope_with(&mut self, term: Term, done: &mut Done) -> Term {
        if !self.uses(term, input::ARGUMENT) {
            return self.number(0.0);
        }
        if let Some(&known) = done.get(&term) {
            return known;
        }
        let (kind, x) = (self.node(term).kind, self.arguments(term));
        let slope = match kind {
            Kind::Input(input) => self.number(if input == input::ARGUMENT { 1.0 } else { -1.0 }),
            Kind::Choose => {
                let [then, otherwise] = [x[2], x[3]].map(|side| self.slope_with(side, done));
                self.apply(kind, &[x[0], x[1], then, otherwise])
            }
            _ => {
                let count = if kind == Kind::LogOneMinusExp { 1 } else { x.len() };
                let mut terms = Weighted::new();
                for (k, &operand) in x.iter().enumerate().take(count) {
                    if self.uses(operand, input::ARGUMENT) {
                        let (outer, inner) =
                            (self.partial(term, k), self.slope_with(operand, done));
                        terms.push((self.multiply(outer, inner), 1.0));
                    }
                }
                self.sum(0.0, &terms)
            }
        };
        done.insert(term, slope);
        slope
    }

    /// A term's derivative by its operand `k`.
    fn partial(&mut self, term: Term, k: usize) -> Term {
        let (kind, (x, weight)) = (self.node(term).kind, self.node(term).operands[k]);
        let square = self.product(1.0, &[(x, 2.0)]);
        let mut exp_over_term = |sign: f64, constant: f64, log: (Term, f64)| {
            let exponent = self.sum(constant, &[log, (term, -1.0)]);
            let ratio = self.apply(Kind::Exp, &[exponent]);
            self.scaled(ratio, sign)
        };
        match kind {
            Kind::Softplus | Kind::LogSum => exp_over_term(1.0, 0.0, (x, 1.0)),
            Kind::LogOneMinusExp => exp_over_term(1.0, 0.0, (x, -1.0)),
            Kind::NormalTail => exp_over_term(-1.0, -LN_SQRT_2PI, (square, -0.5)),
            Kind::GammaTail if k == 0 => {
                let density = self.apply(Kind::GammaDensity, &self.arguments(term));
                let exponent = self.subtract(density, term);
                let hazard = self.apply(Kind::Exp, &[exponent]);
                self.scaled(hazard, -1.0)
            }
            Kind::Sum => self.number(weight),
            Kind::Product => self.product(weight, &[(term, 1.0), (x, -1.0)]),
            Kind::Exp | Kind::ExpM1 => self.apply(Kind::Exp, &[x]),
            Kind::Log => self.product(1.0, &[(x, -1.0)]),
            Kind::Log1p | Kind::Arctangent => {
                let sum = self.sum(1.0, &[(if kind == Kind::Log1p { x } else { square }, 1.0)]);
                self.product(1.0, &[(sum, -1.0)])
            }
            Kind::Sine => {
                let turned = self.sum(FRAC_PI_2, &[(x, 1.0)]);
                self.apply(kind, &[turned])
            }
            Kind::ExpRatio => self.apply(Kind::ExpRatioSlope, &[x]),
            Kind::LogRatio => self.apply(Kind::LogRatioSlope, &[x]),
            Kind::LogGamma => self.apply(Kind::Digamma, &[x]),
            // The others occur only in a derivative, or are refused in R.
            _ => self.number(f64::NAN),
        }
    }

    /// A term with `change` made to each part of it, from the inputs up.
    fn rewritten(
        &mut self,
        term: Term,
        change: &impl Fn(&mut Self, Term) -> Term,
        done: &mut Done,
    ) -> Term {
        if let Some(&known) = done.get(&term) {
            return known;
        }
        let old = self.arguments(term);
        let new: Vec<Term> = old.iter().map(|&x| self.rewritten(x, change, done)).collect();
        let rebuilt = if new == old { term } else { self.with_arguments(term, &new) };
        let changed = change(self, rebuilt);
        done.insert(term, changed);
        changed
    }

    /// At `s = 0`.
    pub fn at_zero(&mut self, term: Term) -> Term {
        let change = |algebra: &mut Self, term: Term| match algebra.node(term).kind {
            Kind::Input(input::ARGUMENT) => algebra.number(0.0),
            Kind::Input(input::COMPLEMENT) => algebra.number(1.0),
            _ => term,
        };
        self.rewritten(term, &change, &mut Done::default())
    }

    /// The same term, with its limit where one of these inputs is 0, if that is a ratio such as
    /// `ln(1 + x) / x`.
    pub fn with_limits(&mut self, term: Term, inputs: &[usize]) -> Term {
        let cancel = |algebra: &mut Self, term: Term, zero: Term| {
            let factored = algebra.factored(term);
            let (coefficient, mut factors) = algebra.as_monomial(factored);
            if !factors.iter().any(|&(factor, power)| factor == zero && power < 0.0) {
                return term;
            }
            for (factor, _) in factors.iter_mut().filter(|factor| factor.1 > 0.0) {
                *factor = algebra.with_factor(*factor, zero).unwrap_or(*factor);
            }
            algebra.product(coefficient, &factors)
        };
        inputs.iter().fold(term, |term, &input| {
            let zero = self.input(input);
            self.rewritten(term, &|algebra, x| cancel(algebra, x, zero), &mut Done::default())
        })
    }

    /// The same term as a product that has the factor `zero`, if it can be so written.
    fn with_factor(&mut self, term: Term, zero: Term) -> Option<Term> {
        let factored = self.factored(term);
        let (coefficient, mut factors) = self.as_monomial(factored);
        let (position, found) =
            (0..factors.len()).filter(|&k| factors[k].1 > 0.0).find_map(|k| {
                let ratio = match self.node(factors[k].0).kind {
                    _ if factors[k].0 == zero => return Some((k, zero)),
                    Kind::ExpM1 => Kind::ExpRatio,
                    Kind::Log1p => Kind::LogRatio,
                    _ => return None,
                };
                let x = self.with_factor(self.arguments(factors[k].0)[0], zero)?;
                let ratio = self.apply(ratio, &[x]);
                Some((k, self.multiply(x, ratio)))
            })?;
        factors[position].0 = found;
        Some(self.product(coefficient, &factors))
    }

    /// The `η` at which `term` is `target`, if `η` occurs once in it, under functions that have
    /// inverses.
    pub fn solved(&mut self, term: Term, target: Term) -> Option<Term> {
        let Node { kind, operands, .. } = self.node(term).clone();
        if kind == Kind::Input(input::ETA) {
            return Some(target);
        }
        let moving: Weighted =
            operands.into_iter().filter(|x| self.uses(x.0, input::ETA)).collect();
        let &[(x, weight)] = &moving[..] else { return None };
        let target = match kind {
            Kind::Sum => {
                let rest = self.sum(0.0, &[(term, 1.0), (x, -weight)]);
                self.sum(0.0, &[(target, 1.0 / weight), (rest, -1.0 / weight)])
            }
            Kind::Product if weight.abs() == 1.0 || self.sign(x) == Some(1.0) => {
                let power = self.product(1.0, &[(target, 1.0), (term, -1.0), (x, weight)]);
                self.product(1.0, &[(power, 1.0 / weight)])
            }
            Kind::Log1p if target == self.input(input::INTENSITY) => {
                let log_odds = self.input(input::LOG_ODDS);
                self.apply(Kind::Exp, &[log_odds])
            }
            Kind::Log1p => self.apply(Kind::ExpM1, &[target]),
            Kind::Log => self.apply(Kind::Exp, &[target]),
            Kind::ExpM1 => self.log_1p(target),
            Kind::Exp => self.log(target),
            _ => return None,
        };
        self.solved(x, target)
    }
}

//! The logarithm of a formula, rewritten so that it neither overflows nor loses digits in the tails.
//!
//! A product becomes a sum, `ln(exp(x))` becomes `x`, and `ln(1 - exp(-x))` and the like become the
//! stable forms of `special`.

use super::algebra::{Algebra, Kind, Node, Term, Weighted};
use crate::special::HUGE;

/// Below this, `ln(1 + x)` and `1 - exp(-x)` are `x` to within rounding error.
pub const TINY: f64 = 1e-13;
/// About its logarithm, negated.
const FAR: f64 = 30.0;

impl Algebra {
    pub fn log(&mut self, term: Term) -> Term {
        if let Some(&known) = self.logarithms.get(&term) {
            return known;
        }
        let log = self.log_of_product(term);
        self.logarithms.insert(term, log);
        log
    }

    fn log_of_product(&mut self, term: Term) -> Term {
        let (coefficient, factors) = self.as_monomial(term);
        if coefficient == 0.0 {
            // It is finite so that a power of 0 has derivatives.
            return self.number(-HUGE);
        }
        let (mut sign, mut logs, mut unsigned) = (coefficient.signum(), Vec::new(), Vec::new());
        for (factor, power) in factors {
            match self.sign(factor).or((power.fract() != 0.0).then_some(1.0)) {
                Some(own) => {
                    sign *= own.powf(power);
                    logs.push((self.log_of_factor(factor, own), power));
                }
                None => unsigned.push((factor, power)),
            }
        }
        logs.push(match unsigned[..] {
            // The whole has a logarithm only if this factor has that sign.
            [(factor, power)] if power % 2.0 != 0.0 => (self.log_of_factor(factor, sign), power),
            _ => {
                let rest = self.product(sign, &unsigned);
                (self.apply(Kind::Log, &[rest]), 1.0)
            }
        });
        let total = self.sum(coefficient.abs().ln(), &logs);
        let terms = self.node(total).operands.clone();
        terms.into_iter().fold(total, |total, term| self.reflected(total, term).unwrap_or(total))
    }

    /// A sum in which `ln(1 + x) - ln x` has become `ln(1 + 1 / x)`, if it holds both.
    fn reflected(&mut self, total: Term, (term, k): (Term, f64)) -> Option<Term> {
        let x = *self.arguments(term).first()?;
        let log = match self.node(term).kind {
            Kind::Softplus => x,
            Kind::Log1p if self.sign(x) == Some(1.0) => self.log(x),
            _ => return None,
        };
        let negated = self.scaled(log, -1.0);
        let other = self.apply(Kind::Softplus, &[negated]);
        let changed = self.sum(0.0, &[(total, 1.0), (term, -k), (log, k), (other, k)]);
        let size = |sum: Term| self.node(sum).operands.len();
        (size(changed) < size(total)).then_some(changed)
    }

    fn log_of_multiple(&mut self, term: Term, factor: f64) -> Term {
        let multiple = self.scaled(term, factor);
        self.log(multiple)
    }

    /// `ln(sign factor)`.
    fn log_of_factor(&mut self, factor: Term, sign: f64) -> Term {
        let (x, signed) = (self.arguments(factor), self.scaled(factor, sign));
        let plain = self.apply(Kind::Log, &[signed]);
        match self.node(factor).kind {
            Kind::Sum => self.log_of_sum(signed),
            Kind::Product => self.log(signed),
            Kind::Choose => {
                let [then, otherwise] = [x[2], x[3]].map(|side| self.log_of_multiple(side, sign));
                self.apply(Kind::Choose, &[x[0], x[1], then, otherwise])
            }
            Kind::Exp => x[0],
            Kind::ExpM1 => {
                let size = self.scaled(x[0], sign);
                let share = self.log_one_minus_exp(size);
                self.sum(0.0, &[(share, 1.0), (x[0], sign.max(0.0))])
            }
            Kind::ExpRatio => {
                let log = self.apply(Kind::Log, &x);
                let far = self.subtract(x[0], log);
                self.below(x[0], FAR, plain, far)
            }
            Kind::Log1p => {
                let (size, log) = (self.scaled(x[0], sign), self.log_of_multiple(x[0], sign));
                self.below(size, TINY, log, plain)
            }
            Kind::Softplus => self.below(x[0], -FAR, x[0], plain),
            Kind::LogOneMinusExp | Kind::NormalTail | Kind::GammaTail => {
                let other_tail = self.log_one_minus_exp(signed);
                self.below(signed, TINY, other_tail, plain)
            }
            _ => plain,
        }
    }

    /// `ln(1 - exp(-y))`. If `exp(-y)` is one tail of a distribution, this is the other.
    fn log_one_minus_exp(&mut self, y: Term) -> Term {
        let (sign, inner) = self.as_multiple(y);
        let (kind, arguments) = (self.node(inner).kind, self.arguments(inner));
        let negated: Vec<Term> = arguments.iter().map(|&x| self.scaled(x, -1.0)).collect();
        match (kind, sign) {
            (Kind::NormalTail | Kind::GammaTail, -1.0) => self.apply(kind, &negated),
            (Kind::LogOneMinusExp, -1.0) => negated[0],
            (Kind::Softplus, 1.0) => {
                let other = self.apply(kind, &negated);
                self.scaled(other, -1.0)
            }
            _ => {
                let log = self.log(y);
                self.apply(Kind::LogOneMinusExp, &[y, log])
            }
        }
    }

    fn log_of_sum(&mut self, term: Term) -> Term {
        let Node { constant, operands, has_exp, .. } = self.node(term).clone();
        let factored = self.factored(term);
        if self.as_monomial(factored).1.len() > 1 {
            return self.log(factored);
        }
        if constant > 0.0 {
            let rest = self.sum(0.0, &operands);
            let excess = self.scaled(rest, 1.0 / constant);
            let log = self.log_1p(excess);
            return self.sum(constant.ln(), &[(log, 1.0)]);
        }
        let mut terms: Vec<Term> = operands.iter().map(|&(x, k)| self.scaled(x, k)).collect();
        terms.extend((constant != 0.0).then(|| self.number(constant)));
        let is_signed = operands.len() + usize::from(constant != 0.0) > 1
            && terms.iter().all(|&term| self.sign(term).is_some());
        let mut log_total = |sign: f64| {
            let kept = terms.iter().filter(|&&term| is_signed && self.sign(term) == Some(sign));
            let kept: Weighted = kept.map(|&term| (term, sign)).collect();
            let logs: Vec<Term> = kept.iter().map(|&(x, k)| self.log_of_multiple(x, k)).collect();
            logs.into_iter().reduce(|a, b| self.apply(Kind::LogSum, &[a, b]))
        };
        match [log_total(1.0), log_total(-1.0)] {
            [Some(gains), None] => gains,
            [Some(gains), Some(losses)] if has_exp => {
                let gap = self.subtract(gains, losses);
                let share = self.log_one_minus_exp(gap);
                self.add(gains, share)
            }
            _ => self.apply(Kind::Log, &[term]),
        }
    }

    /// `ln(1 + x)`.
    pub fn log_1p(&mut self, x: Term) -> Term {
        match self.sign(x).filter(|_| self.node(x).has_exp) {
            Some(1.0) => {
                let log = self.log(x);
                self.apply(Kind::Softplus, &[log])
            }
            Some(_) => {
                let log = self.log_of_multiple(x, -1.0);
                let y = self.scaled(log, -1.0);
                self.log_one_minus_exp(y)
            }
            None => self.apply(Kind::Log1p, &[x]),
        }
    }

    pub fn power(&mut self, base: Term, exponent: Term) -> Term {
        if let Some(exponent) = self.as_number(exponent) {
            return self.product(1.0, &[(base, exponent)]);
        }
        let log = self.log(base);
        let exponent = self.multiply(exponent, log);
        self.apply(Kind::Exp, &[exponent])
    }

    /// The same term. If it is `1 - x` and `x` may be near 1, this form doesn't subtract.
    pub fn without_cancellation(&mut self, term: Term) -> Term {
        let Node { kind: Kind::Sum, constant, operands, .. } = self.node(term).clone() else {
            return term;
        };
        let &[(x, k)] = &operands[..] else { return term };
        if constant != -k {
            return term;
        }
        let factors = self.as_monomial(x).1;
        let below: Weighted = factors.iter().filter(|f| f.1 < 0.0).map(|f| (f.0, -f.1)).collect();
        let denominator = self.product(1.0, &below);
        let numerator = self.multiply(x, denominator);
        let difference = self.subtract(denominator, numerator);
        let count = |term: Term| match self.node(term) {
            Node { kind: Kind::Sum, constant, operands, .. } => {
                operands.len() + usize::from(*constant != 0.0)
            }
            _ => 1,
        };
        if count(difference) < count(denominator) {
            return self.product(constant, &[(difference, 1.0), (denominator, -1.0)]);
        }
        if !factors.iter().all(|&(x, p)| p.fract() != 0.0 && self.node(x).constant == 1.0) {
            return term;
        }
        let log = self.log(x);
        let change = self.apply(Kind::ExpM1, &[log]);
        self.scaled(change, k)
    }
}

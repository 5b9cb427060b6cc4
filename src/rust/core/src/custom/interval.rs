//! Interval arithmetic, which tells the sign of a formula from the ranges of its inputs.

#[derive(Clone, Copy, Debug)]
pub struct Interval(pub f64, pub f64);

impl Interval {
    pub const REAL: Self = Self(f64::NEG_INFINITY, f64::INFINITY);
    pub const POSITIVE: Self = Self(0.0, f64::INFINITY);
    pub const NEGATIVE: Self = Self(f64::NEG_INFINITY, 0.0);

    pub fn point(value: f64) -> Self {
        Self(value, value)
    }

    /// 1 or -1, if it doesn't cross 0.
    pub fn sign(self) -> Option<f64> {
        (self.0 >= 0.0).then_some(1.0).or((self.1 <= 0.0).then_some(-1.0))
    }

    pub fn hull(self, other: Self) -> Self {
        Self(self.0.min(other.0), self.1.max(other.1))
    }

    pub fn plus(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }

    pub fn times(self, other: Self) -> Self {
        let end = |a: f64, b: f64| Self::point(if a == 0.0 || b == 0.0 { 0.0 } else { a * b });
        let side = |a: f64| end(a, other.0).hull(end(a, other.1));
        side(self.0).hull(side(self.1))
    }

    /// Under a monotone function that is defined from `least` up.
    pub fn through(self, least: f64, function: impl Fn(f64) -> f64) -> Self {
        let end = |x: f64| Self::point(function(x.max(least) + 0.0));
        end(self.0).hull(end(self.1))
    }

    pub fn power(self, exponent: f64) -> Self {
        let minus = Self::point(-1.0);
        match self.sign() {
            Some(sign) if sign > 0.0 || exponent.fract() != 0.0 => {
                self.through(0.0, |x| x.powf(exponent))
            }
            Some(_) => {
                self.times(minus).power(exponent).times(Self::point((-1_f64).powf(exponent)))
            }
            None if exponent.abs() % 2.0 == 1.0 => Self::REAL,
            None => Self::POSITIVE,
        }
    }
}

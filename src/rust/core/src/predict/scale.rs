//! The scales on which intervals are symmetric, and stay in range.

#[derive(Clone, Copy, Debug)]
pub struct Interval {
    pub estimate: f64,
    pub se: f64,
    pub lower: f64,
    pub upper: f64,
    /// The standard error on the scale of the limits.
    pub spread: f64,
}

impl Interval {
    pub fn exact(estimate: f64) -> Self {
        Self { estimate, se: 0.0, lower: estimate, upper: estimate, spread: 0.0 }
    }
}

#[derive(Clone, Copy)]
pub enum Scale {
    Log,
    /// For a quantity between 0 and this.
    Logit(f64),
    /// For a quantity between these two.
    Between(f64, f64),
    /// For a rate above this.
    Above(f64),
    /// For a chance between this and 1.
    Rest(f64),
    /// For a cumulative hazard, so that its limits are those of the survival.
    LogitOfSurvival,
    /// For a difference between minus this and this.
    Signed(f64),
    Linear,
}

pub fn logistic(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

impl Scale {
    /// Only [`HUGE`](crate::special::HUGE) takes a value this far.
    pub const UNREACHABLE: f64 = 1e50;

    /// The upper end of a quantity's range.
    pub fn top(self) -> f64 {
        match self {
            Scale::Logit(top) | Scale::Signed(top) | Scale::Between(_, top) => top,
            Scale::Rest(_) => 1.0,
            _ => f64::INFINITY,
        }
    }

    /// The lower end of the range of a mean of such quantities.
    pub fn floor(self) -> f64 {
        match self {
            Scale::Between(floor, _) => floor,
            Scale::Linear => f64::NEG_INFINITY,
            _ => 0.0,
        }
    }

    pub fn natural(self, value: f64) -> f64 {
        match self {
            Scale::Log => value.exp(),
            Scale::Logit(top) => top * logistic(value),
            Scale::Between(floor, top) => floor + Scale::Logit(top - floor).natural(value),
            Scale::Above(floor) => floor + value.exp(),
            Scale::Rest(floor) => floor + (1.0 - floor) * logistic(value),
            Scale::LogitOfSurvival if value <= -Self::UNREACHABLE => f64::INFINITY,
            Scale::LogitOfSurvival => (-value.abs()).exp().ln_1p() - value.min(0.0),
            Scale::Signed(top) => top * (0.5 * value).tanh(),
            Scale::Linear => value,
        }
    }

    pub fn working(self, natural: f64) -> f64 {
        match self {
            Scale::Log => natural.ln(),
            Scale::Logit(top) => (natural / (top - natural)).ln(),
            Scale::Between(floor, top) => Scale::Logit(top - floor).working(natural - floor),
            Scale::Above(floor) => (natural - floor).ln(),
            Scale::Rest(floor) => ((natural - floor) / (1.0 - natural)).ln(),
            Scale::LogitOfSurvival => -natural.exp_m1().ln(),
            Scale::Signed(top) => 2.0 * (natural / top).atanh(),
            Scale::Linear => natural,
        }
    }

    pub fn slope(self, value: f64) -> f64 {
        match self {
            Scale::Log | Scale::Above(_) => value.exp(),
            Scale::Logit(top) => top * logistic(value) * logistic(-value),
            Scale::Between(floor, top) => Scale::Logit(top - floor).slope(value),
            Scale::Rest(floor) => Scale::Logit(1.0 - floor).slope(value),
            Scale::LogitOfSurvival => -logistic(-value),
            Scale::Signed(top) => 2.0 * top * logistic(value) * logistic(-value),
            Scale::Linear => 1.0,
        }
    }

    pub fn interval(self, value: f64, error: f64, z: f64) -> Interval {
        let (estimate, slope) = (self.natural(value), self.slope(value).abs());
        if value.abs() >= Self::UNREACHABLE || estimate == f64::INFINITY {
            let se = if estimate.is_finite() { 0.0 } else { f64::NAN };
            return Interval {
                estimate,
                se,
                lower: estimate + se,
                upper: estimate + se,
                spread: se,
            };
        }
        let mut spread = error;
        // Where the estimate has underflowed, so has all that is known of it.
        let error = if slope == 0.0 && !error.is_nan() { 0.0 } else { error };
        let (a, b) = (self.natural(value - z * error), self.natural(value + z * error));
        // Whatever the limits of an excess this small, they are lost beside the background.
        if matches!(self, Scale::Above(_) | Scale::Rest(_))
            && self.natural(value + z * spread) < estimate * (1.0 + 1e-6)
        {
            spread = 0.0;
        }
        Interval { estimate, se: slope * error, lower: a.min(b), upper: a.max(b), spread }
    }
}

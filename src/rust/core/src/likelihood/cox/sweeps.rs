//! Newton's method for a step baseline, in time linear in the number of steps.
//!
//! With jumps `h_k` and their running sums `Λ_k`, each row's term depends on one `Λ_k` and perhaps
//! on its `h_k`. So the Hessian in `Λ` is tridiagonal, and a system in it takes one sweep back over
//! the steps and one forward. The sweeps join springs in series, `a e / (a + e)`, which subtracts
//! no large numbers.

/// The first derivatives of one step's terms by its `Λ` and its `h`.
#[derive(Clone, Copy, Default)]
pub struct Slope {
    pub clock: f64,
    pub jump: f64,
}

impl Slope {
    pub fn dot(self, other: Self) -> f64 {
        self.clock * other.clock + self.jump * other.jump
    }
}

/// Minus their second derivatives.
#[derive(Clone, Copy)]
pub struct Bend {
    pub clock: f64,
    pub mixed: f64,
    pub jump: f64,
}

impl Bend {
    /// What is left of a `force` when the step gives way by `change`.
    pub fn relieve(self, force: Slope, change: Slope) -> Slope {
        Slope {
            clock: force.clock - self.clock * change.clock - self.mixed * change.jump,
            jump: force.jump - self.mixed * change.clock - self.jump * change.jump,
        }
    }

    /// The nearest that is concave, and no flatter in the jump than `least`.
    pub fn concave(self, least: f64) -> Self {
        let (clock, jump) = (self.clock.max(0.0), self.jump.max(least));
        let reach = 0.99 * (clock * jump).sqrt();
        Self { clock, mixed: self.mixed.max(-reach).min(reach), jump }
    }
}

/// The factored Hessian. Given the coefficients, the error in `Λ_k` is `carry` times that in
/// `Λ_k-1`, plus independent noise.
pub struct Springs {
    pub carry: Vec<f64>,
    pub noise_variance: Vec<f64>,
    /// `1 - carry` within a stratum, with all its digits.
    give: Vec<f64>,
}

impl Springs {
    /// `None` if the function is not concave in the baseline. A step that `opens` a stratum is tied
    /// to none before it.
    pub fn new(opens: &[bool], bend: impl Fn(usize) -> Bend) -> Option<Self> {
        let zeros = || vec![0.0; opens.len()];
        let mut springs = Self { carry: zeros(), noise_variance: zeros(), give: zeros() };
        let mut behind = 0.0;
        for (k, &opens) in opens.iter().enumerate().rev() {
            let Bend { clock, mixed, jump } = bend(k);
            let rest = clock + behind;
            let softness = 1.0 / Some(rest + 2.0 * mixed + jump).filter(|&whole| whole > 0.0)?;
            let tied = if opens { 0.0 } else { softness };
            springs.carry[k] = (jump + mixed) * tied;
            springs.give[k] = (rest + mixed) * tied;
            springs.noise_variance[k] = softness;
            behind = (rest * jump - mixed * mixed) * tied;
        }
        Some(springs)
    }

    /// The sweep back: the force on each jump when those after it give way.
    pub fn pulls(&self, slope: impl Fn(usize) -> Slope) -> Vec<f64> {
        let mut pulls = vec![0.0; self.carry.len()];
        let mut force = 0.0;
        for (k, pull) in pulls.iter_mut().enumerate().rev() {
            let Slope { clock, jump } = slope(k);
            force += clock;
            *pull = force + jump;
            force = self.carry[k] * force - self.give[k] * jump;
        }
        pulls
    }

    /// The same, for forces on the `Λ_k` alone.
    pub fn pulls_on_clocks(&self, forces: &[f64]) -> Vec<f64> {
        self.pulls(|k| Slope { clock: forces[k], jump: 0.0 })
    }

    /// The sweep forward: the change in each jump under those forces.
    pub fn changes<'s>(&'s self, pulls: &'s [f64]) -> impl Iterator<Item = f64> + 's {
        let mut moved = 0.0;
        pulls.iter().enumerate().map(move |(k, pull)| {
            let own = pull * self.noise_variance[k];
            let change = own - self.give[k] * moved;
            moved = own + self.carry[k] * moved;
            change
        })
    }

    /// `a' H⁻¹ b`, from the pulls of `a` and `b`.
    pub fn product(&self, a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).zip(&self.noise_variance).map(|((a, b), softness)| a * b * softness).sum()
    }
}

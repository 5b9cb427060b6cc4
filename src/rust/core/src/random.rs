//! Random streams.

use rand::SeedableRng;

pub type Random = rand_chacha::ChaCha8Rng;

/// The random stream that a seed gives to one replicate, whoever runs it.
pub fn stream(seed: u64, replicate: u64) -> Random {
    let mut rng = Random::seed_from_u64(seed);
    rng.set_stream(replicate);
    rng
}

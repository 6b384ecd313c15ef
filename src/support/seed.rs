//! Where all randomness comes from.

use rand::SeedableRng;

/// The one generator in use. Its stream is fixed, so a seed means the same on every platform.
pub(crate) type Rng = rand_xoshiro::Xoshiro256PlusPlus;

pub(crate) fn rng(seed: u64) -> Rng {
    Rng::seed_from_u64(seed)
}

/// The seed of stream number `stream` under `seed`. Nearby inputs give unrelated outputs.
pub(crate) fn derive(seed: u64, stream: u64) -> u64 {
    scramble(scramble(seed) ^ stream)
}

fn scramble(value: u64) -> u64 {
    rand::RngCore::next_u64(&mut rand_xoshiro::SplitMix64::seed_from_u64(value))
}

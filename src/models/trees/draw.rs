//! Random choices that the tree families share.

use rand::RngCore;

use crate::support::seed::Rng;

/// A random number below `bound`. It never redraws, since its bias of `bound` in 2^64 cannot matter.
#[inline]
pub(super) fn below(rng: &mut Rng, bound: usize) -> usize {
    ((u128::from(rng.next_u64()) * bound as u128) >> 64) as usize
}

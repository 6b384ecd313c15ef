//! Rounding to whole numbers, for sums in fixed point.

/// As `round_small`, for any number that fits the result.
#[inline(always)]
pub(super) fn round_large(value: f64) -> i32 {
    const ROUNDER: f64 = (3_u64 << 51) as f64;
    (value + ROUNDER).to_bits() as i32
}

/// Rounds a number of at most 2^22 in size. Unlike a cast, this compiles to vector instructions.
#[inline(always)]
pub(super) fn round_small(value: f32) -> i32 {
    const ROUNDER: f32 = (3 << 22) as f32;
    (value + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i32
}

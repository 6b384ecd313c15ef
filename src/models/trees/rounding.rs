//! Arithmetic that every machine rounds alike: whole numbers for sums in fixed point, and an exponential.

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

/// e^x for x clamped to ±60, to about single precision, in plain arithmetic that every machine rounds alike.
#[inline(always)]
pub(in crate::models) fn exp(x: f32) -> f32 {
    let doublings = x.clamp(-60.0, 60.0) * std::f32::consts::LOG2_E;
    let whole = round_small(doublings);
    let rest = (doublings - whole as f32) * std::f32::consts::LN_2;
    let series = [1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0].iter().fold(1.0 / 720.0, |sum, c| sum * rest + c);
    series * f32::from_bits(((whole + 127) as u32) << 23)
}

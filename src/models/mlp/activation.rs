//! The activation function of a hidden unit, and dropout.
//!
//! It gives x times a gate that rises smoothly from 0 to 1. That is close to GELU (Hendrycks and Gimpel, 2016), but
//! the gate is a cubic, so it needs neither an exponential nor a division.

use rand::Rng as _;

use crate::support::seed::Rng;

/// The gate is 0 below minus this, and 1 above it.
const REACH: f32 = 2.5;
/// Outputs are capped at this. A healthy net never comes near it, and a diverging one stays finite.
const CEILING: f32 = 1e6;
const MASK_OFFSETS: usize = 4096;

/// The unit's output and its slope.
#[inline(always)]
pub(super) fn activate(sum: f32) -> (f32, f32) {
    let sum = sum.clamp(-CEILING, CEILING);
    let place = (sum * REACH.recip()).clamp(-1.0, 1.0);
    let square = place * place;
    let gate = 0.5 + place * (0.75 - 0.25 * square);
    (sum * gate, gate + 0.75 * place * (1.0 - square))
}

/// Dropout masks. A random draw for every unit would cost as much as the matrix products, so one long mask is drawn and
/// each row takes a slice of it.
pub(super) struct Dropout {
    factors: Vec<f32>,
    rng: Rng,
}

impl Dropout {
    pub(super) fn new(chance: f64, width: usize, mut rng: Rng) -> Self {
        let mut factors: Vec<f32> = (0..MASK_OFFSETS + width).map(|_| f32::from(!rng.gen_bool(chance))).collect();
        let kept_share = factors.iter().sum::<f32>().max(1.0) / factors.len() as f32;
        for factor in &mut factors {
            *factor /= kept_share;
        }
        Self { factors, rng }
    }

    /// A factor for each of a row's units, which is 0 for those left out and 1 on average.
    #[inline(always)]
    pub(super) fn mask(&mut self, units: usize) -> &[f32] {
        &self.factors[self.rng.r#gen::<u32>() as usize % MASK_OFFSETS..][..units]
    }
}

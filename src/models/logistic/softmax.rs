//! From scores to the loss and its derivatives, several vectors of rows at a time. Scores are logarithms to base 2.

use pulp::Simd;

use crate::models::simd::{vectors, vectors_mut};

/// Vectors that go through each step together, to hide its latency. Every layout's block is a multiple.
const GROUP: usize = 4;
const PARTIAL_SUMS: usize = 8;

/// Cross-entropy summed over rows, by the log-sum-exp trick. A row adds log₂(Σ 2^(score - highest)) and its margin,
/// which is the highest score less its label's. Without row weights the sums are multiplied together, which saves
/// nearly every logarithm.
pub(super) struct LossSum {
    is_weighted: bool,
    bits: [f64; PARTIAL_SUMS],
    products: [f64; PARTIAL_SUMS],
}

impl LossSum {
    pub(super) fn new(is_weighted: bool) -> Self {
        Self { is_weighted, bits: [0.0; PARTIAL_SUMS], products: [1.0; PARTIAL_SUMS] }
    }

    pub(super) fn nats(&self) -> f64 {
        self.bits.iter().zip(self.products).map(|(bits, product)| bits * std::f64::consts::LN_2 + product.ln()).sum()
    }

    /// Adds a block of rows. `scores` has a line per class, `labels` an entry per vector,
    /// and padding has a weight of 0. Each score becomes its residual: the row's weight times the class's probability,
    /// less the weight if the class is the row's label.
    #[inline(always)]
    pub(super) fn add<S: Simd>(&mut self, simd: S, scores: &mut [f32], labels: &[u32], row_weights: &[f32]) {
        let scores = vectors_mut::<S>(scores).as_chunks_mut::<GROUP>().0;
        let labels = labels.as_chunks::<GROUP>().0;
        let row_weights = vectors::<S>(row_weights).as_chunks::<GROUP>().0;
        let (zero, one) = (simd.splat_f32s(0.0), simd.splat_f32s(1.0));
        let groups = labels.len();
        for (group, (labels, weights)) in labels.iter().zip(row_weights).enumerate() {
            let scores = &mut scores[group..];
            let [mut highest, mut margins, mut own, mut others, mut scale] = [[zero; GROUP]; 5];
            for class in scores.chunks(groups) {
                for at in 0..GROUP {
                    highest[at] = simd.max_f32s(highest[at], class[0][at]);
                }
            }
            for at in 0..GROUP {
                margins[at] =
                    simd.mul_f32s(weights[at], simd.sub_f32s(highest[at], scores[labels[at] as usize * groups][at]));
            }
            for class in scores.chunks_mut(groups) {
                for at in 0..GROUP {
                    class[0][at] = exp2(simd, simd.sub_f32s(class[0][at], highest[at]));
                }
            }
            // The label's term is kept apart from the rest, so that a small residual is not lost beside a one.
            for at in 0..GROUP {
                own[at] = std::mem::replace(&mut scores[labels[at] as usize * groups][at], zero);
            }
            for class in scores.chunks(groups) {
                for at in 0..GROUP {
                    others[at] = simd.add_f32s(others[at], class[0][at]);
                }
            }
            for at in 0..GROUP {
                scores[labels[at] as usize * groups][at] = simd.neg_f32s(others[at]);
                scale[at] = simd.div_f32s(weights[at], simd.add_f32s(own[at], others[at]));
            }
            for class in scores.chunks_mut(groups) {
                for at in 0..GROUP {
                    class[0][at] = simd.mul_f32s(class[0][at], scale[at]);
                }
            }
            if self.is_weighted {
                let [margins, own, others, weights] =
                    [&margins, &own, &others, weights].map(|group| bytemuck::cast_slice(group));
                self.gather_weighted(margins, own, others, weights);
                continue;
            }
            // Weights are 1 or 0 here. Padding gets a total of 1, which leaves a product as it is.
            for at in 0..GROUP {
                others[at] = simd.mul_f32s(others[at], weights[at]);
                own[at] = simd.mul_add_e_f32s(own[at], weights[at], simd.sub_f32s(one, weights[at]));
            }
            self.gather(bytemuck::cast_slice(&margins), bytemuck::cast_slice(&own), bytemuck::cast_slice(&others));
        }
        // No total exceeds the number of classes, so the next block cannot overflow a product.
        if self.products.iter().sum::<f64>() > 1e200 {
            for (bits, product) in self.bits.iter_mut().zip(&mut self.products) {
                *bits += std::mem::replace(product, 1.0).log2();
            }
        }
    }

    /// Adds weighted rows, whose margins have already been multiplied by their weights.
    #[inline(never)]
    fn gather_weighted(&mut self, margins: &[f32], own: &[f32], others: &[f32], weights: &[f32]) {
        let mut bits = 0.0;
        for at in 0..margins.len() {
            let total = f64::from(own[at]) + f64::from(others[at]);
            bits += f64::from(margins[at]) + f64::from(weights[at]) * total.log2();
        }
        self.bits[0] += bits;
    }

    #[inline(always)]
    fn gather(&mut self, margins: &[f32], own: &[f32], others: &[f32]) {
        for start in (0..margins.len()).step_by(PARTIAL_SUMS) {
            for lane in 0..PARTIAL_SUMS.min(margins.len()) {
                self.bits[lane] += f64::from(margins[start + lane]);
                self.products[lane] *= f64::from(own[start + lane]) + f64::from(others[start + lane]);
            }
        }
    }
}

/// 2 to a power that is not positive, to single precision. Powers below -80 count as -80, which keeps the results,
/// and their products with features, clear of the slow subnormal range.
#[inline(always)]
pub(super) fn exp2<S: Simd>(simd: S, power: S::f32s) -> S::f32s {
    /// Adding this leaves a small number's nearest integer in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    /// The polynomial with the least relative error on [-0.5, 0.5] among those with the right value and slope at 0,
    /// highest degree first.
    const POLYNOMIAL: [f32; 6] = [0.0013300264, 0.009669709, 0.0555056, 0.24022281, std::f32::consts::LN_2, 1.0];

    let power = simd.max_f32s(power, simd.splat_f32s(-80.0));
    let rounded = simd.add_f32s(power, simd.splat_f32s(ROUNDER));
    let fraction = simd.sub_f32s(power, simd.sub_f32s(rounded, simd.splat_f32s(ROUNDER)));
    let mut value = simd.splat_f32s(POLYNOMIAL[0]);
    for &coefficient in &POLYNOMIAL[1..] {
        value = simd.mul_add_e_f32s(value, fraction, simd.splat_f32s(coefficient));
    }
    let exponent = simd.wrapping_dyn_shl_u32s(simd.transmute_u32s_f32s(rounded), simd.splat_u32s(23));
    simd.transmute_f32s_u32s(simd.add_u32s(simd.transmute_u32s_f32s(value), exponent))
}

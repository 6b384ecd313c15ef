//! From scores to the loss and its derivatives, a vector of rows at a time.

use pulp::Simd;

use crate::models::simd::{vectors, vectors_mut};

/// The label of a row that only fills a block. It adds no loss and has no residual.
pub(super) const PADDING: f32 = -1.0;
/// The most rows that one call takes.
pub(super) const MAX_ROWS: usize = 64;

/// Cross-entropy summed over rows. Each adds `gap + ln(total)`; multiplying the totals saves nearly every logarithm.
pub(super) struct Loss {
    sums: [f64; 8],
    products: [f64; 8],
}

impl Loss {
    pub(super) fn new() -> Self {
        Self { sums: [0.0; 8], products: [1.0; 8] }
    }

    pub(super) fn total(&self) -> f64 {
        self.sums.iter().zip(self.products).map(|(sum, product)| sum + product.ln()).sum()
    }

    /// Adds a block of rows. `scores` has a line for each class but the first, whose score is zero. Each score is
    /// replaced by its residual: the class's probability, less one if it is the row's label.
    #[inline(always)]
    pub(super) fn add<S: Simd>(&mut self, simd: S, scores: &mut [f32], labels: &[f32], work: &mut Work) {
        let rows = labels.len();
        let (scores, labels) = (vectors_mut::<S>(scores), vectors::<S>(labels));
        let width = labels.len();
        let gaps = &mut vectors_mut::<S>(&mut work.gaps)[..width];
        let owns = &mut vectors_mut::<S>(&mut work.owns)[..width];
        let others = &mut vectors_mut::<S>(&mut work.others)[..width];
        let highest = &mut vectors_mut::<S>(&mut work.highest)[..width];
        let scales = &mut vectors_mut::<S>(&mut work.scales)[..width];
        let (zero, one) = (simd.splat_f32s(0.0), simd.splat_f32s(1.0));

        for at in 0..width {
            (highest[at], gaps[at]) = (zero, zero);
        }
        let mut class = zero;
        for scores in scores.chunks_exact(width) {
            class = simd.add_f32s(class, one);
            for at in 0..width {
                highest[at] = simd.max_f32s(highest[at], scores[at]);
                gaps[at] = simd.select_f32s(simd.equal_f32s(labels[at], class), scores[at], gaps[at]);
            }
        }
        // The label's term is kept apart from the rest, so that a small residual is not lost beside a one.
        for at in 0..width {
            gaps[at] = simd.sub_f32s(highest[at], gaps[at]);
            let (term, is_label) = (exp(simd, simd.neg_f32s(highest[at])), simd.equal_f32s(labels[at], zero));
            (owns[at], others[at]) = (term, simd.select_f32s(is_label, zero, term));
        }
        class = zero;
        for scores in scores.chunks_exact_mut(width) {
            class = simd.add_f32s(class, one);
            for at in 0..width {
                scores[at] = exp(simd, simd.sub_f32s(scores[at], highest[at]));
                let is_label = simd.equal_f32s(labels[at], class);
                owns[at] = simd.select_f32s(is_label, scores[at], owns[at]);
                others[at] = simd.add_f32s(others[at], simd.select_f32s(is_label, zero, scores[at]));
            }
        }
        for at in 0..width {
            let is_padding = simd.equal_f32s(labels[at], simd.splat_f32s(PADDING));
            gaps[at] = simd.select_f32s(is_padding, zero, gaps[at]);
            owns[at] = simd.select_f32s(is_padding, one, owns[at]);
            others[at] = simd.select_f32s(is_padding, zero, others[at]);
            scales[at] = simd.select_f32s(is_padding, zero, simd.div_f32s(one, simd.add_f32s(owns[at], others[at])));
        }
        class = zero;
        for scores in scores.chunks_exact_mut(width) {
            class = simd.add_f32s(class, one);
            for at in 0..width {
                let term = simd.select_f32s(simd.equal_f32s(labels[at], class), simd.neg_f32s(others[at]), scores[at]);
                scores[at] = simd.mul_f32s(term, scales[at]);
            }
        }
        self.gather(work, rows);
    }

    #[inline(always)]
    fn gather(&mut self, work: &Work, rows: usize) {
        let [gaps, owns, others] = [&work.gaps, &work.owns, &work.others].map(|line| line[..rows].as_chunks::<8>().0);
        for ((gaps, owns), others) in gaps.iter().zip(owns).zip(others) {
            for lane in 0..8 {
                self.sums[lane] += f64::from(gaps[lane]);
                self.products[lane] *= f64::from(owns[lane]) + f64::from(others[lane]);
            }
        }
        // No total exceeds the number of classes, so the next block cannot overflow a product.
        if self.products.iter().any(|&product| product > 1e200) {
            let total = self.total();
            *self = Self::new();
            self.sums[0] = total;
        }
    }
}

/// One value per row of a block. A row's terms are the exponentials of its scores less the highest.
#[repr(align(64))]
pub(super) struct Work {
    highest: [f32; MAX_ROWS],
    /// How far the label's score is below the highest.
    gaps: [f32; MAX_ROWS],
    /// The label's term, and the sum of the others.
    owns: [f32; MAX_ROWS],
    others: [f32; MAX_ROWS],
    /// One over the sum of all terms.
    scales: [f32; MAX_ROWS],
}

impl Work {
    pub(super) fn new() -> Self {
        let zeros = [0.0; MAX_ROWS];
        Self { highest: zeros, gaps: zeros, owns: zeros, others: zeros, scales: zeros }
    }
}

/// e to a power that is not positive, to single precision. Powers below -60 count as -60, which keeps the
/// results, and their products with features, clear of the slow subnormal range.
#[inline(always)]
pub(super) fn exp<S: Simd>(simd: S, power: S::f32s) -> S::f32s {
    /// Adding this leaves a small number's nearest integer in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    /// ln 2 in two parts, the first short enough for its multiples to be exact.
    const LN_2: [f32; 2] = [355.0 / 512.0, (std::f64::consts::LN_2 - 355.0 / 512.0) as f32];
    const TAYLOR: [f32; 7] = [1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0];

    let power = simd.max_f32s(power, simd.splat_f32s(-60.0));
    let rounded = simd.mul_add_e_f32s(power, simd.splat_f32s(std::f32::consts::LOG2_E), simd.splat_f32s(ROUNDER));
    let doublings = simd.sub_f32s(rounded, simd.splat_f32s(ROUNDER));
    let mut rest = power;
    for part in LN_2 {
        rest = simd.mul_add_e_f32s(doublings, simd.splat_f32s(-part), rest);
    }
    let mut series = simd.splat_f32s(TAYLOR[0]);
    for &coefficient in &TAYLOR[1..] {
        series = simd.mul_add_e_f32s(series, rest, simd.splat_f32s(coefficient));
    }
    let exponent = simd.wrapping_dyn_shl_u32s(simd.transmute_u32s_f32s(rounded), simd.splat_u32s(23));
    simd.transmute_f32s_u32s(simd.add_u32s(simd.transmute_u32s_f32s(series), exponent))
}

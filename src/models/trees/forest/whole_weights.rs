//! Row weights as whole numbers, which both engines' trees need so that their sums are exact.
//!
//! Impurities and leaf frequencies depend only on the ratios of weights, so each tree scales them up as far as its
//! kernel allows and rounds them. The scale is a power of two, which leaves weights such as 3 or 0.25 exact.

/// The largest whole weights that a kernel can take.
#[derive(Clone, Copy)]
pub(super) struct WeightRange {
    /// Rounding may add up to 1 to this for each row.
    pub(super) total: u32,
    pub(super) each: u32,
}

impl WeightRange {
    /// Sets `whole` to each row's weight times its draws. A row that was drawn gets at least 1.
    pub(super) fn round(self, row_weights: &[f32], draws: &[u32], whole: &mut Vec<u32>) {
        let weights = row_weights.iter().zip(draws).map(|(&weight, &draws)| f64::from(weight) * f64::from(draws));
        let mut total = 0.0;
        let mut heaviest = 0.0;
        for weight in weights.clone() {
            total += weight;
            heaviest = if weight > heaviest { weight } else { heaviest };
        }
        let room = (f64::from(self.total) / total).min(f64::from(self.each) / heaviest);
        let scale = power_of_two_below(room);
        whole.clear();
        whole.extend(weights.map(|weight| ((weight * scale + 0.5) as u32).max(u32::from(weight > 0.0))));
    }
}

/// The largest power of two that is at most `value`, found by clearing its mantissa.
fn power_of_two_below(value: f64) -> f64 {
    f64::from_bits(value.to_bits() >> 52 << 52)
}

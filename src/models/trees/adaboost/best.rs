//! The best split so far, and how far a sweep can skip without passing a better one.

use std::f64::consts::SQRT_2;

use super::exact::UNIT;

/// Keeps rounding errors from ruling out a split that ties with the best.
const MARGIN: f64 = 1e-9;

#[derive(Clone, Copy, Default)]
pub(super) struct BestStump {
    pub(super) gain: f64,
    /// The column, and the highest rank that goes left.
    pub(super) place: Option<(usize, u32)>,
}

impl BestStump {
    #[inline]
    pub(super) fn offer(&mut self, gain: f64, column: usize, last_left: u32) {
        let place = Some((column, last_left));
        if gain > self.gain || (gain == self.gain && place < self.place) {
            *self = Self { gain, place };
        }
    }

    /// How much weight must cross a split with this `gain` before another could be best: it raises the gain by at most
    /// twice itself.
    #[inline]
    pub(super) fn quick_lead(&self, gain: f64) -> i64 {
        (((self.gain - gain - MARGIN) / (2.0 * UNIT)) as i64).max(1)
    }

    /// The same distance from a costlier bound, which allows much longer skips when gains are small.
    ///
    /// A gain is |v|² / (near × far), where v is each class's weight on the near side less its fair share. Moving a
    /// weight m lengthens v by at most m√2, and leaves the denominator's root at least 1 - m / far of what it was.
    #[inline]
    pub(super) fn lead(&self, gain: f64, moved: i64, total: i64) -> i64 {
        let (near, far) = (moved as f64, (total - moved) as f64);
        let spread = (near * far).sqrt();
        let root = (self.gain - MARGIN).max(0.0).sqrt();
        ((spread * far * (root - gain.sqrt()) / (SQRT_2 * far + root * spread)) as i64).max(1)
    }
}

/// The fall in impurity, as a share of the total weight, when each class has `passed` to the near side, which weighs
/// `moved` in all. It is the same to the last bit from either side.
#[inline]
pub(super) fn gain(passed: &[i64], totals: &[i64], moved: i64, total: i64) -> f64 {
    let (near, far) = (moved as f64, (total - moved) as f64);
    let imbalance = |(&passed, &all): (&i64, &i64)| (passed as f64 * far - (all - passed) as f64 * near).powi(2);
    passed.iter().zip(totals).map(imbalance).sum::<f64>() / (near * far * (total as f64).powi(2))
}

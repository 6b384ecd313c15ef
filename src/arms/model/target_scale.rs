//! The scale on which a model learns a numeric target, and the way back to the user's units.

use crate::models::{Metric, RowLoss};

/// How far a predicted logarithm may lie beyond those of training. A linear model can give a far-out row any value,
/// and the exponential of that would swamp every other error.
const MOST_EXTRAPOLATION: f64 = 1.0;

/// Whether arms may learn the logarithm of a target that goes this low.
pub(crate) fn has_logarithm(lowest_target: f64, metric: Metric) -> bool {
    lowest_target + Logarithm::offset_for(metric) > 0.0
}

/// By default a model's outputs are its predictions.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct TargetScale {
    pub(crate) logarithm: Option<Logarithm>,
    /// Multiplies the predictions of a model of the logarithm, so that they are means rather than medians.
    pub(crate) bias_correction: Option<f64>,
    /// Whether predictions stop at 0.
    pub(crate) is_never_negative: bool,
}

/// The model learns ln(`offset` + target), and its outputs are kept from `low` to `high`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Logarithm {
    pub(crate) offset: f64,
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Logarithm {
    /// RMSLE measures errors in ln(1 + target), so that is the logarithm to learn for it.
    fn offset_for(metric: Metric) -> f64 {
        f64::from(metric.row_loss() == Some(RowLoss::SquaredLog))
    }

    /// Replaces the numbers by their logarithms.
    pub(super) fn take(numbers: &mut [f64], metric: Metric) -> Self {
        let (offset, mut low, mut high) = (Self::offset_for(metric), f64::INFINITY, f64::NEG_INFINITY);
        for number in numbers {
            *number = (offset + *number).ln();
            low = low.min(*number);
            high = high.max(*number);
        }
        Self { offset, low: low - MOST_EXTRAPOLATION, high: high + MOST_EXTRAPOLATION }
    }
}

impl TargetScale {
    /// A model's output in the user's units.
    pub(super) fn restore(self, output: f64) -> f64 {
        let undo = |Logarithm { offset, low, high }| output.max(low).min(high).exp() - offset;
        let number = self.logarithm.map_or(output, undo) * self.bias_correction.unwrap_or(1.0);
        // Unlike `max`, a comparison leaves a NaN to fail the pull.
        if self.is_never_negative && number <= 0.0 { 0.0 } else { number }
    }
}

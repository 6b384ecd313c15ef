//! The scale on which a model learns a numeric target.

use crate::models::{Metric, RowLoss};

/// How far a predicted logarithm may lie beyond those of training. A linear model can give a far-out row any value,
/// and the exponential of that would swamp every other error.
const MOST_EXTRAPOLATION: f64 = 1.0;

/// Whether arms may learn the logarithm of a target that goes this low.
pub(crate) fn has_logarithm(lowest_target: f64, metric: Metric) -> bool {
    lowest_target + TargetScale::offset_for(metric) > 0.0
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TargetScale {
    Plain,
    /// The model learns ln(`offset` + target), and its predictions are kept from `low` to `high`.
    Logarithm {
        offset: f64,
        low: f64,
        high: f64,
    },
}

impl TargetScale {
    /// RMSLE measures errors in ln(1 + target), so that is the logarithm to learn for it.
    pub(super) fn offset_for(metric: Metric) -> f64 {
        f64::from(metric.row_loss() == Some(RowLoss::SquaredLog))
    }

    /// Replaces the numbers by their logarithms.
    pub(super) fn take_logarithms(numbers: &mut [f64], offset: f64) -> Self {
        let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
        for number in numbers {
            *number = (offset + *number).ln();
            low = low.min(*number);
            high = high.max(*number);
        }
        Self::Logarithm { offset, low: low - MOST_EXTRAPOLATION, high: high + MOST_EXTRAPOLATION }
    }

    /// A model's output in the user's units.
    pub(super) fn restore(self, output: f64) -> f64 {
        match self {
            Self::Plain => output,
            Self::Logarithm { offset, low, high } => output.max(low).min(high).exp() - offset,
        }
    }
}

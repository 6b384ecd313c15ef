//! Target standardisation for nets and kernels, and its inverse for their outputs.

use serde::{Deserialize, Serialize};

use super::trees::Standardised;

/// A prediction is `base + factor * output`, kept within the range of the training targets.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Units {
    pub(crate) base: f64,
    pub(crate) factor: f64,
    pub(crate) bounds: [f64; 2],
}

impl Units {
    /// The units in which the `targets` have a root mean square of 1 about their median, and the targets in them.
    pub(super) fn of(targets: &[f64]) -> (Self, Vec<f32>) {
        let Standardised { mut values, range, median, unit } = Standardised::new(targets);
        let mean_square = values.iter().map(|&value| f64::from(value).powi(2)).sum::<f64>() / values.len() as f64;
        let spread = if mean_square > 0.0 { mean_square.sqrt() } else { 1.0 };
        for value in &mut values {
            *value /= spread as f32;
        }
        (Self { base: median, factor: unit * spread, bounds: range }, values)
    }

    pub(super) fn restore(&self, outputs: Vec<f64>) -> Vec<f64> {
        let [lowest, highest] = self.bounds;
        outputs.into_iter().map(|output| (self.base + self.factor * output).clamp(lowest, highest)).collect()
    }

    pub(super) fn validate(&self) -> Result<(), String> {
        let [lowest, highest] = self.bounds;
        let sound =
            [self.base, self.factor, lowest, highest].iter().all(|value| value.is_finite()) && lowest <= highest;
        if sound { Ok(()) } else { Err("the stored scale of the target is not finite".into()) }
    }
}

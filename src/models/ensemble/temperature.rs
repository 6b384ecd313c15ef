//! Temperature scaling (Guo, Pleiss, Sun and Weinberger): probabilities are raised to a power, and scaled to sum to 1.

use ndarray::{Array2, Zip};

use crate::models::metric::Truth;

const INVERSE_TEMPERATURES: std::ops::RangeInclusive<f64> = 0.5..=3.0;
/// Probabilities are raised to at least this, so that each has a finite logarithm.
const LEAST_PROBABILITY: f64 = 1e-12;
const NEWTON_STEPS: usize = 5;
/// The gain in log likelihood that an inverse temperature other than 1 must show. Chance gives this much one time in
/// twenty.
const LEAST_GAIN: f64 = 2.0;

pub(crate) fn scale_temperature(probabilities: &mut Array2<f64>, power: f64) {
    if power == 1.0 {
        return;
    }
    for mut row in probabilities.rows_mut() {
        row.mapv_inplace(|probability| probability.max(LEAST_PROBABILITY).powf(power));
        let total = row.sum();
        row /= total;
    }
}

/// The inverse temperature with the lowest log loss, by Newton's method. It is 1 unless the gain is significant on this
/// many `independent_rows`.
pub(crate) fn best_inverse_temperature(truth: &Truth, probabilities: &Array2<f64>, independent_rows: f64) -> f64 {
    let logs = probabilities.mapv(|probability| probability.max(LEAST_PROBABILITY).ln());
    let plain = Curve::at(1.0, truth, &logs);
    let (mut power, mut curve) = (1.0, plain);
    for _ in 0..NEWTON_STEPS {
        let step = (curve.slope / curve.curvature.max(1e-12)).clamp(-0.5 * power, 0.3 * power);
        power = (power - step).clamp(*INVERSE_TEMPERATURES.start(), *INVERSE_TEMPERATURES.end());
        curve = Curve::at(power, truth, &logs);
    }
    if (plain.loss - curve.loss) * independent_rows > LEAST_GAIN { power } else { 1.0 }
}

/// The mean log loss at one inverse temperature, and its first two derivatives.
#[derive(Clone, Copy, Default)]
struct Curve {
    loss: f64,
    slope: f64,
    curvature: f64,
}

impl Curve {
    fn at(power: f64, truth: &Truth, logs: &Array2<f64>) -> Self {
        let mut sums = Self::default();
        let mut weights = 0.0;
        for ((label, weight), logs) in truth.rows().zip(logs.rows()) {
            let [total, first, second] = Zip::from(logs).fold([0.0; 3], |[total, first, second], &log| {
                let mass = (power * log).exp();
                [total + mass, first + mass * log, second + mass * log * log]
            });
            let mean = first / total;
            sums.loss += weight * (total.ln() - power * logs[label]);
            sums.slope += weight * (mean - logs[label]);
            sums.curvature += weight * (second / total - mean * mean);
            weights += weight;
        }
        Self { loss: sums.loss / weights, slope: sums.slope / weights, curvature: sums.curvature / weights }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn odds_of_three_that_are_really_nine_are_squared_given_enough_rows() {
        let truth = Truth::of(&[0, 1, 1, 1, 1, 1, 1, 1, 1, 1]);
        let mut timid = Array2::from_shape_fn((10, 2), |(_, class)| [0.25, 0.75][class]);
        assert_eq!(best_inverse_temperature(&truth, &timid, 10.0), 1.0);
        let power = best_inverse_temperature(&truth, &timid, 1000.0);
        scale_temperature(&mut timid, power);
        assert!((power - 2.0).abs() < 1e-4 && (timid[[0, 1]] - 0.9).abs() < 1e-4);
    }
}

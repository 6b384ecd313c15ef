//! Scoring predicted numbers.

use ndarray::ArrayView1;

use super::kind::Metric;
use super::truth::Truth;

impl Truth {
    /// The weighted mean over the rows of `value`, which is given a row's position and number.
    fn mean_of(&self, value: impl Fn(usize, f64) -> f64) -> f64 {
        let rows = self.numbers.iter().enumerate().map(|(row, &number)| (value(row, number), self.weight(row)));
        let (sum, total) =
            rows.fold((0.0, 0.0), |(sum, total), (value, weight)| (sum + weight * value, total + weight));
        sum / total
    }

    /// How much of the spread is shared among the rows: 1 for a normal target, and 3 / n if one row has it all.
    pub(crate) fn evenness(&self) -> f64 {
        let mean = self.mean_of(|_, number| number);
        let variance = self.mean_of(|_, number| (number - mean).powi(2));
        let kurtosis = self.mean_of(|_, number| ((number - mean).powi(2) / variance).powi(2));
        (3.0 / kurtosis).min(1.0)
    }

    /// The first number with half of the weight at or below it.
    fn median(&self) -> f64 {
        let mut rows: Vec<(f64, f64)> =
            self.numbers.iter().enumerate().map(|(row, &number)| (number, self.weight(row))).collect();
        rows.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut to_go = rows.iter().map(|row| row.1).sum::<f64>() / 2.0;
        for (number, weight) in rows {
            to_go -= weight;
            if to_go <= 0.0 {
                return number;
            }
        }
        f64::NAN
    }
}

pub(super) fn rmse(truth: &Truth, predicted: ArrayView1<f64>) -> f64 {
    truth.mean_of(|row, number| Metric::Rmse.row_loss(number, predicted[row])).sqrt()
}

pub(super) fn mae(truth: &Truth, predicted: ArrayView1<f64>) -> f64 {
    truth.mean_of(|row, number| Metric::Mae.row_loss(number, predicted[row]))
}

/// If the numbers do not vary: 1 for perfect predictions, and otherwise 0.
pub(super) fn r2(truth: &Truth, predicted: ArrayView1<f64>) -> f64 {
    let error = rmse(truth, predicted).powi(2);
    if truth.numbers.iter().all(|&number| number == truth.numbers[0]) {
        return f64::from(error == 0.0);
    }
    let mean = truth.mean_of(|_, number| number);
    1.0 - error / truth.mean_of(|_, number| (number - mean).powi(2))
}

/// A negative prediction counts as 0.
pub(super) fn rmsle(truth: &Truth, predicted: ArrayView1<f64>) -> f64 {
    truth.mean_of(|row, number| Metric::Rmsle.row_loss(number, predicted[row])).sqrt()
}

impl Metric {
    /// For a metric of numbers: what one row adds to the sum that a better score makes smaller.
    #[inline]
    pub(crate) fn row_loss(self, number: f64, predicted: f64) -> f64 {
        match self {
            Self::Mae => (predicted - number).abs(),
            Self::Rmsle => (predicted.max(0.0).ln_1p() - number.ln_1p()).powi(2),
            _ => (predicted - number).powi(2),
        }
    }

    /// The one number that scores best if it is predicted for every row.
    pub(crate) fn best_guess(self, truth: &Truth) -> f64 {
        match self {
            Self::Mae => truth.median(),
            Self::Rmsle => truth.mean_of(|_, number| number.ln_1p()).exp_m1(),
            _ => truth.mean_of(|_, number| number),
        }
    }

    /// What guessing predicts, in words.
    pub(crate) fn guessed(self) -> &'static str {
        match self {
            Self::Rmse | Self::R2 => "the mean",
            Self::Mae => "the median",
            Self::Rmsle => "the mean of the logarithms",
            _ => "the class frequencies",
        }
    }
}

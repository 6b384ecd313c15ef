//! The formulas of the metrics of numbers.

use ndarray::Array2;

use super::truth::Truth;

impl Truth {
    /// The weighted mean over the rows of `value`, which is given a row's position and number.
    fn mean_of(&self, value: impl Fn(usize, f64) -> f64) -> f64 {
        let rows = self.numbers.iter().enumerate().map(|(row, &number)| (value(row, number), self.weight(row)));
        let (sum, total) =
            rows.fold((0.0, 0.0), |(sum, total), (value, weight)| (sum + weight * value, total + weight));
        sum / total
    }

    /// 3 / kurtosis, at most 1. It is 1 for a normal target, and 3 / n if one of n rows has all of the variance.
    pub(crate) fn evenness(&self) -> f64 {
        let mean = self.mean_of(|_, number| number);
        let variance = self.mean_of(|_, number| (number - mean).powi(2));
        let kurtosis = self.mean_of(|_, number| ((number - mean).powi(2) / variance).powi(2));
        (3.0 / kurtosis).min(1.0)
    }

    /// The weighted median: the first number with half of the weight at or below it.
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

pub(super) fn rmse(truth: &Truth, predicted: &Array2<f64>) -> Option<f64> {
    Some(RowLoss::Squared.mean(truth, predicted).sqrt())
}

pub(super) fn mae(truth: &Truth, predicted: &Array2<f64>) -> Option<f64> {
    Some(RowLoss::Absolute.mean(truth, predicted))
}

/// If the targets do not vary, it is 1 for perfect predictions and otherwise 0.
pub(super) fn r2(truth: &Truth, predicted: &Array2<f64>) -> Option<f64> {
    let error = rmse(truth, predicted)?.powi(2);
    if truth.numbers.iter().all(|&number| number == truth.numbers[0]) {
        return Some(f64::from(error == 0.0));
    }
    let mean = truth.mean_of(|_, number| number);
    Some(1.0 - error / truth.mean_of(|_, number| (number - mean).powi(2)))
}

pub(super) fn rmsle(truth: &Truth, predicted: &Array2<f64>) -> Option<f64> {
    Some(RowLoss::SquaredLog.mean(truth, predicted).sqrt())
}

/// The loss of one predicted number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RowLoss {
    Squared,
    Absolute,
    /// The squared error in ln(1 + number). A negative prediction counts as 0.
    SquaredLog,
}

impl RowLoss {
    #[inline]
    pub(crate) fn of(self, number: f64, predicted: f64) -> f64 {
        match self {
            Self::Squared => (predicted - number).powi(2),
            Self::Absolute => (predicted - number).abs(),
            Self::SquaredLog => (predicted.max(0.0).ln_1p() - number.ln_1p()).powi(2),
        }
    }

    fn mean(self, truth: &Truth, predicted: &Array2<f64>) -> f64 {
        let predicted = predicted.column(0);
        truth.mean_of(|row, number| self.of(number, predicted[row]))
    }

    /// The constant prediction with the lowest mean loss.
    pub(crate) fn best_guess(self, truth: &Truth) -> f64 {
        match self {
            Self::Squared => truth.mean_of(|_, number| number),
            Self::Absolute => truth.median(),
            Self::SquaredLog => truth.mean_of(|_, number| number.ln_1p()).exp_m1(),
        }
    }

    pub(super) fn best_guess_in_words(self) -> &'static str {
        match self {
            Self::Squared => "the mean",
            Self::Absolute => "the median",
            Self::SquaredLog => "the mean of the logarithms",
        }
    }
}

//! How far luck alone can move a score on a table of a given size.
//!
//! More splits make a mean precise for this table, but they reuse its rows. Only the number of rows says whether a gain
//! over guessing would show again in another table like it.

use statrs::distribution::{ContinuousCDF, Normal};

use super::kind::Metric;

/// The chance of calling noise a signal.
const RISK: f64 = 0.05;

impl Metric {
    /// Whether `score` beats `guess` by more than the luckiest of `candidates` models would if the labels were noise.
    /// `class_rows` are each class's independent rows; a numeric target is one class.
    pub(crate) fn beats_guessing(self, score: f64, guess: f64, class_rows: &[f64], candidates: usize) -> bool {
        let rows: f64 = class_rows.iter().sum();
        let risk = RISK / candidates.max(1) as f64;
        let gain = match self {
            // Guessing at random, rather than always the same, gets this much.
            Self::MacroF1 => score - guess.max(1.0 / class_rows.len() as f64),
            _ if self.higher_is_better() => score - guess,
            _ => guess - score,
        };
        match self {
            // The gain over all rows is a log likelihood ratio, which noise takes above ln(1 / p) at most p of the time.
            Self::LogLoss => rows * gain > -risk.ln(),
            // That ratio for normal errors, or for Laplace's.
            Self::Rmse | Self::Rmsle | Self::Mae => rows * (guess / score).ln() > -risk.ln(),
            Self::R2 => rows * ((1.0 - guess.max(0.0)) / (1.0 - score)).ln() / 2.0 > -risk.ln(),
            // Near the class shares, this is that same ratio.
            Self::Brier => rows * gain / (2.0 * guess) > -risk.ln(),
            _ => gain > Normal::standard().inverse_cdf(1.0 - risk) * self.standard_error(class_rows),
        }
    }

    /// Roughly, the standard deviation of a score from 0 to 1 whose predictions have nothing to do with the labels.
    pub(crate) fn standard_error(self, class_rows: &[f64]) -> f64 {
        let present: Vec<f64> = class_rows.iter().copied().filter(|&rows| rows > 0.0).collect();
        let (rows, classes) = (present.iter().sum::<f64>(), present.len() as f64);
        let sum = |variance: &dyn Fn(f64) -> f64| present.iter().map(|&own| variance(own)).sum::<f64>();
        // Two classes give one ranking between them, and more give one each.
        let rankings = if present.len() == 2 { 2.0 } else { classes * classes };
        let variance = match self {
            Self::BalancedAccuracy => sum(&|own| 0.25 / own) / (classes * classes),
            Self::RocAuc => sum(&|own| (1.0 / own + 1.0 / (rows - own)) / 12.0) / rankings,
            // One positive that chances to come first adds 1 / own.
            Self::AveragePrecision => sum(&|own| (1.0 - own / rows) / rows + 2.0 / (own * own)) / rankings,
            Self::MacroF1 => 1.0 / (classes * rows),
            _ => {
                let commonest = present.iter().copied().fold(0.0, f64::max) / rows;
                commonest * (1.0 - commonest) / rows
            }
        };
        variance.sqrt()
    }
}

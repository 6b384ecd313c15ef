//! Tests of whether a gain over guessing is more than chance would give on a table of this size.
//!
//! More splits make a mean precise for this table, but they reuse its rows. Only the number of rows says whether a gain
//! over guessing would show again in another table like it.

use statrs::distribution::{ContinuousCDF, Normal};

/// The chance of calling noise a signal. It is divided among the candidates (Bonferroni's correction).
pub(crate) const NOISE_RISK: f64 = 0.05;

pub(super) enum NoiseTest {
    /// The function turns a score and guessing's score into a log likelihood ratio per row. Noise takes the sum over the
    /// rows above ln(1 / p) with probability at most p.
    LikelihoodRatio(fn(f64, f64) -> f64),
    /// A one-sided z-test, for a score from 0 to 1 of which higher is better.
    Normal {
        /// The score's variance on noise.
        variance: fn(&ClassRows) -> f64,
        /// Whether guessing at random, which scores 1 / classes, can beat always guessing the same class.
        random_guess_counts: bool,
    },
}

pub(super) const LOG_LOSS: NoiseTest = NoiseTest::LikelihoodRatio(|score, guess| guess - score);
/// This approximates log loss's ratio while the probabilities are near the class shares.
pub(super) const BRIER: NoiseTest = NoiseTest::LikelihoodRatio(|score, guess| (guess - score) / (2.0 * guess));
/// The ratio for normal errors if the score is a root mean square, and for Laplace errors if it is a mean size.
pub(super) const ERROR_SIZE: NoiseTest = NoiseTest::LikelihoodRatio(|score, guess| (guess / score).ln());
/// The ratio for normal errors, since 1 - R² is proportional to their variance.
pub(super) const R2: NoiseTest = NoiseTest::LikelihoodRatio(|score, guess| ((1.0 - guess) / (1.0 - score)).ln() / 2.0);

pub(super) const ACCURACY: NoiseTest = NoiseTest::Normal {
    variance: |rows| {
        let commonest = rows.by_class.iter().copied().fold(0.0, f64::max) / rows.total;
        commonest * (1.0 - commonest) / rows.total
    },
    random_guess_counts: false,
};
pub(super) const BALANCED_ACCURACY: NoiseTest = NoiseTest::Normal {
    variance: |rows| rows.sum(|own| 0.25 / own) / rows.classes().powi(2),
    random_guess_counts: false,
};
pub(super) const MACRO_F1: NoiseTest =
    NoiseTest::Normal { variance: |rows| 1.0 / (rows.classes() * rows.total), random_guess_counts: true };
/// The variance is that of the Mann-Whitney statistic.
pub(super) const ROC_AUC: NoiseTest = NoiseTest::Normal {
    variance: |rows| rows.variance_over_rankings(|own| (1.0 / own + 1.0 / (rows.total - own)) / 12.0),
    random_guess_counts: false,
};
/// The variance's second term allows for a positive row that comes first by chance, which adds 1 / own to the score.
pub(super) const AVERAGE_PRECISION: NoiseTest = NoiseTest::Normal {
    variance: |rows| rows.variance_over_rankings(|own| (1.0 - own / rows.total) / rows.total + 2.0 / (own * own)),
    random_guess_counts: false,
};

impl NoiseTest {
    pub(super) fn is_passed(&self, score: f64, guess: f64, class_rows: &[f64], candidates: usize) -> bool {
        let rows = ClassRows::of(class_rows);
        let risk = NOISE_RISK / candidates.max(1) as f64;
        match *self {
            Self::LikelihoodRatio(per_row) => rows.total * per_row(score, guess) > -risk.ln(),
            Self::Normal { variance, random_guess_counts } => {
                let guess = if random_guess_counts { guess.max(1.0 / rows.classes()) } else { guess };
                score - guess > Normal::standard().inverse_cdf(1.0 - risk) * variance(&rows).sqrt()
            }
        }
    }

    pub(super) fn standard_error(&self, class_rows: &[f64]) -> Option<f64> {
        match self {
            Self::LikelihoodRatio(_) => None,
            Self::Normal { variance, .. } => Some(variance(&ClassRows::of(class_rows)).sqrt()),
        }
    }
}

/// The number of rows in each class that has any.
pub(super) struct ClassRows {
    by_class: Vec<f64>,
    total: f64,
}

impl ClassRows {
    fn of(class_rows: &[f64]) -> Self {
        let by_class: Vec<f64> = class_rows.iter().copied().filter(|&rows| rows > 0.0).collect();
        Self { total: by_class.iter().sum(), by_class }
    }

    fn classes(&self) -> f64 {
        self.by_class.len() as f64
    }

    fn sum(&self, of_class: impl Fn(f64) -> f64) -> f64 {
        self.by_class.iter().copied().map(of_class).sum()
    }

    /// The variance of the mean of one-against-the-rest scores, given each one's. Two classes share a single ranking.
    fn variance_over_rankings(&self, of_class: impl Fn(f64) -> f64) -> f64 {
        self.sum(of_class) / if self.by_class.len() == 2 { 2.0 } else { self.classes().powi(2) }
    }
}

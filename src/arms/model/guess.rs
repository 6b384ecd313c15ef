//! The score of guessing, and whether an arm beats it by more than luck.

use ndarray::Array2;

use super::arms::ModelArms;
use super::protocol::sample;
use crate::data::Task;

/// Bounds the time that scoring a guess takes.
const MOST_GUESSED_ROWS: usize = 300_000;

impl ModelArms {
    /// The score of always guessing the same, to set beside the mean of so many `pulls`.
    pub(crate) fn guess(&self, pulls: u64) -> f64 {
        if self.dataset.task() == Task::Classification {
            return self.guess_on(&self.search_rows);
        }
        // A far-out row moves the score of the splits that test it, so this goes through the pulls' own splits.
        let splits = (pulls as usize).min(MOST_GUESSED_ROWS / self.search_rows()).max(1);
        (0..splits).map(|split| self.guess_on(&self.test_rows(split))).sum::<f64>() / splits as f64
    }

    pub(crate) fn holdout_guess(&self) -> f64 {
        self.guess_on(&self.outer.test)
    }

    fn guess_on(&self, rows: &[u32]) -> f64 {
        let width = self.guessed.len();
        // A sample keeps the class shares, and bounds the table of probabilities.
        let rows = sample(&self.dataset, rows, 4_000_000 / width.max(40), 0);
        let predictions = Array2::from_shape_fn((rows.len(), width), |(_, column)| self.guessed[column]);
        self.protocol.metric.score(&self.truth(&rows), &predictions)
    }

    /// Whether a mean score over this many `pulls` is better than the best of `candidates` arms would get on noise.
    pub(crate) fn beats_guessing(&self, score: f64, pulls: u64, candidates: usize) -> bool {
        let per_pull = self.sizes.fewest_test as f64 / self.search_rows() as f64;
        let never_tested = (1.0 - per_pull).powf(pulls as f64);
        // When splits follow time, the earliest rows are in every pull's training set, so they are never tested either.
        let always_trained = self
            .dataset
            .plan
            .times
            .as_ref()
            .map_or(0.0, |_| self.sizes.fewest_training as f64 / self.search_rows() as f64);
        let rows = self.dataset.effective_rows(&self.search_rows) * (1.0 - never_tested.max(always_trained));
        let class_rows: Vec<f64> = match self.dataset.task() {
            Task::Classification => {
                self.dataset.class_rows().iter().map(|&own| rows * own as f64 / self.dataset.rows() as f64).collect()
            }
            Task::Regression => vec![rows * self.truth(&self.search_rows).evenness()],
        };
        self.protocol.metric.beats_guessing(score, self.guess(pulls), &class_rows, candidates)
    }
}

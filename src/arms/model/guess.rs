//! The score of guessing, and whether an arm beats it by more than luck.
//!
//! A guess is the same prediction for every row. Like an arm, it is learned from a split's training rows and scored on
//! its test rows.

use std::time::Instant;

use ndarray::{Array2, ArrayView1};
use statrs::statistics::Statistics;

use super::arms::ModelArms;
use super::decision::Decision;
use super::protocol::{SPLIT, sample};
use crate::data::Task;
use crate::data::split::Split;
use crate::models::Truth;
use crate::support::seed;

/// Guessing goes through an arm's splits until it has seen about so many rows, which takes some hundredths of a second.
const MOST_ROWS: usize = 1_000_000;
/// So many splits test 94% of the rows, and cost far less than the pulls that were made on them.
pub(super) const FEWEST_SPLITS: usize = 8;
/// A custom metric may be slow, so guessing gets no more than this share of the budget.
const CUSTOM_SHARE: f64 = 0.02;
/// Rows rule out a class share or a mean that is more than so many standard errors from their own.
const PLAUSIBLE_ERRORS: f64 = 3.0;

/// How an arm stands against guessing.
#[derive(Clone, Copy)]
pub(crate) struct Guessing {
    /// Guessing's mean score on the arm's splits. It is NaN if a custom metric gives a guess none.
    pub(crate) score: f64,
    /// None if the arm has too few splits to tell, which only a custom metric needs.
    pub(crate) is_beaten: Option<bool>,
}

impl ModelArms {
    /// `pulls` has the seed and score of each pull behind the mean of an arm, which is the best of `candidates`.
    ///
    /// To beat guessing, the arm must beat even the [luckiest guess](Self::luckiest_guess), by more than the best of
    /// so many arms would on as many rows of noise.
    pub(crate) fn guessing(&self, pulls: &[(u64, f64)], candidates: usize, budget: Option<f64>) -> Guessing {
        if self.scorer().is_custom() {
            let start = Instant::now();
            let is_late = || budget.is_some_and(|budget| start.elapsed().as_secs_f64() >= CUSTOM_SHARE * budget);
            return self.custom_guessing(pulls, candidates, &is_late);
        }
        let rows_per_split = self.search_rows() + self.dataset.classes.len().pow(2);
        let (mut scores, mut guesses, mut luckiest) = (Vec::new(), Vec::new(), Vec::new());
        let mut is_tested = vec![false; self.dataset.rows()];
        for &(seed, score) in pulls.iter().take((MOST_ROWS / rows_per_split).max(FEWEST_SPLITS)) {
            let split = self.splitter.split(seed::derive(seed, SPLIT));
            let (guess, truth) = (self.learned_guess(&split.train), self.truth_for_guesses(&split.test));
            scores.push(score);
            guesses.push(self.score_guess(&guess, &truth));
            luckiest.push(self.score_guess(&self.luckiest_guess(&guess, &split), &truth));
            split.test.iter().for_each(|&row| is_tested[row as usize] = true);
        }
        let evidence = self.independent_rows(&is_tested);
        Guessing {
            score: regression_estimate(&guesses, &scores, pulls.iter().map(|pull| pull.1).mean()),
            is_beaten: Some(self.protocol.metric.beats_guessing(scores.mean(), luckiest.mean(), &evidence, candidates)),
        }
    }

    pub(crate) fn holdout_guess(&self) -> f64 {
        if self.scorer().is_custom() {
            return self.custom_guess_score(&self.outer, &|| false);
        }
        self.score_guess(&self.learned_guess(&self.outer.train), &self.truth_for_guesses(&self.outer.test))
    }

    /// The width of the range of scores, for the strategies that assume one.
    pub(crate) fn reward_width(&self) -> f64 {
        if self.scorer().is_custom() {
            return self.custom_reward_width();
        }
        // No arm worth a thought errs more than guessing does.
        self.protocol.metric.reward_width().unwrap_or_else(|| self.error_scale())
    }

    /// About how far guessing errs on a numeric target. Stored searches were steered by this value and are replayed
    /// with it, so it must never change.
    fn error_scale(&self) -> f64 {
        let guess = self.best_guess(&self.outer.train);
        let splits = (300_000 / self.search_rows()).clamp(1, 10);
        let score =
            |split| self.score_guess(&guess, &self.truth(&sample(&self.dataset, &self.test_rows(split), 100_000, 0)));
        (0..splits).map(score).sum::<f64>() / splits as f64
    }

    /// The guess that scores best on these rows: their class shares, or one number.
    pub(super) fn best_guess(&self, rows: &[u32]) -> Vec<f64> {
        match self.protocol.metric.row_loss() {
            Some(loss) => vec![loss.best_guess(&self.truth(rows))],
            None => self.dataset.class_shares(rows),
        }
    }

    /// A class that training lacks counts as half a row. With a probability of 0, one test row of it would ruin the score.
    pub(super) fn learned_guess(&self, train: &[u32]) -> Vec<f64> {
        let guess = self.best_guess(train);
        match self.dataset.task() {
            Task::Classification => {
                normalised(guess.iter().map(|&share| if share > 0.0 { share } else { 0.5 / train.len() as f64 }))
            }
            Task::Regression => guess,
        }
    }

    /// The best guess for the test rows that the split leaves plausible.
    ///
    /// The `learned` guess can be beaten without a look at any column: classes of one row are trained on and never
    /// tested, and one wild number moves the mean. So the verdict grants guessing hindsight, as the split likelihood
    /// ratio test does (Wasserman, Ramdas and Balakrishnan, 2020). In time the target may truly move, and to follow it
    /// is a skill, so there hindsight only reaches as far as the training rows leave room for.
    fn luckiest_guess(&self, learned: &[f64], Split { train, test }: &Split) -> Vec<f64> {
        let (best, rows) = (self.best_guess(test), train.len() as f64);
        if self.dataset.plan.times.is_none() {
            return best;
        }
        if self.dataset.task() == Task::Regression {
            let reach = PLAUSIBLE_ERRORS * self.dataset.numbers_of(train).population_std_dev() / rows.sqrt();
            return vec![best[0].max(learned[0] - reach).min(learned[0] + reach)];
        }
        // The square root of a count has a standard error of about 1/2.
        let reach = PLAUSIBLE_ERRORS / 2.0 / rows.sqrt();
        let plausible = |(best, trained): (f64, f64)| match trained.sqrt() {
            0.0 => best,
            root => best.sqrt().max(root - reach).min(root + reach).powi(2),
        };
        normalised(best.into_iter().zip(self.dataset.class_shares(train)).map(plausible))
    }

    /// The rows of a class all get the same guess, so one row with their whole weight stands for them.
    fn truth_for_guesses(&self, rows: &[u32]) -> Truth {
        let truth = self.truth(rows);
        if self.dataset.task() == Task::Regression {
            return truth;
        }
        let mut totals = vec![0.0; self.dataset.classes.len()];
        truth.rows().for_each(|(label, weight)| totals[label] += weight);
        let present = (0..).zip(totals).filter(|&(_, total)| total > 0.0);
        let (labels, weights) = present.map(|(label, total): (u32, f64)| (label, total as f32)).unzip();
        Truth { labels, weights: Some(weights), dataset_rows: Vec::new(), ..truth }
    }

    pub(super) fn score_guess(&self, guess: &[f64], truth: &Truth) -> f64 {
        self.scorer().score(&Decision::default(), truth, &for_every_row(guess, truth.len()))
    }

    /// What the tested rows of each class are worth as evidence. A numeric target is one class.
    fn independent_rows(&self, is_tested: &[bool]) -> Vec<f64> {
        let worth = self.dataset.effective_rows(&self.search_rows) / self.search_rows() as f64;
        let tested = self.search_rows.iter().filter(|&&row| is_tested[row as usize]);
        if self.dataset.task() == Task::Regression {
            return vec![worth * tested.count() as f64 * self.truth(&self.search_rows).evenness()];
        }
        let mut class_rows = vec![0.0; self.dataset.classes.len()];
        tested.for_each(|&row| class_rows[self.dataset.labels[row as usize] as usize] += worth);
        class_rows
    }
}

pub(super) fn for_every_row(guess: &[f64], rows: usize) -> Array2<f64> {
    Array2::zeros((rows, guess.len())) + ArrayView1::from(guess)
}

fn normalised(parts: impl Iterator<Item = f64>) -> Vec<f64> {
    let parts = Vec::from_iter(parts);
    let total: f64 = parts.iter().sum();
    parts.into_iter().map(|part| part / total).collect()
}

/// The mean of y over all splits, from y and x on some of them and the mean of x over all. Splits that are hard for an
/// arm are hard for guessing too, so the arm's scores say how the other splits differ from these.
pub(super) fn regression_estimate(y: &[f64], x: &[f64], mean_of_all_x: f64) -> f64 {
    let slope = y.covariance(x) / x.variance();
    y.mean() + if slope.is_finite() { slope * (mean_of_all_x - x.mean()) } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::regression_estimate;

    #[test]
    fn splits_that_were_not_gone_through_are_judged_by_the_arms_scores() {
        // y is 2x + 1.
        assert!((regression_estimate(&[3.0, 5.0, 9.0], &[1.0, 2.0, 4.0], 10.0) - 21.0).abs() < 1e-12);
        assert_eq!(
            [regression_estimate(&[3.0], &[1.0], 2.0), regression_estimate(&[2.0, 4.0], &[1.0; 2], 2.0)],
            [3.0; 2]
        );
    }
}

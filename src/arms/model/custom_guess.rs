//! Guessing under a custom metric, of which nothing is known but the scores that it gives.
//!
//! The best guess is found by trying some, and the verdict rests on how the arm's lead varies from split to split.

use ndarray::Array2;
use rand::seq::SliceRandom;
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};
use statrs::statistics::Statistics;

use super::arms::ModelArms;
use super::decision::Decision;
use super::guess::{FEWEST_SPLITS, Guessing, for_every_row, regression_estimate};
use super::protocol::{SPLIT, sample};
use crate::data::Task;
use crate::data::split::Split;
use crate::models::{NOISE_RISK, Truth};
use crate::support::seed;

/// The quantiles of a numeric target that are tried as a guess, since a metric may punish one side more.
const QUANTILES: [f64; 7] = [0.5, 0.25, 0.75, 0.1, 0.9, 0.03, 0.97];
/// With more classes than this, only the commonest is tried.
const MOST_CLASSES_TRIED: usize = 8;
/// Guesses are made and compared on a sample of so many rows.
const MOST_ROWS: usize = 20_000;

impl ModelArms {
    /// As [`Self::guessing`]. Once it `is_late`, it makes do with the guesses and splits that it has scored.
    pub(super) fn custom_guessing(
        &self,
        pulls: &[(u64, f64)],
        candidates: usize,
        is_late: &dyn Fn() -> bool,
    ) -> Guessing {
        let (mut scores, mut guesses, mut lucky_guesses) = (Vec::new(), Vec::new(), Vec::new());
        for &(seed, score) in pulls.iter().take(FEWEST_SPLITS) {
            let split = self.splitter.split(seed::derive(seed, SPLIT));
            scores.push(score);
            guesses.push(self.custom_guess_score(&split, is_late));
            lucky_guesses.push(self.lucky_loss(&split, seed));
            if is_late() {
                break;
            }
        }
        let scorer = self.scorer();
        let losses = Vec::from_iter(guesses.iter().map(|&guess| scorer.as_loss(guess)));
        let rival = if lucky_guesses.iter().mean() < losses.iter().mean() { lucky_guesses } else { losses };
        let leads = Vec::from_iter(rival.iter().zip(&scores).map(|(rival, &score)| rival - scorer.as_loss(score)));
        Guessing {
            score: regression_estimate(&guesses, &scores, pulls.iter().map(|pull| pull.1).mean()),
            is_beaten: is_lead_clear(&leads, self.protocol.test_fraction, candidates),
        }
    }

    /// The score on the split's test rows of a guess from its training rows. The kind of guess is chosen only once.
    pub(super) fn custom_guess_score(&self, split: &Split, is_late: &dyn Fn() -> bool) -> f64 {
        let guesses = self.guesses(&split.train);
        let kind = *self.kind_of_guess.get_or_init(|| {
            let truth = self.truth(&sample(&self.dataset, &split.train, MOST_ROWS, 0));
            let losses = guesses.iter().take_while(|_| !is_late()).map(|guess| self.loss_of_guess(guess, &truth));
            losses.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(kind, _)| kind)
        });
        self.score_guess(&guesses[kind], &self.truth(&split.test))
    }

    /// The stand-in metric's guess, and then a quantile each or a favourite class each.
    fn guesses(&self, rows: &[u32]) -> Vec<Vec<f64>> {
        let usual = self.learned_guess(rows);
        let mut guesses = vec![usual.clone()];
        if self.dataset.task() == Task::Regression {
            let mut numbers = self.dataset.numbers_of(&sample(&self.dataset, rows, MOST_ROWS, 0));
            numbers.sort_by(f64::total_cmp);
            guesses.extend(QUANTILES.map(|share| vec![numbers[(share * numbers.len() as f64) as usize]]));
        } else if self.scorer().needs_rule() && usual.len() <= MOST_CLASSES_TRIED {
            let favouring = |class| (0..).zip(&usual).map(move |(own, share)| (share + f64::from(own == class)) / 2.0);
            guesses.extend((0..usual.len()).map(|class| favouring(class).collect()));
        }
        guesses
    }

    fn loss_of_guess(&self, guess: &[f64], truth: &Truth) -> f64 {
        self.scorer().loss(&Decision::default(), truth, &for_every_row(guess, truth.len()))
    }

    /// The loss of the other way to do well without a look at any column. For predicted classes that is to guess at
    /// random, which a metric such as F1 rewards. Otherwise it is hindsight, unless the target may move in time.
    fn lucky_loss(&self, split: &Split, seed: u64) -> f64 {
        let truth = self.truth(&split.test);
        if self.scorer().needs_rule() {
            let mut rows = split.test.clone();
            rows.shuffle(&mut seed::rng(seed));
            self.scorer().loss(&Decision::default(), &truth, &self.targets_as_predictions(&rows))
        } else if let (None, Some(&kind)) = (&self.dataset.plan.times, self.kind_of_guess.get()) {
            self.loss_of_guess(&self.guesses(&split.test)[kind], &truth)
        } else {
            f64::INFINITY
        }
    }

    fn targets_as_predictions(&self, rows: &[u32]) -> Array2<f64> {
        let dataset = &self.dataset;
        Array2::from_shape_fn((rows.len(), dataset.classes.len().max(1)), |(place, class)| {
            let row = rows[place] as usize;
            dataset.numbers.get(row).copied().unwrap_or(f64::from(dataset.labels[row] as usize == class))
        })
    }

    /// The distance from guessing's score to a perfect one, or 1 if the metric lacks either.
    pub(super) fn custom_reward_width(&self) -> f64 {
        let rows = sample(&self.dataset, &self.test_rows(0), MOST_ROWS, 0);
        let truth = self.truth(&rows);
        let perfect = self.scorer().loss(&Decision::default(), &truth, &self.targets_as_predictions(&rows));
        let width = (self.loss_of_guess(&self.learned_guess(&self.outer.train), &truth) - perfect).abs();
        if width.is_normal() { width } else { 1.0 }
    }
}

/// The corrected resampled t-test (Nadeau and Bengio, 2003) of an arm's lead on each split, for the best of so many
/// `candidates`. None if only more splits could tell.
fn is_lead_clear(leads: &[f64], test_share: f64, candidates: usize) -> Option<bool> {
    let (splits, level) = (leads.len() as f64, 1.0 - NOISE_RISK / candidates.max(1) as f64);
    let (lead, spread) = (leads.mean(), StudentsT::new(0.0, 1.0, splits - 1.0).ok()?);
    // The splits share their rows, so the error does not vanish as they grow in number.
    let error = leads.std_dev() * (1.0 / splits + test_share / (1.0 - test_share)).sqrt();
    if lead > spread.inverse_cdf(level) * error {
        return Some(true);
    }
    (lead <= Normal::standard().inverse_cdf(level) * error).then_some(false)
}

#[cfg(test)]
mod tests {
    use super::is_lead_clear;

    #[test]
    fn a_lead_is_clear_beyond_students_bound_and_in_doubt_above_the_normal_one() {
        // The error is 1 × √(1/3 + 1) = 1.155. The one-sided 95% bounds are 2.920 and 1.645 times that: 3.37 and 1.90.
        let verdict = |lead: f64| is_lead_clear(&[lead - 1.0, lead, lead + 1.0], 0.5, 1);
        assert_eq!([3.4, 3.3, 2.0, 1.8].map(verdict), [Some(true), None, None, Some(false)]);
        assert_eq!([is_lead_clear(&[9.0], 0.5, 1), is_lead_clear(&[f64::NAN; 3], 0.5, 1)], [None; 2]);
    }
}

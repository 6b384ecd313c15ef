//! Every metric of a task over batches of rows, without keeping them in memory.
//!
//! The scores must equal, but for rounding, those that [`Metric::score`] gives all the rows at once.

use std::io;

use ndarray::Array2;

use super::classes::{ClassCounts, add_to_counts, mean_f1, mean_recall, over_classes};
use super::kind::Metric;
use super::spilled_ranking::SpilledRankings;
use super::truth::Truth;
use crate::data::Task;

pub(crate) struct RunningScores {
    /// The total weight of the rows so far.
    weight: f64,
    /// For each metric that is a mean over rows or its root, the weighted sum. NaN once a batch could not have it.
    sums: Vec<(Metric, f64)>,
    is_finite: bool,
    counts: Vec<ClassCounts>,
    rankings: SpilledRankings,
    positive: usize,
    /// The weighted mean of a numeric target, and the weighted sum of its squared deviations from that.
    mean: f64,
    squared_deviations: f64,
}

impl RunningScores {
    /// `classes` is 0 for numbers. `positive` is as in [`Truth`].
    pub(crate) fn new(classes: usize, positive: usize) -> Self {
        let task = if classes == 0 { Task::Regression } else { Task::Classification };
        Self {
            weight: 0.0,
            sums: Metric::all_for(task).into_iter().map(|metric| (metric, 0.0)).collect(),
            is_finite: true,
            counts: vec![ClassCounts::default(); classes],
            rankings: SpilledRankings::new(classes),
            positive,
            mean: 0.0,
            squared_deviations: 0.0,
        }
    }

    /// `decided` is `predictions` as the decision rule weighs them, for the metrics of predicted classes.
    pub(crate) fn add(&mut self, truth: &Truth, predictions: &Array2<f64>, decided: &Array2<f64>) -> io::Result<()> {
        let weight: f64 = (0..truth.len()).map(|row| truth.weight(row)).sum();
        if weight == 0.0 {
            return Ok(());
        }
        self.is_finite &= predictions.sum().is_finite();
        for (metric, sum) in &mut self.sums {
            *sum += weight
                * match metric {
                    Metric::BalancedAccuracy | Metric::MacroF1 | Metric::RocAuc | Metric::AveragePrecision => continue,
                    _ if !metric.is_defined_on(truth) => f64::NAN,
                    Metric::Accuracy => metric.score(truth, decided),
                    Metric::LogLoss | Metric::Brier | Metric::Mae => metric.score(truth, predictions),
                    Metric::Rmse | Metric::Rmsle => metric.score(truth, predictions).powi(2),
                    Metric::R2 => Metric::Rmse.score(truth, predictions).powi(2),
                };
        }
        add_to_counts(&mut self.counts, truth, decided);
        for class in self.ranked_classes() {
            self.rankings.add(class, truth, predictions.column(class))?;
        }
        // This is West's update of a weighted variance. A target that never varies gives exactly 0.
        let mut weight_so_far = self.weight;
        for (row, &number) in truth.numbers.iter().enumerate() {
            let (own_weight, deviation) = (truth.weight(row), number - self.mean);
            weight_so_far += own_weight;
            self.mean += deviation * (own_weight / weight_so_far);
            self.squared_deviations += own_weight * deviation * (number - self.mean);
        }
        self.weight += weight;
        Ok(())
    }

    /// Of two classes, the area is that of the second, and the precision that of the positive one.
    fn ranked_classes(&self) -> impl Iterator<Item = usize> + use<> {
        let (classes, positive) = (self.counts.len(), self.positive);
        (0..classes).filter(move |&class| classes > 2 || class == 1 || class == positive)
    }

    /// Every metric, with None for one that these rows cannot have.
    pub(crate) fn finish(mut self) -> io::Result<Vec<(Metric, Option<f64>)>> {
        let (mut areas, mut precisions) = (Vec::new(), Vec::new());
        let (has_many, can_rank) =
            (self.counts.len() > 2, self.counts.iter().filter(|class| class.actual > 0.0).count() > 1);
        for class in self.ranked_classes().filter(|_| can_rank) {
            let scores = self.rankings.scores(class)?;
            areas.extend(scores.roc_area.filter(|_| has_many || class == 1));
            precisions.extend(scores.average_precision.filter(|_| has_many || class == self.positive));
        }
        let score = |metric: Metric, sum: f64| match metric {
            Metric::LogLoss | Metric::Accuracy | Metric::Brier | Metric::Mae => Some(sum / self.weight),
            Metric::Rmse | Metric::Rmsle => Some((sum / self.weight).sqrt()),
            Metric::R2 if self.squared_deviations == 0.0 => Some(f64::from(sum == 0.0)),
            Metric::R2 => Some(1.0 - sum / self.squared_deviations),
            Metric::BalancedAccuracy => mean_recall(&self.counts),
            Metric::MacroF1 => mean_f1(&self.counts),
            Metric::RocAuc => over_classes(areas.iter().copied()),
            Metric::AveragePrecision => over_classes(precisions.iter().copied()),
        };
        let finite = |score: &f64| self.is_finite && score.is_finite();
        Ok(self.sums.iter().map(|&(metric, sum)| (metric, score(metric, sum).filter(finite))).collect())
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Axis;
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn batches_give_the_scores_of_all_their_rows_at_once() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for (classes, positive) in [(0, 1), (2, 0), (2, 1), (5, 1)] {
            // Few distinct predictions make ties across batches, and the last of five classes has no row.
            let predictions = Array2::from_shape_fn((90, classes.max(1)), |_| f64::from(rng.gen_range(1..9)) / 9.0);
            let labels = (0..90).filter(|_| classes > 0).map(|_| rng.gen_range(0..classes.min(4) as u32)).collect();
            let numbers = (0..90).filter(|_| classes == 0).map(|_| rng.gen_range(0.0..2.0)).collect();
            let weights = Some((0..90).map(|_| rng.gen_range(0.1..3.0)).collect());
            let truth = Truth { labels, numbers, weights, positive, ..Truth::default() };
            let mut running = RunningScores::new(classes, positive);
            for batch in [0..1, 1..1, 1..40, 40..90].map(Vec::from_iter) {
                let predictions = predictions.select(Axis(0), &batch);
                running.add(&truth.select(&batch), &predictions, &predictions).unwrap();
            }
            for (metric, score) in running.finish().unwrap() {
                assert!((score.unwrap() - metric.score(&truth, &predictions)).abs() < 1e-12, "{metric:?} of {classes}");
            }
        }
    }
}

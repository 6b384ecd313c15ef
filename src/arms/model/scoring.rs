//! Scoring a model on labelled rows, by every metric of its task.

use ndarray::{Array1, Array2, Axis};

use super::final_fits::Tested;
use super::trained::TrainedModel;
use crate::data::{DataError, Labels, NewRows, Task};
use crate::models::{Metric, RowLoss, Truth};

/// Every metric of a task with its score, which is None if the metric is undefined on these rows.
pub(crate) type Metrics = Vec<(Metric, Option<f64>)>;

/// A model on labelled rows, beside guessing.
pub(crate) struct Scored {
    pub(crate) rows: usize,
    pub(crate) metrics: Metrics,
    pub(crate) guesses: Metrics,
    pub(crate) warnings: Vec<String>,
}

impl TrainedModel {
    /// Scores the model on `rows`, whose `beside` columns are the target and then, if there is one, the weight.
    pub(crate) fn score(&self, rows: &NewRows) -> Result<Scored, DataError> {
        let (features, mut warnings) = self.schema.features(&rows.table)?;
        let Labels { rows, labels, numbers, weights, warnings: of_labels } = Labels::read(&rows.beside, &self.classes)?;
        warnings.extend(of_labels);
        let mut truth = Truth { labels, numbers, weights, positive: 1 };
        // A model of version 0.1 does not know its training rows, so these stand in for them.
        let guessed =
            self.aim.as_ref().map_or_else(|| best_guess(&truth, self.classes.len()), |aim| aim.guessed.clone());
        truth.positive = match &self.aim {
            Some(aim) => aim.positive,
            None => usize::from(!matches!(guessed[..], [first, second] if first < second)),
        };

        let predictions = self.outputs(&features, &Vec::from_iter(rows.iter().map(|&row| row as u32)));
        let mut tested = Tested { truth, predictions, decision: self.decision.clone(), training_rows: self.rows };
        let metrics = tested.metrics();
        tested.decision = Default::default();
        tested.predictions = Array2::zeros((rows.len(), guessed.len())) + Array1::from(guessed).insert_axis(Axis(0));
        Ok(Scored { rows: rows.len(), metrics, guesses: tested.metrics(), warnings })
    }
}

fn best_guess(truth: &Truth, classes: usize) -> Vec<f64> {
    if classes == 0 {
        return vec![RowLoss::Squared.best_guess(truth)];
    }
    let total: f64 = truth.rows().map(|(_, weight)| weight).sum();
    let mut shares = vec![0.0; classes];
    for (label, weight) in truth.rows() {
        shares[label] += weight / total;
    }
    shares
}

impl Tested {
    pub(crate) fn metrics(&self) -> Metrics {
        let Self { truth, predictions, decision, .. } = self;
        let score = |metric: Metric| metric.is_defined_on(truth).then(|| decision.score(metric, truth, predictions));
        let task = if truth.numbers.is_empty() { Task::Classification } else { Task::Regression };
        Metric::all_for(task)
            .into_iter()
            .map(|metric| (metric, score(metric).filter(|score| score.is_finite())))
            .collect()
    }
}

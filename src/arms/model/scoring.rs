//! Scoring a model on labelled rows, by every metric of its task.

use ndarray::Array2;

use super::final_fits::Tested;
use super::trained::TrainedModel;
use crate::data::{DataError, Feature, LabelReader, Labels, NewBatch, NewFile, Task};
use crate::models::{Metric, RunningScores, Truth};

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
    /// The columns that are sought in the file are the target, and then perhaps the weights.
    pub(crate) fn score(&self, file: &NewFile) -> Result<Scored, DataError> {
        let (guessed, positive) = match &self.aim {
            Some(aim) => (aim.guessed.clone(), aim.positive),
            None => self.guess_from(file)?,
        };
        let no_room = |error| {
            let cause = format!("cannot keep them in a temporary file ({error}); set TMPDIR to a folder with room");
            DataError::unreadable("the predictions", cause)
        };
        let [mut own, mut guesses] = [(); 2].map(|()| RunningScores::new(self.classes.len(), positive));
        let mut scored_rows = 0;
        let warnings = self.for_each_labelled_batch(file, positive, |features, rows, truth| {
            scored_rows += rows.len();
            let predictions = self.outputs(features, rows);
            own.add(truth, &predictions, &self.decision.weighed(predictions.view())).map_err(no_room)?;
            let guess = Array2::from_shape_fn((rows.len(), guessed.len()), |(_, column)| guessed[column]);
            guesses.add(truth, &guess, &guess).map_err(no_room)
        })?;
        let (metrics, guesses) = (own.finish().map_err(no_room)?, guesses.finish().map_err(no_room)?);
        Ok(Scored { rows: scored_rows, metrics, guesses, warnings })
    }

    /// The best guess and the positive class by the file's own rows. They stand in for the training rows, which a model
    /// of version 0.1 does not know.
    fn guess_from(&self, file: &NewFile) -> Result<(Vec<f64>, usize), DataError> {
        let (mut sums, mut total) = (vec![0.0; self.classes.len().max(1)], 0.0);
        self.for_each_labelled_batch(file, 1, |_, _, truth| {
            truth.rows().for_each(|(label, weight)| sums[label] += weight);
            truth.numbers.iter().enumerate().for_each(|(row, number)| sums[0] += number * truth.weight(row));
            total += (0..truth.len()).map(|row| truth.weight(row)).sum::<f64>();
            Ok(())
        })?;
        let positive = usize::from(!matches!(sums[..], [first, second] if first < second));
        Ok((sums.iter().map(|sum| sum / total).collect(), positive))
    }

    /// Gives `visit` each batch's features, the rows among them that can be scored, and their truth. Returns warnings.
    fn for_each_labelled_batch(
        &self,
        file: &NewFile,
        positive: usize,
        mut visit: impl FnMut(&[Feature], &[u32], &Truth) -> Result<(), DataError>,
    ) -> Result<Vec<String>, DataError> {
        let mut reader = LabelReader::new(&self.classes);
        // A batch's probabilities are held as they are, as they are weighed, and as they are guessed.
        let warnings = file.for_each_batch(3 * self.classes.len(), |NewBatch { features, beside }| {
            let Labels { rows, labels, numbers, weights } = reader.read(&beside)?;
            if rows.is_empty() {
                Ok(())
            } else {
                visit(&features, &rows, &Truth { labels, numbers, weights, positive, ..Truth::default() })
            }
        })?;
        Ok([warnings, reader.finish()?].concat())
    }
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

//! What a trained model says of new rows.

use ndarray::Array2;

use super::decision::Decision;

/// One prediction for each input row, in order: classes with their probabilities, or numbers.
#[derive(Clone, Debug)]
pub struct Predictions {
    pub(super) classes: Vec<String>,
    pub(super) probabilities: Array2<f64>,
    pub(super) decision: Decision,
    pub(super) numbers: Vec<f64>,
    pub(super) warnings: Vec<String>,
}

impl Predictions {
    /// Each row's predicted class, spelled as in the training file. It is the most probable one, unless the model was
    /// chosen for accuracy, balanced accuracy or F1 and brought its own rule. Empty for regression.
    pub fn labels(&self) -> impl Iterator<Item = &str> {
        self.probabilities.rows().into_iter().map(|row| self.classes[self.decision.class_of(row)].as_str())
    }

    /// A row for each input row, and a column for each of [`TrainedModel::classes`](crate::TrainedModel::classes). Empty
    /// for regression.
    pub fn probabilities(&self) -> &Array2<f64> {
        &self.probabilities
    }

    /// Each row's predicted number, in the target's units. Empty for classification.
    pub fn numbers(&self) -> &[f64] {
        &self.numbers
    }

    /// What was odd about the input, such as categories that training never saw.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

//! The classes that a fit has rows of. Like scikit-learn, the boosters give the others no probability.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::models::training::ClassTraining;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SeenClasses {
    pub(crate) seen: Vec<u32>,
    pub(crate) all: usize,
}

impl SeenClasses {
    /// The classes in `training`, and its labels as positions among them.
    pub(in crate::models) fn of(training: &ClassTraining) -> (Self, Vec<u32>) {
        let mut seen = Vec::new();
        let mut position = vec![0; training.targets.classes];
        for (class, _) in training.class_counts().iter().enumerate().filter(|(_, count)| **count > 0) {
            position[class] = seen.len() as u32;
            seen.push(class as u32);
        }
        let labels = training.targets.labels.iter().map(|&label| position[label as usize]).collect();
        (Self { seen, all: training.targets.classes }, labels)
    }

    pub(in crate::models) fn count(&self) -> usize {
        self.seen.len()
    }

    /// Turns rows of one score per seen class into rows of one probability per class of the dataset.
    pub(in crate::models) fn probabilities(&self, mut scores: Vec<f64>) -> Array2<f64> {
        let mut probabilities = Array2::zeros((scores.len() / self.count(), self.all));
        for (scores, mut row) in scores.chunks_exact_mut(self.count()).zip(probabilities.rows_mut()) {
            softmax(scores);
            for (&class, probability) in self.seen.iter().zip(scores) {
                row[class as usize] = *probability;
            }
        }
        probabilities
    }

    pub(in crate::models) fn validate(&self, classes: usize) -> Result<(), String> {
        let in_range = self.seen.last().is_some_and(|&last| (last as usize) < classes);
        let sound = self.all == classes && in_range && self.seen.is_sorted_by(|a, b| a < b);
        if sound { Ok(()) } else { Err(format!("the model does not predict the {classes} classes it names")) }
    }
}

pub(in crate::models) fn softmax(scores: &mut [f64]) {
    let highest = scores.iter().copied().fold(f64::MIN, f64::max);
    for score in scores.iter_mut() {
        *score = (*score - highest).exp();
    }
    let scale = scores.iter().sum::<f64>().recip();
    for score in scores {
        *score *= scale;
    }
}

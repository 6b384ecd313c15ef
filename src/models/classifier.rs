//! The classifier that linfa users get, which wraps any family's fitted model and keeps the user's labels.

use linfa::Float;
use linfa::traits::PredictInplace;
use ndarray::{Array1, Array2, ArrayBase, Data, Ix2};
use serde::{Deserialize, Serialize};

use super::error::ModelError;
use super::family::PredictsClasses;
use super::matrix::Matrix;
use super::metric::most_probable;
use super::model::ClassModel;

/// A fitted model of any family, which predicts labels of type `L`.
///
/// linfa's `Predict` gives the most probable class. It has no way to return an error, so it panics on input that
/// [`predict_probabilities`](Self::predict_probabilities) refuses.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Unchecked<L>")]
pub struct Classifier<L> {
    pub(super) columns: usize,
    pub(super) classes: Vec<L>,
    pub(super) model: ClassModel,
}

/// A classifier as it was read, before its model is validated.
#[derive(Deserialize)]
struct Unchecked<L> {
    columns: usize,
    classes: Vec<L>,
    model: ClassModel,
}

impl<L> TryFrom<Unchecked<L>> for Classifier<L> {
    type Error = String;

    fn try_from(Unchecked { columns, classes, model }: Unchecked<L>) -> Result<Self, String> {
        model.validate(columns, classes.len())?;
        Ok(Self { columns, classes, model })
    }
}

impl<L> Classifier<L> {
    /// The labels seen in training, ascending: the order of the probabilities.
    pub fn classes(&self) -> &[L] {
        &self.classes
    }

    /// One row per record and one column per class. Fails on a non-finite value or the wrong number of columns.
    pub fn predict_probabilities<F: Float, D: Data<Elem = F>>(
        &self,
        records: &ArrayBase<D, Ix2>,
    ) -> Result<Array2<f64>, ModelError> {
        let matrix = Matrix::to_predict(records, self.columns)?;
        Ok(self.model.probabilities(&matrix, &matrix.all_rows()))
    }
}

impl<F: Float, D: Data<Elem = F>, L: Clone> PredictInplace<ArrayBase<D, Ix2>, Array1<L>> for Classifier<L> {
    fn predict_inplace(&self, records: &ArrayBase<D, Ix2>, targets: &mut Array1<L>) {
        assert_eq!(records.nrows(), targets.len(), "there must be one target per record");
        let probabilities = self.predict_probabilities(records).unwrap_or_else(|error| panic!("{error}"));
        for (target, row) in targets.iter_mut().zip(probabilities.rows()) {
            target.clone_from(&self.classes[most_probable(row)]);
        }
    }

    fn default_target(&self, records: &ArrayBase<D, Ix2>) -> Array1<L> {
        Array1::from_elem(records.nrows(), self.classes[0].clone())
    }
}

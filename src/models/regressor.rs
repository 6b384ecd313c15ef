//! The regressor that linfa users get, which wraps any family's fitted model.

use linfa::Float;
use linfa::traits::PredictInplace;
use ndarray::{Array1, ArrayBase, Data, Ix2};
use serde::{Deserialize, Serialize};

use super::error::ModelError;
use super::family::PredictsNumbers;
use super::matrix::Matrix;
use super::model::NumberModel;

/// A fitted model of any family, which predicts numbers.
///
/// linfa's `Predict` gives them in the records' own type. It has no way to return an error, so it panics on input that
/// [`predict_numbers`](Self::predict_numbers) refuses.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Regressor {
    pub(super) columns: usize,
    pub(super) model: NumberModel,
}

/// A regressor as it was read, before its model is validated.
#[derive(Deserialize)]
struct Unchecked {
    columns: usize,
    model: NumberModel,
}

impl TryFrom<Unchecked> for Regressor {
    type Error = String;

    fn try_from(Unchecked { columns, model }: Unchecked) -> Result<Self, String> {
        model.validate(columns)?;
        Ok(Self { columns, model })
    }
}

impl Regressor {
    /// One number per record. Fails on a non-finite value or the wrong number of columns.
    pub fn predict_numbers<F: Float, D: Data<Elem = F>>(
        &self,
        records: &ArrayBase<D, Ix2>,
    ) -> Result<Array1<f64>, ModelError> {
        let matrix = Matrix::to_predict(records, self.columns)?;
        Ok(self.model.numbers(&matrix, &matrix.all_rows()).into())
    }
}

impl<F: Float, D: Data<Elem = F>> PredictInplace<ArrayBase<D, Ix2>, Array1<F>> for Regressor {
    fn predict_inplace(&self, records: &ArrayBase<D, Ix2>, targets: &mut Array1<F>) {
        assert_eq!(records.nrows(), targets.len(), "there must be one target per record");
        let numbers = self.predict_numbers(records).unwrap_or_else(|error| panic!("{error}"));
        for (target, number) in targets.iter_mut().zip(numbers) {
            *target = F::cast(number);
        }
    }

    fn default_target(&self, records: &ArrayBase<D, Ix2>) -> Array1<F> {
        Array1::zeros(records.nrows())
    }
}

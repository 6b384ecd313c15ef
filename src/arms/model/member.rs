//! One fitted model with its encoding. A trained model is a weighted mean of these, most often of just one.

use ndarray::Array2;

use super::target_scale::TargetScale;
use crate::data::Feature;
use crate::data::encode::Encoder;
use crate::models::ensemble::scale_temperature;
use crate::models::{HasInferenceCost, InferenceCost, Matrix, Model};

#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub(crate) encoder: Encoder,
    pub(crate) model: Model,
    pub(crate) scale: TargetScale,
    /// The power to which temperature scaling raises its probabilities.
    pub(crate) inverse_temperature: f64,
    /// The weights of a model's members sum to 1.
    pub(crate) weight: f64,
}

impl Member {
    pub(crate) const NANOSECONDS_PER_ENCODED_COLUMN: f64 = 2.0;

    pub(crate) fn inference_cost(&self) -> InferenceCost {
        let encoding = Self::NANOSECONDS_PER_ENCODED_COLUMN * self.encoder.width() as f64;
        self.model.inference_cost() + InferenceCost { bytes: self.encoder.bytes() as f64, nanoseconds: encoding }
    }

    /// For each row, the probability of each class, or one number.
    pub(super) fn outputs(&self, features: &[Feature], rows: &[u32]) -> Array2<f64> {
        let matrix = Matrix::new(self.encoder.encode(features, rows), rows.len(), self.encoder.width());
        let mut outputs = self.model.predict(&matrix, &Vec::from_iter(0..rows.len() as u32));
        scale_temperature(&mut outputs, self.inverse_temperature);
        outputs.mapv_into(|output| self.scale.restore(output))
    }
}

//! Fitted nets.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::inputs::Inputs;
use super::network::Network;
use super::pass::Pass;
use crate::models::Matrix;
use crate::models::family::{PredictsClasses, PredictsNumbers};
use crate::models::inference_cost::{HasInferenceCost, InferenceCost};
use crate::models::trees::SeenClasses;
use crate::models::units::Units;

/// Rows predicted at a time, so that their activations stay in cache.
const BLOCK_ROWS: usize = 256;

/// Nets that read the same inputs, and whose outputs are averaged.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Committee {
    pub(crate) inputs: Inputs,
    pub(crate) networks: Vec<Network>,
}

/// There is an output for each class that had training rows.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Mlp {
    pub(crate) classes: SeenClasses,
    pub(crate) committee: Committee,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct MlpRegression {
    pub(crate) units: Units,
    pub(crate) committee: Committee,
}

/// One net's outputs, row by row.
pub(super) fn outputs(network: &Network, inputs: &Inputs, matrix: &Matrix, rows: &[u32]) -> Vec<f32> {
    let mut pass = Pass::default();
    let mut outputs = Vec::new();
    for rows in rows.chunks(BLOCK_ROWS) {
        outputs.extend_from_slice(pass.forward(network, &inputs.batch(matrix, rows), None));
    }
    outputs
}

impl Committee {
    fn mean_outputs(&self, matrix: &Matrix, rows: &[u32]) -> Vec<f64> {
        let mut means = Vec::new();
        for network in &self.networks {
            let outputs = outputs(network, &self.inputs, matrix, rows);
            means.resize(outputs.len(), 0.0);
            for (mean, output) in means.iter_mut().zip(outputs) {
                *mean += f64::from(output) / self.networks.len() as f64;
            }
        }
        means
    }

    fn inference_cost(&self) -> InferenceCost {
        InferenceCost::of_weights(self.networks.iter().flat_map(Network::parts).map(Vec::len).sum())
    }

    fn validate(&self, columns: usize, outputs: usize) -> Result<(), String> {
        let sound = self.inputs.is_sound(columns)
            && !self.networks.is_empty()
            && self.networks.iter().all(|network| network.is_sound(self.inputs.count(), outputs));
        if sound { Ok(()) } else { Err("the stored nets do not fit the columns and the target".into()) }
    }
}

impl HasInferenceCost for Mlp {
    fn inference_cost(&self) -> InferenceCost {
        self.committee.inference_cost()
    }
}

impl PredictsClasses for Mlp {
    fn probabilities(&self, matrix: &Matrix, rows: &[u32]) -> Array2<f64> {
        self.classes.probabilities(self.committee.mean_outputs(matrix, rows))
    }

    fn validate(&self, columns: usize, classes: usize) -> Result<(), String> {
        self.classes.validate(classes)?;
        self.committee.validate(columns, self.classes.count())
    }
}

impl HasInferenceCost for MlpRegression {
    fn inference_cost(&self) -> InferenceCost {
        self.committee.inference_cost()
    }
}

impl PredictsNumbers for MlpRegression {
    fn numbers(&self, matrix: &Matrix, rows: &[u32]) -> Vec<f64> {
        self.units.restore(self.committee.mean_outputs(matrix, rows))
    }

    fn validate(&self, columns: usize) -> Result<(), String> {
        self.units.validate()?;
        self.committee.validate(columns, 1)
    }
}

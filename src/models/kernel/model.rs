//! Fitted kernel models.

use ndarray::{Array2, ArrayView1, ArrayView2};
use serde::{Deserialize, Serialize};

use super::gaussian::kernel_matrix;
use crate::models::Matrix;
use crate::models::family::{PredictsClasses, PredictsNumbers};
use crate::models::inference_cost::{HasInferenceCost, InferenceCost};
use crate::models::mlp::Inputs;
use crate::models::trees::SeenClasses;
use crate::models::units::Units;

/// Rows predicted at a time.
const BLOCK_ROWS: usize = 128;
/// A stored model's numbers may be no larger than this, so that no sum overflows.
const LARGEST: f32 = 1e12;
/// Evaluating one kernel's exponential takes as long as this many multiplications.
const PRODUCTS_PER_KERNEL: usize = 16;

/// A kernel expansion: each output is its offset plus the sum over the centres of height · exp(-d²), where d is the
/// row's distance from the centre.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Expansion {
    pub(crate) inputs: Inputs,
    /// A factor on each input.
    pub(crate) scales: Vec<f32>,
    /// The scaled inputs of each training row.
    pub(crate) centres: Vec<f32>,
    /// The dual coefficients: for each centre, the weight of its kernel in each output.
    pub(crate) heights: Vec<f32>,
    pub(crate) offsets: Vec<f32>,
}

/// Its probabilities are the softmax of an output for each class that had training rows.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Kernel {
    pub(crate) classes: SeenClasses,
    pub(crate) expansion: Expansion,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct KernelRegression {
    pub(crate) units: Units,
    pub(crate) expansion: Expansion,
}

impl Expansion {
    fn count(&self) -> usize {
        self.heights.len() / self.offsets.len()
    }

    /// The outputs of the `rows`, stored row by row.
    fn outputs(&self, matrix: &Matrix, rows: &[u32]) -> Vec<f64> {
        let table = |values, width| ArrayView2::from_shape((self.count(), width), values).expect("it was validated");
        let (centres, heights) =
            (table(&self.centres[..], self.scales.len()), table(&self.heights[..], self.offsets.len()));
        let mut outputs = Vec::new();
        for rows in rows.chunks(BLOCK_ROWS) {
            let points = self.inputs.table(matrix, rows) * ArrayView1::from(&self.scales);
            let sums = kernel_matrix(points.view(), centres).dot(&heights) + ArrayView1::from(&self.offsets);
            outputs.extend(sums.iter().map(|&sum| f64::from(sum)));
        }
        outputs
    }

    fn inference_cost(&self) -> InferenceCost {
        InferenceCost::of_weights(self.centres.len() + self.heights.len() + PRODUCTS_PER_KERNEL * self.count())
    }

    fn validate(&self, columns: usize, outputs: usize) -> Result<(), String> {
        let numbers = [&self.scales, &self.centres, &self.heights, &self.offsets];
        let sound = self.inputs.is_sound(columns)
            && (self.scales.len(), self.offsets.len()) == (self.inputs.count(), outputs)
            && self.heights.len().is_multiple_of(outputs)
            && self.count().checked_mul(self.scales.len()) == Some(self.centres.len())
            && numbers.into_iter().flatten().all(|number| number.abs() <= LARGEST);
        if sound { Ok(()) } else { Err("the stored kernel model does not fit the columns and the target".into()) }
    }
}

impl HasInferenceCost for Kernel {
    fn inference_cost(&self) -> InferenceCost {
        self.expansion.inference_cost()
    }
}

impl PredictsClasses for Kernel {
    fn probabilities(&self, matrix: &Matrix, rows: &[u32]) -> Array2<f64> {
        self.classes.probabilities(self.expansion.outputs(matrix, rows))
    }

    fn validate(&self, columns: usize, classes: usize) -> Result<(), String> {
        self.classes.validate(classes)?;
        self.expansion.validate(columns, self.classes.count())
    }
}

impl HasInferenceCost for KernelRegression {
    fn inference_cost(&self) -> InferenceCost {
        self.expansion.inference_cost()
    }
}

impl PredictsNumbers for KernelRegression {
    fn numbers(&self, matrix: &Matrix, rows: &[u32]) -> Vec<f64> {
        self.units.restore(self.expansion.outputs(matrix, rows))
    }

    fn validate(&self, columns: usize) -> Result<(), String> {
        self.units.validate()?;
        self.expansion.validate(columns, 1)
    }
}

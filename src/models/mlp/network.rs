//! The weights of one net. Their gradients and Adam's moments have the same shape.

use ndarray::ArrayView2;
use rand::Rng as _;
use serde::{Deserialize, Serialize};

use crate::models::simd::vectorised;
use crate::support::seed::Rng;

/// With bounded inputs and activations, no sum of products with such weights overflows.
const LARGEST_WEIGHT: f32 = 1e9;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Network {
    /// A learned factor on each input, with which a net can soon turn down a useless one.
    pub(crate) scales: Vec<f32>,
    /// The hidden layers, and then the output layer.
    pub(crate) layers: Vec<Layer>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Layer {
    /// A row for each input, with a weight for each unit.
    pub(crate) weights: Vec<f32>,
    pub(crate) biases: Vec<f32>,
}

impl Layer {
    /// Weights are uniform with this standard `deviation`. Biases have one of 1, so that the units bend in different places.
    pub(super) fn random(inputs: usize, units: usize, deviation: f32, rng: &mut Rng) -> Self {
        let mut draw = |deviation: f32| deviation * 3.0_f32.sqrt() * rng.gen_range(-1.0..1.0);
        let weights = (0..inputs * units).map(|_| draw(deviation)).collect();
        Self { weights, biases: (0..units).map(|_| draw(1.0)).collect() }
    }

    pub(super) fn units(&self) -> usize {
        self.biases.len()
    }

    /// The weights of the first `inputs`.
    pub(super) fn matrix(&self, inputs: usize) -> ArrayView2<'_, f32> {
        ArrayView2::from_shape((inputs, self.units()), &self.weights).expect("the layer has these inputs")
    }
}

impl Network {
    pub(super) fn zeroed(&self) -> Self {
        let mut zeroed = self.clone();
        for values in zeroed.parts_mut() {
            values.fill(0.0);
        }
        zeroed
    }

    /// The scales, and then each layer's weights and biases.
    pub(super) fn parts(&self) -> impl Iterator<Item = &Vec<f32>> {
        [&self.scales].into_iter().chain(self.layers.iter().flat_map(|layer| [&layer.weights, &layer.biases]))
    }

    pub(super) fn parts_mut(&mut self) -> impl Iterator<Item = &mut Vec<f32>> {
        let of_layers = self.layers.iter_mut().flat_map(|layer| [&mut layer.weights, &mut layer.biases]);
        [&mut self.scales].into_iter().chain(of_layers)
    }

    /// Moves every weight this `share` of the way to the `other` net's.
    pub(super) fn approach(&mut self, other: &Self, share: f32) {
        for (ours, theirs) in self.parts_mut().zip(other.parts()) {
            vectorised(
                #[inline(always)]
                || {
                    for (ours, theirs) in ours.iter_mut().zip(theirs) {
                        *ours += share * (theirs - *ours);
                    }
                },
            );
        }
    }

    pub(super) fn multiply_outputs(&mut self, factor: f32) {
        let Layer { weights, biases } = self.layers.last_mut().expect("a net has an output layer");
        for value in weights.iter_mut().chain(biases) {
            *value *= factor;
        }
    }

    pub(super) fn is_bounded(&self) -> bool {
        self.parts().flatten().all(|value| value.abs() <= LARGEST_WEIGHT)
    }

    /// Whether the layers lead from `inputs` to `outputs`, and give finite numbers.
    pub(super) fn is_sound(&self, inputs: usize, outputs: usize) -> bool {
        let mut width = inputs;
        for layer in &self.layers {
            if layer.units() == 0 || width.checked_mul(layer.units()) != Some(layer.weights.len()) {
                return false;
            }
            width = layer.units();
        }
        self.is_bounded() && !self.layers.is_empty() && self.scales.len() == inputs && width == outputs
    }
}

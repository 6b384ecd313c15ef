//! Initialisation of a net, and the step size of each of its parts.
//!
//! A layer's weights start at a size that gives its sums a variance of about 1, and take steps in proportion to that
//! size. So one learning rate suits any width and any number of columns.

use super::adam::Pace;
use super::inputs::{Batch, Inputs};
use super::network::{Layer, Network};
use super::params::MlpValidParams;
use super::plan::Plan;
use crate::support::seed::Rng;

/// Ramps start with small scales, so that a net is smooth until the data calls for a bend.
const RAMP_SCALE: f32 = 0.15;
/// The step of an input's scale, as a share of the learning rate.
const SCALE_STEP: f32 = 0.5;
/// The step of a bias, as a share of the learning rate.
const BIAS_STEP: f32 = 0.1;

/// `sample` is a batch of training rows. The net starts out giving every row the outputs `constant`.
pub(super) fn start(
    params: &MlpValidParams,
    plan: &Plan,
    inputs: &Inputs,
    sample: &Batch,
    constant: Vec<f32>,
    rng: &mut Rng,
) -> (Network, Vec<Pace>) {
    let mut scales = vec![1.0; inputs.count()];
    scales[inputs.dense.len()..][..inputs.ramps.len()].fill(RAMP_SCALE);
    let first_size = mean_square_length(sample, &scales).max(1.0).sqrt().recip();
    let later_size = (params.width as f32).sqrt().recip();

    let mut layers = vec![Layer::random(scales.len(), params.width, first_size, rng)];
    layers.extend((1..params.layers).map(|_| Layer::random(params.width, params.width, later_size, rng)));
    layers.push(Layer { weights: vec![0.0; params.width * constant.len()], biases: constant });

    let decay = 2.0 * params.weight_decay as f32 / plan.steps as f32;
    let of_weights = |size: f32| Pace { step: plan.learning_rate * size, decay };
    let of_biases = Pace { step: plan.learning_rate * BIAS_STEP, decay: 0.0 };
    let mut paces = vec![of_weights(SCALE_STEP), of_weights(first_size), of_biases];
    paces.extend([of_weights(later_size), of_biases].repeat(params.layers));
    (Network { scales, layers }, paces)
}

fn mean_square_length(batch: &Batch, scales: &[f32]) -> f32 {
    let dense = batch.dense.indexed_iter().map(|((_, input), value)| value * scales[input]);
    let sparse = batch.sparse.iter().map(|entry| entry.value * scales[entry.input]);
    dense.chain(sparse).map(|value| value * value).sum::<f32>() / batch.dense.nrows() as f32
}

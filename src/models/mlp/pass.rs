//! The forward and backward passes of a batch through a net.
//!
//! Nearly all the time goes into three matrix products for each layer. Each layer's bias, activation and dropout
//! take one more sweep over its sums.

use ndarray::{Array2, ArrayView1, ArrayView2};

use super::activation::{Dropout, activate};
use super::inputs::{Batch, Entry};
use super::network::{Layer, Network};
use crate::models::products::Multiplier;
use crate::models::simd::vectorised;

/// The buffers of a pass, which the next pass reuses.
#[derive(Default)]
pub(super) struct Pass {
    layers: Vec<Trace>,
    multiplier: Multiplier,
}

/// Each holds a layer's units, row by row.
#[derive(Default)]
struct Trace {
    /// The outputs. The backward pass replaces them with the loss's derivatives by the units' sums.
    values: Vec<f32>,
    /// The derivatives of the outputs by the sums.
    slopes: Vec<f32>,
}

impl Pass {
    /// The net's outputs, row by row. Only a pass with `dropout`, even of none, can be followed by [`Self::backward`].
    pub(super) fn forward(
        &mut self,
        network: &Network,
        batch: &Batch,
        mut dropout: Option<&mut Dropout>,
    ) -> &mut [f32] {
        let rows = batch.dense.nrows();
        let last = network.layers.len() - 1;
        self.layers.resize_with(last + 1, Trace::default);
        for (depth, layer) in network.layers.iter().enumerate() {
            let (below, above) = self.layers.split_at_mut(depth);
            let trace = &mut above[0];
            trace.values.resize(rows * layer.units(), 0.0);
            match below.last() {
                None => first_sums(&mut self.multiplier, network, batch, &mut trace.values),
                Some(below) => {
                    let inputs = matrix(&below.values, rows);
                    self.multiplier.multiply(inputs, layer.matrix(inputs.ncols()), &mut trace.values);
                }
            }
            match dropout.as_deref_mut() {
                _ if depth == last => add_biases(&mut trace.values, &layer.biases, |sum| sum),
                None => add_biases(&mut trace.values, &layer.biases, |sum| activate(sum).0),
                Some(dropout) => trace.activate(&layer.biases, dropout),
            }
        }
        &mut self.layers[last].values
    }

    /// Writes the `gradient`, once the caller has replaced the outputs with the loss's derivatives by them.
    pub(super) fn backward(&mut self, network: &Network, batch: &Batch, gradient: &mut Network) {
        let rows = batch.dense.nrows();
        for depth in (1..network.layers.len()).rev() {
            let (below, above) = self.layers.split_at_mut(depth);
            let (below, errors) = (&mut below[depth - 1], &above[0].values);
            let Layer { weights, biases } = &mut gradient.layers[depth];
            add_up_rows(errors, biases);
            self.multiplier.multiply(matrix(&below.values, rows).t(), matrix(errors, rows), weights);
            let weights = network.layers[depth].matrix(below.values.len() / rows);
            self.multiplier.multiply(matrix(errors, rows), weights.t(), &mut below.values);
            below.apply_slopes();
        }
        first_gradient(&mut self.multiplier, network, batch, &self.layers[0].values, gradient);
    }
}

impl Trace {
    fn activate(&mut self, biases: &[f32], dropout: &mut Dropout) {
        let units = biases.len();
        self.slopes.resize(self.values.len(), 0.0);
        vectorised(
            #[inline(always)]
            || {
                for (values, slopes) in self.values.chunks_exact_mut(units).zip(self.slopes.chunks_exact_mut(units)) {
                    activate_row(values, slopes, biases, dropout.mask(units));
                }
            },
        );
    }

    fn apply_slopes(&mut self) {
        vectorised(
            #[inline(always)]
            || {
                for (value, slope) in self.values.iter_mut().zip(&self.slopes) {
                    *value *= slope;
                }
            },
        );
    }
}

#[inline(always)]
fn activate_row(values: &mut [f32], slopes: &mut [f32], biases: &[f32], mask: &[f32]) {
    for (((value, slope), bias), factor) in values.iter_mut().zip(slopes).zip(biases).zip(mask) {
        let (output, output_slope) = activate(*value + bias);
        *value = factor * output;
        *slope = factor * output_slope;
    }
}

fn first_sums(multiplier: &mut Multiplier, network: &Network, batch: &Batch, sums: &mut [f32]) {
    let (layer, dense_inputs) = (&network.layers[0], batch.dense.ncols());
    let scaled: Array2<f32> = &batch.dense * &ArrayView1::from(&network.scales[..dense_inputs]);
    multiplier.multiply(scaled.view(), layer.matrix(dense_inputs), sums);
    let units = layer.units();
    vectorised(
        #[inline(always)]
        || {
            for &Entry { row, input, value } in &batch.sparse {
                let embedding = &layer.weights[input * units..][..units];
                add_multiple(&mut sums[row * units..][..units], value * network.scales[input], embedding);
            }
        },
    );
}

/// An input's scale and weights act only through their product. The gradient by that product gives both of theirs,
/// so no error has to be carried back to the inputs.
fn first_gradient(
    multiplier: &mut Multiplier,
    network: &Network,
    batch: &Batch,
    errors: &[f32],
    gradient: &mut Network,
) {
    let Layer { weights: by_weights, biases: by_biases } = &mut gradient.layers[0];
    let units = by_biases.len();
    add_up_rows(errors, by_biases);
    let (of_dense, of_sparse) = by_weights.split_at_mut(batch.dense.ncols() * units);
    multiplier.multiply(batch.dense.t(), matrix(errors, batch.dense.nrows()), of_dense);
    of_sparse.fill(0.0);
    vectorised(
        #[inline(always)]
        || {
            for &Entry { row, input, value } in &batch.sparse {
                add_multiple(&mut by_weights[input * units..][..units], value, &errors[row * units..][..units]);
            }
            let inputs = by_weights.chunks_exact_mut(units).zip(network.layers[0].weights.chunks_exact(units));
            for (input, (by_product, weights)) in inputs.enumerate() {
                gradient.scales[input] = single_dot(by_product, weights);
                let scale = network.scales[input];
                for derivative in by_product {
                    *derivative *= scale;
                }
            }
        },
    );
}

fn matrix(values: &[f32], rows: usize) -> ArrayView2<'_, f32> {
    ArrayView2::from_shape((rows, values.len() / rows), values).expect("the values fill their rows")
}

fn add_biases(sums: &mut [f32], biases: &[f32], then: impl Fn(f32) -> f32) {
    vectorised(
        #[inline(always)]
        || {
            for row in sums.chunks_exact_mut(biases.len()) {
                for (sum, bias) in row.iter_mut().zip(biases) {
                    *sum = then(*sum + bias);
                }
            }
        },
    );
}

fn add_up_rows(values: &[f32], sums: &mut [f32]) {
    sums.fill(0.0);
    vectorised(
        #[inline(always)]
        || {
            for row in values.chunks_exact(sums.len()) {
                add_multiple(sums, 1.0, row);
            }
        },
    );
}

#[inline(always)]
fn add_multiple(sums: &mut [f32], factor: f32, values: &[f32]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += factor * value;
    }
}

/// The dot product in single precision.
#[inline(always)]
fn single_dot(a: &[f32], b: &[f32]) -> f32 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut sums = [0.0; 16];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..16 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

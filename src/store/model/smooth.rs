//! Neural nets and kernel models as files hold them. As in `fitted`, a released type here never changes.

use serde::{Deserialize, Serialize};

use crate::models::fitted::{Column, Committee, Expansion, Inputs, Layer, Network, Ramp};

#[derive(Serialize, Deserialize)]
pub(super) struct StoredCommittee {
    inputs: StoredInputs,
    networks: Vec<StoredNetwork>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredExpansion {
    inputs: StoredInputs,
    scales: Vec<f32>,
    centres: Vec<f32>,
    heights: Vec<f32>,
    offsets: Vec<f32>,
}

#[derive(Serialize, Deserialize)]
struct StoredInputs {
    dense: Vec<StoredColumn>,
    /// Each one's source, middle and slope.
    ramps: Vec<(u32, f32, f32)>,
    sparse: Vec<StoredColumn>,
}

/// Its index, median and spread.
type StoredColumn = (u32, f32, f32);

#[derive(Serialize, Deserialize)]
struct StoredNetwork {
    scales: Vec<f32>,
    /// Each one's weights and biases.
    layers: Vec<(Vec<f32>, Vec<f32>)>,
}

impl StoredCommittee {
    pub(super) fn of(Committee { inputs, networks }: &Committee) -> Self {
        Self { inputs: StoredInputs::of(inputs), networks: networks.iter().map(StoredNetwork::of).collect() }
    }

    pub(super) fn into_committee(self) -> Committee {
        let networks = self.networks.into_iter().map(StoredNetwork::into_network).collect();
        Committee { inputs: self.inputs.into_inputs(), networks }
    }
}

impl StoredExpansion {
    pub(super) fn of(expansion: &Expansion) -> Self {
        let Expansion { inputs, scales, centres, heights, offsets } = expansion.clone();
        Self { inputs: StoredInputs::of(&inputs), scales, centres, heights, offsets }
    }

    pub(super) fn into_expansion(self) -> Expansion {
        let Self { inputs, scales, centres, heights, offsets } = self;
        Expansion { inputs: inputs.into_inputs(), scales, centres, heights, offsets }
    }
}

impl StoredInputs {
    fn of(inputs: &Inputs) -> Self {
        let stored = |&Column { index, median, spread }| (index, median, spread);
        Self {
            dense: inputs.dense.iter().map(stored).collect(),
            ramps: inputs.ramps.iter().map(|&Ramp { source, middle, slope }| (source, middle, slope)).collect(),
            sparse: inputs.sparse.iter().map(stored).collect(),
        }
    }

    fn into_inputs(self) -> Inputs {
        let live = |(index, median, spread)| Column { index, median, spread };
        Inputs {
            dense: self.dense.into_iter().map(live).collect(),
            ramps: self.ramps.into_iter().map(|(source, middle, slope)| Ramp { source, middle, slope }).collect(),
            sparse: self.sparse.into_iter().map(live).collect(),
        }
    }
}

impl StoredNetwork {
    fn of(Network { scales, layers }: &Network) -> Self {
        let stored = |Layer { weights, biases }: &Layer| (weights.clone(), biases.clone());
        Self { scales: scales.clone(), layers: layers.iter().map(stored).collect() }
    }

    fn into_network(self) -> Network {
        let layers = self.layers.into_iter().map(|(weights, biases)| Layer { weights, biases }).collect();
        Network { scales: self.scales, layers }
    }
}

//! Neural nets as files hold them. As in `fitted`, a released type here never changes.

use serde::{Deserialize, Serialize};

use crate::models::fitted::{Column, Committee, Inputs, Layer, Network, Ramp};

#[derive(Serialize, Deserialize)]
pub(super) struct StoredCommittee {
    dense: Vec<StoredColumn>,
    /// Each one's source, middle and slope.
    ramps: Vec<(u32, f32, f32)>,
    sparse: Vec<StoredColumn>,
    networks: Vec<StoredNetwork>,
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
        let stored = |&Column { index, median, spread }| (index, median, spread);
        Self {
            dense: inputs.dense.iter().map(stored).collect(),
            ramps: inputs.ramps.iter().map(|&Ramp { source, middle, slope }| (source, middle, slope)).collect(),
            sparse: inputs.sparse.iter().map(stored).collect(),
            networks: networks.iter().map(StoredNetwork::of).collect(),
        }
    }

    pub(super) fn into_committee(self) -> Committee {
        let live = |(index, median, spread)| Column { index, median, spread };
        let inputs = Inputs {
            dense: self.dense.into_iter().map(live).collect(),
            ramps: self.ramps.into_iter().map(|(source, middle, slope)| Ramp { source, middle, slope }).collect(),
            sparse: self.sparse.into_iter().map(live).collect(),
        };
        Committee { inputs, networks: self.networks.into_iter().map(StoredNetwork::into_network).collect() }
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

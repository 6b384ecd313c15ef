//! The hyperparameters of neural nets.

use serde::Deserialize;

use crate::models::Engine;
use crate::models::builder::{builder, setters};

/// Checked hyperparameters of a neural net.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MlpValidParams {
    pub(super) layers: usize,
    pub(super) width: usize,
    pub(super) bins: usize,
    pub(super) epochs: Option<usize>,
    pub(super) batch_size: Option<usize>,
    pub(super) learning_rate: Option<f64>,
    pub(super) weight_decay: f64,
    pub(super) dropout: f64,
    pub(super) sparse_dropout: Option<f64>,
    pub(super) validation_fraction: f64,
    pub(super) nets: usize,
    #[serde(skip)]
    pub(super) engine: Engine,
    #[serde(skip)]
    pub(super) seed: u64,
}

impl Default for MlpValidParams {
    fn default() -> Self {
        Self {
            layers: 3,
            width: 128,
            bins: 0,
            epochs: None,
            batch_size: None,
            learning_rate: None,
            weight_decay: 1.0,
            dropout: 0.1,
            sparse_dropout: None,
            validation_fraction: 0.1,
            nets: 1,
            engine: Engine::default(),
            seed: 0,
        }
    }
}

builder!(
    /// A neural net, which scales its own inputs. linfa has none, so both engines fit the same model.
    MlpParams,
    MlpValidParams
);

builder!(
    /// A neural net that predicts numbers, with the defaults of [`MlpParams`].
    MlpRegressorParams,
    ForRegression<MlpValidParams>
);

setters!([MlpParams, MlpRegressorParams] {
    /// Hidden layers. The default is 3.
    layers: usize,
    /// Units in each hidden layer. The default is 128.
    width: usize,
    /// Into how many pieces each numeric column is cut, each an input of its own. The default, 0, cuts none.
    bins: usize,
    /// The most passes over the rows. The default depends on their number.
    epochs: usize,
    /// The most rows in a step. The default depends on their number.
    batch_size: usize,
    /// The largest step, as a share of the size that weights start with. The default depends on the rows.
    learning_rate: f64,
    /// Weight decay: over a whole fit, it alone would multiply the weights by exp(-value). The default is 1.
    weight_decay: f64,
    /// The chance that a hidden unit is left out for a row in training. The default is 0.1.
    dropout: f64,
    /// The chance that an indicator or other sparse input is left out. The default grows with how many of them a row
    /// has.
    sparse_dropout: f64,
    /// The share of the rows that early stopping holds out, up to 20,000. The default is 0.1; 0 holds out none.
    validation_fraction: f64,
    /// How many nets are trained and averaged. The default is 1.
    nets: usize,
    /// The seed of every random choice in the fit.
    seed: u64,
});

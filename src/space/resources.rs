//! The names of what pulls consume.

use std::collections::BTreeMap;

/// The resources that `tune` meters itself.
pub(crate) const SECONDS: &str = "seconds";
pub(crate) const PULLS: &str = "pulls";
pub(crate) const CPU: &str = "cpu";
/// Only where pulls report steps.
pub(crate) const STEPS: &str = "steps";

/// Microseconds for a model to predict a row, in a batch on one core; and the megabytes of its file.
pub(crate) const PREDICT_US: &str = "predict_us";
pub(crate) const MODEL_MB: &str = "model_mb";
/// The numbers of a model's pull that a bound or a trade-off can name.
pub(crate) const MODEL_NUMBERS: [&str; 4] = [PREDICT_US, MODEL_MB, SECONDS, CPU];

/// Amounts of resources, by name.
pub(crate) type Usage = BTreeMap<String, f64>;

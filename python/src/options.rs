//! Options as Python gives them.

use std::collections::BTreeMap;
use std::time::Duration;

use pyo3::prelude::*;
use serde::de::DeserializeOwned;

use crate::errors::value_error;

/// Those that every kind of search takes. `shrr/_options.py` makes them.
#[derive(FromPyObject)]
pub(crate) struct Common {
    pub(crate) budget: Option<Duration>,
    pub(crate) limits: BTreeMap<String, f64>,
    pub(crate) at_most: BTreeMap<String, f64>,
    pub(crate) at_least: BTreeMap<String, f64>,
    pub(crate) trade_off: Option<String>,
    pub(crate) strategy: String,
    pub(crate) confidence: Option<f64>,
    pub(crate) within: f64,
    pub(crate) pull_timeout: Option<Duration>,
    pub(crate) seed: u64,
    pub(crate) jobs: usize,
}

/// The choice with this name on the command line, where `_` may stand for `-`.
pub(crate) fn choice<T: DeserializeOwned>(option: &str, name: &str) -> PyResult<T> {
    serde_json::from_value(name.replace('_', "-").into()).map_err(|error| value_error(format!("{option}: {error}")))
}

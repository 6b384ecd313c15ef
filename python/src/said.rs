//! What Python says of a pull or of a step.

use std::time::Duration;

use pyo3::prelude::*;
use serde_json::{Map, Value};
use shrr::session::Outcome;

use crate::errors::value_error;

/// `shrr/_outcome.py` makes it.
#[derive(FromPyObject)]
pub(crate) struct Said {
    score: f64,
    failure: Option<String>,
    reports: String,
    cpu: f64,
    details_json: Option<String>,
    rule: Option<String>,
}

impl Said {
    pub(crate) fn into_outcome(self) -> PyResult<Outcome> {
        let mut outcome = self.failure.map_or(Outcome::score(self.score), Outcome::failure);
        for (name, value) in serde_json::from_str::<Map<String, Value>>(&self.reports).map_err(value_error)? {
            outcome = outcome.report(name, value);
        }
        if let Some(details) = self.details_json {
            outcome = outcome.details(serde_json::from_str::<Value>(&details).map_err(value_error)?);
        }
        if let Some(rule) = self.rule {
            outcome = outcome.after(serde_json::from_str(&rule).map_err(value_error)?);
        }
        Ok(outcome.cpu(Duration::try_from_secs_f64(self.cpu).unwrap_or_default()))
    }
}

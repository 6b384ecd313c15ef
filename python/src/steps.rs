//! A pull's stopping rule, which goes with it to whichever process makes it.

use pyo3::prelude::*;
use shrr::session;

use crate::errors::value_error;
use crate::said::Said;

#[pyclass(module = "shrr._native")]
pub(crate) struct StoppingRule(session::StoppingRule);

#[pymethods]
impl StoppingRule {
    /// Its clock starts now.
    #[new]
    fn from_json(json: &str) -> PyResult<Self> {
        serde_json::from_str(json).map(Self).map_err(value_error)
    }

    fn report(&mut self, step: u64, so_far: Said) -> PyResult<bool> {
        Ok(self.0.report(step, &so_far.into_outcome()?))
    }

    fn maximizes(&self) -> bool {
        self.0.maximizes()
    }

    fn to_json(&self) -> PyResult<String> {
        serde_json::to_string(&self.0).map_err(value_error)
    }
}

//! `shrr._native`: converts between Python's values and the library's. `shrr/_native.pyi` declares it.

#![forbid(unsafe_code)]

mod background;
mod column;
mod errors;
mod found;
mod model;
mod options;
mod said;
mod scorer;
mod search;
mod session;
mod spelling;
mod steps;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the `tune` command, and ends the process.
#[pyfunction]
fn run_command(python: Python<'_>, arguments: Vec<OsString>) {
    python.detach(|| shrr::cli::main_with(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<column::Column>()?;
    module.add_class::<found::Ended>()?;
    module.add_class::<model::Model>()?;
    module.add_class::<search::Searched>()?;
    module.add_class::<session::Assignment>()?;
    module.add_class::<session::Session>()?;
    module.add_class::<steps::StoppingRule>()?;
    module.add_function(wrap_pyfunction!(scorer::check_metric, module)?)?;
    module.add_function(wrap_pyfunction!(search::search, module)?)?;
    module.add_function(wrap_pyfunction!(spelling::respell, module)?)?;
    module.add_function(wrap_pyfunction!(run_command, module)?)
}

//! A trained model.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes};
use rayon::{ThreadPool, ThreadPoolBuilder};
use shrr::{InputColumns, Predictions, TrainedModel};

use crate::background::Background;
use crate::column::{Column, Reading, table};
use crate::errors::{data_error, without_panic};
use crate::spelling::respell;

#[pyclass(frozen, from_py_object, module = "shrr._native")]
#[derive(Clone)]
pub(crate) struct Model(pub(crate) Arc<TrainedModel>);

/// Each array is the bytes of `f64`s, row after row, and is empty where it does not apply.
#[derive(IntoPyObject)]
struct Predicted {
    numbers: Numbers,
    intervals: Numbers,
    probabilities: Numbers,
    /// Each row's place among the classes.
    classes: Numbers,
    warnings: Vec<String>,
}

pub(crate) struct Numbers(Vec<u8>);

#[pymethods]
impl Model {
    #[new]
    fn from_bytes(python: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        python.detach(|| without_panic(|| TrainedModel::from_bytes(bytes).map_err(data_error))).map(Self::from)
    }

    /// Has pickle store the model file.
    fn __getnewargs__<'py>(&self, python: Python<'py>) -> PyResult<(Bound<'py, PyBytes>,)> {
        let bytes = python.detach(|| without_panic(|| Ok(self.0.to_bytes()?)))?;
        Ok((PyBytes::new(python, &bytes),))
    }

    #[staticmethod]
    fn load(python: Python<'_>, path: PathBuf) -> PyResult<Self> {
        python.detach(|| without_panic(|| TrainedModel::load(path).map_err(data_error))).map(Self::from)
    }

    fn save(&self, python: Python<'_>, path: PathBuf) -> PyResult<()> {
        python.detach(|| without_panic(|| Ok(self.0.save(path)?)))
    }

    #[getter]
    fn classes(&self) -> &[String] {
        self.0.classes()
    }

    /// How many columns `X` had, if the model remembers.
    #[getter]
    fn width(&self) -> Option<usize> {
        match self.0.inputs()? {
            InputColumns::Counted(count) => Some(*count),
            _ => self.names().or(self.labels()).map(<[String]>::len),
        }
    }

    #[getter]
    fn names(&self) -> Option<&[String]> {
        if let InputColumns::Named(names) = self.0.inputs()? { Some(names) } else { None }
    }

    #[getter]
    fn labels(&self) -> Option<&[String]> {
        if let InputColumns::Labelled(labels) = self.0.inputs()? { Some(labels) } else { None }
    }

    fn predict(
        &self,
        python: Python<'_>,
        columns: Vec<Column>,
        reading: Reading,
        coverage: Option<f64>,
    ) -> PyResult<Predicted> {
        let (model, threads) = (Arc::clone(&self.0), threads_of_this_process()?);
        let work = Background::start(move || {
            let table = table(columns, reading)?;
            let predictions = threads.install(|| model.predict(&table)).map_err(data_error)?;
            Predicted::new(&model, &predictions, coverage)
        })?;
        work.wait(python, || Ok(()))?
    }
}

impl From<TrainedModel> for Model {
    fn from(model: TrainedModel) -> Self {
        Self(Arc::new(model))
    }
}

impl Predicted {
    fn new(model: &TrainedModel, predictions: &Predictions, coverage: Option<f64>) -> PyResult<Self> {
        let intervals = coverage.map(|coverage| model.intervals(predictions, coverage).map_err(data_error));
        let places: HashMap<&str, usize> = model.classes().iter().map(String::as_str).zip(0..).collect();
        Ok(Self {
            numbers: predictions.numbers().iter().copied().collect(),
            intervals: intervals.transpose()?.into_iter().flatten().flatten().collect(),
            probabilities: predictions.probabilities().iter().copied().collect(),
            classes: predictions.labels().map(|label| places[label] as f64).collect(),
            warnings: predictions.warnings().iter().map(|warning| respell(warning, true)).collect(),
        })
    }
}

impl FromIterator<f64> for Numbers {
    fn from_iter<I: IntoIterator<Item = f64>>(numbers: I) -> Self {
        Self(numbers.into_iter().flat_map(f64::to_ne_bytes).collect())
    }
}

impl<'py> IntoPyObject<'py> for Numbers {
    type Target = PyByteArray;
    type Output = Bound<'py, PyByteArray>;
    type Error = std::convert::Infallible;

    fn into_pyobject(self, python: Python<'py>) -> Result<Self::Output, Self::Error> {
        Ok(PyByteArray::new(python, &self.0))
    }
}

/// Threads do not survive a fork, so a child that used its parent's pool, as rayon's global one, would wait for ever.
/// The caller holds the GIL, so no fork comes while the lock is held.
fn threads_of_this_process() -> PyResult<&'static ThreadPool> {
    static POOL: Mutex<Option<(u32, &ThreadPool)>> = Mutex::new(None);
    let mut current = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    match *current {
        Some((process, pool)) if process == std::process::id() => Ok(pool),
        _ => {
            let pool = ThreadPoolBuilder::new().build().map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
            let pool = &*Box::leak(Box::new(pool));
            *current = Some((std::process::id(), pool));
            Ok(pool)
        }
    }
}

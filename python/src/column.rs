//! NumPy arrays as columns.

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;

use crate::errors::{data_error, without_panic};
use crate::options::choice;

/// NumPy's "not a time", which marks a missing value among times.
const NOT_A_TIME: i64 = i64::MIN;

#[pyclass(frozen, from_py_object, module = "shrr._native")]
#[derive(Clone)]
pub(crate) struct Column(shrr::Column);

#[pymethods]
impl Column {
    #[staticmethod]
    fn numbers(python: Python<'_>, name: String, numbers: PyBuffer<f64>) -> PyResult<Self> {
        let numbers = numbers.to_vec(python)?;
        Self::made(python, || Ok(shrr::Column::numbers(name, numbers)))
    }

    #[staticmethod]
    fn singles(python: Python<'_>, name: String, numbers: PyBuffer<f32>) -> PyResult<Self> {
        let numbers = numbers.to_vec(python)?;
        Self::made(python, || Ok(shrr::Column::numbers_f32(name, numbers)))
    }

    #[staticmethod]
    fn whole_numbers(
        python: Python<'_>,
        name: String,
        numbers: PyBuffer<i64>,
        missing: PyBuffer<u8>,
    ) -> PyResult<Self> {
        let cells = numbers.to_vec(python)?.into_iter().zip(missing.to_vec(python)?);
        let numbers = cells.map(|(number, is_missing)| (is_missing == 0).then_some(number));
        Self::made(python, || Ok(shrr::Column::whole_numbers(name, numbers)))
    }

    /// A negative code is missing.
    #[staticmethod]
    fn text(python: Python<'_>, name: String, levels: Vec<String>, codes: PyBuffer<i64>) -> PyResult<Self> {
        let codes = codes.to_vec(python)?.into_iter().map(|code| usize::try_from(code).ok());
        Self::made(python, || shrr::Column::coded_text(name, &levels, codes).map_err(data_error))
    }

    /// Text that is taken exactly as it is spelled.
    #[staticmethod]
    fn labels(python: Python<'_>, name: String, levels: Vec<String>, codes: PyBuffer<i64>) -> PyResult<Self> {
        let level = |code: i64| usize::try_from(code).ok().and_then(|code| levels.get(code)).map_or("", String::as_str);
        let labels = codes.to_vec(python)?.into_iter().map(level);
        Self::made(python, || Ok(shrr::Column::categories(name, labels)))
    }

    /// Each tick is `nanoseconds` long.
    #[staticmethod]
    fn timestamps(python: Python<'_>, name: String, ticks: PyBuffer<i64>, nanoseconds: i64) -> PyResult<Self> {
        let moments = in_nanoseconds(ticks.to_vec(python)?, nanoseconds);
        Self::made(python, || Ok(shrr::Column::timestamps(name, moments)))
    }

    #[staticmethod]
    fn times_of_day(python: Python<'_>, name: String, nanoseconds: PyBuffer<i64>) -> PyResult<Self> {
        let times = nanoseconds.to_vec(python)?.into_iter().map(|time| (time != NOT_A_TIME).then_some(time));
        Self::made(python, || Ok(shrr::Column::times_of_day(name, times)))
    }

    /// Each tick is `nanoseconds` long.
    #[staticmethod]
    fn durations(python: Python<'_>, name: String, ticks: PyBuffer<i64>, nanoseconds: i64) -> PyResult<Self> {
        let lengths = in_nanoseconds(ticks.to_vec(python)?, nanoseconds);
        Self::made(python, || Ok(shrr::Column::durations(name, lengths)))
    }

    #[staticmethod]
    fn periods(labels: Self, starts: Self) -> Self {
        Self(shrr::Column::periods(labels.0, starts.0))
    }

    fn in_zone(&self, zone: String) -> Self {
        Self(self.0.clone().in_zone(zone))
    }

    fn keep(&self) -> Self {
        Self(self.0.clone().keep())
    }

    fn free_text(&self) -> Self {
        Self(self.0.clone().free_text())
    }

    fn categorical(&self) -> Self {
        Self(self.0.clone().categorical())
    }

    fn with_declared_levels(&self) -> Self {
        Self(self.0.clone().with_declared_levels())
    }

    fn verbatim(&self) -> Self {
        Self(self.0.clone().verbatim())
    }
}

impl Column {
    fn made(python: Python<'_>, make: impl FnOnce() -> PyResult<shrr::Column> + Send) -> PyResult<Self> {
        python.detach(|| without_panic(make)).map(Self)
    }
}

fn in_nanoseconds(ticks: Vec<i64>, nanoseconds: i64) -> impl Iterator<Item = Option<i128>> {
    ticks.into_iter().map(move |tick| (tick != NOT_A_TIME).then(|| i128::from(tick) * i128::from(nanoseconds)))
}

/// What the cells of a table mean, and which columns to use. `shrr/_features.py` makes it.
#[derive(FromPyObject)]
pub(crate) struct Reading {
    decimal: Option<String>,
    date_order: Option<String>,
    missing: Vec<String>,
    not_missing: Vec<String>,
    drop: Vec<String>,
    numeric: Vec<String>,
}

pub(crate) fn table(columns: Vec<Column>, reading: Reading) -> PyResult<shrr::Table> {
    let mut options = shrr::ReadOptions::default();
    options.decimal = reading.decimal.map(|mark| choice("decimal", &mark)).transpose()?;
    options.date_order = reading.date_order.map(|order| choice("date_order", &order)).transpose()?;
    (options.missing, options.not_missing) = (reading.missing, reading.not_missing);
    (options.drop, options.numeric) = (reading.drop, reading.numeric);
    shrr::Table::from_columns_with(columns.into_iter().map(|column| column.0), &options).map_err(data_error)
}

//! A Python function as a search's metric. `shrr/_scorer.py` makes one of a scikit-learn scorer.

use pyo3::prelude::*;
use shrr::models::{Better, CustomMetric, Metric, ScoredRows};

use crate::errors::value_error;
use crate::model::Numbers;
use crate::options::choice;

#[derive(FromPyObject)]
pub(crate) struct Scorer {
    name: String,
    /// `classes`, `probabilities` or `numbers`.
    scores: String,
    score: Py<PyAny>,
}

/// Each array is the bytes of `f64`s, and is empty where it does not apply. Python has the truth already.
#[derive(IntoPyObject)]
struct Rows {
    positions: Numbers,
    classes: Vec<String>,
    predicted_classes: Numbers,
    probabilities: Numbers,
    predicted_numbers: Numbers,
    weights: Numbers,
}

impl Scorer {
    /// As in scikit-learn, a higher score is always better.
    pub(crate) fn into_metric(self) -> PyResult<CustomMetric> {
        let Self { name, scores, score } = self;
        let function = move |rows: &ScoredRows| {
            let rows = Rows::of(rows);
            // A search that Ctrl-C has left behind may outlive the interpreter.
            Python::try_attach(|python| {
                score.call1(python, (rows,)).and_then(|score| score.extract(python)).map_err(|error| error.to_string())
            })
            .unwrap_or_else(|| Err("Python has ended".into()))
        };
        match scores.as_str() {
            "classes" => Ok(CustomMetric::of_classes(name, Better::Higher, function)),
            "probabilities" => Ok(CustomMetric::of_probabilities(name, Better::Higher, function)),
            "numbers" => Ok(CustomMetric::of_numbers(name, Better::Higher, function)),
            _ => Err(value_error(format!("no metric scores {scores}"))),
        }
    }
}

impl Rows {
    fn of(rows: &ScoredRows) -> Self {
        let places = |places: &[usize]| places.iter().map(|&place| place as f64).collect();
        Self {
            positions: places(rows.positions),
            classes: rows.classes.to_vec(),
            predicted_classes: places(rows.predicted_classes),
            probabilities: rows.probabilities.iter().copied().collect(),
            predicted_numbers: rows.predicted_numbers.iter().copied().collect(),
            weights: rows.weights.unwrap_or_default().iter().copied().collect(),
        }
    }
}

/// Refuses a name that is not that of a built-in metric, with a list of those that are.
#[pyfunction]
pub(crate) fn check_metric(name: &str) -> PyResult<()> {
    choice::<Metric>("metric", name).map(drop)
}

//! What every kind of search hands to Python, while it runs and when it has ended.

use pyo3::prelude::*;
use serde_json::{Value, json};
use shrr::{FinishedPull, Found, Snapshot};

/// `shrr/_found.py` reads it.
#[pyclass(frozen, get_all, module = "shrr._native")]
#[derive(Clone)]
pub(crate) struct Ended {
    /// As JSON.
    result: String,
    /// A JSON array of [`row`]s.
    history: String,
    /// Why a file of the run's folder could not be written.
    unsaved: Option<String>,
}

impl Ended {
    /// Also writes the report, if the run has a folder.
    pub(crate) fn new(found: &Found) -> Self {
        let unreported = found.write_report().err();
        Self {
            result: found.to_json(),
            history: Value::from_iter(found.history().iter().map(row)).to_string(),
            unsaved: found.save_error().or(unreported.as_ref()).map(ToString::to_string),
        }
    }
}

/// A pull without its parameters, which its arm has, and without the names of its fields. A history can be long.
fn row(pull: &FinishedPull) -> Value {
    json!([
        pull.arm,
        pull.number,
        pull.seed,
        pull.score,
        pull.cause,
        pull.seconds,
        pull.reported,
        pull.details,
        pull.is_stopped,
        pull.curve
    ])
}

/// A JSON array of the pull's parameters and its [`row`].
pub(crate) fn pull_json(pull: &FinishedPull) -> String {
    json!([pull.params, row(pull)]).to_string()
}

/// The share that is spent, the pulls that have finished, and the leader's id and score.
pub(crate) type Standing = (f64, u64, Option<(u64, u64)>, Option<(String, f64)>);

pub(crate) fn standing(snapshot: Snapshot) -> Standing {
    (snapshot.share_spent, snapshot.pulls, snapshot.steps, snapshot.leader)
}

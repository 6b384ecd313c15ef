//! The library's errors and panics as ordinary Python exceptions.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use pyo3::exceptions::{PyFileExistsError, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use shrr::{FolderError, NamedOption, SearchError};

use crate::spelling::for_estimator;

pyo3::import_exception!(shrr._errors, DataError);
pyo3::import_exception!(shrr._errors, NoResultError);

pub(crate) fn value_error(cause: impl Display) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

pub(crate) fn data_error(error: shrr::DataError) -> PyErr {
    let kind = serde_json::to_value(error.kind()).unwrap_or_default().as_str().map(String::from);
    DataError::new_err((error.message_with(for_estimator), kind, error.file().map(Path::to_owned), error.line()))
}

/// `spell` writes the options of this kind of search.
pub(crate) fn search_error(error: SearchError, spell: fn(&NamedOption) -> String) -> PyErr {
    let no_result = |cause: String, failures: &[String]| {
        NoResultError::new_err(NamedOption::respell(&[&[cause], failures].concat().join("\n  "), spell))
    };
    match &error {
        SearchError::Data(error) => data_error(error.clone()),
        SearchError::BudgetTooSmall { awaited, enough, failures, .. } => {
            no_result(format!("the budget ran out before {awaited}; try budget={}", enough.as_secs()), failures)
        }
        SearchError::LimitTooSmall { resource, enough, failures, .. } => {
            let cure = format!("try limits={{{resource:?}: {}}}", *enough as f32);
            no_result(format!("the limit on {resource} was reached before any pull gave a score; {cure}"), failures)
        }
        SearchError::NoScore(cause) => no_result(cause.clone(), &[]),
        SearchError::Cancelled => no_result("the search was ended before any pull gave a score".into(), &[]),
        SearchError::UnreportedResource { meant: Some(meant), .. } => {
            value_error(format!("{error}; did you mean {meant}?"))
        }
        SearchError::UnreportedResource { resource, .. } => value_error(format!(
            "{error}; a function must return it with its score, as in {{\"score\": 0.3, {resource:?}: 2}}; pulls and cpu \
             are always there"
        )),
        SearchError::Folder(FolderError::HoldsRun(_)) => {
            PyFileExistsError::new_err(format!("{error}; pass resume=True to continue it, or force=True to replace it"))
        }
        SearchError::Folder(FolderError::HoldsFile(_)) => {
            PyFileExistsError::new_err(format!("{error}; choose another `out`, or pass force=True to replace it"))
        }
        SearchError::Folder(FolderError::InUse(_)) => {
            PyOSError::new_err(format!("{error}; wait for it to end, or if it is a Study here, call its finish()"))
        }
        SearchError::NotTheSameRun(_) => value_error(format!(
            "{error}\nUndo the change, or start afresh with force=True instead of resume=True. The budget and limits may \
             grow, but not shrink, come or go."
        )),
        SearchError::Folder(_) => PyOSError::new_err(error.to_string()),
        SearchError::CannotStart(_) | SearchError::Internal(_) => PyRuntimeError::new_err(error.to_string()),
        _ => value_error(error),
    }
}

/// PyO3 would raise a panic as a `BaseException`, which `except Exception` misses.
pub(crate) fn without_panic<T>(work: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let message = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
        let message = message.unwrap_or("no reason was given");
        Err(PyRuntimeError::new_err(format!("an internal fault in shrr ({message}); please report it")))
    })
}

//! The options in the library's messages, as Python users write them.

use pyo3::prelude::*;
use serde_json::Value;
use shrr::NamedOption;

/// The estimators' options that take a list, and others whose names are those of their flags.
const LISTS: [&str; 8] = ["models", "keep", "drop", "categorical", "numeric", "text", "missing", "not_missing"];
const SINGLE_VALUES: [&str; 8] =
    ["group_by", "order_by", "space", "holdout", "test_fraction", "decimal", "date_order", "cluster"];

/// An option as `TunedClassifier` and `TunedRegressor` take it. One that they lack is said to be the command's.
pub(crate) fn for_estimator(option: &NamedOption) -> String {
    match (option.name(), option.value()) {
        ("task", Some("regression")) => "the data to TunedRegressor".into(),
        ("task", Some(_)) => "the data to TunedClassifier".into(),
        ("task", None) => "the estimator's class".into(),
        ("target", None) => "`y`".into(),
        ("weight", None) => "`sample_weight`".into(),
        ("save_arm", None) => "`save_arm`".into(),
        ("jobs", None) => "`n_jobs`".into(),
        ("probabilities", None) => "`predict_proba`".into(),
        ("interval", Some(coverage)) => format!("coverage={coverage}"),
        (name @ ("ensemble" | "group_duplicates"), None) => format!("{name}=True"),
        (name @ ("group_by" | "order_by" | "weight" | "metric" | "decimal" | "date_order"), Some(value)) => {
            format!("{name}={}", Value::from(value))
        }
        (name, Some(value)) if LISTS.contains(&name) => format!("{name}=[{}]", Value::from(value)),
        (name, None) if LISTS.contains(&name) || SINGLE_VALUES.contains(&name) => format!("`{name}`"),
        _ => common(option).unwrap_or_else(|| format!("the command's {option}")),
    }
}

/// An option of a search over the user's own code. Its messages quote that code's failures, so other flags stay as they are.
pub(crate) fn for_function(option: &NamedOption) -> String {
    common(option).unwrap_or_else(|| option.to_string())
}

/// The options that every kind of search has.
fn common(option: &NamedOption) -> Option<String> {
    Some(match (option.name(), option.value()) {
        (
            name @ ("budget" | "pull_timeout" | "max_steps" | "at_most" | "at_least" | "trade_off" | "start_from"),
            None,
        ) => {
            format!("`{name}`")
        }
        ("budget", Some(budget)) => format!("budget={}", budget.strip_suffix('s')?),
        ("limit", Some(limit)) => {
            let (resource, amount) = limit.rsplit_once('=')?;
            format!("limits={{{}: {amount}}}", Value::from(resource))
        }
        (name @ ("resume" | "force"), None) => format!("{name}=True"),
        ("format", Some("csv")) => "the result's `json`".into(),
        _ => return None,
    })
}

/// A warning or a note with its options in Python's spelling.
#[pyfunction]
pub(crate) fn respell(message: &str, is_of_estimator: bool) -> String {
    NamedOption::respell(message, if is_of_estimator { for_estimator } else { for_function })
}

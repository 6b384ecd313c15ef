//! Reads a family's hyperparameters from a space, with errors that say what to write instead.

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::error::ModelError;
use crate::support::text::{closest, printable};

pub(super) fn parse<P: DeserializeOwned>(model: &str, params: &Map<String, Value>) -> Result<P, ModelError> {
    let read = |params: Map<String, Value>| serde_json::from_value::<P>(params.into()).map_err(|e| e.to_string());
    // Each parameter is first parsed alone, because serde does not say which field a bad value belongs to.
    for (name, value) in params {
        read(Map::from_iter([(name.clone(), value.clone())])).map_err(|cause| explain(model, name, value, &cause))?;
    }
    read(params.clone()).map_err(ModelError::Parameter)
}

/// Rewords serde's complaint about one parameter.
fn explain(model: &str, name: &str, value: &Value, cause: &str) -> ModelError {
    let expected = cause.rsplit_once("expected ").map_or(cause, |(_, expected)| expected);
    let choices: Vec<&str> = expected.split('`').skip(1).step_by(2).collect();
    if cause.starts_with("unknown field") {
        return unknown(&format!("{model} has no parameter"), name, &choices);
    }
    if let (true, Some(typed)) = (cause.starts_with("unknown variant"), value.as_str()) {
        return unknown(&format!("{model} has no {name}"), typed, &choices);
    }
    let expected = match expected {
        "usize" | "u8" | "u16" | "u32" | "u64" => "a whole number, neither negative nor huge",
        "f32" | "f64" => "a number",
        "a boolean" => "true or false",
        "string or map" => "a name in quotes",
        other => other,
    };
    ModelError::Parameter(printable(&format!("{model} cannot take {name} = {value}: expected {expected}")).into())
}

pub(super) fn unknown(what: &str, typed: &str, choices: &[&str]) -> ModelError {
    let cure = match closest(typed, choices.iter().copied()) {
        Some(choice) => format!("did you mean {choice:?}?"),
        None => format!("choose from {}", choices.join(", ")),
    };
    ModelError::Parameter(format!("{what} {typed:?}; {cure}"))
}

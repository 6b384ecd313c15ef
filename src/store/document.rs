//! The JSON documents that `tune` writes, and telling a newer one from a damaged one.

use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::options::RunOptions;
use crate::data::{DataError, read_text};

pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Why a stored document cannot be used.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Unreadable {
    #[error("it is from a newer tune ({0}); upgrade to read it")]
    Newer(String),
    #[error("{0}")]
    Damaged(String),
}

pub(crate) fn to_json(document: &impl Serialize) -> String {
    let text = serde_json::to_string_pretty(document).expect("our documents have text keys and so always encode");
    // JSON escapes only the lowest control characters, and a terminal obeys others too.
    let escape = |c: char| {
        if c != '\n' && crate::support::text::steers_terminal(c) { format!("\\u{:04x}", c as u32) } else { c.into() }
    };
    let mut text = if text.is_ascii() && !text.contains('\x7f') { text } else { text.chars().map(escape).collect() };
    text.push('\n');
    text
}

/// A result in a file, as `T`.
pub(crate) fn read<T: DeserializeOwned>(path: &Path) -> Result<T, DataError> {
    parse(&read_text(path)?, 1).map_err(|fault| match fault {
        Unreadable::Newer(_) => DataError::unsupported(path, fault),
        Unreadable::Damaged(cause) => DataError::malformed(
            path,
            format!("not a result of tune, or a damaged one ({cause}); make one with --format json or --out"),
        ),
    })
}

/// A document of a format up to `latest_format`, with any options in it checked as flags are.
pub(super) fn parse<T: DeserializeOwned>(text: &str, latest_format: u64) -> Result<T, Unreadable> {
    let document: Value = serde_json::from_str(text).map_err(|error| Unreadable::Damaged(error.to_string()))?;
    if let Some(format) = document["format"].as_u64().filter(|&format| format > latest_format) {
        return Err(Unreadable::Newer(format!("it has format {format}")));
    }
    let later_version = document["version"].as_str().filter(|version| numbers_of(version) > numbers_of(VERSION));
    let fault = |cause: String| match later_version {
        Some(version) => Unreadable::Newer(format!("version {version}: {cause}")),
        None => Unreadable::Damaged(cause),
    };
    let parsed = serde_json::from_str(text).map_err(|error| fault(error.to_string()))?;
    if let Some(stored) = document.get("options") {
        // Running without an option that we do not know would answer another question.
        if let Some(name) = unknown_option(stored) {
            return Err(Unreadable::Newer(format!("it has the option {name}")));
        }
        let options: RunOptions = serde_json::from_value(stored.clone()).map_err(|error| fault(error.to_string()))?;
        options.check().map_err(|error| fault(error.to_string()))?;
    }
    Ok(parsed)
}

/// An option that is in use and that this release does not have.
fn unknown_option(stored: &Value) -> Option<&String> {
    let known = serde_json::json!(RunOptions::default());
    let is_used = |value: &Value| !(value.is_null() || value == false || value.as_array().is_some_and(Vec::is_empty));
    stored.as_object()?.iter().find(|(name, value)| known.get(name).is_none() && is_used(value)).map(|(name, _)| name)
}

fn numbers_of(version: &str) -> Vec<u64> {
    version.split(['.', '-', '+']).map_while(|part| part.parse().ok()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn json_escapes_what_would_steer_a_terminal_and_still_means_the_same() {
        let text = to_json(&"é\u{9b}2J\u{1b}");
        assert_eq!(text, "\"é\\u009b2J\\u001b\"\n");
        assert_eq!(serde_json::from_str::<String>(&text).unwrap(), "é\u{9b}2J\u{1b}");
    }
}

//! TOML that users write, and faults that point into it.

use serde::de::DeserializeOwned;

#[derive(Debug, thiserror::Error)]
#[error("line {line}: {cause}")]
pub(crate) struct TomlFault {
    pub(crate) line: usize,
    pub(crate) cause: String,
}

impl TomlFault {
    /// A fault `offset` bytes into `text`.
    pub(crate) fn at(text: &str, offset: usize, cause: impl Into<String>) -> Self {
        Self { line: 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count(), cause: cause.into() }
    }
}

/// `shape` says what the text should look like.
pub(crate) fn parse<T: DeserializeOwned>(text: &str, shape: &str) -> Result<T, TomlFault> {
    if let Ok(table) = text.parse::<toml::Table>()
        && table.get("format").and_then(toml::Value::as_integer).is_some_and(|format| format > 1)
    {
        let offset = text.find("format").unwrap_or(0);
        return Err(TomlFault::at(text, offset, "its format is that of a newer tune; upgrade to read it"));
    }
    toml::from_str(text).map_err(|error| {
        TomlFault::at(text, error.span().map_or(0, |span| span.start), format!("{}; {shape}", error.message()))
    })
}

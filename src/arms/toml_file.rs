//! The TOML files that define arms, and errors that point into them.

use std::path::Path;

use serde::de::DeserializeOwned;

use crate::data::{DataError, read_text};

pub(crate) struct TomlFile {
    name: String,
    text: String,
}

impl TomlFile {
    pub(crate) fn new(name: &str, text: &str) -> Self {
        Self { name: name.into(), text: text.into() }
    }

    /// One of the `built_in` texts by name, or else the file of that name. `flag` is for the message.
    pub(crate) fn open(name: &str, built_in: &[(&str, &str)], flag: &str) -> Result<Self, DataError> {
        if let Some((_, text)) = built_in.iter().find(|(known, _)| *known == name) {
            return Ok(Self::new(name, text));
        }
        if name != "-" && !Path::new(name).exists() {
            let names: Vec<_> = built_in.iter().map(|(known, _)| *known).collect();
            return Err(DataError::new(
                name,
                format!("no such file; {flag} takes {} or a TOML file", names.join(", ")),
            ));
        }
        Ok(Self::new(name, &read_text(Path::new(name))?))
    }

    /// `shape` says what the file should look like.
    pub(crate) fn parse<T: DeserializeOwned>(&self, shape: &str) -> Result<T, DataError> {
        if let Ok(table) = self.text.parse::<toml::Table>()
            && table.get("format").is_some_and(|format| format.as_integer().is_some_and(|format| format > 1))
        {
            return Err(DataError::new(&self.name, "its format is that of a newer tune; upgrade to read it"));
        }
        toml::from_str(&self.text).map_err(|error| {
            self.fault(error.span().map_or(0, |span| span.start), format!("{}; {shape}", error.message()))
        })
    }

    pub(crate) fn fault(&self, offset: usize, cause: impl std::fmt::Display) -> DataError {
        DataError::at(&self.name, 1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count(), cause)
    }
}

//! Reading results back.

use std::path::Path;

use serde::de::DeserializeOwned;

use super::RunError;

/// A JSON document of `tune`'s, as `T`.
pub(crate) fn read<T: DeserializeOwned>(path: &Path) -> Result<T, RunError> {
    let text = crate::data::read_text(path).map_err(RunError::input)?;
    let invalid = |error: serde_json::Error| {
        RunError::Input(format!(
            "{}: not a result of tune, or a damaged one ({error}); make one with --format json or --out",
            path.display()
        ))
    };
    let document: serde_json::Value = serde_json::from_str(&text).map_err(invalid)?;
    if let Some(format @ 2..) = document["format"].as_u64() {
        return Err(RunError::Input(format!(
            "{}: it has format {format}, from a newer tune; upgrade to read it",
            path.display()
        )));
    }
    serde_json::from_str(&text).map_err(invalid)
}

//! Which column is the target.

use crate::data::error::DataError;
use crate::data::table::Table;

const USUAL_NAMES: [&str; 5] = ["target", "label", "class", "y", "outcome"];

/// The target when the user names none: only where a convention leaves little doubt.
pub(crate) fn guess(table: &Table) -> Result<usize, DataError> {
    let lookup = table.lookup();
    let named: Vec<_> = USUAL_NAMES.iter().filter_map(|name| lookup.loosely(name)).collect();
    let last = table.columns.len() - 1;
    match named[..] {
        [only] if only == last || !lookup.names[only].eq_ignore_ascii_case("y") => Ok(only),
        _ if table.file().is_some_and(|file| file.target_is_last) || named.contains(&last) => Ok(last),
        _ => Err(DataError::ambiguous(
            &table.name,
            format!("which column is to be predicted? Pass --target with one of: {}", lookup.some()),
        )),
    }
}

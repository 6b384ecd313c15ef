//! The index of a pandas data frame, which is stored after its columns, or only described.

use std::ops::Range;

use parquet::file::metadata::FileMetaData;
use serde::Deserialize;

use crate::data::Column;
use crate::data::column::Omission;

/// What pandas calls an index without a name, followed by its level.
const UNNAMED: &str = "__index_level_";

#[derive(Deserialize)]
struct Frame {
    index_columns: Vec<Index>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Index {
    /// The name of the column that holds it.
    Stored(String),
    Range {
        name: Option<String>,
        start: i64,
        stop: i64,
        step: i64,
    },
}

/// The columns in the order of the frame's CSV file. An index without a name is marked to be left out.
/// They hold `these_rows` of the file's `rows`.
pub(super) fn with_index_first(
    mut columns: Vec<Column>,
    file: &FileMetaData,
    rows: usize,
    these_rows: Range<usize>,
) -> Vec<Column> {
    for column in columns.iter_mut().filter(|column| column.name.starts_with(UNNAMED)) {
        column.omission.get_or_insert(Omission::Index);
    }
    let mut ordered = Vec::new();
    for index in indexes(file).unwrap_or_default() {
        let place_of = |name: &str| columns.iter().position(|column| column.name == name);
        match index {
            Index::Stored(name) => ordered.extend(place_of(&name).map(|place| columns.remove(place))),
            // A tool that filters rows may copy the description of a range that no longer fits them.
            Index::Range { name: Some(name), start, stop, step }
                if place_of(&name).is_none() && length(start, stop, step) == Some(rows as u64) =>
            {
                let labels = these_rows.clone().map(|row| Some(i128::from(start) + row as i128 * i128::from(step)));
                ordered.push(Column::whole_numbers(name, labels));
            }
            Index::Range { .. } => {}
        }
    }
    ordered.extend(columns);
    ordered
}

fn length(start: i64, stop: i64, step: i64) -> Option<u64> {
    (step != 0).then(|| start.abs_diff(stop).div_ceil(step.unsigned_abs()))
}

fn indexes(file: &FileMetaData) -> Option<Vec<Index>> {
    let entry = file.key_value_metadata()?.iter().find(|entry| entry.key == "pandas")?;
    let frame: Frame = serde_json::from_str(entry.value.as_ref()?).ok()?;
    Some(frame.index_columns)
}

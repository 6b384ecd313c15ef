//! What pandas stores in its own way: periods, and a frame's index, which follows its columns or is only described.

use std::ops::Range;

use parquet::file::metadata::FileMetaData;
use serde::Deserialize;

use crate::data::Column;
use crate::data::column::Omission;
use crate::data::constructors::{NANOSECONDS_A_DAY, NANOSECONDS_A_SECOND};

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

/// Periods, which pandas numbers from the one at the start of 1970, as their labels in its CSV file would be read.
/// None for a frequency that pandas does not have.
pub(super) fn periods(name: &str, frequency: &str, ordinals: &[Option<i64>]) -> Option<Column> {
    const WEEKDAYS: [&str; 7] = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"];
    // A multiple, as in 2M, changes a period's length and not its number.
    let frequency = frequency.trim_start_matches(|c: char| c.is_ascii_digit());
    let (unit, end) = frequency.split_once('-').unwrap_or((frequency, "SUN"));
    let ordinals = || ordinals.iter().map(|ordinal| ordinal.map(i128::from));
    let starts = |start: &dyn Fn(i128) -> i128| Column::timestamps(name, ordinals().map(|ordinal| ordinal.map(start)));
    let labels = |in_a_year: i128, letter: char| {
        let label = |n: i128| format!("{}{letter}{:02}", 1970 + n.div_euclid(in_a_year), 1 + n.rem_euclid(in_a_year));
        Column::text(name, ordinals().map(|ordinal| ordinal.map(label)))
    };
    Some(match unit {
        "Y" | "A" | "YE" => Column::whole_numbers(name, ordinals().map(|ordinal| Some(1970 + ordinal?))),
        "Q" | "QE" => labels(4, 'Q'),
        "M" | "ME" => labels(12, '-'),
        // 1970 began on a Thursday, three days into week 1 of those that end on Sunday.
        "W" => {
            let shift = WEEKDAYS.iter().position(|day| *day == end)? as i128;
            starts(&|week| (7 * (week - 1) - 3 + shift) * NANOSECONDS_A_DAY)
        }
        "B" => starts(&|day| (7 * (day + 3).div_euclid(5) + (day + 3).rem_euclid(5) - 3) * NANOSECONDS_A_DAY),
        "D" => starts(&|day| day * NANOSECONDS_A_DAY),
        "h" | "H" => starts(&|hour| hour * 3600 * NANOSECONDS_A_SECOND),
        "min" | "T" => starts(&|minute| minute * 60 * NANOSECONDS_A_SECOND),
        "s" | "S" => starts(&|second| second * NANOSECONDS_A_SECOND),
        "ms" | "L" => starts(&|tick| tick * 1_000_000),
        "us" | "U" => starts(&|tick| tick * 1000),
        "ns" | "N" => starts(&|tick| tick),
        _ => return None,
    })
}

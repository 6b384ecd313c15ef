//! A file in many batches gives what it gives at once. In tests a batch has 200 rows and a window 16 KiB.

use std::io::Write;

use super::{Input, NewFile, Sought, Source, read_table};
use crate::data::{DataError, Dataset, ReadOptions, Roles, Schema};

const ROWS: usize = 3000;
const HEADER: &str = "size,drink,day,label";

fn schema() -> Schema {
    let row = |row: usize| format!("{}.5,{},{}/03/2024,{}\n", row % 9, ["tea", "café"][row % 2], 1 + row % 28, row % 3);
    let text = format!("{HEADER}\n{}", String::from_iter((0..60).map(row)));
    let roles = Roles::target("label");
    let table = read_table(Source::read("t", text.as_bytes()).unwrap(), &ReadOptions::default(), &roles).unwrap();
    Dataset::new(&table, &roles).unwrap().schema
}

/// The usual rows, but for the changed ones. Row N is on line N + 2.
fn text(changed: impl Fn(usize) -> Option<String>) -> String {
    let row = |row| changed(row).unwrap_or_else(|| format!("{},café,01/03/2024,r{row}", row % 9)) + "\n";
    format!("{HEADER}\n{}", String::from_iter((0..ROWS).map(row)))
}

fn with_row(place: usize, row: &str) -> String {
    text(|own| (own == place).then(|| row.into()))
}

#[derive(Debug, Default)]
struct Outcome {
    sizes: Vec<f64>,
    days: Vec<f64>,
    ids: Vec<String>,
    warnings: Vec<String>,
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Outcome, DataError> {
    let (schema, options, mut outcome) = (schema(), ReadOptions::default(), Outcome::default());
    let file = NewFile::new(&schema, Input::read("t", bytes.as_ref())?, &options, &[Sought::Id("label")])?;
    outcome.warnings = file.for_each_batch(0, |batch| {
        assert!(batch.beside.rows() <= 200);
        let values =
            |field: usize| Vec::from_iter((0..batch.beside.rows()).map(|row| batch.features[field].values.key(row)));
        outcome.sizes.extend(values(0));
        outcome.days.extend(values(2));
        outcome.ids.extend(batch.beside.cells(0));
        Ok::<_, DataError>(())
    })?;
    Ok(outcome)
}

#[test]
fn every_row_arrives_once_and_in_order_however_the_file_is_saved() {
    let long_cell = "a\n".repeat(20_000) + "z";
    let id = |row: usize| if row == 1500 { long_cell.clone() } else { format!("é\n\"{row}") };
    let text = text(|row| Some(format!("1,café,01/03/2024,\"{}\"", id(row).replace('"', "\"\""))));
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    gzip.write_all(text.as_bytes()).unwrap();
    for (form, bytes) in [
        ("plain", text.clone().into_bytes()),
        ("CRLF", format!("\u{feff}{}\x1a", text.replace('\n', "\r\n")).into_bytes()),
        ("gzip", gzip.finish().unwrap()),
        ("UTF-16", format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("Windows-1252", encoding_rs::WINDOWS_1252.encode(&text).0.into()),
    ] {
        assert!(read(bytes).unwrap().ids == Vec::from_iter((0..ROWS).map(id)), "{form}");
    }
}

#[test]
fn the_last_row_can_settle_the_decimal_mark_and_the_order_of_day_and_month() {
    let commas = text(|row| Some(format!("{};tea;02/03/2024;a", if row < ROWS - 1 { "1,250" } else { "1,5" })));
    assert_eq!(read(commas.replacen(',', ";", 3)).unwrap().sizes[0], 1.25);
    // 3 January 2024 is 54 years, 13 leap days and 2 days after the start of 1970.
    assert_eq!(read(with_row(ROWS - 1, "1,tea,03/25/2024,a")).unwrap().days[0], f64::from(54 * 365 + 13 + 2));
}

#[test]
fn a_warning_is_given_once_and_counts_over_all_batches() {
    let changed = |row: usize| match row {
        // These fill more than a batch, and are few in the file.
        1000..1500 => Some("many,tea,01/03/2024,a".into()),
        100 | 2900 => Some("-,,,".into()),
        _ if row % 500 == 7 => Some(format!("900,drink {},01/03/2024,a", row / 500)),
        _ => None,
    };
    let warnings = read(text(changed) + "Source: the till\n").unwrap().warnings;
    let expected = [
        "line 3002: the text from here on is not part of the table",
        "line 102: the row has no value that the model uses, and counts as a row all the same (2 in all)",
        "line 1002: \"many\" in column \"size\" is not a number, so it counts as missing (500 in all)",
        "in 5 of 3000 rows, as at 900.0",
        "\"drink 0\", \"\", \"drink 1\" and 3 more",
    ];
    assert_eq!(warnings.len(), expected.len(), "{warnings:?}");
    assert!(warnings.iter().zip(expected).all(|(warning, part)| warning.contains(part)), "{warnings:?}");
}

#[test]
fn only_the_files_last_row_is_taken_for_a_total_by_its_label() {
    for (place, rows) in [(199, ROWS), (ROWS - 1, ROWS - 1)] {
        assert_eq!(read(with_row(place, "Total,,,")).unwrap().ids.len(), rows);
    }
}

#[test]
fn an_error_in_a_late_batch_names_its_line() {
    let mostly_words = text(|row| (row >= 1400).then(|| "many,tea,01/03/2024,a".into()));
    for (bytes, expected) in [
        (with_row(2000, "1,tea").into_bytes(), "line 2002: expected 4 fields but found 2"),
        (with_row(2000, "1,\"tea").into_bytes(), "line 2002: a quote opens here and never closes"),
        (with_row(2000, "1,\0,,").into_bytes(), "line 2002: a zero byte"),
        ([text(|_| None).as_bytes(), b"1,\xe9,,\n"].concat(), "line 3002: a byte that is not UTF-8"),
        (mostly_words.into_bytes(), "line 1402: \"many\" in column \"size\" is not a number, as it was in training"),
    ] {
        let error = read(bytes).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

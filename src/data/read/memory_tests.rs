//! Typed columns give what the same table as CSV gives, in training and in new rows.

use jiff::Timestamp;
use proptest::prelude::*;

use super::{Source, read_like, read_table};
use crate::data::{Column, DataError, Dataset, Kind, ReadOptions, Roles, Schema, Table};

const ROWS: usize = 48;

/// A column, and its cells as pandas writes them.
struct Both {
    column: Column,
    cells: Vec<String>,
}

/// Cycles through `values`, each with its spelling.
fn both<T: Clone>(make: impl Fn(Vec<T>) -> Column, values: &[(T, &str)]) -> Both {
    let rows = || values.iter().cycle().take(ROWS);
    Both {
        column: make(rows().map(|(value, _)| value.clone()).collect()),
        cells: rows().map(|(_, cell)| cell.to_string()).collect(),
    }
}

fn text(name: &str, cells: &[&str]) -> Both {
    both(|cells| Column::text(name, cells), &Vec::from_iter(cells.iter().map(|&cell| (Some(cell), cell))))
}

fn every_kind() -> Vec<Both> {
    let long = [(Some(9007199254740993_u64), "9007199254740993"), (Some(9007199254740992), "9007199254740992")];
    let levels = ["unused", "b", "a"];
    let moments = [
        (Some(1_709_337_600_250_000_000), "2024-03-02 02:00:00.250+02:00"),
        (Some(-1_000_000_000), "1970-01-01 01:59:59+02:00"),
        (None, ""),
    ];
    vec![
        both(|x| Column::numbers("f64", x), &[(0.1, "0.1"), (2.0, "2.0"), (f64::NAN, ""), (f64::INFINITY, "inf")]),
        both(|x| Column::numbers_f32("f32", x), &[(0.1, "0.1"), (1234567.0 + 0.25, "1234567.2"), (f32::NAN, "")]),
        both(|x| Column::whole_numbers("whole", x), &[(Some(1), "1.0"), (Some(-7), "-7.0"), (None, "")]),
        both(|x| Column::whole_numbers("long", x), &long),
        both(|x| Column::booleans("truth", x), &[(Some(true), "True"), (None, ""), (Some(false), "False")]),
        both(|x| Column::coded_text("coded", &levels, x).unwrap(), &[(Some(2), "a"), (None, ""), (Some(1), "b")]),
        both(|x| Column::timestamps("moment", x).in_zone("+02:00"), &moments),
        both(|x| Column::times_of_day("clock", x), &[(Some(27_900_000_000_000), "07:45:00"), (Some(0), "00:00:00")]),
        text("words", &[" tea ", "NA", "tea", "milk", ""]),
        text("amounts", &["1.5", "$2", "-"]),
        text("zip", &["09075", "16972"]),
        text("days", &["13/02/2024", "01/02/2024"]),
        both(|x| Column::numbers("y", x), &[(1.0, "1.0"), (0.0, "0.0")]),
    ]
}

fn table(columns: &[Both]) -> Table {
    Table::from_columns(columns.iter().map(|both| both.column.clone())).unwrap()
}

fn csv(columns: &[Both]) -> Source {
    let mut lines = vec![table(columns).names().join(",")];
    lines.extend((0..ROWS).map(|row| Vec::from_iter(columns.iter().map(|both| &*both.cells[row])).join(",")));
    Source::read("t.csv", lines.join("\n").as_bytes()).unwrap()
}

fn dataset(columns: &[Both]) -> Result<Dataset, DataError> {
    Dataset::new(&table(columns), &Roles::target("y"))
}

/// The values that a model is given, and its warnings.
fn model_input(schema: &Schema, table: &Table) -> (Vec<Vec<u64>>, Vec<String>) {
    let (features, warnings) = schema.features(table).unwrap();
    (features.iter().map(|feature| (0..ROWS).map(|row| feature.values.bits(row)).collect()).collect(), warnings)
}

#[test]
fn every_kind_of_column_trains_and_predicts_as_its_text_does() {
    let (columns, options) = (every_kind(), ReadOptions::default());
    for target in ["y", "truth", "zip", "long", "coded"] {
        let roles = Roles::target(target);
        let from_text = Dataset::new(&read_table(csv(&columns), &options, &roles).unwrap(), &roles).unwrap();
        let typed = Dataset::new(&table(&columns), &roles).unwrap();
        assert_eq!(typed.digest(), from_text.digest(), "{target}");
        assert_eq!(typed.account[2..], from_text.account[2..], "{target}");
        for schema in [&typed.schema, &from_text.schema] {
            let new_text = read_like(schema, csv(&columns), &options, &[]).unwrap().table;
            assert_eq!(model_input(schema, &table(&columns)), model_input(schema, &new_text), "{target}");
        }
    }
}

#[test]
fn new_rows_may_hold_a_column_in_another_type() {
    let truths = || both(|x| Column::booleans("x", x), &[(Some(true), ""), (Some(false), "")]);
    let bits = || both(|x| Column::numbers("x", x), &[(1.0, ""), (0.0, "")]);
    let codes = both(|x| Column::whole_numbers("x", x), &[(Some(9075), ""), (Some(16972), "")]);
    let days = both(|x| Column::dates("x", x), &[(19_784.0, ""), (0.5, "")]);
    for (trained, new) in [
        (truths(), bits()),
        (bits(), truths()),
        (bits(), text("x", &["1.0", "0"])),
        (text("x", &["09075", "16972"]), codes),
        (days, text("x", &["2 March 2024", "1970-01-01 12:00"])),
    ] {
        let columns = [trained, text("y", &["a", "b", "b"])];
        let schema = dataset(&columns).unwrap().schema;
        assert_eq!(model_input(&schema, &table(&[new])), model_input(&schema, &table(&columns)));
    }
}

#[test]
fn dates_that_could_go_either_way_are_refused_in_training_and_follow_it_in_new_rows() {
    let unclear = || text("x", &["01/02/2024", "03/02/2024"]);
    let error = dataset(&[unclear(), text("y", &["a", "b"])]).unwrap_err().to_string();
    assert!(error.starts_with("the table, row 1: \"01/02/2024\" in \"x\" may have the day or the month"), "{error}");
    let schema = dataset(&[text("x", &["13/01/2024", "13/03/2024"]), text("y", &["a", "b"])]).unwrap().schema;
    let iso = text("x", &["2024-02-01", "2024-02-03"]);
    assert_eq!(model_input(&schema, &table(&[unclear()])), model_input(&schema, &table(&[iso])));
}

#[test]
fn numbers_and_dates_can_be_declared_names() {
    let numbers = both(|x| Column::numbers("x", x).categorical(), &[(3.0, ""), (f64::NAN, ""), (1.5, "")]);
    let days = both(|x| Column::dates("y", x), &[(19_784.0, ""), (0.5, "")]);
    let dataset = dataset(&[numbers, days]).unwrap();
    assert_eq!(dataset.schema.fields[0].kind, Kind::Category);
    assert_eq!(dataset.schema.fields[0].levels, ["3", "", "1.5"]);
    assert_eq!(dataset.classes, ["1970-01-01 12:00:00", "2024-03-02"]);
}

#[test]
fn text_has_decimal_commas_unless_other_columns_have_fractions_and_an_unclear_point_is_refused() {
    let first_kind = |other: f64| {
        let other = both(|x| Column::numbers("other", x), &[(other, "")]);
        dataset(&[text("x", &["1,5", "2,5"]), other, text("y", &["a", "b"])]).unwrap().schema.fields[0].kind
    };
    assert_eq!([first_kind(1.0), first_kind(0.5)], [Kind::Number, Kind::Category]);
    let error = dataset(&[text("x", &["902", "5.200"]), text("y", &["a", "b"])]).unwrap_err().to_string();
    assert!(error.starts_with("the table, row 2: the point in \"5.200\" may mark decimals or thousands"), "{error}");
}

#[test]
fn a_code_beyond_the_levels_is_an_error() {
    let error = Column::coded_text("x", &["a"], [Some(1)]).unwrap_err().to_string();
    assert!(error.contains("the code 1 and only 1 levels"), "{error}");
}

proptest! {
    #![proptest_config(crate::support::testing::seeded(256))]

    #[test]
    fn a_timestamp_is_the_number_that_its_text_is(nanoseconds in -(1_i128 << 62)..1 << 62) {
        let text = Timestamp::from_nanosecond(nanoseconds).unwrap().to_string();
        let read = super::dates::days(&text, crate::DateOrder::Dmy);
        prop_assert_eq!(Some(Column::timestamps("x", [Some(nanoseconds)]).values.key(0)), read);
    }
}

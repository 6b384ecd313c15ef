use crate::data::{Column, Dataset, Roles, Table};
use crate::support::seed;

const ROWS: u64 = 600;

/// From 0 to 1.
fn draw(stream: u64, index: u64) -> f64 {
    seed::derive(stream, index) as f64 / u64::MAX as f64
}

fn numbers(name: &str, value: impl Fn(u64) -> f64) -> Column {
    Column::numbers(name, (0..ROWS).map(value))
}

fn dataset(column: Column, label: impl Fn(u64) -> bool, roles: Roles) -> Dataset {
    let labels = Column::categories("label", (0..ROWS).map(|row| label(row).to_string()));
    Dataset::new(&Table::from_columns([column, numbers("noise", |row| draw(9, row)), labels]).unwrap(), &roles).unwrap()
}

/// The flag that each warning about dependent rows names.
fn flags(column: Column, label: impl Fn(u64) -> bool) -> Vec<String> {
    let warnings = dataset(column, label, Roles::default()).warnings;
    warnings.iter().filter_map(|warning| Some(warning.split_once("; pass ")?.1.to_owned())).collect()
}

#[test]
fn an_entity_is_noticed_as_text_or_as_a_number_whatever_its_name() {
    let by_entity = |row| draw(1, row % 100) < 0.5;
    assert_eq!(flags(numbers("who", |row| (row % 100) as f64), by_entity), ["--group-by \"who\""]);
    assert_eq!(
        flags(Column::categories("who", (0..ROWS).map(|row| format!("p{}", row % 100))), by_entity),
        ["--group-by \"who\""]
    );
    let sorted_by_class = |row| row < ROWS / 2;
    assert_eq!(flags(numbers("subject", |row| (row / 50) as f64), sorted_by_class), ["--group-by \"subject\""]);
}

#[test]
fn a_slow_label_is_noticed_along_a_date_an_epoch_or_a_counter() {
    let slow = |row| draw(1, row / 8) < 0.5;
    assert_eq!(flags(Column::dates("when", (0..ROWS).map(|row| row as f64)), slow), ["--order-by \"when\""]);
    assert_eq!(flags(numbers("at", |row| 1.7e9 + 977.0 * row as f64), slow), ["--order-by \"at\""]);
    assert_eq!(flags(numbers("row", |row| row as f64), slow), ["--order-by \"row\""]);
}

#[test]
fn good_features_and_sorted_files_stay_quiet() {
    let age = |row| (18.0 + 60.0 * draw(2, row)).round();
    let quiet = [""; 0];
    assert_eq!(flags(numbers("age", age), |row| age(row) > 40.0), quiet);
    assert_eq!(flags(numbers("call_time", |row| 10.0 * draw(2, row)), |row| draw(2, row) > 0.5), quiet);
    assert_eq!(
        flags(Column::categories("colour", (0..ROWS).map(|row| format!("c{}", row % 8))), |row| row % 8 < 3),
        quiet
    );
    assert_eq!(flags(numbers("row", |row| row as f64), |row| row < 200), quiet);
    assert_eq!(flags(numbers("user_id", |row| (row / 6) as f64), |row| draw(1, row) < 0.5), quiet);
    assert_eq!(flags(Column::dates("when", (0..ROWS).map(|row| row as f64)), |row| draw(1, row) < 0.5), quiet);
}

#[test]
fn copies_are_counted_unless_chance_explains_them_or_they_are_kept_together() {
    let warnings = |levels: f64, group_duplicates| {
        let column = |name, stream| numbers(name, |row| (levels * draw(stream, row % 200)).floor());
        let labels = Column::categories("label", (0..ROWS).map(|row| (draw(1, row % 200) < 0.5).to_string()));
        let table = Table::from_columns([column("a", 1), column("b", 2), labels]).unwrap();
        Dataset::new(&table, &Roles { group_duplicates, ..Roles::default() }).unwrap().warnings.concat()
    };
    assert!(warnings(1e6, false).contains("400 of 600 rows are copies"));
    assert!(!warnings(1e6, true).contains("copies") && !warnings(4.0, false).contains("copies"));
}

#[test]
fn rows_that_share_their_groups_label_count_as_one() {
    let effective = |label: fn(u64) -> bool| {
        let roles = Roles { group_by: Some("who".into()), ..Roles::default() };
        dataset(numbers("who", |row| (row / 6) as f64), label, roles).effective_rows(&Vec::from_iter(0..ROWS as u32))
    };
    assert_eq!(effective(|row| draw(1, row / 6) < 0.5), 100.0);
    assert!(effective(|row| draw(1, row) < 0.5) > 400.0);
}

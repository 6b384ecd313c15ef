//! One table gives one dataset, wherever it came from and whenever its target is named.

use super::*;

const LABELS: [&str; 3] = ["+1", "-1", "0.50"];

fn text() -> String {
    let row = |row: usize| format!("{},{},{}\n", row * 7 % 11, ["tea", "milk", ""][row % 4 % 3], LABELS[row % 3]);
    format!("size,drink,grade\n{}", (0..24).map(row).collect::<String>())
}

fn in_memory() -> Table {
    let columns = [
        Column::numbers("size", (0..24).map(|row| f64::from(row * 7 % 11))),
        Column::categories("drink", (0..24).map(|row| ["tea", "milk", ""][row % 4 % 3])),
        Column::categories("grade", (0..24).map(|row| LABELS[row % 3])),
    ];
    Table::from_columns(columns).unwrap()
}

#[test]
fn text_and_memory_give_the_same_dataset_with_labels_as_spelled() {
    let options = ReadOptions::default();
    let knowing_the_target =
        read_table(Source::read("t", text().as_bytes()).unwrap(), &options, &Roles::target("grade"));
    let tables = [knowing_the_target.unwrap(), Table::from_reader(text().as_bytes(), &options).unwrap(), in_memory()];
    let datasets = tables.map(|table| Dataset::new(&table, &Roles::target("grade")).unwrap());
    for dataset in &datasets {
        assert_eq!(dataset.classes, ["-1", "0.50", "+1"]);
        assert_eq!(dataset.digest(), datasets[0].digest());
    }
}

#[test]
fn columns_of_unequal_length_or_with_one_name_are_refused() {
    let error = |columns: [Column; 2]| Table::from_columns(columns).unwrap_err().to_string();
    let one = || Column::numbers("a", [1.0]);
    assert!(error([one(), Column::numbers("b", [1.0, 2.0])]).contains("\"a\" has 1 values and \"b\" has 2"));
    assert!(error([one(), one()]).contains("two columns are called \"a\""));
}

#[test]
fn a_table_with_no_rows_or_no_features_is_an_error() {
    for columns in [vec![], vec![Column::numbers("a", [1.0])], vec![Column::numbers("a", []), Column::numbers("b", [])]]
    {
        assert!(Dataset::new(&Table::from_columns(columns).unwrap(), &Roles::default()).is_err());
    }
}

#[test]
fn new_rows_in_memory_get_the_codes_of_training_and_a_wrong_type_is_named() {
    let schema = Dataset::new(&in_memory(), &Roles::target("grade")).unwrap().schema;
    let drinks = Column::categories("Drink", ["milk", "tea"]);
    let table = Table::from_columns([drinks.clone(), Column::numbers("size", [1.0, 2.0])]).unwrap();
    let (features, warnings) = schema.features(&table).unwrap();
    assert_eq!([0, 1].map(|row| features[1].values.key(row)), [1.0, 0.0]);
    assert!(warnings.is_empty());
    let table = Table::from_columns([drinks, Column::categories("size", ["big", "small"])]).unwrap();
    assert!(schema.features(&table).unwrap_err().to_string().contains("was a number in training"));
}

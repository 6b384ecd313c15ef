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

#[test]
fn an_error_has_its_kind_its_file_and_its_line() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("a --keep b.csv");
    assert_eq!(Table::open(&file).unwrap_err().kind(), DataErrorKind::Unreadable);
    for (text, kind, line) in [
        ("x,y\n1,a\n2,b,3\n4,a\n", DataErrorKind::Malformed, Some(3)),
        ("x,y\n01/02/2024,a\n03/04/2024,b\n", DataErrorKind::Ambiguous, Some(2)),
        ("x,z\n1,a\n2,b\n", DataErrorKind::MissingColumn, None),
        ("x,y\n1,a\n2,a\n", DataErrorKind::Unsuitable, None),
        ("%PDF-1.7", DataErrorKind::Unsupported, None),
    ] {
        std::fs::write(&file, text).unwrap();
        let error = Table::open(&file).and_then(|table| Dataset::new(&table, &Roles::target("y"))).unwrap_err();
        assert_eq!((error.kind(), error.file(), error.line()), (kind, Some(file.as_path()), line), "{error}");
        assert!(error.message_with(|_| String::new()).contains("a --keep b.csv"));
    }
}

#[test]
fn an_error_spells_its_options_as_flags_or_as_the_caller_asks() {
    let error = Table::from_reader("x,y\n01/02/2024,a\n".as_bytes(), &ReadOptions::default()).unwrap_err();
    let cause = r#"the input, line 2: "01/02/2024" in "x" may have the day or the month first"#;
    assert_eq!((error.file(), error.line()), (None, Some(2)));
    assert_eq!(error.to_string(), format!("{cause}; pass --date-order dmy or --date-order mdy"));
    let respelled = error.message_with(|option| format!("{}={}", option.name(), option.value().unwrap()));
    assert_eq!(respelled, format!("{cause}; pass date_order=dmy or date_order=mdy"));
}

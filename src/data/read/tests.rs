use std::io::Write;

use proptest::prelude::*;

use super::*;
use crate::data::{DataError, Dataset, Decimal, Edition, ReadOptions, Roles, Schema, Values};

/// 24 rows: a number with a missing value, a category with an accent and a missing value, a date, and the target.
fn clean() -> String {
    let row = |row: usize| {
        let size = if row == 5 { String::new() } else { format!("{}.25", row * 7 % 11) };
        format!(
            "{size},{},2024-03-{:02},{}\n",
            ["café", "tea", "milk", ""][row % 4],
            1 + row * 5 % 28,
            ["no", "yes", "no"][row % 3]
        )
    };
    format!("size,drink,day,label\n{}", (0..24).map(row).collect::<String>())
}

fn read_dataset(source: Source, target: Option<&str>, options: &ReadOptions) -> Result<Dataset, DataError> {
    let roles = Roles { target: target.map(String::from), ..Roles::default() };
    Dataset::new(&read_table(source, options, &roles)?, &roles)
}

fn read_as(bytes: impl AsRef<[u8]>, target: Option<&str>, options: &ReadOptions) -> Result<Dataset, DataError> {
    read_dataset(Source::read("t.csv", bytes.as_ref())?, target, options)
}

fn read_with(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Dataset, DataError> {
    read_as(bytes, Some("label"), options)
}

fn new_features(schema: &Schema, source: Source, options: &ReadOptions) -> Result<usize, DataError> {
    Ok(schema.features(&read_like(schema, source, options, &[])?.table)?.0.len())
}

fn read(bytes: impl AsRef<[u8]>) -> Dataset {
    read_with(bytes, &ReadOptions::default()).unwrap()
}

fn error(bytes: impl AsRef<[u8]>) -> String {
    read_with(bytes, &ReadOptions::default()).unwrap_err().to_string()
}

fn names(dataset: &Dataset) -> Vec<&str> {
    dataset.source_columns().iter().map(|column| column.name.as_str()).collect()
}

fn each_line(text: &str, change: impl Fn(usize, &str) -> String) -> String {
    text.lines().enumerate().map(|(index, line)| change(index, line) + "\n").collect()
}

fn with_column(name: &str, cell: impl Fn(usize) -> String) -> String {
    each_line(&clean(), |index, line| format!("{},{line}", if index == 0 { name.into() } else { cell(index) }))
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn the_clean_file_is_read_as_written() {
    let dataset = read(clean());
    assert_eq!(
        (names(&dataset), &dataset.classes[..], dataset.class_rows()),
        (vec!["size", "drink", "day"], &["no".to_owned(), "yes".into()][..], vec![16, 8])
    );
    assert_eq!([0, 1, 2].map(|column| dataset.columns[column].values.key(1)), [7.25, 1.0, 19788.0]);
    assert!(dataset.columns[0].values.key(5).is_nan() && dataset.warnings.is_empty());
    assert!(
        matches!(&*dataset.columns[1].values, Values::Categories { levels, .. } if *levels == ["café", "tea", "milk", ""])
    );
}

#[test]
fn every_way_of_saving_gives_the_clean_files_values() {
    let text = clean();
    let missing_as = |marker: &str| {
        each_line(&text, |_, line| {
            line.split(',').map(|cell| if cell.is_empty() { marker } else { cell }).collect::<Vec<_>>().join(",")
        })
    };
    let utf_16 =
        |bom: &str, unit: fn(u16) -> [u8; 2]| format!("{bom}{text}").encode_utf16().flat_map(unit).collect::<Vec<_>>();
    let arff = "% note\n@RELATION r\n@attribute size real\n@attribute 'drink' {café, tea, milk}\n@attribute day date\n@attribute label {no,yes}\n@data\n";
    let texts = [
        ("BOM", format!("\u{feff}{text}")),
        ("CRLF", text.replace('\n', "\r\n")),
        ("CR", text.replace('\n', "\r")),
        ("no last line end", text.trim_end().into()),
        ("tabs", text.replace(',', "\t")),
        ("bars", text.replace(',', "|")),
        ("runs of spaces", missing_as("?").replace(',', "   ")),
        ("decimal commas", text.replace(',', ";").replace('.', ",")),
        ("sep line", format!("sep=:\n{}", text.replace(',', ":"))),
        ("quotes after spaces", each_line(&text, |_, line| format!("\"{}\"", line.replace(',', "\", \"")))),
        ("single quotes", each_line(&text, |_, line| format!("'{}'", line.replace(',', "','")))),
        ("titles", format!("Drinks, by day\nExported\n\n{text}")),
        ("padded title", format!("Drinks,,,\n,,,\n{text},,,\n")),
        ("comment", format!("# a, b, c, d\n{text}")),
        ("footer", format!("{text}\n(24 rows)\n")),
        ("totals", format!("{text}Total,,,\n")),
        ("units", text.replacen('\n', "\nkg,,,\n", 1)),
        ("full-width digits", text.replace("7.25", "７．２５")),
        ("blank rows", text.replace('\n', "\n\n")),
        ("trailing separators", text.replace('\n', ",\n")),
        ("trailing separator on the header", text.replacen('\n', ",\n", 1)),
        (
            "trailing separator on the rows",
            each_line(&text, |index, line| format!("{line}{}", if index > 0 { "," } else { "" })),
        ),
        (
            "joined files",
            each_line(&text, |index, line| format!("{line}{}", if index == 9 { "\nsize,drink,day,label" } else { "" })),
        ),
        ("pandas index", with_column("", |row| (row - 1).to_string())),
        (
            "R row names",
            each_line(&text, |index, line| if index == 0 { line.into() } else { format!("\"{index}\",{line}") }),
        ),
        ("NA", missing_as("NA")),
        ("#N/A", missing_as("#N/A")),
        ("NULL", missing_as("NULL")),
        (
            "American dates",
            each_line(&text, |_, line| {
                line.find("2024-03-").map_or(line.into(), |at| {
                    format!("{}3/{}/2024{}", &line[..at], &line[at + 8..at + 10], &line[at + 10..])
                })
            }),
        ),
        ("ARFF", format!("{arff}{}", missing_as("?").split_once('\n').unwrap().1.replace("tea", "'tea'"))),
    ];
    let binaries = [
        ("gzip", gzip(text.as_bytes())),
        ("UTF-16", utf_16("\u{feff}", u16::to_le_bytes)),
        ("UTF-16 big-endian with no mark", utf_16("", u16::to_be_bytes)),
        ("Windows-1252", encoding_rs::WINDOWS_1252.encode(&text).0.into()),
    ];
    for (name, bytes) in texts.into_iter().map(|(name, text)| (name, text.into_bytes())).chain(binaries) {
        let dataset = read_with(bytes, &ReadOptions::default()).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!((dataset.digest(), names(&dataset)), (read(&text).digest(), vec!["size", "drink", "day"]), "{name}");
    }
    assert_eq!(
        read_as(text.split_once('\n').unwrap().1, Some("4"), &ReadOptions::default()).unwrap().digest(),
        read(&text).digest()
    );
}

#[test]
fn quoted_text_may_hold_separators_quotes_and_line_ends() {
    let text = clean().replace("tea", "\"a, \"\"b\"\"\nc\"");
    assert!(matches!(&*read(&text).columns[1].values, Values::Categories { levels, .. } if levels[1] == "a, \"b\"\nc"));
    assert!(error(text + "1,2\n").contains("line 32: expected 4 fields but found 2"));
}

#[test]
fn single_quotes_are_quotes_and_apostrophes_are_text() {
    let levels = |tea: &str, milk: &str, edition| {
        let text = clean().replace("tea", tea).replace("milk", milk).replace("yes", "the Smiths'");
        let roles = Roles { edition, ..Roles::target("label") };
        let table = read_table(Source::read("t", text.as_bytes()).unwrap(), &ReadOptions::default(), &roles).unwrap();
        table.cells(1)[1..3].to_vec()
    };
    for (tea, milk, expected) in [
        ("'tea, green'", "'it''s'", ["tea, green", "it's"]),
        ("'O'Brien'", "'a' or 'b'", ["O'Brien", "'a' or 'b'"]),
        ("'90s", "'milk'", ["'90s", "milk"]),
        ("\"'tea'\"", "'", ["'tea'", "'"]),
    ] {
        assert_eq!(levels(tea, milk, Edition::Third), expected);
    }
    assert_eq!(levels("'tea'", "milk", Edition::Second), ["'tea'", "milk"]);
}

#[test]
fn faults_name_the_line_the_cause_and_the_cure() {
    let with_line = |number: usize, new: &str| {
        each_line(&clean(), |index, line| if index + 1 == number { new } else { line }.into())
    };
    for (text, expected) in [
        (with_line(7, "1,tea,no"), "t.csv, line 7: expected 4 fields but found 3"),
        (with_line(2, "1,tea,no"), "line 2: expected 4 fields"),
        (with_line(25, "1"), "line 25: expected 4 fields"),
        (with_line(7, "1,te,a,2024-01-01,no"), "found 5; quote any text"),
        (with_line(7, "1,\"tea,2024-01-01,no"), "line 7: a quote opens here and never closes"),
        (clean().replace("label", "lable"), "did you mean --target \"lable\"?"),
        (clean().replace("yes", "no"), "needs two classes"),
        ("size,label\n".into(), "no rows"),
        ("\n\n".into(), "it is empty"),
        ("PK\u{3}\u{4}".into(), "Excel workbook"),
        (with_line(4, "1,\0,2,no"), "line 4: a zero byte"),
        (
            with_column("when", |row| format!("0{}/0{}/2024", 1 + row % 9, 1 + row % 7)),
            "line 8: \"08/01/2024\" in \"when\" may have the day or the month first; pass --date-order",
        ),
        (
            "a;label\n1,234;no\n2,500;yes\n3,100;no\n".into(),
            "line 2: the comma in \"1,234\" may mark decimals or thousands; pass --decimal",
        ),
    ] {
        assert!(error(&text).contains(expected), "{expected}: {}", error(&text));
    }
}

#[test]
fn one_bad_byte_does_not_turn_utf_8_into_a_code_page() {
    assert!(error([clean().as_bytes(), b"1,caf\xe9,,no\n"].concat()).contains("line 26: a byte that is not UTF-8"));
}

#[test]
fn a_gzip_bomb_and_a_table_too_wide_are_refused() {
    assert!(error(gzip(&b"0,0\n".repeat(1 << 18)).repeat(3000)).contains("it unpacks to over"));
    assert!(error("a,".repeat(200_000)).contains("more than 100000 columns"));
}

#[test]
fn ids_and_free_text_are_left_out_and_named_unless_kept() {
    for (name, cell, reason) in [
        ("row", (|row| row.to_string()) as fn(usize) -> String, "row (an id)"),
        ("n", |row| (row * 7 % 24 + 100).to_string(), "n (an id)"),
        ("customerID", |row| (row * row * 7919).to_string(), "customerID (an id)"),
        ("code", |row| format!("A-{row}"), "code (an id)"),
        ("remark", |row| format!("said {row} things"), "remark (free text)"),
    ] {
        let text = with_column(name, cell);
        assert!(read(&text).account.concat().contains(reason), "{reason}");
        assert_eq!(
            names(&read_with(&text, &ReadOptions { keep: vec![name.into()], ..ReadOptions::default() }).unwrap())[0],
            name
        );
    }
    assert_eq!(names(&read(with_column("income", |row| (row * row * 7919 % 90001).to_string())))[0], "income");
}

#[test]
fn rows_with_no_target_are_left_out_counted_and_the_first_is_named() {
    let text = clean().replacen(",yes\n", ",\n", 1).replacen(",yes\n", ",NA\n", 1);
    let dataset = read(&text);
    assert_eq!(dataset.rows(), 22);
    assert!(dataset.warnings[0].contains("line 3") && dataset.warnings[0].contains("(2 in all)"));
    let kept = read_with(&text, &ReadOptions { not_missing: vec!["NA".into()], ..ReadOptions::default() }).unwrap();
    assert_eq!(kept.classes, ["NA", "no", "yes"]);
    assert!(kept.warnings.concat().contains("too few rows to learn and test"));
}

#[test]
fn stray_text_among_numbers_is_missing_with_a_warning() {
    let dataset = read(with_column("weight", |row| if row == 9 { "7O".into() } else { format!("{row}.5") }));
    assert!(dataset.columns[0].values.key(8).is_nan());
    assert!(dataset.warnings[0].contains("line 10: \"7O\" in column \"weight\" is not a number"));
}

#[test]
fn a_column_that_gives_the_target_away_is_named() {
    let rows: String = (0..90)
        .map(|row| format!("{},{},{}\n", row * 37 % 11, f64::from(row % 2 * 100 + row % 13) / 3.0, row % 2))
        .collect();
    let warnings = read(format!("fair,refund,label\n{rows}")).warnings;
    assert!(warnings.len() == 1 && warnings[0].contains("given away by \"refund\";"), "{warnings:?}");
}

#[test]
fn flags_override_the_guesses() {
    let flags = ReadOptions {
        categorical: vec!["1".into()],
        drop: vec!["day".into()],
        missing: vec!["tea".into()],
        ..ReadOptions::default()
    };
    let dataset = read_with(clean(), &flags).unwrap();
    assert_eq!(names(&dataset), ["size", "drink"]);
    assert!(matches!(&*dataset.columns[0].values, Values::Categories { .. }));
    assert!(matches!(&*dataset.columns[1].values, Values::Categories { levels, .. } if levels.len() == 3));
    let skipping = ReadOptions { skip_lines: Some(3), header: Some(false), ..ReadOptions::default() };
    assert_eq!(read_as(clean(), Some("4"), &skipping).unwrap().rows(), 22);
    let thousands = read_with(
        "a;label\n1,234;no\n2,500;yes\n3,100;no\n",
        &ReadOptions { decimal: Some(Decimal::Point), ..ReadOptions::default() },
    );
    assert_eq!(thousands.unwrap().columns[0].values.key(0), 1234.0);
}

#[test]
fn the_target_is_guessed_only_by_convention() {
    assert_eq!(read_as(clean(), None, &ReadOptions::default()).unwrap().target, "label");
    assert!(
        read_as(clean().replace("label", "ok"), None, &ReadOptions::default())
            .unwrap_err()
            .to_string()
            .contains("size, drink, day, ok")
    );
}

#[test]
#[ignore = "needs the files in TUNE_REFERENCE_DIR"]
fn published_files_give_their_rows_and_classes() {
    let open = |file: &str, target| {
        read_dataset(
            Source::open(&crate::support::testing::reference_file(&format!("samples/{file}")))?,
            Some(target),
            &ReadOptions::default(),
        )
    };
    for (file, target, rows, features, classes) in [
        ("titanic.csv", "Survived", 891, 10, 2),
        ("Telco-Customer-Churn.csv", "Churn", 7043, 19, 2),
        ("adult.data", "15", 32561, 14, 2),
        ("bank-additional.csv", "y", 4119, 20, 2),
        ("winequality-red.csv", "quality", 1599, 11, 6),
        ("breast-cancer-wisconsin-kaggle.csv", "diagnosis", 569, 30, 2),
        ("ecoli.data", "9", 336, 7, 8),
        ("glass.data", "11", 214, 9, 6),
        ("credit-g.arff", "class", 1000, 20, 2),
    ] {
        let dataset = open(file, target).unwrap();
        assert_eq!((dataset.rows(), dataset.columns.len(), dataset.classes.len()), (rows, features, classes), "{file}");
    }
    assert!(open("bank-additional-ragged.csv", "y").unwrap_err().to_string().contains("line 782"));

    // Two of those ten columns are the cabin and its deck letter. The second edition leaves both out.
    let names = Vec::from_iter(open("titanic.csv", "Survived").unwrap().columns.into_iter().map(|column| column.name));
    assert_eq!(names[7..], ["Cabin", "Embarked", "Cabin (part 1)"]);
    let roles = Roles { edition: Edition::Second, ..Roles::target("Survived") };
    let source = Source::open(&crate::support::testing::reference_file("samples/titanic.csv")).unwrap();
    let earlier = Dataset::new(&read_table(source, &ReadOptions::default(), &roles).unwrap(), &roles).unwrap();
    assert_eq!((earlier.rows(), earlier.columns.len(), earlier.classes.len()), (891, 8, 2));
}

fn hostile_bytes() -> impl Strategy<Value = Vec<u8>> {
    let pieces = [
        "a",
        "label",
        "1",
        "2.5",
        "3,5",
        ",",
        ",",
        ";",
        "\t",
        " ",
        "\n",
        "\n",
        "\r",
        "\"",
        "'",
        "\\",
        "é",
        "NA",
        "sep=",
        "#",
        "1/2/24 3:",
        "@attribute ",
        "@data\n",
        "%",
        "{",
    ];
    let soup = prop::collection::vec(prop::sample::select(pieces.to_vec()), 0..60)
        .prop_map(|pieces| pieces.concat().into_bytes());
    let damaged = prop::collection::vec((0..500usize, any::<u8>()), 1..6).prop_map(|changes| {
        let mut bytes = clean().into_bytes();
        changes.into_iter().for_each(|(at, byte)| bytes[at] = byte);
        bytes
    });
    prop_oneof![4 => soup, 1 => damaged, 1 => prop::collection::vec(any::<u8>(), 0..200)]
}

proptest! {
    #![proptest_config(crate::support::testing::seeded(6000))]

    #[test]
    fn any_bytes_give_a_consistent_table_or_an_error(bytes in hostile_bytes(), target in prop::sample::select(vec!["label", "1", "2"]), header: Option<bool>) {
        let source = || Source::read("t.csv", &bytes[..]);
        let options = ReadOptions { header, ..ReadOptions::default() };
        if let Ok(dataset) = read_as(&bytes, Some(target), &options) {
            prop_assert_eq!(dataset.class_rows().iter().sum::<usize>(), dataset.rows());
            prop_assert!(new_features(&dataset.schema, source().unwrap(), &options).map_or(true, |new| new == dataset.columns.len()));
        }
        prop_assert!(source().and_then(Plain::read).map_or(true, |table| table.rows.iter().all(|(_, cells)| cells.len() >= table.names.len())));
        prop_assert!(source().and_then(|source| new_features(&read(clean()).schema, source, &options)).map_or(true, |new| new == 5));
    }

    #[test]
    fn what_the_csv_crate_writes_is_read_back(rows in prop::collection::vec(prop::collection::vec("x[a-c,;\"' \n]{0,5}y", 3), 1..6)) {
        let mut writer = csv::Writer::from_writer(Vec::new());
        rows.iter().for_each(|row| writer.write_record(row).unwrap());
        let written = String::from_utf8(writer.into_inner().unwrap()).unwrap();
        let mut reader = records::Records::new(&written, 1, records::Dialect { delimiter: b',', arff: false, single_quotes: records::SingleQuotes::AroundPlainCells });
        let mut record = records::Record::default();
        for row in rows {
            prop_assert!(reader.read(&mut record).unwrap());
            prop_assert_eq!(&record.cells, &row);
        }
    }
}

#[test]
fn an_endless_line_is_refused_without_being_read_to_its_end() {
    use std::io::Read;
    let error =
        crate::Table::from_reader("a,b\n1,2\n3,".as_bytes().chain(std::io::repeat(b'x')), &ReadOptions::default());
    assert!(error.unwrap_err().to_string().contains("line 3: the line is over 64 MiB"));
}

#[test]
fn a_quoted_cell_of_many_lines_has_the_same_limit() {
    let text = format!("a,b\n1,2\n3,\"{}\"\n", format!("{}\n", "x".repeat(1 << 20)).repeat(65));
    let error = crate::Table::from_reader(text.as_bytes(), &ReadOptions::default()).unwrap_err().to_string();
    assert!(error.contains("line 3: a quoted cell of over 64 MiB"), "{error}");
}

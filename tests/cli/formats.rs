//! Parquet files and workbooks. `fixtures/tables/make.py` wrote one table in each form.

use std::fs;
use std::io::Write;

use parquet::column::writer::ColumnWriter;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use rand::Rng;
use shrr::{ReadOptions, Table};
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::support::{LOGISTIC, Ran, SMALL_SPACE, Scratch, project_file, rng, scores};

/// Each with the flags that it needs.
const FORMS: [&str; 9] = [
    "table.csv",
    "pandas.parquet",
    "polars.parquet",
    "spark.parquet",
    "groups.parquet",
    "table.xlsx",
    "report.xlsx --sheet Customers",
    "table.xls",
    "table.ods",
];

fn with_tables() -> Scratch {
    let scratch = Scratch::new();
    for file in fs::read_dir(project_file("tests/fixtures/tables")).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), scratch.path(file.file_name().to_str().unwrap())).unwrap();
    }
    scratch.write("space.toml", SMALL_SPACE);
    scratch
}

fn search(scratch: &Scratch, file_and_flags: &str) -> Ran {
    let _ = fs::remove_dir_all(scratch.path("run"));
    scratch.tune(&format!("--space space.toml --limit pulls=12 --out run --format json --dataset {file_and_flags}"))
}

fn zip_with(scratch: &Scratch, name: &str, part: &str, content: &[u8]) {
    let mut zip = ZipWriter::new(fs::File::create(scratch.path(name)).unwrap());
    zip.start_file(part, SimpleFileOptions::default().compression_level(Some(6))).unwrap();
    zip.write_all(content).unwrap();
    zip.finish().unwrap();
}

#[test]
fn every_form_gives_the_scores_of_the_csv_file_and_its_predictions() {
    let scratch = with_tables();
    scratch.write("space.toml", "[[arms]]\nmodel = 'logistic'\nscale = true\nc = [0.1, 1.0]\n");
    let predict = |form: &str| {
        let ran = scratch.tune(&format!("predict run {form} --probabilities"));
        // The label is 1.0 in the text, and a plain 1 elsewhere.
        Vec::from_iter(ran.predictions().iter().map(|line| line.replacen(".0,", ",", 1)))
    };
    let expected_scores = scores(&search(&scratch, "table.csv").says("60 rows, 11 features").json());
    let expected = predict("table.csv");
    assert_eq!(expected.len(), 60);
    for form in FORMS {
        assert_eq!(predict(form), expected, "predicting {form}");
    }
    for form in FORMS {
        assert_eq!(scores(&search(&scratch, form).exits(0).json()), expected_scores, "{form}");
        assert_eq!([predict("table.csv"), predict(form)], [&expected[..]; 2], "trained on {form}");
    }
}

#[test]
fn flags_for_columns_mean_the_same_in_every_form() {
    let scratch = with_tables();
    scratch.write("space.toml", "[[arms]]\nmodel = 'knn'\nscale = true\n");
    for flags in [
        "--target member --categorical count --missing 7 --drop price --order-by moment",
        "--target single --not-missing NA --categorical day --weight large",
    ] {
        let expected = scores(&search(&scratch, &format!("table.csv {flags}")).exits(0).json());
        for form in ["pandas.parquet", "table.xlsx"] {
            assert_eq!(
                scores(&search(&scratch, &format!("{form} {flags}")).exits(0).json()),
                expected,
                "{form} {flags}"
            );
        }
    }
}

#[test]
fn nested_columns_and_an_unnamed_index_are_left_out_and_named() {
    let scratch = with_tables();
    search(&scratch, "pandas.parquet")
        .exits(0)
        .says("left out: __index_level_0__ (the index), tags (nested), address (nested), photo (binary)");
    search(&scratch, "pandas.parquet --keep __index_level_0__").exits(0).says("12 features");
    for flag in ["--target", "--keep", "--group-by"] {
        search(&scratch, &format!("pandas.parquet {flag} tags")).exits(2).says("\"tags\" is nested");
    }
    scratch.search("tags,label\n1,a\n2,b\n1,a\n2,b\n3,a\n3,b\n", LOGISTIC, "").exits(0);
    scratch.tune("predict run pandas.parquet").exits(2).says("\"tags\" is nested");
}

#[test]
fn a_named_index_comes_first_as_it_does_in_csv() {
    let scratch = with_tables();
    let [parquet, csv] = ["indexed.parquet", "indexed.csv"].map(|file| search(&scratch, file).exits(0).json());
    assert_eq!(scores(&parquet), scores(&csv));
    assert_eq!(Table::open(scratch.path("indexed.parquet")).unwrap().names()[..2], ["moment", "signal"]);
}

#[test]
fn a_sheet_is_chosen_by_name_or_position_and_the_others_are_named() {
    let scratch = with_tables();
    search(&scratch, "report.xlsx").exits(2).says("sheet \"Cover\"").says("also has \"Customers\"; --sheet chooses");
    search(&scratch, "report.xlsx --sheet Costumers").exits(2).says("\"Cover\", \"Customers\" and \"Blank\"");
    search(&scratch, "report.xlsx --sheet blank").exits(2).says("sheet \"Blank\": it is empty");
    search(&scratch, "report.xlsx --sheet 2")
        .exits(0)
        .says("the table starts at line 5")
        .says("line 67: the text from here on is not part of the table");
    search(&scratch, "table.csv --sheet 1").exits(2).says("this is a text file, so leave out --sheet");
    search(&scratch, "polars.parquet --skip-lines 1").exits(2).says("a Parquet file, so leave out --skip-lines");
}

#[test]
fn a_run_keeps_its_sheet_for_check_and_resume() {
    let scratch = with_tables();
    for form in ["report.xlsx --sheet Customers", "polars.parquet"] {
        search(&scratch, form).exits(0);
        scratch.tune("check run/result.json").exits(0);
        scratch.tune("--out run --resume --limit pulls=24").exits(0);
        assert!(scratch.journalled_pulls("run") > 12, "{form}");
    }
}

#[test]
fn a_formula_that_was_never_worked_out_gets_a_warning() {
    let scratch = with_tables();
    scratch.search("x,label\n1,a\n2,b\n1,a\n2,b\n3,a\n3,b\n", LOGISTIC, "").exits(0);
    scratch.tune("predict run formulas.xlsx").exits(0).says("line 2: a formula has no saved result");
}

#[test]
fn truncated_files_get_a_clear_error() {
    let scratch = with_tables();
    for file in ["polars.parquet", "table.xlsx", "table.xls", "table.ods"] {
        let bytes = fs::read(scratch.path(file)).unwrap();
        for length in [20, bytes.len() / 2] {
            fs::write(scratch.path("cut"), &bytes[..length]).unwrap();
            search(&scratch, "cut").exits(2).says("damaged or cut short");
        }
    }
}

#[test]
fn oversized_files_are_refused_by_what_they_declare() {
    let scratch = with_tables();
    search(&scratch, "oversized.parquet").exits(2).says("130000000 rows of 2 columns");
    zip_with(&scratch, "spaces.xlsx", "_rels/.rels", &vec![b' '; 80 << 20]);
    let repeated = r#"<table:table><table:table-row table:number-rows-repeated="9000">
        <table:table-cell table:number-columns-repeated="9000" office:value="1"/></table:table-row></table:table>"#;
    zip_with(&scratch, "repeats.ods", "content.xml", repeated.as_bytes());
    for file in ["spaces.xlsx", "repeats.ods"] {
        search(&scratch, file).exits(2).says("the limit for a workbook of its size");
    }
    zip_with(&scratch, "table.zip", "table.csv", b"x,label\n");
    search(&scratch, "table.zip").exits(2).says("no xlsx or ods workbook");
}

#[test]
fn a_changed_byte_gives_a_table_or_an_error_and_never_a_panic() {
    let mut rng = rng(1);
    for file in ["polars.parquet", "groups.parquet", "table.xlsx", "table.xls", "table.ods"] {
        let bytes = fs::read(project_file("tests/fixtures/tables").join(file)).unwrap();
        let mut errors = 0;
        for _ in 0..100 {
            let mut changed = bytes.clone();
            changed[rng.gen_range(0..bytes.len())] = rng.r#gen();
            errors += usize::from(Table::from_reader(&changed[..], &ReadOptions::default()).is_err());
        }
        assert!(errors > 0, "{file}");
    }
}

/// Writes a Parquet file whose columns are given as `TYPE name (ANNOTATION)` and their cells' text. Empty is null.
pub fn write_parquet(scratch: &Scratch, file: &str, columns: &[(&str, Vec<&str>)]) {
    let fields = String::from_iter(columns.iter().map(|(field, _)| format!("optional {field};")));
    let schema = parse_message_type(&format!("message table {{ {fields} }}")).unwrap();
    scratch.write(file, "");
    let file = fs::File::create(scratch.path(file)).unwrap();
    let mut writer = SerializedFileWriter::new(file, schema.into(), Default::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    for (_, cells) in columns {
        let levels = Vec::from_iter(cells.iter().map(|cell| i16::from(!cell.is_empty())));
        let (levels, values) = (Some(&levels[..]), cells.iter().filter(|cell| !cell.is_empty()));
        let mut column = group.next_column().unwrap().unwrap();
        match column.untyped() {
            ColumnWriter::Int32ColumnWriter(column) => {
                column.write_batch(&Vec::from_iter(values.map(|cell| cell.parse().unwrap())), levels, None)
            }
            ColumnWriter::Int64ColumnWriter(column) => {
                column.write_batch(&Vec::from_iter(values.map(|cell| cell.parse().unwrap())), levels, None)
            }
            ColumnWriter::ByteArrayColumnWriter(column) => {
                column.write_batch(&Vec::from_iter(values.map(|&cell| cell.into())), levels, None)
            }
            _ => panic!("the tests write integers and text"),
        }
        .unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    writer.close().unwrap();
}

#[test]
fn a_folder_of_parts_is_one_table_with_a_column_for_its_folders() {
    let scratch = Scratch::new();
    let mut csv = "x,z,label,shop\n".to_owned();
    for (file, shop, x_type, z_type, z) in [
        ("shop=A%2FB/part.9.parquet", "A/B", "int32 x", "int32 z", ["", ""]),
        ("shop=A%2FB/part.10.parquet", "A/B", "int64 x", "binary z (UTF8)", ["red", "blue"]),
        ("shop=__HIVE_DEFAULT_PARTITION__/000", "", "binary x (UTF8)", "binary z (UTF8)", ["blue", "red"]),
    ] {
        let (x, z, label) = (["3", "1", "4", "1", "5", "9"].repeat(2), z.repeat(6), ["a", "b", "b"].repeat(4));
        csv.extend((0..12).map(|row| format!("{},{},{},{shop}\n", x[row], z[row], label[row])));
        let mut columns = [(x_type, x), (z_type, z), ("binary label (UTF8)", label)];
        columns.rotate_left(usize::from(shop.is_empty()));
        write_parquet(&scratch, &format!("parts/{file}"), &columns);
    }
    scratch.write("parts/_SUCCESS", "");
    scratch.write("parts/.000.crc", "crc");
    scratch.write("parts.csv", &csv);
    let expected = scores(&search(&scratch, "parts.csv").exits(0).json());
    assert_eq!(scores(&search(&scratch, "parts/").exits(0).json()), expected);
    scratch.tune("--out run --resume --limit pulls=24").exits(0);
    for command in ["predict run --probabilities --id shop", "score run"] {
        let [folder, csv] =
            ["parts", "parts.csv"].map(|file| scratch.tune(&format!("{command} {file}")).exits(0).stdout);
        assert_eq!(folder, csv);
    }

    write_parquet(&scratch, "parts/shop=C/0.parquet", &[("int32 x", vec!["1"]), ("int32 z", vec!["1"])]);
    search(&scratch, "parts")
        .exits(2)
        .says("shop=C/0.parquet: only one of this and the folder's first file has \"label\"");
    scratch.write("parts/notes.txt", "x,label");
    search(&scratch, "parts").exits(2).says("notes.txt: a folder is read as Parquet files");
    scratch.write("parts/_delta_log/0.json", "{}");
    search(&scratch, "parts").exits(2).says("its log says which of its files are current");
}

#[test]
fn a_small_file_that_needs_too_much_memory_is_refused() {
    let scratch = with_tables();
    search(&scratch, "constant.parquet").exits(2).says("100000000 rows of 2 columns").says("GiB of memory");
    search(&scratch, "long_texts.parquet").exits(2).says("column \"text\" take over");
}

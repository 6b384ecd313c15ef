//! Sheets as offices keep them: merged cells, stacked headers and formulas, in archives that any program wrote.

use std::fs::File;
use std::io::Write;

use shrr::Table;
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::support::*;

const RIDGE: &str = "[[arms]]\nmodel = 'ridge'\n";

fn zip(scratch: &Scratch, file: &str, parts: &[(&str, String)]) {
    let mut zip = ZipWriter::new(File::create(scratch.path(file)).unwrap());
    for (name, content) in parts {
        zip.start_file(*name, SimpleFileOptions::default()).unwrap();
        zip.write_all(content.as_bytes()).unwrap();
    }
    zip.finish().unwrap();
}

/// Writes `book.xlsx`, whose parts have unusual names. A cell such as `=0` is a formula with that saved result.
fn xlsx(scratch: &Scratch, csv: &str, merged: &[&str], calculation: &str) {
    let cell = |row: usize, (column, text): (char, &str)| match text.strip_prefix('=') {
        _ if text.is_empty() => String::new(),
        Some(result) => format!("<c r='{column}{row}'><f>A{row}</f><v>{result}</v></c>"),
        None if text.parse::<f64>().is_ok() => format!("<c r='{column}{row}'><v>{text}</v></c>"),
        None => format!("<c r='{column}{row}' t='inlineStr'><is><t>{text}</t></is></c>"),
    };
    let row = |(row, line): (usize, &str)| {
        format!("<row r='{row}'>{}</row>", String::from_iter(('A'..).zip(line.split(',')).map(|own| cell(row, own))))
    };
    let rows = String::from_iter((1..).zip(csv.lines()).map(row));
    let merged = String::from_iter(merged.iter().map(|range| format!("<mergeCell ref='{range}'/>")));
    let index = |kind: &str, target: &str| {
        let kind = format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!("<Relationships><Relationship Id='rId1' Type='{kind}' Target='{target}'/></Relationships>")
    };
    let sheets = "<sheets><sheet name='One' sheetId='1' r:id='rId1'/></sheets>";
    let parts = [
        ("_rels\\.rels", index("officeDocument", "/book/main.xml")),
        ("book\\main.xml", format!("<workbook>{sheets}<calcPr {calculation}/></workbook>")),
        ("book\\_rels\\main.xml.rels", index("worksheet", "worksheets/a.xml")),
        (
            "book\\worksheets\\a.xml",
            format!("<worksheet><sheetData>{rows}</sheetData><mergeCells>{merged}</mergeCells></worksheet>"),
        ),
    ];
    zip(scratch, "book.xlsx", &parts);
}

/// Forty rows of two towns. `town` spells the first cell, given the town and whether this is its first row.
fn towns(header: &str, town: impl Fn(&str, bool) -> &str) -> String {
    table(header, 0..40, |row| {
        let (name, size) = (["Ayr", "Ely"][row / 20], (100.0 * draw(1, row)).round());
        format!("{},{size},{},{}.5", town(name, row % 20 == 0), row % 3, size + (row / 20 * 50) as f64)
    })
}

fn with_model() -> Scratch {
    let scratch = Scratch::new();
    scratch.search(&towns("town,size,floor,label", |town, _| town), RIDGE, "").exits(0);
    scratch
}

#[test]
fn merged_cells_fill_their_range_and_a_merged_title_stays_a_title() {
    let scratch = with_model();
    let sheet = towns("Rents\nTown,Flat,,label\n,size,floor,", |town, is_first| if is_first { town } else { "" });
    xlsx(&scratch, &sheet, &["A1:D1", "A2:A3", "B2:C2", "D2:D3", "A24:A9999", "A4:A23"], "");
    let predictions = |file: &str| scratch.tune(&format!("predict run {file} --id town")).predictions();
    assert_eq!(predictions("book.xlsx"), predictions("data.csv"));
    let search = |file: &str| scratch.tune(&format!("{file} --space space.toml --limit pulls=3 --format json"));
    assert_eq!(
        scores(&search("book.xlsx").says("lines 2 to 3 are the header").json()),
        scores(&search("data.csv").json())
    );
}

#[test]
fn merged_cells_of_an_ods_file_fill_their_range() {
    let scratch = with_model();
    let cell = |text: &str, more: &str| {
        format!("<table:table-cell office:value-type='string' {more}><text:p>{text}</text:p></table:table-cell>")
    };
    let rows = [
        ["size", "floor", "town"].map(|name| cell(name, "")).concat(),
        cell("2", "table:number-columns-repeated='2'") + &cell("Ely", "table:number-rows-spanned='2'"),
        cell("7", "") + &cell("1", "") + "<table:covered-table-cell/>",
    ];
    let rows = rows.map(|cells| format!("<table:table-row>{cells}</table:table-row>")).concat();
    let parts = [
        ("mimetype", "application/vnd.oasis.opendocument.spreadsheet".into()),
        ("META-INF/manifest.xml", "<manifest:manifest/>".into()),
        ("content.xml", format!("<table:table table:name='A &amp; B'>{rows}</table:table>")),
    ];
    zip(&scratch, "book.ods", &parts);
    assert_eq!(scratch.json("predict run book.ods --id town")["ids"]["town"], serde_json::json!(["Ely", "Ely"]));
}

#[test]
fn a_stacked_header_gives_each_column_one_name() {
    let scratch = Scratch::new();
    for (header, names) in [
        ("town,Flat,,rent\n,size,floor,", ["town", "size", "floor", "rent"]),
        ("Flat,,,rent\ntown,size,floor,", ["town", "size", "floor", "rent"]),
        (",Flat,Flat,Paid\n,size,floor,rent\ntown,,,", ["town", "size", "floor", "rent"]),
        ("town,2023,,2024\n,Q1,Q2,Q1", ["town", "2023 Q1", "2023 Q2", "2024 Q1"]),
        ("town,Sales,Sales,rent\ntown,2023,2024,rent", ["town", "2023", "2024", "rent"]),
        ("town,size,floor,rent\n,m²,no.,EUR", ["town", "size", "floor", "rent"]),
        ("town,size,size,rent", ["town", "size", "size (2)", "rent"]),
    ] {
        scratch.write("stacked.csv", &towns(header, |town, _| town));
        let table = Table::open(scratch.path("stacked.csv")).unwrap();
        assert_eq!((table.names(), table.rows()), (names.to_vec(), 40), "{header}");
    }
}

#[test]
fn formulas_stored_as_zero_get_a_warning_only_if_they_were_never_computed() {
    let scratch = with_model();
    let predict = |rows: &str, calculation: &str| {
        xlsx(&scratch, &format!("town,size,floor\n{rows}"), &[], calculation);
        scratch.tune("predict run book.xlsx --id size").exits(0)
    };
    predict("Ayr,=0,=1\nEly,=0,=0", "fullCalcOnLoad='1'")
        .says("line 2: a formula has no saved result, so it counts as missing (2 in all)");
    for ran in [predict("Ayr,=0,1\nEly,=0,0", ""), predict("Ayr,=0,1\nEly,=30,0", "fullCalcOnLoad='1'")] {
        assert_eq!(ran.says("\n0,").stderr, "");
    }
}

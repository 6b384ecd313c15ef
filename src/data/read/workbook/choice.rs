//! Choosing the sheet, and reading it.

use std::ops::ControlFlow;

use super::book::{Book, Sheet};
use super::lines::Lines;
use crate::data::edition::ReadingRules;
use crate::data::read::source::{Source, Text, most_unpacked};
use crate::data::{DataError, Place, ReadOptions};
use crate::support::text::{folded, list};

pub(in crate::data::read) fn read(
    source: Source,
    options: &ReadOptions,
    rules: ReadingRules,
) -> Result<Text, DataError> {
    let file = &source.name;
    let mut book = Book::open(file, &source.bytes)?;
    let candidates = match &options.sheet {
        Some(wanted) => vec![find(file, &book.sheets(), wanted)?],
        None => visible_sheets_with_cells(&mut book)?,
    };
    let Some((sheet, others)) = candidates.split_first() else {
        return Err(DataError::unsuitable(file, "every visible sheet is empty; --sheet reads a hidden one"));
    };

    let name = file.part(format_args!("sheet {sheet:?}"));
    let mut lines = Lines::new(options.decimal, most_unpacked(source.bytes.len()), rules.reads_typed_times_in_one_unit);
    let flow =
        book.visit_cells(sheet, &mut |cell| lines.push(cell).map_or_else(ControlFlow::Break, ControlFlow::Continue))?;
    if let ControlFlow::Break(cause) = flow {
        return Err(DataError::too_large(name, cause));
    }
    if rules.knows_placeholders_of_formulas && book.asks_to_be_computed() {
        lines.remove_placeholders();
    }
    if rules.fills_merged_cells {
        lines.fill(book.merged_ranges(sheet)?).map_err(|cause| DataError::too_large(&name, cause))?;
    }
    let mut text = lines.into_text(name);
    if !others.is_empty() {
        let remark = format!("the workbook also has {}; --sheet chooses", quoted(others.iter()));
        text.warnings.push(format!("{} is read; {remark}", text.name));
        text.other_sheets = Some(remark);
    }
    Ok(text)
}

/// The sheet with this name, or else with this name in another case, or else at this position from 1.
fn find(file: &Place, sheets: &[Sheet], wanted: &str) -> Result<String, DataError> {
    let names = || sheets.iter().map(|sheet| &sheet.name);
    let found = names()
        .find(|name| *name == wanted)
        .or_else(|| names().find(|name| folded(name.trim()) == folded(wanted.trim())))
        .or_else(|| names().nth(wanted.parse::<usize>().ok()?.checked_sub(1)?));
    found.cloned().ok_or_else(|| {
        let cure = format!("--sheet takes a position from 1 to {}, or a name: {}", sheets.len(), quoted(names()));
        DataError::invalid_option(file, format!("sheet {wanted:?} not found; {cure}"))
    })
}

fn visible_sheets_with_cells(book: &mut Book) -> Result<Vec<String>, DataError> {
    let mut names = Vec::new();
    for sheet in book.sheets() {
        if sheet.is_visible && book.has_cells(&sheet.name)? {
            names.push(sheet.name);
        }
    }
    Ok(names)
}

fn quoted<'a>(names: impl Iterator<Item = &'a String>) -> String {
    list(&Vec::from_iter(names.map(|name| format!("{name:?}"))))
}

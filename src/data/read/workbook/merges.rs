//! The ranges of merged cells in an ods file, which calamine does not report.

use std::io::BufRead;

use calamine::Dimensions;
use quick_xml::events::BytesStart;

use super::xml::{attribute, for_each_element};

/// Those of the sheet with this name, in the file's `content.xml`.
pub(super) fn in_ods(content: impl BufRead, sheet: &str) -> Vec<Dimensions> {
    let count =
        |element: &BytesStart, name| attribute(element, name).and_then(|text| text.parse().ok()).unwrap_or(1u32);
    let mut ranges = Vec::new();
    let (mut is_wanted, mut row, mut next_row, mut column) = (false, 0u32, 0u32, 0u32);
    for_each_element(content, |element| match element.name().as_ref() {
        "table:table" => (is_wanted, next_row) = (attribute(element, "table:name").as_deref() == Some(sheet), 0),
        "table:table-row" => {
            (row, column) = (next_row, 0);
            next_row = row.saturating_add(count(element, "table:number-rows-repeated"));
        }
        "table:table-cell" | "table:covered-table-cell" if is_wanted => {
            let last = |first: u32, name| first.saturating_add(count(element, name).saturating_sub(1));
            let end = (last(row, "table:number-rows-spanned"), last(column, "table:number-columns-spanned"));
            if end != (row, column) {
                ranges.push(Dimensions { start: (row, column), end });
            }
            column = column.saturating_add(count(element, "table:number-columns-repeated"));
        }
        _ => {}
    });
    ranges
}

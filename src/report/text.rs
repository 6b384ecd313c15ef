//! Laying text out for a terminal.

use comfy_table::{CellAlignment, Table};
use textwrap::{Options, WordSplitter};

use crate::support::text::printable;

pub(super) const WIDTH: usize = 80;

/// `text` in lines that fit the terminal.
pub(crate) fn paragraph(text: &str) -> Vec<String> {
    wrapped(text, WIDTH, "")
}

/// Lines after the first start with the `indent`.
pub(super) fn wrapped(text: &str, width: usize, indent: &str) -> Vec<String> {
    let options = Options::new(width).word_splitter(WordSplitter::NoHyphenation).subsequent_indent(indent);
    textwrap::wrap(&printable(text), options).into_iter().map(String::from).collect()
}

/// `text` on one line of at most `width` columns, with `...` for what is left out.
pub(super) fn clipped(text: &str, width: usize) -> String {
    let mut text = printable(text).into_owned();
    if columns_of(&text) > width {
        text = text.chars().take(width).collect();
        while columns_of(&text) + 3 > width && text.pop().is_some() {}
        text.push_str("...");
    }
    text
}

pub(super) fn columns_of(text: &str) -> usize {
    textwrap::core::display_width(text)
}

/// Aligned columns without rules; those in `numeric` are set to the right.
pub(crate) fn table<const N: usize>(
    header: [&str; N],
    numeric: &[usize],
    rows: impl Iterator<Item = [String; N]>,
) -> Vec<String> {
    let mut table = Table::new();
    table.load_style(comfy_table::presets::NOTHING).set_header(header);
    table.add_rows(rows.map(|row| row.map(|cell| printable(&cell).into_owned())));
    for (index, column) in table.column_iter_mut().enumerate() {
        column.set_padding((0, 2));
        if numeric.contains(&index) {
            column.set_cell_alignment(CellAlignment::Right);
        }
    }
    table.lines().map(|line| line.trim_end().to_owned()).collect()
}

/// The lines as one text in which nothing can steer the terminal.
pub(crate) fn finish(lines: &[String]) -> String {
    lines.iter().map(|line| format!("{}\n", printable(line))).collect()
}

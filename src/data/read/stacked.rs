//! A header of several rows, in which a heading spans the columns below it.

use std::borrow::Cow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::records::Record;

/// Whether `upper` spans a column that `lower` names: it repeats there, as a merged cell does, or is left empty after
/// its first column, as in a text file that a spreadsheet saved.
pub(super) fn spans(upper: &Record, lower: &Record) -> bool {
    let continues =
        |column: usize| upper.cells.get(column).is_some_and(|cell| cell.is_empty() || repeats(upper, column));
    let Some(first) = upper.cells.iter().position(|cell| !cell.is_empty()) else { return false };
    (first + 1..lower.cells.len()).any(|column| continues(column) && !lower.cells[column].is_empty())
}

/// Whether the cell is the same text as the one on its left.
pub(super) fn repeats(row: &Record, column: usize) -> bool {
    column > 0 && !row.cells[column].is_empty() && row.cells[column] == row.cells[column - 1]
}

/// Whether the row leaves a column without a name of its own, so that it needs `upper`.
pub(super) fn needs(row: &Record, upper: &Record) -> bool {
    let lacks_a_name = row.cells.iter().zip(&upper.cells).any(|(own, above)| own.is_empty() && !above.is_empty());
    let names: FxHashSet<_> = row.cells.iter().filter(|cell| !cell.is_empty()).collect();
    lacks_a_name || names.len() < row.filled()
}

/// Whether `lower` holds only the names of columns that have none so far. pandas gives its index's names so.
pub(super) fn fills_gaps(rows: &[&Record], lower: &Record) -> bool {
    let is_gap = |column: usize| rows.iter().all(|row| row.cells.get(column).is_none_or(|cell| cell.is_empty()));
    lower.cells.iter().enumerate().all(|(column, cell)| cell.is_empty() || is_gap(column))
}

/// One name for each column. It is the lowest heading, unless that or another under the same heading also stands
/// elsewhere. Those columns get all their headings, as in `2024 Q1`.
pub(super) fn names<'a>(rows: &[&Record<'a>]) -> Vec<Cow<'a, str>> {
    if let [only] = rows {
        return only.cells.clone();
    }
    let paths = headings(rows);
    let mut uses = FxHashMap::default();
    for (lowest, _) in paths.iter().filter_map(|path| path.split_last()) {
        *uses.entry(lowest).or_insert(0) += 1;
    }
    let split = paths.iter().filter_map(|path| path.split_last());
    let ambiguous: FxHashSet<&[&str]> = split.filter(|(lowest, _)| uses[lowest] > 1).map(|(_, above)| above).collect();
    let name = |path: &Vec<&str>| match path.split_last() {
        Some((lowest, above)) if !ambiguous.contains(above) => (*lowest).to_owned(),
        _ => path.join(" "),
    };
    paths.iter().map(|path| name(path).into()).collect()
}

/// Each column's headings from the top, each once.
fn headings<'a>(rows: &[&'a Record]) -> Vec<Vec<&'a str>> {
    let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let mut on_the_left = vec![""; rows.len()];
    let path = |column: usize| {
        let own = Vec::from_iter(rows.iter().map(|row| row.cells.get(column).map_or("", |cell| &**cell)));
        // The empty cells above a column's first heading continue those on their left.
        let first = own.iter().position(|cell| !cell.is_empty()).unwrap_or(0);
        on_the_left[first..].copy_from_slice(&own[first..]);
        let mut path = Vec::from_iter(on_the_left.iter().copied().filter(|cell| !cell.is_empty()));
        path.dedup();
        path
    };
    (0..width).map(path).collect()
}

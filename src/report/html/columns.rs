//! The table's columns: which matter, and what was made of each.

use maud::{Markup, html};

use super::chart::{self, Axis};
use crate::data::ColumnUse;
use crate::report::words;
use crate::store::result::{Importance, RunResult};

const UNFOLDED_COLUMNS: usize = 12;
const MOST_COLUMNS: usize = 500;

pub(super) fn importance(result: &RunResult) -> Markup {
    let Some(columns) = &result.importance else {
        return html! { @if let Some(lack) = words::lack_of_importance(result) { p.soft { (lack) } } };
    };
    let axis = Axis::around(columns.iter().take(UNFOLDED_COLUMNS).flat_map(|column| column.ci95).chain([0.0]));
    let row = |column: &Importance| {
        let colour = chart::colour(if column.is_clear() { 0 } else { chart::COLOURS });
        html! { div.row {
            span { (column.column) }
            (chart::track(axis, Some(column.loss_increase), Some(column.ci95), &colour))
            span.number { (words::difference(column.loss_increase, words::scale(result))) }
        } }
    };
    html! {
        h2 { "Which columns matter" }
        p.soft {
            (words::importance_meaning(result)) " The 95% intervals hold for all columns at once; a grey one includes 0. "
            "Columns that repeat each other share their part, and none of this says what causes what."
        }
        div.columns.importance {
            div.row.head { span { "column" } (chart::scale(axis)) span.number { "worse by" } }
            (folded(columns, row))
        }
    }
}

pub(super) fn inventory(columns: &[ColumnUse]) -> Markup {
    let mut columns = Vec::from_iter(columns);
    columns.sort_by_key(|column| column.left_out.is_none());
    let row = |column: &&ColumnUse| {
        html! { div.row {
            span { (column.name) }
            span { (column.kind.as_deref().unwrap_or("left out: ")) (column.left_out.as_deref().unwrap_or_default()) }
            span.number { @if column.gaps > 0.0 { (format!("{:.1}%", 100.0 * column.gaps)) } }
        } }
    };
    html! { @if !columns.is_empty() {
        h2 { "What was made of each column" }
        div.columns.inventory {
            div.row.head { span { "column" } span { "read as" } span.number { "missing" } }
            (folded(&columns, row))
        }
    } }
}

fn folded<T>(items: &[T], row: impl Fn(&T) -> Markup) -> Markup {
    let (first, rest) = items.split_at(items.len().min(UNFOLDED_COLUMNS));
    html! {
        @for item in first { (row(item)) }
        @if !rest.is_empty() { details {
            summary { "The other " (rest.len()) }
            @for item in rest.iter().take(MOST_COLUMNS) { (row(item)) }
            @if rest.len() > MOST_COLUMNS { p.soft { "The rest are in result.json." } }
        } }
    }
}

//! Telling the user what was read, and what about it could mislead.

use super::dataset::Dataset;
use super::leaks;
use super::table::Table;
use super::task::Task;
use crate::support::text::{list, shortened};

/// A class with fewer rows cannot be both learned and tested in every split.
const FEWEST_ROWS_IN_CLASS: usize = 4;
const NAMED_IN_ACCOUNT: usize = 10;

fn some(items: &[String]) -> String {
    let more =
        items.len().checked_sub(NAMED_IN_ACCOUNT).filter(|&more| more > 0).map(|more| format!(" and {more} more"));
    format!("{}{}", items[..items.len().min(NAMED_IN_ACCOUNT)].join(", "), more.unwrap_or_default())
}

fn target_values(dataset: &Dataset) -> String {
    if dataset.task() == Task::Regression {
        let [low, high] = dataset.range().map(|end| {
            if end == 0.0 || (1e-4..1e12).contains(&end.abs()) { format!("{end}") } else { format!("{end:e}") }
        });
        return format!("numbers from {low} to {high} (regression)");
    }
    let sized = |(class, rows): (&String, usize)| format!("{} ({rows})", shortened(class));
    let classes: Vec<_> = dataset.classes.iter().zip(dataset.class_rows()).map(sized).collect();
    format!("{} classes: {}", classes.len(), some(&classes))
}

pub(super) fn account(
    dataset: &Dataset,
    table: &Table,
    left_out: &[(usize, &str)],
    notes: &[String],
    guessed_target: bool,
) -> Vec<String> {
    let guess = if guessed_target { ", guessed (--target overrides)" } else { "" };
    let mut lines = vec![
        format!("Read {}: {} rows, {} features", table.name, dataset.rows(), dataset.source_columns().len()),
        format!("  target {}{guess}, {}", shortened(&dataset.target), target_values(dataset)),
    ];
    for (noun, label) in [
        ("number", "numbers"),
        ("category", "categories"),
        ("date", "dates"),
        ("time", "times of day"),
        ("text", "words of"),
    ] {
        let names: Vec<_> = dataset
            .schema
            .fields
            .iter()
            .filter(|field| noun == field.noun())
            .map(|field| match &field.unit {
                Some(unit) => format!("{} (in {})", shortened(&field.name), shortened(&unit.name)),
                None => shortened(&field.name),
            })
            .collect();
        lines.extend((!names.is_empty()).then(|| format!("  {label}: {}", some(&names))));
    }
    let code_parts = Vec::from_iter(dataset.schema.code_parts().map(|part| shortened(&part.name)));
    lines.extend((!code_parts.is_empty()).then(|| format!("  parts of codes: {}", some(&code_parts))));
    if !left_out.is_empty() {
        let can_be_kept = left_out.iter().any(|&(place, _)| table.columns[place].check_is_read(&table.name).is_ok());
        let cure = if can_be_kept { " (--keep overrides)" } else { "" };
        lines.push(format!("  left out: {}{cure}", some(&table.describe(left_out))));
    }
    lines.extend(table.file().iter().flat_map(|file| &file.notes).chain(notes).map(|note| format!("  {note}")));
    lines
}

pub(super) fn cautions(dataset: &Dataset) -> Vec<String> {
    let mut cautions = Vec::new();
    let rare: Vec<_> = dataset
        .classes
        .iter()
        .zip(dataset.class_rows())
        .filter(|(_, rows)| *rows < FEWEST_ROWS_IN_CLASS)
        .map(|(class, rows)| format!("{class:?} ({rows})"))
        .collect();
    if !rare.is_empty() {
        cautions.push(format!(
            "too few rows to learn and test in every split, so scores say little about these classes: {}",
            list(&rare)
        ));
    }
    let giveaways: Vec<_> = leaks::giveaways(dataset).iter().map(|name| format!("{name:?}")).collect();
    if !giveaways.is_empty() {
        cautions.push(format!(
            "the target is all but given away by {}; if that is not known when you predict, leave it out with --drop",
            list(&giveaways)
        ));
    }
    cautions
}

//! Columns that name someone or something that many rows are about.

use super::agreement::{Agreement, Labels, Suspect, neighbours};
use crate::data::column::{Column, Kind};
use crate::data::names::words_of;
use crate::support::text::{quoted, shortened};

const ENTITY_WORDS: [&str; 18] = [
    "id",
    "uuid",
    "key",
    "patient",
    "subject",
    "participant",
    "person",
    "user",
    "customer",
    "client",
    "account",
    "household",
    "session",
    "device",
    "speaker",
    "student",
    "player",
    "animal",
];

/// The fewest distinct values and the least agreement for a column named like an entity, and for any other. A category
/// with few levels that decides the label is simply a good feature.
const IF_NAMED: (usize, f64) = (5, 0.25);
const OTHERWISE: (usize, f64) = (20, 0.6);

pub(super) fn warning(suspects: &[Suspect], rows: &[u32], labels: &Labels) -> Option<String> {
    let found = suspects.iter().filter_map(|suspect| Some((suspect, entity(suspect, rows, labels)?)));
    // Columns that describe an entity repeat with it, but less surely than the one that names it.
    let rank = |(suspect, agreement): &(&Suspect, Agreement)| agreement.strength() + f64::from(is_named(suspect));
    let (suspect, agreement) = found.max_by(|a, b| rank(a).total_cmp(&rank(b)))?;
    let (name, how_alike) = (&suspect.column.name, agreement.in_words());
    let example = example(suspect).unwrap_or_default();
    Some(format!(
        "{name:?}{example} looks like a repeated entity: rows with the same value {how_alike}. If you will \
         predict for new ones, the score is too good; pass --group-by {}",
        quoted(name)
    ))
}

/// Shows which part of a code is meant.
fn example(suspect: &Suspect) -> Option<String> {
    let cells = [suspect.code?, suspect.column].map(Column::as_written);
    let row = (0..suspect.column.values.rows()).find(|&row| !suspect.column.values.is_missing(row))?;
    let [code, part] = cells.map(|written| shortened(&written.cells[written.codes[row] as usize].text));
    Some(format!(", the {part:?} of {code:?},"))
}

fn is_named(suspect: &Suspect) -> bool {
    suspect.is_id || words_of(&suspect.column.name).last().is_some_and(|word| ENTITY_WORDS.contains(&word.as_str()))
}

fn entity(suspect: &Suspect, rows: &[u32], labels: &Labels) -> Option<Agreement> {
    let values = &suspect.column.values;
    let has_fraction = |&row: &u32| values.key(suspect.rows[row as usize] as usize).fract().abs() > 0.0;
    if !matches!(suspect.column.kind, Kind::Number | Kind::Category) || rows.iter().any(has_fraction) {
        return None;
    }
    let sorted = suspect.sorted(rows);
    let within = labels.agreement(neighbours(&sorted, |a, b| a == b));
    let between = labels.agreement(neighbours(&sorted, |a, b| a != b));
    let (fewest_values, least_agreement) = if is_named(suspect) { IF_NAMED } else { OTHERWISE };
    // A measurement that predicts the label does so for nearby values too.
    let is_measurement =
        suspect.column.kind == Kind::Number && !is_named(suspect) && between.strength() > within.strength() / 3.0;
    (between.pairs as usize + 1 >= fewest_values && within.reaches(least_agreement) && !is_measurement)
        .then_some(within)
}

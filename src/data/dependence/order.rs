//! Dates and counters along which the label changes slowly.

use super::agreement::{Agreement, Labels, Suspect, neighbours};
use crate::data::calendar::tells_time;
use crate::data::column::Kind;
use crate::data::values::Values;
use crate::support::text::quoted;

const LEAST_AGREEMENT: f64 = 0.2;
/// Hours of the day or days of the week come round again, and so are no order.
const FEWEST_TIMES: f64 = 32.0;

/// Whether two rows can end up on different sides of a split.
type IsApart<'a> = &'a dyn Fn(u32, u32) -> bool;

pub(super) fn warning(
    suspects: &[Suspect],
    rows: &[u32],
    labels: &Labels,
    classes: usize,
    is_apart: IsApart,
) -> Option<String> {
    let found = suspects.iter().filter_map(|suspect| Some((suspect, along(suspect, rows, labels, classes, is_apart)?)));
    let rank = |(suspect, agreement): &(&Suspect, Agreement)| agreement.strength() + f64::from(!suspect.is_id);
    let (suspect, agreement) = found.max_by(|a, b| rank(a).total_cmp(&rank(b)))?;
    let (name, how_alike) = (&suspect.column.name, agreement.in_words());
    Some(format!(
        "rows that are neighbours by {name:?} {how_alike}. If you will predict later rows, a random \
         split makes the score too good; pass --order-by {}",
        quoted(name)
    ))
}

fn along(suspect: &Suspect, rows: &[u32], labels: &Labels, classes: usize, is_apart: IsApart) -> Option<Agreement> {
    let Values::Numbers(numbers) = &*suspect.column.values else {
        return None;
    };
    let is_date = matches!(suspect.column.kind, Kind::Date(_));
    let is_time = suspect.column.kind == Kind::Number && tells_time(&suspect.column.name, numbers);
    if !(is_date || is_time || suspect.is_id) || suspect.code.is_some() {
        return None;
    }
    let sorted = suspect.sorted(rows);
    let agreement = labels.agreement(neighbours(&sorted, |_, _| true).filter(|&(a, b)| is_apart(a, b)));
    let times = 1.0 + labels.agreement(neighbours(&sorted, |a, b| a != b)).pairs;
    // A number may be a duration, such as the time that a call took. A moment runs with the file, or is a large number.
    let is_moment =
        is_date || suspect.is_id || runs_one_way(numbers) || sorted.first().is_some_and(|first| first.0 >= 1900.0);
    // Along the counter of a file that is sorted by class, the label changes only between classes.
    let is_sorted_by_class = suspect.is_id && agreement.disagreements < 2.0 * classes as f64;
    (agreement.reaches(LEAST_AGREEMENT) && is_moment && !is_sorted_by_class && (is_date || times >= FEWEST_TIMES))
        .then_some(agreement)
}

/// Whether nearly all steps from row to row go the same way, as in one series or several in a row.
fn runs_one_way(numbers: &[f64]) -> bool {
    let steps = |goes: fn(&f64, &f64) -> bool| numbers.windows(2).filter(|pair| goes(&pair[0], &pair[1])).count();
    let (up, down) = (steps(f64::lt), steps(f64::gt));
    10 * up.min(down) < up.max(down)
}

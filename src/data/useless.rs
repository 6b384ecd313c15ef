//! Columns with nothing to learn from: ids, free text and constants.

use rustc_hash::FxHashSet;

use super::calendar::{counts_periods, tells_time};
use super::column::{Column, Kind, Omission};
use super::edition::ReadingRules;
use super::names::words_of;
use super::values::{Values, count_codes};

pub(super) const AN_ID: &str = "an id";
pub(super) const FREE_TEXT: &str = "free text";
/// Among fewer rows, distinct values are no sign of an id.
const FEWEST_ROWS_FOR_IDS: usize = 12;

/// Why the column, at `position` in its table, is left out, if it is.
pub(super) fn reason_to_leave_out(column: &Column, position: usize, rules: ReadingRules) -> Option<&'static str> {
    if column.wish.drop {
        return Some("--drop");
    }
    if column.wish.keep {
        return None;
    }
    match column.omission {
        Some(Omission::Index) => return Some("the index"),
        Some(Omission::Unread(nature)) => return Some(nature),
        None => {}
    }
    let values = &*column.values;
    let first = values.key(0);
    if (0..values.rows()).all(|row| values.key(row).to_bits() == first.to_bits()) {
        return Some(if first.is_nan() { "empty" } else { "constant" });
    }
    match values {
        Values::Categories { codes, levels } => hardly_repeating(codes, levels),
        Values::Numbers(numbers) => {
            (column.kind == Kind::Number && is_row_id(&column.name, position, numbers, rules)).then_some(AN_ID)
        }
    }
}

/// Says that a text column is free text or an id, if most of its cells occur only once or twice.
fn hardly_repeating(codes: &[u32], levels: &[String]) -> Option<&'static str> {
    let counts = count_codes(codes, levels.len());
    let filled = || (0..levels.len()).filter(|&level| !levels[level].is_empty());
    let has_spaces = 2 * filled().filter(|&level| levels[level].contains(' ')).count() > filled().count();
    let reason = if has_spaces { FREE_TEXT } else { AN_ID };
    hardly_repeat(&Vec::from_iter(filled().map(|level| counts[level]))).then_some(reason)
}

/// Whether most rows have a value that occurs only once or twice, given the number of rows with each value.
pub(super) fn hardly_repeat(counts: &[usize]) -> bool {
    let rows: usize = counts.iter().sum();
    let in_rare_levels: usize = counts.iter().filter(|&&count| count <= 2).sum();
    rows >= FEWEST_ROWS_FOR_IDS && 10 * counts.len() > 6 * rows && 10 * in_rare_levels > 7 * rows
}

/// Whether the numbers only count or name the rows.
fn is_row_id(name: &str, position: usize, cells: &[f64], rules: ReadingRules) -> bool {
    if !cells.iter().all(|number| number.is_nan() || number.fract() == 0.0) {
        return false;
    }
    let numbers = Vec::from_iter(cells.iter().copied().filter(|number| !number.is_nan()));
    if numbers.len() < 3 || 10 * numbers.len() < 9 * cells.len() {
        return false;
    }
    let start = &numbers[..numbers.len().min(2000)];
    let counts_from_the_start = numbers[0] <= 1.0 && numbers.windows(2).take(3).all(|pair| pair[1] == pair[0] + 1.0);
    if is_named_as_an_id(name) || (position == 0 && name.eq_ignore_ascii_case("column 1") && counts_from_the_start) {
        return 10 * distinct(start) >= 9 * start.len();
    }
    if numbers.len() < FEWEST_ROWS_FOR_IDS || distinct(start) < start.len() {
        return false;
    }
    let (lowest, highest) =
        numbers.iter().fold((f64::MAX, f64::MIN), |(low, high), &number| (low.min(number), high.max(number)));
    let (rows, span) = (numbers.len() as f64, highest - lowest + 1.0);
    // A measurement this dense would repeat; a counter does not, even with rows shuffled or some filtered out.
    let is_dense = span <= rows * rows / 20.0;
    let is_counter = if rules.finds_ids_by_name_and_density {
        let is_time = tells_time(name, &numbers) || (rules.reads_periods_as_dates && counts_periods(name, &numbers));
        is_named_as_a_serial(name) || ((span == rows || is_dense) && !is_time)
    } else {
        span == rows || (position == 0 && is_dense)
    };
    is_counter && distinct(&numbers) == numbers.len()
}

fn distinct(numbers: &[f64]) -> usize {
    numbers.iter().map(|number| number.to_bits()).collect::<FxHashSet<_>>().len()
}

fn is_named_as_an_id(name: &str) -> bool {
    let lower = name.to_lowercase();
    let last_word = lower.rsplit(|c: char| !c.is_alphanumeric()).next().unwrap_or_default();
    ["id", "uuid", "key", "rowid", "rownumber", "rownames"].contains(&last_word)
        || ["index", "idx", "row", "#", "no.", "level_0"].contains(&lower.as_str())
        || lower.starts_with("unnamed: ")
        || name.strip_suffix("Id").or(name.strip_suffix("ID")).is_some_and(|stem| stem.ends_with(char::is_lowercase))
}

/// `id_client` or `OrderNumber`: weaker signs, which count only if no value repeats.
fn is_named_as_a_serial(name: &str) -> bool {
    let words = words_of(name);
    words.first().is_some_and(|first| first == "id")
        || words.last().is_some_and(|last| ["number", "no", "nr", "serial"].contains(&last.as_str()))
}

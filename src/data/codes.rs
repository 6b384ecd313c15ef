//! Codes that are made of parts, such as the cabin `B/0/P`. No label is looked at to find them.

use std::ops::RangeInclusive;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::column::{Column, Kind};
use super::error::DataError;
use super::names::runs;
use super::table::Table;
use super::values::{Values, count_codes};

const MOST_PARTS: usize = 12;
/// This share of a column's distinct codes must have the same number of parts.
const USUAL_FORM: f64 = 0.8;
const SAMPLED_CODES: usize = 2000;
/// Digits with more values than this are a number, whose order may matter, and otherwise a category.
const MOST_LEVELS_OF_DIGITS: usize = 16;
/// Single precision keeps numbers of so many digits apart.
const MOST_DIGITS: usize = 7;

/// Where a code comes apart. Model files store this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Cut {
    /// At punctuation: `R01_7` gives `R01` and `7`.
    Punctuation,
    /// Also between letters and digits: `R01_7` gives `R`, `01` and `7`.
    Runs,
}

impl Cut {
    fn pieces(self, code: &str) -> Vec<&str> {
        match self {
            Self::Punctuation => code.split(|c: char| !c.is_alphanumeric() && c != ' ').map(str::trim).collect(),
            Self::Runs => runs(code),
        }
    }

    /// The parts at these places, from 0, as one category. It is missing where a code has too few.
    pub(super) fn part(self, column: &Column, places: RangeInclusive<usize>) -> Column {
        let name = match (places.start().saturating_add(1), places.end().saturating_add(1)) {
            (first, last) if first == last => format!("{} (part {first})", column.name),
            (first, last) => format!("{} (parts {first}-{last})", column.name),
        };
        let piece =
            |code: &str| self.pieces(code).get(places.clone()).map(|pieces| pieces.join(" ")).unwrap_or_default();
        let (codes, pieces) = match &*column.values {
            Values::Categories { codes, levels } => {
                (codes.clone(), Vec::from_iter(levels.iter().map(|code| piece(code))))
            }
            Values::Numbers(_) => {
                let written = column.as_written();
                (written.codes.clone(), written.cells.iter().map(|cell| piece(&cell.text)).collect())
            }
        };
        Column::new(name, Kind::Category, Values::categories(codes.iter().map(|&code| &pieces[code as usize])))
    }
}

/// A column of codes, taken apart.
pub(super) struct Code<'a> {
    column: &'a Column,
    pub(super) cut: Cut,
    parts: Vec<Column>,
    /// For each part, whether it differs among the codes that have the usual number of parts.
    varies: Vec<bool>,
}

impl<'a> Code<'a> {
    /// Cut in the way that gives more parts that repeat. None unless most cells have the same number of parts.
    pub(super) fn of(column: &'a Column) -> Option<Self> {
        let levels = filled_levels(column);
        let sample = Vec::from_iter(levels.iter().copied().step_by(levels.len().div_ceil(SAMPLED_CODES).max(1)));
        // The parts of a UUID or a hash are random, and repeat in a large table by chance.
        if sample
            .iter()
            .all(|code| code.len() >= 32 && code.chars().all(|c| c.is_ascii_hexdigit() || "-{}".contains(c)))
        {
            return None;
        }
        let cut_by = |cut: Cut| {
            let mut codes = Vec::from_iter(sample.iter().map(|code| cut.pieces(code)));
            let share = |count| codes.iter().filter(|code| code.len() == count).count() as f64 / codes.len() as f64;
            let count = (2..=MOST_PARTS).find(|&count| share(count) >= USUAL_FORM)?;
            codes.retain(|code| code.len() == count);
            let varies = (0..count).map(|place| codes.iter().any(|code| code[place] != codes[0][place])).collect();
            Some(Self { column, cut, parts: (0..count).map(|place| cut.part(column, place..=place)).collect(), varies })
        };
        // Of equals, the last is taken.
        [Cut::Runs, Cut::Punctuation].into_iter().filter_map(cut_by).max_by_key(|code| code.repeating().count())
    }

    /// The parts that vary, and that different codes share, each with its place.
    fn repeating(&self) -> impl Iterator<Item = (usize, &Column)> {
        let shared = 2..=distinct(self.column) / 2;
        self.parts
            .iter()
            .enumerate()
            .filter(move |(place, part)| self.varies[*place] && shared.contains(&distinct(part)))
    }

    /// The parts to learn from, each with its place. Those that only tell where a row stands in its file are not
    /// among them, since the file may be sorted by the target.
    pub(super) fn features(&self) -> Vec<(usize, Column)> {
        let parts = self.repeating().filter(|(_, part)| !self.is_a_counter() && !follows_the_file(part));
        parts.map(|(place, part)| (place, typed(part))).collect()
    }

    /// Whether the parts are the digits of one counter, as in `07-99` and `08-00`: nearly every combination occurs.
    fn is_a_counter(&self) -> bool {
        let varying = || self.parts.iter().filter(|part| distinct(part) > 1);
        let combinations: f64 = varying().map(|part| distinct(part) as f64).product();
        varying().all(is_digits) && combinations <= 2.0 * distinct(self.column) as f64
    }

    /// What could name a group of rows: each part that repeats, and each longer start of the code that does.
    pub(super) fn possible_groups(&self) -> Vec<Column> {
        let mut groups = Vec::from_iter(self.repeating().map(|(_, part)| typed(part)));
        let (most, mut before) = (distinct(self.column) / 2, distinct(&self.parts[0]));
        for last in 1..self.parts.len() - 1 {
            if before > most {
                break;
            }
            let start = self.cut.part(self.column, 0..=last);
            let values = distinct(&start);
            groups.extend((values > before.max(distinct(&self.parts[last])) && values <= most).then_some(start));
            before = values;
        }
        groups
    }
}

/// The part that `wanted` names, as in `cabin (part 2)` or `cabin (parts 1-2)`, and the place of its column. None if
/// `wanted` has another form, or is itself a column's name. `flag` is for messages.
pub(super) fn named_part(table: &Table, wanted: &str, flag: &str) -> Result<Option<(usize, Column)>, DataError> {
    let parsed = || {
        let (name, numbers) = wanted.trim().strip_suffix(')')?.rsplit_once(" (part")?;
        let numbers = numbers.trim_start_matches(['s', ' ']);
        let (first, last) = numbers.split_once('-').unwrap_or((numbers, numbers));
        Some((name, first.parse::<usize>().ok()?, last.parse::<usize>().ok()?))
    };
    let Some((name, first, last)) = parsed().filter(|_| !table.names().contains(&wanted.trim())) else {
        return Ok(None);
    };
    let place = table.lookup().find(name, flag)?;
    let column = &table.columns[place];
    let cause = match Code::of(column) {
        Some(code) if 1 <= first && first <= last && last <= code.parts.len() => {
            return Ok(Some((place, code.cut.part(column, first - 1..=last - 1))));
        }
        Some(code) => format!("the codes in {name:?} have parts 1 to {}; give {flag} one of those", code.parts.len()),
        None => format!("{name:?} does not hold codes with one number of parts; give {flag} a column of its own"),
    };
    Err(DataError::invalid_option(&table.name, cause))
}

/// A part as numbers. What is not digits is missing.
pub(super) fn as_numbers(part: &Column) -> Column {
    let written = part.as_written();
    let number = |&code: &u32| written.cells[code as usize].number.unwrap_or(f64::NAN);
    Column {
        kind: Kind::Number,
        values: Arc::new(Values::Numbers(written.codes.iter().map(number).collect())),
        ..part.clone()
    }
}

/// Whether a part mostly stays the same, or counts one way, from each row to the next.
pub(super) fn follows_the_file(part: &Column) -> bool {
    let values = if is_digits(part) { as_numbers(part).values } else { Arc::clone(&part.values) };
    let keys = Vec::from_iter((0..values.rows()).filter(|&row| !values.is_missing(row)).map(|row| values.key(row)));
    let steps = |goes: fn(&f64, &f64) -> bool| keys.windows(2).filter(|pair| goes(&pair[0], &pair[1])).count();
    let (up, down) = (steps(f64::lt), steps(f64::gt));
    let mut sorted = keys.clone();
    sorted.sort_by(f64::total_cmp);
    let counts = Vec::from_iter(sorted.chunk_by(|a, b| a == b).map(|same| same.len() as f64));
    // In random order, a row differs from the one before it with probability 1 - sum(share²).
    let changes_by_chance =
        keys.len() as f64 - counts.iter().map(|count| count * count).sum::<f64>() / keys.len() as f64;
    // Categories are numbered as they appear, so one that never comes back counts upwards too.
    let counts_one_way = 10 * up.min(down) < up.max(down);
    counts_one_way || 3.0 * ((up + down) as f64) < changes_by_chance
}

fn typed(part: &Column) -> Column {
    if is_digits(part) && distinct(part) > MOST_LEVELS_OF_DIGITS { as_numbers(part) } else { part.clone() }
}

/// Whether most rows have short numbers there. A few codes of another form put anything in any place.
fn is_digits(part: &Column) -> bool {
    let Values::Categories { codes, levels } = &*part.values else {
        return false;
    };
    let is_number = |level: &str| level.len() <= MOST_DIGITS && level.bytes().all(|byte| byte.is_ascii_digit());
    let counts = count_codes(codes, levels.len());
    let others: usize = levels.iter().zip(counts).filter(|(level, _)| !is_number(level)).map(|(_, rows)| rows).sum();
    others as f64 <= (1.0 - USUAL_FORM) * (codes.len() - part.values.missing_count()) as f64
}

fn filled_levels(column: &Column) -> Vec<&str> {
    match &*column.values {
        Values::Categories { levels, .. } => {
            levels.iter().map(String::as_str).filter(|level| !level.is_empty()).collect()
        }
        Values::Numbers(_) => Vec::new(),
    }
}

/// The number of values that a column of categories has, apart from the missing one.
pub(super) fn distinct(column: &Column) -> usize {
    filled_levels(column).len()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::support::seed;

    fn pick(row: u64, slot: u64, choices: u64) -> u64 {
        seed::derive(slot, row) % choices
    }

    /// The places, from 1, of the parts that become features.
    fn features(code: impl Fn(u64) -> String) -> Vec<usize> {
        let column = Column::categories("code", (0..600).map(code));
        Code::of(&column).iter().flat_map(Code::features).map(|(place, _)| place + 1).collect()
    }

    #[test]
    fn the_parts_that_vary_and_repeat_are_features() {
        let letter = |row, slot| char::from(b'A' + pick(row, slot, 6) as u8);
        assert_eq!(features(|row| format!("{}/{}/{}", letter(row, 1), pick(row, 2, 90), letter(row, 3))), [1, 2, 3]);
        assert_eq!(features(|row| format!("X-{row}-{}", letter(row, 1))), [3]);
        assert_eq!(features(|row| format!("{}{row}", letter(row, 1))), [1]);
    }

    #[test]
    fn a_row_id_gives_no_feature_however_it_is_cut_up() {
        let ids: [fn(u64) -> String; 8] = [
            |row| format!("ID-{row:05}"),
            |row| format!("{row}{}_HUMAN", if pick(row, 1, 10) == 0 { "_b" } else { "" }),
            |row| format!("INV-{:02}-{:02}", row / 50, row % 50),
            |row| format!("{}-{}", row * 7 % 600 / 50, row * 7 % 600 % 50),
            |row| format!("{}{:03}", char::from(b'A' + (row / 100) as u8), row % 100),
            |row| format!("{}_{}.jpg", if row < 200 { "cat" } else { "dog" }, row % 400 % 200),
            |row| format!("{}-{row:04}", 2020 + row / 200),
            |row| format!("{:016x}-{:x}-{:016x}", seed::derive(1, row), pick(row, 2, 4), seed::derive(3, row)),
        ];
        for id in ids {
            assert_eq!(features(id), [0; 0], "{}", id(123));
        }
    }

    proptest! {
        #![proptest_config(crate::support::testing::seeded(128))]

        #[test]
        fn a_code_comes_apart_where_it_was_joined(parts in prop::collection::vec("[A-Cé0-9]{0,3}", 1..5), mark in "[-/_.:]") {
            let code = parts.join(&mark);
            prop_assert_eq!(Cut::Punctuation.pieces(&code), parts.clone());
            prop_assert_eq!(Cut::Runs.pieces(&code).concat(), parts.concat());
        }
    }
}

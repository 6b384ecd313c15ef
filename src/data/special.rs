//! Columns that say how rows count and how they may be split: weights, groups and times.

use rustc_hash::FxHashMap;

use super::column::{Column, Kind};
use super::edition::ReadingRules;
use super::error::DataError;
use super::table::Table;
use super::values::Values;

/// Penalties are set for weights near 1, and would swamp or vanish beside a mean outside this range.
const USUAL_MEAN_WEIGHT: std::ops::RangeInclusive<f64> = 0.1..=100.0;

/// The weight of each of `rows`, which is 0 or more.
pub(super) fn weights(table: &Table, column: &Column, rows: &[u32]) -> Result<Vec<f64>, DataError> {
    let written = (column.kind != Kind::Number).then(|| column.as_written());
    let weight = |row: usize| match &written {
        None => column.values.key(row),
        Some(written) if column.kind == Kind::Category => {
            written.cells[written.codes[row] as usize].number.unwrap_or(f64::NAN)
        }
        Some(_) => f64::NAN,
    };
    let checked = |&row: &u32| match weight(row as usize) {
        weight if weight >= 0.0 => Ok(weight),
        weight => {
            let found = if weight.is_nan() { "is empty or no number".into() } else { format!("is {weight}") };
            let cause =
                format!("the weight in {:?} {found}; give every row a number, or 0 to leave it out", column.name);
            Err(DataError::unsuitable(table.place_of(row as usize), cause))
        }
    };
    rows.iter().map(checked).collect()
}

/// Weights above 0 as models take them, and whether they had to be scaled to a mean of 1.
pub(super) fn for_models(weights: &[f64]) -> (Vec<f32>, bool) {
    let mean: f64 = weights.iter().map(|weight| weight / weights.len() as f64).sum();
    let is_scaled = !USUAL_MEAN_WEIGHT.contains(&mean);
    let unit = if is_scaled { mean } else { 1.0 };
    (weights.iter().map(|weight| ((weight / unit) as f32).max(1e-12)).collect(), is_scaled)
}

/// A number for each row, equal for rows that any of `keys` joins. A key of None joins nothing.
pub(super) fn groups(rows: usize, keys: &[Vec<Option<u64>>]) -> Vec<u32> {
    // Each row points to an earlier one of its group, or to itself.
    let mut earlier: Vec<u32> = (0..rows as u32).collect();
    for key in keys {
        let mut first_with: FxHashMap<u64, u32> = FxHashMap::default();
        for (row, value) in (0..).zip(key) {
            let first = value.map_or(row, |value| *first_with.entry(value).or_insert(row));
            let (a, b) = (root(&mut earlier, first), root(&mut earlier, row));
            earlier[a.max(b) as usize] = a.min(b);
        }
    }
    (0..rows as u32).map(|row| root(&mut earlier, row)).collect()
}

fn root(earlier: &mut [u32], mut row: u32) -> u32 {
    while earlier[row as usize] != row {
        earlier[row as usize] = earlier[earlier[row as usize] as usize];
        row = earlier[row as usize];
    }
    row
}

/// Each of `rows`' place among the column's distinct times. None of these rows may lack a time.
pub(super) fn times(table: &Table, column: &Column, rows: &[u32], rules: ReadingRules) -> Result<Vec<u32>, DataError> {
    Ok(match &*column.values {
        Values::Numbers(numbers) => {
            let numbers = rows.iter().map(|&row| numbers[row as usize]);
            let months = numbers.clone().map(|number| month_of(number).filter(|_| rules.reads_periods_as_dates));
            months.collect::<Option<_>>().map_or_else(|| ranks(numbers.collect()), ranks)
        }
        Values::Categories { codes, levels } => {
            let first = &levels[codes[rows[0] as usize] as usize];
            let period = |&row: &u32| {
                let level = &levels[codes[row as usize] as usize];
                period(level, first).ok_or_else(|| {
                    let cure = "--order-by needs numbers, dates, or periods of one form such as 2024-03 or 2024Q1";
                    let cause = format!("{level:?} in {:?} has no place in time; {cure}", column.name);
                    DataError::unsuitable(table.place_of(row as usize), cause)
                })
            };
            ranks(rows.iter().map(period).collect::<Result<_, _>>()?)
        }
    })
}

/// The year and month of a number that was written as a month, such as `03.2024`.
fn month_of(number: f64) -> Option<(u32, u32)> {
    let digits = (number * 1e4).round() as u32;
    let (year, month) = (digits % 10_000, digits / 10_000);
    (f64::from(digits) / 1e4 == number && (1..=12).contains(&month) && (1900..2200).contains(&year))
        .then_some((year, month))
}

/// The numbers in a text of the same form as `like`, if their order is sure: there is one, or the first is a year.
fn period(text: &str, like: &str) -> Option<Vec<u128>> {
    let form = |text: &str| text.replace(|c: char| c.is_ascii_digit(), "");
    let runs: Vec<&str> = text.split(|c: char| !c.is_ascii_digit()).filter(|run| !run.is_empty()).collect();
    let is_sure = runs.len() == 1 || runs.first().is_some_and(|year| year.len() == 4);
    (is_sure && form(text) == form(like)).then(|| runs.iter().map(|run| run.parse().ok()).collect())?
}

fn ranks<T: PartialOrd + Clone>(values: Vec<T>) -> Vec<u32> {
    let mut distinct = values.clone();
    distinct.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    distinct.dedup();
    values.iter().map(|value| distinct.partition_point(|other| other < value) as u32).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_that_share_a_copied_row_are_one() {
        let patients = vec![Some(7), Some(7), Some(8), Some(8), None, None];
        let copies = [1, 2, 3, 2, 4, 5].map(Some).to_vec();
        assert_eq!(groups(6, &[patients, copies]), [0, 0, 0, 0, 4, 5]);
    }

    #[test]
    fn months_written_with_a_point_are_ordered_by_their_year_first() {
        assert_eq!([12.2009, 1.201].map(month_of), [Some((2009, 12)), Some((2010, 1))]);
        assert_eq!([1.5, 13.201, 1.20105, 2010.1, -1.201].map(month_of), [None; 5]);
    }

    #[test]
    fn periods_are_ordered_by_their_numbers_only_where_that_is_sure() {
        assert!(period("week 9", "week 1").unwrap() < period("week 10", "week 1").unwrap());
        assert!(period("2023Q4", "2024Q1").unwrap() < period("2024Q1", "2024Q1").unwrap());
        assert_eq!(
            [period("03/2024", "04/2023"), period("spring", "winter"), period("Mar 2024", "Jan 2024")],
            [None, None, None]
        );
    }
}

//! A target of numbers.

use rustc_hash::FxHashMap;

use super::classes::MOST_CLASSES;
use crate::data::column::{Cell, Written};
use crate::data::edition::ReadingRules;
use crate::data::values::count_codes;

/// More distinct numbers than this are a quantity, if they have fractions or few rows each.
pub(crate) const MOST_NUMBERED_CLASSES: usize = 20;
const MOST_ROWS_OF_RARE_NUMBER: usize = 3;
/// With this share of its cells numbers, a target is numeric, and its other cells are typing errors.
const MOSTLY: f64 = 0.9;
/// Sums of the squares of larger numbers could overflow.
const LARGEST: f64 = 1e100;
const MOST_BANDS: usize = 10;
const FEWEST_ROWS_IN_BAND: usize = 10;

pub(super) fn is_stray(cell: &Cell) -> bool {
    cell.number.is_none_or(|number| number.abs() > LARGEST) && !(cell.is_missing || cell.is_missing_among_numbers)
}

/// Whether the cells are amounts, rather than classes that happen to be numbered.
pub(super) fn looks_continuous(written: &Written, rules: ReadingRules) -> bool {
    let mut rows_by_number: FxHashMap<u64, usize> = FxHashMap::default();
    let (mut rows, mut strays) = (0, 0);
    for (cell, count) in written.cells.iter().zip(count_codes(&written.codes, written.cells.len())) {
        if let Some(number) = cell.number {
            *rows_by_number.entry(number.to_bits()).or_default() += count;
            rows += count;
        } else if is_stray(cell) {
            strays += count;
        }
    }
    let distinct = rows_by_number.len();
    let is_fractional = written.cells.iter().filter_map(|cell| cell.number).any(|number| number.fract() != 0.0);
    let has_thin_tail =
        10 * rows_by_number.values().filter(|&&count| count <= MOST_ROWS_OF_RARE_NUMBER).count() > distinct;
    let is_quantity = (distinct > MOST_NUMBERED_CLASSES && (is_fractional || has_thin_tail))
        || (is_fractional && 2 * distinct > written.codes.len())
        || distinct > MOST_CLASSES
        || (distinct > 2 && distinct == written.codes.len())
        || (rules.reads_rare_amounts_as_numbers && are_amounts_among_zeros(&rows_by_number));
    is_quantity && rows as f64 >= MOSTLY * (rows + strays) as f64
}

/// Whether most rows are 0 and the rest have two of three signs of amounts: fractions, wide spacing and few repeats.
/// Grades, counts and codes have at most one.
fn are_amounts_among_zeros(rows_by_number: &FxHashMap<u64, usize>) -> bool {
    let all = rows_by_number.iter().map(|(&bits, &rows)| (f64::from_bits(bits), rows));
    let (amounts, rows): (Vec<f64>, Vec<usize>) = all.filter(|&(number, _)| number != 0.0).unzip();
    let are_most_zero = 2 * rows.iter().sum::<usize>() <= rows_by_number.values().sum();
    let span = amounts.iter().copied().fold(f64::MIN, f64::max) - amounts.iter().copied().fold(f64::MAX, f64::min);
    let signs = [
        amounts.iter().any(|amount| amount.fract() != 0.0),
        span > 2.0 * amounts.len() as f64,
        2 * rows.iter().filter(|&&rows| rows <= MOST_ROWS_OF_RARE_NUMBER).count() > amounts.len(),
    ];
    are_most_zero && amounts.len() > 1 && signs.into_iter().filter(|&sign| sign).count() >= 2
}

/// Each number's place among a few equally common bands, from the lowest. Equal numbers share a band.
pub(crate) fn bands(numbers: &[f64]) -> Vec<u32> {
    let count = (numbers.len() / FEWEST_ROWS_IN_BAND).clamp(1, MOST_BANDS);
    let mut sorted = numbers.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let mut tops: Vec<f64> = (1..count).map(|band| sorted[band * sorted.len() / count - 1]).collect();
    tops.dedup();
    numbers.iter().map(|&number| tops.partition_point(|&top| top < number) as u32).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn bands_are_equally_common_except_that_ties_stay_together() {
        let numbers: Vec<f64> = (0..40).map(|row| f64::from(row.max(19))).collect();
        assert_eq!(super::bands(&numbers), [vec![0; 20], vec![1; 10], vec![2; 10]].concat());
    }
}

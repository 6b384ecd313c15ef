//! Learning the rule for a column of numbers.

use super::rule::Rule;
use crate::data::values::Values;

/// Standardised values are cut here: a column that barely varies in training can give a new row any value at all.
const MOST_DEVIATIONS: f64 = 1e4;
/// Single precision holds every whole number up to here.
const LARGEST_EXACT: f64 = 16_777_216.0;
const SAMPLED_ROWS: usize = 4096;

pub(super) const AS_IT_IS: Rule =
    Rule::Number { fill: 0.0, shift: 0.0, factor: 1.0, bound: f32::MAX as f64, marks_missing: false };

/// Learns how to fill in and scale a column. `cells` holds each training row's number and weight.
pub(super) fn number_rule(mut cells: Vec<(f64, f64)>, scale: bool) -> Rule {
    let rows = cells.len();
    cells.retain(|(number, _)| !number.is_nan());
    let total: f64 = cells.iter().map(|(_, weight)| weight).sum();
    let mean = cells.iter().map(|(number, weight)| number / total * weight).sum::<f64>();
    let marks_missing = cells.len() < rows;
    let (shift, factor, bound) = if scale {
        let deviation =
            (cells.iter().map(|(number, weight)| (number - mean).powi(2) * weight).sum::<f64>() / total).sqrt();
        let varies = deviation.is_finite() && deviation > 1e-12 * mean.abs() && deviation.recip().is_finite();
        (mean, if varies { deviation.recip() } else { 0.0 }, MOST_DEVIATIONS)
    } else {
        (0.0, 1.0, f32::MAX.into())
    };
    // The median costs more, so the mean stands in where only a later file could have a missing value.
    let fill = if marks_missing && cells.len() > 1 { median(&mut cells, total) } else { mean };
    Rule::Number { fill, shift, factor, bound, marks_missing }
}

/// The first number with more than half of the `total` weight at or below it.
fn median(cells: &mut [(f64, f64)], total: f64) -> f64 {
    let by_number = |a: &(f64, f64), b: &(f64, f64)| a.0.total_cmp(&b.0);
    if cells.iter().all(|&(_, weight)| weight == 1.0) {
        return cells.select_nth_unstable_by(cells.len() / 2, by_number).1.0;
    }
    cells.sort_unstable_by(by_number);
    let mut so_far = 0.0;
    let passes_half = |cell: &&(f64, f64)| {
        so_far += cell.1;
        so_far > total / 2.0
    };
    cells.iter().find(passes_half).map_or(0.0, |cell| cell.0)
}

/// The rule that lets trees route missing values. None unless some values are missing and some are not.
pub(super) fn missing_rule(numbers: impl Iterator<Item = f64> + Clone) -> Option<Rule> {
    let filled = || numbers.clone().filter(|number| !number.is_nan()).map(|number| number as f32);
    numbers.clone().find(|number| number.is_nan())?;
    let (low, high) = (filled().reduce(f32::min)?, filled().reduce(f32::max)?);
    (high - low).is_finite().then_some(Rule::MissingAtEitherEnd { low, high })
}

pub(super) fn rank_rule(numbers: impl Iterator<Item = f64> + Clone) -> Rule {
    Rule::Rank { marks_missing: numbers.clone().any(f64::is_nan), knots: distinct(numbers) }
}

/// The distinct numbers other than NaN, ascending.
fn distinct(numbers: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut numbers: Vec<f64> = numbers.filter(|number| !number.is_nan()).collect();
    numbers.sort_unstable_by(f64::total_cmp);
    numbers.dedup();
    numbers
}

/// Whether single precision would merge numbers that differ. Among large ones, such as codes and epoch times, one merge
/// counts. Among others it takes 1 in 200, since a few of a million measurements always collide in the last digit.
pub(crate) fn single_precision_merges(values: &Values) -> bool {
    let Values::Numbers(numbers) = values else {
        return false;
    };
    if numbers.iter().all(|&number| number.is_nan() || f64::from(number as f32) == number) {
        return false;
    }
    let is_large = numbers.iter().any(|number| number.abs() > LARGEST_EXACT);
    let step = if is_large { 1 } else { numbers.len().div_ceil(SAMPLED_ROWS) };
    let sorted = distinct(numbers.iter().copied().step_by(step));
    // Sums such as 0.1 + 0.2 differ from 0.3 by rounding alone.
    let differ = |pair: &&[f64]| is_large || pair[1] - pair[0] > 1e-14 * pair[1].abs();
    let merges = sorted.windows(2).filter(differ).filter(|pair| pair[0] as f32 == pair[1] as f32).count();
    merges > if is_large { 0 } else { sorted.len() / 200 }
}

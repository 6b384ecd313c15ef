//! Finding target leakage: columns that predict the target almost perfectly by themselves.

use super::dataset::Dataset;
use super::feature::Feature;
use super::values::Values;
use crate::support::seed;

/// Every column is sorted, so a sample of this size bounds the cost.
const SAMPLED_ROWS: usize = 4000;
const SAMPLED_CELLS: usize = 1_000_000;
const FEWEST_ROWS: usize = 20;
/// A column is a leak if neighbours in its order differ in class at most this share as often as random rows do.
const SUSPICIOUS: f64 = 0.03;

/// The names of the leaking columns. Sorted by such a column, rows almost always have the class of the row before.
pub(super) fn giveaways(dataset: &Dataset) -> Vec<&str> {
    let sampled = (SAMPLED_CELLS / dataset.columns.len()).clamp(10 * FEWEST_ROWS, SAMPLED_ROWS);
    let rows: Vec<usize> = (0..dataset.rows()).step_by(dataset.rows().div_ceil(sampled)).collect();
    let label_rows = dataset.label_rows();
    let by_chance = 1.0 - label_rows.iter().map(|&count| (count as f64 / dataset.rows() as f64).powi(2)).sum::<f64>();
    // Shuffled once, so that equal values in a file sorted by class do not line up by class.
    let mut shuffled = rows.clone();
    shuffled.sort_by_cached_key(|&row| seed::derive(0, row as u64));
    let expected_changes = by_chance * rows.len() as f64;
    let gives_away = |column: &&Feature| {
        let mut sorted: Vec<_> = shuffled.iter().map(|&row| (column.values.key(row), dataset.labels[row])).collect();
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
        let changes = sorted.windows(2).filter(|pair| pair[0].1 != pair[1].1).count();
        // Levels have no order, so going from one to the next may change the class at no cost.
        let between_levels = match &*column.values {
            Values::Categories { levels, .. } if 10 * levels.len() <= rows.len() => levels.len() - 1,
            _ => label_rows.len() - 1,
        };
        changes as f64 <= between_levels as f64 + SUSPICIOUS * expected_changes
            && (changes as f64) < expected_changes / 4.0
    };
    dataset
        .source_columns()
        .iter()
        .filter(|column| rows.len() >= FEWEST_ROWS && column.words.is_none())
        .filter(|column| gives_away(column) || column.code_parts.iter().any(|part| gives_away(&part)))
        .map(|column| column.name.as_str())
        .collect()
}

//! Data, and a plain slow split search, for the trees' tests.

use rand::Rng as _;
use serde_json::Value;

use super::tree::TreeSplit;
use crate::models::fixtures::{Toy, spec};
use crate::models::{Engine, Metric, Truth};
use crate::support::seed;

/// Columns of two values, a few, many, and mostly zeros, where the class depends a little on each.
pub(super) fn mixed(seed: u64, rows: usize, columns: usize, classes: usize) -> Toy {
    let mut rng = seed::rng(seed);
    let labels: Vec<u32> = (0..rows).map(|_| rng.gen_range(0..classes as u32)).collect();
    let kinds: Vec<(u8, f32)> = (0..columns).map(|_| (rng.gen_range(0..6), rng.gen_range(-0.4..0.4))).collect();
    let values = (0..rows * columns).map(|at| {
        let (kind, pull) = kinds[at % columns];
        let value = rng.r#gen::<f32>() + pull * labels[at / columns] as f32 / classes as f32;
        match kind {
            0 => f32::from(value > 0.8),
            1 => (value * 5.0).floor(),
            2 => (value * 120.0).floor() / 8.0,
            3 => (value - 0.7).max(0.0),
            4 => -(value * 60.0).floor().max(30.0),
            _ => value,
        }
    });
    Toy::new(values.collect(), labels, classes).testing(|row| row % 4 == 3)
}

/// The log loss on the first 100 of 300 noisy rows, which is what the peers' figures in these tests are.
pub(super) fn held_out_loss(model: &str, params: Value, classes: usize, change: fn(f32) -> f32, engine: Engine) -> f64 {
    let table = Toy::noisy(300, 6, classes).map(|_, value| change(value)).testing(|row| row < 100);
    Metric::LogLoss.score(&Truth::of(&table.labels_of(&table.test)), &table.predict(&spec(model, params), engine))
}

/// A training row's values, class and weight.
pub(super) type Weighted<'a> = (&'a [f32], usize, f64);

pub(super) fn weighted<'a>(table: &'a Toy, weights: impl IntoIterator<Item = f64>) -> Vec<Weighted<'a>> {
    let rows = table.train.iter().zip(&table.train_labels).zip(weights).filter(|(_, weight)| *weight > 0.0);
    rows.map(|((&row, &label), weight)| (table.matrix.row(row as usize), label as usize, weight)).collect()
}

pub(super) fn class_weights(rows: &[Weighted], classes: usize) -> Vec<f64> {
    let mut weights = vec![0.0; classes];
    rows.iter().for_each(|&(_, class, weight)| weights[class] += weight);
    weights
}

/// Impurity times weight.
pub(super) fn gini(weights: &[f64]) -> f64 {
    let total: f64 = weights.iter().sum();
    weights.iter().filter(|&&weight| weight > 0.0).map(|weight| weight * (1.0 - weight / total)).sum()
}

pub(super) fn entropy(weights: &[f64]) -> f64 {
    let total: f64 = weights.iter().sum();
    weights.iter().filter(|&&weight| weight > 0.0).map(|weight| -weight * (weight / total).ln()).sum()
}

/// Every split between neighbouring values that leaves `min_leaf` rows on each side, with the impurity it leaves.
pub(super) fn all_splits(
    rows: &[Weighted],
    classes: usize,
    min_leaf: usize,
    impurity: fn(&[f64]) -> f64,
) -> Vec<(TreeSplit, f64)> {
    let (mut rows, mut splits) = (rows.to_vec(), Vec::new());
    for column in 0..rows[0].0.len() {
        rows.sort_by(|a, b| a.0[column].total_cmp(&b.0[column]));
        let (mut left, mut right) = (vec![0.0; classes], class_weights(&rows, classes));
        for (count, &[(values, class, weight), (next, ..)]) in (1..).zip(rows.array_windows()) {
            left[class] += weight;
            right[class] = (right[class] - weight).max(0.0);
            if values[column] < next[column] && count.min(rows.len() - count) >= min_leaf {
                splits.push((
                    TreeSplit::between(column, values[column], next[column]),
                    impurity(&left) + impurity(&right),
                ));
            }
        }
    }
    splits
}

pub(super) fn is_among_the_best(split: TreeSplit, splits: &[(TreeSplit, f64)], tolerance: f64) -> bool {
    let least = splits.iter().map(|&(_, impurity)| impurity).fold(f64::MAX, f64::min);
    splits.iter().any(|&(other, impurity)| other == split && impurity <= least + tolerance)
}

//! One tree of a forest, grown by linfa-trees.

use linfa_trees::{DecisionTree, SplitQuality};
use rand::seq::SliceRandom;

use super::leaves::FrequencyTree;
use super::params::{Criterion, ForestValidParams};
use super::whole_weights::WeightRange;
use crate::models::ModelError;
use crate::models::targets::Task;
use crate::models::training::ClassTraining;
use crate::models::trees::stock::StockTable;
use crate::support::seed::Rng;

/// linfa-trees recurses, so its depth is kept to what any thread's stack holds.
const DEEPEST: usize = 200;
/// linfa-trees adds weights up as `f32`, which is exact to twice this.
pub(super) const WEIGHT_RANGE: WeightRange = WeightRange { total: 1 << 23, each: 1 << 23 };

/// linfa-trees cannot draw columns at each split, so they are drawn once for the tree.
pub(super) fn grow(
    params: &ForestValidParams,
    training: &ClassTraining,
    weights: &[u32],
    rng: &mut Rng,
) -> Result<FrequencyTree, ModelError> {
    let of_drawn_rows = |values: &[u32]| -> Vec<u32> {
        values.iter().zip(weights).filter(|(_, weights)| **weights > 0).map(|(&value, _)| value).collect()
    };
    let all_columns: Vec<usize> = (0..training.matrix.columns()).collect();
    let drawn = params.drawn_of(all_columns.len(), Task::Classification);
    let columns = all_columns.choose_multiple(rng, drawn).copied().collect();
    let mut table = StockTable::new(
        training.matrix,
        &of_drawn_rows(training.rows),
        &of_drawn_rows(training.targets.labels),
        columns,
    );
    table.weigh(of_drawn_rows(weights).into_iter().map(|weight| weight as f32));
    let quality = match params.criterion.unwrap_or_default() {
        Criterion::Gini => SplitQuality::Gini,
        Criterion::Entropy => SplitQuality::Entropy,
    };
    // linfa-trees limits a leaf's weight, not its rows. One row of any weight must do for a limit of one.
    let mean_weight = f64::from(weights.iter().sum::<u32>()) / weights.len() as f64;
    let min_weight_leaf = 1.0 + (params.min_samples_leaf - 1) as f64 * mean_weight;
    let stock_params = DecisionTree::params()
        .split_quality(quality)
        .max_depth(Some(params.max_depth.unwrap_or(DEEPEST).min(DEEPEST)))
        .min_weight_leaf(min_weight_leaf as f32);
    Ok(FrequencyTree::filled(table.grow(stock_params)?, training, weights))
}

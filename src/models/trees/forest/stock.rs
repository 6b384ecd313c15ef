//! One tree of a forest, grown by linfa-trees.

use linfa_trees::{DecisionTree, SplitQuality};
use rand::seq::SliceRandom;

use super::leaves::FrequencyTree;
use super::params::{Criterion, ForestValidParams};
use crate::models::trees::stock::StockTable;
use crate::models::{ModelError, Training};
use crate::support::seed::Rng;

/// linfa-trees recurses, so its depth is kept to what any thread's stack holds.
const DEEPEST: usize = 200;

/// linfa-trees cannot draw columns at each split, so they are drawn once for the tree.
pub(super) fn grow(
    params: &ForestValidParams,
    training: &Training,
    draws: &[u32],
    rng: &mut Rng,
) -> Result<FrequencyTree, ModelError> {
    let of_drawn_rows = |values: &[u32]| -> Vec<u32> {
        values.iter().zip(draws).filter(|(_, draws)| **draws > 0).map(|(&value, _)| value).collect()
    };
    let all_columns: Vec<usize> = (0..training.matrix.columns()).collect();
    let columns = all_columns.choose_multiple(rng, params.max_features.of(all_columns.len())).copied().collect();
    let mut table =
        StockTable::new(training.matrix, &of_drawn_rows(training.rows), &of_drawn_rows(training.labels), columns);
    table.weigh(of_drawn_rows(draws).into_iter().map(|weight| weight as f32));
    let quality = match params.criterion {
        Criterion::Gini => SplitQuality::Gini,
        Criterion::Entropy => SplitQuality::Entropy,
    };
    let stock_params = DecisionTree::params()
        .split_quality(quality)
        .max_depth(Some(params.max_depth.unwrap_or(DEEPEST).min(DEEPEST)))
        .min_weight_leaf(params.min_samples_leaf as f32);
    Ok(FrequencyTree::filled(table.grow(stock_params)?, training, draws))
}

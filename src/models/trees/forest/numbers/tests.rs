use proptest::prelude::*;
use serde_json::json;

use super::MeanGrower;
use crate::models::fixtures::{NumberToy, Toy, spec};
use crate::models::trees::fixtures::mixed;
use crate::models::trees::forest::ForestRegressorParams;
use crate::models::trees::ranks::ranked;
use crate::models::trees::tree::{Tree, TreeSplit};
use crate::models::trees::workers::Workers;
use crate::models::{Engine, Matrix, MaxFeatures};
use crate::support::seed;
use crate::support::testing::seeded;

/// A drawn row's values, target and weight.
type Row<'a> = (&'a [f32], f64, f64);

fn mean(rows: &[Row]) -> f64 {
    rows.iter().map(|row| row.1 * row.2).sum::<f64>() / rows.iter().map(|row| row.2).sum::<f64>()
}

/// Every split between neighbouring values that leaves `min_leaf` rows on each side, with the squared error it removes.
fn all_splits(rows: &[Row], min_leaf: usize) -> Vec<(TreeSplit, f64)> {
    let (centre, total) = (mean(rows), rows.iter().map(|row| row.2).sum::<f64>());
    let mut rows = rows.to_vec();
    let mut splits = Vec::new();
    for column in 0..rows[0].0.len() {
        rows.sort_by(|a, b| a.0[column].total_cmp(&b.0[column]));
        let (mut sum, mut left) = (0.0, 0.0);
        for (count, &[(values, target, weight), (next, ..)]) in (1..).zip(rows.array_windows()) {
            sum += weight * (target - centre);
            left += weight;
            if values[column] < next[column] && count.min(rows.len() - count) >= min_leaf {
                let split = TreeSplit::between(column, values[column], next[column]);
                splits.push((split, sum * sum / left + sum * sum / (total - left)));
            }
        }
    }
    splits
}

/// Grows one tree on uneven whole weights, some of them 0.
fn grow<'a>(table: &'a Toy, params: ForestRegressorParams) -> (Tree<f32>, Vec<Row<'a>>) {
    let target = |(&row, &label): (&u32, &u32)| label as f32 / 8.0 + (row % 3) as f32 / 64.0;
    let targets: Vec<f32> = table.train.iter().zip(&table.train_labels).map(target).collect();
    let weights: Vec<u32> = table.train.iter().map(|row| (row * 7 + 1) % 5).collect();
    let training = table.training(Engine::Fast).with_targets(targets.as_slice());
    let params = &params.0.0;
    let ranks = ranked(&training, &Workers::new(1)).unwrap();
    let mut grower = MeanGrower::new(params, &training, &ranks);
    let tree = grower.grow(&weights, &mut seed::rng(1)).unwrap();
    let rows = (0..weights.len()).filter(|&at| weights[at] > 0);
    let rows = rows.map(|at| (table.matrix.row(table.train[at] as usize), targets[at].into(), weights[at].into()));
    (tree, rows.collect())
}

/// Gives `check` each node's rows and split, and checks that each leaf holds its rows' mean.
fn walk(tree: &Tree<f32>, rows: Vec<Row>, check: impl Fn(&[Row], Option<TreeSplit>)) {
    let mut pending = vec![(0, rows)];
    while let Some((node, rows)) = pending.pop() {
        check(&rows, tree.branch(node).map(|(split, _)| split));
        match tree.branch(node) {
            Some((split, children)) => {
                let (left, right) = rows.iter().partition(|row| split.side(row.0) == 0);
                pending.extend([(children[0], left), (children[1], right)]);
            }
            None => assert!((f64::from(tree.nodes[node].value) - mean(&rows)).abs() < 1e-6),
        }
    }
}

fn is_pure(rows: &[Row]) -> bool {
    rows.iter().all(|row| row.1 == rows[0].1)
}

fn is_among_the_best(chosen: TreeSplit, splits: &[(TreeSplit, f64)]) -> bool {
    let best = splits.iter().map(|&(_, fall)| fall).fold(0.0, f64::max);
    splits.iter().any(|&(split, fall)| split == chosen && fall >= best * (1.0 - 1e-4) - 1e-12)
}

fn check_every_node(table: &Toy, min_leaf: usize) {
    let (tree, rows) = grow(table, ForestRegressorParams::new().min_samples_leaf(min_leaf));
    walk(&tree, rows, |rows, chosen| {
        let splits = all_splits(rows, min_leaf);
        let Some(chosen) = chosen else { return assert!(splits.is_empty() || is_pure(rows)) };
        assert!(is_among_the_best(chosen, &splits));
    });
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn every_split_removes_the_most_squared_error(
        (seed, rows, columns) in (any::<u64>(), 2..700_usize, 1..40_usize),
        min_leaf in prop::sample::select(vec![1, 2, 9]),
    ) {
        check_every_node(&mixed(seed, rows, columns, 6), min_leaf);
    }

    #[test]
    fn drawing_goes_on_until_a_column_varies(
        (seed, rows, columns, is_extra) in (any::<u64>(), 2..400_usize, 1..40_usize, any::<bool>()),
        share in prop::sample::select(vec![0.1, 0.4]),
    ) {
        let params = if is_extra { ForestRegressorParams::extra_trees() } else { ForestRegressorParams::new() };
        let table = mixed(seed, rows, columns, 6);
        let (tree, rows) = grow(&table, params.max_features(MaxFeatures::Fraction(share)));
        walk(&tree, rows, |rows, split| assert_eq!(split.is_none(), is_pure(rows) || all_splits(rows, 1).is_empty()));
    }
}

#[test]
fn a_split_is_the_best_of_its_column_however_the_drawn_columns_are_fetched() {
    let table = mixed(3, 400, 200, 6);
    for share in [0.01, 0.1, 0.3] {
        let (tree, rows) = grow(&table, ForestRegressorParams::new().max_features(MaxFeatures::Fraction(share)));
        walk(&tree, rows, |rows, chosen| {
            if let Some(chosen) = chosen {
                let mut splits = all_splits(rows, 1);
                splits.retain(|(split, _)| split.column == chosen.column);
                assert!(is_among_the_best(chosen, &splits), "{share}");
            }
        });
    }
}

#[test]
fn a_few_rows_of_a_very_tall_column_are_sorted_to_the_same_split() {
    let values = (0..60_000_u32).map(|row| (row * 7919 % 60_000) as f32).collect();
    let labels = (0..60_000).map(|row| row / 100 % 7).collect();
    check_every_node(&Toy::new(values, labels, 7).testing(|row| row % 100 != 0 && row % 1000 != 1), 1);
}

#[test]
fn a_tree_is_scikit_learns() {
    // The RMSE of scikit-learn 1.9.1's DecisionTreeRegressor.
    let tree = spec("forest", json!({"trees": 1, "max_depth": 5, "min_samples_leaf": 8, "bootstrap": false}));
    for (is_weighted, expected) in [(false, 2.052793474), (true, 2.266356586)] {
        let rmse = NumberToy::curved(300, 6).unevenly_weighted_if(is_weighted).rmse(&tree, Engine::Fast);
        assert!((rmse - expected).abs() < 1e-6, "{rmse}");
    }
}

#[test]
fn equal_splits_are_chosen_evenly() {
    // Twenty copies of one column. A row that is high in only one of them shows how often that one was chosen.
    let table = NumberToy::new(Toy::new([[0.0; 20], [1.0; 20]].concat(), vec![0; 2], 1), |row, _| row.into());
    let forest = spec("forest", json!({"trees": 4000, "bootstrap": false}));
    let one_high = Matrix::new(Vec::from_iter((0..400).map(|at| f32::from(at % 21 == 0))), 20, 20);
    let shares = forest.train(&table.training(Engine::Fast)).unwrap().predict(&one_high, &one_high.all_rows());
    assert!(shares.iter().all(|share| (share - 0.05).abs() < 0.015), "{shares}");
}

#[test]
fn an_outlier_costs_the_other_rows_no_precision() {
    let table = NumberToy::curved(300, 6).retargeted(|at, target| if at == 0 { 1e15 } else { target });
    for model in ["forest", "extra-trees"] {
        let fitted = spec(model, json!({"trees": 1, "bootstrap": false})).train(&table.training(Engine::Fast)).unwrap();
        let predicted = fitted.predict(&table.features.matrix, &table.features.train);
        assert!(predicted.iter().zip(&table.train_targets).skip(1).all(|(ours, truth)| (ours - truth).abs() < 1e-5));
    }
}

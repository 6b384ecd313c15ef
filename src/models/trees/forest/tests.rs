use proptest::prelude::*;
use serde_json::json;

use super::impurity::{Entropy, Impurity};
use super::*;
use crate::models::family::{LearnsClasses, PredictsClasses};
use crate::models::fixtures::{Toy, largest_difference, spec};
use crate::models::training::weight_at;
use crate::models::trees::draw::below;
use crate::models::trees::fixtures::*;
use crate::models::trees::params::MaxFeatures;
use crate::models::{Engine, Matrix};
use crate::support::seed;
use crate::support::testing::seeded;

/// Grows a forest of one tree, and checks each of its nodes against a plain search of the rows that reach it.
fn check_every_node(table: &Toy, params: &ForestValidParams) {
    let (training, count) = (table.class_training(Engine::Fast), table.train.len());
    let grown =
        ForestValidParams { trees: 1, bootstrap: Some(true), ..*params }.train(&training).unwrap().trees.remove(0);
    let (mut draws, mut rng) = (vec![0; count], seed::rng(seed::derive(training.seed, 0)));
    (0..count).for_each(|_| draws[below(&mut rng, count)] += 1);
    let impurity = if params.criterion.unwrap_or_default() == Criterion::Gini { gini } else { entropy };
    let (classes, min_leaf) = (table.classes, params.min_samples_leaf);
    let row_weights = draws.iter().enumerate().map(|(at, &draws)| f64::from(draws) * weight_at(training.weights, at));
    let mut pending = vec![(0, weighted(table, row_weights), 0)];
    while let Some((node, rows, depth)) = pending.pop() {
        let weights = class_weights(&rows, classes);
        let may_split = Some(depth) != params.max_depth && gini(&weights) > 0.0;
        let splits = if may_split { all_splits(&rows, classes, min_leaf, impurity) } else { Vec::new() };
        let Some((split, children)) = grown.tree.branch(node) else {
            assert!(splits.is_empty() || (min_leaf > 1 && params.random_thresholds), "node {node} could be split");
            let mut votes = vec![0.0; classes];
            grown.vote(&Matrix::new(rows[0].0.to_vec(), 1, table.matrix.columns()), &[0], &mut votes, classes);
            let total: f64 = weights.iter().sum();
            assert!(votes.iter().zip(&weights).all(|(vote, weight)| (vote - weight / total).abs() < 1e-6));
            continue;
        };
        assert!(may_split && (params.random_thresholds || is_among_the_best(split, &splits, 1e-7)), "node {node}");
        let (left, right): (Vec<_>, Vec<_>) = rows.iter().partition(|(values, ..)| split.side(values) == 0);
        assert!(left.len().min(right.len()) >= min_leaf);
        pending.extend([(children[0], left, depth + 1), (children[1], right, depth + 1)]);
    }
}

fn skewed(row: u32) -> f32 {
    (1 + row * 7 % 8).pow(3) as f32 / 64.0
}

fn all_columns() -> ForestParams {
    ForestParams::new().max_features(MaxFeatures::All)
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn every_split_is_a_best_one(
        (seed, rows, columns) in (any::<u64>(), 1..500_usize, 1..24_usize),
        classes in prop::sample::select(vec![2, 2, 2, 3, 7, 20, 40]),
        criterion in prop::sample::select(vec![Criterion::Gini, Criterion::Entropy]),
        min_leaf in prop::sample::select(vec![1, 1, 2, 9]),
        max_depth in prop::option::of(1..6_usize),
        random_thresholds in prop::bool::weighted(0.2),
    ) {
        let params = all_columns().criterion(criterion).min_samples_leaf(min_leaf).max_depth(max_depth).0;
        check_every_node(&mixed(seed, rows, columns, classes), &ForestValidParams { random_thresholds, ..params });
    }

    /// Weights are multiples of 1/64, which rounding leaves exact, and differ by up to 512 times.
    #[test]
    fn every_split_is_a_best_one_by_weight(
        (seed, rows, columns) in (any::<u64>(), 1..700_usize, 1..24_usize),
        classes in prop::sample::select(vec![2, 2, 3, 7, 40]),
        criterion in prop::sample::select(vec![Criterion::Gini, Criterion::Entropy]),
        min_leaf in prop::sample::select(vec![1, 1, 2, 9]),
        random_thresholds in prop::bool::weighted(0.2),
    ) {
        let table = mixed(seed, rows, columns, classes).weighing(skewed);
        let params = all_columns().criterion(criterion).min_samples_leaf(min_leaf).0;
        check_every_node(&table, &ForestValidParams { random_thresholds, ..params });
    }

    #[test]
    fn test_rows_have_no_effect_on_the_model(seed: u64, classes in 2..5_usize, extra: bool) {
        let table = mixed(seed, 120, 16, classes);
        let values = table.train.iter().flat_map(|&row| table.matrix.row(row as usize)).copied().collect();
        let alone = Toy::new(values, table.train_labels.clone(), classes);
        let params = if extra { ForestParams::extra_trees() } else { ForestParams::new() }.trees(3).0;
        let [with, without] = [table, alone].map(|table| params.train(&table.class_training(Engine::Fast)).unwrap().trees);
        prop_assert!(with == without);
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn every_split_is_a_best_one_among_thousands_of_values(
        (seed, rows, columns) in (any::<u64>(), 4200..6000_usize, 1..7_usize),
        classes in prop::sample::select(vec![2, 3, 5, 12]),
        criterion in prop::sample::select(vec![Criterion::Gini, Criterion::Entropy]),
        min_leaf in prop::sample::select(vec![1, 1, 3, 40]),
        signal in prop::sample::select(vec![0.0, 0.3, 3.0]),
    ) {
        // Some classes are rare, and every third column has one value in a fifth of its rows.
        let mut rng = seed::rng(seed);
        let labels: Vec<u32> = (0..rows).map(|_| below(&mut rng, classes).min(below(&mut rng, classes)) as u32).collect();
        let values = (0..rows * columns).map(|at| {
            let value = below(&mut rng, 1 << 20) as f32 / (1 << 20) as f32;
            if at % columns % 3 == 2 && value < 0.2 { 0.5 } else { value + signal * labels[at / columns] as f32 / classes as f32 }
        });
        let params = all_columns().criterion(criterion).min_samples_leaf(min_leaf).max_depth(Some(12)).0;
        check_every_node(&Toy::new(values.collect(), labels, classes), &params);
    }
}

#[test]
fn splits_are_best_by_weight_among_thousands_of_values() {
    for (classes, criterion) in [2, 4].into_iter().flat_map(|n| [(n, Criterion::Gini), (n, Criterion::Entropy)]) {
        let table = Toy::noisy(6000, 5, classes).weighing(skewed);
        check_every_node(&table, &all_columns().criterion(criterion).max_depth(Some(10)).0);
    }
}

#[test]
fn computed_entropy_terms_are_n_ln_n() {
    let entropy = Entropy::computed(1 << 30);
    assert_eq!([0, 1].map(|weight| entropy.term(weight)), [0, 0]);
    for weight in (2..5000).chain((5000..1 << 30).step_by(99_991)) {
        let expected = f64::from(weight) * f64::from(weight).ln() * entropy.unit();
        assert!((entropy.term(weight) as f64 - expected).abs() < 1.0 + 1e-11 * expected, "{weight}");
    }
}

#[test]
fn splits_are_best_with_more_rows_and_values_than_16_bits_hold() {
    for criterion in [Criterion::Gini, Criterion::Entropy] {
        let table = Toy::noisy(140_000, 2, 2).map(|column, value| if column == 0 { value } else { value.floor() });
        let jittered = table.matrix.values().iter().enumerate().map(|(at, value)| value + (at % 14) as f32 * 1e-6);
        let table = Toy::new(jittered.collect(), table.train_labels, 2);
        check_every_node(&table, &all_columns().criterion(criterion).max_depth(Some(3)).0);
    }
}

#[test]
fn values_that_share_their_leading_rank_bits_are_told_apart() {
    // Ranks of 17 bits lose one. The class changes within such pairs.
    let labels = (0..70_000).map(|row| u32::from((35_001..69_999).contains(&row)));
    let table = Toy::new((0..70_000).map(|row| row as f32).collect(), labels.collect(), 2);
    let forest = ForestParams::new().trees(1).bootstrap(false).0.train(&table.class_training(Engine::Fast)).unwrap();
    let probabilities = forest.probabilities(&table.matrix, &[35_000, 35_001, 69_998, 69_999]);
    assert_eq!(probabilities.column(1).to_vec(), [0.0, 1.0, 1.0, 0.0]);
}

#[test]
fn one_tree_matches_scikit_learn() {
    for (criterion, classes, expected) in
        [("gini", 2, 0.634532990), ("gini", 3, 1.102194635), ("entropy", 2, 0.536341101), ("entropy", 3, 0.972675342)]
    {
        let params = json!({
            "trees": 1, "criterion": criterion, "max_depth": 4, "min_samples_leaf": 15, "max_features": 1.0,
            "bootstrap": false,
        });
        let loss = held_out_loss("forest", params, classes, |value| value, Engine::Fast);
        assert!((loss - expected).abs() < 1e-6, "{criterion}, {classes} classes: {loss}");
    }
}

#[test]
fn engines_agree_on_a_stump_but_for_rows_beside_its_threshold() {
    let mut table = Toy::noisy(300, 6, 3);
    table.test = table.train.clone();
    let params = json!({"trees": 1, "max_depth": 1, "max_features": "all"});
    let [fast, linfa] =
        [Engine::Fast, Engine::Linfa].map(|engine| table.predict(&spec("forest", params.clone()), engine));
    let drawn_apart = (&fast - &linfa)
        .rows()
        .into_iter()
        .filter(|differences| differences.iter().any(|difference| difference.abs() > 1e-6))
        .count();
    assert!(drawn_apart <= 2 && fast.rows().into_iter().any(|row| row != fast.row(0)), "{drawn_apart}");
}

#[test]
fn drawing_goes_on_until_a_column_varies() {
    let values = (0..4 * 50).map(|at| if at % 50 == 31 { (at / 50) as f32 } else { 1.0 });
    let table = Toy::new(values.collect(), vec![0, 1, 0, 1], 2);
    for params in [ForestParams::new().bootstrap(false), ForestParams::extra_trees()] {
        let forest =
            params.max_features(MaxFeatures::Fraction(0.01)).0.train(&table.class_training(Engine::Fast)).unwrap();
        assert_eq!(forest.probabilities(&table.matrix, &table.train).column(1).to_vec(), [0.0, 1.0, 0.0, 1.0]);
    }
}

#[test]
fn random_thresholds_are_spread_evenly_between_the_extremes() {
    let table = Toy::new(vec![10.0, 20.0, 11.0, 15.0, 19.0], vec![0, 1, 0, 0, 0], 2).testing(|row| row > 1);
    let probabilities = table.predict(&spec("extra-trees", json!({"trees": 2000})), Engine::Fast);
    assert!(largest_difference(&probabilities, &ndarray::array![[0.9, 0.1], [0.5, 0.5], [0.1, 0.9]]) < 0.04);
}

#[test]
fn smoothing_is_a_vote_for_the_class_frequencies() {
    let table = Toy::new(vec![0.0, 1.0, 2.0, 3.0, 0.0], vec![0, 0, 0, 1, 0], 2).testing(|row| row == 4);
    let forest = spec("forest", json!({"trees": 3, "bootstrap": false, "smoothing": 1}));
    assert_eq!(table.predict(&forest, Engine::Fast), ndarray::array![[3.75 / 4.0, 0.25 / 4.0]]);
}

#[test]
fn rough_entropy_terms_are_within_their_stated_error() {
    let shares = (1..5000).map(|parts| f64::from(parts as f32 / 5000.0));
    for weight in (1..5000).chain((5000..1 << 30).step_by(99_991)).map(f64::from).chain(shares) {
        let error = (f64::from(Entropy::rough_term(weight as f32)) / weight - weight.ln()).abs();
        // A side's classes and its total each bring this error once.
        assert!(error < 0.4 * Entropy::ROUGHNESS, "{weight}: {error}");
    }
    assert_eq!(Entropy::rough_term(0.0), 0.0);
}

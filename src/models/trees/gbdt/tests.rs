use proptest::prelude::*;
use serde_json::json;

use super::bins::Binned;
use super::*;
use crate::models::family::{LearnsClasses, PredictsClasses};
use crate::models::fixtures::{Toy, largest_difference, spec, uneven};
use crate::models::trees::fixtures::{held_out_loss, mixed};
use crate::models::trees::params::MaxFeatures;
use crate::models::trees::tree::{Tree, TreeSplit};
use crate::models::trees::workers::Workers;
use crate::models::{Engine, Matrix, Metric, Training, Truth};
use crate::support::testing::seeded;

impl Gbdt {
    fn rounds(&self) -> usize {
        self.trees.len() / self.initial.len()
    }
}

fn fit(params: GbdtParams, table: &Toy) -> Gbdt {
    params.0.train(&table.class_training(Engine::Fast)).unwrap()
}

fn binned(table: &Toy, max_bins: usize) -> Binned {
    Binned::new(&table.class_training(Engine::Fast), max_bins, &Workers::new(1)).unwrap()
}

/// A category of five values as one-hot columns, the third inverted, and a number. The class depends on both.
fn with_a_category() -> Toy {
    let row =
        |row: u32| (0..5).map(move |value| f32::from((row % 5 == value) != (value == 2))).chain([(row % 7) as f32]);
    let labels = (0..700).map(|row| u32::from([0, 2].contains(&(row % 5)) != (row % 7 > 4))).collect();
    Toy::new((0..700).flat_map(row).collect(), labels, 2).testing(|row| row < 35)
}

#[test]
fn matches_its_peers_where_every_value_has_a_bin() {
    // Two figures from LightGBM 4.7.0. In the third case it leaves out columns that gained nothing in a leaf's parent,
    // so that one is scikit-learn 1.9.1's HistGradientBoosting, which lacks the hessians' factor of 3/2 and was given
    // two thirds of the rate and of l2.
    for (classes, l2, expected) in [(2, 2, 0.531881613), (3, 0, 0.854602045), (3, 2, 0.882589124)] {
        let params = json!({"rounds": 10, "learning_rate": 0.3, "leaves": 6, "min_samples_leaf": 1, "l2": l2});
        let loss = held_out_loss("gbdt", params, classes, f32::floor, Engine::Fast);
        assert!((loss - expected).abs() < 1e-5, "{classes} classes: {loss}");
    }
}

/// Checks a tree's splits and steps against plain sums over `rows`: each one's values, gradient and hessian.
fn check_tree(tree: &Tree<f32>, rows: Vec<(&[f32], f64, f64)>, candidates: &[TreeSplit], params: &GbdtValidParams) {
    let mut pending = vec![(0, rows, 0)];
    while let Some((node, rows, depth)) = pending.pop() {
        let sums = |chosen: &dyn Fn(&[f32]) -> bool| {
            rows.iter().filter(|row| chosen(row.0)).fold((0.0, 0.0), |(g, h), row| (g + row.1, h + row.2))
        };
        let (whole, worth) = (sums(&|_| true), |(g, h): (f64, f64)| g * g / (h + params.l2));
        let min_hessian = (params.min_samples_leaf as f64 - 0.5) * whole.1 / rows.len() as f64;
        let gain = |split: TreeSplit| {
            let [left, right] = [0, 1].map(|side| sums(&|values| split.side(values) == side));
            if left.1.min(right.1) < min_hessian { 0.0 } else { worth(left) + worth(right) - worth(whole) }
        };
        let may_split = Some(depth) != params.max_depth && rows.len() >= 2 * params.min_samples_leaf;
        let best = candidates.iter().filter(|_| may_split).map(|&split| gain(split)).fold(0.0, f64::max);
        let branch = tree.branch(node);
        assert!((best - branch.map_or(0.0, |(split, _)| gain(split))).abs() < 1e-3, "node {node}");
        if let Some((split, children)) = branch {
            let (left, right) = rows.iter().partition(|row| split.side(row.0) == 0);
            pending.extend([(children[0], left, depth + 1), (children[1], right, depth + 1)]);
        } else {
            let (row, expected) = (rows[0].0, -params.learning_rate * whole.0 / (whole.1 + params.l2));
            let matrix = Matrix::new(row.to_vec(), 1, row.len());
            tree.descend(&matrix, &[0], |_, step| assert!((f64::from(step) - expected).abs() < 1e-4));
        }
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn every_split_gains_most_and_every_leaf_takes_a_newton_step(
        (seed, rows, columns, classes) in (any::<u64>(), 100..250_usize, 1..12_usize, 2..6_usize),
        (l2, min_leaf) in (prop::sample::select(vec![0.0, 2.0]), 1..12_usize),
    ) {
        let table = mixed(seed, rows, columns, classes);
        let params = GbdtParams::new().rounds(3).max_depth(Some(3)).max_bins(16).l2(l2).min_samples_leaf(min_leaf);
        let mut model = fit(params.clone(), &table);
        let lanes = binned(&table, 16).groups.into_iter().flat_map(|group| group.lanes);
        let candidates: Vec<TreeSplit> = lanes.flat_map(|lane| lane.splits).map(|(split, _)| split).collect();
        let last_round = model.trees.split_off(2 * model.initial.len());
        let before = model.probabilities(&table.matrix, &table.train);
        let damping = if classes == 2 { 1.0 } else { classes as f64 / (classes - 1) as f64 };
        for (tree, class) in last_round.iter().zip(usize::from(classes == 2)..) {
            let rows = table.train.iter().zip(&table.train_labels).zip(before.column(class)).map(|((&row, &label), p)| {
                (table.matrix.row(row as usize), p - f64::from(label as usize == class), damping * p * (1.0 - p))
            });
            check_tree(tree, rows.collect(), &candidates, &params.0);
        }
    }

    #[test]
    fn bins_agree_with_the_splits_they_stand_for(
        (seed, rows, columns, shared) in (any::<u64>(), 1..600_usize, 1..20_usize, any::<bool>()),
        max_bins in prop::sample::select(vec![2, 3, 16, 256]),
    ) {
        let table = mixed(seed, rows, columns, 2);
        let table = if shared { table.shared() } else { table };
        for group in binned(&table, max_bins).groups {
            for (at, lane) in group.lanes.iter().enumerate() {
                prop_assert!(lane.splits.len() < group.height && (!lane.ordered || lane.splits.len() < max_bins));
                for (candidate, &(split, side)) in lane.splits.iter().enumerate() {
                    let by_bin = group.rows.iter().map(|bins| lane.selected_by(candidate).contains(&bins[at]));
                    let by_value = table.train.iter().map(|&row| split.side(table.matrix.row(row as usize)) == side);
                    prop_assert!(by_bin.eq(by_value));
                }
            }
        }
    }
}

#[test]
fn bins_are_even_but_a_common_value_has_its_own() {
    let values = (0..1000).map(|row| if row < 600 { 99.5 } else { (row - 600) as f32 });
    let binned = binned(&Toy::new(values.collect(), vec![0; 1000], 1), 5);
    let thresholds: Vec<f32> = binned.groups[0].lanes[0].splits.iter().map(|(split, _)| split.threshold).collect();
    assert_eq!(thresholds, [99.25, 99.75, 199.5, 299.5]);
}

#[test]
fn one_hot_columns_share_a_lane_and_are_learned() {
    let table = with_a_category();
    let lanes: Vec<usize> = binned(&table, 255).groups[0].lanes.iter().map(|lane| lane.splits.len()).collect();
    assert_eq!(lanes, [5, 6]);
    let probabilities = table.predict(&spec("gbdt", json!({})), Engine::Fast);
    assert!(Metric::LogLoss.score(&Truth::of(&table.labels_of(&table.test)), &probabilities) < 0.01);
}

#[test]
fn trees_keep_to_their_size() {
    let unrelated_labels = (0..2000).map(|row| row / 2 % 2).collect();
    let table = Toy::new(Toy::noisy(2000, 6, 2).matrix.values().to_vec(), unrelated_labels, 2);
    let leaves = |params: GbdtParams| fit(params.rounds(1), &table).trees[0].len().div_ceil(2);
    assert_eq!(leaves(GbdtParams::new().leaves(13)), 13);
    assert_eq!(leaves(GbdtParams::new().max_depth(Some(2))), 4);
    assert_eq!(leaves(GbdtParams::new().min_samples_leaf(700)), 2);
    assert_eq!(leaves(GbdtParams::new().min_samples_leaf(1001)), 1);
}

#[test]
fn each_tree_uses_only_the_columns_it_drew() {
    let model = fit(GbdtParams::new().rounds(30).max_features(MaxFeatures::Fraction(0.1)), &Toy::noisy(500, 10, 2));
    let mut roots = std::collections::BTreeSet::new();
    for tree in &model.trees {
        let columns: Vec<u32> = (0..tree.len()).filter_map(|node| Some(tree.branch(node)?.0.column)).collect();
        assert!(columns.iter().all(|&column| column == columns[0]));
        roots.insert(columns[0]);
    }
    assert!(roots.len() > 5);
}

#[test]
fn early_stopping_beats_overfitting() {
    for classes in [2, 3] {
        let table = Toy::noisy(900, 6, classes).testing(|row| row < 400);
        let loss = |params| {
            Metric::LogLoss
                .score(&Truth::of(&table.labels_of(&table.test)), &table.predict(&spec("gbdt", params), Engine::Fast))
        };
        let stopped = loss(json!({"rounds": 100_000, "early_stopping": 10, "subsample": 0.8}));
        assert!(stopped < (classes as f64).ln() && stopped < 0.8 * loss(json!({"rounds": 300})), "{stopped}");
    }
}

#[test]
fn many_classes_and_high_learning_rates_still_beat_guessing() {
    for (classes, learning_rate) in [(400, 0.1), (60, 0.5), (20, 1.0)] {
        // Each class has its own point of a square grid, and its rows stray to those nearby.
        let noise = Toy::noisy(classes * 8, 2, 1);
        let labels: Vec<u32> = (0..classes * 8).map(|row| (row / 8) as u32).collect();
        let side = classes.isqrt() as u32;
        let values = labels.iter().enumerate().flat_map(|(row, label)| {
            let noise = noise.matrix.row(row);
            [(label / side * 4) as f32 + noise[0].round(), (label % side * 4) as f32 + noise[1].round()]
        });
        let table = Toy::new(values.collect(), labels, classes).testing(|row| row % 8 == 0);
        let gbdt = spec("gbdt", json!({"rounds": 10, "learning_rate": learning_rate}));
        let loss =
            Metric::LogLoss.score(&Truth::of(&table.labels_of(&table.test)), &table.predict(&gbdt, Engine::Fast));
        assert!(loss < 0.5 * (classes as f64).ln(), "{classes} classes: {loss}");
    }
}

#[test]
fn a_refit_is_the_plain_fit_of_as_many_rounds() {
    let table = Toy::noisy(600, 6, 2);
    let [refitted, first] =
        [true, false].map(|refit| fit(GbdtParams::new().early_stopping(5).refit(refit), &table).trees);
    assert!((1..100).contains(&first.len()) && refitted != first);
    assert_eq!(refitted, fit(GbdtParams::new().rounds(first.len()), &table).trees);
}

#[test]
fn validation_leaves_every_class_a_row() {
    let table = Toy::new((0..12).map(|row| row as f32).collect(), [vec![0; 9], vec![1, 1, 2]].concat(), 3);
    let model = fit(GbdtParams::new().early_stopping(3).validation_fraction(0.99).refit(false), &table);
    assert_eq!(model.initial, [0.0; 3]);
}

fn fit_marked(params: GbdtParams, table: &Toy, is_held: impl Fn(u32) -> bool) -> Gbdt {
    let marks: Vec<bool> = table.train.iter().map(|&row| is_held(row)).collect();
    params.0.train(&Training { validation: Some(&marks), ..table.class_training(Engine::Fast) }).unwrap()
}

#[test]
fn only_early_stopping_wants_rows_held_back() {
    assert_eq!(spec("gbdt", json!({"early_stopping": 5, "validation_fraction": 0.3})).validation_share(), Some(0.3));
    assert_eq!(spec("gbdt", json!({"validation_fraction": 0.3})).validation_share(), None);
    assert_eq!(spec("forest", json!({})).validation_share(), None);
}

#[test]
fn marked_rows_choose_the_rounds_and_are_not_fitted() {
    for classes in [2, 3] {
        // Every value has a bin, so leaving rows out changes no threshold.
        let table = || Toy::noisy(900, 6, classes).map(|_, value| value.floor());
        let params = GbdtParams::new().leaves(4).early_stopping(5);
        let first = fit_marked(params.clone().refit(false), &table(), |row| row >= 600);
        assert!((2..100).contains(&first.rounds()));
        let plain = GbdtParams::new().leaves(4).rounds(first.rounds());
        let test_rows = Vec::from_iter(600..900);
        let predict = |model: Gbdt| model.probabilities(&table().matrix, &test_rows);
        let without_them = fit(plain.clone(), &table().testing(|row| row >= 600));
        assert!(largest_difference(&predict(first), &predict(without_them)) < 1e-4);
        assert_eq!(fit_marked(params, &table(), |row| row >= 600).trees, fit(plain, &table()).trees);
    }
}

#[test]
fn marks_that_hide_the_groups_stop_the_memorising_of_them() {
    // Each group of 30 rows has a value of its own, and a label that neighbouring values do not foretell.
    let labels = (0..1200).map(|row| row / 30 % 2).collect();
    let table = Toy::new((0..1200).map(|row| (row / 30) as f32).collect(), labels, 2);
    let params = GbdtParams::new().early_stopping(5);
    assert!(fit(params.clone(), &table).rounds() > 50);
    assert_eq!(fit_marked(params, &table, |row| row / 30 % 5 == 2).rounds(), 0);
}

#[test]
fn weighted_early_stopping_is_lightgbms() {
    // LightGBM 4.7.0's best iteration and log loss.
    for (classes, rounds, expected) in [(2, 60, 0.505224105), (3, 33, 0.889035099), (4, 12, 1.307617753)] {
        let table = Toy::noisy(300, 6, classes).map(|_, value| value.floor()).testing(|row| row < 100).weighing(uneven);
        let params = GbdtParams::new().rounds(200).leaves(4).min_samples_leaf(1).early_stopping(5).refit(false);
        let model = fit_marked(params, &table, |row| row >= 220);
        let loss = Metric::LogLoss
            .score(&Truth::of(&table.labels_of(&table.test)), &model.probabilities(&table.matrix, &table.test));
        assert!(model.rounds() == rounds && (loss - expected).abs() < 1e-5, "{} rounds: {loss}", model.rounds());
    }
}

#[test]
fn marks_may_take_all_rows_of_a_class_or_all_rows_or_none() {
    let table = Toy::noisy(600, 6, 3);
    let params = GbdtParams::new().rounds(30).leaves(4).early_stopping(5).refit(false);
    for class in 0..3 {
        let model = fit_marked(params.clone(), &table, |row| row % 3 == class || row >= 450);
        assert!(model.validate(6, 3).is_ok() && model.rounds() > 1, "{class}");
        assert!(model.probabilities(&table.matrix, &table.train).column(class as usize).iter().all(|&p| p < 0.01));
    }
    // With nothing to fit or nothing to validate on, there is no early stopping.
    let plain = fit(params.clone().early_stopping(0), &table);
    for all in [true, false] {
        assert_eq!(fit_marked(params.clone(), &table, |_| all).trees, plain.trees);
    }
}

#[test]
fn threads_do_not_change_a_large_fit() {
    // Threads share out the rows of a narrow table, and the columns of a wide one.
    for table in [mixed(1, 50_000, 30, 2), mixed(1, 3000, 300, 2)] {
        let params = GbdtParams::new().rounds(3).subsample(0.9);
        let threaded = params.0.train(&Training { threads: 3, ..table.class_training(Engine::Fast) }).unwrap();
        assert_eq!(threaded.trees, fit(params, &table).trees);
    }
}

#[test]
fn trees_are_the_same_when_histograms_are_too_large_to_keep() {
    // Copies of a column never win a tie with it, but their histograms take memory.
    let narrow = Toy::noisy(400, 8, 2).map(|_, value| (value * 2.0).floor().clamp(-3.0, 3.0));
    let copies = (0..400).flat_map(|row| narrow.matrix.row(row).repeat(1000)).collect();
    let wide = Toy::new(copies, narrow.train_labels.clone(), 2);
    let params = GbdtParams::new().rounds(1).min_samples_leaf(10).leaves(100);
    let [narrow, wide] =
        [narrow, wide].map(|table| fit(params.clone(), &table).probabilities(&table.matrix, &table.train));
    assert_eq!(narrow, wide);
}

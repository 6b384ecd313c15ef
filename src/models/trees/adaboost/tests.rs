use proptest::prelude::*;
use serde_json::json;

use super::runs::SortedRuns;
use super::stump::StumpSearch;
use super::*;
use crate::models::Engine;
use crate::models::family::LearnsClasses;
use crate::models::fixtures::{Toy, spec};
use crate::models::targets::Labelled;
use crate::models::trees::classes::SeenClasses;
use crate::models::trees::fixtures::*;
use crate::models::trees::ranks::ranked;
use crate::models::trees::tree::TreeSplit;
use crate::models::trees::workers::Workers;
use crate::support::testing::seeded;

/// Boosts, and checks each round's split against a plain search under that round's weights.
fn check_every_round(table: &Toy, params: AdaBoostParams) {
    let training = table.class_training(Engine::Fast);
    let (classes, labels) = SeenClasses::of(&training);
    if classes.count() == 1 {
        return;
    }
    let training = training.with_targets(Labelled { labels: &labels, classes: classes.count() });
    let mut search = StumpSearch::new(&training).unwrap();
    let kernel = |weights: &[f64], sides: &mut [u8]| {
        let split = search.best(weights, sides)?;
        let rows = weighted(table, weights.iter().copied());
        let mut splits = all_splits(&rows, table.classes, 1, gini);
        splits.push((TreeSplit::NONE, gini(&class_weights(&rows, table.classes))));
        assert!(is_among_the_best(split, &splits, 1e-11), "{split:?}");
        assert!(rows.iter().zip(sides).all(|((values, ..), side)| split.side(values) == usize::from(*side)));
        Ok(split)
    };
    boost::boost(&params.0, &training, kernel).unwrap();
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn every_stump_is_a_best_one(
        (seed, rows, columns, shared) in (any::<u64>(), 2..500_usize, 1..30_usize, any::<bool>()),
        classes in prop::sample::select(vec![2, 2, 2, 3, 6]),
        learning_rate in prop::sample::select(vec![0.02, 0.1, 1.0, 3.0]),
        algorithm in prop::sample::select(vec![Algorithm::SammeR, Algorithm::Samme]),
    ) {
        let table = mixed(seed, rows, columns, classes);
        let params = AdaBoostParams::new().rounds(25).learning_rate(learning_rate).algorithm(algorithm);
        check_every_round(&if shared { table.shared() } else { table }, params);
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn every_stump_of_long_runs_is_a_best_one(seed in any::<u64>(), rows in 3000..6000_usize, classes in 2..5_usize) {
        check_every_round(&mixed(seed, rows, 8, classes), AdaBoostParams::new().rounds(15));
    }
}

#[test]
fn stumps_are_best_from_weights_of_any_size() {
    for (seed, classes) in (0..20).zip([2, 3].into_iter().cycle()) {
        let table = mixed(seed, 400, 12, classes).weighing(|row| 10.0_f32.powi((row * 7 % 31) as i32 - 15));
        check_every_round(&table, AdaBoostParams::new().rounds(15));
    }
}

#[test]
fn stumps_are_best_with_more_rows_than_16_bits_hold() {
    check_every_round(&mixed(5, 90_000, 6, 2), AdaBoostParams::new().rounds(8));
}

#[test]
fn stumps_are_best_with_more_classes_than_fit_beside_a_weight() {
    let labels = (0..3000).map(|row| if row < 2900 { row.min(2100) } else { 2101 }).collect();
    let table = Toy::new((0..3000_u16).map(f32::from).collect(), labels, 2102);
    check_every_round(&table, AdaBoostParams::new().rounds(2).algorithm(Algorithm::Samme));
}

#[test]
fn a_million_rows_leave_the_screen_sharp() {
    // The first column sets apart 1,000 rows of one class and gains 5e-4. In the second the classes alternate.
    let labels: Vec<u32> = (0..1_000_000).map(|row| row % 2).collect();
    let values = (0..1_000_000).flat_map(|row| [f32::from(row < 2000 && row % 2 == 1), row as f32]).collect();
    let table = Toy::new(values, labels.clone(), 2);
    let training = table.class_training(Engine::Fast);
    let runs = SortedRuns::of(&training, &ranked(&training, &Workers::new(1)).unwrap(), &[true; 2]).unwrap();
    let mut screen = screen::RunScreen::new(&labels, runs.runs.len());
    screen.reweigh(&vec![1e-6; labels.len()]);
    let contenders = screen.contenders(&runs, 5e-4, training.stop).unwrap();
    assert_eq!(contenders.iter().map(|&(run, _)| runs.runs[run].column).collect::<Vec<_>>(), [0]);
}

#[test]
fn both_engines_match_scikit_learn() {
    // SAMME.R from scikit-learn 1.3.2, and SAMME from 1.9.1.
    for (algorithm, classes, expected) in
        [("samme.r", 2, 0.498230683), ("samme.r", 4, 1.206545010), ("samme", 2, 0.608006562), ("samme", 4, 1.372316329)]
    {
        for engine in [Engine::Fast, Engine::Linfa] {
            let params = json!({"rounds": 15, "learning_rate": 0.5, "algorithm": algorithm});
            let loss = held_out_loss("adaboost", params, classes, |value| value, engine);
            assert!((loss - expected).abs() < 1e-8, "{algorithm}, {classes} classes, {engine:?}: {loss}");
        }
    }
}

#[test]
fn an_exact_tie_goes_to_the_first_column() {
    // With three classes, columns 2 and 5 set apart equal weights of one class in one of the rounds. The figures are a
    // plain NumPy version's. Preferring the last column, it gives scikit-learn's 0.816844757 and 1.072683429.
    for (algorithm, expected) in [("samme.r", 0.830251768), ("samme", 1.072600313)] {
        let params = json!({"rounds": 15, "learning_rate": 0.5, "algorithm": algorithm});
        let loss = held_out_loss("adaboost", params, 3, |value| value, Engine::Fast);
        assert!((loss - expected).abs() < 1e-8, "{algorithm}: {loss}");
    }
}

#[test]
fn a_perfect_stump_is_the_last() {
    let table = Toy::new(vec![1.0, 2.0, 3.0, 4.0], vec![0, 0, 1, 1], 2);
    for algorithm in [Algorithm::SammeR, Algorithm::Samme] {
        let model = AdaBoostParams::new().algorithm(algorithm).0.train(&table.class_training(Engine::Fast)).unwrap();
        let splits: Vec<TreeSplit> = model.stumps.iter().map(|stump| stump.split).collect();
        assert_eq!(splits, [TreeSplit { column: 0, threshold: 2.5 }]);
    }
}

#[test]
fn stumps_no_better_than_chance_give_even_odds() {
    let exclusive_or = vec![0.0, 0.0, 0.0, 1.0, 1.0, 0.0, 1.0, 1.0, 0.0, 0.0];
    let table = Toy::new(exclusive_or, vec![0, 1, 1, 0, 0], 2).testing(|row| row == 4);
    for algorithm in ["samme.r", "samme"] {
        let probabilities = table.predict(&spec("adaboost", json!({"algorithm": algorithm})), Engine::Fast);
        assert_eq!(probabilities, ndarray::array![[0.5, 0.5]]);
    }
}

//! What row weights mean, in every family and on both engines.
//!
//! Expected losses are those of scikit-learn 1.9.1 and LightGBM 4.7.0.

use linfa::prelude::*;
use ndarray::{Array1, Array2, Axis, Slice, array};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::fixtures::{Toy, largest_difference, serialised, spec, uneven, usual};
use super::*;
use crate::models::Truth;
use crate::support::testing::seeded;

const ENGINES: [Engine; 2] = [Engine::Fast, Engine::Linfa];

fn families() -> impl Iterator<Item = ModelSpec> {
    let defaults = spec::names_for(Task::Classification).iter().copied().map(usual);
    defaults.chain([spec("forest", json!({"criterion": "entropy"})), spec("gbdt", json!({"early_stopping": 5}))])
}

/// The peers were fitted to the last 200 of 300 noisy rows, with `uneven` weights. `expected` is their log loss on the
/// rest.
fn assert_matches_peer(model: &str, params: Value, classes: usize, engines: &[Engine], expected: f64, tolerance: f64) {
    // Whole numbers give every value a bin.
    let change = |_, value: f32| if model == "gbdt" { value.floor() } else { value };
    let table = Toy::noisy(300, 6, classes).map(change).testing(|row| row < 100).weighing(uneven);
    for &engine in engines {
        let probabilities = table.predict(&spec(model, params.clone()), engine);
        let loss = Metric::LogLoss.score(&Truth::of(&table.labels_of(&table.test)), &probabilities);
        assert!((loss - expected).abs() < tolerance, "{model} {params}, {classes} classes, {engine:?}: {loss}");
    }
}

#[test]
fn weighted_logistic_regression_is_scikit_learns() {
    for (classes, expected) in [(2, 0.629100220), (3, 0.971229264), (4, 1.362227896)] {
        assert_matches_peer("logistic", json!({"c": 0.05, "tolerance": 1e-8}), classes, &ENGINES, expected, 1e-6);
    }
}

#[test]
fn a_weighted_tree_is_scikit_learns() {
    for (criterion, classes, expected) in
        [("gini", 2, 0.502126450), ("gini", 4, 1.371064948), ("entropy", 2, 0.597240941), ("entropy", 3, 1.079883031)]
    {
        let params = json!({
            "trees": 1, "criterion": criterion, "max_depth": 4, "min_samples_leaf": 15, "max_features": 1.0,
            "bootstrap": false,
        });
        assert_matches_peer("forest", params, classes, &[Engine::Fast], expected, 1e-6);
    }
}

#[test]
fn weighted_samme_is_scikit_learns() {
    for (classes, expected) in [(2, 0.604229997), (3, 1.070082272), (4, 1.369731860)] {
        let params = json!({"rounds": 15, "learning_rate": 0.5, "algorithm": "samme"});
        assert_matches_peer("adaboost", params, classes, &ENGINES, expected, 1e-8);
    }
}

#[test]
fn weighted_boosting_is_lightgbms() {
    // With three classes, LightGBM predicts the same for every training row, but one test row falls on the other side
    // of a tied split, and it gets 0.861500610. That figure is a plain NumPy version's, which takes the first of equal
    // splits.
    for (classes, l2, expected) in [(2, 0, 0.509905484), (2, 2, 0.534384623), (3, 0, 0.863752560), (4, 0, 1.360394174)]
    {
        let params = json!({"rounds": 10, "learning_rate": 0.3, "leaves": 6, "min_samples_leaf": 1, "l2": l2});
        assert_matches_peer("gbdt", params, classes, &ENGINES, expected, 1e-5);
    }
}

#[test]
fn weighted_votes_match_a_calculation_by_hand() {
    // The query is at 0. The rows at 1, 2, 4 and 9 weigh 6, 1, 2 and 3, and only the first is of class 0.
    let table = Toy::new(vec![0.0, 1.0, 2.0, 4.0, 9.0], vec![0, 0, 1, 1, 1], 2).testing(|row| row == 0);
    let table = table.weighing(|row| [0.0, 6.0, 1.0, 2.0, 3.0][row as usize]);
    for (params, expected) in [
        (json!({"k": 3}), array![[6.0, 3.0]] / 9.0),
        (json!({"k": 3, "weights": "distance"}), array![[6.0, 1.0]] / 7.0),
        (json!({"k": 1, "smoothing": 4}), array![[3.0, 2.0]] / 5.0),
    ] {
        for engine in ENGINES {
            assert!(
                largest_difference(&table.predict(&spec("knn", params.clone()), engine), &expected) < 1e-12,
                "{params}"
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    /// The widths reach each way of storing the rows, and their span.
    #[test]
    fn a_weight_of_two_is_the_row_written_twice_for_logistic_regression(
        copies in prop::collection::vec(1..4_u8, 30..90),
        columns in prop::sample::select(vec![1, 7, 70, 400]),
        (classes, c, intercept) in (2..5_usize, 0.01..2.0, any::<bool>()),
    ) {
        let table = Toy::noisy(copies.len(), columns, classes).shared().testing(|row| row < 8);
        let table = table.weighing(|row| copies[row as usize].into());
        let logistic = spec("logistic", json!({"c": c, "intercept": intercept, "tolerance": 1e-8, "iterations": 1000}));
        let expected = table.written_out().predict(&logistic, Engine::Fast);
        for engine in ENGINES {
            let difference = largest_difference(&table.predict(&logistic, engine), &expected);
            prop_assert!(difference < 1e-4, "{:?}: {}", engine, difference);
        }
    }
}

#[test]
fn a_weight_of_two_is_the_row_written_twice_for_trees_that_draw_no_rows() {
    let arms = [
        ("forest", json!({"trees": 10, "bootstrap": false, "smoothing": 1})),
        ("extra-trees", json!({"trees": 10, "max_depth": 4, "criterion": "entropy"})),
        ("adaboost", json!({"rounds": 10})),
    ];
    for classes in [2, 3] {
        let table = Toy::noisy(300, 6, classes).testing(|row| row < 50).weighing(|row| (1 + row * 7 % 5) as f32);
        for (model, params) in &arms {
            let spec = spec(model, params.clone());
            let difference = largest_difference(
                &table.predict(&spec, Engine::Fast),
                &table.written_out().predict(&spec, Engine::Fast),
            );
            assert!(difference < 1e-6, "{model}, {classes} classes: {difference}");
        }
    }
}

#[test]
fn every_family_follows_the_heavier_rows() {
    // Each of two values has both classes equally often, but class 1 weighs more at the higher and class 0 at the
    // lower.
    let values = (0..400).map(|row| (row / 2 % 2) as f32).collect();
    let table = Toy::new(values, (0..400).map(|row| row % 2).collect(), 2).testing(|row| row == 0 || row == 2);
    let table = table.weighing(|row| if row % 2 == row / 2 % 2 { 9.0 } else { 1.0 });
    for spec in families().filter(|spec| !matches!(spec, ModelSpec::Knn(_))).chain([spec("knn", json!({"k": 150}))]) {
        for engine in ENGINES {
            let probabilities = table.predict(&spec, engine);
            assert!(probabilities.diag().iter().all(|&p| p > 0.5), "{spec:?} on {engine:?}: {probabilities}");
            // AdaBoost averages its votes, which keeps them near even.
            if !matches!(spec, ModelSpec::AdaBoost(_)) {
                assert!(probabilities.diag().iter().all(|p| (p - 0.9).abs() < 0.03), "{spec:?}: {probabilities}");
            }
        }
    }
}

#[test]
fn without_a_penalty_only_the_ratios_of_weights_matter() {
    let table = |scale: f32| Toy::noisy(200, 5, 3).testing(|row| row < 20).weighing(|row| scale * uneven(row));
    let unpenalised = families().filter(|spec| !matches!(spec, ModelSpec::Logistic(_)));
    for spec in unpenalised.chain([spec("logistic", json!({"penalty": "none"}))]) {
        let [small, tiny] = [-3, -100].map(|power| table(2.0_f32.powi(power)).predict(&spec, Engine::Fast));
        assert!(largest_difference(&small, &tiny) < 1e-9, "{spec:?}");
    }
}

#[test]
fn weights_of_any_size_give_a_valid_model_that_can_be_saved() {
    let extremes = [f32::from_bits(1), 1e-20, 1.0, 1e20, f32::MAX];
    for (classes, sizes) in [(2, 0..5), (3, 0..5), (2, 0..1), (3, 4..5), (20, 1..4)] {
        let table = Toy::noisy(120, 4, classes).testing(|row| row < 10);
        let table = table.weighing(|row| extremes[sizes.start + row as usize % sizes.len()]);
        for (spec, engine) in families().flat_map(|spec| ENGINES.map(|engine| (spec.clone(), engine))) {
            let model = spec.train(&table.training(engine)).unwrap();
            let loaded = Model::Classes(postcard::from_bytes(&serialised(&model)).unwrap());
            assert_eq!(loaded.validate(4, classes), Ok(()), "{spec:?} on {engine:?}");
            let probabilities = loaded.predict(&table.matrix, &table.test);
            assert_eq!(probabilities, model.predict(&table.matrix, &table.test), "{spec:?} on {engine:?}");
            assert!(probabilities.rows().into_iter().all(|row| (row.sum() - 1.0).abs() < 1e-6), "{spec:?}");
        }
    }
}

#[test]
fn weighted_fits_depend_on_neither_threads_nor_caches() {
    let table = || Toy::noisy(240, 12, 3).testing(|row| row % 5 == 0).weighing(uneven);
    let (alone, shared) = (table(), table().shared());
    for spec in families() {
        let expected = spec.train(&alone.training(Engine::Fast)).unwrap().predict(&alone.matrix, &alone.test);
        let training = Training { threads: 3, ..shared.training(Engine::Fast) };
        assert_eq!(spec.train_and_predict(&training, &shared.test).unwrap(), expected, "{spec:?}");
    }
}

#[test]
fn a_fit_refuses_weights_and_marks_that_do_not_suit_its_rows() {
    let table = Toy::noisy(2, 1, 2);
    let error = |weights, validation| {
        let training = Training { weights, validation, ..table.training(Engine::Fast) };
        spec("forest", json!({})).train(&training).unwrap_err().to_string()
    };
    assert_eq!(error(Some(&[1.0]), None), "2 rows have 1 weights");
    assert_eq!(error(Some(&[1.0, 0.0]), None), "weights must be finite and above 0, not 0");
    assert_eq!(error(None, Some(&[true; 3])), "2 rows have 3 validation marks");
}

#[test]
fn estimators_take_linfas_weights_and_drop_rows_of_weight_zero() {
    let records = Array2::from_shape_vec((90, 3), Toy::noisy(90, 3, 2).matrix.values().to_vec()).unwrap();
    let labels = Array1::from_shape_fn(90, |row| row % 2);
    // Every other element of a longer array, so that the weights are not contiguous.
    let mut weights = Array1::from_shape_fn(180, |at| (at / 2 % 3) as f32);
    weights.slice_axis_inplace(Axis(0), Slice::new(0, None, 2));
    let kept: Vec<usize> = (0..90).filter(|row| row % 3 > 0).collect();
    let plain = Dataset::new(records.select(Axis(0), &kept), labels.select(Axis(0), &kept));
    let without_zeros = plain.clone().with_weights(weights.select(Axis(0), &kept));
    let with_zeros = Dataset::new(records.clone(), labels).with_weights(weights);
    let [plain, without_zeros, with_zeros] = [plain, without_zeros, with_zeros].map(|dataset| {
        let models = [
            KnnParams::new().fit(&dataset),
            LogisticParams::new().fit(&dataset),
            ForestParams::new().fit(&dataset),
            ForestParams::extra_trees().max_depth(Some(3)).fit(&dataset),
            AdaBoostParams::new().fit(&dataset),
            GbdtParams::new().fit(&dataset),
            MlpParams::new().width(16).fit(&dataset),
            KernelParams::new().fit(&dataset),
        ];
        models.map(|model| model.unwrap().predict_probabilities(&records).unwrap())
    });
    assert_eq!(with_zeros, without_zeros);
    assert!(plain.iter().zip(&with_zeros).all(|(plain, weighted)| largest_difference(plain, weighted) > 1e-3));
}

#[test]
fn estimators_refuse_weights_that_make_no_sense() {
    let error = |weights: Array1<f32>| {
        let dataset = Dataset::new(array![[1.0], [2.0]], array![true, false]).with_weights(weights);
        LogisticParams::new().fit(&dataset).unwrap_err().to_string()
    };
    assert_eq!(error(array![1.0, -2.0]), "the weight of row 1 is -2; weights must be finite and at least 0");
    assert_eq!(error(array![f32::NAN, 1.0]), "the weight of row 0 is NaN; weights must be finite and at least 0");
    assert_eq!(error(array![1.0, f32::INFINITY]), "the weight of row 1 is inf; weights must be finite and at least 0");
    assert_eq!(error(array![1.0, 1.0, 1.0]), "2 rows have 3 weights");
    assert_eq!(error(array![0.0, 0.0]), "every row has weight 0; at least one must be above 0");
}

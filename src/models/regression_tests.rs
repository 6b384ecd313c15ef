//! The contract that every family keeps for numbers, on both engines.

use linfa::prelude::*;
use ndarray::{Array1, Array2, array};
use proptest::prelude::*;
use serde_json::{Value, json};

use super::fixtures::{NumberToy, Toy, largest_difference, serialised, spec};
use super::*;
use crate::support::testing::seeded;

const ENGINES: [Engine; 2] = [Engine::Fast, Engine::Linfa];

/// Each family, in a form that does not depend on the target's units, and each loss.
fn families() -> impl Iterator<Item = ModelSpec> {
    let params = |name: &str| match name {
        "lasso" | "elastic-net" => json!({"alpha": 0.01, "scale_target": true}),
        "forest" | "extra-trees" => json!({"trees": 10, "max_features": 0.7}),
        "gbdt" => json!({"rounds": 40, "min_samples_leaf": 5, "l2": 1}),
        "mlp" => json!({"width": 16, "layers": 2, "bins": 2}),
        _ => json!({}),
    };
    spec::names_for(Task::Regression).iter().map(move |name| spec(name, params(name))).chain([
        spec("knn", json!({"weights": "distance"})),
        spec("gbdt", json!({"loss": "absolute", "rounds": 60, "subsample": 0.8})),
        spec("gbdt", json!({"loss": "huber", "rounds": 60, "early_stopping": 5})),
    ])
}

fn families_and_engines() -> impl Iterator<Item = (ModelSpec, Engine)> {
    families().flat_map(|spec| ENGINES.map(|engine| (spec.clone(), engine)))
}

fn table() -> NumberToy {
    NumberToy::curved(300, 6)
}

#[test]
fn every_family_leaves_under_half_the_variance() {
    let table = table();
    let deviation = Array1::from(table.test_targets.clone()).std(0.0);
    for (spec, engine) in families_and_engines() {
        assert!(table.rmse(&spec, engine) < 0.7 * deviation, "{spec:?} on {engine:?}");
    }
}

#[test]
fn neighbours_are_scikit_learns() {
    // The RMSE of scikit-learn 1.9.1's KNeighborsRegressor.
    for (weights, expected) in [("uniform", 1.861888461), ("distance", 1.790229874)] {
        for engine in ENGINES {
            let rmse = table().rmse(&spec("knn", json!({"k": 7, "weights": weights})), engine);
            assert!((rmse - expected).abs() < 1e-7, "{weights} on {engine:?}: {rmse}");
        }
    }
}

#[test]
fn the_targets_units_and_offset_pass_through_to_the_predictions() {
    for (spec, engine) in families_and_engines() {
        let expected = table().predict(&spec, engine);
        for (factor, offset) in [(1e9, 0.0), (1e-9, 0.0), (1e140, 0.0), (1e-290, 0.0), (1.0, 1e9)] {
            // Sixteenths survive the offset exactly.
            let round = |target: f64| if offset == 0.0 { target } else { (target * 16.0).round() / 16.0 };
            let expected = match offset {
                0.0 => expected.clone(),
                _ => table().retargeted(|_, target| round(target)).predict(&spec, engine),
            };
            let moved = table().retargeted(|_, target| round(target) * factor + offset).predict(&spec, engine);
            let difference = largest_difference(&((moved - offset) / factor), &expected);
            assert!(difference < 1e-10 + offset * 1e-15, "{spec:?} on {engine:?}, {factor:e}: {difference}");
        }
    }
}

#[test]
fn a_constant_target_is_predicted_exactly() {
    let table = table().retargeted(|_, _| 0.1).unevenly_weighted_if(true);
    for (spec, engine) in families_and_engines() {
        assert!(table.predict(&spec, engine).iter().all(|&number| number == 0.1), "{spec:?} on {engine:?}");
    }
}

#[test]
fn a_forest_never_predicts_below_its_lowest_target() {
    let table = table().retargeted(|_, target| (target - 7.0).max(0.0));
    assert!(table.predict(&spec("forest", json!({"trees": 3})), Engine::Fast).iter().all(|&number| number >= 0.0));
}

#[test]
fn every_family_follows_the_heavier_rows() {
    // Nothing tells the rows apart. The targets 0 and 1 are equally common, but 1 weighs nine times as much.
    let features = Toy::new(vec![3.5; 402], vec![0; 402], 1).testing(|row| row >= 400);
    let table = NumberToy::new(features.weighing(|row| [1.0, 9.0][row as usize % 2]), |row, _| (row % 2).into());
    for spec in families().filter(|spec| !matches!(spec, ModelSpec::Knn(_))).chain([spec("knn", json!({"k": 400}))]) {
        for engine in ENGINES {
            let number = table.predict(&spec, engine)[[0, 0]];
            // The mean is 0.9, and the median 1.
            assert!((0.88..=1.0).contains(&number), "{spec:?} on {engine:?}: {number}");
        }
    }
}

#[test]
fn fast_fits_depend_on_neither_threads_nor_caches() {
    for is_weighted in [false, true] {
        let alone = table().unevenly_weighted_if(is_weighted);
        let shared = table().unevenly_weighted_if(is_weighted).with(Toy::shared);
        let Toy { matrix, test, .. } = &alone.features;
        for spec in families() {
            let expected = spec.train(&alone.training(Engine::Fast)).unwrap().predict(matrix, test);
            let training = Training { threads: 3, ..shared.training(Engine::Fast) };
            assert_eq!(spec.train_and_predict(&training, test).unwrap(), expected, "{spec:?}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn any_small_table_gives_a_valid_model_that_can_be_saved(
        targets in prop::collection::vec(prop::sample::select(vec![0.0, 1.0, -2.5, 5e-324, 1e-30, 1e12, -1e100]), 6..40),
        weights in prop::sample::subsequence(vec![f32::from_bits(1), 1e-20, 1.0, 3.0, 1e20, f32::MAX], 1..4),
        scale in prop::sample::select(vec![0.0, 1e-42, 1.0, 1e12, 1.3e38]),
        columns in prop::sample::select(vec![1, 3, 50]),
    ) {
        let features = Toy::noisy(targets.len(), columns, 1).map(|_, value| value * scale).testing(|row| row == 0);
        let features = features.weighing(|row| weights[row as usize % weights.len()]);
        let table = NumberToy::new(features, |row, _| targets[row as usize]);
        let Toy { matrix, test, .. } = &table.features;
        let wild = ["squared", "absolute", "huber"].map(|loss| {
            spec("gbdt", json!({"loss": loss, "learning_rate": 100, "min_samples_leaf": 1, "subsample": 0.2}))
        });
        for spec in families().chain(wild) {
            let model = spec.train(&table.training(Engine::Fast)).unwrap();
            let loaded = Model::Numbers(postcard::from_bytes(&serialised(&model)).unwrap());
            prop_assert_eq!(loaded.validate(columns, 0), Ok(()), "{:?}", spec);
            prop_assert!(loaded.validate(columns, 2).is_err());
            prop_assert!(loaded.predict(matrix, test)[[0, 0]].is_finite(), "{:?}", spec);
            prop_assert_eq!(loaded.predict(matrix, test), model.predict(matrix, test));
        }
    }
}

#[test]
fn a_damaged_model_is_refused_or_harmless() {
    let table = NumberToy::curved(60, 4);
    for spec in families() {
        let bytes = serialised(&spec.train(&table.training(Engine::Fast)).unwrap());
        for (at, byte) in (0..bytes.len().min(200)).flat_map(|at| [0, 5, 0x7f, 0xff].map(|byte| (at, byte))) {
            let mut damaged = bytes.clone();
            damaged[at] = byte;
            let read = postcard::from_bytes(&damaged).ok().map(Model::Numbers);
            if let Some(model) = read.filter(|model| model.validate(4, 0).is_ok()) {
                assert!(model.predict(&table.features.matrix, &[0, 1, 2]).iter().all(|number| number.is_finite()));
            }
        }
    }
}

#[test]
fn a_stop_before_the_start_gives_no_model() {
    let table = table();
    table.features.stop.request();
    for (spec, engine) in families_and_engines() {
        let outcome = spec.train_and_predict(&table.training(engine), &table.features.test);
        assert!(matches!(outcome, Err(ModelError::Stopped)), "{spec:?} on {engine:?}");
    }
}

#[test]
fn a_model_or_parameter_of_the_wrong_task_is_refused_with_a_cure() {
    use Task::{Classification, Regression};
    for (model, params, task, expected) in [
        ("logistic", json!({}), Regression, "choose from knn, forest, extra-trees, gbdt, ridge, lasso, elastic-net"),
        ("ridge", json!({}), Classification, "choose from knn, logistic, forest, extra-trees, adaboost, gbdt"),
        ("forest", json!({"criterion": "gini"}), Regression, "since regression always reduces the squared error"),
        ("extra-trees", json!({"smoothing": 1}), Regression, "since regression has no probabilities to smooth"),
        ("knn", json!({"smoothing": 1}), Regression, "smoothing is only for classification; leave it out"),
        ("gbdt", json!({"loss": "huber"}), Classification, "loss is only for regression; leave it out"),
    ] {
        let error = spec(model, params).supports(task).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn bad_parameters_are_quoted_with_a_cure() {
    let error = |model, params: Value| ModelSpec::from_params(model, params.as_object().unwrap()).unwrap_err();
    for (model, params, expected) in [
        ("ridge", json!({"alpha": -1}), "alpha must be finite and at least 0, not -1"),
        ("ridge", json!({"l1_ratio": 1}), r#"ridge has no parameter "l1_ratio"; choose from alpha, intercept"#),
        ("elastic-net", json!({"l1_ratio": 2}), "l1_ratio must be from 0 to 1, not 2"),
        ("gbdt", json!({"loss": "l1"}), r#"gbdt has no loss "l1"; choose from squared, absolute, huber"#),
        ("gbdt", json!({"huber_quantile": 0}), "huber_quantile must be above 0 and at most 1, not 0"),
    ] {
        assert_eq!(error(model, params).to_string(), expected);
    }
}

#[test]
fn it_is_known_which_fits_run_on_linfa() {
    let on_linfa = |task, is_weighted| -> Vec<&str> {
        let names = spec::names_for(task).iter().copied();
        names.filter(|name| spec(name, json!({})).runs_on_linfa(task, is_weighted)).collect()
    };
    assert_eq!(on_linfa(Task::Classification, false), ["knn", "logistic", "forest", "adaboost"]);
    assert_eq!(on_linfa(Task::Classification, true), ["knn", "forest", "adaboost"]);
    assert_eq!(on_linfa(Task::Regression, true), ["knn", "ridge", "lasso", "elastic-net"]);
}

#[test]
fn builders_fit_linfa_datasets_and_drop_rows_of_weight_zero() {
    let records = Array2::from_shape_fn((61, 1), |(row, _)| f32::from(row >= 30));
    let targets = Array1::from_shape_fn(61, |row| if row == 60 { f32::NAN } else { 5.0 + 2.0 * records[[row, 0]] });
    let dataset = Dataset::new(records, targets).with_weights(Array1::from_shape_fn(61, |row| f32::from(row < 60)));
    let models = [
        KnnRegressorParams::new().k(3).fit(&dataset),
        ForestRegressorParams::new().seed(1).fit(&dataset),
        ForestRegressorParams::extra_trees().fit(&dataset),
        GbdtRegressorParams::new().loss(Loss::Huber).fit(&dataset),
        MlpRegressorParams::new().width(16).epochs(200).dropout(0.0).weight_decay(0.0).fit(&dataset),
        RidgeParams::new().alpha(1e-6).engine(Engine::Linfa).fit(&dataset),
        LassoParams::new().alpha(1e-6).fit(&dataset),
        ElasticNetParams::new().alpha(1e-6).l1_ratio(0.2).check().unwrap().fit(&dataset),
    ];
    for model in models {
        let loaded: Regressor = serde_json::from_str(&serde_json::to_string(&model.unwrap()).unwrap()).unwrap();
        let errors = loaded.predict(&array![[0.0_f32], [1.0]]) - array![5.0, 7.0];
        assert!(errors.iter().all(|error| error.abs() < 1e-3), "{loaded:?}");
        assert!(loaded.predict_numbers(&array![[1.0, 2.0]]).is_err());
    }
}

#[test]
fn estimators_refuse_targets_that_they_cannot_use() {
    let error = |targets| RidgeParams::new().fit(&Dataset::new(array![[1.0]], targets)).unwrap_err().to_string();
    assert_eq!(error(array![f64::NAN]), "targets must be from -1e150 to 1e150, not NaN");
    assert_eq!(error(array![1e200]), "targets must be from -1e150 to 1e150, not 1e200");
    assert_eq!(error(array![1.0, 2.0]), "1 rows have 2 targets");
}

//! The contract that every family keeps on both engines, and the plumbing around them.

use linfa::prelude::*;
use ndarray::{Array1, Array2, array};
use serde_json::{Value, json};

use super::fixtures::{Toy, largest_difference, serialised, spec, usual};
use super::*;
use crate::models::Truth;
use crate::models::metric::most_probable;

fn families() -> impl Iterator<Item = ModelSpec> {
    spec::names_for(Task::Classification).iter().copied().map(usual)
}

fn families_and_engines() -> impl Iterator<Item = (ModelSpec, Engine)> {
    families().flat_map(|spec| [(spec.clone(), Engine::Fast), (spec, Engine::Linfa)])
}

fn table(classes: usize) -> Toy {
    Toy::noisy(240, 12, classes).testing(|row| row % 5 == 0)
}

/// Predicts the test rows, and checks that each gets a distribution over all the classes.
fn distributions(table: &Toy, spec: &ModelSpec, engine: Engine) -> Array2<f64> {
    let probabilities = table.predict(spec, engine);
    assert_eq!(probabilities.dim(), (table.test.len(), table.classes));
    for row in probabilities.rows() {
        assert!((row.sum() - 1.0).abs() < 1e-6 && row.iter().all(|&p| p >= 0.0), "{spec:?} on {engine:?}: {row}");
    }
    probabilities
}

#[test]
fn every_family_learns_classes_that_are_well_apart() {
    for classes in [2, 3] {
        let labels: Vec<u32> = (0..240).map(|row| row % classes).collect();
        let noise = Toy::noisy(240, 4, 1);
        let values = noise.matrix.values().iter().enumerate().map(|(at, value)| value + 5.0 * labels[at / 4] as f32);
        let table = Toy::new(values.collect(), labels, classes as usize).testing(|row| row % 5 == 0);
        for (spec, engine) in families_and_engines() {
            let accuracy = Metric::Accuracy
                .score(&Truth::of(&table.labels_of(&table.test)), &distributions(&table, &spec, engine));
            assert!(accuracy > 0.9, "{spec:?} on {engine:?}: {accuracy}");
        }
    }
}

#[test]
fn a_class_absent_from_training_is_never_predicted() {
    for (classes, absent) in [(2, 0), (2, 1), (3, 0), (4, 2)] {
        let table = table(classes).testing(|row| row as usize % classes == absent);
        for (spec, engine) in families_and_engines() {
            let probabilities = distributions(&table, &spec, engine);
            assert!(probabilities.rows().into_iter().all(|row| most_probable(row) != absent), "{spec:?} on {engine:?}");
        }
    }
}

#[test]
fn constant_columns_give_every_row_the_same_answer() {
    for (classes, constant) in [(2, 0.0), (3, 0.0), (2, 3.5), (3, 3.5)] {
        let table = table(classes).testing(|row| row % 6 == 0).map(|_, _| constant);
        for (spec, engine) in families_and_engines() {
            let probabilities = distributions(&table, &spec, engine);
            assert!(probabilities.rows().into_iter().all(|row| row == probabilities.row(0)), "{spec:?} on {engine:?}");
        }
    }
}

#[test]
fn extreme_values_give_distributions_or_an_error() {
    for scale in [1e-42, 1e-20, 1e12, 1e30, 1.3e38] {
        let table = table(3).map(|_, value| value * scale);
        for spec in families().chain([spec("knn", json!({"weights": "distance"}))]) {
            match spec.train(&table.training(Engine::Fast)) {
                Ok(_) => drop(distributions(&table, &spec, Engine::Fast)),
                Err(error) => assert!(scale > 1e30 && error.to_string().contains("scale the features"), "{error}"),
            }
        }
    }
}

#[test]
fn fast_fits_depend_on_neither_threads_nor_caches() {
    let (alone, shared) = (table(3), table(3).shared());
    for spec in families() {
        let expected = alone.predict(&spec, Engine::Fast);
        for threads in [1, 3] {
            let training = Training { threads, ..shared.training(Engine::Fast) };
            assert_eq!(spec.train_and_predict(&training, &shared.test).unwrap(), expected, "{spec:?}");
        }
    }
}

#[test]
fn a_saved_model_predicts_exactly_as_before() {
    let table = table(3);
    for (spec, engine) in families_and_engines() {
        let model = spec.train(&table.training(engine)).unwrap();
        let expected = model.predict(&table.matrix, &table.test);
        let loaded = Model::Classes(postcard::from_bytes(&serialised(&model)).unwrap());
        assert_eq!(loaded.validate(12, 3), Ok(()));
        assert_eq!(loaded.predict(&table.matrix, &table.test), expected);
        assert!(loaded.validate(1, 3).is_err() && loaded.validate(12, 2).is_err(), "{spec:?}");
        if engine == Engine::Fast {
            assert!(largest_difference(&expected, &table.predict(&spec, engine)) == 0.0, "{spec:?}");
        }
    }
}

#[test]
fn a_damaged_model_is_refused_or_harmless() {
    let table = Toy::noisy(60, 2, 3).testing(|row| row < 3);
    for spec in families() {
        let bytes = serialised(&spec.train(&table.training(Engine::Fast)).unwrap());
        for (at, byte) in (0..bytes.len().min(200)).flat_map(|at| [0, 5, 0x7f, 0xff].map(|byte| (at, byte))) {
            let mut damaged = bytes.clone();
            damaged[at] = byte;
            if let Some(model) =
                postcard::from_bytes(&damaged).ok().map(Model::Classes).filter(|m| m.validate(2, 3).is_ok())
            {
                assert_eq!(model.predict(&table.matrix, &table.test).dim(), (3, 3));
            }
        }
    }
}

#[test]
fn a_stop_before_the_start_gives_no_model() {
    let table = table(3);
    table.stop.request();
    for (spec, engine) in families_and_engines() {
        let outcome = spec.train_and_predict(&table.training(engine), &table.test);
        assert!(matches!(outcome, Err(ModelError::Stopped)), "{spec:?} on {engine:?}");
    }
}

#[test]
fn bad_parameters_are_quoted_with_a_cure() {
    let error = |model, params: Value| ModelSpec::from_params(model, params.as_object().unwrap()).unwrap_err();
    for (model, params, expected) in [
        ("logistc", json!({}), r#"unknown model "logistc"; did you mean "logistic"?"#),
        ("knn", json!({"weight": 1}), r#"knn has no parameter "weight"; did you mean "weights"?"#),
        ("knn", json!({"engine": 1}), r#"knn has no parameter "engine"; choose from k, weights, smoothing"#),
        ("logistic", json!({"C": 1}), r#"logistic has no parameter "C"; did you mean "c"?"#),
        ("logistic", json!({"penalty": "l1"}), r#"logistic has no penalty "l1"; choose from l2, none"#),
        ("logistic", json!({"intercept": 1}), "logistic cannot take intercept = 1: expected true or false"),
        ("logistic", json!({"penalty": 2}), "logistic cannot take penalty = 2: expected a name in quotes"),
        ("logistic", json!({"c": -1}), "logistic needs c above 0 and finite, not -1"),
        ("knn", json!({"k": 2.5}), "knn cannot take k = 2.5: expected a whole number, neither negative nor huge"),
        ("knn", json!({"k": 0}), "knn needs k of at least 1, not 0"),
    ] {
        assert_eq!(error(model, params).to_string(), expected);
    }
}

#[test]
fn too_few_rows_for_k_is_known_before_fitting() {
    let knn = spec("knn", json!({"k": 75}));
    assert!(knn.fits(75).is_ok());
    assert_eq!(knn.fits(74).unwrap_err().to_string(), "k = 75 exceeds the 74 training rows");
}

#[test]
fn estimators_take_any_label_type_and_memory_order() {
    let records = array![[0.0f32, 1.0, 8.0, 9.0], [1.0, 0.0, 9.0, 8.0]].reversed_axes();
    let dataset = Dataset::new(records, array![200i64, 200, -7, -7]);
    let model = LogisticParams::new().c(10.0).fit(&dataset).unwrap();
    let loaded: Classifier<i64> = serde_json::from_str(&serde_json::to_string(&model).unwrap()).unwrap();
    assert_eq!(loaded.classes(), [-7, 200]);
    assert_eq!(loaded.predict(dataset.records()), dataset.targets());
}

#[test]
fn estimators_refuse_what_they_cannot_use() {
    let error = |records: Array2<f64>, labels: usize| {
        KnnParams::new().k(1).fit(&Dataset::new(records, Array1::from_elem(labels, true))).unwrap_err().to_string()
    };
    assert_eq!(error(array![[1.0, f64::NAN]], 1), "the value at [0, 1] is NaN; features must be finite as f32");
    assert_eq!(error(array![[1e300]], 1), "the value at [0, 0] is 1e300; features must be finite as f32");
    assert_eq!(error(array![[1.0]], 2), "1 rows have 2 labels");
    assert_eq!(error(Array2::zeros((0, 2)), 0), "there are no training rows");
    assert_eq!(error(Array2::zeros((2, 0)), 2), "there are no feature columns");

    let dataset = Dataset::new(array![[1.0]], array![true]);
    let model = KnnParams::new().k(1).fit(&dataset).unwrap();
    assert!(model.predict_probabilities(&array![[1.0, 2.0]]).is_err());
}

/// Release 0.1.0 wrote the file: a classifier of each family, and its probabilities for one row.
#[test]
fn released_classifiers_keep_their_serde_form() {
    let lines = include_str!("../../tests/fixtures/classifiers.jsonl").lines();
    assert_eq!(lines.clone().count(), 6);
    for line in lines {
        let saved: Value = serde_json::from_str(line).unwrap();
        let classifier: Classifier<String> = serde_json::from_value(saved["classifier"].clone()).unwrap();
        let written = serde_json::to_string(&classifier).unwrap();
        assert!(line.contains(&written), "{written}");
        let expected: Vec<f64> = serde_json::from_value(saved["probabilities"].clone()).unwrap();
        let probabilities = classifier.predict_probabilities(&array![[2.5, 3.5]]).unwrap();
        assert!(
            largest_difference(&probabilities, &Array1::from(expected).insert_axis(ndarray::Axis(0))) < 1e-12,
            "{line}"
        );
    }
}

/// Formats without names, such as postcard, hold this position.
#[test]
fn released_families_keep_their_positions() {
    let table = table(2);
    for (name, position) in ["knn", "logistic", "forest", "extra-trees", "adaboost", "gbdt"].into_iter().zip(0..) {
        let model = spec(name, json!({})).train(&table.training(Engine::Fast)).unwrap();
        assert_eq!(serialised(&model)[0], position, "{name}");
    }
}

#[test]
fn a_matrix_keeps_one_cache_of_each_type() {
    use std::sync::OnceLock;
    let [matrix, other] = [(); 2].map(|()| Matrix::new(vec![1.0], 1, 1));
    matrix.cache::<OnceLock<u8>>().set(1).unwrap();
    matrix.cache::<OnceLock<u16>>().set(2).unwrap();
    assert_eq!(matrix.cache::<OnceLock<u8>>().get(), Some(&1));
    assert_eq!(matrix.cache::<OnceLock<u16>>().get(), Some(&2));
    assert_eq!(other.cache::<OnceLock<u8>>().get(), None);
}

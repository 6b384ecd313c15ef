//! What holds for every tree family, and for the parts they share.

use std::time::Duration;

use linfa::prelude::*;
use proptest::prelude::*;
use serde_json::{Value, json};

use super::fixtures::mixed;
use super::ranks::{Rank, RankedColumn, with_ranks};
use super::*;
use crate::models::fixtures::{NumberToy, Toy, largest_difference, spec};
use crate::models::metric::most_probable;
use crate::models::{Engine, HasInferenceCost, ModelError, ModelSpec};
use crate::support::testing::seeded;

fn finite() -> impl Strategy<Value = f32> {
    use prop::num::f32::{NEGATIVE, NORMAL, POSITIVE, SUBNORMAL, ZERO};
    POSITIVE | NEGATIVE | NORMAL | SUBNORMAL | ZERO
}

fn column() -> impl Strategy<Value = Vec<f32>> {
    let whole = |offset: f32| (-300..300).prop_map(move |value| value as f32 + offset).boxed();
    let values = [finite().boxed(), whole(0.0), whole(0.5), whole(3e6), whole(-1e7), (-1.0..1.0_f32).boxed()];
    (0..values.len(), prop_oneof![1..20_usize, 250..700_usize, Just(5000)])
        .prop_flat_map(move |(kind, rows)| prop::collection::vec(values[kind].clone(), rows))
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn ranks_index_the_distinct_values_in_order(values in column()) {
        let column = RankedColumn::new(&values);
        let mut distinct = values.clone();
        distinct.sort_by(f32::total_cmp);
        distinct.dedup();
        prop_assert_eq!(&column.values, &distinct);
        prop_assert!(values.iter().enumerate().all(|(row, &value)| distinct[with_ranks!(column, |ranks| ranks[row].get()) as usize] == value));
    }

    #[test]
    fn a_threshold_separates_any_two_values(a in finite(), b in finite()) {
        for (low, high) in [(a, b), (a, a.next_up()), (f32::MIN, b), (a, f32::MAX)] {
            let split = TreeSplit::between(0, low, high);
            prop_assert!(low >= high || (split.side(&[low]), split.side(&[high])) == (0, 1));
        }
    }

    #[test]
    fn any_small_table_gives_a_valid_model(seed: u64, rows in 4..40_usize, classes in 1..30_usize, rate in 0..3_usize) {
        let (table, learning_rate) = (mixed(seed, rows, 3, classes), [1e-300, 1.0, 100.0][rate]);
        let arms = [
            ("forest", json!({"trees": 2, "smoothing": 0.5})),
            ("extra-trees", json!({"trees": 2, "criterion": "entropy", "min_samples_leaf": 3})),
            ("adaboost", json!({"rounds": 10, "learning_rate": learning_rate})),
            ("adaboost", json!({"rounds": 10, "learning_rate": learning_rate, "algorithm": "samme"})),
            ("gbdt", json!({"rounds": 10, "learning_rate": learning_rate, "min_samples_leaf": 1, "subsample": 0.3})),
            ("gbdt", json!({"rounds": 10, "early_stopping": 2, "min_samples_leaf": 1, "l2": 1e300})),
        ];
        for ((model, params), engine) in arms.iter().flat_map(|arm| [(arm, Engine::Fast), (arm, Engine::Linfa)]) {
            let fitted = spec(model, params.clone()).train(&table.training(engine)).unwrap();
            prop_assert_eq!(fitted.validate(3, classes), Ok(()), "{} {} on {:?}", model, params, engine);
            let probabilities = fitted.predict(&table.matrix, &table.test);
            prop_assert!(probabilities.rows().into_iter().all(|row| (row.sum() - 1.0).abs() < 1e-9));
        }
    }
}

#[test]
fn neighbouring_floats_are_told_apart() {
    for low in [f32::MIN, -f32::from_bits(1), 0.0, 1.0, 16_777_216.0, f32::MAX.next_down()] {
        let table = Toy::new([low, low.next_up()].repeat(30), [0, 1].repeat(30), 2).testing(|row| row < 2);
        for model in ["forest", "extra-trees", "adaboost", "gbdt"] {
            let probabilities = table.predict(&spec(model, json!({})), Engine::Fast);
            assert_eq!([0, 1].map(|row| most_probable(probabilities.row(row))), [0, 1], "{model} at {low}");
        }
    }
}

#[test]
fn a_stop_keeps_the_trees_so_far() {
    for (model, count) in [("forest", "trees"), ("adaboost", "rounds"), ("gbdt", "rounds")] {
        let endless = spec(model, json!({count: 100_000}));
        // However slow the machine, some wait is long enough for a first tree.
        let fitted = (4..16).find_map(|doublings| {
            let table = Toy::noisy(3000, 6, 3);
            std::thread::scope(|scope| {
                let fit = scope.spawn(|| endless.train(&table.training(Engine::Fast)));
                std::thread::sleep(Duration::from_millis(1 << doublings));
                table.stop.request();
                Some(fit.join().unwrap()).filter(|outcome| !matches!(outcome, Err(ModelError::Stopped)))
            })
        });
        assert_eq!(fitted.unwrap().unwrap().validate(6, 3), Ok(()));
    }
}

#[test]
fn max_features_rounds_down_to_at_least_one() {
    use MaxFeatures::*;
    assert_eq!([Sqrt, Log2, All, Fraction(0.25), Fraction(0.001)].map(|share| share.of(99)), [9, 6, 99, 24, 1]);
    assert_eq!(Log2.of(1), 1);
}

#[test]
fn bad_parameters_are_quoted_with_their_range() {
    let error = |model, params: Value| ModelSpec::from_params(model, params.as_object().unwrap()).unwrap_err();
    for (model, params, expected) in [
        ("forest", json!({"trees": 0}), "trees must be from 1 to 100000, not 0"),
        ("forest", json!({"max_features": 1.5}), "max_features must be above 0 and at most 1, not 1.5"),
        ("forest", json!({"max_features": 1}), r#"expected "sqrt", "log2", "all" or a fraction such as 0.5 or 1.0"#),
        ("extra-trees", json!({"max_depth": 0}), "max_depth must be at least 1, or absent for no limit, not 0"),
        ("extra-trees", json!({"tree": 5}), r#"extra-trees has no parameter "tree"; did you mean "trees"?"#),
        ("adaboost", json!({"algorithm": "SAMME"}), r#"did you mean "samme"?"#),
        ("adaboost", json!({"learning_rate": 0}), "learning_rate must be above 0 and at most 100, not 0"),
        ("gbdt", json!({"max_bins": 257}), "max_bins must be from 2 to 256, not 257"),
        ("gbdt", json!({"l2": -1}), "l2 must be finite and at least 0, not -1"),
        ("gbdt", json!({"validation_fraction": 1}), "validation_fraction must be above 0 and below 1, not 1"),
    ] {
        let error = error(model, params).to_string();
        assert!(error.ends_with(expected), "{error}");
    }
}

#[test]
fn builders_fit_linfa_datasets() {
    let records = ndarray::Array2::from_shape_fn((60, 1), |(row, _)| f64::from(row >= 30));
    let dataset =
        Dataset::new(records, (0..60).map(|row| if row < 30 { "low" } else { "high" }).collect::<ndarray::Array1<_>>());
    let models = [
        ForestParams::new().seed(1).fit(&dataset),
        ForestParams::extra_trees().fit(&dataset),
        AdaBoostParams::new().fit(&dataset),
        GbdtParams::new().fit(&dataset),
    ];
    for model in models {
        assert_eq!(model.unwrap().predict(dataset.records()), dataset.targets());
    }
}

#[test]
fn exp_is_accurate() {
    for x in (-600..=600).map(|tenths| tenths as f32 / 10.0) {
        assert!((f64::from(exp(x)) / f64::from(x).exp() - 1.0).abs() < 1e-5, "{x}");
    }
}

#[test]
fn a_thinned_model_is_the_model_of_its_first_trees() {
    let (classes, numbers) = (mixed(1, 200, 4, 3), NumberToy::curved(200, 4));
    let trainings = [classes.training(Engine::Fast), numbers.training(Engine::Fast)];
    for (training, (family, size)) in
        trainings.iter().flat_map(|it| [(it, ("forest", "trees")), (it, ("gbdt", "rounds"))])
    {
        let [mut thinned, small] = [20, 5].map(|count| spec(family, json!({size: count})).train(training).unwrap());
        thinned.thin(0.25);
        assert_eq!(thinned.inference_cost(), small.inference_cost());
        let [thinned, small] = [thinned, small].map(|model| model.predict(training.matrix, training.rows));
        assert!(largest_difference(&thinned, &small) < 1e-9);
    }
}

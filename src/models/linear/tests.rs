use proptest::prelude::*;
use serde_json::{Value, json};

use crate::models::fixtures::{NumberToy, largest_difference, spec};
use crate::models::model::NumberModel;
use crate::models::{Engine, Model};
use crate::support::testing::seeded;

const ENGINES: [Engine; 2] = [Engine::Fast, Engine::Linfa];

fn converged(mut params: Value) -> Value {
    params["tolerance"] = json!(1e-13);
    params["iterations"] = json!(100_000);
    params
}

#[test]
fn matches_scikit_learn_on_tall_and_wide_tables_with_and_without_weights() {
    // The RMSE of scikit-learn 1.9.1.
    for (model, params, expected) in [
        ("ridge", json!({"alpha": 30}), [1.967160497, 1.952949412, 2.680165700, 2.466820618]),
        ("ridge", json!({"alpha": 30, "intercept": false}), [6.432858262, 6.399962222, 3.831027519, 3.725798030]),
        ("lasso", converged(json!({"alpha": 0.2})), [1.975230882, 1.987194213, 1.839479530, 1.902113578]),
        (
            "lasso",
            converged(json!({"alpha": 0.2, "intercept": false})),
            [6.466232399, 6.432357396, 3.685552021, 3.713127692],
        ),
        (
            "elastic-net",
            converged(json!({"alpha": 0.3, "l1_ratio": 0.25})),
            [2.010508727, 2.022293078, 2.170565326, 2.041181933],
        ),
    ] {
        let tables = [(300, 6, false), (300, 6, true), (45, 50, false), (45, 50, true)];
        for ((rows, columns, is_weighted), expected) in tables.into_iter().zip(expected) {
            let table = NumberToy::curved(rows, columns).unevenly_weighted_if(is_weighted);
            for engine in ENGINES {
                let rmse = table.rmse(&spec(model, params.clone()), engine);
                assert!((rmse / expected - 1.0).abs() < 1e-8, "{model} {params} on {engine:?}: {rmse}, not {expected}");
            }
        }
    }
}

#[test]
fn no_penalty_is_least_squares_with_the_smallest_weights() {
    // scikit-learn 1.9.1's LinearRegression.
    for model in ["ridge", "lasso"] {
        let plain = spec(model, json!({"alpha": 0}));
        assert!((NumberToy::curved(45, 50).rmse(&plain, Engine::Fast) - 2.994357901).abs() < 1e-6);
        for engine in ENGINES {
            assert!((NumberToy::curved(300, 6).rmse(&plain, engine) - 1.943620057).abs() < 1e-8);
        }
    }
}

#[test]
fn repeated_and_constant_columns_do_not_upset_least_squares() {
    let narrow = NumberToy::curved(300, 6);
    let values = (0..300).flat_map(|row| [narrow.features.matrix.row(row), &[0.1], narrow.features.matrix.row(row)]);
    let mut wide = NumberToy::curved(300, 6);
    wide.features.matrix = crate::models::Matrix::new(Vec::from_iter(values.flatten().copied()), 300, 13);
    let plain = spec("ridge", json!({"alpha": 0}));
    for engine in ENGINES {
        assert!(
            largest_difference(&wide.predict(&plain, engine), &narrow.predict(&plain, engine)) < 1e-8,
            "{engine:?}"
        );
    }
}

#[test]
fn a_scaled_target_makes_alpha_a_share_of_its_standard_deviation() {
    let table = NumberToy::curved(300, 6);
    let deviation = ndarray::ArrayView1::from(&table.train_targets).std(0.0);
    let scaled = table.predict(&spec("lasso", json!({"alpha": 0.05, "scale_target": true})), Engine::Fast);
    let plain = table.predict(&spec("lasso", json!({"alpha": 0.05 * deviation})), Engine::Fast);
    assert!(largest_difference(&scaled, &plain) < 1e-10);
}

proptest! {
    #![proptest_config(seeded(30))]

    /// The largest sizes take more than one piece of rows and of columns.
    #[test]
    fn no_weight_could_lower_the_objective(
        rows in prop::sample::select(vec![3, 20, 90, 450]),
        columns in prop::sample::select(vec![4, 30, 270, 310]),
        l1_ratio in prop::sample::select(vec![0.0, 0.4, 1.0_f64]),
        (alpha, intercept, is_weighted) in (0.05..2.0_f64, any::<bool>(), any::<bool>()),
    ) {
        let table = NumberToy::curved(rows, columns).unevenly_weighted_if(is_weighted);
        let params = converged(json!({"alpha": alpha, "l1_ratio": l1_ratio, "intercept": intercept}));
        let training = table.training(Engine::Fast);
        let model = spec("elastic-net", params).train(&training).unwrap();
        let Model::Numbers(NumberModel::ElasticNet(line)) = &model else { panic!("not an elastic net") };
        let weights = training.weights.map_or(vec![1.0; training.rows.len()], <[f32]>::to_vec);
        let predicted = model.predict(training.matrix, training.rows);
        let slope = |value: &dyn Fn(&[f32]) -> f32| {
            let term = |at: usize| {
                let row = training.matrix.row(training.rows[at] as usize);
                f64::from(weights[at]) * f64::from(value(row)) * (predicted[[at, 0]] - table.train_targets[at])
            };
            (0..weights.len()).map(term).sum::<f64>() / training.total_weight()
        };
        let is_intercept_right = if intercept { slope(&|_| 1.0).abs() < 1e-6 } else { line.intercept == 0.0 };
        prop_assert!(is_intercept_right);
        for (column, &weight) in line.weights.iter().enumerate() {
            let smooth = slope(&|row| row[column]) + alpha * (1.0 - l1_ratio) * weight;
            let kink = alpha * l1_ratio;
            let excess = if weight == 0.0 { smooth.abs() - kink } else { (smooth + kink * weight.signum()).abs() };
            prop_assert!(excess < 1e-6, "column {}: {}", column, excess);
        }
    }
}

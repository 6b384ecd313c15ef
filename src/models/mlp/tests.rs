use ndarray::Array2;
use proptest::prelude::*;
use serde_json::{Value, json};

use super::activation::Dropout;
use super::inputs::{Batch, Inputs};
use super::network::{Layer, Network};
use super::objective::{Goal, Objective};
use super::params::MlpValidParams;
use super::pass::Pass;
use super::plan::Plan;
use crate::models::fixtures::{NumberToy, Toy, largest_difference, spec, uneven};
use crate::models::targets::Labelled;
use crate::models::{Engine, Matrix, Metric, ModelSpec, Training, Truth};
use crate::support::seed;
use crate::support::testing::seeded;

/// Its even columns are numbers, and its odd ones indicators.
fn mixed(rows: usize, columns: usize, classes: usize) -> Toy {
    Toy::noisy(rows, columns, classes).map(|column, value| if column % 2 == 0 { value } else { f32::from(value > 1.0) })
}

fn log_loss(table: &Toy, probabilities: &Array2<f64>) -> f64 {
    Metric::LogLoss.score(&Truth::of(&table.labels_of(&table.test)), probabilities)
}

proptest! {
    #![proptest_config(seeded(24))]

    /// One output stands for numbers.
    #[test]
    fn the_gradient_is_that_of_finite_differences(
        (columns, bins, outputs) in (1..5_usize, 0..3_usize, 1..4_usize),
        widths in prop::collection::vec(prop::sample::select(vec![1, 5, 17]), 1..4),
        dropout in prop::sample::select(vec![0.0, 0.3]),
        seed in any::<u64>(),
    ) {
        let table = mixed(9, columns, outputs).weighing(uneven);
        let numbers: Vec<f32> = table.train.iter().map(|&row| (row as f32).sin()).collect();
        let goal = match outputs {
            1 => Goal::Numbers(&numbers),
            classes => Goal::Classes(Labelled { labels: &table.train_labels, classes }),
        };
        let objective = Objective::new(goal, table.train_weights.as_deref(), 9);
        let inputs = Inputs::learn(&table.matrix, &table.train, bins);
        let batch = inputs.batch(&table.matrix, &table.train);
        let mut rng = seed::rng(seed);
        let sizes = [&[inputs.count()], &widths[..], &[outputs]].concat();
        let layers = sizes.windows(2).map(|pair| Layer::random(pair[0], pair[1], 0.3, &mut rng)).collect();
        let network = Network { scales: (0..inputs.count() as u32).map(|input| uneven(input) / 2.0).collect(), layers };

        let same_masks = || Dropout::new(dropout, 17, seed::rng(seed));
        let mut pass = Pass::default();
        let mut gradient = network.zeroed();
        objective.differentiate(pass.forward(&network, &batch, Some(&mut same_masks())), &table.train);
        pass.backward(&network, &batch, &mut gradient);

        const NUDGE: f32 = 0.005;
        for (part, derivatives) in gradient.parts().enumerate() {
            for (at, &derivative) in derivatives.iter().enumerate().step_by(1 + derivatives.len() / 8) {
                let [above, below] = [NUDGE, -NUDGE].map(|nudge| {
                    let mut nudged = network.clone();
                    nudged.parts_mut().nth(part).unwrap()[at] += nudge;
                    objective.loss(pass.forward(&nudged, &batch, Some(&mut same_masks())), &table.train, 1.0)
                });
                let expected = (above - below) as f32 / (2.0 * NUDGE);
                let is_close = (derivative - expected).abs() < 3e-4 + 0.005 * expected.abs();
                prop_assert!(is_close, "part {}, weight {}: {}, not {}", part, at, derivative, expected);
            }
        }
    }

    #[test]
    fn any_finite_values_give_inputs_within_three(
        values in prop::collection::vec(
            prop::sample::select(vec![0.0, -0.0, 1.0, 1e-45, -1e-30, 7.5, 1e20, f32::MAX, f32::MIN]),
            2..40,
        ),
    ) {
        let matrix = Matrix::new(values.clone(), values.len(), 1);
        let rows = matrix.all_rows();
        let inputs = Inputs::learn(&matrix, &rows[..rows.len() / 2], 4);
        prop_assert!(inputs.is_sound(1));
        let batch = inputs.batch(&matrix, &rows);
        let sparse = batch.sparse.iter().map(|entry| &entry.value);
        prop_assert!(batch.dense.iter().chain(sparse).all(|input| input.abs() <= 3.0001));
    }

    #[test]
    fn an_epoch_takes_every_row_once(rows in 1..3000_usize, batch_size in 1..300_usize) {
        let plan = Plan::new(&MlpValidParams { batch_size: Some(batch_size), epochs: Some(1), ..Default::default() }, rows, 0.0);
        prop_assert!((0..plan.steps).flat_map(|step| plan.batch(step)).eq(0..rows));
        prop_assert!((0..plan.steps).all(|step| (1..=batch_size).contains(&plan.batch(step).len())));
        prop_assert!(plan.looks_after(plan.steps - 1));
    }
}

#[test]
fn an_indicator_is_sparse_and_stays_near_one_however_rare() {
    let values = (0..10_000).flat_map(|row| [5.0, f32::from(row == 1), f32::from(row % 10 == 1), row as f32]);
    let matrix = Matrix::new(Vec::from_iter(values), 10_000, 4);
    let inputs = Inputs::learn(&matrix, &matrix.all_rows(), 0);
    assert_eq!((inputs.dense.len(), inputs.sparse.len()), (1, 2));
    let entries = inputs.batch(&matrix, &[0, 1]).sparse;
    assert_eq!(entries.len(), 2);
    // 1 / sqrt(1 + 1/9)
    assert!(entries.iter().all(|entry| entry.row == 1 && (entry.value - 0.948_683).abs() < 1e-6));
}

#[test]
fn dropping_sparse_inputs_keeps_their_sum_on_average() {
    let table = mixed(4000, 8, 2);
    let mut batch = Inputs::learn(&table.matrix, &table.train, 0).batch(&table.matrix, &table.train);
    let count_and_sum =
        |batch: &Batch| (batch.sparse.len() as f32, batch.sparse.iter().map(|entry| entry.value).sum::<f32>());
    let before = count_and_sum(&batch);
    batch.drop_sparse(0.25, &mut seed::rng(1));
    let after = count_and_sum(&batch);
    assert!(
        (after.0 / before.0 - 0.75).abs() < 0.03 && (after.1 / before.1 - 1.0).abs() < 0.04,
        "{before:?}, {after:?}"
    );
}

#[test]
fn the_units_of_a_column_do_not_matter() {
    let table = |unit: f32| mixed(200, 6, 3).map(|_, value| value * unit).testing(|row| row < 20);
    let net = spec("mlp", json!({"width": 16, "bins": 4}));
    let [small, large] = [-40, 40].map(|power| table(2.0_f32.powi(power)).predict(&net, Engine::Fast));
    assert_eq!(small, large);
}

#[test]
fn a_product_of_two_columns_is_learned_despite_an_outlier() {
    let mut values = Toy::noisy(900, 3, 1).matrix.values().to_vec();
    values[3 * 899] = 1e30;
    let features = Toy::new(values, vec![0; 900], 1).testing(|row| row < 100);
    let table = NumberToy::new(features, |_, row| f64::from(row[0].min(2.0) * row[1]));
    // The product has a standard deviation of 4/3, none of which a line explains.
    let rmse = table.rmse(&spec("mlp", json!({"width": 32})), Engine::Fast);
    assert!(rmse < 0.2, "{rmse}");
}

#[test]
fn early_stopping_keeps_a_net_from_learning_noise() {
    let noise = Toy::noisy(500, 20, 1).matrix.values().to_vec();
    let table = Toy::new(noise, (0..500).map(|row| row % 2).collect(), 2).testing(|row| row < 200);
    let [stopped, unstopped] = [0.2, 0.0].map(|fraction| {
        let net = spec("mlp", json!({"width": 32, "epochs": 60, "dropout": 0, "validation_fraction": fraction}));
        log_loss(&table, &table.predict(&net, Engine::Fast))
    });
    // A coin loses ln 2.
    assert!(stopped < 0.73 && unstopped > 1.0, "{stopped}, {unstopped}");
}

#[test]
fn marked_rows_are_not_learned_from() {
    let features = Toy::new(vec![1.0; 101], vec![0; 101], 1).testing(|row| row == 100);
    let table = NumberToy::new(features, |row, _| f64::from(row < 50));
    let marks: Vec<bool> = (0..100).map(|row| row < 50).collect();
    let training = Training { validation: Some(&marks), ..table.training(Engine::Fast) };
    let predicted = spec("mlp", json!({"width": 8})).train_and_predict(&training, &[100]).unwrap();
    assert!(predicted[[0, 0]] < 0.05, "{predicted}");
}

#[test]
fn several_nets_depend_on_the_seed_but_not_on_threads() {
    let table = mixed(120, 6, 3).testing(|row| row < 10);
    let nets = spec("mlp", json!({"width": 8, "nets": 3}));
    let [alone, together, reseeded] = [(1, 1), (2, 1), (1, 2)].map(|(threads, seed)| {
        nets.train_and_predict(&Training { threads, seed, ..table.training(Engine::Fast) }, &table.test).unwrap()
    });
    assert_eq!(alone, together);
    assert!(largest_difference(&alone, &reseeded) > 1e-3);
}

#[test]
fn threads_share_a_large_batch_without_changing_the_net() {
    let table = mixed(1200, 6, 3).testing(|row| row < 10);
    let net = spec("mlp", json!({"width": 8, "batch_size": 500, "epochs": 5}));
    let on =
        |threads| net.train_and_predict(&Training { threads, ..table.training(Engine::Fast) }, &table.test).unwrap();
    assert_eq!(on(1), on(3));
}

#[test]
fn a_net_that_is_behind_the_clock_takes_the_rate_of_the_clock() {
    let plan = Plan::new(&MlpValidParams { batch_size: Some(1), epochs: Some(1), ..Default::default() }, 1000, 0.0);
    // The rate falls from 1 at a tenth to 0 at the end.
    assert!((plan.share(100, 0.55) - 0.5).abs() < 1e-6);
    assert_eq!(plan.share(700, 0.55), plan.share(700, 0.0));
}

#[test]
fn a_stop_ends_a_fit_that_would_take_hours_with_a_usable_model() {
    let table = mixed(2000, 6, 2).testing(|row| row < 10);
    let endless = spec("mlp", json!({"epochs": 100_000, "nets": 2, "validation_fraction": 0}));
    let outcome = std::thread::scope(|scope| {
        let fit = scope.spawn(|| endless.train(&table.training(Engine::Fast)));
        std::thread::sleep(std::time::Duration::from_millis(100));
        table.stop.request();
        fit.join().unwrap()
    });
    match outcome {
        Ok(model) => assert_eq!(model.validate(6, 2), Ok(())),
        // On a busy machine the fit may not have begun.
        Err(error) => assert!(matches!(error, crate::models::ModelError::Stopped), "{error}"),
    }
}

#[test]
fn the_wildest_settings_give_a_valid_model() {
    for rows in [1, 2, 40] {
        let table = mixed(rows, 4, 2);
        for params in [
            json!({"learning_rate": 1, "layers": 8, "width": 16, "batch_size": 1, "weight_decay": 0, "epochs": 10}),
            json!({"dropout": 0.999_999, "sparse_dropout": 0.999_999, "width": 1, "weight_decay": 100, "epochs": 1, "bins": 64}),
            json!({"validation_fraction": 0.999, "layers": 1, "batch_size": 4096}),
        ] {
            let model = spec("mlp", params).train(&table.training(Engine::Fast)).unwrap();
            assert_eq!(model.validate(4, 2), Ok(()));
            assert!(model.predict(&table.matrix, &[0]).iter().all(|probability| probability.is_finite()));
        }
    }
}

#[test]
fn bad_parameters_are_quoted_with_their_range() {
    let error = |params: Value| ModelSpec::from_params("mlp", params.as_object().unwrap()).unwrap_err().to_string();
    assert_eq!(error(json!({"width": 0})), "width must be from 1 to 1024, not 0");
    assert_eq!(error(json!({"epochs": 0})), "epochs must be from 1 to 100000, not 0");
    assert_eq!(error(json!({"dropout": 1})), "dropout must be at least 0 and below 1, not 1");
    assert_eq!(error(json!({"learning_rate": 0})), "learning_rate must be above 0 and at most 1, not 0");
    assert_eq!(error(json!({"weight_decay": -1})), "weight_decay must be from 0 to 100, not -1");

    let huge = spec("mlp", json!({"width": 1024, "nets": 64}));
    let error = huge.train(&mixed(10, 2, 2).training(Engine::Fast)).unwrap_err().to_string();
    assert!(error.ends_with("lower width, bins, layers or nets"), "{error}");
}

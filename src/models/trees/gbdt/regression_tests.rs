use proptest::prelude::*;
use serde_json::json;

use super::quantile::{Weighted, quantile};
use crate::models::fixtures::{NumberToy, Toy, largest_difference, spec};
use crate::models::model::NumberModel;
use crate::models::{Engine, Model, Training};
use crate::support::testing::seeded;

/// Every value has a bin.
fn whole_numbers(is_weighted: bool) -> NumberToy {
    NumberToy::curved(300, 6).with(|features| features.map(|_, value| value.floor())).unevenly_weighted_if(is_weighted)
}

#[test]
fn the_squared_loss_is_lightgbms() {
    // The RMSE of LightGBM 4.7.0.
    for (l2, is_weighted, expected) in
        [(0, false, 1.639432234), (0, true, 1.789815391), (2, false, 1.718012585), (2, true, 1.867228015)]
    {
        let params = json!({"rounds": 10, "learning_rate": 0.3, "leaves": 6, "min_samples_leaf": 1, "l2": l2});
        let rmse = whole_numbers(is_weighted).rmse(&spec("gbdt", params), Engine::Fast);
        assert!((rmse - expected).abs() < 1e-5, "{rmse}, not {expected}");
    }
}

#[test]
fn the_absolute_and_huber_losses_are_scikit_learns() {
    // The RMSE of scikit-learn 1.9.1's GradientBoostingRegressor.
    for (loss, expected) in [("absolute", 2.049153406), ("huber", 1.856728436)] {
        let params = json!({"loss": loss, "rounds": 10, "learning_rate": 0.3, "max_depth": 2, "min_samples_leaf": 1});
        let rmse = whole_numbers(true).rmse(&spec("gbdt", params), Engine::Fast);
        assert!((rmse - expected).abs() < 1e-5, "{loss}: {rmse}");
    }
}

#[test]
fn the_absolute_and_huber_losses_do_not_mind_how_far_outliers_lie() {
    for (loss, early_stopping) in [("absolute", 0), ("huber", 0), ("absolute", 20), ("huber", 20)] {
        let gbdt = spec("gbdt", json!({"loss": loss, "early_stopping": early_stopping}));
        let clean = NumberToy::curved(1500, 6).rmse(&gbdt, Engine::Fast);
        for outlier in [1e3, -1e9, 1e20] {
            let table = NumberToy::curved(1500, 6).retargeted(|at, target| if at % 50 == 0 { outlier } else { target });
            let rmse = table.rmse(&gbdt, Engine::Fast);
            assert!(rmse < 1.25 * clean, "{loss}, {early_stopping}, {outlier}: {rmse} beside {clean}");
        }
    }
}

#[test]
fn every_loss_learns_a_target_that_is_nearly_always_zero() {
    let features = Toy::noisy(1500, 3, 1).map(|_, value| (value * 8.0).floor()).testing(|row| row < 500);
    let table = NumberToy::new(features, |_, values| if values[0] >= 18.0 { 100.0 } else { 0.0 });
    for loss in ["squared", "absolute", "huber"] {
        assert!(table.rmse(&spec("gbdt", json!({"loss": loss})), Engine::Fast) < 0.1, "{loss}");
    }
}

#[test]
fn marked_rows_choose_the_rounds_and_are_not_fitted() {
    let table = whole_numbers(false);
    let marks: Vec<bool> = (0..200).map(|at| at >= 150).collect();
    for loss in ["squared", "absolute", "huber"] {
        let params = json!({"loss": loss, "rounds": 5000, "min_samples_leaf": 3, "early_stopping": 5, "refit": false});
        let training = Training { validation: Some(&marks), ..table.training(Engine::Fast) };
        let model = spec("gbdt", params).train(&training).unwrap();
        let Model::Numbers(NumberModel::Gbdt(sum)) = &model else { panic!("not boosted") };
        assert!((5..300).contains(&sum.trees.len()), "{loss}: {}", sum.trees.len());

        // With every round forced, what the marked rows hold makes no difference.
        let forced = spec("gbdt", json!({"loss": loss, "rounds": 3, "early_stopping": 5, "refit": false}));
        let nudged = whole_numbers(false).retargeted(|at, target| if marks[at] { target + 0.5 } else { target });
        let [before, after] = [&table, &nudged].map(|table| {
            let training = Training { validation: Some(&marks), ..table.training(Engine::Fast) };
            forced.train_and_predict(&training, &table.features.test).unwrap()
        });
        assert!(largest_difference(&before, &after) < 1e-4, "{loss}");
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_quantile_is_that_of_the_rows_written_out_and_sorted(
        rows in prop::collection::vec((-20..20_i8, prop_oneof![Just(1_u8), 1..4_u8, 1..200_u8]), 1..60),
        eighths in 1..=8_usize,
    ) {
        let mut sorted: Vec<i8> = rows.iter().flat_map(|&(value, copies)| vec![value; copies.into()]).collect();
        sorted.sort_unstable();
        let below = sorted[(sorted.len() * eighths).div_ceil(8) - 1];
        let above = sorted[(sorted.len() * eighths / 8).min(sorted.len() - 1)];
        let mut items: Vec<Weighted> =
            rows.iter().map(|&(value, copies)| Weighted { value: value.into(), weight: copies.into() }).collect();
        prop_assert_eq!(quantile(&mut items, eighths as f64 / 8.0), f32::from(below + above) / 2.0);
    }
}

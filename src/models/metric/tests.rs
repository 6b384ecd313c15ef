use ndarray::{Array2, array};

use super::Metric::*;
use super::*;
use crate::data::Task;

const ALL: [Metric; 7] = [LogLoss, Accuracy, BalancedAccuracy, RocAuc, MacroF1, Brier, AveragePrecision];

/// `expected` is from scikit-learn 1.9.1, in the order of `ALL`.
fn assert_scores(truth: &Truth, probabilities: &Array2<f64>, expected: [f64; 7]) {
    for (metric, expected) in ALL.into_iter().zip(expected) {
        let score = metric.score(truth, probabilities);
        assert!((score - expected).abs() < 1e-8, "{metric:?} is {score}, not {expected}");
    }
}

fn three_classes() -> Array2<f64> {
    array![[14., 4., 2.], [6., 8., 6.], [4., 10., 6.], [2., 4., 14.], [8., 8., 4.], [5., 5., 10.], [2., 12., 6.]] / 20.0
}

#[test]
fn binary_scores_with_ties_and_a_certain_mistake_are_scikit_learns() {
    let probabilities = array![[0.9, 0.1], [0.6, 0.4], [0.3, 0.7], [0.5, 0.5], [0.6, 0.4], [0.2, 0.8], [1.0, 0.0]];
    let expected = [5.6709134, 0.57142857, 0.54166667, 0.45833333, 0.53333333, 0.33, 0.60952381];
    assert_scores(&Truth::of(&[0, 0, 0, 0, 1, 1, 1]), &probabilities, expected);
}

#[test]
fn multiclass_scores_are_scikit_learns() {
    let expected = [0.77484008, 0.57142857, 0.55555556, 0.85555556, 0.56666667, 0.45642857, 0.73333333];
    assert_scores(&Truth::of(&[0, 0, 1, 2, 1, 2, 2]), &three_classes(), expected);
}

#[test]
fn a_class_without_test_rows_leaves_scores_finite() {
    let expected = [0.95380622, 0.42857143, 0.41666667, 0.79166667, 0.32380952, 0.585, 0.81795635];
    assert_scores(&Truth::of(&[0, 0, 1, 1, 1, 0, 1]), &three_classes(), expected);
    assert!(ALL.iter().all(|metric| metric.score(&Truth::of(&[1; 7]), &three_classes()).is_finite()));
    assert_eq!(RocAuc.score(&Truth::of(&[1; 7]), &three_classes()), 0.5);
}

#[test]
fn a_nan_probability_is_never_scored_as_a_guess() {
    assert!(ALL.iter().all(|metric| metric.score(&Truth::of(&[0]), &array![[f64::NAN, 0.5]]).is_nan()));
}

#[test]
fn names_are_the_stored_names() {
    for metric in [Task::Classification, Task::Regression].into_iter().flat_map(Metric::all_for) {
        assert_eq!(serde_json::to_value(metric).unwrap(), metric.name());
    }
}

#[test]
fn weighted_scores_are_scikit_learns() {
    let weighted = |labels| Truth { weights: Some(vec![1.0, 2.5, 0.5, 3.0, 1.0, 0.25, 4.0]), ..Truth::of(labels) };
    let binary = array![[0.9, 0.1], [0.6, 0.4], [0.3, 0.7], [0.5, 0.5], [0.6, 0.4], [0.2, 0.8], [1.0, 0.0]];
    assert_scores(
        &weighted(&[0, 0, 0, 0, 1, 1, 1]),
        &binary,
        [12.18045246, 0.55102041, 0.48809524, 0.10884354, 0.39301802, 0.47142857, 0.40699038],
    );
    assert_scores(
        &weighted(&[0, 0, 1, 2, 1, 2, 2]),
        &three_classes(),
        [0.87254483, 0.38775510, 0.35577449, 0.76774590, 0.36677701, 0.54642857, 0.61394221],
    );
}

#[test]
fn average_precision_looks_for_the_positive_class() {
    // The one row of class 0 comes second by that class's probability.
    let truth = Truth { positive: 0, ..Truth::of(&[1, 0, 1]) };
    assert_eq!(AveragePrecision.score(&truth, &array![[0.9, 0.1], [0.6, 0.4], [0.2, 0.8]]), 0.5);
}

#[test]
fn a_gain_over_guessing_must_grow_as_rows_get_fewer_and_arms_more() {
    // 100 rows at 0.04 give a log likelihood ratio of 4, between ln 20 and ln 400.
    assert!(LogLoss.beats_guessing(0.65, 0.69, &[50.0, 50.0], 1));
    assert!(
        !LogLoss.beats_guessing(0.65, 0.69, &[50.0, 50.0], 20) && !LogLoss.beats_guessing(0.65, 0.69, &[20.0, 20.0], 1)
    );
    // A fair coin's accuracy on 100 rows has a standard deviation of 0.05; 1.64 of those suffice for one arm.
    assert!(
        Accuracy.beats_guessing(0.59, 0.5, &[50.0, 50.0], 1) && !Accuracy.beats_guessing(0.58, 0.5, &[50.0, 50.0], 1)
    );
    for metric in ALL {
        let perfect = f64::from(metric.higher_is_better());
        assert!(
            metric.beats_guessing(perfect, 0.5, &[50.0, 50.0], 20) && !metric.beats_guessing(0.5, 0.5, &[1e9, 1e9], 1)
        );
    }
}

fn amounts(weights: Option<Vec<f32>>) -> Truth {
    Truth { numbers: vec![3.0, 0.0, 2.5, 7.0, 120.0, 4.0], weights, ..Truth::of(&[]) }
}

#[test]
fn scores_of_numbers_are_scikit_learns_with_and_without_weights() {
    let predicted = array![[2.5], [0.3], [2.0], [8.0], [90.0], [4.0]];
    for (weights, expected) in [
        (None, [12.25826252, 5.383333333, 0.9207384697, 0.185061527]),
        (Some(vec![1.0, 2.5, 0.5, 3.0, 0.25, 4.0]), [4.507771068, 1.066666667, 0.9322038925, 0.1531054311]),
    ] {
        for (metric, expected) in [Rmse, Mae, R2, Rmsle].into_iter().zip(expected) {
            let score = metric.score(&amounts(weights.clone()), &predicted);
            assert!((score / expected - 1.0).abs() < 1e-9, "{metric:?} is {score}, not {expected}");
        }
    }
}

#[test]
fn no_constant_scores_better_than_the_best_guess() {
    let truth = amounts(Some(vec![1.0, 2.5, 0.5, 3.0, 0.25, 4.0]));
    for metric in [Rmse, Mae, Rmsle] {
        let score = |guess: f64| metric.score(&truth, &Array2::from_elem((6, 1), guess));
        assert!(
            (0..1200)
                .all(|tenths| score(f64::from(tenths) / 10.0) >= score(metric.row_loss().unwrap().best_guess(&truth))),
            "{metric:?}"
        );
    }
}

#[test]
fn every_metric_prefers_perfect_predictions_to_poor_ones() {
    let classes =
        (Truth::of(&[0, 1, 1]), array![[1., 0.], [0., 1.], [0., 1.]], array![[0.2, 0.8], [0.9, 0.1], [0.6, 0.4]]);
    let numbers = (Truth { numbers: vec![1.0, 5.0], ..Truth::of(&[]) }, array![[1.0], [5.0]], array![[4.0], [2.0]]);
    for (task, (truth, perfect, poor)) in [(Task::Classification, classes), (Task::Regression, numbers)] {
        for metric in Metric::all_for(task) {
            let gain = metric.score(&truth, &perfect) - metric.score(&truth, &poor);
            assert!(if metric.higher_is_better() { gain > 0.0 } else { gain < 0.0 }, "{metric:?}");
        }
    }
}

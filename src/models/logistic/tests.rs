//! Expected objectives are scikit-learn 1.9.1's, on the numbers of `Toy::noisy`.

use pulp::Arch;
use serde_json::{Value, json};

use super::lbfgs::Smooth;
use super::line_search::{Probe, search};
use super::objective::CrossEntropy;
use super::solve::solve;
use super::span::Span;
use super::*;
use crate::models::family::PredictsClasses;
use crate::models::fixtures::{Toy, architectures, largest_difference, spec};
use crate::models::linear::LinearScore;
use crate::models::simd::{add_scaled, is_within};
use crate::models::{Engine, Metric, ModelError, Truth};

fn params(params: Value) -> LogisticValidParams {
    serde_json::from_value(params).unwrap()
}

/// The summed loss plus the penalty, worked out from the fitted model alone.
fn objective(table: &Toy, params: &LogisticValidParams, scores: Vec<LinearScore>) -> f64 {
    let squares = (0..table.matrix.columns()).map(|column| {
        let weights = || scores.iter().map(|score| score.weights[column]);
        // Multinomial weights sum to zero over the classes, and are stored less the first class's.
        let shift = if table.classes == 2 { 0.0 } else { weights().sum::<f64>().powi(2) / table.classes as f64 };
        weights().map(|weight| weight * weight).sum::<f64>() - shift
    });
    let penalty = 0.5 * params.strength() * squares.sum::<f64>();
    let model = Logistic { classes: table.classes, present: (0..table.classes as u32).collect(), scores };
    let loss =
        Metric::LogLoss.score(&Truth::of(&table.train_labels), &model.probabilities(&table.matrix, &table.train));
    loss * table.train.len() as f64 + penalty
}

fn assert_reaches(table: &Toy, params: &LogisticValidParams, expected: f64, tolerance: f64) {
    for arch in architectures() {
        let reached = objective(table, params, solve(params, arch, &table.class_training(Engine::Fast)).unwrap());
        assert!((reached / expected - 1.0).abs() < tolerance, "{params:?} on {arch:?}: {reached}, not {expected}");
    }
}

#[test]
fn default_fits_reach_the_converged_objective() {
    for (table, settings, converged) in [
        (Toy::noisy(300, 7, 2), json!({}), 174.073356),
        (Toy::noisy(300, 70, 2), json!({"c": 0.1, "intercept": false}), 44.973549),
        (Toy::noisy(301, 20, 7), json!({"c": 2}), 453.733345),
        (Toy::noisy(500, 9, 3), json!({"penalty": "none"}), 444.943847),
        (Toy::noisy(200, 33, 5), json!({"intercept": false}), 157.917511),
        (Toy::noisy(5000, 5, 4), json!({}), 6491.861404),
    ] {
        assert_reaches(&table, &params(settings), converged, 1e-5);
    }
}

#[test]
fn wide_fits_stop_where_scikit_learn_stops_in_either_basis() {
    for (rows, classes, stopped, converged) in [(40, 2, 0.73890693, 0.73882636), (45, 3, 1.0283749, 1.02820205)] {
        for table in [Toy::noisy(rows, 300, classes), Toy::noisy(rows, 300, classes).shared()] {
            assert_eq!(Span::of(&table.class_training(Engine::Fast)).unwrap().is_some(), table.matrix.is_shared());
            assert_reaches(&table, &params(json!({})), stopped, 1e-5);
            assert_reaches(&table, &params(json!({"tolerance": 1e-10})), converged, 1e-6);
        }
    }
}

#[test]
fn early_iterates_on_unscaled_data_are_scikit_learns() {
    for (table, objectives) in [
        (Toy::noisy(300, 70, 2), [198.478702, 68.239144, 29.442919]),
        (Toy::noisy(301, 20, 7), [584.924784, 499.751189, 463.314942]),
    ] {
        let table = table.map(|_, value| value * 16.0 + 480.0);
        for (iterations, expected) in [1, 3, 8].into_iter().zip(objectives) {
            assert_reaches(&table, &params(json!({"iterations": iterations})), expected, 1e-3);
        }
    }
}

#[test]
fn packed_whole_numbers_give_the_objective_and_gradient_of_a_plain_sum() {
    // Column 0 is too large for 16 bits. The weights make some residuals negligible, and leave others large.
    let table =
        Toy::noisy(90, 150, 2).map(|column, value| (value * if column == 0 { 900.0 } else { 60.0 }).round() + 300.0);
    let (params, training) = (params(json!({"penalty": "none"})), table.class_training(Engine::Fast));
    let mut position: Vec<f64> = (0..150).map(|at| f64::from(at).cos() / 50.0).collect();
    position.push(-300.0 * position.iter().sum::<f64>());
    let (mut loss, mut expected) = (0.0, vec![0.0; 151]);
    for (row, &label) in table.train_labels.iter().enumerate() {
        let values: Vec<f64> = table.matrix.row(row).iter().map(|&value| value.into()).chain([1.0]).collect();
        let score: f64 = values.iter().zip(&position).map(|(value, weight)| value * weight).sum();
        loss += (score.exp().ln_1p() - f64::from(label) * score) / 90.0;
        add_scaled(&mut expected, (1.0 / (1.0 + (-score).exp()) - f64::from(label)) / 90.0, &values);
    }
    for arch in architectures() {
        let mut gradient = vec![0.0; 151];
        let value = CrossEntropy::new(arch, &params, &training).unwrap().evaluate(&position, &mut gradient).unwrap();
        add_scaled(&mut gradient, -1.0, &expected);
        assert!((value / loss - 1.0).abs() < 1e-6 && is_within(&gradient, 2e-4), "{arch:?}: {value}, {gradient:?}");
    }
}

#[test]
fn the_span_copes_with_repeated_and_zero_rows() {
    let source = Toy::noisy(12, 200, 3);
    let row = |at: usize| if at.is_multiple_of(10) { vec![0.0; 200] } else { source.matrix.row(at % 12).to_vec() };
    let table = || Toy::new((0..36).flat_map(row).collect(), (0..36).map(|at| at % 3).collect(), 3);
    let [direct, in_span] = [table(), table().shared()]
        .map(|table| table.testing(|row| row % 4 == 1).predict(&spec("logistic", json!({})), Engine::Fast));
    assert!(largest_difference(&direct, &in_span) < 1e-4);
}

#[test]
fn the_gradient_is_the_slope_of_the_objective() {
    for (columns, classes) in [(3, 2), (90, 2), (37, 6)] {
        let table = Toy::noisy(70, columns, classes).map(|column, value| if column == 1 { 0.0 } else { value + 1.0 });
        let (params, training) = (params(json!({})), table.class_training(Engine::Fast));
        let mut objective = CrossEntropy::new(Arch::new(), &params, &training).unwrap();
        let position: Vec<f64> = (0..objective.dimensions()).map(|at| (at as f64).sin() / 10.0).collect();
        let (mut gradient, mut unused) = (position.clone(), position.clone());
        objective.evaluate(&position, &mut gradient).unwrap();
        for (at, slope) in gradient.iter().enumerate() {
            let [below, above] = [-0.01, 0.01].map(|step| {
                let mut moved = position.clone();
                moved[at] += step;
                objective.evaluate(&moved, &mut unused).unwrap()
            });
            assert!(((above - below) / 0.02 - slope).abs() < 2e-4, "component {at} of {columns} x {classes}");
        }
    }
}

#[test]
fn the_engines_agree_on_scaled_data_whichever_class_is_commoner() {
    let converged = spec("logistic", json!({"tolerance": 1e-6}));
    for (classes, thinned) in [(2, 0), (2, 1), (3, 0)] {
        let table = Toy::noisy(240, 6, classes).testing(|row| row % 6 == thinned);
        assert!(
            largest_difference(&table.predict(&converged, Engine::Fast), &table.predict(&converged, Engine::Linfa))
                < 1e-4
        );
    }
}

#[test]
fn the_vector_exponential_has_single_precision() {
    for power in (0..8000).map(|step| step as f32 * -0.01) {
        let ratio = f64::from(softmax::exp2(pulp::Scalar::new(), power)) / f64::from(power).exp2();
        assert!((ratio - 1.0).abs() < 3e-7, "2^{power}");
    }
}

#[test]
fn the_line_search_meets_the_wolfe_conditions_from_any_first_step() {
    // Moré and Thuente's first test function, made to overflow far out.
    let at = |step: f64| {
        let below = if step > 1e6 { f64::NAN } else { step * step + 2.0 };
        Ok::<_, ()>(Probe { step, change: -step / below, slope: (step * step - 2.0) / (below * below) })
    };
    for first_step in [1e-9, 1e-3, 0.1, 10.0, 1e3, 1e9] {
        let found = search(-0.5, first_step, at).unwrap().unwrap();
        assert!(found.change <= -0.5e-3 * found.step && found.slope.abs() <= 0.45, "{found:?} from {first_step}");
    }
}

#[test]
fn a_hopeless_line_search_ends() {
    let mut trials = 0;
    let overflow = |step| {
        trials += 1;
        Ok::<_, ()>(Probe { step, change: f64::NAN, slope: f64::NAN })
    };
    assert!(search(-1.0, 1.0, overflow).unwrap().is_none());
    assert_eq!(trials, 50);
}

#[test]
fn a_stop_midway_gives_the_last_finished_iteration() {
    /// (x - 10)², until its evaluations run out.
    struct Parabola(usize);
    impl Smooth for Parabola {
        fn dimensions(&self) -> usize {
            1
        }

        fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, ModelError> {
            self.0 = self.0.checked_sub(1).ok_or(ModelError::Stopped)?;
            gradient[0] = 2.0 * (position[0] - 10.0);
            Ok((position[0] - 10.0).powi(2))
        }
    }
    let after = |evaluations| lbfgs::minimise(&mut Parabola(evaluations), 100, |_, gradient| is_within(gradient, 1e-9));
    // The first step has length 1, and the second is Newton's.
    assert!(matches!(after(1), Err(ModelError::Stopped)));
    assert_eq!(after(2).unwrap(), [1.0]);
    assert!((after(3).unwrap()[0] - 10.0).abs() < 1e-9);
}

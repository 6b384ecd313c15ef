use ndarray::{Array2, Axis, array};
use proptest::prelude::*;
use rand::Rng as _;
use serde_json::json;

use super::link::Link;
use super::triangle::Triangle;
use crate::models::fixtures::{NumberToy, Toy, spec};
use crate::models::{Engine, Metric, Truth};
use crate::support::seed;
use crate::support::stop::Stop;
use crate::support::testing::seeded;

proptest! {
    #![proptest_config(seeded(12))]

    /// The sizes span several bands.
    #[test]
    fn the_heights_solve_the_penalised_system(rows in 1..600_usize, columns in 0..4_usize, seed: u64) {
        let mut rng = seed::rng(seed);
        let points = Array2::from_shape_fn((rows, columns), |_| rng.gen_range(-1.0..1.0_f32));
        let targets = Array2::from_shape_fn((rows, 2), |_| rng.gen_range(-1.0..1.0_f32));
        let penalties: Vec<f32> = (0..rows).map(|_| rng.gen_range(0.05..1.0)).collect();
        let triangle = Triangle::new(points.view(), &penalties, &Stop::default()).unwrap();
        let mut heights = targets.clone();
        triangle.forward(heights.view_mut());
        triangle.backward(heights.view_mut());

        let entry = |(a, b): (usize, usize)| {
            let distance = (&points.row(a) - &points.row(b)).mapv(|difference| f64::from(difference).powi(2)).sum();
            (-distance).exp() + if a == b { penalties[a].into() } else { 0.0 }
        };
        let differences = Array2::from_shape_fn((rows, rows), entry).dot(&heights.mapv(f64::from)) - targets.mapv(f64::from);
        prop_assert!(differences.iter().all(|difference| difference.abs() < 2e-3));
    }
}

#[test]
fn scores_that_are_right_four_times_in_five_become_probabilities_of_four_fifths() {
    let scores = Array2::from_shape_fn((1000, 2), |(row, class)| if row % 2 == class { 0.1 } else { -0.1 });
    let labels: Vec<u32> = (0..1000).map(|row| (row + u32::from(row % 10 < 2)) % 2).collect();
    let link = Link::fit(scores.view(), &labels, None, &[0.5, 0.5]);
    // The odds are e to the slope times 0.2.
    assert!((link.slope - 4.0_f64.ln() / 0.2).abs() < 0.01, "{}", link.slope);
    assert!((link.offsets[0] - link.offsets[1]).abs() < 1e-6);
}

#[test]
fn two_rows_that_are_both_right_give_no_certainty() {
    let link = Link::fit(array![[0.5, -0.5], [-0.5, 0.5]].view(), &[0, 1], None, &[0.5, 0.5]);
    assert!(link.slope.exp() < 25.0);
}

#[test]
fn relevance_finds_the_few_columns_that_matter_among_many() {
    let table = NumberToy::curved(600, 30);
    let rmse = |relevance: f64| table.rmse(&spec("kernel", json!({"relevance": relevance})), Engine::Fast);
    assert!(rmse(0.8) < 0.8 * rmse(0.0), "{} and {}", rmse(0.8), rmse(0.0));
}

#[test]
fn labels_that_are_noise_get_about_their_shares_however_closely_they_are_fitted() {
    let table = Toy::noisy(900, 4, 1);
    let labels = (0..900).map(|row| u32::from(seed::derive(1, row).is_multiple_of(4))).collect();
    let table = Toy::new(table.matrix.values().to_vec(), labels, 2).testing(|row| row % 3 == 0);
    let probabilities = table.predict(&spec("kernel", json!({"gamma": 8, "alpha": 0.001})), Engine::Fast);
    assert!((probabilities.mean_axis(Axis(0)).unwrap()[1] - 0.25).abs() < 0.05);
    // The entropy of one in four is 0.562.
    assert!(Metric::LogLoss.score(&Truth::of(&table.labels_of(&table.test)), &probabilities) < 0.62);
}

#[test]
fn too_many_rows_are_refused_before_any_work() {
    assert!(spec("kernel", json!({})).fits(10_001).unwrap_err().to_string().contains("at most 10000 rows"));
}

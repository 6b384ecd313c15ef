use ndarray::array;
use proptest::prelude::*;
use serde_json::json;

use super::neighbour::{OnFound, Queries};
use super::{cache, scan, search};
use crate::models::fixtures::{Toy, architectures, largest_difference, spec};
use crate::models::{Engine, ModelError};

/// Positions in the training rows, by a stable sort of distances in double precision.
fn slow_nearest(table: &Toy, query: u32, k: usize) -> Vec<usize> {
    let distance = |&position: &usize| -> f64 {
        let pairs = table.matrix.row(table.train[position] as usize).iter().zip(table.matrix.row(query as usize));
        pairs.map(|(&a, &b)| (f64::from(a) - f64::from(b)).powi(2)).sum()
    };
    let mut positions: Vec<usize> = (0..table.train.len()).collect();
    positions.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    positions[..k].to_vec()
}

fn queries(table: &Toy, k: usize) -> Queries<'_> {
    Queries { matrix: &table.matrix, rows: &table.test, k, stop: &table.stop }
}

fn points_found(queries: Queries, method: impl FnOnce(OnFound) -> Result<(), ModelError>) -> Vec<Vec<usize>> {
    let mut found = vec![Vec::new(); queries.rows.len()];
    method(&mut |at, neighbours| found[at] = neighbours.iter().map(|neighbour| neighbour.point()).collect()).unwrap();
    found
}

proptest! {
    #![proptest_config(crate::support::testing::seeded(40))]

    /// Whole numbers make many ties, and the offset would ruin an expanded square.
    #[test]
    fn every_path_finds_what_a_plain_sort_finds(rows in 8..400usize, columns in 1..40usize, share in 0.0..1.0) {
        let table = Toy::noisy(rows, columns, 3).map(|_, value| value.round() + 1e6).testing(|row| row % 4 == 1).shared();
        let k = 1 + (share * share * table.train.len() as f64) as usize;
        let expected: Vec<_> = table.test.iter().map(|&query| slow_nearest(&table, query, k)).collect();
        let queries = queries(&table, k);
        for arch in architectures() {
            let index = scan::Panels::new(arch, &queries.points(&table.train), queries).unwrap();
            prop_assert_eq!(&points_found(queries, |found| index.nearest(queries, found)), &expected);
        }
        prop_assert_eq!(points_found(queries, |found| cache::nearest(queries, &table.train, found)), expected);
    }
}

#[test]
fn the_tree_settles_what_it_can_and_leaves_ties_to_the_scan() {
    for (steps, settled) in [(1000.0, 95..=100), (8.0, 10..=90), (0.5, 0..=0)] {
        let table = Toy::noisy(1000, 2, 2).map(|_, value| (value * steps).round()).testing(|row| row < 100);
        let queries = queries(&table, 5);
        let mut unsettled = Vec::new();
        let found = points_found(queries, |found| {
            search::by_tree(queries, &queries.points(&table.train), found).map(|rest| unsettled = rest)
        });
        assert!(settled.contains(&(100 - unsettled.len())), "{} unsettled with {steps} steps", unsettled.len());
        for (at, found) in found.into_iter().enumerate().filter(|(at, _)| !unsettled.contains(at)) {
            assert_eq!(found, slow_nearest(&table, table.test[at], 5));
        }
    }
}

#[test]
fn a_long_sorted_column_is_searched_on_both_engines() {
    // Inserted in order, these rows would make a k-d tree thousands of levels deep.
    let labels = (0..30_000).map(|row| row / 3 % 2).collect();
    let table = Toy::new((0..30_000).map(|row| row as f32).collect(), labels, 2).testing(|row| row % 3 == 1);
    for engine in [Engine::Fast, Engine::Linfa] {
        let probabilities = table.predict(&spec("knn", json!({"k": 2})), engine);
        assert!(probabilities.rows().into_iter().enumerate().all(|(at, row)| row[at % 2] == 1.0));
    }
}

#[test]
fn the_cache_changes_no_probability_cold_or_warm() {
    let table = || Toy::noisy(500, 11, 3);
    let mut shared = table().shared();
    // With k = 115 about half of the lists run out.
    for (k, modulus) in [(15, 3), (15, 3), (115, 4), (1, 5), (300, 4)] {
        let knn = spec("knn", json!({"k": k, "weights": "distance"}));
        shared = shared.testing(|row| row % modulus == 0);
        assert_eq!(
            shared.predict(&knn, Engine::Fast),
            table().testing(|row| row % modulus == 0).predict(&knn, Engine::Fast)
        );
    }
}

#[test]
fn the_engines_agree_where_nothing_ties() {
    for (columns, weights) in [(4, "uniform"), (4, "distance"), (50, "uniform"), (50, "distance")] {
        let table = Toy::noisy(300, columns, 3).testing(|row| row % 4 == 0);
        let knn = spec("knn", json!({"k": 15, "weights": weights}));
        assert!(largest_difference(&table.predict(&knn, Engine::Fast), &table.predict(&knn, Engine::Linfa)) < 1e-6);
    }
}

#[test]
fn votes_match_a_calculation_by_hand() {
    // The queries are at 0 and at 2. The training rows are at 1, 2, 4 and 9, and only the first is of class 0.
    let table = Toy::new(vec![0.0, 2.0, 1.0, 2.0, 4.0, 9.0], vec![0, 0, 0, 1, 1, 1], 2).testing(|row| row < 2);
    for (params, expected) in [
        (json!({"k": 3}), array![[1.0, 2.0], [1.0, 2.0]] / 3.0),
        (json!({"k": 3, "weights": "distance"}), array![[4.0, 3.0], [0.0, 7.0]] / 7.0),
        (json!({"k": 1, "smoothing": 4}), array![[2.0, 3.0], [1.0, 4.0]] / 5.0),
    ] {
        assert!(largest_difference(&table.predict(&spec("knn", params), Engine::Fast), &expected) < 1e-12);
    }
}

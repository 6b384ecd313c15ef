use ndarray::array;
use proptest::prelude::*;
use serde_json::json;

use super::*;
use crate::models::fixtures::{Table, architectures, largest_gap, spec};

/// Positions in the training rows, by a stable sort of distances in double precision.
fn slow_nearest(table: &Table, query: u32, k: usize) -> Vec<usize> {
    let distance = |&position: &usize| -> f64 {
        let pairs = table.matrix.row(table.train[position] as usize).iter().zip(table.matrix.row(query as usize));
        pairs.map(|(&a, &b)| (f64::from(a) - f64::from(b)).powi(2)).sum()
    };
    let mut positions: Vec<usize> = (0..table.train.len()).collect();
    positions.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    positions[..k].to_vec()
}

proptest! {
    #![proptest_config(crate::testing::seeded(40))]

    /// Whole numbers make many ties, and the offset would ruin an expanded square.
    #[test]
    fn every_path_finds_what_a_plain_sort_finds(rows in 8..400usize, columns in 1..40usize, share in 0.0..1.0) {
        let table = Table::noisy(rows, columns, 3).map(|_, value| value.round() + 1e6).testing(|row| row % 4 == 1).shared();
        let k = 1 + (share * share * table.train.len() as f64) as usize;
        let expected: Vec<_> = table.test.iter().map(|&query| slow_nearest(&table, query, k)).collect();
        let points = |neighbours: &[Neighbour]| neighbours.iter().map(|n| n.point()).collect::<Vec<_>>();
        for arch in architectures() {
            let mut found = Vec::new();
            let index = Index::new(arch, table.train.iter().map(|&row| table.matrix.row(row as usize)), columns);
            index.nearest(&table.matrix, &table.test, k, &table.stop, |_, nearest| found.push(points(nearest))).unwrap();
            prop_assert_eq!(&found, &expected);
        }
        let mut found = vec![Vec::new(); expected.len()];
        cache::nearest(&table.training(Engine::Fast), &table.test, k, |at, nearest| found[at] = points(nearest)).unwrap();
        prop_assert_eq!(found, expected);
    }
}

#[test]
fn the_cache_changes_no_probability_cold_or_warm() {
    let table = || Table::noisy(500, 11, 3);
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
        let table = Table::noisy(300, columns, 3).testing(|row| row % 4 == 0);
        let knn = spec("knn", json!({"k": 15, "weights": weights}));
        assert!(largest_gap(&table.predict(&knn, Engine::Fast), &table.predict(&knn, Engine::Linfa)) < 1e-6);
    }
}

#[test]
fn votes_match_a_calculation_by_hand() {
    // The queries are at 0 and at 2. The training rows are at 1, 2, 4 and 9, and only the first is of class 0.
    let table = Table::new(vec![0.0, 2.0, 1.0, 2.0, 4.0, 9.0], vec![0, 0, 0, 1, 1, 1], 2).testing(|row| row < 2);
    for (params, expected) in [
        (json!({"k": 3}), array![[1.0, 2.0], [1.0, 2.0]] / 3.0),
        (json!({"k": 3, "weights": "distance"}), array![[4.0, 3.0], [0.0, 7.0]] / 7.0),
        (json!({"k": 1, "smoothing": 4}), array![[2.0, 3.0], [1.0, 4.0]] / 5.0),
    ] {
        assert!(largest_gap(&table.predict(&spec("knn", params), Engine::Fast), &expected) < 1e-12);
    }
}

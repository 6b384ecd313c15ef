use proptest::prelude::*;

use super::*;
use crate::data::{Column, Dataset, Edition, Roles, Table};
use crate::support::seed;

const SCALED: Style = Style { scale: true, for_trees: false, pairs: false };
const TREES: Style = Style { scale: false, for_trees: true, pairs: false };

fn dataset(column: Column, labels: impl IntoIterator<Item = u32>, edition: Edition) -> Dataset {
    let labels = Column::categories("label", labels.into_iter().map(|label| label.to_string()));
    let table = Table::from_columns([column.keep(), labels]).unwrap();
    Dataset::new(&table, &Roles { edition, ..Roles::default() }).unwrap()
}

/// Encodes every row, by rules learned from the first `train` rows.
fn encode(dataset: &Dataset, train: usize, style: Style) -> Vec<f32> {
    let rows = Vec::from_iter(0..dataset.rows() as u32);
    Encoder::learn(dataset, &rows, &Vec::from_iter(0..train), style, 0).1.to_vec()
}

fn numbers(numbers: &[f64]) -> Dataset {
    dataset(Column::numbers("x", numbers.to_vec()), (0..numbers.len() as u32).map(|row| row % 2), Edition::Second)
}

fn categories(codes: impl IntoIterator<Item = u32>) -> Column {
    Column::categories("x", codes.into_iter().map(|code| code.to_string()))
}

#[test]
fn scaling_and_filling_come_from_the_training_rows_alone() {
    assert_eq!(encode(&numbers(&[1.0, 5.0, 1003.0, f64::NAN]), 2, SCALED), [-1.0, 1.0, 500.0, 0.0]);
}

#[test]
fn a_column_constant_but_for_one_missing_value_gives_no_nan() {
    assert_eq!(encode(&numbers(&[0.1, f64::NAN, 0.1, 9.0]), 3, SCALED), [0., 0., 0., 1., 0., 0., 0., 0.]);
}

#[test]
fn numbers_that_single_precision_would_merge_reach_trees_as_ranks() {
    for (start, step) in [(40_001_000.0, 1.0), (1.7e12, 1.0), (19_784.0, 1.0 / 86_400.0)] {
        let values = [0.0, 2.0, 1.0, 6.0, 3.0, 9.0].map(|steps| start + steps * step);
        let encoded = encode(&numbers(&values), 4, TREES);
        let expected = [0.0, 2.0, 1.0, 3.0, 2.25, 3.0];
        assert!(encoded.iter().zip(expected).all(|(rank, expected)| (rank - expected).abs() < 1e-4), "{encoded:?}");
    }
    assert!(numbers(&[0.1 + 0.2, 0.3, 1e7, 0.123_456_789]).is_plain());
}

#[test]
fn a_level_absent_from_training_has_no_indicator() {
    let dataset = dataset(categories(0..4), [0, 1, 0, 1], Edition::Second);
    assert_eq!(encode(&dataset, 3, SCALED), [1., 0., 0., 0., 1., 0., 0., 0., 1., 0., 0., 0.]);
}

#[test]
fn fifty_thousand_levels_stay_narrow_with_any_number_of_classes() {
    for (classes, width) in [(2, 1), (5, 5), (700, 16)] {
        let levels = || (0..100_000).map(|row| row / 2);
        let dataset = dataset(categories(levels()), levels().map(|level| level % classes), Edition::Second);
        assert_eq!(encode(&dataset, 100_000, SCALED).len(), 100_000 * width);
    }
}

#[test]
fn a_level_becomes_its_class_share_less_that_of_all_rows() {
    // A hundred levels of four rows, all of one class. Each is trusted 4 / 4.5, and lies 0.5 from the mean.
    let levels = || (0..402).map(|row| row % 100);
    let encoded = encode(&dataset(categories(levels()), levels().map(|level| level % 2), Edition::Second), 400, TREES);
    assert!((encoded[400] + 4.0 / 9.0).abs() < 1e-6 && (encoded[401] - 4.0 / 9.0).abs() < 1e-6);
}

#[test]
fn many_levels_that_say_nothing_are_left_out() {
    let draws = |stream, below| (0..3000).map(move |row| (seed::derive(stream, row) % below) as u32);
    let encoded = encode(&dataset(categories(draws(1, 300)), draws(2, 2), Edition::Second), 3000, TREES);
    assert!(encoded.iter().all(|&value| value == 0.0));
}

#[test]
fn the_first_edition_orders_levels_by_their_class_share() {
    let codes = [vec![0; 5], vec![1; 5], vec![2]].concat();
    let encoded = encode(&dataset(categories(codes), [vec![1; 5], vec![0; 6]].concat(), Edition::First), 10, TREES);
    assert_eq!([encoded[0], encoded[5], encoded[10]], [0.75, 0.25, 0.5]);
}

proptest! {
    #![proptest_config(crate::support::testing::seeded(64))]

    #[test]
    fn a_row_is_never_encoded_with_its_own_label(row in 0..800usize, classes in 2..20u32, levels in 2..100u32, for_trees: bool) {
        let codes = || (0..800).map(|row| row % levels);
        let labels = codes().zip(0..).map(|(level, row)| if row < classes { row } else { level % classes });
        let before = dataset(categories(codes()), labels, Edition::Second);
        let mut after = before.clone();
        after.labels[row] = (after.labels[row] + 1) % classes;
        let [before, after] = [before, after].map(|dataset| encode(&dataset, 800, Style { for_trees, ..TREES }));
        let width = before.len() / 800;
        prop_assert_eq!(&before[row * width..][..width], &after[row * width..][..width]);
    }
}

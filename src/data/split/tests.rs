use std::collections::BTreeSet;

use proptest::prelude::*;

use super::*;

const PULLS: Purpose = Purpose::Pulls { stratified: true };

fn key(values: impl IntoIterator<Item = u32>) -> Option<Key> {
    Some(Key { flag: "--flag".into(), values: Vec::from_iter(values).into() })
}

#[test]
fn groups_are_stratified_as_far_as_they_allow_and_each_is_tested_in_its_turn() {
    // Forty groups of five rows; every fourth group is of the rare class.
    let labels: Vec<u32> = (0..200).map(|row| u32::from(row / 5 % 4 == 0)).collect();
    let plan = SplitPlan { groups: key((0..200).map(|row| row / 5)), times: None };
    let splitter = plan.splitter(&labels, (0..200).collect(), 0.3, PULLS);
    let mut ever_tested = BTreeSet::new();
    for seed in 0..50 {
        let test = splitter.split(seed).test;
        assert_eq!((test.len(), test.iter().map(|&row| labels[row as usize]).sum::<u32>()), (60, 15));
        ever_tested.extend(test);
    }
    assert_eq!(ever_tested.len(), 200);
}

#[test]
fn pulls_in_time_start_from_many_origins_and_the_holdout_is_the_latest() {
    // The file runs backwards in time.
    let plan = SplitPlan { groups: None, times: key((0..100).rev()) };
    let splitter = |purpose| plan.splitter(&[], (0..100).collect(), 0.2, purpose);
    assert_eq!(splitter(Purpose::Holdout).split(7).test, Vec::from_iter(0..20));
    let origins: BTreeSet<_> = (0..100).map(|seed| splitter(PULLS).split(seed).train.len()).collect();
    assert!(origins.len() > 20 && origins.iter().all(|rows| (48..=80).contains(rows)), "{origins:?}");
}

#[test]
fn a_panel_of_groups_over_time_is_split_both_ways() {
    let plan = SplitPlan { groups: key((0..100).map(|row| row % 10)), times: key((0..100).map(|row| row / 10)) };
    let split = plan.splitter(&[], (0..100).collect(), 0.3, Purpose::Holdout).split(1);
    assert_eq!((split.train.len(), split.test.len()), (7 * 7, 3 * 3));
}

proptest! {
    #![proptest_config(crate::support::testing::seeded(1000))]

    #[test]
    fn no_group_and_no_later_row_is_trained_on_in_a_split_or_a_fold(
        table in prop::collection::vec((0..3u32, 0..9u32, 0..12u32), 2..60),
        by_group: bool, by_time: bool, holdout: bool, fraction in 0.01..0.99f64, seed: u64,
    ) {
        let labels: Vec<u32> = table.iter().map(|row| row.0).collect();
        let plan = SplitPlan {
            groups: key(table.iter().map(|row| row.1)).filter(|_| by_group),
            times: key(table.iter().map(|row| row.2)).filter(|_| by_time),
        };
        let rows = Vec::from_iter(0..table.len() as u32);
        let purpose = if holdout { Purpose::Holdout } else { PULLS };
        let Split { train, test } = plan.splitter(&labels, rows.clone(), fraction, purpose).split(seed);
        prop_assert!(!train.is_empty() && train.is_sorted() && test.is_sorted());
        prop_assert!(!test.is_empty() || by_group == by_time || plan.shortage(&rows).is_some());
        for (&a, &b) in train.iter().flat_map(|a| test.iter().map(move |b| (a, b))) {
            let (trained, tested) = (table[a as usize], table[b as usize]);
            prop_assert!(a != b && !(by_group && trained.1 == tested.1) && !(by_time && trained.2 >= tested.2));
        }
        let folds = plan.folds(&rows, seed);
        for (a, b) in (0..table.len()).flat_map(|a| (0..table.len()).map(move |b| (a, b))) {
            let is_apart = if by_time { table[a].2 < table[b].2 } else if by_group { table[a].1 != table[b].1 } else { a != b };
            prop_assert!(is_apart || !folds.may_train(folds.of_row[a], folds.of_row[b]));
        }
    }
}

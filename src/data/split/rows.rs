//! Random splits of independent rows, plain or stratified.

use rand::Rng;

use super::sides::Split;
use crate::support::seed;

#[derive(Debug)]
pub(crate) struct RowSplitter {
    rows: Vec<u32>,
    /// Each row's stratum, and the strata' sizes: the classes, or else one stratum.
    strata: Vec<u32>,
    sizes: Vec<u32>,
    test_fraction: f64,
}

impl RowSplitter {
    /// Splits `rows`, which ascend; `labels` is indexed by row.
    pub(crate) fn new(labels: &[u32], rows: Vec<u32>, test_fraction: f64, stratified: bool) -> Self {
        let strata: Vec<u32> = rows.iter().map(|&row| if stratified { labels[row as usize] } else { 0 }).collect();
        let mut sizes = vec![0; strata.iter().max().map_or(0, |&last| last as usize + 1)];
        strata.iter().for_each(|&stratum| sizes[stratum as usize] += 1);
        Self { rows, strata, sizes, test_fraction }
    }

    /// Test rows by stratum. As in scikit-learn the total is rounded up; every stratum keeps a row to train on. The counts
    /// are the same in every split, which keeps rare classes from adding noise.
    fn quotas(&self) -> Vec<u32> {
        let wanted = |rows: u32| (f64::from(rows) * self.test_fraction - 1e-9).ceil() as u32;
        let mut quotas: Vec<u32> =
            self.sizes.iter().map(|&size| (f64::from(size) * self.test_fraction) as u32).collect();
        let missing = wanted(self.rows.len() as u32).saturating_sub(quotas.iter().sum());
        let remainder = |stratum: usize| (f64::from(self.sizes[stratum]) * self.test_fraction).fract();
        let mut open: Vec<usize> =
            (0..quotas.len()).filter(|&stratum| quotas[stratum] + 1 < self.sizes[stratum]).collect();
        open.sort_by(|&a, &b| remainder(b).total_cmp(&remainder(a)));
        open.iter().take(missing as usize).for_each(|&stratum| quotas[stratum] += 1);
        quotas
    }

    pub(crate) fn split(&self, seed: u64) -> Split {
        let mut rng = seed::rng(seed);
        let (mut needed, mut left) = (self.quotas(), self.sizes.clone());
        let test_rows = needed.iter().sum::<u32>() as usize;
        // Each row is written to both sides and kept by one, since the processor would mispredict a random branch.
        let (mut train, mut test) = (vec![0; self.rows.len() - test_rows + 1], vec![0; test_rows + 1]);
        let mut tested = 0;
        // Selection sampling: each row goes to the test side with probability (still needed) / (still to come).
        for (at, (&row, &stratum)) in self.rows.iter().zip(&self.strata).enumerate() {
            let stratum = stratum as usize;
            let chosen =
                (u128::from(rng.r#gen::<u64>()) * u128::from(left[stratum])) >> 64 < u128::from(needed[stratum]);
            (train[at - tested], test[tested]) = (row, row);
            tested += usize::from(chosen);
            needed[stratum] -= u32::from(chosen);
            left[stratum] -= 1;
        }
        train.pop();
        test.pop();
        Split { train, test }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn sizes_are_scikit_learns() {
        for (rows, test) in [(2000, 600), (2111, 634), (200, 60), (3823, 1147)] {
            assert_eq!(RowSplitter::new(&[], (0..rows).collect(), 0.3, false).split(1).test.len(), test);
        }
    }

    #[test]
    fn every_row_is_tested_equally_often() {
        let splitter = RowSplitter::new(&[], (0..10).collect(), 0.3, false);
        let mut counts = [0; 10];
        (0..4000).flat_map(|seed| splitter.split(seed).test).for_each(|row| counts[row as usize] += 1);
        // 1200 expected, with a standard deviation of 29.
        assert!(counts.iter().all(|count| (1100..1300).contains(count)), "{counts:?}");
    }

    proptest! {
        #![proptest_config(crate::support::testing::seeded(256))]

        #[test]
        fn a_stratified_split_parts_the_rows_and_keeps_each_class_in_proportion(
            labels in prop::collection::vec(0..6u32, 1..80), fraction in 0.01..0.99f64, seed: u64,
        ) {
            let rows: Vec<u32> = (0..labels.len() as u32).collect();
            let Split { train, test } = RowSplitter::new(&labels, rows.clone(), fraction, true).split(seed);
            let mut all = [train.clone(), test.clone()].concat();
            all.sort_unstable();
            prop_assert_eq!(all, rows);
            for class in labels.iter() {
                let count = |rows: &[u32]| rows.iter().filter(|&&row| labels[row as usize] == *class).count() as f64;
                prop_assert!(count(&train) >= 1.0 && (count(&test) - fraction * (count(&train) + count(&test))).abs() <= 1.0);
            }
        }
    }
}

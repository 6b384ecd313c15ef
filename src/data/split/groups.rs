//! Random splits that keep each group on one side.

use rand::seq::SliceRandom;

use super::sides::Split;
use crate::support::seed;

#[derive(Debug)]
pub(super) struct GroupSplitter {
    rows: Vec<u32>,
    /// Each row's place among the groups that `rows` have.
    places: Vec<u32>,
    /// Pairs of a class and its rows, group after group. A group's pairs end at its entry of `ends`.
    makeup: Vec<(usize, f64)>,
    ends: Vec<usize>,
    class_rows: Vec<f64>,
    test_fraction: f64,
}

impl GroupSplitter {
    /// `labels` and `groups` are indexed by row.
    pub(super) fn new(labels: &[u32], groups: &[u32], rows: Vec<u32>, test_fraction: f64) -> Self {
        let mut members: Vec<(u32, u32, usize)> =
            rows.iter().enumerate().map(|(at, &row)| (groups[row as usize], labels[row as usize], at)).collect();
        members.sort_unstable();
        let classes = members.iter().map(|member| member.1 as usize + 1).max().unwrap_or(0);
        let mut splitter = Self {
            places: vec![0; rows.len()],
            rows,
            makeup: Vec::new(),
            ends: Vec::new(),
            class_rows: vec![0.0; classes],
            test_fraction,
        };
        for group in members.chunk_by(|a, b| a.0 == b.0) {
            for &(_, _, at) in group {
                splitter.places[at] = splitter.ends.len() as u32;
            }
            for of_class in group.chunk_by(|a, b| a.1 == b.1) {
                let class = of_class[0].1 as usize;
                splitter.makeup.push((class, of_class.len() as f64));
                splitter.class_rows[class] += of_class.len() as f64;
            }
            splitter.ends.push(splitter.makeup.len());
        }
        splitter
    }

    fn makeup_of(&self, group: usize) -> &[(usize, f64)] {
        &self.makeup[group.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[group]]
    }

    /// Goes through the groups in random order, and tests each that brings the classes nearer their quotas.
    pub(super) fn split(&self, seed: u64) -> Split {
        let mut order: Vec<usize> = (0..self.ends.len()).collect();
        order.shuffle(&mut seed::rng(seed));
        let mut is_tested = vec![false; order.len()];
        let mut tested_rows = vec![0.0; self.class_rows.len()];
        for &group in &order {
            if self.helps(group, &tested_rows) {
                is_tested[group] = true;
                for &(class, rows) in self.makeup_of(group) {
                    tested_rows[class] += rows;
                }
            }
        }
        if order.len() > 1 && !is_tested.contains(&true) {
            is_tested[order[0]] = true;
        }
        let mut split = Split::default();
        for (&row, &place) in self.rows.iter().zip(&self.places) {
            if is_tested[place as usize] { &mut split.test } else { &mut split.train }.push(row);
        }
        split
    }

    /// Whether testing the group lowers the squared distance to the quotas, and leaves every class a row to train on.
    fn helps(&self, group: usize, tested_rows: &[f64]) -> bool {
        let mut change = 0.0;
        for &(class, rows) in self.makeup_of(group) {
            let (tested, all) = (tested_rows[class], self.class_rows[class]);
            if tested + rows >= all {
                return false;
            }
            let excess = tested - self.test_fraction * all;
            change += ((excess + rows).powi(2) - excess.powi(2)) / all;
        }
        change < 0.0
    }
}

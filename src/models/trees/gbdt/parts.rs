//! Counting a large leaf on several threads, each taking a part of its rows. Sums are exact, so the parts change nothing.

use std::ops::Add;

use super::bins::LaneGroup;
use super::histogram::Histogram;
use super::sums::Sums;
use crate::models::trees::workers::Workers;

/// This many rows' gradients stay in cache from one group to the next.
const BLOCK_ROWS: usize = 2048;

/// Replaces each group's histogram with that of the `rows`.
pub(super) fn count_in_parts(
    workers: &Workers,
    groups: Vec<(&LaneGroup, &mut Histogram)>,
    rows: &[u32],
    gradients: &[Sums],
) {
    let parts = workers.map(rows.chunks(rows.len().div_ceil(workers.count())), |part| {
        let mut counted = vec![Histogram::new(); groups.len()];
        for block in part.chunks(BLOCK_ROWS) {
            for (histogram, (group, _)) in counted.iter_mut().zip(&groups) {
                histogram.update(group, block, gradients, Sums::add);
            }
        }
        counted
    });
    for (at, (group, histogram)) in groups.into_iter().enumerate() {
        histogram.clone_from(&parts[0][at]);
        for part in &parts[1..] {
            histogram.merge(group, &part[at], Sums::add);
        }
    }
}

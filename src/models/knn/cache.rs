//! Each row's nearest rows of the whole matrix, kept across splits. They depend on no label and no split.

use std::sync::OnceLock;

use super::search::{Index, Neighbour};
use crate::models::training::unless_stopped;
use crate::models::{ModelError, Training};

/// Neighbours kept per row: enough for k = 100 when 70% of rows train.
const DEPTH: usize = 160;
/// A matrix whose lists could take more than this keeps none.
const MAX_BYTES: usize = 64 << 20;
const NOT_TRAINING: u32 = u32::MAX;

/// A row's list is made when it is first a test row, so no pull waits for rows that it does not need.
#[derive(Debug, Default)]
pub(crate) struct NeighbourCache(OnceLock<Vec<OnceLock<Box<[Neighbour]>>>>);

/// Calls `found` with the position of each test row and its `k` nearest, as positions in the training rows.
pub(super) fn nearest(
    training: &Training,
    test_rows: &[u32],
    k: usize,
    mut found: impl FnMut(usize, &[Neighbour]),
) -> Result<(), ModelError> {
    unless_stopped(training.stop)?;
    let unanswered = if lists_pay(training, k) {
        walk_lists(training, test_rows, k, &mut found)?
    } else {
        (0..test_rows.len()).collect()
    };
    if unanswered.is_empty() {
        return Ok(());
    }
    let queries: Vec<u32> = unanswered.iter().map(|&query| test_rows[query]).collect();
    let index = Index::of_rows(training.matrix, training.rows);
    index.nearest(training.matrix, &queries, k, training.stop, |at, neighbours| found(unanswered[at], neighbours))
}

/// Whether lists will be used again, fit in memory, and mostly hold `k` training rows.
fn lists_pay(training: &Training, k: usize) -> bool {
    let rows = training.matrix.rows();
    training.matrix.is_shared()
        && rows * DEPTH * size_of::<Neighbour>() <= MAX_BYTES
        && 2 * training.rows.len() >= rows
        && k * rows <= DEPTH * training.rows.len()
}

/// Answers what the lists can, and returns the positions of the test rows whose lists hold too few training rows.
fn walk_lists(
    training: &Training,
    test_rows: &[u32],
    k: usize,
    found: &mut impl FnMut(usize, &[Neighbour]),
) -> Result<Vec<usize>, ModelError> {
    let matrix = training.matrix;
    let lists = matrix.neighbour_cache.0.get_or_init(|| vec![OnceLock::new(); matrix.rows()]);
    let new_rows: Vec<u32> = test_rows.iter().copied().filter(|&row| lists[row as usize].get().is_none()).collect();
    if !new_rows.is_empty() {
        let index = Index::of_rows(matrix, &matrix.all_rows());
        index.nearest(matrix, &new_rows, DEPTH.min(matrix.rows()), training.stop, |at, neighbours| {
            lists[new_rows[at] as usize].get_or_init(|| neighbours.into());
        })?;
    }

    let mut positions = vec![NOT_TRAINING; matrix.rows()];
    for (position, &row) in training.rows.iter().enumerate() {
        positions[row as usize] = position as u32;
    }
    let mut kept = [Neighbour::default(); DEPTH];
    let mut unanswered = Vec::new();
    for (query, &row) in test_rows.iter().enumerate() {
        let mut count = 0;
        for neighbour in lists[row as usize].get().map_or(&[][..], |list| list) {
            // Written whether or not it trains, because a branch on that could not be predicted.
            let position = positions[neighbour.point()];
            kept[count] = Neighbour::new(neighbour.squared_distance(), position as usize);
            count += usize::from(position != NOT_TRAINING);
            if count == k {
                break;
            }
        }
        if count == k { found(query, &kept[..k]) } else { unanswered.push(query) }
    }
    Ok(unanswered)
}

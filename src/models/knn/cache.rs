//! Each row's nearest rows of the whole matrix, kept across splits. They depend on no label and no split.
//!
//! The first `k` training rows in a query's list are its `k` nearest training rows, so the answer equals a fresh
//! search.

use std::sync::OnceLock;

use super::neighbour::{Neighbour, OnFound, Queries};
use super::search;
use crate::models::ModelError;
use crate::models::training::unless_stopped;

/// Neighbours kept per row: enough for k = 100 when 70% of rows train.
const DEPTH: usize = 160;
/// A matrix whose lists could take more than this keeps none.
const MAX_BYTES: usize = 64 << 20;
const NOT_TRAINING: u32 = u32::MAX;

/// A row's list is made when it is first a test row, so no pull waits for rows that it does not need.
#[derive(Debug, Default)]
struct NeighbourCache(OnceLock<Vec<OnceLock<Box<[Neighbour]>>>>);

/// Searches the training rows, which are in the same matrix as the queries.
pub(super) fn nearest(queries: Queries, rows: &[u32], found: OnFound) -> Result<(), ModelError> {
    unless_stopped(queries.stop)?;
    let directly = |queries: Queries, found: OnFound| search::nearest(queries, &queries.points(rows), found);
    if !lists_pay(queries, rows.len()) {
        return directly(queries, found);
    }
    let unsettled = walk_lists(queries, rows, found)?;
    queries.only(&unsettled, found, directly)
}

/// Whether lists will be used again, fit in memory, and mostly hold `k` training rows.
fn lists_pay(queries: Queries, training_rows: usize) -> bool {
    let rows = queries.matrix.rows();
    queries.matrix.is_shared()
        && rows * DEPTH * size_of::<Neighbour>() <= MAX_BYTES
        && 2 * training_rows >= rows
        && queries.k * rows <= DEPTH * training_rows
}

/// Answers what the lists can, and returns the positions of the queries whose lists hold too few training rows.
fn walk_lists(queries: Queries, rows: &[u32], found: OnFound) -> Result<Vec<usize>, ModelError> {
    let Queries { matrix, k, .. } = queries;
    let lists = matrix.cache::<NeighbourCache>().0.get_or_init(|| vec![OnceLock::new(); matrix.rows()]);
    let list = |query: usize| &lists[queries.rows[query] as usize];
    let unlisted: Vec<usize> = (0..queries.rows.len()).filter(|&query| list(query).get().is_none()).collect();
    // Another thread may have made the same list meanwhile.
    let mut keep = |query: usize, neighbours: &[Neighbour]| {
        list(query).get_or_init(|| neighbours.into());
    };
    let among_all = |rest: Queries, found: OnFound| search::nearest(rest, &rest.points(&matrix.all_rows()), found);
    Queries { k: DEPTH.min(matrix.rows()), ..queries }.only(&unlisted, &mut keep, among_all)?;

    let mut positions = vec![NOT_TRAINING; matrix.rows()];
    for (position, &row) in rows.iter().enumerate() {
        positions[row as usize] = position as u32;
    }
    let mut kept = [Neighbour::default(); DEPTH];
    let mut unsettled = Vec::new();
    for query in 0..queries.rows.len() {
        let mut count = 0;
        for neighbour in list(query).get().map_or(&[][..], |list| list) {
            // The entry is written even if it is no training row, since a branch on that would often be mispredicted.
            let position = positions[neighbour.point()];
            kept[count] = Neighbour::new(neighbour.squared_distance(), position as usize);
            count += usize::from(position != NOT_TRAINING);
            if count == k {
                break;
            }
        }
        if count == k { found(query, &kept[..k]) } else { unsettled.push(query) }
    }
    Ok(unsettled)
}

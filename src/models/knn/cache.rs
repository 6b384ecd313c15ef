//! Each row's nearest rows of the whole matrix, kept across splits. They depend on no label and no split.

use std::sync::OnceLock;

use super::scan::Neighbour;
use super::search::{Found, Search};
use crate::models::ModelError;
use crate::models::training::unless_stopped;

/// Neighbours kept per row: enough for k = 100 when 70% of rows train.
const DEPTH: usize = 160;
/// A matrix whose lists could take more than this keeps none.
const MAX_BYTES: usize = 64 << 20;
const NOT_TRAINING: u32 = u32::MAX;

/// A row's list is made when it is first a test row, so no pull waits for rows that it does not need.
#[derive(Debug, Default)]
pub(crate) struct NeighbourCache(OnceLock<Vec<OnceLock<Box<[Neighbour]>>>>);

/// Searches the training rows, which are in the same matrix as the queries.
pub(super) fn nearest(search: Search, rows: &[u32], found: Found) -> Result<(), ModelError> {
    unless_stopped(search.stop)?;
    let directly = |search: Search, found: Found| search.among(&search.points(rows), found);
    if !lists_pay(search, rows.len()) {
        return directly(search, found);
    }
    let unsettled = walk_lists(search, rows, found)?;
    search.only(&unsettled, found, directly)
}

/// Whether lists will be used again, fit in memory, and mostly hold `k` training rows.
fn lists_pay(search: Search, training_rows: usize) -> bool {
    let rows = search.matrix.rows();
    search.matrix.is_shared()
        && rows * DEPTH * size_of::<Neighbour>() <= MAX_BYTES
        && 2 * training_rows >= rows
        && search.k * rows <= DEPTH * training_rows
}

/// Answers what the lists can, and returns the positions of the queries whose lists hold too few training rows.
fn walk_lists(search: Search, rows: &[u32], found: Found) -> Result<Vec<usize>, ModelError> {
    let Search { matrix, queries, k, .. } = search;
    let lists = matrix.neighbour_cache.0.get_or_init(|| vec![OnceLock::new(); matrix.rows()]);
    let list = |query: usize| &lists[queries[query] as usize];
    let unlisted: Vec<usize> = (0..queries.len()).filter(|&query| list(query).get().is_none()).collect();
    Search { k: DEPTH.min(matrix.rows()), ..search }.only(
        &unlisted,
        &mut |query, neighbours| _ = list(query).set(neighbours.into()),
        |search, found| search.among(&search.points(&matrix.all_rows()), found),
    )?;

    let mut positions = vec![NOT_TRAINING; matrix.rows()];
    for (position, &row) in rows.iter().enumerate() {
        positions[row as usize] = position as u32;
    }
    let mut kept = [Neighbour::default(); DEPTH];
    let mut unsettled = Vec::new();
    for query in 0..queries.len() {
        let mut count = 0;
        for neighbour in list(query).get().map_or(&[][..], |list| list) {
            // Written whether or not it trains, because a branch on that could not be predicted.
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

//! The fast engine's choice of search. Each gives the same neighbours, and passes on the queries it cannot settle.

use pulp::Arch;

use super::neighbour::{OnFound, Queries};
use super::scan::Panels;
use super::stock::StockPoints;
use crate::models::ModelError;
use crate::models::training::unless_stopped;

/// linfa's k-d tree measures faster than a scan with at most this many columns, and this many points per candidate.
const MAX_TREE_COLUMNS: usize = 3;
const MIN_POINTS_PER_CANDIDATE: usize = 2000;
/// With fewer queries than this, building the tree costs more than it saves.
const MIN_TREE_QUERIES: usize = 5000;
/// The tree breaks ties as it likes, so it is asked for more than `k`, to see whether a tie runs past them.
const SPARE_CANDIDATES: usize = 3;

pub(super) fn nearest(queries: Queries, points: &[&[f32]], found: OnFound) -> Result<(), ModelError> {
    let tree_pays = queries.matrix.columns() <= MAX_TREE_COLUMNS
        && points.len() / MIN_POINTS_PER_CANDIDATE >= queries.k + SPARE_CANDIDATES
        && queries.rows.len() >= MIN_TREE_QUERIES;
    let unsettled = if tree_pays { by_tree(queries, points, found)? } else { (0..queries.rows.len()).collect() };
    queries.only(&unsettled, found, |rest, found| Panels::new(Arch::new(), points, rest)?.nearest(rest, found))
}

/// Returns the positions of the queries that ties leave unsettled.
pub(super) fn by_tree(queries: Queries, points: &[&[f32]], found: OnFound) -> Result<Vec<usize>, ModelError> {
    let stock = StockPoints::new(points, queries.matrix.columns());
    let tree = stock.index()?;
    let mut unsettled = Vec::new();
    for at in 0..queries.rows.len() {
        unless_stopped(queries.stop)?;
        // Repeated points make the tree slow as well as useless.
        if unsettled.len() > 16 + at / 4 {
            unsettled.extend(at..queries.rows.len());
            break;
        }
        let candidates = tree(queries.values(at), queries.k + SPARE_CANDIDATES)?;
        // The margin covers the difference between the tree's double precision and the distances that count.
        let furthest = candidates[candidates.len() - 1].squared_distance() * (1.0 - 1e-5);
        if furthest.is_normal() && candidates[queries.k - 1].squared_distance() < furthest {
            found(at, &candidates[..queries.k]);
        } else {
            unsettled.push(at);
        }
    }
    Ok(unsettled)
}

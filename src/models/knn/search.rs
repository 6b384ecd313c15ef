//! The fast engine's choice of search. Each gives the same neighbours, and passes on the queries it cannot settle.

use pulp::Arch;

use super::scan::{Index, Neighbour};
use super::stock::Stock;
use crate::models::training::unless_stopped;
use crate::models::{Matrix, ModelError};
use crate::support::stop::Stop;

/// linfa's k-d tree measures faster than a scan with at most this many columns, and this many points per candidate.
const MAX_TREE_COLUMNS: usize = 3;
const MIN_POINTS_PER_CANDIDATE: usize = 2000;
/// Fewer queries do not repay building the tree.
const MIN_TREE_QUERIES: usize = 5000;
/// The tree breaks ties as it likes, so it is asked for more than `k`, to see whether a tie runs past them.
const SPARE_CANDIDATES: usize = 3;

/// Is told the position of a query, and its nearest points in order.
pub(super) type Found<'a> = &'a mut dyn FnMut(usize, &[Neighbour]);

/// The `k` nearest points to each of some rows of a matrix.
#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub(super) matrix: &'a Matrix,
    pub(super) queries: &'a [u32],
    pub(super) k: usize,
    pub(super) stop: &'a Stop,
}

impl<'a> Search<'a> {
    pub(super) fn query(&self, at: usize) -> &'a [f32] {
        self.matrix.row(self.queries[at] as usize)
    }

    pub(super) fn points(&self, rows: &[u32]) -> Vec<&'a [f32]> {
        rows.iter().map(|&row| self.matrix.row(row as usize)).collect()
    }

    pub(super) fn among(self, points: &[&[f32]], found: Found) -> Result<(), ModelError> {
        let tree_pays = self.matrix.columns() <= MAX_TREE_COLUMNS
            && points.len() / MIN_POINTS_PER_CANDIDATE >= self.k + SPARE_CANDIDATES
            && self.queries.len() >= MIN_TREE_QUERIES;
        let unsettled = if tree_pays { self.by_tree(points, found)? } else { (0..self.queries.len()).collect() };
        self.only(&unsettled, found, |rest, found| Index::new(Arch::new(), points, rest)?.nearest(rest, found))
    }

    /// Runs `method` on the queries at `positions`, if there are any.
    pub(super) fn only(
        self,
        positions: &[usize],
        found: Found,
        method: impl FnOnce(Search, Found) -> Result<(), ModelError>,
    ) -> Result<(), ModelError> {
        if positions.is_empty() {
            return Ok(());
        }
        let queries: Vec<u32> = positions.iter().map(|&at| self.queries[at]).collect();
        method(Search { queries: &queries, ..self }, &mut |at, neighbours| found(positions[at], neighbours))
    }

    /// Returns the positions of the queries that ties leave unsettled.
    pub(super) fn by_tree(self, points: &[&[f32]], found: Found) -> Result<Vec<usize>, ModelError> {
        let stock = Stock::new(points, self.matrix.columns());
        let tree = stock.index()?;
        let mut unsettled = Vec::new();
        for at in 0..self.queries.len() {
            unless_stopped(self.stop)?;
            // Repeated points make the tree slow as well as useless.
            if unsettled.len() > 16 + at / 4 {
                unsettled.extend(at..self.queries.len());
                break;
            }
            let candidates = tree(self.query(at), self.k + SPARE_CANDIDATES)?;
            // The margin covers the difference between the tree's double precision and the distances that count.
            let furthest = candidates[candidates.len() - 1].squared_distance() * (1.0 - 1e-5);
            if furthest.is_normal() && candidates[self.k - 1].squared_distance() < furthest {
                found(at, &candidates[..self.k]);
            } else {
                unsettled.push(at);
            }
        }
        Ok(unsettled)
    }
}

//! What every search for neighbours is asked, and what it answers.

use crate::models::{Matrix, ModelError};
use crate::support::stop::Stop;

/// A point and its distance, ordered by distance and then by position.
/// The squared distance is in the high 32 bits, and the position in the low ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Neighbour(u64);

impl Neighbour {
    /// Floats that are not negative sort as their bits do.
    pub(super) fn new(squared_distance: f32, point: usize) -> Self {
        Self(u64::from(squared_distance.to_bits()) << 32 | point as u64)
    }

    /// Computes the distance exactly as the scan does on a processor with fused multiply-add.
    pub(super) fn between(query: &[f32], values: &[f32], point: usize) -> Self {
        Self::new(values.iter().zip(query).fold(0.0, |sum, (a, b)| (a - b).mul_add(a - b, sum)), point)
    }

    pub(super) fn squared_distance(self) -> f32 {
        f32::from_bits((self.0 >> 32) as u32)
    }

    pub(super) fn point(self) -> usize {
        self.0 as u32 as usize
    }
}

/// A callback that receives the position of a query, and its nearest points in order.
pub(super) type OnFound<'a> = &'a mut dyn FnMut(usize, &[Neighbour]);

/// Some rows of a matrix, each of which asks for its `k` nearest points.
#[derive(Clone, Copy)]
pub(super) struct Queries<'a> {
    pub(super) matrix: &'a Matrix,
    pub(super) rows: &'a [u32],
    pub(super) k: usize,
    pub(super) stop: &'a Stop,
}

impl<'a> Queries<'a> {
    /// The values of the query at this position.
    pub(super) fn values(&self, at: usize) -> &'a [f32] {
        self.matrix.row(self.rows[at] as usize)
    }

    /// Other rows of the same matrix, to search among.
    pub(super) fn points(&self, rows: &[u32]) -> Vec<&'a [f32]> {
        rows.iter().map(|&row| self.matrix.row(row as usize)).collect()
    }

    /// Runs `method` on the queries at `positions`, if there are any.
    pub(super) fn only(
        self,
        positions: &[usize],
        found: OnFound,
        method: impl FnOnce(Queries, OnFound) -> Result<(), ModelError>,
    ) -> Result<(), ModelError> {
        if positions.is_empty() {
            return Ok(());
        }
        let rows: Vec<u32> = positions.iter().map(|&at| self.rows[at]).collect();
        method(Queries { rows: &rows, ..self }, &mut |at, neighbours| found(positions[at], neighbours))
    }
}

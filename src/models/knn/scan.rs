//! Exact nearest neighbours, by a blocked scan.
//!
//! The scan is tiled like a matrix product, but it squares differences instead of expanding |a|² - 2ab + |b|², which
//! cancels badly in single precision when values sit far from zero. Each distance is summed in column order in one
//! vector lane, so it does not depend on the tiling or on which other points are searched. The answer must equal
//! the first `k` of a stable sort of all points by distance.

use pulp::{Arch, Simd, WithSimd};

use super::neighbour::{Neighbour, OnFound, Queries};
use crate::models::simd::{lanes, vectorised_on, vectors, vectors_mut};
use crate::models::training::unless_stopped;
use crate::models::{Matrix, ModelError};
use crate::support::buffer::Buffer;

/// A tile is this many queries by this many vectors of points, which keeps its sums in 16 registers.
const TILE_QUERIES: usize = 5;
const TILE_VECTORS: usize = 2;
/// Distances held at once, unless a single tile of queries needs more.
const BATCH_DISTANCES: usize = 1 << 17;

/// Points in panels one tile wide, each stored column by column.
pub(super) struct Panels {
    arch: Arch,
    panels: Buffer<f32>,
    points: usize,
    padded_points: usize,
    columns: usize,
}

impl Panels {
    pub(super) fn new(arch: Arch, points: &[&[f32]], queries: Queries) -> Result<Self, ModelError> {
        let columns = queries.matrix.columns();
        let width = TILE_VECTORS * lanes(arch);
        let padded_points = points.len().next_multiple_of(width);
        let mut panels = Buffer::zeros(padded_points * columns);
        for (at, point) in points.iter().copied().enumerate() {
            unless_stopped(queries.stop)?;
            let panel = &mut panels[at / width * width * columns..][..width * columns];
            for (column, &value) in panel.chunks_exact_mut(width).zip(point) {
                column[at % width] = value;
            }
        }
        Ok(Self { arch, panels, points: points.len(), padded_points, columns })
    }

    pub(super) fn nearest(&self, queries: Queries, found: OnFound) -> Result<(), ModelError> {
        let Queries { matrix, rows, k, stop } = queries;
        let batch = (BATCH_DISTANCES / self.padded_points / TILE_QUERIES).clamp(1, 8) * TILE_QUERIES;
        let mut distances = Buffer::zeros(batch * self.padded_points);
        let mut selector = Selector::new(k, self.points);
        for (number, queries) in rows.chunks(batch).enumerate() {
            unless_stopped(stop)?;
            self.arch.dispatch(Scan { index: self, matrix, queries, distances: &mut distances });
            for (at, distances) in distances.chunks_exact(self.padded_points).take(queries.len()).enumerate() {
                vectorised_on(
                    self.arch,
                    #[inline(always)]
                    || selector.select(&distances[..self.points]),
                );
                found(number * batch + at, &selector.candidates[..k]);
            }
        }
        Ok(())
    }
}

/// Fills one row of `distances` per query.
struct Scan<'a> {
    index: &'a Panels,
    matrix: &'a Matrix,
    queries: &'a [u32],
    distances: &'a mut [f32],
}

impl WithSimd for Scan<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { index, matrix, queries, distances } = self;
        let distances = vectors_mut::<S>(distances).as_chunks_mut::<TILE_VECTORS>().0;
        let panels = vectors::<S>(&index.panels).as_chunks::<TILE_VECTORS>().0.chunks_exact(index.columns);
        let panel_count = panels.len();
        for (panel_number, panel) in panels.enumerate() {
            for (tile, queries) in queries.chunks(TILE_QUERIES).enumerate() {
                // A short last tile repeats its last query.
                let mut rows = [&[][..]; TILE_QUERIES];
                for (at, row) in rows.iter_mut().enumerate() {
                    *row = &matrix.row(queries[at.min(queries.len() - 1)] as usize)[..panel.len()];
                }
                let mut sums = [[simd.splat_f32s(0.0); TILE_VECTORS]; TILE_QUERIES];
                for (column, points) in panel.iter().enumerate() {
                    for (sums, row) in sums.iter_mut().zip(&rows) {
                        let query = simd.splat_f32s(row[column]);
                        for (sum, &points) in sums.iter_mut().zip(points) {
                            let difference = simd.sub_f32s(points, query);
                            *sum = simd.mul_add_e_f32s(difference, difference, *sum);
                        }
                    }
                }
                for (at, sums) in sums.into_iter().enumerate() {
                    distances[(tile * TILE_QUERIES + at) * panel_count + panel_number] = sums;
                }
            }
        }
    }
}

/// Finds the smallest `k` of many distances while sorting few more than `k`.
struct Selector {
    k: usize,
    minima: Vec<u32>,
    candidates: Vec<Neighbour>,
}

impl Selector {
    fn new(k: usize, points: usize) -> Self {
        Self { k, minima: vec![0; (3 * k).next_multiple_of(32)], candidates: vec![Neighbour::default(); points] }
    }

    /// Leaves the nearest `k` at the start of `candidates`.
    #[inline(always)]
    fn select(&mut self, distances: &[f32]) {
        // Deal the distances into groups. k groups have a minimum within `bound`, so the k nearest are within it.
        self.minima.fill(u32::MAX);
        for dealt in distances.chunks(self.minima.len()) {
            for (least, distance) in self.minima.iter_mut().zip(dealt) {
                *least = distance.to_bits().min(*least);
            }
        }
        let bound = *self.minima.select_nth_unstable(self.k - 1).1;
        let (groups, rest) = distances.as_chunks::<32>();
        let mut count = 0;
        for (number, group) in groups.iter().enumerate() {
            count = self.keep_within(bound, group, number * 32, count);
        }
        count = self.keep_within(bound, rest, groups.len() * 32, count);
        if count > 2 * self.k {
            self.candidates[..count].select_nth_unstable(self.k - 1);
            count = self.k;
        }
        self.candidates[..count].sort_unstable();
    }

    /// Appends to the `count` candidates those of at most 32 points, from number `first` on, that are within `bound`.
    #[inline(always)]
    fn keep_within(&mut self, bound: u32, distances: &[f32], first: usize, mut count: usize) -> usize {
        let mut within = 0u32;
        for (at, distance) in distances.iter().enumerate() {
            within |= u32::from(distance.to_bits() <= bound) << at;
        }
        while within != 0 {
            let at = within.trailing_zeros() as usize;
            self.candidates[count] = Neighbour::new(distances[at], first + at);
            count += 1;
            within &= within - 1;
        }
        count
    }
}

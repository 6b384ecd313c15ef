use ndarray::Array2;

use super::knn::NeighbourCache;
use super::logistic::GramCache;
use super::trees::TreeCache;
use crate::support::buffer::Buffer;

/// Finite features in row-major order, with label-free preparation that every fit on them shares.
#[derive(Debug)]
pub(crate) struct Matrix {
    values: Buffer<f32>,
    rows: usize,
    columns: usize,
    shared: bool,
    pub(super) neighbour_cache: NeighbourCache,
    pub(super) gram_cache: GramCache,
    pub(super) tree_cache: TreeCache,
}

impl Matrix {
    pub(crate) fn new(values: impl Into<Buffer<f32>>, rows: usize, columns: usize) -> Self {
        let values = values.into();
        assert_eq!(values.len(), rows * columns);
        Self {
            values,
            rows,
            columns,
            shared: false,
            neighbour_cache: NeighbourCache::default(),
            gram_cache: GramCache::default(),
            tree_cache: TreeCache::default(),
        }
    }

    /// Says that many fits will use this matrix, so that preparation which one fit could not repay is worth keeping.
    pub(crate) fn shared(self) -> Self {
        Self { shared: true, ..self }
    }

    pub(super) fn is_shared(&self) -> bool {
        self.shared
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> &[f32] {
        &self.values[row * self.columns..][..self.columns]
    }

    /// `row`, for a loop that should find the buffer only once.
    #[inline(always)]
    pub(super) fn row_finder<'a>(&'a self) -> impl Fn(usize) -> &'a [f32] + Copy {
        let (values, columns) = (&*self.values, self.columns);
        move |row| &values[row * columns..][..columns]
    }

    #[cfg(test)]
    pub(crate) fn values(&self) -> &[f32] {
        &self.values
    }

    pub(super) fn all_rows(&self) -> Vec<u32> {
        (0..self.rows as u32).collect()
    }

    /// A copy of `rows` in double precision, as the stock linfa crates take it.
    pub(super) fn to_array(&self, rows: &[u32]) -> Array2<f64> {
        Array2::from_shape_fn((rows.len(), self.columns), |(at, column)| self.row(rows[at] as usize)[column].into())
    }
}

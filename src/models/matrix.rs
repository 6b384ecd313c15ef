use super::trees::TreeCache;

/// Finite features in row-major order, with label-free preparation that every fit on them shares.
#[derive(Debug)]
pub(crate) struct Matrix {
    values: Vec<f32>,
    rows: usize,
    columns: usize,
    pub(super) tree_cache: TreeCache,
}

impl Matrix {
    pub(crate) fn new(values: Vec<f32>, rows: usize, columns: usize) -> Self {
        assert_eq!(values.len(), rows * columns);
        Self { values, rows, columns, tree_cache: TreeCache::default() }
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    pub(crate) fn row(&self, row: usize) -> &[f32] {
        &self.values[row * self.columns..][..self.columns]
    }

    pub(crate) fn values(&self) -> &[f32] {
        &self.values
    }
}

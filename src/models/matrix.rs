//! The features that models learn from.

use std::any::Any;
use std::sync::OnceLock;

use linfa::Float;
use ndarray::{Array2, ArrayBase, Data, Ix2};

use super::error::ModelError;
use crate::support::buffer::Buffer;

/// Finite features in row-major order, with label-free preparation that every fit on them shares.
#[derive(Debug)]
pub(crate) struct Matrix {
    values: Buffer<f32>,
    rows: usize,
    columns: usize,
    shared: bool,
    caches: Caches,
}

impl Matrix {
    pub(crate) fn new(values: impl Into<Buffer<f32>>, rows: usize, columns: usize) -> Self {
        let values = values.into();
        assert_eq!(values.len(), rows * columns);
        Self { values, rows, columns, shared: false, caches: Caches::default() }
    }

    /// A copy of a linfa dataset's records, if they are finite in single precision.
    pub(super) fn from_records<F: Float, D: Data<Elem = F>>(records: &ArrayBase<D, Ix2>) -> Result<Self, ModelError> {
        let mut values = Vec::with_capacity(records.len());
        for ((row, column), value) in records.indexed_iter() {
            let Some(narrowed) = value.to_f32().filter(|value| value.is_finite()) else {
                let cause = format!("the value at [{row}, {column}] is {value:e}; features must be finite as f32");
                return Err(ModelError::Unsuitable(cause));
            };
            values.push(narrowed);
        }
        Ok(Self::new(values, records.nrows(), records.ncols()))
    }

    /// A copy of such records for a fitted model, which also checks that they have its number of `columns`.
    pub(super) fn to_predict<F: Float, D: Data<Elem = F>>(
        records: &ArrayBase<D, Ix2>,
        columns: usize,
    ) -> Result<Self, ModelError> {
        if records.ncols() != columns {
            let given = records.ncols();
            return Err(ModelError::Unsuitable(format!("the model was fitted on {columns} columns, not {given}")));
        }
        Self::from_records(records)
    }

    /// Marks the matrix as used by many fits, so that kernels cache preparation that is too costly for one fit.
    pub(crate) fn shared(self) -> Self {
        Self { shared: true, ..self }
    }

    pub(super) fn is_shared(&self) -> bool {
        self.shared
    }

    /// This matrix's one value of type `C`, which starts as the default. A kernel keeps its preparation in a type of
    /// its own, which must depend on no label and no split.
    pub(super) fn cache<C: Any + Default + Send + Sync>(&self) -> &C {
        self.caches.get()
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

    /// Returns a function that does what `row` does, so that a hot loop looks the buffer up only once.
    #[inline(always)]
    pub(super) fn row_finder<'a>(&'a self) -> impl Fn(usize) -> &'a [f32] + Copy {
        let (values, columns) = (&*self.values, self.columns);
        move |row| &values[row * columns..][..columns]
    }

    /// Returns a function that reads `N` of a row's values, from `column` on. Values past the last column are
    /// arbitrary.
    #[inline(always)]
    pub(super) fn window_finder<const N: usize>(&self, column: usize) -> impl Fn(usize) -> [f32; N] {
        let (values, columns) = (&self.values[column..], self.columns);
        #[inline(always)]
        move |row| {
            let rest = &values[row * columns..];
            match rest.first_chunk() {
                Some(window) => *window,
                None => padded(rest),
            }
        }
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

#[cold]
fn padded<const N: usize>(values: &[f32]) -> [f32; N] {
    let mut window = [0.0; N];
    window[..values.len()].copy_from_slice(values);
    window
}

/// A list with at most one value of each type. It only grows, so it can lend values without holding a lock.
#[derive(Debug, Default)]
struct Caches {
    first: OnceLock<Box<dyn Any + Send + Sync>>,
    rest: OnceLock<Box<Caches>>,
}

impl Caches {
    fn get<C: Any + Default + Send + Sync>(&self) -> &C {
        match self.first.get_or_init(|| Box::new(C::default())).downcast_ref() {
            Some(cache) => cache,
            None => self.rest.get_or_init(Box::default).get(),
        }
    }
}

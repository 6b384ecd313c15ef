//! How a row becomes the inputs of a net.
//!
//! Each column is centred on its median, divided by its spread and clipped smoothly to ±3. Most rows of an indicator
//! or a word count then hold 0, so such columns are kept as a list of the other values. For those, the first layer
//! adds up a few of its rows, which is an embedding.
//!
//! The other columns can also be cut into ramps between quantiles, which let a net bend sharply at one value: the
//! piecewise-linear encoding of Gorishniy, Rubachev and Babenko (2022).

use ndarray::{Array2, Axis, Slice};
use rand::Rng as _;
use serde::{Deserialize, Serialize};

use crate::models::Matrix;
use crate::models::simd::vectorised;
use crate::support::seed::Rng;

/// Medians and quantiles are those of at most this many rows, evenly spaced.
const SAMPLED_ROWS: usize = 4096;
const CLIP: f32 = 3.0;
/// Scaled values are capped at this, which is well past the clipping but can still be squared without overflow.
const FAR: f32 = 1e6;
/// A column is sparse if it has two values, or leaves its median in at most this share of the rows.
const SPARSE_SHARE: f64 = 0.1;

/// A net's inputs are `dense`, `ramps` and `sparse`, in this order. Constant columns are in none.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Inputs {
    pub(crate) dense: Vec<Column>,
    pub(crate) ramps: Vec<Ramp>,
    pub(crate) sparse: Vec<Column>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Column {
    pub(crate) index: u32,
    pub(crate) median: f32,
    pub(crate) spread: f32,
}

/// Rises from -1 to 1 around the `middle`, as the dense input `source` grows.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Ramp {
    pub(crate) source: u32,
    pub(crate) middle: f32,
    pub(crate) slope: f32,
}

/// The inputs of some rows.
pub(super) struct Batch {
    /// One row for each, with the dense columns and then the ramps.
    pub(super) dense: Array2<f32>,
    pub(super) sparse: Vec<Entry>,
}

/// A sparse input that is not 0.
pub(super) struct Entry {
    pub(super) row: usize,
    pub(super) input: usize,
    pub(super) value: f32,
}

impl Inputs {
    pub(in crate::models) fn learn(matrix: &Matrix, rows: &[u32], bins: usize) -> Self {
        let sample = rows.iter().step_by(rows.len().div_ceil(SAMPLED_ROWS));
        let mut inputs = Self::default();
        for (index, (lowest, highest)) in ranges(matrix, rows).into_iter().enumerate() {
            if lowest == highest {
                continue;
            }
            let mut sorted: Vec<f32> = sample.clone().map(|&row| matrix.row(row as usize)[index]).collect();
            sorted.sort_unstable_by(f32::total_cmp);
            let median = sorted[sorted.len() / 2];
            let others: Vec<f32> = sorted.iter().copied().filter(|&value| value != median).collect();
            let spread = spread(&others, median, sorted.len()).unwrap_or(highest - lowest);
            let column = Column { index: index as u32, median, spread: spread.min(f32::MAX) };
            if others.first() == others.last() || others.len() as f64 <= SPARSE_SHARE * sorted.len() as f64 {
                inputs.sparse.push(column);
            } else {
                inputs.ramps.extend(ramps(column, inputs.dense.len() as u32, &sorted, bins));
                inputs.dense.push(column);
            }
        }
        inputs
    }

    pub(in crate::models) fn count(&self) -> usize {
        self.dense.len() + self.ramps.len() + self.sparse.len()
    }

    pub(super) fn batch(&self, matrix: &Matrix, rows: &[u32]) -> Batch {
        let first_sparse = self.dense.len() + self.ramps.len();
        let mut dense = Array2::zeros((rows.len(), first_sparse));
        let mut sparse = Vec::new();
        for (at, (&row, mut inputs)) in rows.iter().zip(dense.rows_mut()).enumerate() {
            let values = matrix.row(row as usize);
            self.write_dense(values, inputs.as_slice_mut().expect("a row is contiguous"));
            for (column, input) in self.sparse.iter().zip(first_sparse..) {
                let value = values[column.index as usize];
                if value != column.median {
                    sparse.push(Entry { row: at, input, value: clipped(column.scaled(value)) });
                }
            }
        }
        Batch { dense, sparse }
    }

    /// All inputs of the `rows`, those that are 0 too.
    pub(in crate::models) fn table(&self, matrix: &Matrix, rows: &[u32]) -> Array2<f32> {
        let Batch { dense, sparse } = self.batch(matrix, rows);
        let mut table = Array2::zeros((rows.len(), self.count()));
        table.slice_axis_mut(Axis(1), Slice::from(..dense.ncols())).assign(&dense);
        for Entry { row, input, value } in sparse {
            table[[row, input]] = value;
        }
        table
    }

    fn write_dense(&self, values: &[f32], inputs: &mut [f32]) {
        let (columns, ramps) = inputs.split_at_mut(self.dense.len());
        vectorised(
            #[inline(always)]
            || {
                for (input, column) in columns.iter_mut().zip(&self.dense) {
                    *input = column.scaled(values[column.index as usize]);
                }
                for input in columns.iter_mut() {
                    *input = clipped(*input);
                }
                for (input, ramp) in ramps.iter_mut().zip(&self.ramps) {
                    *input = ((columns[ramp.source as usize] - ramp.middle) * ramp.slope).clamp(-1.0, 1.0);
                }
            },
        );
    }

    /// Whether any finite row of this many `columns` gives inputs within ±3.
    pub(in crate::models) fn is_sound(&self, columns: usize) -> bool {
        let is_column = |&Column { index, median, spread }| {
            (index as usize) < columns && median.is_finite() && spread.is_finite() && spread > 0.0
        };
        let is_ramp = |&Ramp { source, middle, slope }| {
            (source as usize) < self.dense.len() && middle.is_finite() && slope.is_finite()
        };
        self.dense.iter().chain(&self.sparse).all(is_column) && self.ramps.iter().all(is_ramp)
    }
}

impl Batch {
    /// Dropout: leaves out each sparse input by this `chance`, and scales up the others to keep the mean.
    pub(super) fn drop_sparse(&mut self, chance: f64, rng: &mut Rng) {
        self.sparse.retain(|_| !rng.gen_bool(chance));
        for entry in &mut self.sparse {
            entry.value /= (1.0 - chance) as f32;
        }
    }
}

impl Column {
    #[inline(always)]
    fn scaled(&self, value: f32) -> f32 {
        (value - self.median) / self.spread
    }
}

#[inline(always)]
fn clipped(value: f32) -> f32 {
    let value = value.clamp(-FAR, FAR);
    value / (1.0 + value * value * (CLIP * CLIP).recip()).sqrt()
}

/// Each column's lowest and highest value. A sample would take a rare indicator for a constant.
fn ranges(matrix: &Matrix, rows: &[u32]) -> Vec<(f32, f32)> {
    let mut ranges = vec![(f32::MAX, f32::MIN); matrix.columns()];
    for &row in rows {
        for ((lowest, highest), &value) in ranges.iter_mut().zip(matrix.row(row as usize)) {
            *lowest = lowest.min(value);
            *highest = highest.max(value);
        }
    }
    ranges
}

/// A robust scale: twice the root mean square distance from the `median` over all `rows`. `others` are the values that
/// differ from the median. Each distance is capped at ten times the median distance of those, and the result is at
/// least that median distance, so that a rare indicator stays 1.
fn spread(others: &[f32], median: f32, rows: usize) -> Option<f32> {
    const FURTHEST: f64 = 10.0;
    let mut distances: Vec<f64> = others.iter().map(|&value| (f64::from(value) - f64::from(median)).abs()).collect();
    distances.sort_unstable_by(f64::total_cmp);
    let typical = *distances.get(distances.len() / 2)?;
    let squares: f64 = distances.iter().map(|distance| distance.min(FURTHEST * typical).powi(2)).sum();
    Some(typical.max(2.0 * (squares / rows as f64).sqrt()) as f32)
}

/// Makes a ramp between each two neighbouring quantiles that differ.
fn ramps(column: Column, source: u32, sorted: &[f32], bins: usize) -> Vec<Ramp> {
    const NARROWEST: f32 = 1e-5;
    let edge = |bin: usize| clipped(column.scaled(sorted[(sorted.len() - 1) * bin / bins]));
    let pieces = (0..bins).map(|bin| (edge(bin), edge(bin + 1))).filter(|(low, high)| high - low > NARROWEST);
    pieces.map(|(low, high)| Ramp { source, middle: (low + high) / 2.0, slope: 2.0 / (high - low) }).collect()
}

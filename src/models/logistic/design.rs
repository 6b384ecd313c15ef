//! Which values the objective multiplies, and in what order.

use std::ops::Range;

use pulp::Simd;

use crate::models::training::{ClassTraining, unless_stopped};
use crate::models::{Matrix, ModelError};

/// The columns that are not all zero, each less a centre.
///
/// The objective adds the centres back in double precision, so it is the same function as on the raw values, and
/// single precision is not spent on a large offset.
pub(super) struct KeptColumns {
    /// Runs of kept columns in the matrix.
    runs: Vec<Range<usize>>,
    pub(super) centres: Vec<f32>,
}

impl KeptColumns {
    #[inline(always)]
    pub(super) fn of(training: &ClassTraining) -> Result<Self, ModelError> {
        let ClassTraining { matrix, rows, stop, .. } = *training;
        let share = (rows.len() as f32).recip();
        let (mut means, mut bits) = (vec![0.0; matrix.columns()], vec![0; matrix.columns()]);
        for &row in rows {
            unless_stopped(stop)?;
            for ((mean, bits), value) in means.iter_mut().zip(&mut bits).zip(matrix.row(row as usize)) {
                *mean += value * share;
                *bits |= value.to_bits();
            }
        }
        let kept: Vec<usize> = (0..matrix.columns()).filter(|&column| bits[column] != 0).collect();
        // Centres are rounded so that whole numbers stay whole and can still be packed. Up to 4096 their low 12 bits
        // are clear.
        let centre = |&column: &usize| if bits[column] & 0xfff == 0 { means[column].round() } else { means[column] };
        Ok(Self {
            runs: kept.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[0] + run.len()).collect(),
            centres: kept.iter().map(centre).collect(),
        })
    }

    pub(super) fn len(&self) -> usize {
        self.centres.len()
    }

    /// Writes one row's kept values, less their centres, to the start of `centred`.
    #[inline(always)]
    pub(super) fn centre(&self, matrix: &Matrix, row: u32, centred: &mut [f32]) {
        let mut start = 0;
        for run in &self.runs {
            let values = matrix.row(row as usize)[run.clone()].iter().zip(&self.centres[start..]);
            for (centred, (value, centre)) in centred[start..].iter_mut().zip(values) {
                *centred = value - centre;
            }
            start += run.len();
        }
    }

    /// Spreads one value per kept column over all `columns` of the matrix.
    pub(super) fn spread(&self, values: &[f64], columns: usize) -> Vec<f64> {
        let mut spread = vec![0.0; columns];
        for (column, &value) in self.runs.iter().cloned().flatten().zip(values) {
            spread[column] = value;
        }
        spread
    }
}

/// The training rows, arranged so that the rows in a vector share a label, and padded to whole blocks.
pub(super) struct Slots {
    pub(super) rows: Vec<Option<u32>>,
    /// The label that each vector's rows share.
    pub(super) labels: Vec<u32>,
    /// Each row's weight over the mean weight, and 0 for padding.
    pub(super) row_weights: Vec<f32>,
}

impl Slots {
    pub(super) fn of(training: &ClassTraining, lanes: usize, block_rows: usize) -> Self {
        let mean_weight = training.total_weight() / training.rows.len() as f64;
        let mut rows = Vec::with_capacity(training.rows.len());
        let mut row_weights = Vec::with_capacity(training.rows.len());
        let mut labels = Vec::new();
        let mut next_slots = vec![0usize; training.targets.classes];
        for (at, (&row, &label)) in training.rows.iter().zip(training.targets.labels).enumerate() {
            let slot = &mut next_slots[label as usize];
            if slot.is_multiple_of(lanes) {
                *slot = rows.len();
                rows.resize(rows.len() + lanes, None);
                row_weights.resize(rows.len(), 0.0);
                labels.push(label);
            }
            rows[*slot] = Some(row);
            row_weights[*slot] = training.weights.map_or(1.0, |weights| (f64::from(weights[at]) / mean_weight) as f32);
            *slot += 1;
        }
        rows.resize(rows.len().next_multiple_of(block_rows), None);
        row_weights.resize(rows.len(), 0.0);
        labels.resize(rows.len() / lanes, 0);
        Self { rows, labels, row_weights }
    }
}

/// The centred rows, stored for the two products of an evaluation, which goes a block of rows at a time.
/// `scores`, `residuals`, `weights` and `sums` have a line for each class but the first.
pub(super) trait RowLayout {
    /// Vectors of rows in a block.
    const BLOCK_VECTORS: usize;

    /// The length of a line of weights or sums: the kept columns, and padding.
    fn width(&self) -> usize;

    /// Adds each row's product with the weights to its scores.
    fn add_scores<S: Simd>(&self, simd: S, block: usize, weights: &[f32], scores: &mut [f32]);

    /// Adds each row, times its residuals, to the sums. It may leave out residuals smaller than `negligible`.
    fn add_gradient<S: Simd>(&self, simd: S, block: usize, residuals: &[f32], negligible: f32, sums: &mut [f32]);
}

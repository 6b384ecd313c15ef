//! The training rows, laid out for the objective.

use std::ops::Range;

use super::softmax::{MAX_ROWS, PADDING};
use crate::models::simd::{Aligned, vectorised};
use crate::models::training::unless_stopped;
use crate::models::{ModelError, Training};

/// From this many columns a single weight vector is quickest multiplied along each row.
const LONG_ROW: usize = 64;
/// Long rows go in blocks this small, to be still in cache when the gradient needs them.
const LONG_ROW_BLOCK: usize = 16;

/// The columns that are not all zero, less their means, in blocks of rows.
///
/// The objective adds the means back in double precision, so it is the same function as on the raw values, and single
/// precision is not spent on a large offset.
pub(super) struct Design {
    /// Where the kept columns are in the matrix.
    kept: Vec<Range<usize>>,
    pub(super) means: Vec<f64>,
    /// The kept columns, padded to whole vectors.
    pub(super) width: usize,
    pub(super) block_rows: usize,
    pub(super) by_row: Aligned,
    /// Each block transposed, for multiplying a vector of rows at a time.
    pub(super) by_column: Option<Aligned>,
    pub(super) labels: Aligned,
}

impl Design {
    pub(super) fn new(training: &Training, lanes: usize) -> Result<Self, ModelError> {
        vectorised(
            #[inline(always)]
            || Self::build(training, lanes),
        )
    }

    #[inline(always)]
    fn build(training: &Training, lanes: usize) -> Result<Self, ModelError> {
        let Training { matrix, rows, stop, .. } = *training;
        let share = (rows.len() as f32).recip();
        let (mut centres, mut bits) = (vec![0.0; matrix.columns()], vec![0; matrix.columns()]);
        for &row in rows {
            unless_stopped(stop)?;
            for ((centre, bits), value) in centres.iter_mut().zip(&mut bits).zip(matrix.row(row as usize)) {
                *centre += value * share;
                *bits |= value.to_bits();
            }
        }
        let live: Vec<usize> = (0..matrix.columns()).filter(|&column| bits[column] != 0).collect();
        let kept: Vec<_> = live.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[0] + run.len()).collect();
        let means = live.iter().map(|&column| centres[column].into()).collect();

        let long_rows = training.classes == 2 && live.len() >= LONG_ROW;
        let block_rows = if long_rows { LONG_ROW_BLOCK } else { MAX_ROWS };
        let (width, padded_rows) = (live.len().max(1).next_multiple_of(lanes), rows.len().next_multiple_of(block_rows));
        let mut by_row = Aligned::zeros(padded_rows * width);
        for (mut centred, &row) in by_row.chunks_exact_mut(width).zip(rows) {
            unless_stopped(stop)?;
            for run in &kept {
                let values = matrix.row(row as usize)[run.clone()].iter().zip(&centres[run.clone()]);
                centred.iter_mut().zip(values).for_each(|(centred, (value, centre))| *centred = value - centre);
                centred = &mut centred[run.len()..];
            }
        }
        let mut labels = Aligned::zeros(padded_rows);
        labels.fill(PADDING);
        labels.iter_mut().zip(training.labels).for_each(|(slot, &label)| *slot = label as f32);

        let mut design = Self { kept, means, width, block_rows, by_row, by_column: None, labels };
        if !long_rows {
            let mut by_column = Aligned::zeros(padded_rows * design.depth());
            let blocks = design.by_row.chunks_exact(block_rows * width);
            for (transposed, block) in by_column.chunks_exact_mut(block_rows * design.depth()).zip(blocks) {
                unless_stopped(stop)?;
                for (column, line) in transposed.chunks_exact_mut(block_rows).enumerate() {
                    line.iter_mut().zip(block.chunks_exact(width)).for_each(|(slot, row)| *slot = row[column]);
                }
            }
            design.by_column = Some(by_column);
        }
        Ok(design)
    }

    /// The lines in a transposed block: never none, even if every column is zero.
    pub(super) fn depth(&self) -> usize {
        self.means.len().max(1)
    }

    /// Spreads one value per kept column over all `columns` of the matrix.
    pub(super) fn spread(&self, values: &[f64], columns: usize) -> Vec<f64> {
        let mut spread = vec![0.0; columns];
        self.kept.iter().cloned().flatten().zip(values).for_each(|(column, &value)| spread[column] = value);
        spread
    }
}

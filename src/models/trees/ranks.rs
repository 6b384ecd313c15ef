//! Columns as the ranks of their values, which is all that a split search needs to know.
//!
//! For every row, `values[rank]` is its value, and `values` equals the column sorted, without repeats.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::workers::Workers;
use crate::models::simd::vectorised;
use crate::models::training::unless_stopped;
use crate::models::{Matrix, ModelError, Training};

/// Each row's rank, in the narrowest type that holds it.
#[derive(Clone, Debug)]
pub(super) enum Ranks {
    Narrow(Vec<u8>),
    Medium(Vec<u16>),
    Wide(Vec<u32>),
}

pub(super) trait Rank: Copy + Into<u32> {
    #[inline(always)]
    fn get(self) -> u32 {
        self.into()
    }
}

impl<R: Copy + Into<u32>> Rank for R {}

/// Evaluates `$body` with `$ranks` as a slice of whichever type the column uses.
macro_rules! with_ranks {
    ($column:expr, |$ranks:ident| $body:expr) => {{
        use $crate::models::trees::ranks::Ranks;
        match &$column.ranks {
            Ranks::Narrow(ranks) => with_ranks!(@ ranks, $ranks, $body),
            Ranks::Medium(ranks) => with_ranks!(@ ranks, $ranks, $body),
            Ranks::Wide(ranks) => with_ranks!(@ ranks, $ranks, $body),
        }
    }};
    (@ $vector:ident, $ranks:ident, $body:expr) => {{
        let $ranks = $vector.as_slice();
        $body
    }};
}
pub(super) use with_ranks;

#[derive(Clone, Debug)]
pub(super) struct RankedColumn {
    /// The distinct values, ascending. A rank is a position here.
    pub(super) values: Vec<f32>,
    pub(super) ranks: Ranks,
}

impl RankedColumn {
    pub(super) fn new(column: &[f32]) -> Self {
        Self::by_counting(column).unwrap_or_else(|| Self::by_sorting(column))
    }

    /// The ranks, if they fit in a byte.
    #[inline(always)]
    pub(super) fn narrow(&self) -> Option<&[u8]> {
        if let Ranks::Narrow(ranks) = &self.ranks { Some(ranks) } else { None }
    }

    /// Ranks by counting, if the values are whole numbers in a range that is not much longer than the column.
    fn by_counting(column: &[f32]) -> Option<Self> {
        // Adding this rounds a small number to a whole one, whose bits then count upward in ones.
        const ROUNDER: f32 = (3 << 22) as f32;
        let code = |value: f32| (value + ROUNDER).to_bits();
        let (whole, low, high) = vectorised(|| {
            column.iter().fold((true, u32::MAX, 0), |(whole, low, high), &value| {
                let is_whole = (value + ROUNDER - ROUNDER == value) & (value.abs() < ROUNDER / 4.0);
                (whole & is_whole, low.min(code(value)), high.max(code(value)))
            })
        });
        let range = high.checked_sub(low)? as usize;
        if !whole || range > 16 * column.len() {
            return None;
        }
        let span = range + 1;
        let mut seen = vec![0_u8; span.next_multiple_of(8)];
        for &value in column {
            seen[(code(value) - low) as usize] = 1;
        }
        let mut rank_of = vec![0; span];
        let mut values = Vec::with_capacity(seen.iter().map(|&flag| usize::from(flag)).sum());
        for (block, flags) in seen.chunks(64).enumerate() {
            for offset in set_bits(flag_bits(flags)).map(|bit| block * 64 + bit) {
                rank_of[offset] = values.len() as u32;
                values.push(f32::from_bits(low + offset as u32) - ROUNDER);
            }
        }
        Some(Self::narrowed(values, column.iter().map(|&value| rank_of[(code(value) - low) as usize])))
    }

    fn by_sorting(column: &[f32]) -> Self {
        // Integers in the same order as the floats. Adding zero makes -0 into 0.
        let key = |value: f32| {
            let bits = (value + 0.0).to_bits();
            u64::from(if bits >> 31 == 1 { !bits } else { bits | 1 << 31 })
        };
        // The key in the high bits, and the row number in the low ones.
        let mut keyed: Vec<u64> = column.iter().zip(0..).map(|(&value, row)| key(value) << 32 | row).collect();
        keyed.sort_unstable();
        let mut values = Vec::new();
        let mut ranks = vec![0; column.len()];
        for equal in keyed.chunk_by(|a, b| a >> 32 == b >> 32) {
            for &entry in equal {
                ranks[entry as u32 as usize] = values.len() as u32;
            }
            values.push(column[equal[0] as u32 as usize] + 0.0);
        }
        values.shrink_to_fit();
        Self::narrowed(values, ranks.into_iter())
    }

    fn narrowed(values: Vec<f32>, ranks: impl Iterator<Item = u32>) -> Self {
        let ranks = match values.len() {
            0..=0x100 => Ranks::Narrow(ranks.map(|rank| rank as u8).collect()),
            0x101..=0x1_0000 => Ranks::Medium(ranks.map(|rank| rank as u16).collect()),
            _ => Ranks::Wide(ranks.collect()),
        };
        Self { values, ranks }
    }
}

/// The cache of ranks. It grows a block of columns at a time, so a fit that is stopped leaves its progress to the next.
#[derive(Default)]
struct RankCache(Mutex<Arc<Vec<RankedColumn>>>);

/// Every column of the training matrix, ranked. The first fit to ask does the work.
pub(super) fn ranked(training: &Training<impl Copy>, workers: &Workers) -> Result<Arc<Vec<RankedColumn>>, ModelError> {
    let matrix = training.matrix;
    let mut done = matrix.cache::<RankCache>().0.lock().unwrap_or_else(PoisonError::into_inner);
    if done.len() < matrix.columns() {
        let rows = matrix.all_rows();
        let done = Arc::make_mut(&mut done);
        for block in column_blocks(done.len()..matrix.columns(), rows.len(), workers) {
            unless_stopped(training.stop)?;
            done.extend(workers.map(transposed(matrix, &rows, block).chunks(rows.len()), RankedColumn::new));
        }
    }
    Ok(Arc::clone(&done))
}

/// Cuts `columns` into blocks that span a cache line of each row, or less where the rows are very many.
pub(super) fn column_blocks(
    columns: Range<usize>,
    rows: usize,
    workers: &Workers,
) -> impl Iterator<Item = Range<usize>> + use<> {
    let width = ((1 << 20) / rows).clamp(workers.count().min(16), 16);
    columns.clone().step_by(width).map(move |start| start..columns.end.min(start + width))
}

/// The values of `rows`, one column after another.
pub(super) fn transposed(matrix: &Matrix, rows: &[u32], columns: Range<usize>) -> Vec<f32> {
    let mut block = vec![0.0; rows.len() * columns.len()];
    for (at, &row) in rows.iter().enumerate() {
        for (column, &value) in matrix.row(row as usize)[columns.clone()].iter().enumerate() {
            block[column * rows.len() + at] = value;
        }
    }
    block
}

/// Packs up to 64 bytes, each 0 or 1 and a multiple of 8 in number, into bits.
#[inline(always)]
fn flag_bits(flags: &[u8]) -> u64 {
    // The product gathers each byte's lowest bit in the top byte.
    let packed = |flags: &[u8; 8]| u64::from_le_bytes(*flags).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags.as_chunks().0.iter().enumerate().fold(0, |bits, (at, flags)| bits | packed(flags) << (8 * at))
}

#[inline(always)]
fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

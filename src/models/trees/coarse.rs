//! The columns of many values, row by row, as the leading 16 bits of their ranks.
//!
//! Deep in a tree a node's rows are far apart. By column each of their ranks is a cache line of its own; by row they
//! share a few, which stay in cache for the whole subtree.

use super::ranks::{Rank, RankedColumn, with_ranks};
use crate::buffer::Buffer;
use crate::models::training::unless_stopped;
use crate::models::{ModelError, Training};

#[derive(Debug)]
pub(super) struct CoarseRanks {
    codes: Buffer<u16>,
    width: usize,
    places: Vec<Option<u32>>,
}

impl CoarseRanks {
    /// The first fit to ask does the work.
    pub(super) fn of<'a>(training: &Training<'a>, columns: &[RankedColumn]) -> Result<&'a Self, ModelError> {
        const BLOCK_ROWS: usize = 512;
        let (cache, rows) = (&training.matrix.tree_cache.coarse, training.matrix.rows());
        if let Some(cached) = cache.get() {
            return Ok(cached);
        }
        let mut kept = Vec::new();
        let places = columns.iter().map(|column| {
            column.narrow().is_none().then(|| {
                kept.push(column);
                kept.len() as u32 - 1
            })
        });
        let (places, width) = (places.collect(), kept.len());
        let mut codes = Buffer::zeros(rows * width);
        for start in (0..rows).step_by(BLOCK_ROWS) {
            unless_stopped(training.stop)?;
            for (place, column) in kept.iter().enumerate() {
                let block = codes[start * width..].chunks_exact_mut(width).take(BLOCK_ROWS);
                with_ranks!(column, |ranks| {
                    block.zip(&ranks[start..]).for_each(|(row, rank)| row[place] = Self::code(column, rank.get()));
                });
            }
        }
        Ok(cache.get_or_init(|| Self { codes, width, places }))
    }

    #[inline(always)]
    pub(super) fn code(column: &RankedColumn, rank: u32) -> u16 {
        (rank >> column.values.len().next_power_of_two().ilog2().saturating_sub(u16::BITS)) as u16
    }

    /// Where a column is in a row, unless its ranks fit in a byte.
    #[inline(always)]
    pub(super) fn place(&self, column: usize) -> Option<usize> {
        self.places[column].map(|place| place as usize)
    }

    /// Finds a row's codes.
    #[inline(always)]
    pub(super) fn row_finder<'a>(&'a self) -> impl Fn(usize) -> &'a [u16] + Copy {
        let (codes, width) = (&*self.codes, self.width);
        move |row| &codes[row * width..][..width]
    }
}

//! A second copy, stored row by row, of the ranks of the columns that have more than 256.
//!
//! Deep in a tree a node's rows are far apart. By column each of their ranks is a cache line of its own; by row they
//! share a few, which stay in cache for the whole subtree.

use std::sync::OnceLock;

use super::ranks::{Rank, RankedColumn, with_ranks};
use crate::models::training::unless_stopped;
use crate::models::{ModelError, Training};
use crate::support::buffer::Buffer;

#[derive(Debug)]
pub(super) struct RowRanks {
    words: Buffer<u16>,
    width: usize,
    places: Vec<Option<Place>>,
}

/// Where a column is in a row: the leading 16 bits of its rank, and the trailing 16. For most they are one word.
#[derive(Clone, Copy, Debug)]
struct Place {
    leading: usize,
    trailing: usize,
    /// How many bits the leading word lacks.
    shift: u32,
}

impl RowRanks {
    /// Returns the matrix's cached copy, which the first fit to ask for it makes.
    pub(super) fn of<'a>(training: &Training<'a, impl Copy>, columns: &[RankedColumn]) -> Result<&'a Self, ModelError> {
        const BLOCK_ROWS: usize = 512;
        let cache: &OnceLock<Self> = training.matrix.cache();
        let rows = training.matrix.rows();
        if let Some(cached) = cache.get() {
            return Ok(cached);
        }
        let mut width = 0;
        let mut places = Vec::with_capacity(columns.len());
        for column in columns {
            if column.narrow().is_some() {
                places.push(None);
                continue;
            }
            let shift = column.values.len().next_power_of_two().ilog2().saturating_sub(u16::BITS);
            let trailing = width + usize::from(shift > 0);
            places.push(Some(Place { leading: width, trailing, shift }));
            width = trailing + 1;
        }
        let mut words = Buffer::zeros(rows * width);
        for start in (0..rows).step_by(BLOCK_ROWS) {
            unless_stopped(training.stop)?;
            for (column, place) in columns.iter().zip(&places) {
                let Some(place) = place else { continue };
                let block = words[start * width..].chunks_exact_mut(width).take(BLOCK_ROWS);
                with_ranks!(column, |ranks| {
                    for (row, rank) in block.zip(&ranks[start..]) {
                        row[place.trailing] = rank.get() as u16;
                        row[place.leading] = (rank.get() >> place.shift) as u16;
                    }
                });
            }
        }
        Ok(cache.get_or_init(|| Self { words, width, places }))
    }

    /// Where a row's words hold the column's leading bits. `None` if its ranks fit in a byte.
    #[inline(always)]
    pub(super) fn leading(&self, column: usize) -> Option<usize> {
        self.places[column].map(|place| place.leading)
    }

    /// Finds a row's words.
    #[inline(always)]
    pub(super) fn row_finder<'a>(&'a self) -> impl Fn(usize) -> &'a [u16] + Copy {
        let (words, width) = (&*self.words, self.width);
        move |row| &words[row * width..][..width]
    }

    /// Finds a row's rank in one column, unless its ranks fit in a byte.
    #[inline(always)]
    pub(super) fn rank_finder(&self, column: usize) -> Option<impl Fn(usize) -> u32 + Copy> {
        let (words, width, place) = (&*self.words, self.width, self.places[column]?);
        Some(move |row: usize| {
            let word = |at: usize| u32::from(words[row * width + at]);
            word(place.leading) << place.shift | word(place.trailing)
        })
    }
}

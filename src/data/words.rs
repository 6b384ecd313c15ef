//! Free text as the words that it holds.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::values::Values;
use crate::support::text::folded;

/// A word in fewer rows is too rare to learn from.
const FEWEST_ROWS: usize = 4;

/// For each distinct text of a column, the hashes of its words: ascending, and each once.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Words(Arc<Vec<Vec<u32>>>);

impl Words {
    pub(super) fn of<'a>(texts: impl Iterator<Item = &'a str>) -> Self {
        let hashes = |text: &str| {
            let folded = folded(text);
            let words = folded.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
            let mut hashes: Vec<u32> = words.map(|word| xxh3_64(word.as_bytes()) as u32).collect();
            hashes.sort_unstable();
            hashes.dedup();
            hashes
        };
        Self(Arc::new(texts.map(hashes).collect()))
    }

    pub(super) fn in_row(&self, values: &Values, row: usize) -> &[u32] {
        &self.0[values.key(row) as usize]
    }

    /// The hashes, ascending, of up to `most` words that occur in the most `rows`. A word that is in every row is left out.
    pub(super) fn commonest(&self, values: &Values, rows: &[u32], most: usize) -> Vec<u32> {
        let mut counts: FxHashMap<u32, usize> = FxHashMap::default();
        for &word in rows.iter().flat_map(|&row| self.in_row(values, row as usize)) {
            *counts.entry(word).or_default() += 1;
        }
        let mut words: Vec<_> =
            counts.into_iter().filter(|(_, count)| (FEWEST_ROWS..rows.len()).contains(count)).collect();
        words.sort_unstable_by_key(|&(word, count)| (std::cmp::Reverse(count), word));
        let mut hashes: Vec<u32> = words.into_iter().take(most).map(|(word, _)| word).collect();
        hashes.sort_unstable();
        hashes
    }
}

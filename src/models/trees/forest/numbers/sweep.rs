//! The best cut of one column: the node's rows are added up by value, and those sums are swept in ascending order.
//!
//! The ways of ordering the values differ only in speed. The cut must equal that of sorting the rows.

use super::node::{DrawnRow, Lefts, MixedNode, WIDTH, Wide, greatest};
use crate::models::trees::ranks::{Rank, RankedColumn, with_ranks};

/// With up to this many ranks for each row, every rank has a tally, whether or not the node has it.
const MAX_RANKS_PER_ROW: usize = 2;
/// With more words of a bitmap than this for each row, sorting is faster.
const MAX_WORDS_PER_ROW: usize = 16;

/// The summed residual, weight and number of some rows, padded so that one instruction adds all three.
type RankSums = [i32; 4];

#[derive(Default)]
pub(super) struct ColumnSweep {
    /// The sums for each value, in ascending order. Between sweeps they are all zero.
    tallies: Vec<RankSums>,
    /// The rank that each tally stands for, unless every rank has one.
    tallied_ranks: Vec<u32>,
    /// Each row's rank.
    ranks: Vec<u32>,
    /// A bit for each rank that the node has, and the number of them before each word.
    bitmap: Vec<u64>,
    earlier: Vec<u32>,
    /// A rank in the high bits, and the row's position in the low ones.
    keys: Vec<u64>,
    lefts: Vec<Lefts>,
    gains: Vec<Wide<f32>>,
}

impl ColumnSweep {
    /// The gain of the lowest best cut and the highest value on its left, if that gain is `at_least` this much.
    #[inline(always)]
    pub(super) fn best_cut(&mut self, node: &MixedNode, column: &RankedColumn, at_least: f32) -> Option<(f32, f32)> {
        let (rows, height) = (node.rows, column.values.len());
        self.make_room(rows.len());
        let is_by_rank = height <= MAX_RANKS_PER_ROW * rows.len();
        let tallied = if is_by_rank {
            with_ranks!(column, |ranks| self.tally_by_rank(rows, ranks));
            height
        } else {
            with_ranks!(column, |ranks| self.fetch_ranks(rows, ranks));
            let words = height.div_ceil(64);
            if words <= MAX_WORDS_PER_ROW * rows.len() {
                self.tally_by_bitmap(rows, words)
            } else {
                self.tally_sorted(rows)
            }
        };
        let gains = self.sweep(node, tallied);
        let best = greatest(gains);
        if best < at_least {
            return None;
        }
        let place = gains.iter().position(|&gain| gain == best)?;
        let rank = if is_by_rank { place } else { self.tallied_ranks[place] as usize };
        Some((best, column.values[rank]))
    }

    #[inline(always)]
    fn make_room(&mut self, rows: usize) {
        if self.ranks.len() < rows {
            let vectors = (MAX_RANKS_PER_ROW * rows).div_ceil(WIDTH);
            self.tallies.resize(vectors * WIDTH, RankSums::default());
            self.lefts.resize(vectors, Lefts::default());
            self.gains.resize(vectors, [0.0; WIDTH]);
            self.tallied_ranks.resize(rows, 0);
            self.ranks.resize(rows, 0);
        }
    }

    #[inline(always)]
    fn tally_by_rank(&mut self, rows: &[DrawnRow], ranks: &[impl Rank]) {
        let tallies = self.tallies.as_mut_slice();
        for row in rows {
            add(&mut tallies[ranks[row.row as usize].get() as usize], row);
        }
    }

    #[inline(always)]
    fn fetch_ranks(&mut self, rows: &[DrawnRow], ranks: &[impl Rank]) {
        for (rank, row) in self.ranks.iter_mut().zip(rows) {
            *rank = ranks[row.row as usize].get();
        }
    }

    /// A row's tally is the number of bits below its own, which takes no branch to find. Returns the tallies in use.
    #[inline(always)]
    fn tally_by_bitmap(&mut self, rows: &[DrawnRow], words: usize) -> usize {
        self.bitmap.clear();
        self.bitmap.resize(words, 0);
        self.earlier.resize(words, 0);
        let (bitmap, earlier) = (&mut self.bitmap[..words], &mut self.earlier[..words]);
        let ranks = &self.ranks[..rows.len()];
        for &rank in ranks {
            bitmap[rank as usize / 64] |= 1 << (rank % 64);
        }
        let mut distinct = 0;
        for (earlier, word) in earlier.iter_mut().zip(bitmap.iter()) {
            *earlier = distinct;
            distinct += word.count_ones();
        }
        let (tallies, tallied_ranks) = (&mut self.tallies[..rows.len()], &mut self.tallied_ranks[..rows.len()]);
        for (row, &rank) in rows.iter().zip(ranks) {
            let word = rank as usize / 64;
            let place = (earlier[word] + (bitmap[word] & ((1 << (rank % 64)) - 1)).count_ones()) as usize;
            add(&mut tallies[place], row);
            tallied_ranks[place] = rank;
        }
        distinct as usize
    }

    /// Returns the tallies in use.
    fn tally_sorted(&mut self, rows: &[DrawnRow]) -> usize {
        self.keys.clear();
        self.keys.extend(self.ranks[..rows.len()].iter().zip(0..).map(|(&rank, at)| u64::from(rank) << 32 | at));
        self.keys.sort_unstable();
        let mut distinct = 0;
        for equal in self.keys.chunk_by(|a, b| a >> 32 == b >> 32) {
            for &key in equal {
                add(&mut self.tallies[distinct], &rows[key as u32 as usize]);
            }
            self.tallied_ranks[distinct] = (equal[0] >> 32) as u32;
            distinct += 1;
        }
        distinct
    }

    /// Computes the gain of a cut after each of the first `tallied` tallies, and clears them.
    #[inline(always)]
    fn sweep(&mut self, node: &MixedNode, tallied: usize) -> &[f32] {
        let vectors = tallied.div_ceil(WIDTH);
        let [mut residual, mut weight, mut rows] = [0; 3];
        for (lefts, tallies) in self.lefts[..vectors].iter_mut().zip(self.tallies.as_chunks_mut::<WIDTH>().0) {
            for (lane, tally) in tallies.iter().enumerate() {
                residual += tally[0];
                weight += tally[1];
                rows += tally[2];
                lefts.residuals[lane] = residual;
                lefts.weights[lane] = weight;
                lefts.rows[lane] = rows;
            }
            *tallies = [RankSums::default(); WIDTH];
        }
        for (gains, lefts) in self.gains.iter_mut().zip(&self.lefts[..vectors]) {
            *gains = node.gains(lefts);
        }
        self.gains[..vectors].as_flattened()
    }
}

#[inline(always)]
fn add(tally: &mut RankSums, row: &DrawnRow) {
    for (sum, term) in tally.iter_mut().zip([row.residual, row.weight, 1, 0]) {
        *sum += term;
    }
}

//! The columns that a node draws, in groups that fill a vector.

use super::node::{WIDTH, Wide};
use crate::models::trees::forest::deck::ColumnDeck;
use crate::support::seed::Rng;

/// Where fewer than one column in this many is drawn, fetching their neighbours too costs more than it saves.
const MIN_SPARSENESS: usize = 8;

#[derive(Clone, Copy, Default)]
pub(super) struct ColumnGroup {
    pub(super) columns: Wide<u32>,
    /// A bit for each lane that holds a drawn column.
    pub(super) lanes: u16,
    /// Whether each lane's column follows the last one's.
    pub(super) is_adjacent: bool,
}

pub(super) struct ColumnDraw {
    deck: ColumnDeck,
    per_node: usize,
    draws_all: bool,
    groups: Vec<ColumnGroup>,
}

impl ColumnDraw {
    pub(super) fn new(columns: usize, per_node: usize) -> Self {
        let is_adjacent = per_node * MIN_SPARSENESS >= columns;
        let lanes = if is_adjacent { columns } else { per_node };
        let mut groups = vec![ColumnGroup { is_adjacent, ..ColumnGroup::default() }; lanes.div_ceil(WIDTH)];
        for at in 0..lanes {
            groups[at / WIDTH].columns[at % WIDTH] = at as u32;
            groups[at / WIDTH].lanes |= 1 << (at % WIDTH);
        }
        Self { deck: ColumnDeck::new(columns), per_node, draws_all: per_node == columns, groups }
    }

    pub(super) fn start_tree(&mut self) {
        self.deck.start_tree();
    }

    /// Draws a new node's columns.
    #[inline(always)]
    pub(super) fn first(&mut self, rng: &mut Rng) -> &[ColumnGroup] {
        if self.draws_all {
            return &self.groups;
        }
        self.deck.start_node();
        if self.groups[0].is_adjacent {
            for group in &mut self.groups {
                group.lanes = 0;
            }
            for _ in 0..self.per_node {
                let column = self.deck.deal(rng) as usize;
                self.groups[column / WIDTH].lanes |= 1 << (column % WIDTH);
            }
        } else {
            for at in 0..self.per_node {
                self.groups[at / WIDTH].columns[at % WIDTH] = self.deck.deal(rng);
            }
        }
        &self.groups
    }

    /// One more column, if any is left.
    #[inline(always)]
    pub(super) fn another(&mut self, rng: &mut Rng) -> Option<ColumnGroup> {
        let is_any_left = !self.draws_all && self.deck.remaining() > 0;
        is_any_left.then(|| ColumnGroup { columns: [self.deck.deal(rng); WIDTH], lanes: 1, is_adjacent: false })
    }
}

/// The lanes whose bits are set, ascending.
#[inline(always)]
pub(super) fn lanes_of(mut bits: u16) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize % WIDTH);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

//! The columns that a node draws, as a bit for each lane of each block of adjacent columns.

use super::node::WIDTH;
use crate::models::trees::draw::below;
use crate::support::seed::Rng;

pub(super) struct ColumnDraw {
    /// Column numbers, of which each node shuffles as many as it draws.
    deck: Vec<u32>,
    per_node: usize,
    dealt: usize,
    blocks: Vec<u16>,
}

impl ColumnDraw {
    pub(super) fn new(columns: usize, per_node: usize) -> Self {
        let deck = (0..columns as u32).collect();
        Self { deck, per_node, dealt: 0, blocks: block_masks(columns, |_| true) }
    }

    /// Forgets earlier trees' shuffles, so that a tree depends on its seed alone.
    pub(super) fn restart(&mut self) {
        self.deck.sort_unstable();
    }

    /// A new node's columns.
    #[inline(always)]
    pub(super) fn first(&mut self, rng: &mut Rng) -> &[u16] {
        if self.per_node == self.deck.len() {
            self.dealt = self.per_node;
            return &self.blocks;
        }
        self.dealt = 0;
        self.blocks.fill(0);
        for _ in 0..self.per_node {
            let (block, lanes) = self.deal(rng);
            self.blocks[block] |= lanes;
        }
        &self.blocks
    }

    /// The block and the bit of one more column, if any is left.
    #[inline(always)]
    pub(super) fn another(&mut self, rng: &mut Rng) -> Option<(usize, u16)> {
        (self.dealt < self.deck.len()).then(|| self.deal(rng))
    }

    #[inline(always)]
    fn deal(&mut self, rng: &mut Rng) -> (usize, u16) {
        let pick = self.dealt + below(rng, self.deck.len() - self.dealt);
        self.deck.swap(self.dealt, pick);
        let column = self.deck[self.dealt] as usize;
        self.dealt += 1;
        (column / WIDTH, 1 << (column % WIDTH))
    }
}

/// For each block, a bit for each of its columns that `is_chosen`.
pub(super) fn block_masks(columns: usize, is_chosen: impl Fn(usize) -> bool) -> Vec<u16> {
    let mut blocks = vec![0; columns.div_ceil(WIDTH)];
    for column in (0..columns).filter(|&column| is_chosen(column)) {
        blocks[column / WIDTH] |= 1 << (column % WIDTH);
    }
    blocks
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

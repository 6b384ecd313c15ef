//! Draws a node's columns without replacement, by a partial Fisher-Yates shuffle.

use crate::models::trees::draw::below;
use crate::support::seed::Rng;

pub(super) struct ColumnDeck {
    /// Every column's number. The first `dealt` are those that the current node has drawn.
    columns: Vec<u32>,
    dealt: usize,
}

impl ColumnDeck {
    pub(super) fn new(columns: usize) -> Self {
        Self { columns: (0..columns as u32).collect(), dealt: 0 }
    }

    /// Undoes earlier trees' shuffles, so that a tree depends on its seed alone.
    pub(super) fn start_tree(&mut self) {
        for (number, column) in (0..).zip(&mut self.columns) {
            *column = number;
        }
    }

    #[inline(always)]
    pub(super) fn start_node(&mut self) {
        self.dealt = 0;
    }

    /// How many columns the current node has not drawn.
    #[inline(always)]
    pub(super) fn remaining(&self) -> usize {
        self.columns.len() - self.dealt
    }

    #[inline(always)]
    pub(super) fn deal(&mut self, rng: &mut Rng) -> u32 {
        let pick = self.dealt + below(rng, self.remaining());
        self.columns.swap(self.dealt, pick);
        self.dealt += 1;
        self.columns[self.dealt - 1]
    }
}

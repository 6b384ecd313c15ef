//! The columns that a node drew, and the best split among them so far.

use crate::models::trees::tree::Split;

#[derive(Clone, Copy)]
pub(super) struct Contender {
    pub(super) column: usize,
    /// Its place in the draw. Of equal splits, the first drawn wins.
    pub(super) drawn: usize,
    /// Its number of ranks.
    pub(super) height: usize,
    /// No split of it is purer.
    pub(super) bound: f64,
}

#[derive(Default)]
pub(super) struct Contest {
    pub(super) best: Option<Split>,
    purity: f64,
    drawn: usize,
    pub(super) any_varies: bool,
    /// Where the node's samples end.
    end: u32,
    /// Where the samples end of the last node in which each column was constant. Nodes are visited from left to
    /// right, so any later node that ends no further is a descendant.
    constant_in: Vec<u32>,
}

impl Contest {
    pub(super) fn start_tree(&mut self, columns: usize) {
        self.constant_in.clear();
        self.constant_in.resize(columns, 0);
    }

    pub(super) fn start_node(&mut self, end: usize) {
        (self.best, self.purity, self.drawn, self.any_varies, self.end) = (None, f64::MIN, 0, false, end as u32);
    }

    pub(super) fn may_vary(&self, column: usize) -> bool {
        self.end > self.constant_in[column]
    }

    pub(super) fn note_constant(&mut self, contender: &Contender) {
        self.constant_in[contender.column] = self.end;
    }

    /// The purity that a split of `contender` must exceed.
    pub(super) fn to_beat(&self, contender: &Contender) -> f64 {
        if contender.drawn < self.drawn { self.purity.next_down() } else { self.purity }
    }

    pub(super) fn take(&mut self, contender: &Contender, split: Split, purity: f64) {
        (self.best, self.purity, self.drawn) = (Some(split), purity, contender.drawn);
    }
}

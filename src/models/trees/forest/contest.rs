//! The columns that a node drew, and the best split among them so far.

use crate::models::trees::tree::TreeSplit;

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

pub(super) struct SplitContest {
    pub(super) best: Option<TreeSplit>,
    purity: f64,
    /// The best split's place in the draw.
    drawn: usize,
    pub(super) any_varies: bool,
}

impl SplitContest {
    pub(super) fn new() -> Self {
        Self { best: None, purity: f64::MIN, drawn: 0, any_varies: false }
    }

    /// The purity that a split of `contender` must exceed.
    pub(super) fn to_beat(&self, contender: &Contender) -> f64 {
        if contender.drawn < self.drawn { self.purity.next_down() } else { self.purity }
    }

    pub(super) fn take(&mut self, contender: &Contender, split: TreeSplit, purity: f64) {
        self.best = Some(split);
        self.purity = purity;
        self.drawn = contender.drawn;
    }
}

//! Every arm in turn.

use super::order::next_in_turn;
use super::rule::Strategy;
use crate::bandit::history::History;
use crate::bandit::ledger::Ledger;

#[derive(Debug)]
pub(super) struct Uniform {
    arms: Vec<usize>,
    turn: usize,
}

impl Uniform {
    pub(super) fn new(arms: usize) -> Self {
        Self { arms: (0..arms).collect(), turn: 0 }
    }
}

impl Strategy for Uniform {
    fn choose(&mut self, history: &History, _ledger: &Ledger) -> Option<usize> {
        next_in_turn(&self.arms, &mut self.turn, history)
    }

    fn pass_turn(&mut self) {
        self.turn += 1;
    }
}

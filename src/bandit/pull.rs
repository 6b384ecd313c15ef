//! What a strategy asks for, and hears back about.

/// One pull that was asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pull {
    /// From 0.
    pub arm: usize,
    /// How many pulls of this arm were asked for before. On shared splits, draw the split from it.
    pub number: u64,
}

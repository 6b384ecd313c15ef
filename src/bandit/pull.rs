//! What a search is asked for, and what it says of an arm.

/// One pull that was asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pull {
    /// From 0.
    pub arm: usize,
    /// How many pulls of this arm were asked for before. On shared splits, draw the split from it.
    pub number: u64,
}

/// What to do next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ask {
    /// Make this pull, and [`tell`](super::Bandit::tell) its outcome.
    Pull(Pull),
    /// Ask again after telling a pull that is in flight.
    Wait,
    /// The search is over.
    Done(Finish),
}

/// Why a search is over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finish {
    /// The resource at this place in the list cannot pay for another pull.
    Spent(usize),
    /// [`Options::confidence`](super::Options::confidence) was reached.
    Confident,
    /// Every arm has failed.
    AllFailed,
    /// An open search has no arm left to propose, and its rewards do not vary.
    Exhausted,
}

/// What is known of one arm.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ArmSummary {
    /// The pulls that gave a reward.
    pub pulls: u64,
    /// Their mean.
    pub mean: Option<f64>,
    /// A Student t interval for the mean, from two pulls on.
    pub ci95: Option<[f64; 2]>,
    /// The pulls that failed before it was retired, if it was.
    pub failures: u64,
    /// Whether it was retired for failing.
    pub failed: bool,
    /// The phase, from 1, at whose end the strategy dropped it.
    pub left_in_phase: Option<usize>,
}

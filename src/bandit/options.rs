//! How a search is set up.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A rule for choosing the next pull.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum StrategyKind {
    /// Sequential halving with resource rationing (Li and Cheung)
    #[default]
    ShRr,
    /// Anytime LUCB: the best mean, then the highest upper bound among the rest
    AtLucb,
    /// The highest upper confidence bound
    Ucb,
    /// Every arm in turn
    Uniform,
    /// Sequential halving, again and again with twice the pulls
    Dsh,
    /// The leader against its most promising challenger per unit of cost
    Race,
}

impl StrategyKind {
    /// Every strategy.
    pub const ALL: &[Self] = &[Self::ShRr, Self::AtLucb, Self::Ucb, Self::Uniform, Self::Dsh, Self::Race];

    /// Whether every outcome can change the next choice. The others decide only at the ends of phases.
    pub fn is_adaptive(self) -> bool {
        matches!(self, Self::AtLucb | Self::Ucb | Self::Race)
    }
}

impl fmt::Display for StrategyKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::ShRr => "sh-rr",
            Self::AtLucb => "at-lucb",
            Self::Ucb => "ucb",
            Self::Uniform => "uniform",
            Self::Dsh => "dsh",
            Self::Race => "race",
        })
    }
}

/// What a failed pull means for its arm.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Failures {
    /// The arm is retired: it is pulled no more and never wins.
    #[default]
    Retire,
    /// The arm goes on, unless its first five pulls fail or it clearly fails far more often than the others. A spell
    /// in which every arm fails is held against none; it is for the caller to pause between pulls meanwhile. With
    /// [`Options::shared_splits`], neither is a split that no arm passes.
    Tolerate,
    /// As `Tolerate`, but an arm is retired when it clearly fails more often than this share of its pulls.
    TolerateUpTo(f64),
}

/// Everything about a search but its arms and resources. Start from `Options::default()` and set what you need.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// SH-RR by default.
    pub strategy: StrategyKind,
    /// Breaks ties.
    pub seed: u64,
    /// Whether every arm's n-th pull meets the same luck, such as the same train/test split. Arms are then compared on
    /// the pulls they share.
    pub shared_splits: bool,
    /// Stop as soon as the leader is the best arm with this probability, such as 0.95.
    pub confidence: Option<f64>,
    /// An arm this close to the best counts as the best.
    pub within: f64,
    /// The width of the range of rewards, which `ucb` and `at-lucb` assume. By default, the width seen so far.
    pub reward_width: Option<f64>,
    /// By default one failed pull retires its arm.
    pub failures: Failures,
}

/// A search that cannot be set up. The text quotes the bad value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SetupError(pub(crate) String);

impl Options {
    pub(crate) fn check(&self) -> Result<(), SetupError> {
        if let Some(confidence) = self.confidence.filter(|&confidence| !(confidence > 0.0 && confidence < 1.0)) {
            return Err(SetupError(format!("confidence is {confidence}; it must be above 0 and below 1")));
        }
        if let Failures::TolerateUpTo(rate) = self.failures
            && !(0.0..=1.0).contains(&rate)
        {
            return Err(SetupError(format!("the tolerated rate of failures is {rate}; it must be from 0 to 1")));
        }
        check_amount("within", self.within)?;
        self.reward_width.map_or(Ok(()), |width| check_amount("reward_width", width))
    }
}

pub(super) fn check_amount(name: &str, amount: f64) -> Result<(), SetupError> {
    let sound = amount.is_finite() && amount >= 0.0;
    if sound { Ok(()) } else { Err(SetupError(format!("{name} is {amount}; it must be finite, and 0 or more"))) }
}

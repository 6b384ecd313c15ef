//! Best-arm identification under resource limits: pure state machines with no clock, I/O or machine learning.
//!
//! Ask a [`Bandit`] for a pull, make it however you like, and tell it the reward and what the pull consumed. Any number
//! of pulls may be in flight.
//!
//! ```
//! use shrr::bandit::{Ask, Bandit, Options, Resource};
//!
//! // Three suppliers; a sample costs money and time, and we have 50 dollars and 8 hours.
//! let (quality, dollars) = ([0.62, 0.71, 0.55], [0.5, 1.0, 0.2]);
//! let resources = [Resource::new(50.0).at_most_per_pull(1.0), Resource::new(8.0).at_most_per_pull(0.1)];
//! let mut bandit = Bandit::new(3, &resources, &Options::default())?;
//!
//! while let Ask::Pull(pull) = bandit.ask() {
//!     let noise = (pull.number as f64 * 2.4 + pull.arm as f64).sin() / 10.0;
//!     bandit.tell(pull, Some(quality[pull.arm] + noise), &[dollars[pull.arm], 0.1]);
//! }
//! assert_eq!(bandit.leader(), Some(1));
//! assert!(bandit.used(0) <= 50.0 && bandit.used(1) <= 8.0);
//! # Ok::<(), shrr::bandit::SetupError>(())
//! ```

mod chooser;
mod confidence;
mod duel;
#[cfg(test)]
mod failure_tests;
mod failures;
mod history;
mod ledger;
mod machine;
mod options;
mod probability;
mod pull;
mod repeats;
mod split_effects;
mod strategy;
#[cfg(test)]
mod tests;
pub(crate) mod theory;
mod verdict;

pub(crate) use chooser::{Chooser, Decision, public_methods};
#[cfg(feature = "cli")]
pub(crate) use failures::ATTEMPTS;
pub(crate) use failures::{FailureTracker, Field, Outage, Reward};
pub(crate) use ledger::Ledger;
pub use ledger::Resource;
pub use machine::Bandit;
pub(crate) use machine::interval;
pub use options::{Failures, Options, SetupError, StrategyKind};
pub use pull::{ArmSummary, Ask, Finish, Pull};
pub(crate) use repeats::{Repeats, Variation};
pub use verdict::Verdict;

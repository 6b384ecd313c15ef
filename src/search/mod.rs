//! [`Search`]: the one loop that runs a strategy against real arms, with its workers, clock and budget.
//!
//! `run` is the table of contents. `problem` loads the arms, `schedule` decides each pull, `pool` has workers make
//! them, and `finish` turns what they found into a result and a model. `plan` divides the time among them. A `session`
//! hands the same schedule's pulls to the caller instead.

mod builder;
mod clock;
mod error;
mod finish;
mod format2;
mod found;
mod job;
mod load;
mod plan;
mod pool;
mod problem;
mod progress;
mod run;
mod save_arm;
mod schedule;
pub mod session;
mod start_from;

pub use builder::Search;
pub use clock::CancelToken;
pub(crate) use clock::Clock;
pub use error::SearchError;
pub use found::Found;
pub(crate) use job::{Job, JobSource, Next, Seeds};
pub(crate) use pool::{Ending, Pool};
pub(crate) use problem::Problem;
pub(crate) use progress::Observer;
pub use progress::{FinishedPull, Progress, Snapshot};

//! Best-arm identification under a resource budget, and the model tuner `tune` built on it.
//!
//! | feature | adds |
//! |---|---|
//! | none | [`bandit`]: SH-RR and five other strategies, for arms of your own; [`open`]: a search that proposes arms within ranges |
//! | `models` | `models`: classifiers with probabilities and regressors, as linfa estimators; `Table`; and `TrainedModel`, which opens what a search saved |
//! | `parquet`, `workbooks` | `Table` and `TrainedModel` read Parquet files; and xlsx, xls and ods workbooks |
//! | `search` | `Search`: all that `tune` does to find a model, as one call; `session`: the same search as ask and tell, for arms of your own |
//! | `cli` (the default) | The `tune` command, and all of the above |

#![deny(missing_docs)]
#![forbid(unsafe_code)]
// Parts of the lower layers serve only the command line.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(feature = "models")]
mod arms;
pub mod bandit;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "models")]
mod data;
#[cfg(feature = "models")]
pub mod models;
#[cfg(feature = "cli")]
mod report;
#[cfg(feature = "search")]
mod search;
mod space;
#[cfg(feature = "models")]
mod store;
#[cfg(feature = "cli")]
mod study;
mod support;

pub use space::open;
#[cfg(feature = "models")]
pub use {
    arms::model::{Predictions, TrainedModel},
    data::{Column, DataError, DataErrorKind, DateOrder, Decimal, InputColumns, NamedOption, ReadOptions, Table, Task},
};
#[cfg(feature = "search")]
pub use {
    search::{CancelToken, FinishedPull, Found, Progress, Search, SearchError, Snapshot, session},
    store::folder::FolderError,
    store::result::{ArmResult, Certainty, Ensemble, EnsembleMember, Holdout, Importance, Status, StopReason},
    store::validity::OptionError,
};

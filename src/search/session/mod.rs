//! The search of `tune`, for arms that you pull yourself: ask for a pull, make it, and tell how it went.
//!
//! Grids, ranges, limits and failures are handled as they are for commands. With [`Settings::out`] a session keeps a journal
//! and can be resumed. It starts no thread but the one that syncs that journal.
//!
//! ```
//! use serde_json::json;
//! use shrr::session::{Outcome, OwnArms, Session, Settings, Step};
//!
//! let arms = OwnArms::new("bowl").parameter("x", json!({"from": -1.0, "to": 1.0})).deterministic(true);
//! let mut settings = Settings::default();
//! settings.limits.insert("pulls".into(), 40.0);
//!
//! let mut session = Session::new(&[arms], &settings)?;
//! loop {
//!     match session.ask() {
//!         Step::Pull(pull) => {
//!             let x = pull.params["x"].as_f64().unwrap();
//!             session.tell(pull.ticket, Outcome::score((x - 0.3).powi(2)));
//!         }
//!         Step::Wait(pause) => std::thread::sleep(pause),
//!         Step::Done => break,
//!     }
//! }
//! let found = session.finish()?;
//! assert!((found.best().params["x"].as_f64().unwrap() - 0.3).abs() < 0.05);
//! # Ok::<(), shrr::SearchError>(())
//! ```

mod exchange;
mod settings;
#[cfg(test)]
mod tests;

pub use exchange::{Assignment, Session, Step};
pub use settings::Settings;

pub use crate::arms::outcome::Outcome;
pub use crate::arms::steps::StoppingRule;
pub use crate::space::OwnArms;

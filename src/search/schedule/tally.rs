//! What each entrant's pulls gave and took.

use crate::arms::pull::{Notes, OVERDUE, Pulled, Score};

#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) started: bool,
    pub(crate) seconds: f64,
    finished: u32,
    pub(super) has_scored: bool,
    /// The cause of its last failure.
    pub(crate) failure: Option<String>,
    pub(crate) notes: Notes,
    /// Each that the chooser was told, with the number of its split.
    pub(crate) rewards: Vec<(u64, f64)>,
}

impl Tally {
    pub(super) fn count(&mut self, pulled: &Pulled) {
        self.seconds += pulled.seconds;
        self.finished += 1;
        match &pulled.score {
            Score::Failed(cause) => self.failure = Some(cause.clone()),
            Score::Value(_) => self.has_scored = true,
        }
        if !pulled.notes.is_empty() {
            self.notes.clone_from(&pulled.notes);
        }
    }

    pub(crate) fn seconds_per_pull(&self) -> f64 {
        self.seconds / f64::from(self.finished.max(1))
    }

    /// Whether its first pull had to be ended for holding up the search.
    pub(crate) fn hung(&self) -> bool {
        !self.has_scored && self.failure.as_deref() == Some(OVERDUE)
    }
}

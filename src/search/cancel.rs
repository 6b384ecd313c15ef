//! Ending a search from outside.

use crate::support::stop::Stop;

/// Ends a search early, from any thread. Clones share the one switch.
#[derive(Clone, Debug, Default)]
pub struct CancelToken(pub(crate) Stop);

impl CancelToken {
    /// A token that has not been cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Has every search that holds this token return its best arm so far, without fitting a model.
    pub fn cancel(&self) {
        self.0.request();
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.requested()
    }
}

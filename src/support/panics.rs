//! A fit that panics fails its arm, not the search.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

thread_local! {
    static CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// Turns a fit's error or panic into its cause.
pub(crate) fn without_panic<T, E: ToString>(fit: impl FnOnce() -> Result<T, E>) -> Result<T, String> {
    CATCHING.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(fit));
    CATCHING.set(false);
    outcome.map(|result| result.map_err(|error| error.to_string())).unwrap_or_else(|payload| {
        let message = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
        Err(format!("the fit crashed: {}", message.unwrap_or("no reason was given")))
    })
}

/// Whether a panic on this thread will end up in the result, so that a panic hook need not print it.
pub(crate) fn is_caught() -> bool {
    CATCHING.get()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_fit_that_panics_fails_with_its_message() {
        let outcome = super::without_panic(|| -> Result<f64, String> { panic!("row {} is odd", 7) });
        assert_eq!(outcome, Err("the fit crashed: row 7 is odd".into()));
    }
}

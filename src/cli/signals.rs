//! Ctrl-C and SIGTERM, as a cancel token.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::flag;

use crate::CancelToken;

static RECEIVED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
static CANCELLED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on these signals no longer end the process, and cancel the token instead.
pub(super) fn catch() {
    for signal in [SIGINT, SIGTERM] {
        // Only signals that cannot be caught are refused, and then the usual ending is all there is.
        let _ = flag::register_usize(signal, Arc::clone(&RECEIVED), signal as usize);
        let _ = flag::register(signal, Arc::clone(&CANCELLED));
    }
    // A file that outgrows `ulimit -f` is then an error like a full disk, instead of the end of the process.
    let _ = flag::register(SIGXFSZ, Arc::default());
}

pub(super) fn cancel_token() -> CancelToken {
    CancelToken(Arc::clone(&CANCELLED).into())
}

pub(super) fn received() -> Option<i32> {
    Some(RECEIVED.load(Ordering::SeqCst) as i32).filter(|&signal| signal != 0)
}

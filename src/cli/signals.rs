//! Ctrl-C, SIGTERM, SIGHUP and SIGQUIT, as a cancel token.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};
use signal_hook::flag;

use crate::CancelToken;

static RECEIVED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
static CANCELLED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on these signals no longer end the process, and cancel the token instead.
pub(super) fn catch() {
    // Under `nohup` a hang-up must stay ignored. Where that cannot be told, these two keep the action that they have.
    let heeded = [SIGHUP, SIGQUIT].into_iter().filter(|&signal| is_ignored(signal) == Some(false));
    for signal in [SIGINT, SIGTERM].into_iter().chain(heeded) {
        // Only signals that cannot be caught are refused, and then the usual ending is all there is.
        let _ = flag::register_usize(signal, Arc::clone(&RECEIVED), signal as usize);
        let _ = flag::register(signal, Arc::clone(&CANCELLED));
    }
    // A file that outgrows `ulimit -f` is then an error like a full disk, instead of the end of the process.
    let _ = flag::register(SIGXFSZ, Arc::default());
}

/// Only Linux says so without `unsafe`.
fn is_ignored(signal: i32) -> Option<bool> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    Some(u128::from_str_radix(mask.trim(), 16).ok()? & (1 << (signal - 1)) != 0)
}

pub(super) fn cancel_token() -> CancelToken {
    CancelToken::following(Arc::clone(&CANCELLED).into())
}

pub(super) fn received() -> Option<i32> {
    Some(RECEIVED.load(Ordering::SeqCst) as i32).filter(|&signal| signal != 0)
}

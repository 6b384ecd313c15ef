//! `--pull-timeout`.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::pull::{Halt, Pulled, Score, timed_out};
use crate::support::crew::Crew;
use crate::support::stop::Stop;

const POLL: Duration = Duration::from_millis(5);
/// How long a stopped pull gets to say what it consumed. The stock linfa crates cannot be stopped, so they are left behind.
const GRACE: Duration = Duration::from_millis(250);

/// Runs `pull` on its own thread and fails it once `timeout` has passed.
pub(super) fn pull_within(
    timeout: Duration,
    stop: &Stop,
    crew: &Crew,
    pull: impl FnOnce(&Stop) -> Result<Pulled, Halt> + Send + 'static,
) -> Result<Pulled, Halt> {
    let start = Instant::now();
    let (sender, receiver) = mpsc::channel();
    let inner_stop = Stop::default();
    let handed_stop = inner_stop.clone();
    crew.spawn(move || {
        // Nobody listens any more if the pull was left behind.
        let _ = sender.send(pull(&handed_stop));
    })
    .map_err(|error| Halt::Broken(format!("could not start a thread: {error}; lower --jobs")))?;
    while !stop.requested() && start.elapsed() < timeout {
        match receiver.recv_timeout(POLL.min(timeout)) {
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
            Ok(ended) => return ended,
        }
    }
    inner_stop.request();
    let mut pulled =
        receiver.recv_timeout(GRACE).unwrap_or_else(|_| Ok(Pulled::failed("", start.elapsed().as_secs_f64())))?;
    let mut cause = timed_out(timeout);
    if let Score::Failed(details) = &pulled.score
        && let Some(at) = details.find(super::command::STDERR_HEADING)
    {
        cause.push_str(&details[at..]);
    }
    pulled.score = Score::Failed(cause);
    Ok(pulled)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pull_that_ignores_the_request_to_stop_is_left_behind() {
        let (release, hang) = mpsc::channel::<()>();
        let pulled = pull_within(Duration::from_millis(1), &Stop::default(), &Crew::default(), move |_| {
            hang.recv().ok();
            Ok(Pulled::failed("too late", 0.0))
        });
        assert_eq!(pulled.unwrap().score, Score::Failed("timed out after 1ms (--pull-timeout)".into()));
        drop(release);
    }
}

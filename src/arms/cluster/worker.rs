//! `tune worker`: answers each line of requests with a line of outcomes.

use std::io::{self, BufRead, Write};
use std::path::Path;
use std::sync::{Arc, mpsc};

use super::wire::{Answer, Request, SOURCE_DIGEST};
use crate::arms::local::{LocalArms, Recipe};
use crate::arms::pull::Halt;
use crate::arms::puller::Arms;
use crate::support::crew::Crew;
use crate::support::stop::Stop;

/// Serves the problem in `file` until stdin ends or `should_end` says so, whichever pull is under way.
pub(crate) fn serve(file: &Path, should_end: impl Fn() -> bool) {
    let arms = load(file).map(Arc::new);
    let (lines, received) = mpsc::channel::<String>();
    let reader = std::thread::spawn(move || {
        io::stdin().lock().lines().map_while(Result::ok).try_for_each(|line| lines.send(line))
    });
    let pulling = arms.clone();
    let ending = Stop::default();
    let seen_ending = ending.clone();
    let writer = std::thread::spawn(move || {
        received.iter().try_for_each(|line| {
            let answer = pulling.clone().and_then(|arms| answer(&arms, &line)).unwrap_or_else(Answer::Halt);
            if seen_ending.requested() {
                // We killed the command ourselves, which must not pass for a failure of its arm.
                return Ok(());
            }
            writeln!(io::stdout(), "{}", serde_json::to_string(&answer)?)
        })
    });
    while !(reader.is_finished() || writer.is_finished() || should_end()) {
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    ending.request();
    if let Ok(arms) = arms {
        arms.shut_down();
    }
}

fn load(file: &Path) -> Result<LocalArms, Halt> {
    let unreadable = |cause: String| Halt::Broken(format!("a worker could not read {}: {cause}", file.display()));
    let bytes = std::fs::read(file).map_err(|error| unreadable(error.to_string()))?;
    let bytes = bytes
        .strip_prefix(SOURCE_DIGEST.as_bytes())
        .ok_or_else(|| unreadable("it comes from a tune that was built from other sources".into()))?;
    let recipe = Recipe::from_bytes(bytes).map_err(unreadable)?;
    let arms = LocalArms::new(&recipe, &Crew::default()).map_err(|error| Halt::Broken(error.to_string()))?;
    arms.check_programs()?;
    Ok(arms)
}

fn answer(arms: &LocalArms, line: &str) -> Result<Answer, Halt> {
    let requests: Vec<Request> = serde_json::from_str(line)
        .map_err(|error| Halt::Broken(format!("a worker expected a list of {{id, arm, seed}}: {error}")))?;
    let pull = |request: &Request| {
        Ok((request.id, arms.pull(&request.pick, request.seed, request.rule.clone(), &Stop::default())?))
    };
    requests.iter().map(pull).collect::<Result<_, _>>().map(Answer::Done)
}

//! The warnings about how a search went.

use std::collections::BTreeSet;

use crate::arms::pull::Halt;
use crate::bandit::Bandit;
use crate::models::Engine;
use crate::search::schedule::Schedule;
use crate::space::OPEN_ROUND;
use crate::space::resources::{PULLS, SECONDS};
use crate::store::result::{ArmResult, Status, StopReason};
use crate::support::text::{list, printable};

const NAMED_FAILURES: usize = 5;

/// About arms that failed, or that another engine than the `wanted` one ran.
pub(super) fn of_arms(arms: &[ArmResult], wanted: Engine) -> impl Iterator<Item = String> {
    other_engine(arms, wanted).into_iter().chain(failures(arms)).chain(passing_failures(arms))
}

fn other_engine(arms: &[ArmResult], wanted: Engine) -> Option<String> {
    let others = arms.iter().filter(|arm| arm.engine.is_some_and(|engine| engine != wanted));
    let models = Vec::from_iter(others.map(|arm| arm.model.as_str()).collect::<BTreeSet<_>>());
    (!models.is_empty())
        .then(|| format!("linfa has no crate for {} on this data, so tune's own code ran those arms", list(&models)))
}

pub(super) fn failures(arms: &[ArmResult]) -> Vec<String> {
    let failed: Vec<_> = arms.iter().filter(|arm| arm.status == Status::Failed).collect();
    let describe =
        |arm: &&ArmResult| format!("{} failed: {}", printable(&arm.id), arm.cause.as_deref().unwrap_or_default());
    let mut lines: Vec<_> = failed.iter().take(NAMED_FAILURES).map(describe).collect();
    if failed.len() > NAMED_FAILURES {
        lines.push(format!("{} more arms failed; --format csv gives each cause", failed.len() - NAMED_FAILURES));
    }
    lines
}

/// The failures of arms that went on.
fn passing_failures(arms: &[ArmResult]) -> Option<String> {
    let going_on = || arms.iter().filter(|arm| arm.status != Status::Failed && arm.pulls > 0);
    let example = going_on().find(|arm| arm.failures > 0)?;
    let failures: u64 = going_on().map(|arm| arm.failures).sum();
    let pulls = failures + going_on().map(|arm| arm.pulls).sum::<u64>();
    let cause = example.cause.as_deref().unwrap_or_default();
    Some(format!(
        "{failures} of {pulls} pulls failed and count in no mean; their arms went on. One of {}: {cause}",
        printable(&example.id)
    ))
}

/// Why the search left some of its budget or limits, where that needs saying.
pub(super) fn of_early_end(
    stop: StopReason,
    halt: Option<&Halt>,
    schedule: &Schedule,
    resumable: bool,
) -> Option<String> {
    let so_far = format!("this is the best so far{}", if resumable { ", and --resume continues the run" } else { "" });
    match (stop, schedule.chooser.repeats().count()) {
        (StopReason::Deterministic, repeats @ 1..) if !schedule.chooser.can_propose() => Some(format!(
            "all {repeats} repeats gave their arm's first score again, though the seed changed, so the search stopped; in \
             a block, deterministic = true saves those repeats, and deterministic = false searches on"
        )),
        (StopReason::Outage, _) => Some(format!("every pull failed for ten minutes; {so_far}")),
        _ => halt.map(|lost| format!("{lost}; {so_far}")),
    }
}

/// Warnings about what the search had no time for.
pub(super) fn of_loose_ends(
    arms: &[ArmResult],
    stop: StopReason,
    stopped_by: Option<&str>,
    schedule: &Schedule,
    start: f64,
) -> Vec<String> {
    let ids = |status| arms.iter().filter(|arm| arm.status == status).map(|arm| arm.id.as_str()).collect::<Vec<_>>();
    let (untried, unfinished) = (ids(Status::Untried), ids(Status::Unfinished));
    let mut warnings = Vec::new();
    if let Some(resource) = stopped_by.filter(|_| !untried.is_empty()) {
        let enough = enough_for_a_round(resource, schedule, start) as f32;
        let flag =
            if resource == SECONDS { format!("--budget {enough}s") } else { format!("--limit {resource}={enough}") };
        warnings.push(format!("never tried: {}; {flag} would give every arm a look", list(&untried)));
    }
    // The end of an open search can always find a new arm under way.
    if !unfinished.is_empty() && stop != StopReason::Interrupted && schedule.setup.map.is_none() {
        let cure = "a larger --budget gives more time, and --pull-timeout less";
        warnings.push(format!("did not finish a first pull in time: {}; {cure}", list(&unfinished)));
    }
    if schedule.chooser.bandit().is_some_and(Bandit::is_provisional) {
        let strategy = schedule.setup.options.strategy;
        warnings.push(format!("{strategy} did not finish a pass, so the winner is only the best mean"));
    }
    warnings
}

/// The amount that would pay for one pull of every arm, if those untried are up to twice as dear as those tried.
pub(super) fn enough_for_a_round(resource: &str, schedule: &Schedule, start: f64) -> f64 {
    let Schedule { setup, spending, .. } = schedule;
    let arms = schedule.arms.len().max(if setup.map.is_some() { OPEN_ROUND } else { 0 }) as f64;
    let growth = 2.0 * arms / spending.pulls.max(1) as f64;
    let declared = schedule.arms.iter().filter_map(|arm| arm.max_per_pull.get(resource)).sum::<f64>();
    match resource {
        SECONDS => (start + growth.max(2.0) * (setup.options.budget.unwrap_or(0.0) - start).max(0.05)).ceil(),
        PULLS => arms,
        _ => declared.max(growth * spending.of(resource).unwrap_or(0.0)),
    }
}

//! How a search ended: why it stopped, the error if no arm won, and otherwise what the user should be warned of.

use std::collections::BTreeSet;

use super::leaderboard;
use crate::arms::pull::{Halt, StepFault};
use crate::bandit::Bandit;
use crate::data::DataError;
use crate::models::Engine;
use crate::search::error::SearchError;
use crate::search::pool::Ending;
use crate::search::problem::Problem;
use crate::search::schedule::{Conclusion, Schedule, Setup, Stepping};
use crate::space::resources::{PULLS, SECONDS, STEPS};
use crate::space::{Goals, OPEN_ROUND};
use crate::store::result::{ArmResult, RunResult, Status, StopReason};
use crate::support::text::{closest, indented, list, printable};

const NAMED_FAILURES: usize = 5;

pub(crate) struct End {
    pub(super) reason: StopReason,
    /// The resource that ran out, if one did.
    pub(super) resource: Option<String>,
    ending: Ending,
}

/// Closes the schedule. An error means that no arm has won.
pub(crate) fn stop_reason(problem: &Problem, schedule: &mut Schedule, ending: &Ending) -> Result<End, SearchError> {
    let conclusion = schedule.close();
    let (reason, resource) = match (ending, conclusion) {
        (Ending::Halted(Halt::Broken(cause)), _) => return Err(SearchError::CannotStart(cause.clone())),
        (Ending::Cancelled, _) => (StopReason::Interrupted, None),
        (Ending::Requested, _) => (StopReason::Requested, None),
        (Ending::Halted(Halt::Lost(_)), _) => (StopReason::ClusterLost, None),
        (_, Some(Conclusion::Unreported(name))) => return Err(unreported(&name, schedule)),
        (_, Some(Conclusion::Settled)) => (StopReason::Deterministic, None),
        (_, Some(Conclusion::Outage)) => (StopReason::Outage, None),
        (_, Some(Conclusion::Confident)) => (StopReason::Confidence, None),
        (_, Some(Conclusion::AllFailed | Conclusion::NothingLimitedIsUsed)) => (StopReason::NothingLeft, None),
        (_, Some(Conclusion::Spent(name))) if name != SECONDS => (StopReason::Limit, Some(name)),
        _ => (StopReason::Budget, Some(SECONDS.into())),
    };
    if schedule.chooser.leader().is_none() {
        return Err(no_result(&leaderboard::arms(problem, schedule, None), ending, resource.as_deref(), schedule));
    }
    match schedule.unreported_number().or(schedule.unreported().filter(|_| reason == StopReason::Budget)) {
        Some(name) => Err(unreported(&name, schedule)),
        None => Ok(End { reason, resource, ending: ending.clone() }),
    }
}

/// For a limit or a goal that names what no pull reports.
fn unreported(name: &str, schedule: &Schedule) -> SearchError {
    let (goals, reported) = (&schedule.setup.options.goals, schedule.spending.reported.keys().map(String::as_str));
    if !goals.names().contains(name) {
        return SearchError::unreported(name, reported);
    }
    let cure = match closest(name, reported.chain([SECONDS]).filter(|own| *own != name)) {
        Some(meant) => format!("did you mean {meant:?}?"),
        None => {
            format!("give it with each score, as in {{\"score\": 0.3, {name:?}: 2}}, with 1 and 0 for true and false")
        }
    };
    DataError::invalid_option(goals.flag(name), format!("no pull has reported a number {name:?}; {cure}")).into()
}

fn no_result(arms: &[ArmResult], ending: &Ending, resource: Option<&str>, schedule: &Schedule) -> SearchError {
    let mut failures = failures(arms);
    failures.extend(schedule.stepping.iter().filter(|stepping| stepping.stopped_pulls > 0).map(|stepping| {
        let reach = format!("the furthest reached step {} of {}", stepping.furthest, stepping.max_steps);
        match resource.filter(|_| !stepping.have_all_diverged()) {
            Some(_) => format!("no pull could finish: {reach}"),
            None => format!("no pull kept a finite score to its end: {reach}; leave out steps that have no score yet"),
        }
    }));
    let have_all_failed = arms.iter().all(|arm| matches!(arm.status, Status::Failed | Status::Skipped));
    match (ending, resource.filter(|_| failures.is_empty() || !have_all_failed)) {
        (Ending::Cancelled | Ending::Requested, _) => SearchError::Cancelled,
        (Ending::Halted(halt), _) => SearchError::NoScore(format!("{halt}, before any pull had given a score")),
        (_, None) => SearchError::NoScore(format!("every arm failed:{}", indented(&failures))),
        (_, Some(SECONDS)) => {
            let budget = schedule.setup.options.budget.unwrap_or(0.0);
            SearchError::budget_too_small("any pull gave a score", budget, 0.0, failures)
        }
        (_, Some(resource)) => {
            let enough = enough_for_a_round(resource, schedule);
            SearchError::LimitTooSmall { resource: resource.into(), enough, failures }
        }
    }
}

impl End {
    /// That of the finished run which gave this `result`.
    pub(crate) fn of(result: &RunResult) -> Self {
        Self { reason: result.stop, resource: result.stopped_by.clone(), ending: Ending::Done }
    }

    pub(super) fn warnings(
        &self,
        problem: &Problem,
        schedule: &Schedule,
        arms: &[ArmResult],
        resumable: bool,
    ) -> Vec<String> {
        let so_far =
            format!("this is the best so far{}", if resumable { ", and --resume continues the run" } else { "" });
        let early_end = match (self.reason, &self.ending, schedule.chooser.repeats().count()) {
            (StopReason::Deterministic, _, repeats @ 1..) if !schedule.chooser.can_propose() => Some(format!(
                "all {repeats} repeats gave their arm's first score again, though the seed changed, so the search stopped; \
                 in a block, deterministic = true saves those repeats, and deterministic = false searches on"
            )),
            (StopReason::Outage, ..) => Some(format!("every pull failed for ten minutes; {so_far}")),
            (_, Ending::Halted(lost), _) => Some(format!("{lost}; {so_far}")),
            _ => None,
        };
        let of_arms = other_engine(arms, problem.options.engine).into_iter().chain(failures(arms));
        early_end
            .into_iter()
            .chain(of_arms)
            .chain(passing_failures(arms))
            .chain(loose_ends(arms, self, schedule))
            .chain(schedule.stepping.iter().flat_map(step_warnings))
            .chain(unmet_bounds(&arms[0], &schedule.setup.options.goals))
            .chain(better_arm_in_doubt(arms, &schedule.setup))
            .collect()
    }
}

/// The numbers whose means lie outside their bounds.
fn broken_bounds<'a>(arm: &ArmResult, goals: &'a Goals) -> Vec<&'a str> {
    let is_within = |name: &str| {
        let [least, most] = goals.range(name);
        arm.reported.get(name).is_some_and(|mean| (least..=most).contains(mean))
    };
    goals.names().into_iter().filter(|name| !is_within(name)).collect()
}

/// Tells of an arm that scores clearly better than the winner, and lost only because its pulls are too few.
fn better_arm_in_doubt(arms: &[ArmResult], setup: &Setup) -> Option<String> {
    let winner = arms.first().filter(|winner| winner.meets_bounds == Some(true))?;
    let reward = |arm: &ArmResult| setup.signed(arm.level.unwrap_or(f64::NAN));
    let to_beat = reward(winner) + winner.ci95.map_or(0.0, |[low, high]| high - low);
    let is_in_doubt =
        |arm: &&ArmResult| arm.meets_bounds == Some(false) && broken_bounds(arm, &setup.options.goals).is_empty();
    let better = arms.iter().filter(is_in_doubt).filter(|arm| reward(arm) > to_beat);
    let better = better.max_by(|a, b| reward(a).total_cmp(&reward(b)))?;
    Some(format!(
        "{} scored better and is within the bounds, but by too little to rule out chance; loosen them, or search for \
         longer",
        printable(&better.id)
    ))
}

fn unmet_bounds(nearest: &ArmResult, goals: &Goals) -> Option<String> {
    let broken = broken_bounds(nearest, goals);
    let cause = match broken[..] {
        [] => "is within them by too little to rule out chance".into(),
        _ => format!("breaks the one on {}", list(&broken)),
    };
    (nearest.meets_bounds == Some(false)).then(|| {
        format!("no arm was shown to meet the bounds, and the nearest {cause}; loosen them, or search for longer")
    })
}

fn other_engine(arms: &[ArmResult], wanted: Engine) -> Option<String> {
    let others = arms.iter().filter(|arm| arm.engine.is_some_and(|engine| engine != wanted));
    let models = Vec::from_iter(others.map(|arm| arm.model.as_str()).collect::<BTreeSet<_>>());
    (!models.is_empty())
        .then(|| format!("linfa has no crate for {} on this data, so tune's own code ran those arms", list(&models)))
}

fn failures(arms: &[ArmResult]) -> Vec<String> {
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

/// Warnings about what the search had no time for.
fn loose_ends(arms: &[ArmResult], end: &End, schedule: &Schedule) -> Vec<String> {
    let ids = |status| arms.iter().filter(|arm| arm.status == status).map(|arm| arm.id.as_str()).collect::<Vec<_>>();
    let (untried, unfinished) = (ids(Status::Untried), ids(Status::Unfinished));
    let mut warnings = Vec::new();
    if let Some(resource) = end.resource.as_deref().filter(|_| !untried.is_empty()) {
        let enough = enough_for_a_round(resource, schedule) as f32;
        let flag =
            if resource == SECONDS { format!("--budget {enough}s") } else { format!("--limit {resource}={enough}") };
        warnings.push(format!("never tried: {}; {flag} would give every arm a look", list(&untried)));
    }
    // The end of an open search can always find a new arm under way.
    if !unfinished.is_empty()
        && !matches!(end.ending, Ending::Cancelled | Ending::Requested)
        && schedule.setup.map.is_none()
    {
        let cure = "a larger --budget gives more time, and --pull-timeout less";
        warnings.push(format!("did not finish a first pull in time: {}; {cure}", list(&unfinished)));
    }
    if schedule.chooser.bandit().is_some_and(Bandit::is_provisional) {
        let strategy = schedule.setup.options.strategy;
        warnings.push(format!("{strategy} did not finish a pass, so the winner is only the best mean"));
    }
    warnings
}

fn step_warnings(stepping: &Stepping) -> Vec<String> {
    let of_range = match stepping.furthest {
        0 => Some(
            "--max-steps is given, but no pull reported a step, so none could be stopped; a command prints a line such \
             as {\"step\": 3, \"score\": 0.4} for each, and a function calls report(3, 0.4)"
                .into(),
        ),
        step if step > stepping.max_steps => {
            Some(format!("a pull reached step {step}, beyond --max-steps, after which none is stopped"))
        }
        _ => None,
    };
    let of_fault = |(fault, &pulls): (&StepFault, &u64)| {
        match fault {
        // A quick program can reach its end before the signal reaches it.
        StepFault::RanOn if pulls <= stepping.stopped_pulls => None,
        StepFault::RanOn => Some(
            "most pulls that were told to stop ran on to their last step, which saved nothing; a command must flush each \
             line and end on SIGTERM, and a function must not go on after shrr.Stopped"
                .into(),
        ),
        StepFault::StepWentBack => {
            Some("a pull's steps went back, and the repeated ones were ignored; count them through the whole pull".into())
        }
        StepFault::TotalDidNotGrow(name) => Some(format!(
            "{name:?} did not grow from step to step, so its limit may have been passed; report the pull's total so far, \
             not one step's amount"
        )),
    }
    };
    of_range.into_iter().chain(stepping.faults.iter().filter_map(of_fault)).collect()
}

/// The amount that would pay for one pull of every arm, if those untried are up to twice as dear as those tried.
fn enough_for_a_round(resource: &str, schedule: &Schedule) -> f64 {
    let Schedule { setup, spending, start, .. } = schedule;
    let arms = schedule.arms.len().max(if setup.map.is_some() { OPEN_ROUND } else { 0 }) as f64;
    let growth = 2.0 * arms / spending.pulls.max(1) as f64;
    let declared = schedule.arms.iter().filter_map(|arm| arm.max_per_pull.get(resource)).sum::<f64>();
    match resource {
        SECONDS => (start + growth.max(2.0) * (setup.options.budget.unwrap_or(0.0) - start).max(0.05)).ceil(),
        PULLS => arms,
        STEPS if let Some(steps) = setup.options.max_steps => arms * steps as f64,
        _ => declared.max(growth * spending.of(resource).unwrap_or(0.0)),
    }
}

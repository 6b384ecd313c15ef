//! From a search that has stopped to its result, or to the reason it has none.

use std::collections::BTreeSet;

use super::standings::{arm_results, certainty};
use super::{gaps, survey};
use crate::arms::pull::Halt;
use crate::models::Engine;
use crate::search::error::{SearchError, indented};
use crate::search::pool::Ending;
use crate::search::problem::Problem;
use crate::search::schedule::{Conclusion, Schedule};
use crate::space::resources::{PULLS, SECONDS, Usage};
use crate::space::{OPEN_ROUND, Space};
use crate::store::document::VERSION;
use crate::store::header::Header;
use crate::store::result::{ArmResult, RunResult, Status, StopReason, Used};
use crate::support::text::{list, printable};

const NAMED_FAILURES: usize = 5;

pub(crate) fn result(
    problem: &Problem,
    schedule: &mut Schedule,
    ending: &Ending,
    header: Header,
    resumable: bool,
) -> Result<RunResult, SearchError> {
    let (stop, stopped_by) = stop_reason(ending, schedule)?;
    let mut arms = arm_results(problem, schedule);
    gaps::fill_in(schedule, &mut arms);
    let Some(best) = arms.first().filter(|arm| arm.status == Status::Winner).cloned() else {
        return Err(no_result(&arms, ending, stopped_by.as_deref(), schedule));
    };
    if let Some(name) = schedule.unreported().filter(|_| stop == StopReason::Budget) {
        return Err(unreported(&name, schedule));
    }

    let overshoot = overshoot(schedule);
    let mut warnings = problem.warnings.clone();
    if let Ending::Halted(lost) = ending {
        let cure = if resumable { ", and --resume continues the run" } else { "" };
        warnings.push(format!("{lost}; this is the best so far{cure}"));
    }
    warnings.extend(other_engine(&arms, problem.options.engine));
    warnings.extend(failures(&arms));
    warnings.extend(passing_failures(&arms));
    warnings.extend(early_end(stop, schedule, resumable));
    warnings.extend(loose_ends(&arms, stop, stopped_by.as_deref(), schedule, header.start));
    let open = survey::of(schedule);
    let is_own_space = !Space::is_built_in(&problem.options.space);
    warnings.extend(open.iter().flat_map(|open| survey::warnings(schedule, open, is_own_space)));
    warnings.extend(overshoot.iter().map(|(name, over)| {
        format!("the limit on {name} was passed by {over:.6}; a true max_per_pull in a command's block rules that out")
    }));

    let candidates = arms.iter().filter(|arm| arm.pulls > 0).count();
    let is_model = problem.space().is_model(&best.id, &best.model);
    let models = problem.models().filter(|_| is_model);
    let beats_guess = models.zip(best.mean).map(|(models, mean)| models.beats_guessing(mean, best.pulls, candidates));
    if beats_guess == Some(false) {
        warnings.push(format!(
            "these rows cannot show that the winner beats guessing: on so few, the luckiest of {candidates} arms could \
             score as well on noise; more rows or better columns would help"
        ));
    }

    let Schedule { rules, spending, .. } = &*schedule;
    let winner = schedule.chooser.leader().and_then(|leader| problem.space().resolve(&rules.entrants[leader].pick));
    Ok(RunResult {
        best_space: winner.map(|arm| arm.to_toml()).unwrap_or_default(),
        open,
        format: 1,
        version: VERSION.into(),
        strategy: rules.options.strategy,
        task: problem.options.task,
        metric: problem.metric_name().into(),
        higher_is_better: rules.higher_is_better,
        seed: rules.seed,
        stop,
        stopped_by,
        dataset: header.dataset,
        columns: problem.models().map(|models| models.dataset.inventory.clone()).unwrap_or_default(),
        settled: schedule.settling.of(schedule.chooser.leader()),
        guess: problem.models().map(|models| models.guess(best.pulls)),
        best,
        verdict: certainty(schedule, &arms),
        beats_guess,
        holdout: None,
        ensemble: None,
        metrics: None,
        metrics_rows: None,
        importance: None,
        importance_rows: None,
        growth: None,
        arms,
        used: Used { seconds: 0.0, pulls: spending.pulls, cpu: spending.cpu, reported: spending.reported.clone() },
        overshoot,
        warnings,
        options: header.options,
        command: header.command,
        model_rows: None,
        model_fits: None,
        timeline: None,
        evaluation: None,
    })
}

/// Closes the schedule. Gives why the search ended, and the resource that ran out if one did.
fn stop_reason(ending: &Ending, schedule: &mut Schedule) -> Result<(StopReason, Option<String>), SearchError> {
    Ok(match (ending, schedule.close()) {
        (Ending::Halted(Halt::Broken(cause)), _) => return Err(SearchError::CannotStart(cause.clone())),
        (Ending::Cancelled, _) => (StopReason::Interrupted, None),
        (Ending::Halted(Halt::Lost(_)), _) => (StopReason::ClusterLost, None),
        (_, Some(Conclusion::Unreported(name))) => return Err(unreported(&name, schedule)),
        (_, Some(Conclusion::Settled)) => (StopReason::Deterministic, None),
        (_, Some(Conclusion::Outage)) => (StopReason::Outage, None),
        (_, Some(Conclusion::Confident)) => (StopReason::Confidence, None),
        (_, Some(Conclusion::AllFailed | Conclusion::NothingLimitedIsUsed)) => (StopReason::NothingLeft, None),
        (_, Some(Conclusion::Spent(name))) if name != SECONDS => (StopReason::Limit, Some(name)),
        _ => (StopReason::Budget, Some(SECONDS.into())),
    })
}

fn unreported(resource: &str, schedule: &Schedule) -> SearchError {
    SearchError::unreported(resource, schedule.spending.reported.keys().map(String::as_str))
}

fn overshoot(schedule: &Schedule) -> Usage {
    let over = |(name, limit): (&String, &f64)| Some((name.clone(), schedule.spending.of(name)? - limit));
    schedule.rules.options.limits.iter().filter_map(over).filter(|(_, over)| *over > 0.0).collect()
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

/// Of arms that went on.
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
fn early_end(stop: StopReason, schedule: &Schedule, resumable: bool) -> Option<String> {
    match (stop, schedule.repeats.count) {
        (StopReason::Deterministic, repeats @ 1..) if !schedule.chooser.can_propose() => Some(format!(
            "all {repeats} repeats gave their arm's first score again, though the seed changed, so the search stopped; in \
             a block, deterministic = true saves those repeats, and deterministic = false searches on"
        )),
        (StopReason::Outage, _) => {
            let cure = if resumable { ", and --resume continues the run" } else { "" };
            Some(format!("every pull failed for ten minutes; this is the best so far{cure}"))
        }
        _ => None,
    }
}

/// Warnings about what the search had no time for.
fn loose_ends(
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
    if !unfinished.is_empty() && stop != StopReason::Interrupted && schedule.rules.map.is_none() {
        let cure = "a larger --budget gives more time, and --pull-timeout less";
        warnings.push(format!("did not finish a first pull in time: {}; {cure}", list(&unfinished)));
    }
    if schedule.chooser.is_provisional() {
        let strategy = schedule.rules.options.strategy;
        warnings.push(format!("{strategy} did not finish a pass, so the winner is only the best mean"));
    }
    warnings
}

/// The amount that would pay for one pull of every arm, if those untried are up to twice as dear as those tried.
fn enough_for_a_round(resource: &str, schedule: &Schedule, start: f64) -> f64 {
    let Schedule { rules, spending, .. } = schedule;
    let arms = rules.entrants.len().max(if rules.map.is_some() { OPEN_ROUND } else { 0 }) as f64;
    let growth = 2.0 * arms / spending.pulls.max(1) as f64;
    let declared = rules.entrants.iter().filter_map(|entrant| entrant.max_per_pull.get(resource)).sum::<f64>();
    match resource {
        SECONDS => (start + growth.max(2.0) * (rules.options.budget.unwrap_or(0.0) - start).max(0.05)).ceil(),
        PULLS => arms,
        _ => declared.max(growth * spending.of(resource).unwrap_or(0.0)),
    }
}

fn no_result(arms: &[ArmResult], ending: &Ending, stopped_by: Option<&str>, schedule: &Schedule) -> SearchError {
    let failures = failures(arms);
    match (ending, stopped_by) {
        (Ending::Cancelled, _) => SearchError::Cancelled,
        (Ending::Halted(halt), _) => SearchError::NoScore(format!("{halt}, before any pull had given a score")),
        _ if (!failures.is_empty()
            && arms.iter().all(|arm| matches!(arm.status, Status::Failed | Status::Skipped)))
            || stopped_by.is_none() =>
        {
            SearchError::NoScore(format!("every arm failed:{}", indented(&failures)))
        }
        (_, None | Some(SECONDS)) => {
            let budget = schedule.rules.options.budget.unwrap_or(0.0);
            SearchError::budget_too_small("any pull gave a score", budget, 0.0, failures)
        }
        (_, Some(resource)) => {
            let enough = enough_for_a_round(resource, schedule, 0.0);
            SearchError::LimitTooSmall { resource: resource.into(), enough, failures }
        }
    }
}

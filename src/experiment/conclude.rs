//! From a search that has stopped to its result, or to the reason it has none.

use super::RunError;
use super::header::Header;
use super::problem::{Problem, too_small};
use super::result::{ArmResult, RunResult, Status, StopReason, Used, Verdict};
use crate::arms::pull::{Halt, PULLS, SECONDS, Usage};
use crate::search::{Conclusion, Ending, Schedule};
use crate::support::text::{closest, list};

const NAMED_FAILURES: usize = 5;

pub(super) fn unreported<'a>(resource: &str, reported: impl IntoIterator<Item = &'a str>) -> RunError {
    let cure = match closest(resource, reported.into_iter().chain([PULLS])) {
        Some(meant) => format!("did you mean {meant}?"),
        None => format!(
            "a command must print it in its last line, as in {{\"score\": 0.3, {resource:?}: 2}}; pulls and cpu are always there"
        ),
    };
    RunError::Input(format!("--limit names {resource}, which nothing reports; {cure}"))
}

pub(super) fn result(
    problem: &Problem,
    schedule: &mut Schedule,
    ending: &Ending,
    header: Header,
    resumable: bool,
) -> Result<RunResult, RunError> {
    let conclusion = schedule.close();
    let mut warnings = problem.warnings.clone();
    let (stop, stopped_by) = match (ending, conclusion) {
        (Ending::Halted(Halt::Broken(cause)), _) => return Err(RunError::input(cause)),
        (Ending::Signal(_), _) => (StopReason::Interrupted, None),
        (Ending::Halted(lost), _) => {
            warnings.push(format!(
                "{lost}; this is the best so far{}",
                if resumable { ", and --resume continues the run" } else { "" }
            ));
            (StopReason::ClusterLost, None)
        }
        (_, Some(Conclusion::Unreported(name))) => {
            return Err(unreported(&name, schedule.spending.reported.keys().map(String::as_str)));
        }
        (_, Some(Conclusion::Confident)) => (StopReason::Confidence, None),
        (_, Some(Conclusion::AllFailed | Conclusion::NothingLimitedIsUsed)) => (StopReason::NothingLeft, None),
        (_, Some(Conclusion::Spent(name))) if name != SECONDS => (StopReason::Limit, Some(name)),
        _ => (StopReason::Budget, Some(SECONDS.into())),
    };
    let arms = arm_results(problem, schedule);
    let Some(best) = arms.first().filter(|arm| arm.status == Status::Winner).cloned() else {
        return Err(no_result(&arms, ending, stopped_by.as_deref(), schedule));
    };
    let Schedule { bandit, rules, spending, .. } = &*schedule;
    if let Some(name) = schedule.unreported().filter(|_| stop == StopReason::Budget) {
        return Err(unreported(&name, spending.reported.keys().map(String::as_str)));
    }

    warnings.extend(failures(&arms));
    let ids = |status| arms.iter().filter(|arm| arm.status == status).map(|arm| arm.id.as_str()).collect::<Vec<_>>();
    let (untried, unfinished) = (ids(Status::Untried), ids(Status::Unfinished));
    if let (Some(resource), false) = (&stopped_by, untried.is_empty()) {
        warnings.push(format!(
            "never tried: {}; {} would give every arm a look",
            list(&untried),
            enough_for_a_round(resource, schedule, header.start)
        ));
    }
    if !unfinished.is_empty() && stop != StopReason::Interrupted {
        warnings.push(format!("still on the first pull when the search ended: {}; a larger --budget gives more time, and --pull-timeout less", list(&unfinished)));
    }
    if bandit.is_provisional() {
        warnings.push(format!("{} did not finish a pass, so the winner is only the best mean", rules.options.strategy));
    }
    let over = |(name, limit): (&String, &f64)| {
        Some((name.clone(), spending.of(name)? - limit)).filter(|(_, over)| *over > 0.0)
    };
    let overshoot: Usage = rules.options.limits.iter().filter_map(over).collect();
    warnings.extend(overshoot.iter().map(|(name, over)| {
        format!("the limit on {name} was passed by {over:.6}; a true max_per_pull in a command's block rules that out")
    }));

    let verdict = bandit.verdict();
    let named = |arms: Vec<usize>| arms.into_iter().map(|arm| rules.entrants[arm].id.clone()).collect();
    Ok(RunResult {
        format: 1,
        version: env!("CARGO_PKG_VERSION").into(),
        strategy: rules.options.strategy,
        metric: problem.metric_name().into(),
        higher_is_better: rules.higher_is_better,
        seed: rules.seed,
        stop,
        stopped_by,
        dataset: header.dataset,
        best,
        verdict: Verdict {
            probability: verdict.probability,
            within: rules.options.within,
            indistinguishable: named(verdict.indistinguishable),
            tied: named(verdict.tied),
        },
        guess: problem.models().map(|models| models.guess(false)),
        holdout: None,
        arms,
        used: Used { seconds: 0.0, pulls: spending.pulls, cpu: spending.cpu, reported: spending.reported.clone() },
        overshoot,
        warnings,
        options: header.options,
        command: header.command,
        model_rows: None,
        timeline: None,
        evaluation: None,
    })
}

/// Every arm of the space, best first.
fn arm_results(problem: &Problem, schedule: &Schedule) -> Vec<ArmResult> {
    let Schedule { bandit, rules, tallies, .. } = schedule;
    let blank = |index: usize, status, cause| {
        let arm = &problem.space().arms[index];
        let (id, model, params) = (arm.id.clone(), arm.family.clone(), arm.params.clone());
        ArmResult {
            id,
            model,
            params,
            mean: None,
            ci95: None,
            pulls: 0,
            seconds: 0.0,
            status,
            left_in_phase: None,
            cause,
        }
    };
    let leader = bandit.leader();
    let ranked = bandit.ranking().into_iter().map(|entrant| {
        let (summary, tally) = (bandit.arm(entrant), &tallies[entrant]);
        let status = match () {
            () if Some(entrant) == leader => Status::Winner,
            () if summary.failed => Status::Failed,
            () if summary.left_in_phase.is_some() => Status::Eliminated,
            () if summary.pulls > 0 => Status::Finalist,
            () if tally.started => Status::Unfinished,
            () => Status::Untried,
        };
        let ends = summary.ci95.map(|ends| ends.map(|end| rules.signed(end)));
        ArmResult {
            mean: summary.mean.map(|mean| rules.signed(mean)),
            ci95: ends.map(|[a, b]| [a.min(b), a.max(b)]),
            pulls: summary.pulls,
            seconds: tally.seconds,
            left_in_phase: summary.left_in_phase,
            ..blank(rules.entrants[entrant].arm, status, tally.failure.clone().filter(|_| summary.failed))
        }
    });
    let skipped = (0..problem.space().arms.len())
        .filter_map(|arm| Some(blank(arm, Status::Skipped, Some(problem.skip_cause(arm)?))));
    let mut arms: Vec<_> = ranked.chain(skipped).collect();
    arms.sort_by_key(|arm| arm.status == Status::Failed);
    arms
}

fn failures(arms: &[ArmResult]) -> Vec<String> {
    let failed: Vec<_> = arms.iter().filter(|arm| arm.status == Status::Failed).collect();
    let named = failed
        .iter()
        .take(NAMED_FAILURES)
        .map(|arm| format!("{} failed: {}", arm.id, arm.cause.as_deref().unwrap_or_default()));
    named
        .chain(
            (failed.len() > NAMED_FAILURES)
                .then(|| format!("{} more arms failed; --format csv gives each cause", failed.len() - NAMED_FAILURES)),
        )
        .collect()
}

/// The flag that would pay for one pull of every arm, if those untried are up to twice as dear as those tried.
fn enough_for_a_round(resource: &str, schedule: &Schedule, start: f64) -> String {
    let Schedule { rules, spending, .. } = schedule;
    let (arms, search) = (rules.entrants.len() as f64, &rules.options);
    let growth = 2.0 * arms / spending.pulls.max(1) as f64;
    let declared = rules.entrants.iter().filter_map(|entrant| entrant.max_per_pull.get(resource)).sum::<f64>();
    match resource {
        SECONDS => {
            format!("--budget {}s", (start + growth.max(2.0) * (search.budget.unwrap_or(0.0) - start).max(0.05)).ceil())
        }
        PULLS => format!("--limit pulls={arms}"),
        _ => format!("--limit {resource}={}", declared.max(growth * spending.of(resource).unwrap_or(0.0)) as f32),
    }
}

fn no_result(arms: &[ArmResult], ending: &Ending, stopped_by: Option<&str>, schedule: &Schedule) -> RunError {
    let failures: String = failures(arms).iter().map(|failure| format!("\n  {failure}")).collect();
    RunError::NoResult(match (ending, stopped_by) {
        (Ending::Signal(signal), _) => return RunError::Signal(*signal),
        (Ending::Halted(halt), _) => format!("{halt}, before any pull had given a score"),
        (_, Some(SECONDS)) => format!(
            "{}{failures}",
            too_small("any pull gave a score", schedule.rules.options.budget.unwrap_or(0.0), 0.0)
        ),
        (_, Some(resource)) => format!(
            "the limit on {resource} was reached before any pull gave a score; try {}{failures}",
            enough_for_a_round(resource, schedule, 0.0)
        ),
        (_, None) => format!("every arm failed:{failures}"),
    })
}

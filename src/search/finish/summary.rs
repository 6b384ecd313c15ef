//! From a search that has stopped to its result, or to the reason that it has none.

use super::findings::{Findings, ImportanceFindings};
use super::larger_samples::Rounds;
use super::{leaderboard, survey, warnings};
use crate::arms::pull::Halt;
use crate::search::error::{SearchError, indented};
use crate::search::found::{Found, Stored};
use crate::search::pool::Ending;
use crate::search::problem::Problem;
use crate::search::schedule::{Conclusion, Schedule};
use crate::space::resources::{SECONDS, Usage};
use crate::store::charts::Timeline;
use crate::store::document::VERSION;
use crate::store::header::Header;
use crate::store::result::{ArmResult, Certainty, Growth, RunResult, Settled, Status, StopReason, Survey, Used};

/// Why a search ended.
pub(crate) struct End {
    reason: StopReason,
    /// The resource that ran out, if one did.
    resource: Option<String>,
    /// How the cluster was lost, if it was.
    halt: Option<Halt>,
}

/// Closes the schedule. An error means that no arm has won.
pub(crate) fn stop_reason(problem: &Problem, schedule: &mut Schedule, ending: &Ending) -> Result<End, SearchError> {
    let conclusion = schedule.close();
    let unreported = |name: &str| SearchError::unreported(name, schedule.spending.reported.keys().map(String::as_str));
    let (reason, resource) = match (ending, conclusion) {
        (Ending::Halted(Halt::Broken(cause)), _) => return Err(SearchError::CannotStart(cause.clone())),
        (Ending::Cancelled, _) => (StopReason::Interrupted, None),
        (Ending::Halted(Halt::Lost(_)), _) => (StopReason::ClusterLost, None),
        (_, Some(Conclusion::Unreported(name))) => return Err(unreported(&name)),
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
    match schedule.unreported() {
        Some(name) if reason == StopReason::Budget => Err(unreported(&name)),
        _ => Ok(End {
            reason,
            resource,
            halt: if let Ending::Halted(halt) = ending { Some(halt.clone()) } else { None },
        }),
    }
}

fn no_result(arms: &[ArmResult], ending: &Ending, resource: Option<&str>, schedule: &Schedule) -> SearchError {
    let failures = warnings::failures(arms);
    let have_all_failed = arms.iter().all(|arm| matches!(arm.status, Status::Failed | Status::Skipped));
    match (ending, resource.filter(|_| failures.is_empty() || !have_all_failed)) {
        (Ending::Cancelled, _) => SearchError::Cancelled,
        (Ending::Halted(halt), _) => SearchError::NoScore(format!("{halt}, before any pull had given a score")),
        (_, None) => SearchError::NoScore(format!("every arm failed:{}", indented(&failures))),
        (_, Some(SECONDS)) => {
            let budget = schedule.setup.options.budget.unwrap_or(0.0);
            SearchError::budget_too_small("any pull gave a score", budget, 0.0, failures)
        }
        (_, Some(resource)) => {
            let enough = warnings::enough_for_a_round(resource, schedule, 0.0);
            SearchError::LimitTooSmall { resource: resource.into(), enough, failures }
        }
    }
}

/// What the search and the rounds on larger samples have found. It is worked out before the final fits, which can then
/// have all the time that is left.
pub(crate) struct Summary {
    end: End,
    /// The winner is first.
    arms: Vec<ArmResult>,
    best_space: String,
    verdict: Certainty,
    settled: Option<Settled>,
    open: Option<Survey>,
    growth: Option<Growth>,
    guess: Option<f64>,
    beats_guess: Option<bool>,
    used: Used,
    overshoot: Usage,
    timeline: Option<Timeline>,
    warnings: Vec<String>,
}

impl Summary {
    /// The search began `start` seconds into the budget.
    pub(crate) fn new(
        problem: &Problem,
        schedule: &Schedule,
        end: End,
        rounds: Option<&Rounds>,
        start: f64,
        has_folder: bool,
    ) -> Self {
        let Schedule { setup, spending, chooser, .. } = schedule;
        let promoted = rounds.map(|rounds| rounds.finalists()[0].candidate.arm.name.as_str());
        let arms = leaderboard::arms(problem, schedule, promoted);
        let winner = schedule.arms.iter().position(|arm| arm.name == arms[0].id);
        let open = survey::of(schedule, winner == chooser.leader());
        let over = |(name, limit): (&String, &f64)| Some((name.clone(), spending.of(name)? - limit));
        let overshoot: Usage = setup.options.limits.iter().filter_map(over).filter(|(_, over)| *over > 0.0).collect();
        let (best, candidates) = (&arms[0], arms.iter().filter(|arm| arm.pulls > 0).count());
        let models = problem.models().filter(|_| problem.space().is_model(&best.id, &best.model));
        let beats_guess =
            models.zip(best.mean).map(|(models, mean)| models.beats_guessing(mean, best.pulls, candidates));

        let mut warnings = problem.warnings.clone();
        warnings.extend(warnings::of_early_end(end.reason, end.halt.as_ref(), schedule, has_folder));
        warnings.extend(warnings::of_arms(&arms, problem.options.engine));
        warnings.extend(warnings::of_loose_ends(&arms, end.reason, end.resource.as_deref(), schedule, start));
        warnings.extend(survey::warnings(schedule, &problem.options.space));
        warnings.extend(overshoot.iter().map(|(name, over)| {
            format!(
                "the limit on {name} was passed by {over:.6}; a true max_per_pull in a command's block rules that out"
            )
        }));
        warnings.extend((beats_guess == Some(false)).then(|| {
            format!(
                "these rows cannot show that the winner beats guessing: on so few, the luckiest of {candidates} arms \
                 could score as well on noise; more rows or better columns would help"
            )
        }));
        let winner = winner.and_then(|place| problem.space().resolve(&schedule.arms[place].pick));
        Self {
            end,
            best_space: winner.map(|arm| arm.to_toml()).unwrap_or_default(),
            verdict: match rounds {
                Some(rounds) => rounds.certainty(setup.higher_is_better, setup.options.within),
                None => leaderboard::certainty(schedule, &arms),
            },
            settled: schedule.milestones.settled(chooser.leader()).filter(|_| rounds.is_none()),
            open,
            growth: rounds.map(Rounds::stored),
            guess: problem.models().map(|models| models.guess(best.pulls)),
            beats_guess,
            used: Used { seconds: 0.0, pulls: spending.pulls, cpu: spending.cpu, reported: spending.reported.clone() },
            overshoot,
            timeline: has_folder.then(|| survey::timeline(schedule)),
            warnings,
            arms,
        }
    }

    /// The one place where a result is put together, after a run of so many `seconds`.
    pub(crate) fn into_found(
        self,
        problem: &Problem,
        header: Header,
        findings: Findings,
        is_cancelled: bool,
        seconds: f64,
    ) -> Found {
        let Findings { model, test, ensemble, importance, warnings } = findings;
        let ImportanceFindings { metrics, columns, has_too_few_rows } = importance;
        let (tested_metrics, holdout, evaluation) =
            test.map_or((None, None, None), |test| (Some(test.metrics), test.holdout, test.evaluation));
        let ((metrics, metrics_rows), (importance, importance_rows)) =
            (tested_metrics.or(metrics).unzip(), columns.unzip());
        let fitted = model.as_ref().and_then(|model| model.as_ref().ok());
        let failure = model.as_ref().and_then(|model| model.as_ref().err());
        let failure = failure.map(|cause| format!("the winner could not be refitted: {cause}"));
        let result = RunResult {
            format: 1,
            version: VERSION.into(),
            strategy: header.options.search.strategy,
            task: problem.options.task,
            metric: problem.metric_name().into(),
            higher_is_better: problem.higher_is_better(),
            seed: problem.options.seed,
            stop: if is_cancelled { StopReason::Interrupted } else { self.end.reason },
            stopped_by: self.end.resource.filter(|_| !is_cancelled),
            dataset: header.dataset,
            columns: problem.models().map(|models| models.dataset.inventory.clone()).unwrap_or_default(),
            best: self.arms[0].clone(),
            best_space: self.best_space,
            verdict: self.verdict,
            settled: self.settled,
            open: self.open,
            guess: self.guess,
            beats_guess: self.beats_guess,
            holdout,
            ensemble,
            metrics,
            metrics_rows,
            importance,
            importance_rows,
            too_few_for_importance: has_too_few_rows,
            growth: self.growth,
            arms: self.arms,
            used: Used { seconds, ..self.used },
            overshoot: self.overshoot,
            warnings: self.warnings.into_iter().chain(failure).chain(warnings).collect(),
            options: header.options,
            command: header.command,
            model_rows: fitted.map(|model| model.rows),
            model_fits: fitted.map(|model| model.members.len()),
            timeline: self.timeline,
            evaluation,
        };
        Found { result, model, stored: Stored::No, unsaved: None }
    }
}

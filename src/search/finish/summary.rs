//! Putting the result of a search together.

use super::ending::End;
use super::findings::{Findings, ImportanceFindings};
use super::larger_samples::Rounds;
use super::{leaderboard, survey};
use crate::search::found::Found;
use crate::search::job::Job;
use crate::search::problem::Problem;
use crate::search::schedule::Schedule;
use crate::space::open::Tuner;
use crate::space::resources::Usage;
use crate::store::charts::Timeline;
use crate::store::document::VERSION;
use crate::store::header::Header;
use crate::store::result::{ArmResult, Certainty, Growth, RunResult, Settled, Status, Steps, StopReason, Survey, Used};

/// The seed and score of each pull that the reported mean of the arm at this place rests on.
fn pulls_behind_mean(schedule: &Schedule, place: usize) -> Vec<(u64, f64)> {
    let Schedule { setup, chooser, arms, .. } = schedule;
    let mut rewards = arms[place].rewards.clone();
    rewards.sort_by_key(|&(split, _)| split);
    // The leader of an open search is measured on fresh splits, which come after all of its others.
    let fresh = chooser.tuner().filter(|_| chooser.leader() == Some(place)).and_then(Tuner::fresh_score);
    let earlier = fresh.map_or(0, |fresh| rewards.len().saturating_sub(fresh.pulls as usize));
    let seed = |split| setup.seeds.of(Job { arm: arms[place].id, split });
    rewards[earlier..].iter().map(|&(split, reward)| (seed(split), setup.signed(reward))).collect()
}

fn missed_bounds(result: &RunResult) -> Option<String> {
    let missed = Some(result.bounds_missed_by_model()).filter(|missed| !missed.is_empty())?;
    let has_choice = result.arms[1..].iter().any(|arm| arm.meets_bounds == Some(true));
    let cure = if has_choice { "loosen the bound, or choose another arm with --save-arm" } else { "loosen the bound" };
    Some(format!(
        "the saved model does not meet the bound on {}, and no cut would make it; {cure}",
        missed.join(" or ")
    ))
}

/// What the search and the rounds on larger samples have found. It is worked out before the final fits, which can then
/// have all the time that is left.
pub(crate) struct Summary {
    end: End,
    /// The winner is first.
    arms: Vec<ArmResult>,
    front: Vec<ArmResult>,
    best_space: String,
    search_winner: Option<String>,
    verdict: Certainty,
    settled: Option<Settled>,
    open: Option<Survey>,
    growth: Option<Growth>,
    guess: Option<f64>,
    beats_guess: Option<bool>,
    used: Used,
    steps: Option<Steps>,
    overshoot: Usage,
    timeline: Option<Timeline>,
    warnings: Vec<String>,
}

impl Summary {
    /// An arm that the user has `chosen` is the winner.
    pub(crate) fn new(
        problem: &Problem,
        schedule: &Schedule,
        end: End,
        rounds: Option<&Rounds>,
        chosen: Option<&str>,
        has_folder: bool,
    ) -> Self {
        let Schedule { setup, spending, chooser, .. } = schedule;
        let promoted = rounds.map(|rounds| rounds.finalists()[0].candidate.arm.name.as_str()).or(chosen);
        let arms = leaderboard::arms(problem, schedule, promoted);
        let winner = schedule.arms.iter().position(|arm| arm.name == arms[0].id);
        let open = survey::of(schedule, winner == chooser.leader());
        let over = |(name, limit): (&String, &f64)| Some((name.clone(), spending.of(name)? - limit));
        // A sum of many amounts may pass its limit by rounding alone.
        let is_real = |(name, over): &(String, f64)| *over > 1e-9 * setup.options.limits[name];
        let overshoot: Usage = setup.options.limits.iter().filter_map(over).filter(is_real).collect();
        let (best, candidates) = (&arms[0], arms.iter().filter(|arm| arm.pulls > 0).count());
        let pulls = winner.map(|place| pulls_behind_mean(schedule, place)).filter(|pulls| !pulls.is_empty());
        let budget = if end.reason == StopReason::Interrupted { Some(0.0) } else { setup.options.budget };
        let guessing = problem.models().zip(pulls).map(|(models, pulls)| models.guessing(&pulls, candidates, budget));
        let is_model = problem.space().is_model(&best.id, &best.model);
        let beats_guess = guessing.filter(|_| is_model).and_then(|guessing| guessing.is_beaten);

        // The sum of a size or a rate means nothing.
        let mut reported = spending.reported.clone();
        reported.retain(|name, _| {
            setup.options.limits.contains_key(name) || !setup.options.goals.names().contains(name.as_str())
        });

        let mut warnings = problem.warnings.clone();
        warnings.extend(end.warnings(problem, schedule, &arms, has_folder));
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
            search_winner: None,
            verdict: rounds.map_or_else(|| leaderboard::certainty(schedule, &arms), |rounds| rounds.certainty(setup)),
            settled: schedule.milestones.settled(chooser.leader()).filter(|_| rounds.is_none()),
            open,
            growth: rounds.map(Rounds::stored),
            guess: guessing.map(|guessing| guessing.score).filter(|score| !score.is_nan()),
            beats_guess,
            used: Used { seconds: 0.0, pulls: spending.pulls, cpu: spending.cpu, reported },
            steps: schedule.stepping.as_ref().map(|it| Steps {
                max: it.max_steps,
                stopped_pulls: it.stopped_pulls,
                saved: it.saved,
            }),
            overshoot,
            timeline: has_folder.then(|| survey::timeline(schedule)),
            front: leaderboard::front(schedule, &arms),
            warnings,
            arms,
        }
    }

    /// For a chosen arm, which takes the place of the winner in an `earlier` result. The verdict was about that one.
    pub(crate) fn in_place_of(self, earlier: &RunResult) -> Self {
        let search_winner = earlier.search_winner.clone().or_else(|| Some(earlier.best.id.clone()));
        let verdict = Certainty { probability: None, indistinguishable: Vec::new(), tied: Vec::new(), ..self.verdict };
        // The rows of the front must keep their numbers.
        let status = |arm: &ArmResult| if arm.id == self.arms[0].id { Status::Winner } else { Status::Finalist };
        let front = earlier.front.iter().map(|arm| ArmResult { status: status(arm), ..arm.clone() }).collect();
        Self { search_winner, verdict, front, settled: None, ..self }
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
        let Findings { model, cost, test, ensemble, importance, warnings } = findings;
        let ImportanceFindings { metrics, columns, has_too_few_rows } = importance;
        let fitted = model.as_ref().and_then(|model| model.as_ref().ok());
        let saved = problem.models().zip(fitted);
        let unpredicted =
            test.as_ref().zip(saved).and_then(|(test, (models, model))| test.unpredicted.warning(models, model));
        let (tested_metrics, holdout, evaluation) =
            test.map_or((None, None, None), |test| (Some(test.metrics), test.holdout, test.evaluation));
        let ((metrics, metrics_rows), (importance, importance_rows)) =
            (tested_metrics.or(metrics).unzip(), columns.unzip());
        let failure = model.as_ref().and_then(|model| model.as_ref().err());
        let failure = failure.map(|cause| format!("the winner could not be refitted: {cause}"));
        let unscored = problem.models().and_then(|models| models.scorer().warning());
        let mut result = RunResult {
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
            search_winner: self.search_winner,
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
            front: self.front,
            used: Used { seconds, ..self.used },
            steps: self.steps,
            overshoot: self.overshoot,
            warnings: self
                .warnings
                .into_iter()
                .chain(failure)
                .chain(unpredicted)
                .chain(unscored)
                .chain(warnings)
                .collect(),
            options: header.options,
            command: header.command,
            search_rows: header.search_rows,
            model_rows: fitted.map(|model| model.rows),
            model_fits: fitted.map(|model| model.members.len()),
            model_mb: cost.map(|cost| cost.model_mb),
            predict_us: cost.map(|cost| cost.predict_us),
            timeline: self.timeline,
            evaluation,
        };
        result.warnings.extend(missed_bounds(&result));
        Found::new(result, model)
    }
}

//! How each arm did, and how sure the winner is.

use crate::bandit::ArmSummary;
use crate::search::problem::Problem;
use crate::search::schedule::{Schedule, Tally};
use crate::space::{ArmId, Params};
use crate::store::result::{ArmResult, Certainty, Status};

/// Every arm of the space, best first.
pub(super) fn arm_results(problem: &Problem, schedule: &Schedule) -> Vec<ArmResult> {
    let Schedule { bandit, rules, tallies, repeats, .. } = schedule;
    let leader = bandit.leader();
    let ranked = bandit.ranking().into_iter().map(|entrant| {
        let (summary, tally) = (bandit.arm(entrant), &tallies[entrant]);
        let status = if Some(entrant) == leader { Status::Winner } else { status(&summary, tally) };
        let ends = summary.ci95.map(|ends| ends.map(|end| rules.signed(end)));
        let declared = repeats.declared_score(entrant);
        ArmResult {
            mean: summary.mean.map(|mean| rules.signed(mean)),
            ci95: declared.map(|score| [score; 2]).or(ends.map(|[a, b]| [a.min(b), a.max(b)])),
            // The strategy was told that one score again and again.
            pulls: if declared.is_some() { 1 } else { summary.pulls },
            failures: summary.failures,
            seconds: tally.seconds,
            left_in_phase: summary.left_in_phase,
            cause: tally.failure.clone().filter(|_| summary.failures > 0),
            notes: tally.notes.clone().into_iter().collect(),
            ..blank(problem, rules.entrants[entrant].arm, status)
        }
    });
    let skipped = problem.space().ids().filter_map(|arm| {
        Some(ArmResult { cause: Some(problem.skip_cause(arm)?), ..blank(problem, arm, Status::Skipped) })
    });
    let mut arms: Vec<_> = ranked.chain(skipped).collect();
    arms.sort_by_key(|arm| arm.status == Status::Failed);
    arms
}

fn blank(problem: &Problem, id: ArmId, status: Status) -> ArmResult {
    let arm = &problem.space()[id];
    ArmResult {
        id: arm.name.clone(),
        model: arm.family.clone(),
        params: arm.params.clone(),
        engine: problem.arms.model(id).map(|(models, recipe)| models.engine_of(recipe)),
        mean: None,
        ci95: None,
        pulls: 0,
        failures: 0,
        seconds: 0.0,
        status,
        left_in_phase: None,
        cause: None,
        notes: Params::new(),
    }
}

/// Of an arm other than the winner.
fn status(summary: &ArmSummary, tally: &Tally) -> Status {
    match () {
        () if tally.hung() => Status::Unfinished,
        () if summary.failed || (summary.pulls == 0 && summary.failures > 0) => Status::Failed,
        () if summary.left_in_phase.is_some() => Status::Eliminated,
        () if summary.pulls > 0 => Status::Finalist,
        () if tally.started => Status::Unfinished,
        () => Status::Untried,
    }
}

/// `arms` start with the winner.
pub(super) fn certainty(schedule: &Schedule, arms: &[ArmResult]) -> Certainty {
    let within = schedule.rules.options.within;
    if schedule.repeats.are_exact() {
        let ties = arms[1..].iter().filter(|arm| arm.score() == arms[0].score());
        let tied: Vec<String> = ties.map(|arm| arm.id.clone()).collect();
        let reward = |arm: &ArmResult| arm.mean.map(|mean| schedule.rules.signed(mean));
        if arms.iter().all(|arm| reward(arm) <= reward(&arms[0])) {
            return Certainty { probability: Some(1.0), within, indistinguishable: tied.clone(), tied };
        }
    }
    let verdict = schedule.bandit.verdict();
    let named = |arms: Vec<usize>| arms.into_iter().map(|arm| schedule.rules.entrants[arm].name.clone()).collect();
    Certainty {
        probability: verdict.probability,
        within,
        indistinguishable: named(verdict.indistinguishable),
        tied: named(verdict.tied),
    }
}

//! How each arm did, and how sure the winner is.

use crate::bandit::ArmSummary;
use crate::search::problem::Problem;
use crate::search::schedule::{Entrant, Schedule, Tally};
use crate::space::open::Tuner;
use crate::space::{Params, Pick};
use crate::store::result::{ArmResult, Certainty, Status};

/// Every arm that was listed or proposed, best first.
pub(super) fn arm_results(problem: &Problem, schedule: &Schedule) -> Vec<ArmResult> {
    let Schedule { chooser, rules, tallies, repeats, .. } = schedule;
    let leader = chooser.leader();
    let levels = chooser.tuner().map(Tuner::levels);
    let ranked = chooser.ranking().into_iter().filter_map(|entrant| {
        let (summary, tally) = (chooser.arm(entrant), &tallies[entrant]);
        let status = if Some(entrant) == leader { Status::Winner } else { status(&summary, tally) };
        let fresh = chooser.tuner().filter(|_| status == Status::Winner).and_then(Tuner::fresh_score);
        let ArmSummary { mean, ci95, .. } = *fresh.as_ref().unwrap_or(&summary);
        let Entrant { name, pick, .. } = &rules.entrants[entrant];
        let skip_cause = summary.failed.then(|| problem.skip_cause(pick)).flatten();
        let status = if skip_cause.is_some() { Status::Skipped } else { status };
        let ends = ci95.map(|ends| ends.map(|end| rules.signed(end)));
        let declared = repeats.declared_score(entrant);
        Some(ArmResult {
            id: name.clone(),
            block: chooser.tuner().map(|tuner| tuner.point(entrant).block),
            level: levels.as_ref().and_then(|levels| levels[entrant]).map(|level| rules.signed(level)),
            mean: mean.map(|mean| rules.signed(mean)),
            ci95: declared.map(|score| [score; 2]).or(ends.map(|[a, b]| [a.min(b), a.max(b)])),
            // The strategy was told that one score again and again.
            pulls: if declared.is_some() { 1 } else { summary.pulls },
            failures: summary.failures,
            seconds: tally.seconds,
            left_in_phase: summary.left_in_phase.filter(|&phase| phase > 0),
            cause: skip_cause.or_else(|| tally.failure.clone().filter(|_| summary.failures > 0)),
            notes: tally.notes.clone().into_iter().collect(),
            ..blank(problem, pick, status)?
        })
    });
    let skipped = problem.space().ids().map(Pick::from).filter_map(|pick| {
        let cause = problem.skip_cause(&pick)?;
        // An open search may have proposed it all the same.
        let is_ranked = chooser.tuner().is_some() && rules.entrants.iter().any(|entrant| entrant.pick == pick);
        Some(ArmResult { cause: Some(cause), ..blank(problem, &pick, Status::Skipped).filter(|_| !is_ranked)? })
    });
    let mut arms: Vec<_> = ranked.chain(skipped).collect();
    arms.sort_by_key(|arm| arm.status == Status::Failed);
    arms
}

fn blank(problem: &Problem, pick: &Pick, status: Status) -> Option<ArmResult> {
    let arm = problem.space().resolve(pick)?;
    Some(ArmResult {
        id: arm.name.clone(),
        model: arm.family.clone(),
        params: arm.params.clone(),
        engine: problem.arms.model(pick).map(|(models, recipe)| models.engine_of(&recipe)),
        mean: None,
        ci95: None,
        pulls: 0,
        failures: 0,
        seconds: 0.0,
        status,
        left_in_phase: None,
        cause: None,
        notes: Params::new(),
        block: None,
        level: None,
        gap: None,
    })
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
    let verdict = schedule.chooser.verdict();
    let named = |arms: Vec<usize>| arms.into_iter().map(|arm| schedule.rules.entrants[arm].name.clone()).collect();
    Certainty {
        probability: verdict.probability,
        within,
        indistinguishable: named(verdict.indistinguishable),
        tied: named(verdict.tied),
    }
}

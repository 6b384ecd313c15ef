//! How each arm did, and how sure the winner is.

use std::collections::HashMap;

use statrs::statistics::Statistics;

use crate::bandit::{ArmSummary, interval};
use crate::search::problem::Problem;
use crate::search::schedule::{ArmState, Schedule};
use crate::space::open::Tuner;
use crate::space::resources::Usage;
use crate::space::{Params, Pick};
use crate::store::result::{ArmResult, Certainty, SharedGap, Status};

/// Every arm that was listed or proposed, best first. `promoted` names the winner of the rounds on larger samples.
pub(super) fn arms(problem: &Problem, schedule: &Schedule, promoted: Option<&str>) -> Vec<ArmResult> {
    let Schedule { chooser, setup, arms, .. } = schedule;
    let leader = chooser.leader();
    let winner = arms.iter().position(|arm| Some(arm.name.as_str()) == promoted).or(leader);
    let paired =
        winner.filter(|_| !setup.seeds.independent).map(|winner| HashMap::from_iter(arms[winner].rewards.clone()));
    let adjusted_means = chooser.tuner().map(Tuner::adjusted_means);
    let front = chooser.tuner().map(Tuner::front).unwrap_or_default();
    let ranked = chooser.ranking().into_iter().filter_map(|place| {
        let (summary, arm, is_winner) = (chooser.arm(place), &arms[place], Some(place) == winner);
        let fresh = chooser.tuner().filter(|_| Some(place) == leader).and_then(Tuner::fresh_score);
        let ArmSummary { mean, ci95, .. } = *fresh.as_ref().unwrap_or(&summary);
        let skip_cause = summary.failed.then(|| problem.skip_cause(&arm.pick)).flatten();
        let status = match skip_cause {
            Some(_) => Status::Skipped,
            None if is_winner => Status::Winner,
            None if front.contains(&place) => Status::Finalist,
            None => status(&summary, arm),
        };
        let ends = ci95.map(|ends| ends.map(|end| setup.signed(end)));
        let declared = chooser.repeats().declared_reward(place).map(|reward| setup.signed(reward));
        Some(ArmResult {
            id: arm.name.clone(),
            block: chooser.tuner().map(|tuner| tuner.point(place).block),
            level: adjusted_means.as_ref().and_then(|means| means[place]).map(|mean| setup.signed(mean)),
            mean: mean.map(|mean| setup.signed(mean)),
            ci95: declared.map(|score| [score; 2]).or(ends.map(|[a, b]| [a.min(b), a.max(b)])),
            // The strategy was told that one score again and again.
            pulls: if declared.is_some() { 1 } else { summary.pulls },
            failures: summary.failures,
            seconds: arm.seconds,
            left_in_phase: summary.left_in_phase.filter(|&phase| phase > 0 && !is_winner),
            cause: skip_cause.or_else(|| arm.last_failure.clone().filter(|_| summary.failures > 0)),
            notes: arm.notes.clone().into_iter().collect(),
            reported: arm
                .reported
                .iter()
                .map(|(name, &(mean, _))| (name.clone(), mean))
                .chain(schedule.numbers(place))
                .collect(),
            meets_bounds: (setup.options.goals.has_bounds() && mean.is_some()).then(|| schedule.meets_bounds(place)),
            steps: arm.curve.last().map(|&(step, _)| step).filter(|_| status == Status::Stopped),
            curve: arm.curve.clone(),
            gap: paired.as_ref().filter(|_| !is_winner).and_then(|winners| gap(winners, &arm.rewards)),
            ..blank(problem, &arm.pick, status)?
        })
    });
    let skipped = problem.space().ids().map(Pick::from).filter_map(|pick| {
        let cause = problem.skip_cause(&pick)?;
        // An open search may have proposed it all the same.
        let is_ranked = chooser.tuner().is_some() && arms.iter().any(|arm| arm.pick == pick);
        Some(ArmResult { cause: Some(cause), ..blank(problem, &pick, Status::Skipped).filter(|_| !is_ranked)? })
    });
    let mut results: Vec<_> = ranked.chain(skipped).collect();
    results.sort_by_key(|arm| (arm.status != Status::Winner, arm.status == Status::Failed));
    results
}

/// The front of a trade-off among these `arms`. Each has its level as its mean, so that those on different splits compare.
pub(super) fn front(schedule: &Schedule, arms: &[ArmResult]) -> Vec<ArmResult> {
    let levelled = |place: usize| {
        let arm = arms.iter().find(|arm| arm.id == schedule.arms[place].name)?;
        let shift = arm.level? - arm.mean?;
        Some(ArmResult { mean: arm.level, ci95: arm.ci95.map(|ends| ends.map(|end| end + shift)), ..arm.clone() })
    };
    schedule.chooser.tuner().into_iter().flat_map(Tuner::front).copied().filter_map(levelled).collect()
}

/// A rival's paired difference from the winner, on the splits that both have had. Means over different splits would
/// differ by the splits' effects too.
fn gap(winners: &HashMap<u64, f64>, rivals: &[(u64, f64)]) -> Option<SharedGap> {
    let lead = |&(split, reward): &(u64, f64)| Some(winners.get(&split)? - reward);
    let leads: Vec<f64> = rivals.iter().filter_map(lead).collect();
    let (worse_by, splits) = ((&leads).mean(), leads.len() as u64);
    let ci95 = (splits > 1).then(|| interval(worse_by, (&leads).variance(), splits)).flatten();
    worse_by.is_finite().then_some(SharedGap { worse_by, ci95, splits })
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
        reported: Usage::new(),
        meets_bounds: None,
        steps: None,
        curve: Vec::new(),
        block: None,
        level: None,
        gap: None,
    })
}

/// The status of an arm other than the winner.
fn status(summary: &ArmSummary, arm: &ArmState) -> Status {
    match () {
        () if arm.hung() => Status::Unfinished,
        () if arm.was_stopped && summary.pulls == 0 && !summary.failed => Status::Stopped,
        () if summary.failed || (summary.pulls == 0 && summary.failures > 0) => Status::Failed,
        () if summary.left_in_phase.is_some() => Status::Eliminated,
        () if summary.pulls > 0 => Status::Finalist,
        () if arm.has_started => Status::Unfinished,
        () => Status::Untried,
    }
}

/// `arms` start with the winner.
pub(super) fn certainty(schedule: &Schedule, arms: &[ArmResult]) -> Certainty {
    let within = schedule.setup.options.within;
    if schedule.chooser.repeats().are_exact() {
        let rivals = || arms[1..].iter().filter(|arm| arm.meets_bounds != Some(false));
        let ties = rivals().filter(|arm| arm.score() == arms[0].score());
        let tied: Vec<String> = ties.map(|arm| arm.id.clone()).collect();
        let reward = |arm: &ArmResult| arm.mean.map(|mean| schedule.setup.signed(mean));
        if rivals().all(|arm| reward(arm) <= reward(&arms[0])) {
            return Certainty { probability: Some(1.0), within, indistinguishable: tied.clone(), tied };
        }
    }
    let verdict = schedule.chooser.verdict();
    let named = |arms: Vec<usize>| arms.into_iter().map(|arm| schedule.arms[arm].name.clone()).collect();
    Certainty {
        probability: verdict.probability,
        within,
        indistinguishable: named(verdict.indistinguishable),
        tied: named(verdict.tied),
    }
}

#[cfg(test)]
mod tests {
    use super::gap;

    #[test]
    fn only_splits_that_both_have_had_count() {
        let winners = [(0, 5.0), (2, 9.0), (3, 100.0)].into();
        let found = gap(&winners, &[(2, 6.0), (1, 50.0), (0, 4.0), (7, 50.0)]).unwrap();
        // Leads of 1 and 3 have a standard error of 1, and Student's t with one degree of freedom is 12.706.
        assert_eq!((found.worse_by, found.splits), (2.0, 2));
        assert!((found.ci95.unwrap()[1] - 14.706).abs() < 1e-3);
        assert_eq!(gap(&winners, &[(1, 0.0)]), None);
    }
}

//! What a result says of the search as a whole: what an open one learned, and where the time went.

use crate::search::schedule::Schedule;
use crate::space::open::Tuner;
use crate::space::{Axis, MOST_ARMS, Space, SpaceMap, plain};
use crate::store::charts::Timeline;
use crate::store::result::{BlockSurvey, ParameterSurvey, Survey};
use crate::support::text::list;

/// A value within this share of a range from its end is at the end.
const END_SHARE: f64 = 0.02;
/// The timeline has so many slices, and names as many arms as colours can tell apart.
const SLICES: usize = 60;
const NAMED_ARMS: usize = 6;

/// None for a search among listed arms.
pub(super) fn of(schedule: &Schedule, has_its_leader_won: bool) -> Option<Survey> {
    let (tuner, map) = schedule.chooser.tuner().zip(schedule.setup.map.as_ref())?;
    let block = |(block, shares): (usize, Option<Vec<f64>>)| {
        let (name, axes) = map.describe(block);
        let parameter = |(place, axis): (usize, &&Axis)| ParameterSurvey {
            name: axis.name.clone(),
            importance: shares.as_ref().map(|shares| shares[place]),
        };
        BlockSurvey { name: name.into(), parameters: axes.iter().enumerate().map(parameter).collect() }
    };
    Some(Survey {
        is_exact: is_exact(schedule),
        has_untried: schedule.chooser.can_propose(),
        finalists: tuner.finalists(),
        fresh_pulls: tuner
            .fresh_score()
            .filter(|_| has_its_leader_won && !is_winner_declared(schedule))
            .map_or(0, |score| score.pulls),
        blocks: tuner.importance().into_iter().enumerate().map(block).collect(),
    })
}

fn is_exact(schedule: &Schedule) -> bool {
    schedule.chooser.repeats().seem_exact() || schedule.chooser.repeats().are_exact()
}

/// Whether its block says that the winner's score never varies.
fn is_winner_declared(schedule: &Schedule) -> bool {
    schedule.chooser.leader().is_some_and(|winner| schedule.chooser.repeats().declared_reward(winner).is_some())
}

/// Those of an open search in the space of this name.
pub(super) fn warnings(schedule: &Schedule, space: &str) -> Vec<String> {
    let mut warnings = Vec::new();
    let Some((tuner, map)) = schedule.chooser.tuner().zip(schedule.setup.map.as_ref()) else { return warnings };
    let is_final_due =
        schedule.setup.options.goals.trade_off.is_none() && tuner.leader().is_some_and(|arm| tuner.meets_bounds(arm));
    if is_final_due && !is_exact(schedule) && tuner.fresh_score().is_none() && !is_winner_declared(schedule) {
        warnings.push(
            "the search ended before the winner was pulled afresh, so its score is flattered by its having been picked"
                .into(),
        );
    }
    if tuner.arms() >= MOST_ARMS && schedule.chooser.can_propose() {
        warnings.push(format!("the search reached {MOST_ARMS} arms, the most it holds, and proposed no more"));
    }
    // Only a range of the user's own can be widened.
    warnings.extend(ends_of_ranges(tuner, map).filter(|_| !Space::is_built_in(space)));
    warnings
}

fn ends_of_ranges(tuner: &Tuner, map: &SpaceMap) -> Option<String> {
    let winner = tuner.point(tuner.leader()?);
    let describe = |(place, axis): (usize, &Axis)| {
        let (parameter, number) = (axis.parameter(), winner.values[place]);
        let end = match parameter.position(number) {
            // With two values there is nowhere else to be.
            _ if !axis.is_range() || parameter.count() < 3.0 => return None,
            _ if !map.domain.is_active(winner, place) => return None,
            ..=END_SHARE => "lower",
            position if position >= 1.0 - END_SHARE => "upper",
            _ => return None,
        };
        Some(format!("{} = {} ({end})", axis.name, plain(&axis.value(number))))
    };
    let ends: Vec<String> = map.describe(winner.block).1.into_iter().enumerate().filter_map(describe).collect();
    (!ends.is_empty())
        .then(|| format!("the winner sits at the end of a range: {}; a wider range may do better", list(&ends)))
}

/// Where the workers' time went, in few enough numbers to store and draw.
pub(super) fn timeline(schedule: &Schedule) -> Timeline {
    let leading = Vec::from_iter(schedule.chooser.ranking().into_iter().take(NAMED_ARMS));
    let (slice_seconds, slices) = slices(&schedule.spending.log, &leading);
    let means = schedule.chooser.tuner().map(Tuner::adjusted_means).unwrap_or_default();
    let scored = |&(at, place): &(f64, usize)| Some((at, schedule.setup.signed(means[place]?)));
    let arms = leading.iter().map(|&place| schedule.arms[place].name.clone()).collect();
    Timeline { slice_seconds, arms, slices, leaders: schedule.milestones.leaders.iter().filter_map(scored).collect() }
}

/// The length of a slice, and in each slice the seconds of each `named` arm and of the rest. `log` holds each pull's
/// end, length and arm.
fn slices(log: &[(f32, f32, u32)], named: &[usize]) -> (f64, Vec<Vec<f64>>) {
    let slice_seconds = log.iter().map(|pull| f64::from(pull.0)).fold(1e-6, f64::max) / SLICES as f64;
    let mut slices = vec![vec![0.0; named.len() + 1]; SLICES];
    for &(end, seconds, arm) in log {
        let entry = named.iter().position(|named| *named == arm as usize).unwrap_or(named.len());
        let (start, end) = (f64::from(end - seconds) / slice_seconds, f64::from(end) / slice_seconds);
        for (index, slice) in slices.iter_mut().enumerate().take(end.ceil() as usize).skip(start as usize) {
            slice[entry] += (end.min(index as f64 + 1.0) - start.max(index as f64)) * slice_seconds;
        }
    }
    slices.iter_mut().flatten().for_each(|seconds| *seconds = (*seconds * 1e6).round() / 1e6);
    (slice_seconds, slices)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_pull_is_spread_over_the_slices_it_ran_in() {
        let (_, slices) = slices(&[(2.0, 1.5, 4), (60.0, 0.25, 9)], &[4]);
        assert_eq!(
            [&slices[0], &slices[1], &slices[2], &slices[59]],
            [&[0.5, 0.0], &[1.0, 0.0], &[0.0, 0.0], &[0.0, 0.25]]
        );
    }
}

//! What an open search adds to a result: how it was settled, and what it learned of each parameter.

use crate::search::schedule::Schedule;
use crate::space::open::{Point, Tuner};
use crate::space::{Axis, MOST_ARMS, SpaceMap, plain};
use crate::store::result::{BlockSurvey, ParameterSurvey, Survey};
use crate::support::text::list;

/// A value within this share of a range from its end is at the end.
const END_SHARE: f64 = 0.02;

/// None for a search among listed arms.
pub(super) fn of(schedule: &Schedule) -> Option<Survey> {
    let (tuner, map) = schedule.chooser.tuner().zip(schedule.rules.map.as_ref())?;
    let block = |(block, shares): (usize, Option<Vec<f64>>)| {
        let (name, axes) = map.describe(block);
        let parameter = |(place, axis): (usize, &&Axis)| ParameterSurvey {
            name: axis.name.clone(),
            importance: shares.as_ref().map(|shares| shares[place]),
        };
        BlockSurvey { name: name.into(), parameters: axes.iter().enumerate().map(parameter).collect() }
    };
    Some(Survey {
        is_exact: tuner.is_exact() || schedule.repeats.are_exact(),
        has_untried: tuner.has_untried(),
        finalists: tuner.finalists(),
        fresh_pulls: tuner.fresh_score().filter(|_| !is_winner_declared(schedule)).map_or(0, |score| score.pulls),
        blocks: tuner.importance().into_iter().enumerate().map(block).collect(),
    })
}

/// Whether its block says that the winner's score never varies.
fn is_winner_declared(schedule: &Schedule) -> bool {
    schedule.chooser.leader().is_some_and(|winner| schedule.repeats.declared_score(winner).is_some())
}

/// `is_own_space` says whether the user can change the ranges.
pub(super) fn warnings(schedule: &Schedule, survey: &Survey, is_own_space: bool) -> Vec<String> {
    let mut warnings = Vec::new();
    if !survey.is_exact && survey.fresh_pulls == 0 && !is_winner_declared(schedule) {
        warnings.push(
            "the search ended before the winner was pulled afresh, so its score is flattered by its having been picked"
                .into(),
        );
    }
    if let Some((tuner, map)) = schedule.chooser.tuner().zip(schedule.rules.map.as_ref()) {
        if tuner.arms() >= MOST_ARMS && survey.has_untried {
            warnings.push(format!("the search reached {MOST_ARMS} arms, the most it holds, and proposed no more"));
        }
        warnings.extend(ends_of_ranges(tuner, map).filter(|_| is_own_space));
    }
    warnings
}

fn ends_of_ranges(tuner: &Tuner, map: &SpaceMap) -> Option<String> {
    let Point { block, values } = tuner.point(tuner.leader()?);
    let describe = |(axis, &number): (&Axis, &f64)| {
        let parameter = axis.parameter();
        let end = match parameter.position(number) {
            // With two values there is nowhere else to be.
            _ if !axis.is_range() || parameter.count() < 3.0 => return None,
            ..=END_SHARE => "lower",
            position if position >= 1.0 - END_SHARE => "upper",
            _ => return None,
        };
        Some(format!("{} = {} ({end})", axis.name, plain(&axis.value(number))))
    };
    let ends: Vec<String> = map.describe(*block).1.into_iter().zip(values).filter_map(describe).collect();
    (!ends.is_empty())
        .then(|| format!("the winner sits at the end of a range: {}; a wider range may do better", list(&ends)))
}

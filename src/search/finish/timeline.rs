//! Where the workers' time went, in few enough numbers to store and draw.

use crate::search::schedule::Schedule;
use crate::space::open::Tuner;
use crate::store::charts::Timeline;

const SLICES: usize = 60;
/// As many arms as colours can tell apart.
const NAMED_ARMS: usize = 6;

pub(crate) fn of(schedule: &Schedule) -> Timeline {
    let leading =
        schedule.chooser.ranking().into_iter().take(NAMED_ARMS).map(|entrant| &schedule.rules.entrants[entrant]);
    let time = timeline(&schedule.spending.log, leading.map(|entrant| (entrant.arm.0, entrant.name.clone())).collect());
    Timeline { leaders: leaders(schedule), ..time }
}

fn leaders(schedule: &Schedule) -> Vec<(f64, f64)> {
    let levels = schedule.chooser.tuner().map(Tuner::levels).unwrap_or_default();
    let scored = |&(at, arm): &(f64, usize)| Some((at, schedule.rules.signed(levels[arm]?)));
    schedule.proposals.leaders.iter().filter_map(scored).collect()
}

/// `log` holds each pull's end, length and arm; `named` the leading arms and their ids.
fn timeline(log: &[(f32, f32, u32)], named: Vec<(usize, String)>) -> Timeline {
    let slice_seconds = log.iter().map(|pull| f64::from(pull.0)).fold(1e-6, f64::max) / SLICES as f64;
    let mut slices = vec![vec![0.0; named.len() + 1]; SLICES];
    for &(end, seconds, arm) in log {
        let entry = named.iter().position(|(named, _)| *named == arm as usize).unwrap_or(named.len());
        let (start, end) = (f64::from(end - seconds) / slice_seconds, f64::from(end) / slice_seconds);
        for (index, slice) in slices.iter_mut().enumerate().take(end.ceil() as usize).skip(start as usize) {
            slice[entry] += (end.min(index as f64 + 1.0) - start.max(index as f64)) * slice_seconds;
        }
    }
    slices.iter_mut().flatten().for_each(|seconds| *seconds = (*seconds * 1e6).round() / 1e6);
    Timeline { slice_seconds, arms: named.into_iter().map(|(_, id)| id).collect(), slices, leaders: Vec::new() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_pull_is_spread_over_the_slices_it_ran_in() {
        let slices = timeline(&[(2.0, 1.5, 4), (60.0, 0.25, 9)], vec![(4, "a".into())]).slices;
        assert_eq!(
            [&slices[0], &slices[1], &slices[2], &slices[59]],
            [&[0.5, 0.0], &[1.0, 0.0], &[0.0, 0.0], &[0.0, 0.25]]
        );
    }
}

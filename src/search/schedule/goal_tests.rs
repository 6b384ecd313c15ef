//! Searches with bounds or a trade-off, on a fake clock.

use super::fixtures::{START, TO_THE_END, drive_picks, open, resumed, schedule};
use super::*;
use crate::arms::pull::{Pulled, Score};
use crate::search::job::{Job, JobSource, Next};
use crate::space::resources::Usage;
use crate::space::{Goals, Pick};
use crate::support::seed;
use crate::support::testing::Disk;

const SQUARE: &str = "x = { from = 0.0, to = 1.0 }\ny = { from = 0.0, to = 1.0 }";

fn at_most(size: f64) -> Goals {
    Goals { at_most: [("size".into(), size)].into(), ..Goals::default() }
}

fn trade_off() -> Goals {
    Goals { trade_off: Some("size".into()), ..Goals::default() }
}

fn with(goals: Goals, keys: &str, pulls: f64) -> Setup {
    let mut setup = open(keys, None, &[("pulls", pulls)], 1);
    setup.options.goals = goals;
    setup
}

fn pulled(loss: f64, size: f64) -> Pulled {
    Pulled { reported: [("size".into(), size)].into(), ..Pulled::new(Score::Value(loss), 0.01, 0.01) }
}

/// From -1 to 1.
fn noise(job: Job, stream: u64) -> f64 {
    2.0 * (seed::derive(seed::derive(job.arm.0 as u64, job.split), stream) as f64 / u64::MAX as f64) - 1.0
}

/// The size is x, and the least loss at any size is 1 - x, where y is 0.7.
fn loss(values: &[f64]) -> f64 {
    1.0 - values[0] + (values[1] - 0.7).powi(2)
}

fn exact(_: Job, pick: &Pick, _: f64) -> Pulled {
    pulled(loss(&pick.values), pick.values[0])
}

fn searched(setup: Setup, pull: impl Fn(Job, &Pick, f64) -> Pulled) -> Schedule {
    let (jobs, mut search) = (setup.options.jobs, schedule(setup));
    drive_picks(&mut search, jobs, TO_THE_END, pull);
    search.close();
    search
}

fn winner(search: &Schedule) -> (usize, &[f64]) {
    let place = search.chooser.leader().unwrap();
    (place, &search.arms[place].pick.values)
}

#[test]
fn the_winner_is_the_best_arm_within_the_bound_and_most_proposals_keep_near_it() {
    let search = searched(with(at_most(0.4), SQUARE, 60.0), exact);
    let (place, values) = winner(&search);
    assert!(search.meets_bounds(place) && values[0] <= 0.4 && loss(values) < 0.61, "{values:?}");
    assert!(search.arms.iter().filter(|arm| arm.pick.values[0] > 0.5).count() < 15);
}

#[test]
fn a_number_may_be_negative_and_bounded_from_below() {
    let goals = Goals { at_least: [("slack".into(), -0.4)].into(), ..Goals::default() };
    let search = searched(with(goals, SQUARE, 50.0), |job, pick, now| Pulled {
        notes: [("slack".into(), (-pick.values[0]).into())].into(),
        ..exact(job, pick, now)
    });
    assert!((0.38..=0.4).contains(&winner(&search).1[0]), "{:?}", winner(&search));
}

#[test]
fn a_noisy_number_is_repeated_though_scores_are_exact_and_the_winner_truly_meets_its_bound() {
    for stream in 0..4 {
        let search = searched(with(at_most(0.4), SQUARE, 70.0), |job, pick, _| {
            pulled(loss(&pick.values), pick.values[0] * (1.0 + 0.3 * noise(job, stream)))
        });
        let (place, values) = winner(&search);
        assert!(search.meets_bounds(place) && (0.28..=0.4).contains(&values[0]), "{stream}: {values:?}");
        assert!(search.chooser.verdict().indistinguishable.iter().all(|&rival| search.numbers(rival)["size"] <= 0.4));
    }
}

#[test]
fn if_no_arm_meets_the_bound_the_nearest_leads() {
    let search =
        searched(with(at_most(0.5), SQUARE, 30.0), |_, pick, _| pulled(loss(&pick.values), 1.0 + pick.values[0]));
    let (place, values) = winner(&search);
    assert!(!search.meets_bounds(place) && search.arms.iter().all(|arm| arm.pick.values[0] >= values[0]));
}

#[test]
fn every_listed_arm_gets_a_look_and_the_final_is_among_those_within_the_bound() {
    let mut setup = with(at_most(6.5), "x = { from = 0, to = 11, steps = 12 }", 150.0);
    setup.options.jobs = 3;
    let search = searched(setup, |job, pick, _| pulled(0.2 * noise(job, 0) - pick.arm.0 as f64, pick.arm.0 as f64));
    assert_eq!((search.arms.len(), search.arms[winner(&search).0].pick.arm.0), (12, 6));
    assert!(search.chooser.alive_arms().all(|place| search.arms[place].pick.arm.0 <= 6));
}

#[test]
fn a_count_that_is_always_0_is_at_most_0_though_other_arms_vary() {
    let search = searched(with(at_most(0.0), "x = [0, 1, 2]", 60.0), |job, pick, _| {
        pulled(-(pick.arm.0 as f64), if pick.arm.0 == 2 { (job.split % 2) as f64 } else { 0.0 })
    });
    let (place, _) = winner(&search);
    assert!(search.meets_bounds(place) && search.arms[place].pick.arm.0 == 1);
}

#[test]
fn an_arm_that_does_not_report_the_number_never_wins_and_its_region_is_left() {
    let search = searched(with(at_most(1.0), SQUARE, 50.0), |job, pick, now| match pick.values[0] {
        ..0.8 => exact(job, pick, now),
        _ => Pulled::new(Score::Value(loss(&pick.values)), 0.01, 0.01),
    });
    assert!((0.7..0.8).contains(&winner(&search).1[0]), "{:?}", winner(&search));
}

#[test]
fn the_front_spans_the_whole_range_and_ends_with_the_winner() {
    let search = searched(with(trade_off(), SQUARE, 70.0), exact);
    let front = search.chooser.tuner().unwrap().front();
    let points = Vec::from_iter(front.iter().map(|&place| &search.arms[place].pick.values));
    assert!(points.is_sorted_by(|a, b| a[0] < b[0] && loss(a) > loss(b)) && front.last() == Some(&winner(&search).0));
    // Below the line from (0, 1) to (1, 0) lies half of the unit square.
    let ends = points.iter().skip(1).map(|values| values[0]).chain([1.0]);
    let area: f64 = points.iter().zip(ends).map(|(values, end)| (end - values[0]) * (1.0 - loss(values))).sum();
    assert!(area > 0.46, "{area}");
}

#[test]
fn a_front_keeps_within_the_bounds() {
    let search = searched(with(Goals { at_most: at_most(0.5).at_most, ..trade_off() }, SQUARE, 40.0), exact);
    let front = search.chooser.tuner().unwrap().front();
    assert!(front.len() > 5 && front.iter().all(|&place| search.arms[place].pick.values[0] <= 0.5));
}

/// Curves of 30 steps that never cross. Gives each stopped arm's values.
fn train(search: &mut Schedule) -> Vec<Vec<f64>> {
    let mut stopped = Vec::new();
    while let Next::Pull(job) = search.next(START) {
        let (mut rule, values) = (search.rule(job).unwrap(), search.pick(job).values);
        let at = |step: u64| loss(&values) + 1.0 / step as f64;
        let last = (1..=30).find(|&step| !rule.hear_at(0.0, step, Some(at(step)), &Usage::new())).unwrap_or(30);
        search.finish(START, job, rule.conclude(pulled(at(last), values[0])));
        stopped.extend((last < 30).then_some(values));
    }
    search.close();
    stopped
}

#[test]
fn no_pull_is_stopped_for_trailing_arms_that_it_does_not_compete_with() {
    let stepped = |goals| {
        let mut setup = with(goals, SQUARE, 50.0);
        setup.options.max_steps = Some(30);
        schedule(setup)
    };
    let mut search = stepped(at_most(0.4));
    let (stopped, best) = (train(&mut search), loss(winner(&search).1));
    assert!(
        best < 0.61 && !stopped.is_empty() && stopped.iter().all(|values| loss(values) > best),
        "{best} {stopped:?}"
    );

    let mut search = stepped(trade_off());
    train(&mut search);
    let front = search.chooser.tuner().unwrap().front();
    assert!(front.iter().filter(|&&place| search.arms[place].pick.values[0] < 0.5).count() >= 8);
}

#[test]
fn a_search_that_is_killed_goes_on_with_the_numbers_in_its_journal() {
    let noisy = |job, pick: &Pick, _| {
        pulled(loss(&pick.values) + 0.02 * noise(job, 0), pick.values[0] + 0.02 * noise(job, 1).abs())
    };
    let repeatable = with(at_most(0.4), SQUARE, 50.0);
    let mut timed = open(SQUARE, Some(START + 0.5), &[], 1);
    timed.options.goals = at_most(0.4);
    for setup in [repeatable, timed] {
        let (disk, kill) = (Disk::with_room(usize::MAX), START + 0.445);
        drive_picks(&mut resumed(&setup, &disk, START), 1, START..kill, noisy);
        let mut search = resumed(&setup, &disk, kill);
        drive_picks(&mut search, 1, kill..f64::INFINITY, noisy);
        assert!((0.3..0.4).contains(&winner(&search).1[0]), "{:?}", winner(&search));
        if setup.options.is_repeatable() {
            assert_eq!(winner(&search), winner(&searched(setup, noisy)));
        }
    }
}

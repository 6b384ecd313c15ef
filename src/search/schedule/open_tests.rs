//! Open searches on the fake clock.

use super::fixtures::{START, TO_THE_END, drive_picks, open, resumed, schedule, summary};
use super::*;
use crate::arms::pull::{Pulled, Score};
use crate::search::job::{Job, Seeds};
use crate::space::Pick;
use crate::store::options::Allowance;
use crate::support::seed;
use crate::support::testing::Disk;

const RANGES: &str = "x = { from = 0.0, to = 1.0 }\ny = { from = 0.0, to = 1.0 }";

fn bowl(pick: &Pick) -> f64 {
    (pick.values[0] - 0.3).powi(2) + (pick.values[1] - 0.7).powi(2)
}

/// Takes `seconds` on average, and `jitter` decides which pulls are slow.
fn noisy(seconds: f64, jitter: u64) -> impl Fn(Job, &Pick, f64) -> Pulled {
    move |job, pick, _| {
        let uniform = |stream| seed::derive(seed::derive(stream, job.arm.0 as u64), job.split) as f64 / u64::MAX as f64;
        Pulled::new(Score::Value(bowl(pick) + 0.02 * uniform(0)), 2.0 * seconds * uniform(jitter), 0.0)
    }
}

fn run(plan: &mut Schedule, workers: usize, pull: impl Fn(Job, &Pick, f64) -> Pulled) -> f64 {
    drive_picks(plan, workers, TO_THE_END, pull).end
}

fn outcome(schedule: &Schedule) -> impl PartialEq + std::fmt::Debug + use<> {
    (schedule.arms.iter().map(|arm| arm.name.clone()).collect::<Vec<_>>(), summary(schedule))
}

fn winner(schedule: &Schedule) -> &Pick {
    &schedule.arms[schedule.chooser.leader().unwrap()].pick
}

fn sixty_pulls() -> Setup {
    open(RANGES, None, &[("pulls", 60.0)], 2)
}

/// A search that is killed at the time `until`, and its journal.
fn killed(setup: &Setup, until: f64) -> (Schedule, Disk) {
    let disk = Disk::with_room(usize::MAX);
    let mut search = resumed(setup, &disk, START);
    drive_picks(&mut search, 2, START..until, noisy(0.1, 1));
    (search, disk)
}

#[test]
fn under_a_pull_limit_neither_timing_nor_a_resume_changes_the_result() {
    let mut whole = schedule(sixty_pulls());
    run(&mut whole, 2, noisy(0.1, 2));
    assert_eq!(whole.spending.pulls, 60);
    for until in [0.5, 2.0, 3.2] {
        let mut search = resumed(&sixty_pulls(), &killed(&sixty_pulls(), until).1, until);
        run(&mut search, 1, noisy(0.1, 3));
        assert_eq!(outcome(&search), outcome(&whole), "{until}");
    }
}

#[test]
fn a_proposer_with_another_seed_goes_on_from_every_pull_and_keeps_the_final() {
    for (setup, until) in
        [(sixty_pulls(), 2.0), (open(RANGES, Some(10.0), &[], 2), 5.0), (open(RANGES, Some(10.0), &[], 2), 9.0)]
    {
        let (first, disk) = killed(&setup, until);
        let mut second = resumed(&Setup { seeds: Seeds { seed: 7, ..setup.seeds }, ..setup }, &disk, until);
        let facts = |search: &Schedule| {
            let arms = Vec::from_iter(search.arms.iter().map(|arm| (arm.name.clone(), (arm.seconds * 1e6).round())));
            (arms, search.spending.pulls, search.chooser.tuner().unwrap().finalists())
        };
        assert_eq!((facts(&second), facts(&first).2 > 0), (facts(&first), until == 9.0));
        let later = drive_picks(&mut second, 2, until..f64::INFINITY, noisy(0.1, 1)).finished;
        assert!(
            later.iter().all(|job| first
                .arms
                .get(job.arm.0)
                .is_none_or(|arm| arm.rewards.iter().all(|own| own.0 != job.split)))
        );
        assert!(!later.is_empty() && bowl(winner(&second)) < 0.01);
    }
}

#[test]
fn a_journal_whose_lines_are_out_of_order_is_still_carried_on() {
    let bytes = killed(&sixty_pulls(), 99.0).1.bytes();
    let mut events = crate::store::journal::read::<()>(&bytes[..]).unwrap().unwrap().events;
    events.reverse();
    let mut search = Schedule::resumed(|| Ok::<_, ()>(schedule(sixty_pulls())), &events, 9.0).unwrap();
    run(&mut search, 2, noisy(0.1, 1));
    assert_eq!((search.spending.pulls, search.arms.len()), (60, search.places.len()));
}

#[test]
fn a_larger_limit_proposes_more_arms_and_holds_another_final() {
    let mut search = resumed(&sixty_pulls(), &killed(&sixty_pulls(), 99.0).1, 99.0);
    let arms = search.arms.len();
    search.allow(Allowance { budget: None, limits: [("pulls".into(), 150.0)].into() }, 99.0);
    run(&mut search, 2, noisy(0.1, 1));
    assert!(
        search.spending.pulls == 150 && search.arms.len() > arms + 10 && search.chooser.verdict().probability.is_some()
    );
}

#[test]
fn a_time_budget_keeps_the_workers_busy_and_measures_the_winner_afresh() {
    let mut schedule = schedule(open(RANGES, Some(5.0), &[], 3));
    let trace = drive_picks(&mut schedule, 3, TO_THE_END, noisy(0.05, 1));
    assert!(trace.end <= 5.0 && trace.idle < 0.2, "{} {}", trace.end, trace.idle);
    assert!(bowl(winner(&schedule)) < 0.005 && schedule.chooser.tuner().unwrap().fresh_score().unwrap().pulls > 2);
}

#[test]
fn with_time_for_only_a_dozen_pulls_each_goes_to_a_new_arm() {
    let mut schedule = schedule(open(RANGES, Some(13.0), &[], 1));
    run(&mut schedule, 1, |job, pick, now| Pulled { seconds: 1.0, ..noisy(1.0, 1)(job, pick, now) });
    assert_eq!((schedule.spending.pulls, schedule.arms.len()), (12, 13));
}

#[test]
fn a_declared_most_per_pull_is_never_passed() {
    let mut schedule = schedule(open(&format!("{RANGES}\nmax_per_pull = {{ usd = 1.0 }}"), None, &[("usd", 30.0)], 4));
    run(&mut schedule, 4, |job, pick, now| Pulled {
        reported: [("usd".into(), pick.values[0])].into(),
        ..noisy(0.1, 1)(job, pick, now)
    });
    assert!((28.0..=30.0).contains(&schedule.spending.of("usd").unwrap()));
}

#[test]
fn a_deterministic_arm_is_pulled_once_and_the_search_goes_on() {
    for (budget, limits) in [(None, &[("pulls", 50.0)][..]), (Some(100.0), &[("pulls", 50.0)])] {
        let mut schedule = schedule(open(&format!("{RANGES}\ndeterministic = true"), budget, limits, 2));
        let trace =
            drive_picks(&mut schedule, 2, TO_THE_END, |_, pick, _| Pulled::new(Score::Value(bowl(pick)), 0.1, 0.0));
        assert_eq!((trace.finished.len(), schedule.arms.len(), trace.most_at_once), (50, 50, 2));
    }
}

#[test]
fn an_outage_is_waited_out() {
    let mut schedule = schedule(open(RANGES, None, &[("pulls", 120.0)], 1));
    run(&mut schedule, 1, |job, pick, now| match now {
        2.0..30.0 => Pulled::failed("down", 0.01),
        _ => noisy(0.1, 1)(job, pick, now),
    });
    assert!(bowl(winner(&schedule)) < 0.01 && summary(&schedule).iter().map(|arm| arm.1).sum::<u64>() > 70);
}

#[test]
fn a_large_grid_is_gone_through_only_if_the_time_covers_it() {
    for (seconds, is_covered) in [(0.01, true), (0.3, false)] {
        let mut schedule = schedule(open("x = { from = 0, to = 1, steps = 200 }", Some(10.0), &[], 1));
        run(&mut schedule, 1, |job, pick, _| {
            Pulled::new(Score::Value((pick.arm.0 as f64 - 150.0).abs() + 0.01 * job.split as f64), seconds, 0.0)
        });
        assert_eq!(schedule.arms.iter().filter(|arm| arm.has_started).count() == 200, is_covered);
        assert!(winner(&schedule).arm.0.abs_diff(150) <= 2);
    }
}

//! Open searches on the fake clock.

use std::sync::{Arc, Mutex};

use super::fixtures::{START, drive_picks, rules, schedule, summary};
use super::*;
use crate::arms::pull::{Pulled, Score};
use crate::bandit::{Failures, StrategyKind};
use crate::search::plan::{Job, Plan};
use crate::space::{Pick, Space, SpaceMap, Vocabulary};
use crate::store::journal::{self, Event, Journal};
use crate::store::options::Allowance;
use crate::support::seed;

const RANGES: &str = "x = { from = 0.0, to = 1.0 }\ny = { from = 0.0, to = 1.0 }";

fn open(keys: &str, budget: Option<f64>, limits: &[(&str, f64)], jobs: usize) -> Schedule {
    let vocabulary = Vocabulary { check_model: |_, _| Ok(()), has_deterministic: true };
    let space = Space::parse(&format!("[[arms]]\ncommand = ['f']\n{keys}"), vocabulary).unwrap();
    let map = Some(SpaceMap::new(space.into(), |_| true));
    schedule(Rules { map, failures: Failures::Tolerate, ..rules(StrategyKind::ShRr, 0, budget, limits, jobs) })
}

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

fn run(plan: &mut impl Plan, workers: usize, pull: impl Fn(Job, &Pick, f64) -> Pulled) -> f64 {
    drive_picks(plan, workers, START, f64::INFINITY, pull).end
}

fn outcome(schedule: &Schedule) -> impl PartialEq + std::fmt::Debug + use<> {
    (schedule.rules.entrants.iter().map(|entrant| entrant.name.clone()).collect::<Vec<_>>(), summary(schedule))
}

fn winner(schedule: &Schedule) -> &Pick {
    &schedule.rules.entrants[schedule.chooser.leader().unwrap()].pick
}

#[derive(Clone, Default)]
struct Tape(Arc<Mutex<Vec<u8>>>);

impl std::io::Write for Tape {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// The events of a search of 60 pulls that is cut off at `until`.
fn journalled(until: f64) -> Vec<Event> {
    let tape = Tape::default();
    let mut journal = Journal::new(tape.clone());
    journal.begin(&serde_json::json!({"format": 2}));
    let mut search = Resumable::new(open(RANGES, None, &[("pulls", 60.0)], 2), Vec::new(), Some(journal), START);
    drive_picks(&mut search, 2, START, until, noisy(0.1, 1));
    let bytes = tape.0.lock().unwrap().clone();
    journal::read::<serde_json::Value>(&bytes[..]).unwrap().unwrap().events
}

#[test]
fn under_a_pull_limit_neither_timing_nor_a_resume_changes_the_result() {
    let mut whole = open(RANGES, None, &[("pulls", 60.0)], 2);
    run(&mut whole, 2, noisy(0.1, 2));
    assert_eq!(whole.spending.pulls, 60);
    for until in [0.5, 2.0, 3.2] {
        let mut resumed = Resumable::new(open(RANGES, None, &[("pulls", 60.0)], 2), journalled(until), None, until);
        run(&mut resumed, 1, noisy(0.1, 3));
        assert!(!resumed.has_diverged);
        assert_eq!(outcome(&resumed.schedule), outcome(&whole), "{until}");
    }
}

#[test]
fn a_journal_of_other_proposals_is_noticed() {
    let other = open("x = { from = 0.0, to = 2.0 }\ny = { from = 0.0, to = 1.0 }", None, &[("pulls", 60.0)], 2);
    assert!(Resumable::new(other, journalled(1.0), None, 1.0).has_diverged);
}

#[test]
fn a_larger_limit_proposes_more_arms_and_holds_another_final() {
    let mut search = Resumable::new(open(RANGES, None, &[("pulls", 60.0)], 2), journalled(99.0), None, 99.0);
    let arms = search.schedule.tallies.len();
    search.allow(Allowance { budget: None, limits: [("pulls".into(), 150.0)].into() }, 99.0);
    run(&mut search, 2, noisy(0.1, 1));
    let Schedule { spending, tallies, chooser, .. } = &search.schedule;
    assert!(spending.pulls == 150 && tallies.len() > arms + 10 && chooser.verdict().probability.is_some());
}

#[test]
fn a_time_budget_keeps_the_workers_busy_and_measures_the_winner_afresh() {
    let mut schedule = open(RANGES, Some(5.0), &[], 3);
    let trace = drive_picks(&mut schedule, 3, START, f64::INFINITY, noisy(0.05, 1));
    assert!(trace.end <= 5.0 && trace.idle < 0.2, "{} {}", trace.end, trace.idle);
    assert!(bowl(winner(&schedule)) < 0.005 && schedule.chooser.tuner().unwrap().fresh_score().unwrap().pulls > 2);
}

#[test]
fn a_declared_most_per_pull_is_never_passed() {
    let mut schedule = open(&format!("{RANGES}\nmax_per_pull = {{ usd = 1.0 }}"), None, &[("usd", 30.0)], 4);
    run(&mut schedule, 4, |job, pick, now| Pulled {
        reported: [("usd".into(), pick.values[0])].into(),
        ..noisy(0.1, 1)(job, pick, now)
    });
    assert!((28.0..=30.0).contains(&schedule.spending.of("usd").unwrap()));
}

#[test]
fn a_deterministic_arm_is_pulled_once_and_the_search_goes_on() {
    for (budget, limits) in [(None, &[("pulls", 50.0)][..]), (Some(100.0), &[("pulls", 50.0)])] {
        let mut schedule = open(&format!("{RANGES}\ndeterministic = true"), budget, limits, 2);
        let trace = drive_picks(&mut schedule, 2, START, f64::INFINITY, |_, pick, _| {
            Pulled::new(Score::Value(bowl(pick)), 0.1, 0.0)
        });
        assert_eq!((trace.finished.len(), schedule.tallies.len(), trace.most_at_once), (50, 50, 2));
    }
}

#[test]
fn an_outage_is_waited_out() {
    let mut schedule = open(RANGES, None, &[("pulls", 120.0)], 1);
    run(&mut schedule, 1, |job, pick, now| match now {
        2.0..30.0 => Pulled::failed("down", 0.01),
        _ => noisy(0.1, 1)(job, pick, now),
    });
    assert!(bowl(winner(&schedule)) < 0.01 && summary(&schedule).iter().map(|arm| arm.1).sum::<u64>() > 70);
}

#[test]
fn a_large_grid_is_gone_through_only_if_the_time_covers_it() {
    for (seconds, is_covered) in [(0.01, true), (0.3, false)] {
        let mut schedule = open("x = { from = 0, to = 1, steps = 200 }", Some(10.0), &[], 1);
        run(&mut schedule, 1, |job, pick, _| {
            Pulled::new(Score::Value((pick.arm.0 as f64 - 150.0).abs() + 0.01 * job.split as f64), seconds, 0.0)
        });
        assert_eq!(schedule.tallies.iter().filter(|tally| tally.started).count() == 200, is_covered);
        assert!(winner(&schedule).arm.0.abs_diff(150) <= 2);
    }
}

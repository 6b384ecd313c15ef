//! The budget logic, on a fake clock.

use std::collections::BTreeMap;

use proptest::prelude::*;

use super::fixtures::*;
use super::*;
use crate::arms::pull::Pulled;
use crate::bandit::StrategyKind;
use crate::search::job::{Job, JobSource};
use crate::search::plan::{Costs, Plan, Work};
use crate::store::options::Allowance;
use crate::support::testing::Disk;

#[test]
fn a_slow_arm_does_not_starve_the_rest_and_a_hanging_one_does_not_delay_the_end() {
    for &strategy in StrategyKind::ALL {
        let mut search = timed(strategy, 4, 10.0, 1);
        let trace = run(&mut search, 1, |job| scored(job, if job.arm.0 == 0 { 1e9 } else { 0.01 }));
        assert!((9.9..=10.0).contains(&trace.end), "{strategy}");
        assert_eq!(search.chooser.leader(), Some(1), "{strategy}");
    }
}

#[test]
fn a_good_arm_whose_first_pull_outlasts_a_phase_can_still_win() {
    let mut search = timed(StrategyKind::ShRr, 8, 10.0, 2);
    run(&mut search, 2, |job| scored(job, if job.arm.0 == 0 { 4.0 } else { 0.01 }));
    assert_eq!(search.chooser.leader(), Some(0));
}

#[test]
fn the_first_round_borrows_from_later_phases() {
    // Five phases of 0.35 s, and a round that takes 1.6 s.
    let mut search = timed(StrategyKind::ShRr, 32, 2.0, 1);
    run(&mut search, 1, |job| scored(job, 0.05));
    assert!((0..32).all(|arm| search.chooser.arm(arm).pulls > 0));
}

/// The plan for a refit that takes so many pulls' time.
fn refit_of(pulls: f64) -> Reserve {
    let work = Work { wants_model: true, ..Work::default() };
    Box::new(move |budget, _, seconds| {
        Plan::kept_back(budget, START, &work, &Costs { final_fit: pulls * seconds, ..Costs::default() })
    })
}

#[test]
fn phases_share_the_time_equally_after_what_is_kept_back() {
    let mut search = Schedule::new(setup(StrategyKind::ShRr, 4, Some(10.0), &[], 1), START, refit_of(400.0)).unwrap();
    let trace = run(&mut search, 1, |job| scored(job, 0.01));
    // 4 s are kept back and 0.03 s for closing, which leaves 5.72 s: 286 pulls a phase.
    assert!((trace.end - 5.97).abs() < 1e-9);
    assert!((71..=72).contains(&search.chooser.arm(3).pulls) && (213..=215).contains(&search.chooser.arm(0).pulls));
}

#[test]
fn a_refit_longer_than_the_budget_still_leaves_time_to_search() {
    let mut search = Schedule::new(setup(StrategyKind::ShRr, 4, Some(10.0), &[], 1), START, refit_of(1e5)).unwrap();
    // The refit gets 7 s of the 9.97 s.
    assert!((run(&mut search, 1, |job| scored(job, 0.01)).end - 2.97).abs() < 1e-9);
}

#[test]
fn the_plan_is_asked_again_when_the_budget_grows() {
    let mut search = Schedule::new(setup(StrategyKind::ShRr, 4, Some(4.0), &[], 1), START, refit_of(1e5)).unwrap();
    let first = run(&mut search, 1, |job| scored(job, 0.01)).end;
    search.take_over();
    search.allow(Allowance { budget: Some(40.0), limits: [].into() }, first);
    // The refit gets 70% of the budget: 2.8 s before the end at 3.982 s, and then 28 s before that at 39.91 s.
    assert!((first - 1.182).abs() < 1e-9 && (search.deadline().unwrap() - 11.91).abs() < 1e-9);
}

#[test]
fn a_budget_too_small_for_one_pull_gives_no_leader() {
    let mut search = timed(StrategyKind::ShRr, 4, 0.5, 2);
    assert!(run(&mut search, 2, |job| scored(job, 1.0)).end <= 0.5);
    assert_eq!(search.chooser.leader(), None);
}

#[test]
fn the_resource_that_runs_out_first_is_named() {
    for (usd, expected) in [(1.0, "usd"), (1e3, "pulls")] {
        let mut search = schedule(setup(StrategyKind::ShRr, 4, Some(100.0), &[("usd", usd), ("pulls", 200.0)], 3));
        run(&mut search, 3, |job| Pulled { reported: [("usd".into(), 0.01)].into(), ..scored(job, 0.01) });
        assert_eq!(search.close(), Some(Conclusion::Spent(expected.into())));
        assert!(search.spending.of("usd").unwrap() <= usd && search.spending.pulls <= 200);
    }
}

#[test]
fn a_journal_that_the_schedule_does_not_follow_still_saves_every_pull() {
    let disk = Disk::with_room(usize::MAX);
    let counted = |strategy| setup(strategy, 4, None, &[("pulls", 80.0)], 2);
    let first = drive(&mut resumed(&counted(StrategyKind::Race), &disk, START), 2, START..0.5, |job| scored(job, 0.01));
    let second = run(&mut resumed(&counted(StrategyKind::Uniform), &disk, 0.5), 2, |job| scored(job, 0.01));
    assert_eq!(first.finished.len() + second.finished.len(), 80);
    assert!(first.finished.len() > 30 && second.finished.iter().all(|job| !first.finished.contains(job)));
}

#[test]
fn no_model_wins_by_missing_a_split_and_one_that_fails_where_a_rival_passes_is_retired() {
    for &strategy in StrategyKind::ALL {
        for (budget, limits) in [(Some(3.0), &[][..]), (None, &[("pulls", 40.0)]), (None, &[("pulls", 300.0)])] {
            let outcome = |fails: fn(Job) -> bool| {
                let mut search = schedule(setup(strategy, 8, budget, limits, 2));
                run(&mut search, 2, |job| {
                    if fails(job) { Pulled::failed("unknown category", 0.01) } else { scored(job, 0.01) }
                });
                (search.chooser.leader(), (0..8).filter(|&arm| search.chooser.is_retired(arm)).count())
            };
            assert_eq!(outcome(|job| job.split % 5 == 0), (Some(0), 0), "{strategy} {limits:?}");
            assert_eq!(outcome(|_| true), (None, 8), "{strategy} {limits:?}");
            assert_eq!(outcome(|job| job.split % 5 == 3), (Some(0), 0), "{strategy} {limits:?}");
            assert_eq!(outcome(|job| job.arm.0 == 0 && job.split == 1), (Some(1), 1), "{strategy} {limits:?}");
        }
    }
}

#[test]
fn a_full_disk_does_not_stop_the_search() {
    let mut search = resumed(&setup(StrategyKind::ShRr, 4, Some(2.0), &[], 1), &Disk::with_room(200), START);
    assert!(run(&mut search, 1, |job| scored(job, 0.01)).end > 1.9);
    assert!(
        search.chooser.leader() == Some(0) && matches!(&search.log, Log::File(journal) if journal.failure().is_some())
    );
}

#[test]
fn a_restored_search_stands_in_the_phase_that_the_journal_records() {
    for strategy in [StrategyKind::ShRr, StrategyKind::Dsh] {
        let (setup, disk) = (setup(strategy, 16, Some(10.0), &[], 2), Disk::with_room(usize::MAX));
        let mut first = resumed(&setup, &disk, START);
        drive(&mut first, 2, START..6.0, |job| scored(job, 0.01));
        let state =
            |search: &Schedule| (search.chooser.phase(), Vec::from_iter(search.chooser.alive_arms()), summary(search));
        assert_eq!(state(&resumed(&setup, &disk, 6.0)), state(&first));
        assert!(disk.bytes().len() < 40 * first.spending.pulls as usize);
    }
}

fn sorted(mut summary: Vec<(usize, u64, Option<f64>)>) -> Vec<(usize, u64, Option<f64>)> {
    summary.sort_by_key(|arm| arm.0);
    summary
}

fn strategies() -> impl Strategy<Value = StrategyKind> {
    prop::sample::select(StrategyKind::ALL)
}

/// Pulls of each arm take their own time, and vary by up to half of it.
fn seconds(costs: &[f64], job: Job) -> f64 {
    costs[job.arm.0] * (1.0 + (crate::support::seed::derive(job.split, job.arm.0 as u64) % 100) as f64 / 200.0)
}

proptest! {
    #![proptest_config(crate::support::testing::seeded(150))]

    #[test]
    fn a_timed_search_ends_on_time_uses_its_budget_and_keeps_every_worker_busy(
        strategy in strategies(), costs in prop::collection::vec(0.005..0.5f64, 1..34), budget in 1.0..8.0f64, jobs in 1..9usize,
    ) {
        let trace = run(&mut timed(strategy, costs.len(), budget, jobs), jobs, |job| scored(job, seconds(&costs, job)));
        prop_assert!((0.95 * budget..=budget).contains(&trace.end));
        prop_assert_eq!(trace.idle, 0.0);
    }

    #[test]
    fn under_a_pull_limit_timing_changes_nothing_even_when_an_arm_fails(
        strategy in strategies(), costs in prop::collection::vec(0.001..0.02f64, 2..12), pulls in 1..200u32, fails_on in 0..12u64, jobs in 1..7usize,
    ) {
        let outcome = |job: Job, seconds| if job.arm.0 == 1 && job.split == fails_on { Pulled::failed("broke", seconds) } else { scored(job, seconds) };
        let counted = |jobs| schedule(setup(strategy, costs.len(), None, &[("pulls", pulls.into())], jobs));
        let (mut alone, mut together) = (counted(if strategy.is_adaptive() { jobs } else { 1 }), counted(jobs));
        run(&mut alone, 1, |job| outcome(job, 0.01));
        run(&mut together, jobs, |job| outcome(job, seconds(&costs, job)));
        prop_assert_eq!(summary(&alone), summary(&together));
        prop_assert!(together.spending.pulls <= pulls.into());
    }

    #[test]
    fn under_a_pull_limit_a_killed_search_ends_as_an_unbroken_one(
        strategy in strategies(), costs in prop::collection::vec(0.001..0.02f64, 2..12), fails_on in 0..12u64, kill in 0.25..1.0f64, jobs in 1..5usize,
    ) {
        let outcome = |job: Job| if job.arm.0 == 1 && job.split == fails_on { Pulled::failed("broke", 0.01) } else { scored(job, seconds(&costs, job)) };
        let (setup, disk) = (setup(strategy, costs.len(), None, &[("pulls", 150.0)], jobs), Disk::with_room(usize::MAX));
        drive(&mut resumed(&setup, &disk, START), jobs, START..kill, outcome);
        let [mut whole, mut broken] = [schedule(setup.clone()), resumed(&setup, &disk, kill)];
        run(&mut whole, jobs, outcome);
        run(&mut broken, jobs, outcome);
        prop_assert_eq!(summary(&broken), summary(&whole));
    }

    #[test]
    fn a_search_killed_twice_keeps_every_pull_and_redoes_nothing(
        strategy in strategies(), costs in prop::collection::vec(0.005..0.1f64, 1..9), kills in [0.3..1.0f64, 1.0..1.8f64], jobs in 1..4usize,
    ) {
        let disk = Disk::with_room(usize::MAX);
        let (mut now, mut before, mut times_finished) = (START, None, BTreeMap::new());
        for until in [kills[0], kills[1], f64::INFINITY] {
            let mut search = resumed(&setup(strategy, costs.len(), Some(2.0), &[], jobs), &disk, now);
            prop_assert!(before.is_none_or(|before| before == sorted(summary(&search))));
            let trace = drive(&mut search, jobs, now..until, |job| scored(job, seconds(&costs, job)));
            trace.finished.into_iter().for_each(|job| *times_finished.entry(job).or_insert(0) += 1);
            (now, before) = (trace.end, Some(sorted(summary(&search))));
        }
        prop_assert!(now <= 2.0 && times_finished.values().all(|&times| times == 1));
    }
}

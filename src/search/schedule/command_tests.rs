//! Commands that fail, hang or never vary, on a fake clock.

use proptest::prelude::*;

use super::fixtures::*;
use super::*;
use crate::arms::pull::{Pulled, Score};
use crate::bandit::{Failures, StrategyKind, Variation};
use crate::search::job::Job;
use crate::support::seed;

fn commands(mut setup: Setup, variation: impl Fn(usize) -> Variation) -> Schedule {
    for (place, arm) in setup.listed.iter_mut().enumerate() {
        arm.is_command = true;
        arm.variation = variation(place);
        arm.max_per_pull.insert("usd".into(), 0.5);
    }
    schedule(Setup { failures: Failures::Tolerate, caps_jobs: true, ..setup })
}

fn undeclared(setup: Setup) -> Schedule {
    commands(setup, |_| Variation::Unknown)
}

/// Four arms under a budget, and under a pull limit.
fn both_kinds(strategy: StrategyKind, jobs: usize) -> [Setup; 2] {
    [setup(strategy, 4, Some(100.0), &[], jobs), setup(strategy, 4, None, &[("pulls", 400.0)], jobs)]
}

fn fixed(score: f64) -> Pulled {
    Pulled::new(Score::Value(score), 0.25, 0.0)
}

#[test]
fn an_outage_is_waited_out_with_few_pulls() {
    for &strategy in StrategyKind::ALL {
        for outage in [0.0..10.0, 5.0..65.0] {
            for setup in both_kinds(strategy, 2) {
                let mut search = undeclared(setup);
                let pull = |job, _: &_, now| {
                    if outage.contains(&now) { Pulled::failed("503", 0.01) } else { scored(job, 0.25) }
                };
                drive_picks(&mut search, 2, TO_THE_END, pull);
                let arms = || (0..4).map(|arm| search.chooser.arm(arm));
                assert!(
                    arms().all(|arm| !arm.failed) && arms().map(|arm| arm.failures).sum::<u64>() < 50,
                    "{strategy}"
                );
                assert_eq!(search.chooser.leader(), Some(0), "{strategy}");
            }
        }
    }
}

#[test]
fn with_no_budget_an_outage_is_given_up_on_after_ten_minutes() {
    let mut search = undeclared(setup(StrategyKind::ShRr, 4, None, &[("pulls", 1e4)], 1));
    let pull = |job, _: &_, now| if now > 5.0 { Pulled::failed("503", 0.01) } else { scored(job, 0.25) };
    assert!((605.0..640.0).contains(&drive_picks(&mut search, 1, TO_THE_END, pull).end));
    assert_eq!((search.close(), search.chooser.leader()), (Some(Conclusion::Outage), Some(0)));
}

#[test]
fn a_script_that_never_works_is_given_up_on_within_seconds() {
    for setup in both_kinds(StrategyKind::ShRr, 3) {
        let mut search = undeclared(setup);
        let trace = run(&mut search, 3, |_| Pulled::failed("typo", 0.01));
        assert!(trace.end < 17.0);
        assert_eq!((trace.finished.len(), search.close()), (20, Some(Conclusion::AllFailed)));
    }
}

#[test]
fn a_hanging_command_is_ended_rather_than_joined_by_another() {
    for &strategy in StrategyKind::ALL {
        for hanging in [0, 2] {
            let mut search = undeclared(setup(strategy, 4, Some(10.0), &[], 1));
            let trace = run(&mut search, 1, |job| scored(job, if job.arm.0 == hanging { 1e9 } else { 0.01 }));
            assert_eq!(
                (trace.most_at_once, search.chooser.leader()),
                (1, Some(usize::from(hanging == 0))),
                "{strategy}"
            );
            assert!(search.arms[hanging].hung());
        }
    }
}

#[test]
fn commands_that_are_all_slow_are_waited_for() {
    let mut search = undeclared(setup(StrategyKind::ShRr, 3, Some(10.0), &[], 1));
    run(&mut search, 1, |job| scored(job, 4.5));
    assert_eq!([0, 1].map(|arm| search.chooser.arm(arm).pulls), [1, 1]);
}

#[test]
fn an_arm_that_is_declared_deterministic_is_paid_for_once() {
    for &strategy in StrategyKind::ALL {
        for setup in both_kinds(strategy, 6) {
            let mut search = commands(setup.clone(), |_| Variation::Never);
            let trace =
                run(&mut search, 6, |job| Pulled { seconds: 1.0 + job.arm.0 as f64, ..fixed(3.0 - job.arm.0 as f64) });
            assert_eq!((trace.finished.len(), search.chooser.leader()), (4, Some(3)), "{strategy}");
            assert_eq!(search.close(), Some(Conclusion::Settled));

            let mut mixed = commands(setup, |arm| if arm == 1 { Variation::Never } else { Variation::Unknown });
            let trace = run(&mut mixed, 6, |job| if job.arm.0 == 1 { fixed(1.2) } else { scored(job, 0.25) });
            assert_eq!(
                (trace.finished.iter().filter(|job| job.arm.0 == 1).count(), mixed.chooser.leader()),
                (1, Some(0))
            );
        }
    }
}

#[test]
fn repeats_that_never_vary_end_the_search_unless_they_could_be_pass_or_fail() {
    for &strategy in StrategyKind::ALL {
        for setup in both_kinds(strategy, 2) {
            let conclusion = |score: fn(Job) -> f64| {
                let mut search = undeclared(setup.clone());
                let pulls = run(&mut search, 2, |job| fixed(score(job))).finished.len();
                (search.close() == Some(Conclusion::Settled)).then_some(pulls)
            };
            assert!(conclusion(|job| job.arm.0 as f64 + 0.5).is_some_and(|pulls| pulls < 60), "{strategy}");
            assert_eq!(conclusion(|job| f64::from(job.arm.0 > 1)), None, "{strategy}");
            assert_eq!(conclusion(|job| if job.arm.0 > 1 { 0.9 } else { 0.1 }), None, "{strategy}");
        }
    }
}

proptest! {
    #![proptest_config(crate::support::testing::seeded(100))]

    #[test]
    fn retries_never_pass_a_declared_limit(strategy in prop::sample::select(StrategyKind::ALL), usd in 0.5..40.0f64, jobs in 1..9usize, luck: u64) {
        let mut search = undeclared(setup(strategy, 5, None, &[("usd", usd)], jobs));
        let outcome = |job: Job| match seed::derive(luck, 5 * job.split + job.arm.0 as u64) % 3 {
            0 => Pulled::failed("503", 0.01),
            _ => scored(job, 0.1),
        };
        run(&mut search, jobs, |job| Pulled { reported: [("usd".into(), 0.5)].into(), ..outcome(job) });
        prop_assert!(search.spending.of("usd").unwrap() <= usd);
    }

    #[test]
    fn under_a_pull_limit_failures_leave_the_result_independent_of_the_workers(jobs in 2..9usize, luck: u64) {
        let outcome = |job: Job, seconds: f64| match seed::derive(luck, 5 * job.split + job.arm.0 as u64) % 5 {
            draw if draw == 0 || job.arm.0 == 3 || (job.arm.0 == 1 && job.split > 3) => Pulled::failed("503", seconds),
            draw => scored(job, seconds * draw as f64),
        };
        let [mut alone, mut together] = [1, jobs].map(|jobs| undeclared(setup(StrategyKind::ShRr, 5, None, &[("pulls", 200.0)], jobs)));
        run(&mut alone, 1, |job| outcome(job, 0.01));
        let trace = run(&mut together, jobs, |job| outcome(job, 0.01 * (1 + job.arm.0) as f64));
        prop_assert_eq!(summary(&alone), summary(&together));
        prop_assert!(trace.finished.iter().filter(|job| job.arm.0 == 3).count() <= 5);
    }
}

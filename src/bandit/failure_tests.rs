//! Every strategy, with failures tolerated.

use proptest::prelude::*;

use super::*;
use crate::support::seed;

/// From 0 to 1, and fixed by its two arguments.
fn draw(stream: u64, index: u64) -> f64 {
    seed::derive(stream, index) as f64 / u64::MAX as f64
}

/// Arm 0 is the best. `fails` is given the pull and how many calls came before it.
fn search(
    strategy: StrategyKind,
    failures: Failures,
    arms: usize,
    pulls: f64,
    fails: impl Fn(Pull, u64) -> bool,
) -> Bandit {
    let options = Options { strategy, failures, shared_splits: true, ..Options::default() };
    let mut bandit = Bandit::new(arms, &[Resource::new(pulls).at_most_per_pull(1.0)], &options).unwrap();
    for call in 0.. {
        match bandit.ask() {
            Ask::Pull(pull) => {
                let reward =
                    draw(0, pull.number) / 2.0 + draw(pull.arm as u64 + 1, pull.number) / 4.0 - pull.arm as f64;
                bandit.tell(pull, (!fails(pull, call)).then_some(reward), &[1.0]);
            }
            Ask::Wait => panic!("told to wait with nothing in flight"),
            Ask::Done(_) => break,
        }
    }
    assert!(bandit.used(0) <= pulls);
    bandit
}

fn retired(bandit: &Bandit, arms: usize) -> Vec<usize> {
    (0..arms).filter(|&arm| bandit.arm(arm).failed).collect()
}

#[test]
fn without_opting_in_one_failure_retires_an_arm() {
    let bandit =
        search(StrategyKind::Uniform, Failures::default(), 3, 60.0, |pull, _| pull == Pull { arm: 0, number: 4 });
    assert_eq!((bandit.leader(), retired(&bandit, 3), bandit.arm(0).pulls), (Some(1), vec![0], 4));
}

#[test]
fn an_arm_that_always_fails_costs_five_pulls() {
    for &strategy in StrategyKind::ALL {
        let bandit = search(strategy, Failures::Tolerate, 4, 200.0, |pull, _| pull.arm == 0);
        assert_eq!((bandit.leader(), retired(&bandit, 4), bandit.arm(0).failures), (Some(1), vec![0], 5), "{strategy}");
        let hopeless = search(strategy, Failures::Tolerate, 4, 200.0, |_, _| true);
        assert_eq!((hopeless.leader(), hopeless.used(0)), (None, 20.0), "{strategy}");
    }
}

#[test]
fn a_spell_in_which_everything_fails_retires_no_arm() {
    for &strategy in StrategyKind::ALL {
        for spell in [0..18, 2..60, 50..150] {
            let bandit = search(strategy, Failures::Tolerate, 4, 300.0, |_, call| spell.contains(&call));
            assert_eq!((bandit.leader(), retired(&bandit, 4)), (Some(0), vec![]), "{strategy} {spell:?}");
        }
    }
}

#[test]
fn an_arm_that_breaks_midway_is_retired_and_the_verdict_remembers_its_better_mean() {
    for &strategy in StrategyKind::ALL {
        let bandit = search(strategy, Failures::Tolerate, 4, 400.0, |pull, _| pull.arm == 0 && pull.number >= 20);
        assert_eq!((bandit.leader(), retired(&bandit, 4)), (Some(1), vec![0]), "{strategy}");
        let verdict = bandit.verdict();
        assert!(verdict.indistinguishable.contains(&0) && verdict.probability.unwrap() < 0.5, "{strategy}");
    }
}

#[test]
fn a_stated_rate_takes_the_place_of_the_others() {
    let every_other = |pull: Pull, _| pull.arm == 0 && pull.number % 2 == 1;
    let leader = |failures| search(StrategyKind::Uniform, failures, 3, 300.0, every_other).leader();
    assert_eq!([Failures::Tolerate, Failures::TolerateUpTo(0.6)].map(leader), [Some(1), Some(0)]);
}

#[test]
fn no_arm_wins_by_missing_the_splits_on_which_its_rivals_fail() {
    for &strategy in StrategyKind::ALL {
        for failures in [Failures::Tolerate, Failures::TolerateUpTo(0.05)] {
            for pulls in [30.0, 60.0, 300.0] {
                let bandit = search(strategy, failures, 8, pulls, |pull, _| pull.number % 5 == 3);
                assert_eq!(
                    (bandit.leader(), retired(&bandit, 8)),
                    (Some(0), vec![]),
                    "{strategy} {failures:?} {pulls}"
                );
            }
        }
    }
}

proptest! {
    #![proptest_config(crate::support::testing::seeded(200))]

    #[test]
    fn the_best_arm_wins_when_one_call_in_five_fails(strategy in prop::sample::select(StrategyKind::ALL), luck: u64) {
        let bandit = search(strategy, Failures::Tolerate, 8, 200.0, |_, call| draw(luck, call) < 0.2);
        prop_assert_eq!(bandit.leader(), Some(0));
    }
}

//! The contract that every strategy keeps, then what is special to each.

use proptest::prelude::*;
use rand::Rng;

use super::*;
use crate::support::seed;

fn options(strategy: StrategyKind, shared_splits: bool) -> Options {
    Options { strategy, shared_splits, ..Options::default() }
}

fn every_setup() -> impl Iterator<Item = Options> {
    StrategyKind::ALL.iter().flat_map(|&strategy| [false, true].map(|shared| options(strategy, shared)))
}

fn counted(arms: usize, pulls: f64, options: &Options) -> Bandit {
    Bandit::new(arms, &[Resource::new(pulls).at_most_per_pull(1.0)], options).unwrap()
}

fn noise(pull: Pull) -> f64 {
    seed::rng(seed::derive(pull.arm as u64, pull.number)).r#gen::<f64>() - 0.5
}

/// Runs to the end with up to `workers` pulls in flight, finishing them in a seeded random order.
fn drive(
    bandit: &mut Bandit,
    workers: usize,
    mut outcome: impl FnMut(Pull) -> (Option<f64>, Vec<f64>),
) -> (Finish, Vec<Pull>) {
    let (mut in_flight, mut asked, mut rng) = (Vec::new(), Vec::new(), seed::rng(0));
    loop {
        match if in_flight.len() < workers { bandit.ask() } else { Ask::Wait } {
            Ask::Pull(pull) => {
                in_flight.push(pull);
                asked.push(pull);
            }
            Ask::Wait => {
                assert!(!in_flight.is_empty(), "told to wait with nothing in flight");
                let pull = in_flight.swap_remove(rng.gen_range(0..in_flight.len()));
                let (reward, consumption) = outcome(pull);
                bandit.tell(pull, reward, &consumption);
            }
            Ask::Done(finish) => return (finish, asked),
        }
    }
}

fn rewards(bandit: &mut Bandit, workers: usize, reward: impl Fn(Pull) -> Option<f64>) -> (Finish, Vec<Pull>) {
    drive(bandit, workers, |pull| (reward(pull), vec![1.0]))
}

fn pulls_by_arm(bandit: &Bandit, arms: usize) -> Vec<u64> {
    (0..arms).map(|arm| bandit.arm(arm).pulls).collect()
}

#[test]
fn every_strategy_finds_a_clear_best_at_any_scale_and_spends_its_budget() {
    for (options, scale, workers) in every_setup().flat_map(|options| [(options.clone(), 1e-9, 1), (options, 1e9, 6)]) {
        let mut bandit = counted(7, 700.0, &options);
        let (finish, asked) =
            rewards(&mut bandit, workers, |pull| Some(scale * (noise(pull) - 5.0 + f64::from(pull.arm == 4))));
        assert_eq!((finish, asked.len(), bandit.leader()), (Finish::Spent(0), 700, Some(4)), "{options:?}");
        assert_eq!(bandit.ranking()[0], 4);
        assert!(bandit.verdict().probability.unwrap() > 0.9, "{options:?}");
    }
}

#[test]
fn unpulled_arm_never_wins() {
    for options in every_setup() {
        let mut bandit = counted(8, 3.0, &options);
        assert_eq!(bandit.leader(), None);
        rewards(&mut bandit, 2, |pull| Some(-10.0 + pull.arm as f64));
        assert_eq!(bandit.ranking()[..3], [2, 1, 0], "{options:?}");
    }
}

#[test]
fn a_failed_arm_ranks_last_is_pulled_no_more_and_still_pays() {
    for options in every_setup() {
        let mut bandit = counted(4, 200.0, &options);
        let (_, asked) = rewards(&mut bandit, 1, |pull| {
            Some(if (pull.arm, pull.number) == (3, 2) { f64::NAN } else { pull.arm as f64 })
        });
        assert_eq!((bandit.leader(), bandit.ranking()[3], bandit.used(0)), (Some(2), 3, 200.0), "{options:?}");
        assert_eq!(asked.iter().filter(|pull| pull.arm == 3).count(), 3);
    }
}

#[test]
fn when_every_arm_fails_the_search_ends_with_no_leader() {
    for options in every_setup() {
        let mut bandit = counted(5, 1e6, &options);
        assert_eq!(rewards(&mut bandit, 3, |pull| (pull.number < 2).then_some(1.0)).0, Finish::AllFailed);
        assert_eq!(bandit.leader(), None);
    }
}

#[test]
fn arms_that_never_vary_and_are_all_alike_tie() {
    for options in every_setup() {
        let mut bandit = counted(3, 90.0, &options);
        rewards(&mut bandit, 1, |_| Some(0.1));
        let verdict = bandit.verdict();
        assert_eq!((verdict.tied.len(), verdict.probability), (2, Some(1.0)), "{options:?}");
        assert_eq!(bandit.arm(0).ci95, Some([0.1, 0.1]));
    }
}

#[test]
fn against_a_clock_no_worker_waits_and_a_hanging_arm_is_pulled_once() {
    for options in every_setup() {
        let mut bandit = Bandit::new(5, &[Resource::metered(300.0)], &options).unwrap();
        let mut in_flight = std::collections::VecDeque::new();
        for tick in 0..300 {
            bandit.set_remaining(0, f64::from(300 - tick));
            let Ask::Pull(pull) = bandit.ask() else { panic!("{options:?} left a worker idle") };
            assert!(pull.arm != 0 || pull.number == 0, "{options:?}");
            in_flight.extend((pull.arm != 0).then_some(pull));
            if let Some(pull) = (in_flight.len() > 3).then(|| in_flight.pop_front()).flatten() {
                bandit.tell(pull, Some(noise(pull) + pull.arm as f64), &[1.0]);
            }
        }
        bandit.set_remaining(0, 0.0);
        assert_eq!((bandit.ask(), bandit.leader()), (Ask::Done(Finish::Spent(0)), Some(4)), "{options:?}");
    }
}

#[test]
fn confidence_stops_early_for_a_clear_gap_and_within_allows_for_none() {
    for mut options in every_setup() {
        options.confidence = Some(0.95);
        let mut clear = counted(2, 2000.0, &options);
        assert_eq!(
            rewards(&mut clear, 1, |pull| Some(noise(pull) + 0.5 * pull.arm as f64)).0,
            Finish::Confident,
            "{options:?}"
        );
        assert_eq!(clear.leader(), Some(1));
        assert_eq!(
            rewards(&mut counted(2, 2000.0, &options), 1, |pull| Some(noise(pull))).0,
            Finish::Spent(0),
            "{options:?}"
        );
        options.within = 0.2;
        assert_eq!(
            rewards(&mut counted(2, 2000.0, &options), 1, |pull| Some(noise(pull))).0,
            Finish::Confident,
            "{options:?}"
        );
    }
}

#[test]
fn the_interval_is_students() {
    let mut bandit = counted(1, 4.0, &Options::default());
    rewards(&mut bandit, 1, |pull| Some([1.0, 2.0, 4.0, 5.0][pull.number as usize]));
    // 3 plus or minus 3.1824 * sqrt((10 / 3) / 4)
    assert!((bandit.arm(0).ci95.unwrap()[1] - 5.90516).abs() < 1e-4);
}

#[test]
fn a_setup_that_makes_no_sense_is_refused() {
    assert!(Bandit::new(0, &[], &Options::default()).is_err());
    assert!(Bandit::new(2, &[Resource::new(f64::NAN)], &Options::default()).is_err());
    assert!(Bandit::new(2, &[Resource::new(1.0).at_most_for_arm(2, 1.0)], &Options::default()).is_err());
    assert!(Bandit::new(2, &[], &Options { confidence: Some(1.0), ..Options::default() }).is_err());
}

#[test]
fn sh_rr_gives_each_phase_an_equal_ration() {
    let mut bandit = counted(8, 72.0, &Options::default());
    rewards(&mut bandit, 1, |pull| Some(pull.arm as f64));
    // 24 pulls a phase: 3 each, then 6 more for four arms, then 12 more for two.
    assert_eq!(pulls_by_arm(&bandit, 8), [3, 3, 3, 3, 9, 9, 21, 21]);
    assert_eq!([0, 4, 6].map(|arm| bandit.arm(arm).left_in_phase), [Some(1), Some(2), None]);
}

#[test]
fn sh_rr_carries_an_unspent_ration_over() {
    let mut bandit = Bandit::new(4, &[Resource::new(5.0).at_most_per_pull(1.0)], &Options::default()).unwrap();
    drive(&mut bandit, 1, |pull| (Some(pull.arm as f64), vec![0.25]));
    // Phase 1 pulls while at most 2.5 - 1 is used: 7 pulls. Phase 2 has 2.5 + 0.75 and pulls while at most 2.25 is: 10.
    assert_eq!(pulls_by_arm(&bandit, 4), [2, 2, 7, 6]);
}

#[test]
fn sh_rr_compares_arms_on_the_splits_they_share() {
    let winner = |shared| {
        let mut bandit = counted(2, 3.0, &options(StrategyKind::ShRr, shared));
        rewards(&mut bandit, 1, |pull| Some(10.0 * pull.number as f64 + pull.arm as f64));
        bandit.leader()
    };
    assert_eq!((winner(true), winner(false)), (Some(1), Some(0)));
}

#[test]
fn sh_rr_falls_back_on_a_dropped_arm_when_the_finalists_fail() {
    let mut bandit = counted(4, 80.0, &Options::default());
    rewards(&mut bandit, 1, |pull| (pull.arm < 2 || pull.number < 15).then_some(pull.arm as f64));
    assert_eq!(bandit.leader(), Some(1));
}

#[test]
fn sh_rr_breaks_ties_by_the_seed() {
    let winners = (0..40).map(|seed| {
        let mut bandit = counted(4, 16.0, &Options { seed, ..Options::default() });
        rewards(&mut bandit, 1, |_| Some(1.0));
        bandit.leader()
    });
    assert_eq!(winners.collect::<std::collections::BTreeSet<_>>().len(), 4);
}

#[test]
fn dsh_recommends_nothing_firm_before_its_first_pass_ends() {
    for (pulls, provisional, expected) in
        [(7.0, true, [1, 1, 3, 2]), (8.0, false, [1, 1, 3, 3]), (24.0, false, [3, 3, 9, 9])]
    {
        let mut bandit = counted(4, pulls, &options(StrategyKind::Dsh, false));
        rewards(&mut bandit, 2, |pull| Some(pull.arm as f64));
        assert_eq!((bandit.is_provisional(), pulls_by_arm(&bandit, 4)), (provisional, expected.to_vec()));
    }
}

#[test]
fn ucb_follows_its_formula() {
    let mut bandit = counted(2, 7.0, &Options { reward_width: Some(1.0), ..options(StrategyKind::Ucb, false) });
    let (_, asked) = rewards(&mut bandit, 1, |pull| Some(1.0 - pull.arm as f64));
    // At t = 5, 1 + sqrt(2 ln 5 / 4) = 1.897 beats sqrt(2 ln 5) = 1.794; at t = 6, 1.847 loses to 1.893.
    assert_eq!(asked.iter().map(|pull| pull.arm).collect::<Vec<_>>(), [0, 1, 0, 0, 0, 0, 1]);
}

#[test]
fn race_spends_little_on_a_hopeless_dear_arm_or_on_a_copy_of_the_leader() {
    let mut bandit = Bandit::new(4, &[Resource::new(2000.0)], &options(StrategyKind::Race, true)).unwrap();
    drive(&mut bandit, 1, |pull| {
        let luck = noise(Pull { arm: pull.arm.max(1), ..pull });
        (Some([1.0, 1.0, 0.93, -3.0][pull.arm] + luck), vec![if pull.arm == 3 { 50.0 } else { 1.0 }])
    });
    let pulls = pulls_by_arm(&bandit, 4);
    assert!(pulls[3] <= 3 && pulls[0].min(pulls[1]) < pulls[2] / 4, "{pulls:?}");
}

proptest! {
    #![proptest_config(crate::support::testing::seeded(600))]

    #[test]
    fn no_strategy_ever_exceeds_a_resource(
        strategy in prop::sample::select(StrategyKind::ALL),
        shared: bool,
        arms in prop_oneof![1..4usize, 1..40usize],
        resources in prop::collection::vec((0.0..60.0f64, 0.1..3.0f64), 1..4),
        workers in 1..9usize,
        seed: u64,
    ) {
        let declared: Vec<_> = resources.iter().map(|&(limit, most)| Resource::new(limit).at_most_per_pull(most)).collect();
        let mut bandit = Bandit::new(arms, &declared, &options(strategy, shared)).unwrap();
        let (mut rng, mut totals) = (seed::rng(seed), vec![0.0; resources.len()]);
        let (finish, _) = drive(&mut bandit, workers, |_| {
            let used: Vec<f64> = resources.iter().map(|&(_, most)| most * (1.5 * rng.r#gen::<f64>()).min(1.0)).collect();
            totals.iter_mut().zip(&used).for_each(|(total, amount)| *total += amount);
            (rng.gen_bool(0.97).then(|| rng.r#gen()), used)
        });
        prop_assert!(totals.iter().zip(&resources).all(|(total, (limit, _))| total <= limit));
        if let Finish::Spent(spent) = finish {
            prop_assert!(totals[spent] + resources[spent].1 > resources[spent].0, "it stopped with room for another pull");
        }
        prop_assert!(bandit.leader().is_none_or(|arm| bandit.arm(arm).pulls > 0 && !bandit.arm(arm).failed));
    }
}

#[test]
fn a_timed_list_keeps_its_order_until_a_pull_has_ended() {
    let bandit = Bandit::new(10, &[Resource::metered(1.0)], &Options::default()).unwrap();
    let mut bandit = bandit.with_sample(Vec::from_iter((0..10).rev()));
    assert_eq!(bandit.ask(), Ask::Pull(Pull { arm: 0, number: 0 }));
    bandit.set_remaining(0, 0.5);
    assert_eq!(bandit.ask(), Ask::Pull(Pull { arm: 1, number: 0 }));
    bandit.tell(Pull { arm: 0, number: 0 }, Some(1.0), &[0.5]);
    assert_eq!(bandit.ask(), Ask::Pull(Pull { arm: 9, number: 0 }));
}

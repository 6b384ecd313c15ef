use statrs::distribution::{Binomial, Discrete};

use super::compare::Contest;
use super::simulate::simulate;
use super::trials::{Design, wilson};
use super::*;
use crate::arms::recorded::Recorded;
use crate::arms::synthetic::{Config, Instance};
use crate::bandit::StrategyKind::{self, Race, ShRr};
use crate::data::{Plain, Source};
use crate::store::comparison::{Comparison, Performance};
use crate::support::testing::reference_file;

fn design(trials: usize) -> Design {
    Design { trials, seed: 0, confidence: None, within: 0.0, calibration: false, done: Default::default() }
}

fn measure(instance: &Instance, strategy: StrategyKind, design: &Design) -> Performance {
    simulate(std::slice::from_ref(instance), &[strategy], design).unwrap().setups.remove(0).strategies.remove(0)
}

fn example() -> Vec<Instance> {
    Config::parse(include_str!("../../configs/example-instance.toml")).unwrap().instances
}

/// The chance that the worse arm has more successes in `pulls` pulls each, with ties going either way.
fn exact_failure(pulls: u64) -> f64 {
    let (better, worse) = (Binomial::new(0.5, pulls).unwrap(), Binomial::new(0.4, pulls).unwrap());
    let loses = |a: u64, b: u64| f64::from(b.cmp(&a) as i8 + 1) / 2.0;
    (0..=pulls)
        .flat_map(|a| (0..=pulls).map(move |b| (a, b)))
        .map(|(a, b)| better.pmf(a) * worse.pmf(b) * loses(a, b))
        .sum()
}

#[test]
fn two_arms_fail_as_calculated_and_more_often_when_costs_are_random() {
    let mut last_gap = 0.0;
    for pair in Config::load("two-arm").unwrap().instances.chunks(2).step_by(2) {
        let [fixed, random] = [&pair[0], &pair[1]].map(|instance| measure(instance, ShRr, &design(20_000)));
        // A budget of 2 pays for 1 / d pulls of each arm.
        let each = pair[0].equal_cost.unwrap().recip() as u64;
        let exact = exact_failure(each);
        assert!((fixed.failure - exact).abs() < 3.0 * (exact / 20_000.0).sqrt(), "{fixed:?} against {exact}");
        assert_eq!(fixed.mean_pulls, (2 * each) as f64);
        let gap = (random.failure / exact).ln();
        assert!(gap > last_gap, "{gap}");
        last_gap = gap;
    }
}

#[test]
fn sh_rr_stays_under_its_bound() {
    for mut instance in example() {
        instance.budgets = bound::of_instance(&instance, 0.3)
            .unwrap()
            .resources
            .iter()
            .map(|resource| resource.budget_needed)
            .collect();
        let analysis = bound::of_instance(&instance, 0.3).unwrap();
        assert!((analysis.upper_bound_deterministic.unwrap_or(analysis.upper_bound) - 0.3).abs() < 1e-9);
        assert!(measure(&instance, ShRr, &design(300)).failure < 0.3);
    }
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let on = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| measure(&example()[1], Race, &design(50)))
    };
    assert_eq!(on(1), on(3));
}

#[test]
fn runs_that_stop_from_confidence_are_seldom_wrong() {
    let mut instance = example().remove(0);
    (instance.rewards, instance.budgets) = (vec![0.62, 0.5, 0.5, 0.45], vec![2000.0; 2]);
    let stopping = measure(&instance, Race, &Design { confidence: Some(0.95), ..design(400) }).stopping.unwrap();
    assert!(stopping.stopped > 200 && 20 * stopping.wrong <= stopping.stopped && stopping.saved > 0.2, "{stopping:?}");
}

#[test]
fn the_interval_is_wilsons() {
    let [low, high] = wilson(0.1, 100);
    assert!((low - 0.05523).abs() < 1e-5 && (high - 0.17437).abs() < 1e-5);
}

fn replay(table: Recorded, rounds: f64, shared_splits: bool, strategy: StrategyKind) -> Comparison {
    let budgets = vec![Some(rounds * table.round_seconds())];
    let (limits, command) = Default::default();
    Contest {
        table,
        higher_is_better: false,
        reward_width: Some(3.0),
        shared_splits,
        budgets,
        limits,
        strategies: vec![strategy],
        live: None,
        command,
    }
    .run(&design(2000))
    .unwrap()
}

#[test]
fn a_replay_of_one_round_fails_as_counted_by_hand() {
    // a is better by 1 on both splits. Drawn apart, it loses only with its worse split against b's better: 1 time in 4.
    let text = "arm,split,score,seconds\na,0,1,1\na,1,4,1\nb,0,2,1\nb,1,5,1\n";
    let table = Recorded::read(Source::read("t", text.as_bytes()).unwrap()).unwrap();
    assert_eq!(replay(table.clone(), 1.0, true, ShRr).strategies[0].performance.failure, 0.0);
    let apart = replay(table, 1.0, false, ShRr).strategies.remove(0).performance;
    assert!(
        (apart.failure - 0.25).abs() < 0.03 && apart.regret == apart.failure && apart.mean_pulls == 2.0,
        "{apart:?}"
    );
}

#[test]
fn a_recording_that_cannot_tell_the_best_from_the_next_says_so() {
    let table = Recorded::read(
        Source::read("t", &b"arm,split,score,seconds\na,0,1,1\na,1,4,1\nb,0,5,1\nb,1,1,1\n"[..]).unwrap(),
    )
    .unwrap();
    assert!(replay(table, 1.0, true, ShRr).warnings[0].contains("cannot tell the best arm from b"));
}

#[test]
#[ignore = "needs the files in TUNE_REFERENCE_DIR"]
fn replays_of_scikit_learns_pulls_give_the_reference_rates() {
    for (name, independent) in [("madelon", 0.04), ("arcene", 0.34), ("obesity", 0.19)] {
        let table =
            Recorded::read(Source::open(&reference_file(&format!("reference/pulls_{name}.csv"))).unwrap()).unwrap();
        let failure = |rounds, shared, strategy| {
            replay(table.clone(), rounds, shared, strategy).strategies[0].performance.failure
        };
        assert!((failure(6.0, false, ShRr) - independent).abs() <= 0.05, "{name}");
        assert!(failure(6.0, true, ShRr) <= independent + 0.03, "{name}");
        assert!(failure(6.0, true, Race) <= 0.025, "{name}");
        assert!(failure(2.0, true, Race) <= failure(2.0, true, ShRr) + 0.03, "{name}");
    }
}

#[test]
#[ignore = "needs the files in TUNE_REFERENCE_DIR"]
fn simulations_give_the_published_failure_rates() {
    let published = Plain::read(Source::open(&reference_file("reference/published_synthetic.csv")).unwrap()).unwrap();
    // Every fifth set-up covers each kind of reward, match and consumption in a fifth of the time.
    let instances: Vec<_> = Config::load("paper").unwrap().instances.into_iter().step_by(5).collect();
    let mut gaps = Vec::new();
    for setup in simulate(&instances, &StrategyKind::ALL[..5], &design(1000)).unwrap().setups {
        for ours in setup.strategies {
            let key = [
                setup.resources.to_string(),
                setup.rewards.clone(),
                setup.costs.clone(),
                setup.consumption.to_string(),
                ours.name.to_string(),
            ];
            let (_, row) = published.rows.iter().find(|(_, row)| row[..5] == key).unwrap();
            gaps.push((ours.failure - row[6].parse::<f64>().unwrap()).abs());
        }
    }
    assert!(gaps.iter().all(|&gap| gap <= 0.08) && gaps.iter().sum::<f64>() <= 0.025 * 50.0, "{gaps:?}");
}

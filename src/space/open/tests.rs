use proptest::prelude::*;
use rand::Rng as _;
use rand_distr::StandardNormal;

use super::*;
use crate::bandit::{Ask, Failures, Finish, Options, Pull, Resource, StrategyKind, Variation};
use crate::support::seed;

const UNIT: Parameter = Parameter::Real { from: 0.0, to: 1.0, log: false };

fn cube(dimensions: usize) -> Domain {
    Domain::default().block(vec![UNIT; dimensions])
}

fn options(seed: u64) -> Options {
    Options { seed, shared_splits: true, ..Options::default() }
}

fn counted(domain: Domain, pulls: u32, options: &Options) -> Tuner {
    Tuner::new(domain, &[Resource::new(pulls.into()).at_most_per_pull(1.0)], options).unwrap()
}

fn normal(stream: u64, draw: u64) -> f64 {
    seed::rng(seed::derive(stream, draw)).sample(StandardNormal)
}

/// A standard normal that is this pull's alone.
fn noise(seed: u64, pull: Pull) -> f64 {
    normal(seed::derive(seed, pull.arm as u64), pull.number)
}

/// 0 at (0.3, 0.7), whatever follows.
fn bowl(point: &Point) -> f64 {
    (point.values[0] - 0.3).powi(2) + (point.values[1] - 0.7).powi(2)
}

/// Keeps `workers` pulls in flight, and tells the oldest first. Each costs 1.
fn drive(
    tuner: &mut Tuner,
    workers: usize,
    mut reward: impl FnMut(&Point, Pull) -> Option<f64>,
) -> (Vec<Pull>, Finish) {
    let (mut pulls, mut told) = (Vec::new(), 0);
    loop {
        match if pulls.len() - told < workers { tuner.ask() } else { Ask::Wait } {
            Ask::Pull(pull) => pulls.push(pull),
            Ask::Done(finish) => return (pulls, finish),
            Ask::Wait => {
                let pull = *pulls.get(told).expect("told to wait with nothing in flight");
                tuner.tell(pull, reward(tuner.point(pull.arm), pull), &[1.0]);
                told += 1;
            }
        }
    }
}

fn winner(tuner: &Tuner) -> &Point {
    tuner.point(tuner.leader().unwrap())
}

#[test]
fn an_exact_bowl_is_descended_with_few_repeats() {
    let mut tuner = counted(cube(2), 50, &options(0));
    let (pulls, finish) = drive(&mut tuner, 1, |point, _| Some(-bowl(point)));
    // Fifty random points would come within about 0.006.
    assert!(bowl(winner(&tuner)) < 1e-4, "{:?}", winner(&tuner));
    assert_eq!((pulls.len(), finish, tuner.verdict().probability), (50, Finish::Spent(0), Some(1.0)));
    assert!(tuner.arms() >= 46);
}

#[test]
fn every_strategy_settles_a_noisy_bowl_with_pulls_in_flight() {
    for &strategy in StrategyKind::ALL {
        let mut tuner = counted(cube(2), 80, &Options { strategy, ..options(1) });
        drive(&mut tuner, 4, |point, pull| Some(0.02 * noise(1, pull) - bowl(point)));
        assert!(bowl(winner(&tuner)) < 0.01, "{strategy}: {:?}", winner(&tuner));
        assert!(tuner.finalists() > 1 && tuner.used(0) == 80.0);
    }
}

#[test]
fn time_that_is_too_short_for_a_final_goes_on_exploring() {
    let mut domain = cube(2);
    domain.variations = vec![Variation::Varies];
    let mut tuner = counted(domain, 20, &options(1));
    tuner.set_seconds(20.0);
    drive(&mut tuner, 1, |point, pull| Some(0.02 * noise(1, pull) - bowl(point)));
    // A final would start after 16 pulls and need four, and the last two are for measuring.
    assert_eq!((tuner.finalists(), tuner.fresh_score().unwrap().pulls), (1, 2));
}

#[test]
fn heavy_tails_and_irrelevant_parameters_do_not_mislead() {
    let mut tuner = counted(cube(6), 100, &options(2));
    // The ratio of two normals is Cauchy.
    drive(&mut tuner, 1, |point, pull| Some(0.003 * noise(2, pull) / noise(3, pull) - bowl(point)));
    assert!(bowl(winner(&tuner)) < 0.02, "{:?}", winner(&tuner));
    let shares = tuner.importance().remove(0).unwrap();
    assert!(shares[0] + shares[1] > 0.8, "{shares:?}");
}

#[test]
fn luck_that_all_arms_share_hides_nothing() {
    let mut tuner = counted(cube(2), 80, &options(3));
    drive(&mut tuner, 1, |point, pull| Some(10.0 * normal(3, pull.number) + 0.005 * noise(4, pull) - bowl(point)));
    assert!(bowl(winner(&tuner)) < 0.005, "{:?}", winner(&tuner));
}

#[test]
fn the_fresh_score_of_pure_noise_is_not_flattered() {
    let (mut fresh, mut pulls, mut luckiest) = (0.0, 0.0, 0.0);
    for seed in 0..20 {
        let mut tuner = counted(cube(1), 60, &options(seed));
        drive(&mut tuner, 1, |_, pull| Some(noise(seed, pull)));
        let score = tuner.fresh_score().unwrap();
        fresh += score.mean.unwrap() * score.pulls as f64;
        pulls += score.pulls as f64;
        luckiest += (0..tuner.arms()).filter_map(|arm| tuner.arm(arm).mean).fold(0.0, f64::max) / 20.0;
    }
    assert!((fresh / pulls).abs() < 2.5 / pulls.sqrt() && luckiest > 1.0, "{fresh} {pulls} {luckiest}");
}

#[test]
fn confidence_is_reached_only_against_rivals() {
    let mut tuner = counted(cube(1), 100, &Options { confidence: Some(0.999), ..options(9) });
    let (pulls, finish) = drive(&mut tuner, 1, |_, pull| Some(noise(9, pull)));
    assert_eq!((pulls.len(), finish), (100, Finish::Spent(0)));
}

#[test]
fn a_failing_region_is_left_alone() {
    for failures in [Failures::Retire, Failures::Tolerate] {
        let mut tuner = counted(cube(2), 60, &Options { failures, ..options(4) });
        let (pulls, _) = drive(&mut tuner, 1, |point, _| (point.values[0] < 0.5).then(|| -bowl(point)));
        let failed = pulls.iter().filter(|pull| tuner.point(pull.arm).values[0] >= 0.5).count();
        assert!(failed < 20 && bowl(winner(&tuner)) < 0.002, "{failed} {:?}", winner(&tuner));
    }
}

#[test]
fn failures_by_chance_and_an_outage_are_held_against_no_region() {
    let mut tuner = counted(cube(2), 120, &Options { failures: Failures::Tolerate, ..options(5) });
    let mut count = 0;
    drive(&mut tuner, 1, |point, pull| {
        count += 1;
        (noise(5, pull) < 0.8 && !(20..50).contains(&count)).then(|| -bowl(point))
    });
    assert!(bowl(winner(&tuner)) < 0.001, "{:?}", winner(&tuner));
    assert!((0..tuner.arms()).filter(|&arm| tuner.arm(arm).failed).count() < 8);
}

#[test]
fn a_split_on_which_every_arm_fails_retires_none() {
    for bad in [0, 1] {
        let mut tuner = counted(cube(2), 150, &Options { failures: Failures::TolerateUpTo(0.05), ..options(5) });
        drive(&mut tuner, 1, |point, pull| (pull.number % 5 != bad).then(|| 0.02 * noise(5, pull) - bowl(point)));
        assert!(bowl(winner(&tuner)) < 0.01 && (0..tuner.arms()).all(|arm| !tuner.arm(arm).failed), "{bad}");
    }
}

#[test]
fn a_search_in_which_everything_fails_gives_up() {
    let mut tuner = counted(cube(2), 10_000, &options(0));
    let (pulls, finish) = drive(&mut tuner, 1, |_, _| None);
    assert_eq!((pulls.len(), finish, tuner.leader()), (100, Finish::AllFailed, None));
}

#[test]
fn equal_rewards_are_a_tie_and_a_small_domain_runs_out() {
    let domain = Domain::default().block([Parameter::Whole { from: 1, to: 10, log: false }, Parameter::Unordered(4)]);
    let mut tuner = counted(domain, 500, &options(0));
    let (_, finish) = drive(&mut tuner, 2, |_, _| Some(1.0));
    assert_eq!((tuner.arms(), finish, tuner.verdict().tied.len()), (40, Finish::Exhausted, 39));
}

#[test]
fn guesses_come_first_and_the_best_block_wins() {
    let guesses = [Point { block: 2, values: vec![] }, Point { block: 0, values: vec![0.5, 0.5] }];
    let domain = cube(2).block([UNIT, UNIT]).block([]).guess(guesses[0].clone()).guess(guesses[1].clone());
    let mut tuner = counted(domain, 60, &options(6));
    drive(&mut tuner, 1, |point, _| Some(if point.block == 2 { 0.0 } else { 0.3 * point.block as f64 - bowl(point) }));
    assert_eq!([tuner.point(0), tuner.point(1)], guesses.each_ref());
    assert!(winner(&tuner).block == 1 && bowl(winner(&tuner)) < 0.002);
}

#[test]
fn a_parameter_that_only_adds_cost_is_kept_low() {
    let mut tuner = Tuner::new(cube(3), &[Resource::new(1000.0)], &options(7)).unwrap();
    let mut pulls = 0;
    while let Ask::Pull(pull) = tuner.ask() {
        let point = tuner.point(pull.arm).clone();
        tuner.tell(pull, Some(0.05 * noise(7, pull) - bowl(&point)), &[5.0 * 100f64.powf(point.values[2])]);
        pulls += 1;
    }
    // Random points would cost 107 each.
    assert!(pulls > 50, "{pulls}");
}

#[test]
fn a_faulty_domain_is_refused_with_its_place() {
    let error = |domain| Tuner::new(domain, &[Resource::new(1.0)], &options(0)).unwrap_err().to_string();
    assert!(error(Domain::default()).contains("no blocks"));
    assert!(
        error(cube(1).block([Parameter::Real { from: 0.0, to: 1.0, log: true }])).contains("parameter 0 of block 1")
    );
    assert!(error(cube(1).guess(Point { block: 0, values: vec![2.0] })).contains("not within block 0"));
    assert!(Tuner::new(cube(1), &[], &options(0)).is_err());
}

fn parameters() -> impl Strategy<Value = Parameter> {
    let real = (any::<f64>(), any::<f64>(), any::<bool>());
    let whole = (-5..2000i64, 0..3000i64, any::<bool>());
    let any = prop_oneof![
        real.prop_map(|(a, b, log)| Parameter::Real { from: a.min(b), to: a.max(b), log }),
        whole.prop_map(|(from, width, log)| Parameter::Whole { from, to: from + width / 500 * width, log }),
        (1..5usize).prop_map(Parameter::Unordered),
    ];
    any.prop_filter("a valid range", |parameter| parameter.check().is_ok())
}

proptest! {
    #![proptest_config(crate::support::testing::seeded(48))]

    #[test]
    fn any_rewards_give_distinct_points_within_the_domain_and_the_same_again(
        blocks in prop::collection::vec(prop::collection::vec(parameters(), 0..3), 1..3),
        rewards in prop::collection::vec(prop::option::weighted(0.8, prop::num::f64::ANY), 1..12),
        (limit, workers, tolerant) in (0..40u32, 1..5usize, any::<bool>()),
    ) {
        let failures = if tolerant { Failures::Tolerate } else { Failures::Retire };
        let domain = blocks.iter().cloned().fold(Domain::default(), Domain::block);
        let run = || {
            let mut tuner = counted(domain.clone(), limit, &Options { failures, ..options(8) });
            let (pulls, _) = drive(&mut tuner, workers, |_, pull| rewards[(3 * pull.arm + pull.number as usize) % rewards.len()]);
            let points: Vec<Point> = tuner.ranking().into_iter().map(|arm| tuner.point(arm).clone()).collect();
            (pulls, points, tuner.verdict().tied, tuner.importance().len())
        };
        let (pulls, points, ..) = run();
        prop_assert!(pulls.len() <= limit as usize);
        for (place, point) in points.iter().enumerate() {
            prop_assert!(blocks[point.block].iter().zip(&point.values).all(|(parameter, &value)| parameter.holds(value)));
            prop_assert!(!points[..place].contains(point));
        }
        prop_assert_eq!(run(), run());
    }
}

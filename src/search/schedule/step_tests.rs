//! Searches whose pulls report steps, on a fake clock.

use super::fixtures::{START, open, resumed, schedule};
use super::*;
use crate::arms::pull::Pulled;
use crate::search::job::{Job, JobSource, Next};
use crate::space::resources::STEPS;
use crate::support::seed;
use crate::support::testing::Disk;

const RANGE: &str = "x = { from = 0.0, to = 1.0 }\ny = { from = 0.0, to = 1.0 }";
const MAX_STEPS: u64 = 50;
const SECONDS_A_STEP: f64 = 0.02;
const USD_A_STEP: f64 = 0.25;

fn stepped(keys: &str, budget: Option<f64>, limits: &[(&str, f64)], jobs: usize) -> Setup {
    let mut setup = open(keys, budget, limits, jobs);
    setup.options.max_steps = Some(MAX_STEPS);
    setup
}

/// The loss at the last step.
fn bowl(search: &Schedule, job: Job) -> f64 {
    let number = |name| search.arm(job).params[name].as_f64().unwrap();
    (number("x") - 0.3).powi(2) + (number("y") - 0.7).powi(2)
}

fn uniform(job: Job, step: u64) -> f64 {
    seed::derive(seed::derive(job.arm.0 as u64, job.split), step) as f64 / u64::MAX as f64
}

/// Curves that never cross.
fn parallel(end: f64, _: Job, step: u64) -> f64 {
    end + 1.0 / step as f64 - 1.0 / MAX_STEPS as f64
}

/// Makes pulls until the search is done or so many have finished. `loss` is given a pull's final loss, and a step.
fn train(search: &mut Schedule, mut now: f64, most_pulls: u64, loss: impl Fn(f64, Job, u64) -> f64) -> f64 {
    let mut running = Vec::<(f64, Job, Pulled)>::new();
    while search.spending.pulls < most_pulls {
        while running.len() < search.setup.options.jobs
            && let Next::Pull(job) = search.next(now)
        {
            let (mut rule, end) = (search.rule(job).unwrap(), bowl(search, job));
            let usage = |step| [("usd".to_owned(), USD_A_STEP * step as f64)].into();
            let mut goes_on =
                |step| rule.hear_at(SECONDS_A_STEP * step as f64, step, Some(loss(end, job, step)), &usage(step));
            let last = (1..=MAX_STEPS).find(|&step| !goes_on(step)).unwrap_or(MAX_STEPS);
            let pulled = Pulled::new(Ok(loss(end, job, last)).into(), SECONDS_A_STEP * last as f64, 0.0);
            running.push((now + pulled.seconds, job, rule.conclude(Pulled { reported: usage(last), ..pulled })));
        }
        running.sort_by(|a, b| b.0.total_cmp(&a.0));
        let Some((end, job, pulled)) = running.pop() else { break };
        now = end;
        search.finish(now, job, pulled);
    }
    now
}

fn winning_loss(search: &Schedule) -> f64 {
    bowl(search, Job { arm: search.arms[search.chooser.leader().unwrap()].id, split: 0 })
}

fn stopped(search: &Schedule) -> usize {
    search.history_after(0).iter().filter(|pull| pull.is_stopped).count()
}

#[test]
fn where_first_steps_tell_most_arms_are_stopped_and_none_of_those_has_a_mean_or_a_failure() {
    let mut search = schedule(stepped(RANGE, None, &[(STEPS, 1000.0)], 1));
    train(&mut search, START, u64::MAX, parallel);
    assert!(search.arms.len() > 80 && winning_loss(&search) < 0.003, "{} {}", search.arms.len(), winning_loss(&search));
    for (place, arm) in search.arms.iter().enumerate() {
        let (summary, is_whole) = (search.chooser.arm(place), arm.curve.last().unwrap().0 == MAX_STEPS);
        assert_eq!((summary.mean.is_some(), summary.failures), (is_whole, 0));
    }
    assert!(search.chooser.repeats().seem_exact(), "two short repeats show that the curves do not vary");
}

#[test]
fn a_small_budget_looks_at_a_batch_of_arms_and_finishes_only_the_best() {
    let mut search = schedule(stepped(RANGE, None, &[(STEPS, 250.0)], 1));
    train(&mut search, START, u64::MAX, parallel);
    let history = search.history_after(0);
    // The first pull is whole. Then 25 looks of two steps cost as much again, and the best of them is finished.
    let (batch, promoted) = (&history[1..26], &history[26]);
    assert!(batch.iter().all(|pull| pull.is_stopped && pull.curve.len() == 2));
    let best = batch.iter().min_by(|a, b| a.curve[1].1.partial_cmp(&b.curve[1].1).unwrap()).unwrap();
    assert!(promoted.arm == best.arm && promoted.score.is_some());
}

#[test]
fn progress_counts_the_steps_of_a_pull_that_is_under_way() {
    let mut search = schedule(stepped(RANGE, Some(7.0), &[], 1));
    let Next::Pull(job) = search.next(START) else { panic!("a new search has a pull to make") };
    search.rule(job).unwrap().hear_at(0.1, 7, Some(1.0), &Default::default());
    assert_eq!(search.snapshot(START).steps, Some((7, 0)));
}

#[test]
fn where_first_steps_are_noise_hardly_any_arm_is_stopped() {
    let counts = (0..9).map(|seed| {
        let mut setup = stepped(&format!("{RANGE}\ndeterministic = true"), None, &[(STEPS, 1000.0)], 1);
        setup.seeds.seed = seed;
        let mut search = schedule(setup);
        train(
            &mut search,
            START,
            u64::MAX,
            |end, job, step| if step < MAX_STEPS { uniform(job, step + 99 * seed) } else { end },
        );
        stopped(&search)
    });
    // Without stopping, these searches would make 180 pulls.
    assert!(counts.sum::<usize>() <= 18);
}

#[test]
fn no_limit_and_no_deadline_is_passed_whatever_the_workers() {
    for jobs in [1, 3] {
        for (resource, limit) in [(STEPS, 333.0), ("usd", 70.1)] {
            let mut search = schedule(stepped(RANGE, None, &[(resource, limit)], jobs));
            train(&mut search, START, u64::MAX, parallel);
            assert!((0.75 * limit..=limit).contains(&search.spending.of(resource).unwrap()), "{jobs} {resource}");
            assert!(search.chooser.leader().is_some());
        }
        let mut search = schedule(stepped(RANGE, Some(7.0), &[], jobs));
        assert!((5.0..=7.0).contains(&train(&mut search, START, u64::MAX, parallel)));
    }
}

#[test]
fn a_limit_that_pays_for_two_pulls_is_not_split_so_that_none_finishes() {
    let mut search = schedule(stepped(RANGE, None, &[("usd", 30.0)], 4));
    train(&mut search, START, u64::MAX, parallel);
    assert!(search.chooser.leader().is_some() && search.spending.of("usd").unwrap() <= 30.0);
}

#[test]
fn noise_after_a_flat_start_is_not_taken_for_determinism() {
    let mut search = schedule(stepped(RANGE, None, &[(STEPS, 3000.0)], 1));
    let noisy = |end, job, step| if step <= 3 { 1.0 } else { parallel(end, job, step) + 0.05 * uniform(job, step) };
    train(&mut search, START, u64::MAX, noisy);
    assert!(search.chooser.repeats().are_noisy() && search.chooser.arm(search.chooser.leader().unwrap()).pulls > 1);
}

#[test]
fn an_exact_listed_space_ends_long_before_its_limit() {
    let mut search = schedule(stepped("x = [0.9, 0.7, 0.4, 0.3]\ny = [0.2, 0.7]", None, &[("pulls", 200.0)], 1));
    train(&mut search, START, u64::MAX, parallel);
    assert!(search.spending.pulls < 30 && winning_loss(&search) == 0.0);
}

#[test]
fn a_declared_most_is_not_shared_out_among_workers() {
    let mut search = schedule(stepped(&format!("{RANGE}\nmax_per_pull = {{ usd = 12.5 }}"), None, &[("usd", 30.0)], 4));
    train(&mut search, START, u64::MAX, parallel);
    assert_eq!((search.spending.of("usd"), stopped(&search)), (Some(25.0), 0));
}

#[test]
fn a_limit_that_no_pull_can_finish_within_gives_no_winner() {
    let mut search = schedule(stepped(RANGE, None, &[(STEPS, 30.0)], 1));
    train(&mut search, START, u64::MAX, parallel);
    assert_eq!((search.chooser.leader(), search.spending.of(STEPS)), (None, Some(30.0)));
}

#[test]
fn a_noisy_winner_is_repeated_in_whole_pulls() {
    let mut search = schedule(stepped(RANGE, None, &[(STEPS, 3000.0)], 2));
    train(&mut search, START, u64::MAX, |end, job, step| parallel(end, job, step) + 0.02 * uniform(job, 0));
    assert!(search.chooser.tuner().unwrap().fresh_score().is_some() && stopped(&search) > 50);
    assert!(winning_loss(&search) < 0.02);
}

#[test]
fn an_arm_that_diverges_is_stopped_and_does_not_fail() {
    let mut search = schedule(stepped(RANGE, None, &[("pulls", 30.0)], 1));
    // An arm that will diverge starts well, so that it is not stopped for being poor before it does.
    let diverging = |step| if step > 1 { f64::NAN } else { 0.0 };
    train(
        &mut search,
        START,
        u64::MAX,
        |end, job, step| if end > 0.2 { diverging(step) } else { parallel(end, job, step) },
    );
    let history = search.history_after(0);
    assert!(history.iter().any(|pull| pull.curve.last().unwrap().1.is_none()));
    assert!(history.iter().all(|pull| pull.cause.is_none()) && winning_loss(&search) < 0.05);
}

#[test]
fn a_listed_space_is_stopped_too_and_its_best_arm_wins() {
    let keys = "x = [0.9, 0.0, 0.6, 0.3]\ny = [0.0, 0.2, 1.0, 0.7]\ndeterministic = true";
    let mut search = schedule(stepped(keys, None, &[("pulls", 100.0)], 1));
    train(&mut search, START, u64::MAX, parallel);
    assert_eq!((search.arms.len(), winning_loss(&search)), (16, 0.0));
    assert!(search.spending.of(STEPS).unwrap() < 0.6 * 16.0 * MAX_STEPS as f64);
}

#[test]
fn a_killed_search_resumes_with_every_pull_and_under_a_pull_limit_ends_the_same() {
    let facts = |search: &Schedule| {
        Vec::from_iter(search.history_after(0).into_iter().map(|it| (it.arm, it.curve, it.is_stopped)))
    };
    for (resource, limit) in [("pulls", 60.0), (STEPS, 900.0)] {
        let (setup, disk) = (stepped(RANGE, None, &[(resource, limit)], 2), Disk::with_room(usize::MAX));
        let mut killed = resumed(&setup, &disk, START);
        let now = train(&mut killed, START, 25, parallel);
        let mut search = resumed(&setup, &disk, now);
        assert!(facts(&search) == facts(&killed) && stopped(&killed) > 5);
        train(&mut search, now, u64::MAX, parallel);
        let mut unbroken = schedule(setup);
        train(&mut unbroken, START, u64::MAX, parallel);
        assert!(resource == STEPS || facts(&search) == facts(&unbroken));
    }
}

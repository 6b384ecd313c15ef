//! Turning a journal of format 1 or 2 into facts.
//!
//! Those hold each request for a pull, but of the proposed arms only a digest. So the search is replayed once, under
//! the rules of its day, and the arms and decisions that it comes to are noted. The rules here must never change.

use std::collections::VecDeque;

use super::error::SearchError;
use super::finish::Candidate;
use super::job::{Job, JobSource, Next};
use super::plan::{self, Work};
use super::problem::Problem;
use super::schedule::{Log, Schedule};
use crate::arms::model::{ModelArms, sizing};
use crate::space::Pick;
use crate::space::resources::Usage;
use crate::store::header::Header;
use crate::store::journal::Event;
use crate::support::seed;

pub(super) struct Converted {
    pub(super) events: Vec<Event>,
    /// The pulls of arms that the replay did not propose again.
    pub(super) lost_pulls: usize,
    /// How many of the old events the replay followed.
    followed: usize,
}

/// `work` gives what follows the search, on a cluster or not. The journal says neither that nor whether a model was
/// wanted, although both steered a timed search, so each setting is tried.
pub(super) fn convert(
    problem: &Problem,
    header: &Header,
    events: &[Event],
    work: impl Fn(bool) -> Work,
) -> Result<Converted, SearchError> {
    let mut best = Converted { events: Vec::new(), lost_pulls: usize::MAX, followed: 0 };
    let settings = [(false, true), (true, true), (false, false), (true, false)];
    for (on_cluster, wants_model) in
        settings.into_iter().take(if header.options.search.budget.is_some() { 4 } else { 1 })
    {
        let threads = if on_cluster { 1 } else { header.options.search.jobs };
        let work = Work { wants_model, threads, ..work(on_cluster) };
        let (arms, first_budget, start) = (problem.arms.clone(), header.options.search.budget, header.start);
        let reserve = move |budget: f64, pick: &Pick, pull_seconds| {
            let winner = arms.models().zip(Candidate::new(&arms, pick, pull_seconds));
            let needed = winner.map_or(0.04, |(models, winner)| {
                seconds_needed(models, &winner, &work, first_budget.unwrap_or(budget))
            });
            (needed + if on_cluster { 0.15 } else { 0.0 }).min((1.0 - 0.15) * (plan::end(budget).max(start) - start))
        };
        let converted = replay(problem.schedule(header, on_cluster, false, Box::new(reserve))?, events);
        if (converted.lost_pulls, best.followed) < (best.lost_pulls, converted.followed) {
            best = converted;
        }
        if best.followed == events.len() {
            break;
        }
    }
    Ok(best)
}

fn replay(mut schedule: Schedule, events: &[Event]) -> Converted {
    schedule.chooser.tuner_mut().into_iter().for_each(|tuner| tuner.follow_format_2());
    let is_repeatable = schedule.setup.options.is_repeatable();
    let (mut digests, mut restarts, mut facts, mut followed) = (vec![0], VecDeque::new(), Vec::new(), 0);
    let mut known_arms = if schedule.setup.map.is_some() { 0 } else { usize::MAX };
    schedule.log = Log::Memory(Vec::new());
    for (place, event) in events.iter().enumerate() {
        match *event {
            Event::Ask { .. } if is_repeatable => {}
            Event::Ask { at } => match restarts.pop_front() {
                Some(job) => schedule.start(at, job),
                None => drop::<Next>(schedule.next(at)),
            },
            Event::Pull { at, arm, split, ref pulled } if schedule.running.contains_key(&Job { arm, split }) => {
                schedule.finish(at, Job { arm, split }, pulled.clone());
            }
            Event::Pull { .. } if is_repeatable && schedule.replay(event) => {}
            Event::Resume { .. } => restarts.extend(schedule.take_over()),
            Event::Extend { at, ref allowance } => schedule.extend(allowance.clone(), at),
            Event::Proposed { digest, .. } => match proposed_arms(&mut schedule, &mut digests, digest) {
                Some(arms) => known_arms = arms,
                None => break,
            },
            _ => break,
        }
        // What a request led to is kept only once the pull or the digest that follows it has been found right.
        let is_confirmed = !matches!(event, Event::Ask { .. }) || place + 1 == events.len();
        if let (true, Log::Memory(new)) = (is_confirmed, &mut schedule.log) {
            facts.append(new);
            followed = place + 1;
        }
    }

    let (mut lost_pulls, mut used) = (0, Usage::new());
    for event in &events[followed..] {
        match event {
            Event::Pull { arm, pulled, .. } if arm.0 >= known_arms => {
                lost_pulls += 1;
                pulled.reported.iter().for_each(|(name, amount)| *used.entry(name.clone()).or_default() += amount);
            }
            Event::Pull { .. } | Event::Extend { .. } => facts.push(event.clone()),
            _ => {}
        }
    }
    facts.extend((!used.is_empty()).then_some(Event::Lost { used }));
    Converted { events: facts, lost_pulls, followed }
}

/// How many of the first arms have this digest, if any number do. `digests` holds that of each number so far.
fn proposed_arms(schedule: &mut Schedule, digests: &mut Vec<u32>, digest: u32) -> Option<usize> {
    let mut count = None;
    schedule.ask_until(|schedule| {
        while let Some(tuner) = schedule.chooser.tuner().filter(|tuner| digests.len() <= tuner.arms()) {
            let point = tuner.point(digests.len() - 1);
            let numbers = point.values.iter().map(|value| value.to_bits()).chain([point.block as u64]);
            digests.push(numbers.fold(digests[digests.len() - 1].into(), seed::derive) as u32);
        }
        count = digests.iter().rposition(|&own| own == digest);
        count.is_some()
    });
    count
}

/// The time that was kept back from the search for this winner. It ignored any later growth of the budget.
fn seconds_needed(models: &ModelArms, winner: &Candidate, work: &Work, budget: f64) -> f64 {
    let (cost, rows, threads) = (winner.cost, models.dataset.rows(), work.threads as f64);
    let (is_tested, is_bagged) = (work.wants_model || work.has_holdout, winner.recipe.gains_from_bagging());
    let (threaded, split_fit) =
        (cost.on(if is_bagged { 1 } else { work.threads }), cost.seconds_for(models.pull_rows()));
    let fits = if work.compares_on_more_rows {
        budget * if is_tested { 0.25 + 0.55 } else { 0.25 }
    } else if work.blends {
        let typical = sizing::seconds_per_row(&models.dataset) * rows as f64;
        let wanted = if work.may_bag { 150.0 * typical.max(winner.pull_seconds) } else { 8.0 * winner.pull_seconds };
        (wanted / threads).clamp(0.1 * budget, 0.6 * budget)
    } else {
        let own_test = |rows| threaded.seconds_for(rows) + cost.likely_seconds_for(models.pull_rows());
        let test = if is_tested { models.test_training_rows().map_or(split_fit, own_test) } else { 0.0 };
        let one_fit = if work.wants_model { threaded.seconds_for(rows) } else { 0.0 };
        let averaged = ((8.0 / threads).ceil() * one_fit).min(0.4 * budget).max(one_fit);
        (test + if work.may_improve && is_bagged { averaged } else { one_fit }).min(0.7 * budget)
    };
    let shuffling = (models.dataset.source_columns().len() as f64 * split_fit).min(0.025 * budget);
    let importance = match is_tested && !work.blends {
        true => shuffling,
        false if split_fit <= 0.06 * budget => shuffling + split_fit,
        false => 0.0,
    };
    fits + importance + (0.04 + if work.blends || work.may_improve { (0.015 * budget).min(1.0) } else { 0.0 })
}

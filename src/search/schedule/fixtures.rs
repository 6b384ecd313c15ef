//! Schedules, and workers on a fake clock.

use std::ops::Range;

use super::*;
use crate::arms::pull::{OVERDUE, Pulled, Score};
use crate::bandit::{Failures, StrategyKind};
use crate::search::job::{Job, JobSource, Next, Seeds};
use crate::space::{Arm, ArmId, Params, Pick, Space, SpaceMap, Vocabulary};
use crate::store::journal::{self, Event, Journal};
use crate::store::options::SearchOptions;
use crate::support::testing::Disk;

pub(super) const START: f64 = 0.25;
pub(super) const TO_THE_END: Range<f64> = START..f64::INFINITY;

pub(super) fn setup(
    strategy: StrategyKind,
    arms: usize,
    budget: Option<f64>,
    limits: &[(&str, f64)],
    jobs: usize,
) -> Setup {
    let limits = limits.iter().map(|&(name, limit)| (name.into(), limit)).collect();
    let model = Arm { name: "model".into(), family: "model".into(), params: Params::new(), command: None };
    let listed = (0..arms).map(|arm| ArmState::new(ArmId(arm), ArmId(arm).into(), &model)).collect();
    let options = SearchOptions { strategy, budget, limits, jobs, ..SearchOptions::default() };
    Setup {
        options,
        listed,
        map: None,
        sample: Vec::new(),
        seeds: Seeds { seed: 0, independent: false },
        keeps_history: true,
        higher_is_better: false,
        has_models: false,
        reward_width: None,
        failures: Failures::Retire,
        caps_jobs: false,
    }
}

/// An open search among commands with these `keys`.
pub(super) fn open(keys: &str, budget: Option<f64>, limits: &[(&str, f64)], jobs: usize) -> Setup {
    let vocabulary = Vocabulary { check_model: |_, _| Ok(()), has_deterministic: true };
    let space = Space::parse(&format!("[[arms]]\ncommand = ['f']\n{keys}"), vocabulary).unwrap();
    let map = Some(SpaceMap::new(space.into(), |_| true));
    Setup { map, failures: Failures::Tolerate, ..setup(StrategyKind::ShRr, 0, budget, limits, jobs) }
}

pub(super) fn timed(strategy: StrategyKind, arms: usize, budget: f64, jobs: usize) -> Schedule {
    schedule(setup(strategy, arms, Some(budget), &[], jobs))
}

pub(super) fn schedule(setup: Setup) -> Schedule {
    Schedule::new(setup, START, Box::new(|_, _, _| 0.0)).unwrap()
}

/// A process that carries on at the time `now` from the journal on the `disk`, or starts one there.
pub(super) fn resumed(setup: &Setup, disk: &Disk, now: f64) -> Schedule {
    let mut journal = Journal::new(disk.clone());
    if disk.bytes().is_empty() {
        journal.begin(&());
    }
    let events = journal::read::<()>(&disk.bytes()[..]).unwrap().unwrap().events;
    let mut schedule = Schedule::resumed(|| Ok::<_, ()>(schedule(setup.clone())), &events, now).unwrap();
    journal.append(&Event::Resume { at: now });
    schedule.log = Log::File(journal);
    schedule
}

/// A pull of `seconds`; the lower an arm's number, the better it tends to be.
pub(super) fn scored(job: Job, seconds: f64) -> Pulled {
    let noise = crate::support::seed::derive(job.arm.0 as u64, job.split) as f64 / u64::MAX as f64;
    Pulled::new(Score::Value(job.arm.0 as f64 + noise), seconds, seconds)
}

#[derive(Debug, Default)]
pub(super) struct Trace {
    pub(super) end: f64,
    /// Worker-seconds for which there was no pull to make.
    pub(super) idle: f64,
    pub(super) finished: Vec<Job>,
    pub(super) most_at_once: usize,
}

/// Does what the pool does, with time that passes only when it is moved to the next event.
pub(super) fn drive(source: &mut Schedule, workers: usize, span: Range<f64>, pull: impl Fn(Job) -> Pulled) -> Trace {
    drive_picks(source, workers, span, |job, _, _| pull(job))
}

/// As `drive`, for pulls that depend on what was proposed and on when they start.
pub(super) fn drive_picks(
    source: &mut Schedule,
    workers: usize,
    Range { start: from, end: until }: Range<f64>,
    pull: impl Fn(Job, &Pick, f64) -> Pulled,
) -> Trace {
    const TICK: f64 = 0.02;
    let mut trace = Trace { end: from, ..Trace::default() };
    // Each with the time at which it ends, the soonest last.
    let mut running = Vec::<(f64, Job, Pulled)>::new();
    loop {
        let is_paused = |source: &dyn JobSource, now: f64| source.pause_until().is_some_and(|until| until > now);
        while running.len() < workers + source.stragglers(trace.end) && !is_paused(source, trace.end) {
            match source.next(trace.end) {
                Next::Pull(job) => {
                    let pulled = pull(job, &source.pick(job), trace.end);
                    running.push((trace.end + pulled.seconds, job, pulled));
                }
                Next::Wait => break,
                Next::Done => return trace,
            }
        }
        assert!(!running.is_empty() || is_paused(source, trace.end), "told to wait with nothing running");
        trace.most_at_once = trace.most_at_once.max(running.len());
        let overdue = source.overdue(trace.end).filter(|_| running.len() >= workers);
        if let Some(entry) = running.iter_mut().find(|entry| Some(entry.1) == overdue) {
            *entry = (trace.end, entry.1, Pulled::failed(OVERDUE, 0.0));
        }
        running.sort_by(|a, b| b.0.total_cmp(&a.0));
        let due = running.last().map_or(f64::INFINITY, |entry| entry.0);
        let deadline = source.deadline().unwrap_or(until).min(until).max(trace.end);
        let now = due.min(deadline).min(trace.end + TICK);
        trace.idle += (now - trace.end) * workers.saturating_sub(running.len()) as f64;
        trace.end = now;
        if now == deadline {
            return trace;
        }
        if let Some((_, job, pulled)) = running.pop_if(|_| now == due) {
            source.finish(now, job, pulled);
            trace.finished.push(job);
        }
    }
}

pub(super) fn run(source: &mut Schedule, workers: usize, pull: impl Fn(Job) -> Pulled) -> Trace {
    drive(source, workers, TO_THE_END, pull)
}

pub(super) fn summary(schedule: &Schedule) -> Vec<(usize, u64, Option<f64>)> {
    schedule
        .chooser
        .ranking()
        .into_iter()
        .map(|arm| (arm, schedule.chooser.arm(arm).pulls, schedule.chooser.arm(arm).mean))
        .collect()
}

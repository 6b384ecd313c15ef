//! A schedule that writes a journal, and can be rebuilt from one.

use std::collections::HashMap;

use super::state::Schedule;
use crate::arms::pull::Pulled;
use crate::search::plan::{Job, Next, Plan};
use crate::space::Pick;
use crate::store::journal::{Event, Journal, as_stored, time_as_stored};
use crate::store::options::Allowance;

pub(crate) struct Resumable {
    pub(crate) schedule: Schedule,
    pub(crate) journal: Option<Journal>,
    /// Journalled pulls that the replay did not ask for, as when another version wrote them. None is run again.
    known: HashMap<Job, Pulled>,
    /// The last digest of the proposals that the journal holds.
    noted_digest: u32,
    /// Whether the replay proposed other arms than the journal's run did, so that its scores are of no use.
    pub(crate) has_diverged: bool,
}

impl Resumable {
    /// Brings a fresh `schedule` to where `events` left it, and goes on from `now`.
    pub(crate) fn new(schedule: Schedule, events: Vec<Event>, journal: Option<Journal>, now: f64) -> Self {
        let mut search = Self { schedule, journal: None, known: HashMap::new(), noted_digest: 0, has_diverged: false };
        let resumed = !events.is_empty();
        for event in events {
            match event {
                Event::Ask { at } => {
                    search.next(at);
                }
                Event::Pull { at, arm, split, pulled } => {
                    let job = Job { arm, split };
                    if search.schedule.is_running(job) {
                        search.finish(at, job, pulled);
                    } else {
                        search.known.insert(job, pulled);
                    }
                }
                Event::Resume { .. } => search.schedule.restart_running(),
                Event::Extend { allowance, .. } => search.schedule.extend(allowance),
                Event::Proposed { digest, .. } if digest == search.schedule.proposals.digest => {
                    search.noted_digest = digest
                }
                Event::Proposed { .. } => return Self { has_diverged: true, ..search },
            }
        }
        search.journal = journal;
        // What the replay has to tell is old.
        search.schedule.news();
        if resumed {
            search.note(|| Event::Resume { at: now });
            search.schedule.restart_running();
        }
        search
    }

    /// Searches on, if this is more than the run was allowed so far.
    pub(crate) fn allow(&mut self, allowance: Allowance, now: f64) {
        if allowance.exceeds(&self.schedule.rules.options.allowance()) {
            self.note(|| Event::Extend { at: now, allowance: allowance.clone() });
            self.schedule.extend(allowance);
        }
    }

    fn note(&mut self, event: impl FnOnce() -> Event) {
        if let Some(journal) = &mut self.journal {
            journal.append(event());
        }
    }
}

impl Plan for Resumable {
    fn next(&mut self, now: f64) -> Next {
        let now = if self.journal.is_some() { time_as_stored(now) } else { now };
        self.note(|| Event::Ask { at: now });
        let next = loop {
            match self.schedule.next(now) {
                Next::Pull(job) if let Some(pulled) = self.known.remove(&job) => self.schedule.finish(now, job, pulled),
                next => break next,
            }
        };
        let digest = self.schedule.proposals.digest;
        if self.journal.is_some() && std::mem::replace(&mut self.noted_digest, digest) != digest {
            self.note(|| Event::Proposed { at: now, digest });
        }
        next
    }

    fn pick(&self, job: Job) -> Pick {
        self.schedule.pick(job)
    }

    fn finish(&mut self, now: f64, job: Job, pulled: Pulled) {
        let (now, pulled) =
            if self.journal.is_some() { (time_as_stored(now), as_stored(pulled)) } else { (now, pulled) };
        self.note(|| Event::Pull { at: now, arm: job.arm, split: job.split, pulled: pulled.clone() });
        self.schedule.finish(now, job, pulled);
    }

    fn abandon(&mut self, job: Job, pulled: Pulled) {
        self.schedule.abandon(job, pulled);
    }

    fn deadline(&self) -> Option<f64> {
        self.schedule.deadline()
    }

    fn pause_until(&self) -> Option<f64> {
        self.schedule.pause_until()
    }

    fn overdue(&self, now: f64) -> Option<Job> {
        self.schedule.overdue(now)
    }

    fn news(&mut self) -> Option<String> {
        self.schedule.news()
    }

    fn stragglers(&self, now: f64) -> usize {
        self.schedule.stragglers(now)
    }
}

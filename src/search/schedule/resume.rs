//! Rebuilding a schedule from a journal's facts.
//!
//! A repeatable search is first *replayed*: it chooses its pulls again and is given the journal's outcomes, so that it
//! ends exactly as an unbroken run does. Any other search, and one that now chooses otherwise, is *restored*: its
//! chooser is told the arms, outcomes and decisions, and goes on from them by its own rules.

use std::collections::BTreeMap;

use super::state::{Conclusion, Schedule};
use crate::arms::pull::Pulled;
use crate::bandit::Pull;
use crate::search::job::{Job, JobSource};
use crate::space::resources::Usage;
use crate::space::{ArmId, Params};
use crate::store::journal::Event;
use crate::store::options::Allowance;

/// A pull whose number is this far ahead of all the pulls before it can only come from a damaged line.
const MOST_SKIPPED_SPLITS: u64 = 1_000_000;

impl Schedule {
    /// Brings a `fresh` schedule to where the `events` left it, at the time `now`.
    pub(crate) fn resumed<E>(fresh: impl Fn() -> Result<Self, E>, events: &[Event], now: f64) -> Result<Self, E> {
        let mut schedule = fresh()?;
        let is_repeatable = schedule.turns.is_some();
        if !is_repeatable || !events.iter().all(|event| schedule.replay(event)) {
            if is_repeatable {
                schedule = fresh()?;
            }
            events.iter().for_each(|event| schedule.restore(event));
            schedule.review_time(now);
            schedule.set_time(now);
            schedule.chooser.finish_restoring();
            schedule.noted_arms = schedule.arms.len();
        }
        schedule.charge_for_unfinished_pulls(events);
        schedule.take_over();
        Ok(schedule)
    }

    /// Forgets an outage, which a new process cannot assume to go on, and gives the pulls that were under way.
    pub(crate) fn take_over(&mut self) -> Vec<Job> {
        (self.backoff, self.news) = (None, None);
        self.conclusion.take_if(|conclusion| *conclusion == Conclusion::Outage);
        std::mem::take(&mut self.running).into_keys().collect()
    }

    /// Searches on, if this is more than the run was allowed so far.
    pub(crate) fn allow(&mut self, allowance: Allowance, now: f64) {
        if allowance.exceeds(&self.setup.options.allowance()) {
            self.extend(allowance, now);
            self.review_time(now);
        }
    }

    pub(crate) fn extend(&mut self, allowance: Allowance, at: f64) {
        while self.hear_a_foregone_turn() {}
        self.note_choices();
        self.note(|| Event::Extend { at, allowance: allowance.clone() });
        self.raise_limits(allowance);
    }

    fn raise_limits(&mut self, allowance: Allowance) {
        if let Some((time, budget)) = self.time.as_mut().zip(allowance.budget) {
            time.budget = budget;
            self.chooser.ledger().set_limit(0, time.length() * self.setup.options.jobs as f64);
            self.chooser.tuner_mut().into_iter().for_each(|tuner| tuner.set_seconds(time.length()));
        }
        for (resource, name) in self.resources.iter().enumerate() {
            allowance.limits.get(name).into_iter().for_each(|&limit| self.chooser.ledger().set_limit(resource, limit));
        }
        self.setup.options.allow(allowance);
        self.chooser.replan();
        self.conclusion.take_if(|conclusion| matches!(conclusion, Conclusion::Spent(_)));
    }

    /// False if this search would not have come to the event.
    pub(crate) fn replay(&mut self, event: &Event) -> bool {
        match *event {
            Event::Arm { .. } => {
                let place = self.noted_arms;
                self.noted_arms += 1;
                self.ask_until(|schedule| place < schedule.arms.len()) && self.proposal(place) == *event
            }
            Event::Pull { at, arm, split, ref pulled } => {
                let job = Job { arm, split };
                let take = |schedule: &mut Self| {
                    let unstarted = &mut schedule.turns.get_or_insert_default().unstarted;
                    unstarted.iter().position(|&own| own == job).and_then(|place| unstarted.remove(place)).is_some()
                };
                let is_asked_for = self.ask_until(take);
                if is_asked_for {
                    // The journal shows that the search went on, so no outage ended it.
                    self.take_over();
                    self.finish(at, job, pulled.clone());
                }
                is_asked_for
            }
            Event::Extend { at, ref allowance } => {
                self.extend(allowance.clone(), at);
                true
            }
            _ => true,
        }
    }

    /// Goes on as far as it can without any outcome from the journal, or until the `goal` is reached.
    pub(crate) fn ask_until(&mut self, mut goal: impl FnMut(&mut Self) -> bool) -> bool {
        self.ask_ahead();
        while !goal(self) {
            if !self.hear_a_foregone_turn() {
                return false;
            }
        }
        self.note_choices();
        true
    }

    /// Hears the oldest open turn if it needs no pull. No journal holds such a turn.
    fn hear_a_foregone_turn(&mut self) -> bool {
        self.ask_ahead();
        let oldest = self
            .open_turns()
            .and_then(|turns| turns.open.front().filter(|&job| Some(job) == turns.unstarted.front()))
            .copied();
        let Some((job, pulled)) = oldest.and_then(|job| Some((job, self.foregone(job)?))) else {
            return false;
        };
        self.turns.get_or_insert_default().unstarted.pop_front();
        self.hear_in_turn(job, pulled);
        true
    }

    fn restore(&mut self, event: &Event) {
        match *event {
            Event::Arm { arm, of, ref params } => {
                let next_id = std::mem::replace(&mut self.next_id, arm.0).max(arm.0 + 1);
                self.restore_arm(of, params);
                self.next_id = next_id;
            }
            Event::Pull { at, arm, split, ref pulled } => self.restore_pull(at, Job { arm, split }, pulled),
            Event::Decision(ref decision) => {
                if let Some(decision) = decision.clone().renumbered(|id| self.places.get(&ArmId(id)).copied()) {
                    self.chooser.restore_decision(&decision);
                }
            }
            Event::Extend { ref allowance, .. } => self.raise_limits(allowance.clone()),
            Event::Lost { ref used } => self.charge(used),
            Event::Start { .. } | Event::Resume { .. } | Event::Ask { .. } | Event::Proposed { .. } => {}
        }
    }

    /// None if it is known already, or this release cannot run it on this data.
    fn restore_arm(&mut self, of: ArmId, params: &Option<Params>) -> Option<()> {
        let map = self.setup.map.as_ref().filter(|_| !self.places.contains_key(&ArmId(self.next_id)))?;
        let pick = params.clone().map_or(Some(of.into()), |params| map.space.pick_in(of, params))?;
        let (place, is_from_a_grid) = (self.chooser.tuner_mut()?.add_arm(map.point(&pick)?), !map.space.is_open());
        self.admit_proposals();
        // Only the arms of a grid are proposed long before their first pull starts.
        self.arms[place].has_started = !is_from_a_grid;
        Some(())
    }

    fn restore_pull(&mut self, at: f64, job: Job, pulled: &Pulled) {
        let place = self.places.get(&job.arm).filter(|_| job.split < self.spending.pulls + MOST_SKIPPED_SPLITS);
        if place.is_some_and(|&arm| self.chooser.restore_pull(Pull { arm, number: job.split })) {
            self.count(at, job, pulled);
            self.tell(job, pulled);
        } else {
            self.charge(&pulled.reported);
        }
    }

    /// A pull that started and never finished may have used the most that its arm declares.
    fn charge_for_unfinished_pulls(&mut self, events: &[Event]) {
        let mut unfinished: BTreeMap<ArmId, usize> = BTreeMap::new();
        for event in events {
            match event {
                Event::Start { arm, .. } => *unfinished.entry(*arm).or_default() += 1,
                Event::Pull { arm, .. } if let Some(count) = unfinished.get_mut(arm) => {
                    *count = count.saturating_sub(1)
                }
                _ => {}
            }
        }
        for (arm, count) in unfinished {
            let most = self.places.get(&arm).map(|&place| self.arms[place].max_per_pull.clone()).unwrap_or_default();
            (0..count).for_each(|_| self.charge(&most));
        }
    }

    fn charge(&mut self, used: &Usage) {
        self.spending.add(used);
        for (resource, name) in self.resources.iter().enumerate() {
            self.chooser.ledger().charge(resource, used.get(name).copied().unwrap_or(0.0));
        }
    }
}

//! Getting the next real pull out of the chooser, in the order that a repeatable search needs.

use super::rules::Variation;
use super::state::{Conclusion, Schedule};
use super::turns::Turns;
use crate::arms::pull::{Pulled, Score};
use crate::bandit::{Ask, Finish};
use crate::search::plan::Job;

/// How far a repeatable search asks ahead. A strategy that decides only between phases loses nothing by asking far ahead,
/// and a number that ignores the workers makes its result independent of them.
const PULLS_AHEAD: usize = 4096;
const ADAPTIVE_PULLS_AHEAD_PER_WORKER: usize = 3;
/// While some arm has yet to show whether it works, its next attempt must not queue behind the whole budget.
const PULLS_AHEAD_OF_A_RETRY: usize = 8;

impl Schedule {
    fn ask(&mut self) -> Option<Job> {
        let ask = self.chooser.ask();
        self.admit_proposals();
        match ask {
            Ask::Pull(pull) => return Some(Job { arm: self.rules.entrants[pull.arm].arm, split: pull.number }),
            Ask::Wait => {}
            Ask::Done(finish) => {
                self.conclusion.get_or_insert(match finish {
                    Finish::Spent(resource) => Conclusion::Spent(self.resources[resource].clone()),
                    Finish::Confident => Conclusion::Confident,
                    Finish::AllFailed => Conclusion::AllFailed,
                    Finish::Exhausted => Conclusion::Settled,
                });
            }
        }
        None
    }

    /// In a repeatable search, asks for as many pulls as it may have open. The first round is heard out before the
    /// second is asked for, so that an arm which fails at once takes no further turns.
    fn ask_ahead(&mut self) {
        let search = &self.rules.options;
        let usual = match search.strategy.is_adaptive() {
            true => 1 + ADAPTIVE_PULLS_AHEAD_PER_WORKER * (search.jobs - 1),
            false => PULLS_AHEAD,
        };
        let ahead = match (self.first_looks_due, self.chooser.unjudged()) {
            // Each proposal is made without the outcomes of those ahead of it, so they are few.
            _ if self.rules.map.is_some() => 2 * search.jobs - 1,
            (0, 0) => usual,
            (0, unjudged) => usual.min(unjudged.max(PULLS_AHEAD_OF_A_RETRY)),
            (due, _) => due,
        };
        while self.conclusion.is_none() && self.turns.as_ref().is_some_and(|turns| turns.open() < ahead) {
            let Some((job, turns)) = self.ask().zip(self.turns.as_mut()) else { break };
            turns.add(job);
        }
    }

    pub(super) fn hear_in_turn(&mut self, job: Job, pulled: Pulled) {
        if let Some(turns) = &mut self.turns {
            turns.finish(job, pulled);
        }
        while let Some((job, pulled)) = self.turns.as_mut().filter(|_| self.conclusion.is_none()).and_then(Turns::due) {
            self.tell(job, &pulled);
            self.ask_ahead();
        }
    }

    /// The outcome of a job that need not be run.
    fn foregone(&self, job: Job) -> Option<Pulled> {
        let arm = self.entrant_of[&job.arm];
        if let Some(score) = self.repeats.declared_score(arm) {
            return Some(Pulled::new(Score::Value(score), 0.0, 0.0));
        }
        // The turn was given before the arm was retired. It lapses, so the others' turns stay as they were.
        let has_lapsed = self.chooser.is_retired(arm) || (self.tallies[arm].failure.is_some() && self.is_fatal(arm));
        has_lapsed.then(|| Pulled::failed("", 0.0))
    }

    pub(super) fn next_job(&mut self, now: f64) -> Option<Job> {
        if let Some(job) = self.restarts.pop_front() {
            return Some(job);
        }
        if self.turns.is_none() {
            if let Some(time) = &self.time {
                self.chooser.set_remaining(0, time.share_left(now) * time.length() * self.rules.options.jobs as f64);
            }
            return self.ask_for_a_real_pull();
        }
        self.ask_ahead();
        while let Some(job) = self.turns.as_mut().filter(|_| self.conclusion.is_none())?.start() {
            match self.foregone(job) {
                Some(pulled) => self.hear_in_turn(job, pulled),
                None => return Some(job),
            }
        }
        None
    }

    fn ask_for_a_real_pull(&mut self) -> Option<Job> {
        // A strategy that was told the quick arms' scores over and over could decide before it has heard the slow ones.
        let is_last_pull =
            |arm: usize| self.tallies[arm].started && self.rules.entrants[arm].variation == Variation::Never;
        if !self.running.is_empty() && !self.chooser.can_propose() && self.chooser.alive_arms().all(is_last_pull) {
            return None;
        }
        for foregone in 0.. {
            // Asking on would only spin until the pulls under way are in.
            if self.conclusion.is_some() || (foregone > self.tallies.len() && !self.running.is_empty()) {
                self.free_pulls = 0;
                break;
            }
            let job = self.ask()?;
            match self.foregone(job) {
                Some(pulled) => self.tell(job, &pulled),
                None => return Some(job),
            }
        }
        None
    }
}

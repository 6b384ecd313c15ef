//! Telling an arm that fails by its own fault from one that fails as all do now and then, or while everything is down.
//!
//! A failure is a strike against an arm only if some pull has succeeded since that arm last failed. A spell in which
//! everything fails therefore costs each arm one strike, however long it lasts.

use std::collections::VecDeque;

use statrs::distribution::{Binomial, DiscreteCDF};

use super::history::History;

/// The pulls that an arm gets to show a first score.
pub(crate) const ATTEMPTS: u64 = 5;
/// After this many failures in a row, arms that have worked are tried in turn, to see whether any still does.
const SUSPICIOUS_RUN: u64 = 3;
/// An arm is retired when its strikes in all, or those in a row, are this unlikely at the tolerated rate.
const UNLIKELY_TOTAL: f64 = 1e-4;
const UNLIKELY_STREAK: f64 = 1e-6;

#[derive(Clone, Copy, Debug, Default)]
struct Record {
    strikes: u64,
    streak: u64,
    /// All arms' successes when this one last failed.
    successes_then: u64,
}

/// Who chooses the next pull.
pub(super) enum Call {
    Strategy,
    Pull(usize),
    Wait,
}

#[derive(Debug)]
pub(super) struct Triage {
    stated_rate: Option<f64>,
    records: Vec<Record>,
    successes: u64,
    failures_in_a_row: u64,
    /// Arms with no score whose last pull failed: those with attempts left, oldest first, and those without.
    owed: VecDeque<usize>,
    exhausted: Vec<usize>,
    last_probed: usize,
    is_probing: bool,
}

impl Triage {
    pub(super) fn new(arms: usize, stated_rate: Option<f64>) -> Self {
        Self {
            stated_rate,
            records: vec![Record::default(); arms],
            successes: 0,
            failures_in_a_row: 0,
            owed: VecDeque::new(),
            exhausted: Vec::new(),
            last_probed: 0,
            is_probing: false,
        }
    }

    /// An arm that has worked before, if so much has failed lately that it is worth asking whether it still does.
    pub(super) fn probe(&mut self, history: &History) -> Option<usize> {
        let is_probing = self.is_probing && history.arms[self.last_probed].is_scored();
        if self.failures_in_a_row < SUSPICIOUS_RUN || is_probing || history.scored == 0 {
            return None;
        }
        let mut in_turn = (self.last_probed + 1..history.arms.len()).chain(0..=self.last_probed);
        self.last_probed = in_turn.find(|&arm| history.arms[arm].is_scored())?;
        self.is_probing = true;
        Some(self.last_probed)
    }

    /// An arm with no score has one pull out at a time, since it may be hanging or broken. Its next attempt waits for
    /// a sign that pulls can succeed, if any arm could give one.
    pub(super) fn call(&mut self, history: &History) -> Call {
        let is_due = |&mut arm: &mut usize| history.scored == 0 || self.successes > self.records[arm].successes_then;
        match self.owed.pop_front_if(is_due) {
            Some(arm) => Call::Pull(arm),
            None if history.scored == 0 => Call::Wait,
            None => Call::Strategy,
        }
    }

    /// Takes in a pull that `history` already holds, of an arm that is not retired.
    pub(super) fn hear(&mut self, arm: usize, succeeded: bool, history: &mut History) {
        self.is_probing &= arm != self.last_probed;
        if succeeded {
            self.hear_success(arm, history);
        } else {
            self.hear_failure(arm, history);
        }
    }

    fn hear_success(&mut self, arm: usize, history: &History) {
        // If the first arm to work had been failing too, everything was down from the start.
        if self.successes == 0 && history.arms[arm].failures >= 2 {
            self.records.fill(Record::default());
            self.owed.extend(self.exhausted.drain(..));
        }
        self.successes += 1;
        self.failures_in_a_row = 0;
        self.records[arm].streak = 0;
    }

    fn hear_failure(&mut self, arm: usize, history: &mut History) {
        self.failures_in_a_row += 1;
        let record = &mut self.records[arm];
        let is_scored = history.arms[arm].is_scored();
        if is_scored && record.successes_then == self.successes {
            return;
        }
        record.successes_then = self.successes;
        record.strikes += 1;
        record.streak += 1;
        match (is_scored, record.strikes < ATTEMPTS) {
            (false, true) => self.owed.push_back(arm),
            (false, false) => self.exhausted.push(arm),
            (true, _) if self.fails_too_often(arm, history) => history.retire(arm),
            (true, _) => {}
        }
    }

    /// Retires the arms that have used their attempts, once another has worked or no other can.
    pub(super) fn retire_exhausted(&mut self, history: &mut History) {
        if self.successes > 0 || self.exhausted.len() + history.retired == history.arms.len() {
            for arm in self.exhausted.drain(..) {
                history.retire(arm);
            }
        }
    }

    fn fails_too_often(&self, arm: usize, history: &History) -> bool {
        let Some(rate) = self.stated_rate.or_else(|| self.far_above_the_others(arm, history)) else {
            return false;
        };
        let Record { strikes, streak, .. } = self.records[arm];
        let chance = Binomial::new(rate, strikes + history.arms[arm].count).map_or(1.0, |law| law.sf(strikes - 1));
        chance < UNLIKELY_TOTAL || rate.powf(streak as f64) < UNLIKELY_STREAK
    }

    /// Three times the other arms' rate, and at least one pull in five more. None if no other arm has a score.
    fn far_above_the_others(&self, arm: usize, history: &History) -> Option<f64> {
        let others = || (0..history.arms.len()).filter(|&other| other != arm && history.arms[other].is_scored());
        let strikes: u64 = others().map(|other| self.records[other].strikes).sum();
        let successes: u64 = others().map(|other| history.arms[other].count).sum();
        let rate = (successes > 0).then(|| strikes as f64 / (strikes + successes) as f64)?;
        Some((3.0 * rate).min(0.5 + rate / 2.0).max(rate + 0.2).min(1.0))
    }
}

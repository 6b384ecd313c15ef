//! The one policy for failed pulls: which arms to retire, which to try again, and when everything is down.
//!
//! A failure is a *strike* against an arm only if the arm, and not its circumstances, seems to be the cause:
//!
//! - Some pull must have succeeded since the arm last failed. An outage therefore costs each arm at most one strike.
//! - On shared splits, a rival must have passed the same split. Otherwise the good arms, which reach a bad split first,
//!   would be retired, and a poor arm would win by never having met it.

use std::collections::{BTreeMap, VecDeque};

use statrs::distribution::{Binomial, DiscreteCDF};

use super::options::{Failures, Options};
use super::pull::Pull;

/// The pulls that a listed arm gets to show a first score. It is also how often in a row an arm that is allowed no
/// strike may fail on splits that no rival has tried.
pub(crate) const ATTEMPTS: u64 = 5;
/// A proposed arm is one of many, so it gets fewer: this many once failures are known to come and go. Until then, only
/// the first `TRIAL_RETRIES` arms that fail get a second attempt, to find out.
const ATTEMPTS_OF_A_PROPOSED_ARM: u64 = 3;
const TRIAL_RETRIES: usize = 4;
/// So many failures in a row may be an outage.
const FAILURES_IN_AN_OUTAGE: u64 = 3;
/// An arm is retired when its strikes in all, or those in a row, are this unlikely at the tolerated rate.
const UNLIKELY_TOTAL: f64 = 1e-4;
const UNLIKELY_STREAK: f64 = 1e-6;

/// How a pull ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reward {
    Value(f64),
    /// It worked, and was ended before it had a reward.
    Stopped,
    /// A failure that [`Options::failures`] may tolerate.
    Failure,
    /// A failure of an arm that would fail the same way again, as a model does. One strike retires it.
    LastingFailure,
    /// A failure that retires its arm at once.
    FatalFailure,
}

impl Reward {
    pub(crate) fn new(reward: Option<f64>, failures: Failures) -> Self {
        match reward {
            Some(reward) if reward.is_finite() => Self::Value(reward),
            _ if failures == Failures::Retire => Self::FatalFailure,
            _ => Self::Failure,
        }
    }

    pub(crate) fn value(self) -> Option<f64> {
        if let Self::Value(value) = self { Some(value) } else { None }
    }
}

/// A spell in which every pull fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outage {
    /// Nothing has ever worked, in this many pulls.
    FromTheStart(u64),
    /// Arms that used to work are failing.
    Midway,
}

/// What kind of arms a tracker watches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Field {
    Listed,
    Proposed,
    /// Arms that have all worked before.
    Finalists,
}

#[derive(Clone, Copy, Debug, Default)]
struct Record {
    successes: u64,
    failures: u64,
    strikes: u64,
    /// Failures since its last success, other than those that a rival shared or that came in an outage.
    streak: u64,
    /// All arms' successes when this one last failed.
    successes_then: u64,
    is_allowed_no_strike: bool,
    is_retired: bool,
}

impl Record {
    fn is_working(&self) -> bool {
        self.successes > 0 && !self.is_retired
    }
}

#[derive(Debug)]
pub(crate) struct FailureTracker {
    field: Field,
    stated_rate: Option<f64>,
    compares_splits: bool,
    records: Vec<Record>,
    /// By split, whether any arm has passed it; and for the others, the arms that have failed on them.
    is_passed: Vec<bool>,
    unpassed: BTreeMap<u64, Vec<usize>>,
    successes: u64,
    /// How many arms have a score and are not retired.
    working: usize,
    /// Failures since the last success: of all arms, and of those that used to work.
    failures_in_a_row: u64,
    failures_of_working_arms: u64,
    /// Whether some arm has both failed and succeeded, which shows that failures come and go.
    is_flaky: bool,
    /// The further attempts that have been granted to arms with no score.
    retries: usize,
    /// Arms with no score whose last pull failed: those with attempts left, oldest first, and those without.
    owed: VecDeque<usize>,
    exhausted: Vec<usize>,
    /// The arm that [`probe`](Self::probe) last gave, and whether its pull is still out.
    last_probed: usize,
    is_probing: bool,
    newly_retired: Vec<usize>,
}

impl FailureTracker {
    pub(crate) fn new(field: Field, arms: usize, options: &Options) -> Self {
        Self {
            field,
            stated_rate: if let Failures::TolerateUpTo(rate) = options.failures { Some(rate) } else { None },
            compares_splits: options.shared_splits,
            records: vec![Record::default(); arms],
            is_passed: Vec::new(),
            unpassed: BTreeMap::new(),
            successes: 0,
            working: 0,
            failures_in_a_row: 0,
            failures_of_working_arms: 0,
            is_flaky: false,
            retries: 0,
            owed: VecDeque::new(),
            exhausted: Vec::new(),
            last_probed: 0,
            is_probing: false,
            newly_retired: Vec::new(),
        }
    }

    pub(crate) fn add_arm(&mut self) {
        self.records.push(Record::default());
    }

    /// None if splits are not shared.
    pub(crate) fn first_passed_split(&self) -> Option<u64> {
        self.is_passed.iter().position(|&is_passed| is_passed).map(|split| split as u64)
    }

    pub(crate) fn outage(&self) -> Option<Outage> {
        if self.failures_of_working_arms >= FAILURES_IN_AN_OUTAGE {
            return Some(Outage::Midway);
        }
        let has_worked = self.successes > 0 || self.field == Field::Finalists;
        (!has_worked && self.failures_in_a_row > 0).then_some(Outage::FromTheStart(self.failures_in_a_row))
    }

    /// An arm that has worked before, if so much has failed lately that it is worth asking whether it still does.
    pub(crate) fn probe(&mut self) -> Option<usize> {
        if self.failures_in_a_row < FAILURES_IN_AN_OUTAGE
            || (self.is_probing && self.records[self.last_probed].is_working())
        {
            return None;
        }
        let mut in_turn = (self.last_probed + 1..self.records.len()).chain(0..=self.last_probed);
        self.last_probed = in_turn.find(|&arm| self.records[arm].is_working())?;
        self.is_probing = true;
        Some(self.last_probed)
    }

    /// An arm with no score that is due another attempt. That waits for a sign that pulls can succeed, if any arm could
    /// give one.
    pub(crate) fn retry(&mut self) -> Option<usize> {
        let is_due = |&mut arm: &mut usize| self.working == 0 || self.successes > self.records[arm].successes_then;
        self.owed.pop_front_if(is_due)
    }

    /// Takes in a pull, and gives the arms that are retired on account of it.
    pub(crate) fn hear(&mut self, pull: Pull, reward: Reward) -> Vec<usize> {
        self.is_probing &= pull.arm != self.last_probed;
        // A search that is restored from its journal hears of attempts that it did not ask for.
        self.owed.retain(|&arm| arm != pull.arm);
        match reward {
            _ if self.records[pull.arm].is_retired => {}
            Reward::Value(_) | Reward::Stopped => self.hear_success(pull),
            Reward::FatalFailure => self.retire(pull.arm),
            _ => self.hear_failure(pull, reward == Reward::LastingFailure),
        }
        if !self.exhausted.is_empty() {
            self.judge_exhausted(matches!(reward, Reward::Value(_) | Reward::Stopped));
        }
        std::mem::take(&mut self.newly_retired)
    }

    fn hear_success(&mut self, Pull { arm, number }: Pull) {
        // If the first arm to work had been failing too, everything was down from the start.
        if self.successes == 0 && self.records[arm].failures >= 2 {
            self.records.iter_mut().for_each(|record| (record.strikes, record.streak) = (0, 0));
        }
        let record = &mut self.records[arm];
        self.is_flaky |= record.failures > 0;
        self.working += usize::from(record.successes == 0);
        record.successes += 1;
        record.streak = 0;
        self.successes += 1;
        (self.failures_in_a_row, self.failures_of_working_arms) = (0, 0);
        if self.compares_splits {
            self.is_passed.resize(self.is_passed.len().max(number as usize + 1), false);
            self.is_passed[number as usize] = true;
            for rival in self.unpassed.remove(&number).into_iter().flatten() {
                self.records[rival].strikes += 1;
                self.judge(rival);
            }
        }
    }

    fn hear_failure(&mut self, Pull { arm, number }: Pull, is_lasting: bool) {
        let is_split_in_doubt = self.compares_splits && self.is_passed.get(number as usize) != Some(&true);
        let record = &mut self.records[arm];
        let has_worked = record.successes > 0 || self.field == Field::Finalists;
        let follows_a_success = std::mem::replace(&mut record.successes_then, self.successes) < self.successes;
        let is_in_an_outage = !follows_a_success && record.failures > 0;
        record.failures += 1;
        record.is_allowed_no_strike |= is_lasting;
        if is_lasting && (!is_split_in_doubt || (!has_worked && record.failures > 1)) {
            return self.retire(arm);
        }
        if is_lasting && !has_worked {
            // The very first split may be the bad one, so the arm tries another unless a rival passes it first.
            record.successes_then = 0;
            self.unpassed.entry(number).or_default().push(arm);
            return self.owed.push_back(arm);
        }
        let is_shared = has_worked && is_split_in_doubt && self.unpassed.contains_key(&number);
        // Arms that fail in turn on one bad split are no sign of an outage.
        if is_in_an_outage || !is_shared {
            self.failures_in_a_row += 1;
            self.failures_of_working_arms += u64::from(has_worked);
        }
        if !has_worked {
            record.strikes += 1;
            record.streak += 1;
            return self.exhausted.push(arm);
        }
        self.is_flaky = true;
        // A finalist may have no score in this round yet, and is owed another attempt at one.
        self.owed.extend((record.successes == 0).then_some(arm));
        if is_in_an_outage && !is_lasting {
            return;
        }
        record.streak += u64::from(!is_shared);
        if is_split_in_doubt {
            let failed = self.unpassed.entry(number).or_default();
            // The split has now failed two arms, so the first one's failure no longer counts in its streak.
            if let [first] = failed[..] {
                self.records[first].streak = self.records[first].streak.saturating_sub(1);
            }
            failed.push(arm);
        } else {
            record.strikes += 1;
        }
        self.judge(arm);
    }

    /// Gives each arm that has never worked another attempt, or retires it once it has had them all.
    fn judge_exhausted(&mut self, after_a_success: bool) {
        // A proposed arm may have only one attempt, so it is not judged while everything may be down. Before anything
        // has worked, the first few try other splits at once, since every new arm starts on the same one.
        let is_proposed = self.field == Field::Proposed;
        if is_proposed && !after_a_success && (self.successes > 0 || self.retries >= TRIAL_RETRIES) {
            return;
        }
        for arm in std::mem::take(&mut self.exhausted) {
            if self.records[arm].successes > 0 {
                continue;
            }
            if self.records[arm].strikes < self.attempts() {
                self.retries += 1;
                self.owed.push_back(arm);
            } else {
                self.exhausted.push(arm);
            }
        }
        let retired = || self.records.iter().filter(|record| record.is_retired).count();
        if self.successes > 0 || (!is_proposed && self.exhausted.len() + retired() == self.records.len()) {
            std::mem::take(&mut self.exhausted).into_iter().for_each(|arm| self.retire(arm));
        }
    }

    fn attempts(&self) -> u64 {
        match self.field {
            Field::Proposed if self.is_flaky || self.successes == 0 => ATTEMPTS_OF_A_PROPOSED_ARM,
            Field::Proposed => 1 + u64::from(self.retries < TRIAL_RETRIES),
            Field::Listed | Field::Finalists => ATTEMPTS,
        }
    }

    /// Retires an arm that used to work if it fails too often.
    fn judge(&mut self, arm: usize) {
        let Record { strikes, streak, successes, is_allowed_no_strike, .. } = self.records[arm];
        let is_unlikely_at = |rate: f64| {
            let law = Binomial::new(rate, strikes + successes).ok().filter(|_| strikes > 0);
            law.is_some_and(|law| law.sf(strikes - 1) < UNLIKELY_TOTAL) || rate.powf(streak as f64) < UNLIKELY_STREAK
        };
        let fails_too_often = if is_allowed_no_strike {
            strikes > 0 || streak >= ATTEMPTS
        } else {
            self.stated_rate.or_else(|| self.rate_far_above_the_others(arm)).is_some_and(is_unlikely_at)
        };
        if fails_too_often {
            self.retire(arm);
        }
    }

    /// Three times the other arms' rate, and at least one pull in five more. None if no other arm has a score.
    fn rate_far_above_the_others(&self, arm: usize) -> Option<f64> {
        let others = self.records.iter().enumerate().filter(|(other, record)| *other != arm && record.is_working());
        let (strikes, successes) = others.fold((0, 0), |sums, (_, own)| (sums.0 + own.strikes, sums.1 + own.successes));
        let rate = (successes > 0).then(|| strikes as f64 / (strikes + successes) as f64)?;
        Some((3.0 * rate).min(0.5 + rate / 2.0).max(rate + 0.2).min(1.0))
    }

    pub(crate) fn retire(&mut self, arm: usize) {
        let record = &mut self.records[arm];
        if !record.is_retired {
            self.working -= usize::from(record.successes > 0);
            record.is_retired = true;
            self.owed.retain(|&owed| owed != arm);
            self.newly_retired.push(arm);
        }
    }
}

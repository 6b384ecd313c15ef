//! Handing the chooser's pulls to the workers, and taking their outcomes back.

use super::state::{Conclusion, Schedule, Turns};
use super::timing::{Backoff, TimeLimit};
use crate::arms::pull::{Pulled, Score};
use crate::arms::steps::StoppingRule;
use crate::bandit::{Ask, Finish, Variation};
use crate::search::job::{Job, JobSource, Next};
use crate::space::Pick;
use crate::space::resources::{CPU, PULLS, SECONDS, Usage};
use crate::store::journal::Event;

/// How far a repeatable search asks ahead. A strategy that decides only between phases loses nothing by asking far ahead,
/// and a number that ignores the workers makes its result independent of them.
const PULLS_AHEAD: usize = 4096;
const ADAPTIVE_PULLS_AHEAD_PER_WORKER: usize = 3;
/// While some arm has yet to show whether it works, its next attempt must not queue behind the whole budget.
const PULLS_AHEAD_OF_A_RETRY: usize = 8;

impl JobSource for Schedule {
    fn next(&mut self, now: f64) -> Next {
        let allowed = match self.allowance(now) {
            Ok(allowed) => allowed,
            Err(_) if !self.running.is_empty() => return Next::Wait,
            Err(resource) => {
                self.conclusion.get_or_insert(Conclusion::Spent(resource));
                return Next::Done;
            }
        };
        let job = if self.turns.is_some() { self.next_in_turn() } else { self.next_at(now) };
        self.note_choices();
        let Some(job) = job else {
            return if self.conclusion.is_some() { Next::Done } else { Next::Wait };
        };
        self.start(now, job);
        if let Some(stepping) = &mut self.stepping {
            stepping.start(job, self.setup.higher_is_better, allowed);
        }
        Next::Pull(job)
    }

    fn pick(&self, job: Job) -> Pick {
        self.arm(job).pick.clone()
    }

    fn rule(&self, job: Job) -> Option<StoppingRule> {
        self.stepping.as_ref()?.rules.get(&job).cloned()
    }

    fn finish(&mut self, now: f64, job: Job, mut pulled: Pulled) {
        self.stepping.iter().for_each(|stepping| stepping.charge_unreported(&mut pulled));
        self.note(|| Event::Pull { at: now, arm: job.arm, split: job.split, pulled: pulled.clone() });
        self.running.remove(&job);
        self.count(now, job, &pulled);
        let score = pulled.score.clone();
        if self.turns.is_some() {
            self.hear_in_turn(job, pulled);
        } else {
            self.tell(job, &pulled);
        }
        self.note_choices();
        self.pause_for_an_outage(now, &score);
        if self.time.as_ref().is_some_and(|time| now >= time.next_review) {
            self.review_time(now);
        }
    }

    fn abandon(&mut self, job: Job, pulled: Pulled) {
        self.running.remove(&job);
        self.spending.add(&pulled.reported);
        self.spending.cpu += pulled.cpu;
    }

    fn deadline(&self) -> Option<f64> {
        self.time.as_ref().map(TimeLimit::deadline)
    }

    fn pause_until(&self) -> Option<f64> {
        let backoff = self.backoff.as_ref().filter(|_| self.conclusion.is_none())?;
        (self.chooser.can_propose() || self.is_any_alive()).then(|| backoff.pause_until())
    }

    fn stragglers(&self, now: f64) -> usize {
        let time = self.time.as_ref().filter(|_| !self.setup.caps_jobs);
        time.map_or(0, |time| self.running.values().filter(|&&start| time.is_straggling(now - start)).count())
    }

    fn overdue(&self, now: f64) -> Option<Job> {
        let time = self.time.as_ref().filter(|_| self.setup.caps_jobs)?;
        let are_all_overdue =
            self.running.values().all(|start| time.is_overdue(now - start, self.spending.longest_scored));
        let is_waiting = |place: usize| !self.running.keys().any(|job| job.arm == self.arms[place].id);
        let (&oldest, _) = self.running.iter().min_by(|a, b| a.1.total_cmp(b.1))?;
        (are_all_overdue && (self.chooser.can_propose() || self.chooser.alive_arms().any(is_waiting))).then_some(oldest)
    }

    fn news(&mut self) -> Option<String> {
        self.news.take()
    }
}

impl Schedule {
    pub(crate) fn start(&mut self, now: f64, job: Job) {
        if !self.arm(job).max_per_pull.is_empty() {
            self.note(|| Event::Start { arm: job.arm, split: job.split });
        }
        self.arms[self.places[&job.arm]].has_started = true;
        self.running.insert(job, now);
        self.backoff.iter_mut().for_each(|backoff| backoff.latest = now);
    }

    /// The most that the next pull may use, if it reports steps. The error is a resource of which too little is left.
    fn allowance(&self, now: f64) -> Result<Usage, String> {
        let (Some(stepping), options) = (&self.stepping, &self.setup.options) else { return Ok(Usage::new()) };
        let free = options.jobs.saturating_sub(self.running.len()).max(1);
        let limits = options
            .limits
            .iter()
            .filter(|(resource, _)| ![PULLS, CPU].contains(&resource.as_str()) && !self.setup.is_declared(resource));
        let shares = limits.map(|(resource, limit)| {
            (resource.clone(), stepping.share_of(resource, limit - self.spending.of(resource).unwrap_or(0.0), free))
        });
        let seconds = self.deadline().map(|deadline| {
            (SECONDS.to_owned(), Some(deadline - now).filter(|&left| stepping.could_finish(SECONDS, left)))
        });
        shares.chain(seconds).map(|(resource, most)| Ok((resource.clone(), most.ok_or(resource)?))).collect()
    }

    fn ask(&mut self) -> Option<Job> {
        let ask = self.chooser.ask();
        self.admit_proposals();
        let conclusion = match ask {
            Ask::Pull(pull) => {
                let job = Job { arm: self.arms[pull.arm].id, split: pull.number };
                if let Some((stepping, tuner)) = self.stepping.as_mut().zip(self.chooser.tuner()) {
                    stepping.thresholds.insert(job, tuner.thresholds(pull));
                }
                return Some(job);
            }
            Ask::Wait => return None,
            Ask::Done(Finish::Spent(resource)) => Conclusion::Spent(self.resources[resource].clone()),
            Ask::Done(Finish::Confident) => Conclusion::Confident,
            Ask::Done(Finish::AllFailed) => Conclusion::AllFailed,
            Ask::Done(Finish::Exhausted) => Conclusion::Settled,
        };
        self.conclusion.get_or_insert(conclusion);
        None
    }

    /// The outcome of a job that need not be run: its arm's score never varies, or the arm has since been retired.
    pub(super) fn foregone(&self, job: Job) -> Option<Pulled> {
        let place = self.places[&job.arm];
        match self.chooser.repeats().declared_reward(place) {
            Some(reward) => Some(Pulled::new(Score::Value(self.setup.signed(reward)), 0.0, 0.0)),
            None => self.chooser.is_retired(place).then(|| Pulled::failed("", 0.0)),
        }
    }

    /// The next job of a search that hears outcomes as they come.
    fn next_at(&mut self, now: f64) -> Option<Job> {
        self.set_time(now);
        // A strategy that was told the quick arms' scores over and over could decide before it has heard the slow ones.
        let is_last_pull =
            |place: usize| self.arms[place].has_started && self.arms[place].variation == Variation::Never;
        if !self.running.is_empty() && !self.chooser.can_propose() && self.chooser.alive_arms().all(is_last_pull) {
            return None;
        }
        for foregone in 0.. {
            // Asking on would only spin until the pulls under way are in.
            if self.conclusion.is_some() || (foregone > self.arms.len() && !self.running.is_empty()) {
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

    /// The next job of a repeatable search.
    fn next_in_turn(&mut self) -> Option<Job> {
        self.ask_ahead();
        while let Some(job) = self.open_turns()?.unstarted.pop_front() {
            match self.foregone(job) {
                Some(pulled) => self.hear_in_turn(job, pulled),
                None => return Some(job),
            }
        }
        None
    }

    /// None once the search is over, and if it is not repeatable.
    pub(super) fn open_turns(&mut self) -> Option<&mut Turns> {
        self.turns.as_mut().filter(|_| self.conclusion.is_none())
    }

    /// Asks for as many pulls as a repeatable search may have open. The first round is heard out before the second is
    /// asked for, so that an arm which fails at once takes no further turns.
    pub(super) fn ask_ahead(&mut self) {
        let (jobs, is_adaptive) = (self.setup.options.jobs, self.setup.options.strategy.is_adaptive());
        let usual = if is_adaptive { 1 + ADAPTIVE_PULLS_AHEAD_PER_WORKER * (jobs - 1) } else { PULLS_AHEAD };
        let ahead = match (self.first_looks_due, self.chooser.unjudged()) {
            // Each proposal is made without the outcomes of those ahead of it, so they are few.
            _ if self.setup.map.is_some() => 2 * jobs - 1,
            (0, 0) => usual,
            (0, unjudged) => usual.min(unjudged.max(PULLS_AHEAD_OF_A_RETRY)),
            (due, _) => due,
        };
        while self.open_turns().is_some_and(|turns| turns.open.len() < ahead) {
            let Some((job, turns)) = self.ask().zip(self.turns.as_mut()) else { break };
            turns.open.push_back(job);
            turns.unstarted.push_back(job);
            self.history.iter_mut().for_each(|history| history.note_turn(job));
        }
    }

    pub(super) fn hear_in_turn(&mut self, job: Job, pulled: Pulled) {
        self.turns.get_or_insert_default().outcomes.insert(job, pulled);
        while let Some(turns) = self.open_turns()
            && let Some((job, pulled)) = turns.open.front().and_then(|oldest| turns.outcomes.remove_entry(oldest))
        {
            turns.open.pop_front();
            self.tell(job, &pulled);
            self.ask_ahead();
        }
    }

    fn pause_for_an_outage(&mut self, now: f64, score: &Score) {
        let (Some(outage), Score::Failed(cause)) = (self.chooser.outage(), score) else {
            self.backoff = None;
            return;
        };
        let arms = self.round() as u64;
        let backoff = self.backoff.get_or_insert(Backoff::new(now));
        if backoff.failed(now, outage, arms) {
            self.news = Some(format!("Every pull is failing, so tune pauses between tries. The last: {cause}"));
        }
        if self.time.is_none() && backoff.is_hopeless() {
            self.conclusion.get_or_insert(Conclusion::Outage);
        }
    }
}

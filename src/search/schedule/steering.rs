//! A schedule as the workers' plan: what is under way, and what to do about pulls that are lost, hang or keep failing.

use super::state::{Conclusion, Schedule};
use super::time_limit::TimeLimit;
use crate::arms::pull::{Pulled, Score};
use crate::search::plan::{Job, Next, Plan};
use crate::space::Pick;

/// The arms that may yet win, for whose refit time is kept back.
const CONTENDERS: usize = 2;

impl Schedule {
    /// Makes again the pulls that were under way when an earlier process ended, charging the most they may have used.
    pub(super) fn restart_running(&mut self) {
        self.backoff.reset();
        self.conclusion.take_if(|conclusion| *conclusion == Conclusion::Outage);
        for job in std::mem::take(&mut self.running).into_keys() {
            let most = &self.rules.entrants[self.entrant_of[&job.arm]].max_per_pull;
            self.lost_pulls |= !most.is_empty();
            self.spending.add(most);
            self.restarts.push_back(job);
        }
    }

    /// The limit that `job` could pass on account of lost pulls, of which the chooser knows nothing.
    fn limit_at_risk(&self, job: Job) -> Option<String> {
        let most = |job: &Job, name: &str| {
            self.rules.entrants[self.entrant_of[&job.arm]].max_per_pull.get(name).copied().unwrap_or(0.0)
        };
        let at_worst = |name: &str| {
            self.spending.of(name).unwrap_or(0.0)
                + self.running.keys().chain([&job]).map(|job| most(job, name)).sum::<f64>()
        };
        self.rules
            .options
            .limits
            .iter()
            .find(|(name, limit)| self.lost_pulls && at_worst(name) > **limit)
            .map(|(name, _)| name.clone())
    }

    fn watch_for_an_outage(&mut self, now: f64, arm: usize, score: &Score) {
        match score {
            Score::Value(_) => self.backoff.succeeded(),
            Score::Failed(_) if self.is_fatal(arm) => {}
            Score::Failed(cause) => {
                self.backoff.failed(now, self.tallies[arm].has_scored);
                if self.backoff.is_news() {
                    self.news = Some(format!("Every pull is failing, so tune pauses between tries. The last: {cause}"));
                }
            }
        }
    }
}

impl Plan for Schedule {
    fn next(&mut self, now: f64) -> Next {
        let job = if self.conclusion.is_none() { self.next_job(now) } else { None };
        if let Some(job) = job {
            if let Some(resource) = self.limit_at_risk(job) {
                self.restarts.push_front(job);
                if self.running.is_empty() {
                    self.conclusion = Some(Conclusion::Spent(resource));
                }
            } else {
                self.tallies[self.entrant_of[&job.arm]].started = true;
                self.running.insert(job, now);
                self.backoff.started(now);
                return Next::Pull(job);
            }
        }
        if self.conclusion.is_some() { Next::Done } else { Next::Wait }
    }

    fn pick(&self, job: Job) -> Pick {
        self.entrant(job).pick.clone()
    }

    fn finish(&mut self, now: f64, job: Job, pulled: Pulled) {
        self.running.remove(&job);
        self.spending.count(now, job.arm, &pulled);
        let arm = self.entrant_of[&job.arm];
        self.tallies[arm].count(&pulled);
        self.watch_for_an_outage(now, arm, &pulled.score);
        if self.turns.is_some() {
            self.hear_in_turn(job, pulled);
        } else {
            self.tell(job, &pulled);
        }
        if let Some(tuner) = self.chooser.tuner() {
            self.proposals.note_leader(now, self.spending.pulls, || tuner.leader());
        }
        if self.time.is_none() && self.backoff.is_hopeless() {
            self.conclusion.get_or_insert(Conclusion::Outage);
        }
        if let Some(time) = &mut self.time {
            let contenders = || {
                self.chooser.ranking().into_iter().take(CONTENDERS).filter(|&arm| self.chooser.mean(arm).is_finite())
            };
            time.review(now, || {
                contenders().map(|arm| (&self.rules.entrants[arm].pick, self.tallies[arm].seconds_per_pull())).collect()
            });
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
        self.backoff
            .pause_until()
            .filter(|_| self.conclusion.is_none() && (self.chooser.can_propose() || self.chooser.alive() > 0))
    }

    fn stragglers(&self, now: f64) -> usize {
        let time = self.time.as_ref().filter(|_| !self.rules.caps_jobs);
        time.map_or(0, |time| self.running.values().filter(|&&start| time.is_straggling(now - start)).count())
    }

    fn overdue(&self, now: f64) -> Option<Job> {
        let time = self.time.as_ref().filter(|_| self.rules.caps_jobs)?;
        let are_all_overdue =
            self.running.values().all(|start| time.is_overdue(now - start, self.spending.longest_scored));
        let is_waiting = |arm: usize| !self.running.keys().any(|job| job.arm == self.rules.entrants[arm].arm);
        let (&oldest, _) = self.running.iter().min_by(|a, b| a.1.total_cmp(b.1))?;
        (are_all_overdue && (self.chooser.can_propose() || self.chooser.alive_arms().any(is_waiting))).then_some(oldest)
    }

    fn news(&mut self) -> Option<String> {
        self.news.take()
    }
}

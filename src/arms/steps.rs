//! Following one pull from step to step, and saying when it should end.

use std::cmp::Ordering::{Equal, Greater, Less};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::pull::{Pulled, Score, StepFault, StopCause};
use crate::space::open::Thresholds;
use crate::space::resources::{SECONDS, STEPS, Usage};

/// Besides those at rungs and the last, a curve keeps about so many points.
const MOST_POINTS: u64 = 200;
/// From this share of its steps on, a pull goes on if its trend would beat the best, since slow starters often end well.
const TREND_FROM: f64 = 0.15;
/// The trend is a straight line in the logarithm of the step, made this many times steeper.
const TREND_OPTIMISM: f64 = 1.5;

/// Decides, step by step, whether a pull goes on. It holds all that this takes, so it can be serialised and sent to
/// wherever the pull is made.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StoppingRule {
    max_steps: u64,
    higher_is_better: bool,
    thresholds: Thresholds,
    /// The most that the pull may use of each limited resource.
    pub(crate) allowed: Usage,
    /// Each step with its score, which is None if it was not finite.
    curve: Vec<(u64, Option<f64>)>,
    /// The step and the reward at each rung that has been passed.
    at_rungs: Vec<(u64, f64)>,
    /// The totals of the latest step, and the most that each has grown by in one.
    used: Usage,
    largest_growth: Usage,
    stop: Option<StopCause>,
    fault: Option<StepFault>,
    #[serde(skip, default = "Instant::now")]
    start: Instant,
    /// Clones share it, so that the search can show how far a pull in this process has come.
    #[serde(skip)]
    latest_step: Arc<AtomicU64>,
}

impl StoppingRule {
    pub(crate) fn new(max_steps: u64, higher_is_better: bool, thresholds: Thresholds, allowed: Usage) -> Self {
        let (curve, at_rungs, used, largest_growth, stop, fault, latest_step) = Default::default();
        let start = Instant::now();
        Self {
            max_steps,
            higher_is_better,
            thresholds,
            allowed,
            curve,
            at_rungs,
            used,
            largest_growth,
            stop,
            fault,
            start,
            latest_step,
        }
    }

    /// Takes in a step with the totals so far, and says whether the pull goes on.
    pub(crate) fn hear(&mut self, step: u64, score: Option<f64>, reported: &Usage) -> bool {
        self.hear_at(self.start.elapsed().as_secs_f64(), step, score, reported)
    }

    pub(crate) fn hear_at(&mut self, seconds: f64, step: u64, score: Option<f64>, reported: &Usage) -> bool {
        self.fault = self.fault.take().or_else(|| self.fault_in(step, reported));
        let measured = [(SECONDS.to_owned(), seconds), (STEPS.to_owned(), step as f64)];
        for (resource, total) in reported.clone().into_iter().chain(measured) {
            let growth = total - self.used.insert(resource.clone(), total).unwrap_or(0.0);
            let largest = self.largest_growth.entry(resource).or_default();
            *largest = largest.max(growth);
        }
        if self.curve.last().is_some_and(|&(last, _)| step <= last) {
            return self.stop.is_none();
        }
        let score = score.filter(|score| score.is_finite());
        self.keep(step, score);
        self.latest_step.store(step, Ordering::Relaxed);
        if step >= self.max_steps {
            // A program that ran on to its end has paid for a whole score.
            self.fault = self.fault.take().or(self.stop.take().map(|_| StepFault::RanOn));
        } else if self.stop.is_none() {
            let judged = score.map_or(Some(StopCause::NotFinite), |score| self.judge(step, score));
            self.stop = judged.or_else(|| self.lacking().map(StopCause::Limit));
        }
        self.stop.is_none()
    }

    fn fault_in(&self, step: u64, reported: &Usage) -> Option<StepFault> {
        let is_no_total = |(resource, total): &(&String, &f64)| {
            let one_step = self.largest_growth.get(*resource).filter(|_| self.allowed.contains_key(*resource));
            one_step.is_some_and(|one_step| 0.0 < **total && *total <= one_step)
        };
        match step.cmp(&self.curve.last()?.0) {
            Less => Some(StepFault::StepWentBack),
            Equal => None,
            Greater => reported.iter().find(is_no_total).map(|(name, _)| StepFault::TotalDidNotGrow(name.clone())),
        }
    }

    /// The newest point replaces the one before, unless that is far enough from its own predecessor or is at a rung.
    fn keep(&mut self, step: u64, score: Option<f64>) {
        if let [.., (earlier, _), (last, _)] = self.curve[..]
            && last - earlier < self.max_steps / MOST_POINTS
            && self.at_rungs.last().is_none_or(|&(at, _)| at != last)
        {
            self.curve.pop();
        }
        self.curve.push((step, score));
    }

    fn judge(&mut self, step: u64, score: f64) -> Option<StopCause> {
        let Thresholds { rungs, best, earlier } = &self.thresholds;
        let (reward, before) = (if self.higher_is_better { score } else { -score }, self.at_rungs.last().copied());
        let passed = rungs.partition_point(|&(rung, _)| rung <= step);
        let &(_, least) = rungs[self.at_rungs.len()..passed].last()?;
        self.at_rungs.resize(passed, (step, reward));
        if !earlier.is_empty()
            && self.at_rungs.iter().map(|&(_, reward)| reward).take(earlier.len()).eq(earlier.clone())
        {
            return Some(StopCause::Repeated);
        }
        let (at, end) = (step as f64, self.max_steps as f64);
        let trend = before.filter(|_| at >= TREND_FROM * end).map(|(earlier_step, earlier_reward)| {
            reward + TREND_OPTIMISM * (reward - earlier_reward) * (end / at).ln() / (at / earlier_step as f64).ln()
        });
        (reward < least? && !trend.zip(*best).is_some_and(|(trend, best)| trend > best)).then_some(StopCause::Behind)
    }

    fn lacking(&self) -> Option<String> {
        self.allowed.iter().find_map(|(resource, most)| {
            let after_a_step = self.used.get(resource)? + self.largest_growth.get(resource)?;
            // Totals that are sums of steps round differently from the limit.
            (after_a_step > most * (1.0 + 1e-9)).then(|| resource.clone())
        })
    }

    pub(crate) fn latest_step(&self) -> u64 {
        self.latest_step.load(Ordering::Relaxed)
    }

    /// Whether the search is for the highest score.
    pub fn maximizes(&self) -> bool {
        self.higher_is_better
    }

    pub(crate) fn has_stopped(&self) -> bool {
        self.stop.is_some()
    }

    /// Adds the amounts of the latest step that the pull's last word left out.
    pub(crate) fn fill_in(&self, reported: &mut Usage) {
        for (resource, &total) in self.used.iter().filter(|(resource, _)| *resource != SECONDS) {
            reported.entry(resource.clone()).or_insert(total);
        }
    }

    /// The pull with its curve, and as stopped if it was.
    pub(crate) fn conclude(self, mut pulled: Pulled) -> Pulled {
        let unseen = if pulled.score.value().is_some() { self.max_steps } else { 0 };
        pulled.reported.insert(STEPS.into(), self.curve.last().map_or(unseen, |&(step, _)| step) as f64);
        let score = self.stop.map_or(pulled.score, Score::Stopped);
        Pulled { score, curve: self.curve, step_fault: self.fault, ..pulled }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The step at which a pull of 100 steps is stopped, and why. Each step takes a second and costs a dollar.
    fn ending(thresholds: Thresholds, allowed: &[(&str, f64)], steps: &[(u64, f64)]) -> Option<(u64, StopCause)> {
        let allowed = allowed.iter().map(|&(name, most)| (name.into(), most)).collect();
        let mut rule = StoppingRule::new(100, false, thresholds, allowed);
        let stopped = steps.iter().find(|&&(step, score)| {
            !rule.hear_at(step as f64, step, Some(score), &[("usd".into(), step as f64)].into())
        });
        stopped.map(|&(step, _)| step).zip(rule.stop)
    }

    fn at_most(losses: [f64; 3]) -> Thresholds {
        let rungs = [5, 25, 50].into_iter().zip(losses.map(|loss| Some(-loss))).collect();
        Thresholds { rungs, best: Some(-1.0), earlier: Vec::new() }
    }

    #[test]
    fn a_pull_is_judged_at_the_first_step_from_each_rung_on_by_the_latest_rung_that_it_passed() {
        let steps = [(4, 9.0), (7, 3.0), (8, 9.0), (60, 2.9)];
        assert_eq!(ending(at_most([2.0, 9.0, 9.0]), &[], &steps), Some((7, StopCause::Behind)));
        assert_eq!(ending(at_most([3.0, 0.0, 2.0]), &[], &steps), Some((60, StopCause::Behind)));
        assert_eq!(ending(at_most([3.0, 0.0, 2.9]), &[], &steps), None);
    }

    #[test]
    fn a_slow_starter_whose_trend_would_win_goes_on() {
        // From 25 to 50 the step doubles, as it does again to 100. So the trend ends 1.5 gains below the loss at 50.
        let at_fifty = |loss| ending(at_most([9.0, 9.0, 2.0]), &[], &[(25, 6.0), (50, loss)]);
        assert_eq!((at_fifty(3.9), at_fifty(4.1)), (None, Some((50, StopCause::Behind))));
    }

    #[test]
    fn a_score_that_is_not_finite_stops_a_pull_unless_it_is_the_last() {
        assert_eq!(ending(Thresholds::default(), &[], &[(1, 1.0), (2, f64::NAN)]), Some((2, StopCause::NotFinite)));
        assert_eq!(ending(Thresholds::default(), &[], &[(100, f64::NAN)]), None);
    }

    #[test]
    fn a_pull_ends_before_the_step_that_could_pass_a_limit() {
        let steps = [(3, 1.0), (6, 1.0), (9, 1.0), (12, 1.0)];
        for resource in ["usd", SECONDS, STEPS] {
            let end = ending(Thresholds::default(), &[(resource, 11.0)], &steps);
            assert_eq!(end, Some((9, StopCause::Limit(resource.into()))));
        }
    }

    #[test]
    fn steps_that_go_back_totals_that_do_not_grow_and_running_on_are_noticed() {
        let fault = |thresholds, steps: &[(u64, f64)]| {
            let mut rule = StoppingRule::new(100, false, thresholds, [("usd".into(), 1e9)].into());
            for &(step, usd) in steps {
                rule.hear_at(0.0, step, Some(5.0), &[("usd".into(), usd), ("accuracy".into(), 0.5)].into());
            }
            rule.conclude(Pulled::new(Score::Value(5.0), 0.0, 0.0)).step_fault
        };
        let sound = [(1, 0.0), (2, 0.0), (5, 2.0), (5, 2.0), (6, 3.0), (7, 3.0), (100, 4.0)];
        assert_eq!(fault(Thresholds::default(), &sound), None);
        assert_eq!(fault(at_most([1.0; 3]), &sound), Some(StepFault::RanOn));
        assert_eq!(fault(Thresholds::default(), &[(1, 1.0), (2, 2.0), (1, 3.0)]), Some(StepFault::StepWentBack));
        assert_eq!(fault(Thresholds::default(), &[(1, 2.0), (2, 2.0)]), Some(StepFault::TotalDidNotGrow("usd".into())));
    }

    #[test]
    fn a_long_curve_is_thinned_and_keeps_its_rungs_and_its_end() {
        let thresholds = Thresholds { rungs: vec![(1234, None)], ..Thresholds::default() };
        let mut rule = StoppingRule::new(100_000, true, thresholds, Usage::new());
        assert!((1..=99_999).all(|step| rule.hear_at(0.0, step, Some(1.0), &Usage::new())));
        let steps = Vec::from_iter(rule.curve.iter().map(|&(step, _)| step));
        assert!(steps.len() <= 203 && steps.contains(&1234) && steps.ends_with(&[99_999]), "{steps:?}");
    }
}

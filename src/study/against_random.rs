//! An open search beside random search, on real pulls.

use std::sync::atomic::Ordering;

use rayon::prelude::*;

use super::trials::Design;
use crate::arms::local::LocalArms;
use crate::arms::pull::Pulled;
use crate::arms::puller::Arms;
use crate::bandit::{Ask, Failures, Options, Resource, StrategyKind, interval};
use crate::search::{Job, Seeds};
use crate::space::open::{Point, Tuner, anywhere};
use crate::space::resources::{PULLS, SECONDS, Usage};
use crate::space::{ArmId, SpaceMap};
use crate::store::comparison::{Method, RandomComparison};
use crate::support::seed;
use crate::support::stop::Stop;

/// After this many pulls in a row that use nothing limited, no limit is ever going to end a trial.
const MOST_FREE_PULLS: usize = 200;
/// The seed's stream for the splits on which winners are judged. Trials take the streams from 0 up.
const JUDGING: u64 = u64::MAX;

pub(crate) struct Duel {
    pub(crate) arms: LocalArms,
    pub(crate) map: SpaceMap,
    pub(crate) metric: String,
    pub(crate) higher_is_better: bool,
    pub(crate) shared_splits: bool,
    /// Of each trial. Seconds are those of its pulls.
    pub(crate) limits: Usage,
    /// Settles the search's finalists.
    pub(crate) strategy: StrategyKind,
    /// The fresh splits on which every winner is judged.
    pub(crate) repeats: usize,
    pub(crate) command: String,
}

/// One search's pulls.
struct Spender<'a> {
    duel: &'a Duel,
    seeds: Seeds,
    used: Vec<f64>,
    pulls: u64,
    free_pulls: usize,
}

impl Spender<'_> {
    /// The reward, and what was used of each limit.
    fn pull(&mut self, point: &Point, job: Job) -> Result<(Option<f64>, Vec<f64>), String> {
        let pulled = self.duel.pull(point, self.seeds.of(job))?;
        let amounts: Vec<f64> = self.duel.limits.keys().map(|name| pulled.used(name)).collect();
        self.used.iter_mut().zip(&amounts).for_each(|(used, amount)| *used += amount);
        self.pulls += 1;
        self.free_pulls = if amounts.iter().all(|&amount| amount == 0.0) { self.free_pulls + 1 } else { 0 };
        if self.free_pulls >= MOST_FREE_PULLS {
            return Err("the pulls use nothing that --limit names; add --limit pulls=N".into());
        }
        Ok((pulled.score.value().map(|score| self.duel.sign() * score), amounts))
    }

    fn has_room(&self) -> bool {
        self.used.iter().zip(self.duel.limits.values()).all(|(used, limit)| used < limit)
    }
}

impl Duel {
    pub(crate) fn run(&self, design: &Design) -> Result<RandomComparison, String> {
        let trial = |trial: usize| {
            let seeds = Seeds { seed: seed::derive(design.seed, trial as u64), independent: !self.shared_splits };
            let outcome = |search: fn(&Self, &mut Spender) -> Result<Option<Point>, String>| {
                let mut spender =
                    Spender { duel: self, seeds, used: vec![0.0; self.limits.len()], pulls: 0, free_pulls: 0 };
                let winner = search(self, &mut spender)?
                    .ok_or("a trial ended before any pull gave a score; raise its limits")?;
                let score = self.judge(&winner, seed::derive(design.seed, JUDGING))?;
                design.done.fetch_add(1, Ordering::Relaxed);
                Ok::<_, String>((score, spender.pulls))
            };
            Ok([outcome(Self::search)?, outcome(Self::search_at_random)?])
        };
        let trials: Vec<[(f64, u64); 2]> =
            (0..design.trials).into_par_iter().map(trial).collect::<Result<_, String>>()?;
        let method = |(own, name): (usize, &str)| {
            let scores: Vec<f64> = trials.iter().map(|trial| trial[own].0).collect();
            let count = scores.len() as f64;
            let mean = scores.iter().sum::<f64>() / count;
            let variance = scores.iter().map(|score| (score - mean).powi(2)).sum::<f64>() / (count - 1.0);
            Method {
                name: name.into(),
                mean,
                ci95: (count > 1.0).then(|| interval(mean, variance, scores.len() as u64)).flatten(),
                wins: trials.iter().filter(|trial| self.sign() * (trial[own].0 - trial[1 - own].0) > 0.0).count(),
                mean_pulls: trials.iter().map(|trial| trial[own].1 as f64).sum::<f64>() / count,
                scores,
            }
        };
        Ok(RandomComparison {
            format: 1,
            kind: RandomComparison::KIND.into(),
            metric: self.metric.clone(),
            higher_is_better: self.higher_is_better,
            limits: self.limits.clone(),
            splits: self.repeats,
            methods: ["search", "random"].into_iter().enumerate().map(method).collect(),
            command: self.command.clone(),
        })
    }

    fn sign(&self) -> f64 {
        if self.higher_is_better { 1.0 } else { -1.0 }
    }

    fn pull(&self, point: &Point, seed: u64) -> Result<Pulled, String> {
        self.arms.pull(&self.map.pick(point), seed, None, &Stop::default()).map_err(|halt| halt.to_string())
    }

    fn search(&self, spender: &mut Spender) -> Result<Option<Point>, String> {
        let resource = |(name, &limit): (&String, &f64)| match name.as_str() {
            PULLS => Resource::new(limit).at_most_per_pull(1.0),
            _ => Resource::new(limit),
        };
        let resources: Vec<_> = self.limits.iter().map(resource).collect();
        let failures = if self.arms.recipe().space.has_commands() { Failures::Tolerate } else { Failures::Retire };
        let Self { strategy, shared_splits, .. } = *self;
        let options = Options { strategy, shared_splits, failures, seed: spender.seeds.seed, ..Options::default() };
        let mut tuner = Tuner::new(self.map.domain.clone(), &resources, &options).map_err(|error| error.to_string())?;
        if let Some(&seconds) = self.limits.get(SECONDS) {
            tuner.set_seconds(seconds);
        }
        while let Ask::Pull(pull) = tuner.ask() {
            let (reward, amounts) =
                spender.pull(tuner.point(pull.arm), Job { arm: ArmId(pull.arm), split: pull.number })?;
            tuner.tell(pull, reward, &amounts);
        }
        Ok(tuner.leader().map(|arm| tuner.point(arm).clone()))
    }

    /// One pull each of the guesses and then of points drawn evenly. The best single score wins.
    fn search_at_random(&self, spender: &mut Spender) -> Result<Option<Point>, String> {
        let mut rng = seed::rng(spender.seeds.seed);
        let drawn = std::iter::repeat_with(|| anywhere(&self.map.domain, &mut rng));
        let mut best: Option<(f64, Point)> = None;
        for (arm, point) in self.map.domain.guesses.iter().cloned().chain(drawn).enumerate() {
            if !spender.has_room() {
                break;
            }
            let (reward, _) = spender.pull(&point, Job { arm: ArmId(arm), split: 0 })?;
            if let Some(reward) = reward.filter(|&reward| best.as_ref().is_none_or(|(best, _)| reward > *best)) {
                best = Some((reward, point));
            }
        }
        Ok(best.map(|(_, point)| point))
    }

    /// The winner's mean score on splits that no search has seen.
    fn judge(&self, winner: &Point, seed: u64) -> Result<f64, String> {
        let mut scores = Vec::new();
        for split in 0..self.repeats {
            scores.extend(self.pull(winner, seed::derive(seed, split as u64))?.score.value());
        }
        if scores.is_empty() {
            return Err(format!("{} won a trial, and then failed on every fresh split", self.map.arm(winner).name));
        }
        Ok(scores.iter().sum::<f64>() / scores.len() as f64)
    }
}

//! Running a strategy many times, and counting how often it names a wrong arm.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rand::seq::SliceRandom;
use rayon::prelude::*;

use crate::bandit::Failures;
use crate::bandit::{Ask, Bandit, Finish, Options, Pull, Resource, SetupError, StrategyKind};
use crate::store::comparison::{Bin, Performance, Stopping};
use crate::support::seed::{self, Rng};

/// The upper ends of the bins of reported probability.
const CALIBRATION_BINS: [f64; 6] = [0.3, 0.5, 0.7, 0.9, 0.99, 1.0];

/// What every trial of a study shares.
#[derive(Clone, Debug)]
pub(crate) struct Design {
    pub(crate) trials: usize,
    pub(crate) seed: u64,
    pub(crate) confidence: Option<f64>,
    pub(crate) within: f64,
    pub(crate) calibration: bool,
    /// Trials finished, for whoever shows progress.
    pub(crate) done: Arc<AtomicUsize>,
}

/// Arms to try strategies on.
pub(super) struct World<'a, P> {
    /// Each arm's mean reward.
    pub(super) truth: &'a [f64],
    pub(super) resources: Vec<Resource>,
    pub(super) limits: Vec<f64>,
    /// Whether the first resource is time, so that a pull which passes its end is lost.
    pub(super) timed: bool,
    pub(super) shared_splits: bool,
    pub(super) reward_width: Option<f64>,
    /// From the trial's seed and generator: the pull's reward, with what it used written to the slice.
    pub(super) pull: P,
}

struct Trial {
    wrong: bool,
    regret: f64,
    pulls: u64,
    /// The share of the budget left, if it stopped from confidence.
    saved: Option<f64>,
    probability: Option<f64>,
}

impl<P: Fn(u64, Pull, &mut Rng, &mut [f64]) -> Option<f64> + Sync> World<'_, P> {
    /// The same for any number of threads, as each trial has its own seed.
    pub(super) fn measure(&self, strategy: StrategyKind, design: &Design) -> Result<Performance, SetupError> {
        let run = |trial| {
            self.trial(strategy, design, seed::derive(design.seed, trial as u64)).inspect(|_| {
                design.done.fetch_add(1, Ordering::Relaxed);
            })
        };
        let trials: Vec<Trial> = (0..design.trials).into_par_iter().map(run).collect::<Result<_, _>>()?;
        let mean = |of: fn(&Trial) -> f64| trials.iter().map(of).sum::<f64>() / trials.len() as f64;
        let failure = mean(|trial| trial.wrong.into());
        let stopped = || trials.iter().filter(|trial| trial.saved.is_some());
        let stopping = design.confidence.map(|_| Stopping {
            stopped: stopped().count(),
            wrong: stopped().filter(|trial| trial.wrong).count(),
            saved: mean(|trial| trial.saved.unwrap_or(0.0)),
        });
        let (regret, mean_pulls) = (mean(|trial| trial.regret), mean(|trial| trial.pulls as f64));
        Ok(Performance {
            name: strategy,
            trials: trials.len(),
            failure,
            ci95: wilson(failure, trials.len()),
            regret,
            mean_pulls,
            stopping,
            calibration: calibration(&trials),
        })
    }

    fn trial(&self, strategy: StrategyKind, design: &Design, seed: u64) -> Result<Trial, SetupError> {
        let mut rng = seed::rng(seed);
        let mut arms: Vec<usize> = (0..self.truth.len()).collect();
        arms.shuffle(&mut rng);
        let Design { confidence, within, .. } = *design;
        let options = Options {
            failures: Failures::Retire,
            strategy,
            seed,
            shared_splits: self.shared_splits,
            confidence,
            within,
            reward_width: self.reward_width,
        };
        let mut bandit = Bandit::new(arms.len(), &self.resources, &options)?;
        let (mut used, mut pulls, mut confident) = (vec![0.0; self.resources.len()], 0, false);
        loop {
            let pull @ Pull { arm, number } = match bandit.ask() {
                Ask::Pull(pull) => pull,
                end => break confident |= end == Ask::Done(Finish::Confident),
            };
            let reward = (self.pull)(seed, Pull { arm: arms[arm], number }, &mut rng, &mut used);
            if self.timed {
                let remaining = self.limits[0] - bandit.used(0) - used[0];
                if remaining < 0.0 {
                    break;
                }
                bandit.set_remaining(0, remaining);
            }
            bandit.tell(pull, reward, &used);
            pulls += 1;
        }
        let best = self.truth.iter().copied().fold(f64::MIN, f64::max);
        let named = bandit.leader().filter(|_| confident || !bandit.is_provisional()).map(|arm| self.truth[arms[arm]]);
        // With no arm named, the regret is that of picking one blindly.
        let regret = best - named.unwrap_or_else(|| self.truth.iter().sum::<f64>() / self.truth.len() as f64);
        let spent =
            self.limits.iter().enumerate().map(|(resource, limit)| bandit.used(resource) / limit).fold(0.0, f64::max);
        Ok(Trial {
            wrong: named.is_none() || regret > within + 1e-12 * best.abs(),
            regret,
            pulls,
            saved: confident.then_some(1.0 - spent),
            probability: named.filter(|_| design.calibration).and_then(|_| bandit.verdict().probability),
        })
    }
}

pub(super) fn wilson(rate: f64, trials: usize) -> [f64; 2] {
    let (n, z) = (trials as f64, 1.959_964);
    let centre = (rate + z * z / (2.0 * n)) / (1.0 + z * z / n);
    let half_width = z / (1.0 + z * z / n) * (rate * (1.0 - rate) / n + z * z / (4.0 * n * n)).sqrt();
    [(centre - half_width).clamp(0.0, rate), (centre + half_width).clamp(rate, 1.0)]
}

fn calibration(trials: &[Trial]) -> Vec<Bin> {
    pooled(trials.iter().filter_map(|trial| {
        let reported = trial.probability?;
        let up_to = CALIBRATION_BINS.into_iter().find(|&end| reported <= end).unwrap_or(1.0);
        Some(Bin { up_to, trials: 1, reported, right: f64::from(!trial.wrong) })
    }))
}

/// Merges bins that have the same end.
pub(crate) fn pooled(bins: impl Iterator<Item = Bin>) -> Vec<Bin> {
    let mut totals = CALIBRATION_BINS.map(|up_to| Bin { up_to, trials: 0, reported: 0.0, right: 0.0 });
    for bin in bins {
        if let Some(total) = totals.iter_mut().find(|total| total.up_to == bin.up_to) {
            total.trials += bin.trials;
            let weight = bin.trials as f64 / total.trials as f64;
            total.reported += weight * (bin.reported - total.reported);
            total.right += weight * (bin.right - total.right);
        }
    }
    totals.into_iter().filter(|total| total.trials > 0).collect()
}

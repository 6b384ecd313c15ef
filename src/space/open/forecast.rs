//! What a reward on the way says about the reward at the end, learned from the curves so far.
//!
//! Curves are compared at *rungs*, steps that grow geometrically. From the last rung back to the first, the final reward
//! is regressed on an arm's rank at that rung. An arm that was stopped at a later rung enters with the forecast made
//! there, so every curve teaches the rungs that it passed. The constants come from `benches/curves.py`.

use std::cmp::Ordering;
use std::f64::consts::FRAC_PI_2;

use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, Normal};

use super::history::{History, ProposedArm};

/// Each rung is this many times the one before, and the first is at least a thousandth of the way.
const RUNG_RATIO: f64 = 1.6;
/// The regression's prior is worth so many curves, whose ranks and warped rewards have this standard deviation.
const PRIOR_CURVES: f64 = 2.0;
const PRIOR_DEVIATION: f64 = 0.7;
/// Nothing is stopped at a rung whose order agrees less than this with what came later.
const LEAST_AGREEMENT: f64 = 0.6;
/// Before any curve is seen, neighbouring rungs are presumed to agree well, and a rung with the end less so.
const PRIOR_OF_NEIGHBOURS: Prior = Prior { tau: 0.85, curves: 0.5 };
const PRIOR_OF_THE_END: Prior = Prior { tau: 0.5, curves: 1.0 };
/// Agreement with the end may be this much lower, since the arms that reach it are alike by selection.
const ALLOWANCE_AT_THE_END: f64 = 0.2;
/// Agreement is measured on the first curves, since later ones are ever more alike by selection.
const MOST_COMPARED: usize = 60;
/// New bests are taken to come at this rate, over the work so far. A pull goes on if it promises one faster.
const RATE_OF_RECORDS: f64 = 9.0;
/// It also goes on if its chance is this many times the mean at its rung, so that some always do.
const AHEAD_OF_THE_FIELD: f64 = 1.5;
/// An arm that the surrogate chose as the most promising needs only this share of the chance that others do.
const LENIENCE: f64 = 0.15;
/// No forecast lies further below the worst finished arm than this, on the warped scale.
const BELOW_THE_WORST: f64 = 0.5;
/// A batch of scouts is compared at a rung between these shares of the way: sooner says too little, later costs too much.
const EARLIEST_BATCH_RUNG: f64 = 0.03;
const LATEST_BATCH_RUNG: f64 = 1.0 / 9.0;

/// The steps below `max_steps` at which curves are compared.
pub(super) fn rungs(max_steps: u64) -> Vec<u64> {
    let next = |&rung: &u64| Some((rung + 1).max((rung as f64 * RUNG_RATIO).round() as u64));
    std::iter::successors(Some(max_steps.div_ceil(1000)), next).take_while(|&rung| rung < max_steps).collect()
}

/// What one pull must show on its way. It is settled when the pull starts, so whoever makes the pull can apply it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Thresholds {
    /// Each rung's step, and the least reward that goes on from there.
    pub(crate) rungs: Vec<(u64, Option<f64>)>,
    /// The best final reward so far.
    pub(crate) best: Option<f64>,
    /// For a pull that only checks whether rewards vary: it may end once it has repeated these at the first rungs.
    pub(crate) earlier: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Forecast {
    /// How many pulls it knows of.
    pub(super) pulls: usize,
    /// By rung, the least reward that goes on: for any arm, and for a promising one.
    pub(super) strict: Vec<Option<f64>>,
    pub(super) lenient: Vec<Option<f64>>,
    pub(super) best: Option<f64>,
    /// By arm, the final reward that a stopped one would have had. None if its curve says too little.
    pub(super) rewards: Vec<Option<f64>>,
}

/// The scale on which final rewards are regressed. The best is 0, the median about -1, and the tail is logarithmic.
struct Warp {
    best: f64,
    gap: f64,
    floor: f64,
}

impl Warp {
    /// None until some arm has finished.
    fn new(history: &History) -> Option<Self> {
        let mut finals = Vec::from_iter(history.arms.iter().filter_map(final_reward));
        finals.sort_by(|a, b| b.total_cmp(a));
        let (best, worst) = (*finals.first()?, *finals.last()?);
        let middling = finals[finals.len() / 2..].iter().find(|&&reward| reward < best);
        // Any small gap serves while all are equal.
        let gap = middling.map_or(1e-3 * best.abs() + 1e-12, |middling| best - middling);
        let warp = Self { best, gap, floor: 0.0 };
        Some(Self { floor: warp.of(worst).min(-1.0) - BELOW_THE_WORST, ..warp })
    }

    fn of(&self, reward: f64) -> f64 {
        ((reward - self.best) / self.gap).asinh().max(-1e3)
    }

    /// The reward that a forecast stands for, which is never a new best.
    fn reward(&self, warped: f64) -> f64 {
        self.best + self.gap * warped.clamp(self.floor, 0.0).sinh()
    }
}

/// A warped final reward.
#[derive(Clone, Copy)]
struct Estimate {
    mean: f64,
    variance: f64,
}

impl Forecast {
    /// A record is a final reward that beats the `rival`'s, or without one, every arm's.
    pub(super) fn new(history: &History, rival: Option<&ProposedArm>) -> Self {
        let (rungs, arms) = (history.rungs.len(), &history.arms);
        let (strict, lenient, rewards) = (vec![None; rungs], vec![None; rungs], vec![None; arms.len()]);
        let mut forecast = Self { pulls: history.pulls, strict, lenient, best: None, rewards };
        let Some(warp) = Warp::new(history) else { return forecast };
        let record = *forecast.best.insert(rival.and_then(final_reward).unwrap_or(warp.best));
        let exact = |reward| Estimate { mean: warp.of(reward), variance: 0.0 };
        let mut ends = Vec::from_iter(arms.iter().map(|arm| final_reward(arm).map(exact)));
        let telling = telling_rungs(history);
        let work: f64 = arms.iter().map(|arm| arm.work).sum();

        for rung in (0..rungs).rev() {
            let field = field_at(history, rung);
            let share = history.rungs[rung] as f64 / history.max_steps as f64;
            let known = Vec::from_iter(field.iter().filter_map(|entry| Some((entry.rank, ends[entry.arm]?))));
            let Some(line) = Line::fit(&known, share) else { continue };
            if telling[rung] {
                let chances =
                    Vec::from_iter(field.iter().map(|entry| line.chance_of_beating(warp.of(record), entry.rank)));
                // Going on costs the way to a later rung, and at most the rest of the pull.
                let by_rate = RATE_OF_RECORDS / (work + 2.0) * (2.0 * share).min(1.0 - share);
                let least = by_rate.min(AHEAD_OF_THE_FIELD * chances.iter().sum::<f64>() / chances.len() as f64);
                let of_rival = rival.and_then(|rival| rival.curve.get(rung).copied()).unwrap_or(f64::INFINITY);
                let threshold = |least| {
                    field[chances.iter().rposition(|&chance| chance >= least).unwrap_or(0)].reward.min(of_rival)
                };
                forecast.strict[rung] = Some(threshold(least));
                forecast.lenient[rung] = Some(threshold(LENIENCE * least));
            }
            for entry in &field {
                if ends[entry.arm].is_none() {
                    let end = *ends[entry.arm].insert(line.at(entry.rank));
                    forecast.rewards[entry.arm] =
                        Some(warp.reward(end.mean)).filter(|it| telling[rung] && it.is_finite());
                }
            }
        }
        forecast
    }

    /// The rung at which a batch of scouts is compared. None unless poor arms can be told early.
    pub(super) fn batch_rung(&self, history: &History) -> Option<usize> {
        let step = |share: f64| (share * history.max_steps as f64).ceil() as u64;
        let early = step(EARLIEST_BATCH_RUNG)..=step(LATEST_BATCH_RUNG);
        history.rungs.iter().zip(&self.strict).position(|(step, threshold)| early.contains(step) && threshold.is_some())
    }

    /// Whether an arm was stopped in its only pull, and would be allowed past all the rungs that it reached.
    pub(super) fn would_spare(arm: &ProposedArm, thresholds: &[Option<f64>]) -> bool {
        let passes = |(reward, least): (&f64, &Option<f64>)| least.is_none_or(|least| *reward >= least);
        let is_waiting = arm.is_stopped() && arm.finished == 1 && arm.in_flight == 0 && !arm.counts_as_worst;
        is_waiting && arm.curve.iter().zip(thresholds).all(passes)
    }

    /// The most promising of the stopped arms that the strict thresholds would spare.
    pub(super) fn best_to_revive(&self, history: &History, is_wanted: impl Fn(&ProposedArm) -> bool) -> Option<usize> {
        // An arm has no forecast if its steps say too little, and is then no more promising than a new one.
        let is_spared = |&arm: &usize| {
            history[arm].forecast.is_some()
                && Self::would_spare(&history[arm], &self.strict)
                && is_wanted(&history[arm])
        };
        let promise = |&arm: &usize| (history[arm].forecast, history[arm].curve.last());
        (0..history.arms.len())
            .filter(is_spared)
            .max_by(|a, b| promise(a).partial_cmp(&promise(b)).unwrap_or(Ordering::Equal))
    }
}

/// For each rung, whether the order of the arms there says enough about their final order to stop any.
fn telling_rungs(history: &History) -> Vec<bool> {
    let rungs = history.rungs.len();
    let links = Vec::from_iter((0..rungs).map(|rung| agreement(history, rung, rung + 1, PRIOR_OF_NEIGHBOURS).max(0.0)));
    // Noise shows between neighbouring rungs. Curves that cross show only against their ends.
    let is_telling = |rung: usize| {
        let chained = links[rung.saturating_sub(1)..].iter().product::<f64>().sqrt();
        chained.min(agreement(history, rung, rungs, PRIOR_OF_THE_END) + ALLOWANCE_AT_THE_END) > LEAST_AGREEMENT
    };
    (0..rungs).map(is_telling).collect()
}

/// That of its first whole pull, which is the one that its curve is from.
fn final_reward(arm: &ProposedArm) -> Option<f64> {
    arm.rewards.first().filter(|_| arm.is_scored()).map(|&(_, reward)| reward)
}

struct Entry {
    arm: usize,
    reward: f64,
    /// As a quantile of the standard normal distribution.
    rank: f64,
}

/// The arms that reached a rung, best first.
fn field_at(history: &History, rung: usize) -> Vec<Entry> {
    let reached = history.arms.iter().enumerate().filter(|(_, arm)| !arm.counts_as_worst);
    let mut rewards = Vec::from_iter(reached.filter_map(|(arm, own)| Some((arm, *own.curve.get(rung)?))));
    rewards.sort_by(|a, b| b.1.total_cmp(&a.1));
    let entry = |&(arm, reward): &(usize, f64)| {
        let ahead = rewards.partition_point(|own| own.1 > reward) + rewards.partition_point(|own| own.1 >= reward);
        let rank = -Normal::standard().inverse_cdf((ahead + 1) as f64 / 2.0 / (rewards.len() + 1) as f64);
        Entry { arm, reward, rank }
    };
    rewards.iter().map(entry).collect()
}

/// A value of Kendall's tau that counts as so many curves.
struct Prior {
    tau: f64,
    curves: f64,
}

/// The rank correlation between two rungs, of which the one after the last stands for the end. It is Kendall's tau,
/// drawn towards a `prior`, on the scale of Pearson's coefficient.
fn agreement(history: &History, from: usize, to: usize, prior: Prior) -> f64 {
    let at = |arm: &ProposedArm, rung| match arm.curve.get(rung) {
        _ if rung == history.rungs.len() => final_reward(arm),
        reward => reward.copied(),
    };
    let pairs =
        Vec::from_iter(history.arms.iter().filter_map(|arm| at(arm, from).zip(at(arm, to))).take(MOST_COMPARED));
    let couples =
        pairs.iter().flat_map(|a| pairs.iter().map(move |b| (a, b))).filter(|(a, b)| a.0 != b.0 && a.1 != b.1);
    let (agreeing, all) =
        couples.fold((0.0, 0.0), |(sum, all), (a, b)| (sum + f64::from((a.0 > b.0) == (a.1 > b.1)), all + 1.0));
    let (tau, weight) = if all > 0.0 { (2.0 * agreeing / all - 1.0, pairs.len() as f64 - 1.0) } else { (0.0, 0.0) };
    ((weight * tau + prior.curves * prior.tau) / (weight + prior.curves) * FRAC_PI_2).sin()
}

/// A least-squares line of the final reward on the rank at one rung.
struct Line {
    count: f64,
    mean_rank: f64,
    mean_reward: f64,
    /// The sum of the ranks' squared deviations.
    scatter: f64,
    slope: f64,
    residual_variance: f64,
}

impl Line {
    /// For a rung that lies this `share` of the way. The prior correlation is share^0.1.
    fn fit(points: &[(f64, Estimate)], share: f64) -> Option<Self> {
        let count = Some(points.len() as f64).filter(|&count| count > 0.0)?;
        let sum = |of: &dyn Fn(f64, Estimate) -> f64| points.iter().map(|&(rank, end)| of(rank, end)).sum::<f64>();
        let (mean_rank, mean_reward) = (sum(&|rank, _| rank) / count, sum(&|_, end| end.mean) / count);
        let prior = PRIOR_CURVES * PRIOR_DEVIATION.powi(2);
        let scatter = prior + sum(&|rank, _| (rank - mean_rank).powi(2));
        let total = prior + sum(&|_, end| (end.mean - mean_reward).powi(2) + end.variance);
        let product = prior * share.powf(0.1) + sum(&|rank, end| (rank - mean_rank) * (end.mean - mean_reward));
        let slope = product / scatter;
        let residual_variance = (total - slope * product) / (count + PRIOR_CURVES - 1.0);
        Some(Self { count, mean_rank, mean_reward, scatter, slope, residual_variance })
    }

    fn at(&self, rank: f64) -> Estimate {
        let distance = rank - self.mean_rank;
        let variance = self.residual_variance * (1.0 + 1.0 / self.count + distance.powi(2) / self.scatter);
        Estimate { mean: self.mean_reward + self.slope * distance, variance }
    }

    fn chance_of_beating(&self, record: f64, rank: f64) -> f64 {
        let Estimate { mean, variance } = self.at(rank);
        Normal::standard().cdf((mean - record) / variance.max(f64::MIN_POSITIVE).sqrt())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rungs_grow_geometrically_and_stay_below_the_last_step() {
        assert_eq!(rungs(50), [1, 2, 3, 5, 8, 13, 21, 34]);
        assert_eq!((rungs(1), rungs(2), rungs(1_000_000)[0]), (vec![], vec![1], 1000));
    }

    #[test]
    fn a_line_through_three_points_worked_by_hand() {
        let points =
            [(-1.0, -4.0), (0.0, -2.0), (1.0, 0.0)].map(|(rank, mean)| (rank, Estimate { mean, variance: 0.0 }));
        // With the prior's 0.98, the sums of squares and products are 2.98, 8.98 and 4.98.
        let line = Line::fit(&points, 1.0).unwrap();
        assert!((line.at(1.0).mean - (-2.0 + 4.98 / 2.98)).abs() < 1e-12);
        assert!((line.residual_variance - (8.98 - 4.98 * 4.98 / 2.98) / 4.0).abs() < 1e-12);
    }
}

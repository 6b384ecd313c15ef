//! The model of reward: a Gaussian process on a bounded sample of the arms, so that a fit's time does not grow.

use std::sync::Arc;

use super::domain::{Domain, Point};
use super::gaussian_process::{GaussianProcess, Kernel, Observation, Posterior};
use super::history::History;
use super::number_model::NumberModel;
use super::split_effects::SplitEffects;

/// The most arms in one fit, whose time grows with their cube. So many of them are the best, and as many the newest.
const MOST_OBSERVED: usize = 120;
const BEST_OBSERVED: usize = 36;
/// The gradient steps that the kernel takes when every pull is new to it. It takes fewer in proportion.
const STEPS: f64 = 20.0;
/// The warping is centred on the arm that this share of arms beat, so that one freak reward does not set it.
const TOP_SHARE: f64 = 0.05;
/// For importance, each parameter is swept through so many values, from each of so many of its block's best arms.
const SWEEP: (usize, usize) = (7, 12);

/// What one fit leaves for the next.
#[derive(Clone, Debug)]
pub(super) struct Surrogate {
    kernel: Kernel,
    shared_splits: bool,
    /// The scored arms of the last fit, best first.
    pub(super) ranking: Vec<usize>,
    /// The pulls that the last fit knew of.
    pulls: usize,
    pub(super) numbers: Arc<[NumberModel]>,
}

#[derive(Debug)]
pub(super) struct Fit {
    pub(super) process: GaussianProcess,
    pub(super) shared_splits: bool,
    /// Whether some splits are seen to be easier than others.
    pub(super) has_split_effects: bool,
    /// The scored arms in it, best first. Those that meet any bounds come first, and among them those nearest to any front.
    pub(super) ranked: Vec<(usize, Posterior)>,
    /// One for each goal.
    pub(super) numbers: Arc<[NumberModel]>,
    /// Those of its [`Rewards`].
    top: f64,
    gap: f64,
}

impl Surrogate {
    pub(super) fn new(domain: &Domain, shared_splits: bool) -> Self {
        Self { kernel: Kernel::new(domain), shared_splits, ranking: Vec::new(), pulls: 0, numbers: Arc::default() }
    }

    /// None until some arm has a score.
    pub(super) fn refit(&mut self, history: &History) -> Option<Fit> {
        let shortfall = |arm: usize| history[arm].feasibility.shortfall;
        let nearest = history.scored().min_by(|&a, &b| shortfall(a).total_cmp(&shortfall(b)))?;
        let mut arms = self.sample(history);
        if !arms.iter().any(|&arm| history[arm].is_scored() && shortfall(arm) <= shortfall(nearest)) {
            arms.push(nearest);
        }
        let effects = SplitEffects::estimate(history, self.shared_splits);
        let rewards = Rewards::new(history, &arms, &effects);
        let warp = |scale| rewards.warped(scale);
        let mut process = GaussianProcess::new(self.kernel.clone(), &warp);
        let new_share = (history.pulls - self.pulls) as f64 / history.pulls as f64;
        let steps = (STEPS * new_share).ceil() as usize;
        for _ in 0..steps {
            process = process.after_a_step(&warp);
        }
        let scored = arms.iter().filter(|&&arm| history[arm].is_scored());
        let mut ranked: Vec<_> = scored.map(|&arm| (arm, process.posterior(history[arm].position.clone()))).collect();
        ranked.sort_by(|a, b| b.1.mean.total_cmp(&a.1.mean));
        if !history.goals.is_empty() {
            self.refit_numbers(history, &Vec::from_iter(ranked.iter().map(|(arm, _)| *arm)), steps);
            ranked = ranked_by_goals(ranked, history);
        }
        self.kernel = process.kernel.clone();
        self.ranking = ranked.iter().map(|(arm, _)| *arm).collect();
        self.pulls = history.pulls;
        let (shared_splits, numbers) = (self.shared_splits, Arc::clone(&self.numbers));
        let Rewards { top, gap, .. } = rewards;
        Some(Fit { process, ranked, numbers, shared_splits, has_split_effects: effects.are_seen(), top, gap })
    }

    /// The first fit starts from the reward's kernel, which is then still the prior.
    fn refit_numbers(&mut self, history: &History, arms: &[usize], steps: usize) {
        let kernel = |place: usize| self.numbers.get(place).map_or(&self.kernel, |last| &last.process.kernel).clone();
        let refit = |place| NumberModel::fit(history, place, arms, kernel(place), steps);
        self.numbers = (0..history.goals.len()).map(refit).collect();
    }

    /// The size of the last fit, as a share of the largest.
    pub(super) fn fullness(&self) -> f64 {
        self.ranking.len() as f64 / MOST_OBSERVED as f64
    }

    /// The arms to fit on: the best of the last fit, the newest, and an even sample of the rest.
    fn sample(&self, history: &History) -> Vec<usize> {
        let is_observed =
            |&arm: &usize| history[arm].is_scored() || history[arm].counts_as_worst || history[arm].forecast.is_some();
        let mut rest: Vec<usize> = (0..history.arms.len()).filter(is_observed).collect();
        if rest.len() <= MOST_OBSERVED {
            return rest;
        }
        // A batch can bring more arms than a fit takes, and its best must not go unseen.
        let mut new: Vec<usize> = history.scored().filter(|&arm| history[arm].heard_at > self.pulls).collect();
        new.sort_by(|&a, &b| history[b].mean.total_cmp(&history[a].mean));
        let mut stopped = Vec::from_iter(rest.iter().filter_map(|&arm| Some((arm, history[arm].forecast?))));
        stopped.sort_by(|a, b| b.1.total_cmp(&a.1));
        let known = self.ranking.iter().chain(stopped.iter().map(|(arm, _)| arm));
        let best = Vec::from_iter(known.take(BEST_OBSERVED).chain(new.iter().take(BEST_OBSERVED)));
        let mut sample: Vec<usize> = rest.extract_if(.., |arm| best.contains(&&*arm)).collect();
        sample.extend(rest.split_off(rest.len() - (2 * BEST_OBSERVED - sample.len())));
        let room = MOST_OBSERVED - sample.len();
        sample.extend((0..room).map(|step| rest[step * rest.len() / room]));
        sample
    }
}

/// Orders arms that come best first by their shortfall from the bounds, and then by how far each trails the best that has
/// no more of any traded number.
fn ranked_by_goals(ranked: Vec<(usize, Posterior)>, history: &History) -> Vec<(usize, Posterior)> {
    let feasible = ranked.iter().map(|(arm, own)| (&history[*arm], own.mean)).filter(|(arm, _)| arm.is_feasible());
    let rivals = Vec::from_iter(feasible.map(|(arm, reward)| (history.warped_trade(arm), reward)));
    let keyed = |(arm, own): (usize, Posterior)| {
        let traded = history.warped_trade(&history[arm]);
        let behind = rivals.iter().find(|rival| rival.0 <= traded).map_or(0.0, |rival| rival.1 - own.mean);
        (history[arm].feasibility.shortfall, behind, (arm, own))
    };
    let mut keyed = Vec::from_iter(ranked.into_iter().map(keyed));
    keyed.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    keyed.into_iter().map(|(_, _, arm)| arm).collect()
}

impl Fit {
    /// About how much of the reward a unit of the warped scale stands for, near this reward.
    pub(super) fn slope_at(&self, reward: f64) -> f64 {
        self.gap.hypot(reward - self.top).min(f64::MAX)
    }

    /// The best arm, and then the others by the upper confidence bound of their difference from it. A different arm
    /// that may be better thus comes before a near copy that is surely no worse.
    pub(super) fn contenders(&self) -> Vec<usize> {
        let best = &self.ranked[0].1;
        let bound = |own: &Posterior| {
            own.mean + (own.variance + best.variance - 2.0 * self.process.covariance(own, best)).max(0.0).sqrt()
        };
        let mut bounds: Vec<(usize, f64)> = self.ranked.iter().map(|(arm, own)| (*arm, bound(own))).collect();
        bounds[1..].sort_by(|a, b| b.1.total_cmp(&a.1));
        bounds.into_iter().map(|(arm, _)| arm).collect()
    }

    /// Each parameter's share of the variance in the predicted reward, when it alone is swept through its range, from arms
    /// in which it is active. None if the block has no more arms than parameters, or nothing varies.
    pub(super) fn importance(&self, domain: &Domain, history: &History, block: usize) -> Option<Vec<f64>> {
        let (parameters, (steps, arms)) = (&domain.blocks[block], SWEEP);
        let points = self.ranked.iter().map(|(arm, _)| &history[*arm].point).filter(|own| own.block == block);
        points.clone().nth(parameters.len())?;
        let mut variances = vec![0.0; parameters.len()];
        for point in points.clone().take(arms) {
            // A parameter that a sweep makes active gets its value from the best arm that has it.
            let value = |place: usize| {
                let donor = [point].into_iter().chain(points.clone()).find(|own| domain.is_active(own, place));
                donor.map_or(parameters[place].quantile(0.5), |donor| donor.values[place])
            };
            let origin = Point { block, values: (0..parameters.len()).map(value).collect() };
            for (place, parameter) in parameters.iter().enumerate().filter(|(place, _)| domain.is_active(point, *place))
            {
                let predict = |step: usize| {
                    let mut moved = origin.clone();
                    moved.values[place] = parameter.quantile((step as f64 + 0.5) / steps as f64);
                    self.process.mean(&domain.position(&moved))
                };
                variances[place] += scatter(&Vec::from_iter((0..steps).map(predict)));
            }
        }
        let total: f64 = variances.iter().sum();
        (total > 0.0).then(|| variances.iter().map(|variance| variance / total).collect())
    }
}

/// The rewards of some arms, less the effects of their splits.
struct Rewards {
    /// Each arm's observation, still without its mean and scatter.
    blanks: Vec<Observation>,
    /// Empty for an arm that failed.
    by_arm: Vec<Vec<f64>>,
    /// A reward of the best arms, and how far below it the median arm is.
    top: f64,
    gap: f64,
}

impl Rewards {
    /// Some of `arms` have a score, and the rest have a forecast or have failed.
    fn new(history: &History, arms: &[usize], effects: &SplitEffects) -> Self {
        let (mut blanks, mut by_arm) = (Vec::new(), Vec::new());
        for &arm in arms {
            let own = if history[arm].is_scored() { &history[arm].rewards[..] } else { &[] };
            let forecast = history[arm].forecast.filter(|_| own.is_empty());
            by_arm.push(own.iter().map(|&(number, reward)| reward - effects.of(number)).chain(forecast).collect());
            let splits = own.iter().filter(|_| effects.are_seen()).map(|&(number, _)| number).collect();
            let (position, pulls) = (history[arm].position.clone(), own.len().max(1) as f64);
            blanks.push(Observation { position, mean: 0.0, pulls, scatter: 0.0, splits });
        }
        let mut means = means(&by_arm);
        means.sort_by(|a, b| b.total_cmp(a));
        let place = |share: f64| (share * means.len() as f64) as usize;
        let top = means[place(TOP_SHARE)];
        // Ties at the top must not make the gap 0.
        let middling = means[place(0.5)..].iter().find(|&&mean| mean < top);
        let gap = middling.map_or(means[0] - top, |middling| top - middling).max(f64::MIN_POSITIVE);
        Self { blanks, by_arm, top, gap }
    }

    /// Warps each reward r to asinh((r - top) / (gap · scale)), which is linear near the best arms and logarithmic in
    /// the tails, and standardises the means. An arm that failed gets the worst. Also gives the log Jacobian.
    fn warped(&self, scale: f64) -> (Vec<Observation>, f64) {
        let (mut by_arm, mut log_jacobian, mut count) = (self.by_arm.clone(), 0.0, 0.0);
        for reward in by_arm.iter_mut().flatten() {
            let distance = (*reward - self.top) / self.gap / scale;
            let distance = if distance.is_nan() { 0.0 } else { distance.clamp(-1e12, 1e12) };
            *reward = distance.asinh();
            log_jacobian -= 0.5 * (distance * distance).ln_1p();
            count += 1.0;
        }
        let means = means(&by_arm);
        let (centre, worst) = (mean(&means), means.iter().copied().fold(f64::INFINITY, f64::min));
        let spread = (scatter(&means) / means.len() as f64).sqrt();
        let spread = if spread > 0.0 { spread } else { 1.0 };
        let mut observations = self.blanks.clone();
        for (own, rewards) in observations.iter_mut().zip(&by_arm) {
            let failed = ((worst - centre) / spread).min(-1.0);
            own.mean = if rewards.is_empty() { failed } else { (mean(rewards) - centre) / spread };
            own.scatter = scatter(rewards) / spread.powi(2);
        }
        (observations, log_jacobian - count * (scale * spread).ln())
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().map(|value| value / values.len() as f64).sum()
}

fn means(by_arm: &[Vec<f64>]) -> Vec<f64> {
    by_arm.iter().filter(|rewards| !rewards.is_empty()).map(|rewards| mean(rewards)).collect()
}

fn scatter(values: &[f64]) -> f64 {
    let mean = mean(values);
    values.iter().map(|value| (value - mean).powi(2)).sum()
}

//! From rewards to numbers that a Gaussian process can fit: free of the splits' luck, without heavy tails, and scaled.

use super::luck::Luck;
use crate::space::open::domain::Site;
use crate::space::open::tried::Tried;

/// The share of arms that are above the top of the scale, so that one freak reward does not set it.
const TOP_SHARE: f64 = 0.05;

/// What is known of one arm.
#[derive(Clone, Debug)]
pub(super) struct Reading {
    pub(super) site: Site,
    pub(super) mean: f64,
    pub(super) pulls: f64,
    /// The sum of squared deviations from the mean.
    pub(super) scatter: f64,
    /// The shared splits behind the mean, ascending.
    pub(super) splits: Vec<u64>,
}

/// The rewards of some arms, less the luck of their splits.
#[derive(Debug)]
pub(super) struct Sample {
    /// Each arm's reading, but for its mean and scatter.
    blanks: Vec<Reading>,
    /// Empty for an arm that failed.
    rewards: Vec<Vec<f64>>,
    /// A reward of the best arms, and how far below it the middling ones are.
    top: f64,
    gap: f64,
}

impl Sample {
    /// Some of `arms` have a score, and the rest have failed.
    pub(super) fn new(tried: &Tried, arms: &[usize], luck: &Luck) -> Self {
        let (mut blanks, mut rewards) = (Vec::new(), Vec::new());
        for &arm in arms {
            let own = if tried[arm].is_scored() { &tried[arm].rewards[..] } else { &[] };
            rewards.push(own.iter().map(|&(number, reward)| reward - luck.of(number)).collect());
            blanks.push(Reading {
                site: tried[arm].site.clone(),
                mean: 0.0,
                pulls: own.len().max(1) as f64,
                scatter: 0.0,
                splits: own.iter().filter(|_| luck.shows()).map(|&(number, _)| number).collect(),
            });
        }
        let mut means = means(&rewards);
        means.sort_by(|a, b| b.total_cmp(a));
        let place = |share: f64| (share * means.len() as f64) as usize;
        let top = means[place(TOP_SHARE)];
        // Ties at the top must not make the gap 0.
        let middling = means[place(0.5)..].iter().find(|&&mean| mean < top);
        let gap = middling.map_or(means[0] - top, |middling| top - middling).max(f64::MIN_POSITIVE);
        Self { blanks, rewards, top, gap }
    }

    /// The readings on a scale that is linear within `width` gaps of the top and logarithmic beyond, and the logarithm
    /// of how much that scale stretches all the rewards. An arm that failed reads as the worst.
    pub(super) fn read(&self, width: f64) -> (Vec<Reading>, f64) {
        let (mut rewards, mut stretch, mut count) = (self.rewards.clone(), 0.0, 0.0);
        for reward in rewards.iter_mut().flatten() {
            let distance = (*reward - self.top) / self.gap / width;
            let distance = if distance.is_nan() { 0.0 } else { distance.clamp(-1e12, 1e12) };
            *reward = distance.asinh();
            stretch -= 0.5 * (distance * distance).ln_1p();
            count += 1.0;
        }
        let levels = means(&rewards);
        let (centre, worst) = (mean(&levels), levels.iter().copied().fold(f64::INFINITY, f64::min));
        let spread = (scatter(&levels) / levels.len() as f64).sqrt();
        let spread = if spread > 0.0 { spread } else { 1.0 };
        let mut readings = self.blanks.clone();
        for (reading, rewards) in readings.iter_mut().zip(&rewards) {
            reading.mean = if rewards.is_empty() {
                ((worst - centre) / spread).min(-1.0)
            } else {
                (mean(rewards) - centre) / spread
            };
            reading.scatter = scatter(rewards) / spread.powi(2);
        }
        (readings, stretch - count * (width * spread).ln())
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().map(|value| value / values.len() as f64).sum()
}

fn means(rewards: &[Vec<f64>]) -> Vec<f64> {
    rewards.iter().filter(|rewards| !rewards.is_empty()).map(|rewards| mean(rewards)).collect()
}

fn scatter(values: &[f64]) -> f64 {
    let mean = mean(values);
    values.iter().map(|value| (value - mean).powi(2)).sum()
}

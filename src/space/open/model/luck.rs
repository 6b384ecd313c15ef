//! What each shared split adds to the reward of every arm that is pulled on it.

use std::collections::BTreeMap;

use crate::space::open::tried::Tried;

/// Luck with less than this share of the variance of noise is not worth the error of estimating it.
const LEAST_LUCK: f64 = 0.5;

/// By pull number. A split that is not here is of average luck, as far as anyone knows.
#[derive(Debug, Default)]
pub(crate) struct Luck(BTreeMap<u64, f64>);

/// For each split, the arms that have a reward on it.
type Splits = BTreeMap<u64, Vec<(usize, f64)>>;

impl Luck {
    /// Goes through the splits in order, comparing each arm's reward with its own mean on the splits before.
    pub(crate) fn estimate(tried: &Tried, shared_splits: bool) -> Self {
        let mut splits = Splits::new();
        for arm in tried.scored().filter(|&arm| shared_splits && tried[arm].rewards.len() > 1) {
            for &(number, reward) in &tried[arm].rewards {
                splits.entry(number).or_default().push((arm, reward));
            }
        }
        let Some(doubt) = noise_over_luck(&splits, tried.arms.len()) else {
            return Self::default();
        };
        let mut means = vec![Mean::default(); tried.arms.len()];
        let mut usual = Mean::default();
        let mut luck = BTreeMap::new();
        for (&number, rewards) in &splits {
            let surprises = surprises(rewards, &means);
            let (total, count) = (surprises.iter().sum::<f64>(), surprises.len() as f64);
            let own = if count == 0.0 { usual.value } else { (total + doubt * usual.value) / (count + doubt) };
            usual.add(own);
            luck.insert(number, own);
            for &(arm, reward) in rewards {
                means[arm].add(reward - own);
            }
        }
        Self(luck.into_iter().map(|(number, own)| (number, own - usual.value)).collect())
    }

    pub(super) fn shows(&self) -> bool {
        !self.0.is_empty()
    }

    pub(crate) fn of(&self, number: u64) -> f64 {
        self.0.get(&number).copied().unwrap_or(0.0)
    }
}

#[derive(Clone, Copy, Default)]
struct Mean {
    value: f64,
    count: f64,
}

impl Mean {
    fn add(&mut self, value: f64) {
        self.count += 1.0;
        self.value += (value - self.value) / self.count;
    }
}

fn surprises(rewards: &[(usize, f64)], means: &[Mean]) -> Vec<f64> {
    rewards.iter().filter(|(arm, _)| means[*arm].count > 0.0).map(|&(arm, reward)| reward - means[arm].value).collect()
}

/// The variance of a pull's own noise over that of a split's luck, by analysis of variance. None if no luck shows.
fn noise_over_luck(splits: &Splits, arms: usize) -> Option<f64> {
    let mut means = vec![Mean::default(); arms];
    let (mut noise, mut luck) = (0.0, 0.0);
    for rewards in splits.values() {
        let surprises = surprises(rewards, &means);
        if surprises.len() > 1 {
            let count = surprises.len() as f64;
            let mean = surprises.iter().sum::<f64>() / count;
            let variance = surprises.iter().map(|surprise| (surprise - mean).powi(2)).sum::<f64>() / (count - 1.0);
            noise += variance;
            luck += mean * mean - variance / count;
        }
        for &(arm, reward) in rewards {
            means[arm].add(reward);
        }
    }
    Some(noise / luck).filter(|ratio| luck > LEAST_LUCK * noise && ratio.is_finite())
}

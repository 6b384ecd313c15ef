//! Split effects: what each shared split adds to the reward of every arm that is pulled on it.

use std::collections::BTreeMap;

use super::history::History;

/// Effects with less than this share of the variance of noise are not worth the error of estimating them.
const LEAST_VARIANCE_SHARE: f64 = 0.5;

/// By pull number. A split that is not here is taken to be an average one.
#[derive(Debug, Default)]
pub(super) struct SplitEffects(BTreeMap<u64, f64>);

/// For each split, the arms that have a reward on it.
type Splits = BTreeMap<u64, Vec<(usize, f64)>>;

impl SplitEffects {
    /// Goes through the splits in order, comparing each arm's reward with its own mean on the splits before. Each
    /// effect is shrunk towards the average, as a random effect is.
    pub(super) fn estimate(history: &History, shared_splits: bool) -> Self {
        let mut splits = Splits::new();
        for arm in history.scored().filter(|&arm| shared_splits && history[arm].rewards.len() > 1) {
            for &(number, reward) in &history[arm].rewards {
                splits.entry(number).or_default().push((arm, reward));
            }
        }
        let Some(shrinkage) = variance_ratio(&splits, history.arms.len()) else {
            return Self::default();
        };
        let mut means = vec![Mean::default(); history.arms.len()];
        let mut average = Mean::default();
        let mut effects = BTreeMap::new();
        for (&number, rewards) in &splits {
            let residuals = residuals(rewards, &means);
            let (total, count) = (residuals.iter().sum::<f64>(), residuals.len() as f64);
            let own =
                if count == 0.0 { average.value } else { (total + shrinkage * average.value) / (count + shrinkage) };
            average.add(own);
            effects.insert(number, own);
            for &(arm, reward) in rewards {
                means[arm].add(reward - own);
            }
        }
        Self(effects.into_iter().map(|(number, own)| (number, own - average.value)).collect())
    }

    pub(super) fn are_seen(&self) -> bool {
        !self.0.is_empty()
    }

    pub(super) fn of(&self, number: u64) -> f64 {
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

fn residuals(rewards: &[(usize, f64)], means: &[Mean]) -> Vec<f64> {
    rewards.iter().filter(|(arm, _)| means[*arm].count > 0.0).map(|&(arm, reward)| reward - means[arm].value).collect()
}

/// The variance of a pull's own noise over that of a split's effect, by analysis of variance. None if no effect shows.
fn variance_ratio(splits: &Splits, arms: usize) -> Option<f64> {
    let mut means = vec![Mean::default(); arms];
    let (mut noise, mut effects) = (0.0, 0.0);
    for rewards in splits.values() {
        let residuals = residuals(rewards, &means);
        if residuals.len() > 1 {
            let count = residuals.len() as f64;
            let mean = residuals.iter().sum::<f64>() / count;
            let variance = residuals.iter().map(|residual| (residual - mean).powi(2)).sum::<f64>() / (count - 1.0);
            noise += variance;
            effects += mean * mean - variance / count;
        }
        for &(arm, reward) in rewards {
            means[arm].add(reward);
        }
    }
    Some(noise / effects).filter(|ratio| effects > LEAST_VARIANCE_SHARE * noise && ratio.is_finite())
}

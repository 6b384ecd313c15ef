//! Comparing arms on shared splits when some of their pulls have failed.
//!
//! Plain means would favour the arm that happened to miss the hard splits. So each reward is taken as the sum of an
//! arm effect and a split effect, and the two are fitted in turn (backfitting).

const ROUNDS: usize = 10;

/// Each arm's mean less the effects of its splits, from its rewards by split with NaN for a failure. None for an arm
/// that has only failures.
pub(super) fn adjusted_means(rewards: &[Vec<f64>]) -> Vec<Option<f64>> {
    let mut effects = vec![0.0; rewards.iter().map(Vec::len).max().unwrap_or(0)];
    let mut levels = Vec::new();
    for _ in 0..ROUNDS {
        let level = |own: &Vec<f64>| mean(own.iter().zip(&effects).map(|(reward, effect)| reward - effect));
        levels = rewards.iter().map(level).collect();
        for (split, effect) in effects.iter_mut().enumerate() {
            let excesses = rewards.iter().zip(&levels).filter_map(|(own, level)| Some(own.get(split)? - (*level)?));
            *effect = mean(excesses).unwrap_or(0.0);
        }
    }
    levels
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) =
        values.filter(|value| !value.is_nan()).fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

#[cfg(test)]
mod tests {
    #[test]
    fn missing_the_hard_split_is_no_advantage() {
        // The second arm is 1 behind on every split that both have, though its plain mean is far higher.
        let levels = super::adjusted_means(&[vec![5.0, -20.0, 7.0], vec![4.0, f64::NAN, 6.0], vec![f64::NAN]]);
        assert!((levels[0].unwrap() - levels[1].unwrap() - 1.0).abs() < 1e-3);
        assert_eq!(levels[2], None);
    }
}

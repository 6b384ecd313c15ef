//! The learning-rate multiplier for a final fit that is running out of time. A fit that converges with large steps does
//! better than one that is cut off halfway with small ones.

/// The learning rate is raised while the share of the time that has gone is in this range. Fits that end sooner are not
/// affected, and the last rounds take small steps again.
const HURRIED_SHARE: std::ops::Range<f32> = 0.25..0.85;
const LARGEST_MULTIPLIER: f64 = 4.0;
/// The multiplier never takes the learning rate above this.
const FASTEST_RATE: f64 = 0.2;

/// The factor on a round's steps, once this share of the time has gone.
pub(super) fn learning_rate_multiplier(learning_rate: f64, time_gone: f32) -> f32 {
    if HURRIED_SHARE.contains(&time_gone) {
        (FASTEST_RATE / learning_rate).clamp(1.0, LARGEST_MULTIPLIER) as f32
    } else {
        1.0
    }
}

#[cfg(test)]
mod tests {
    use super::learning_rate_multiplier;

    #[test]
    fn only_a_slow_fit_hurries_and_only_in_the_middle_of_its_time() {
        assert_eq!(
            [0.0, 0.2, 0.5, 0.9].map(|time_gone| learning_rate_multiplier(0.1, time_gone)),
            [1.0, 1.0, 2.0, 1.0]
        );
        assert_eq!([0.01, 0.5].map(|rate| learning_rate_multiplier(rate, 0.5)), [4.0, 1.0]);
    }
}

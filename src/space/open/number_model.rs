//! What an untried arm is expected to report: a Gaussian process for each number that a goal reads.

use std::f64::consts::{SQRT_2, TAU};

use statrs::function::erf::erfc;

use super::domain::Position;
use super::gaussian_process::{GaussianProcess, Kernel, Observation};
use super::goal::Moments;
use super::history::History;

#[derive(Debug)]
pub(super) struct NumberModel {
    pub(super) process: GaussianProcess,
    /// The mean and the standard deviation of the warped numbers, by which the process has them standardised.
    centre: f64,
    spread: f64,
}

/// The normal distribution of an arm's true mean, after warping.
#[derive(Clone, Copy, Debug)]
pub(super) struct Prediction {
    pub(super) mean: f64,
    pub(super) deviation: f64,
}

impl NumberModel {
    /// For the goal at this `place`, from some scored `arms`. The `kernel` takes so many gradient `steps`.
    pub(super) fn fit(history: &History, place: usize, arms: &[usize], kernel: Kernel, steps: usize) -> Self {
        let goal = &history.goals[place];
        let numbers = || arms.iter().map(|&arm| (&history[arm].position, &history[arm].numbers[place]));
        let means = Vec::from_iter(numbers().filter(|(_, own)| own.count > 0.0).map(|(_, own)| goal.warp(own.mean)));
        let average = |of: &dyn Fn(f64) -> f64| means.iter().map(|&mean| of(mean) / means.len() as f64).sum::<f64>();
        let centre = average(&|mean| mean);
        let spread = Some(average(&|mean| (mean - centre).powi(2)).sqrt()).filter(|&it| it > 1e-9).unwrap_or(1.0);
        // The search should keep away from arms that do not report the number.
        let warped =
            |own: &Moments| if own.count > 0.0 { goal.warp(own.mean) } else { goal.worse_than(centre, spread) };
        let observation = |(position, own): (&Position, &Moments)| Observation {
            position: position.clone(),
            mean: (warped(own) - centre) / spread,
            pulls: own.count.max(1.0),
            scatter: goal.warped_scatter(own) / spread.powi(2),
            splits: Vec::new(),
        };
        let observations = Vec::from_iter(numbers().map(observation));
        let warp = |_| (observations.clone(), 0.0);
        let process = (0..steps).fold(GaussianProcess::new(kernel, &warp), |process, _| process.after_a_step(&warp));
        Self { process, centre, spread }
    }

    pub(super) fn at(&self, position: &Position) -> Prediction {
        let own = self.process.posterior(position.clone());
        Prediction { mean: self.centre + self.spread * own.mean, deviation: self.spread * own.variance.sqrt() }
    }
}

/// The logarithm of the chance that a normal error with this deviation stays below `slack`.
pub(super) fn log_chance(slack: f64, deviation: f64) -> f64 {
    let z = (slack / deviation.max(1e-9)).max(-1e9);
    // Far below 0 the chance itself underflows, and the first term of its expansion serves.
    if z < -20.0 { -0.5 * (z * z + TAU.ln()) - (-z).ln() } else { (0.5 * erfc(-z / SQRT_2)).ln() }
}

#[cfg(test)]
mod tests {
    #[test]
    fn chances_match_the_table_of_the_normal_distribution() {
        for (z, expected) in [(0.0, 0.5), (1.96, 0.975), (-3.0, 1.350e-3), (-25.0, 3.057e-138)] {
            assert!((super::log_chance(2.0 * z, 2.0).exp() / expected - 1.0).abs() < 0.005, "{z}");
        }
    }
}

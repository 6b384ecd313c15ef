//! A Gaussian process: what the readings say of the true mean of any arm.

use super::kernel::Kernel;
use super::readings::{Reading, Sample};
use crate::space::open::domain::Site;
use crate::support::cholesky::{Cholesky, dot};

/// What is believed of one arm's true mean.
#[derive(Clone, Debug)]
pub(crate) struct Belief {
    pub(crate) mean: f64,
    pub(crate) variance: f64,
    site: Site,
    /// How much of it each reading explains, given those before. Pulls that are expected follow.
    explained: Vec<f64>,
}

#[derive(Debug)]
pub(crate) struct Process {
    pub(super) kernel: Kernel,
    readings: Vec<Reading>,
    factor: Cholesky,
    /// The readings' means, times the inverse of their covariance.
    weights: Vec<f64>,
}

impl Process {
    pub(super) fn new(kernel: Kernel, sample: &Sample) -> Self {
        let (readings, _) = sample.read(kernel.width());
        let mut factor = Cholesky::default();
        for last in 0..readings.len() {
            factor.push(kernel.row(&readings[..=last]));
        }
        let mut weights: Vec<f64> = readings.iter().map(|reading| reading.mean).collect();
        factor.solve(&mut weights);
        Self { kernel, readings, factor, weights }
    }

    /// The same readings under a kernel that has learned from them for one more step.
    pub(super) fn improved(mut self, sample: &Sample) -> Self {
        let width = self.kernel.width();
        let against_width =
            (self.likelihood(sample, 1.05 * width) - self.likelihood(sample, 0.95 * width)) / (0.1 * width);
        let (inverse, weights) = (self.factor.inverse(), &self.weights);
        self.kernel.learn(&self.readings, against_width, |row, column| {
            (weights[row] * weights[column] - inverse[row][column]) / 2.0
        });
        Self::new(self.kernel, sample)
    }

    /// The part of the log likelihood of the rewards that depends on the width of the scale they are read on.
    fn likelihood(&self, sample: &Sample, width: f64) -> f64 {
        let (readings, stretch) = sample.read(width);
        let mut surprises: Vec<f64> = readings.iter().map(|reading| reading.mean).collect();
        self.factor.forward(&mut surprises);
        let scatter: f64 = readings.iter().map(|reading| reading.scatter).sum();
        let pulls: f64 = readings.iter().map(|reading| reading.pulls).sum();
        // The overall scale of the variances is set to its best, so that the width need not wait for them to follow.
        stretch - 0.5 * pulls * (dot(&surprises, &surprises) + scatter / self.noise()).max(f64::MIN_POSITIVE).ln()
    }

    /// The variance of one pull about its arm's mean.
    pub(crate) fn noise(&self) -> f64 {
        self.kernel.noise()
    }

    pub(super) fn mean(&self, site: &Site) -> f64 {
        dot(&self.covariances(site), &self.weights)
    }

    fn covariances(&self, site: &Site) -> Vec<f64> {
        self.readings.iter().map(|reading| self.kernel.between(site, &reading.site)).collect()
    }

    pub(crate) fn belief(&self, site: Site) -> Belief {
        let mut explained = self.covariances(&site);
        let mean = dot(&explained, &self.weights);
        self.factor.forward(&mut explained);
        let variance = self.kernel.between(&site, &site) - dot(&explained, &explained);
        Belief { mean, variance: variance.max(0.0), site, explained }
    }

    /// Both must have been narrowed by the same pulls.
    pub(crate) fn covariance(&self, a: &Belief, b: &Belief) -> f64 {
        self.kernel.between(&a.site, &b.site) - dot(&a.explained, &b.explained)
    }

    /// Narrows `belief` by what `pulls` more pulls of `pulled` will tell, whatever they give.
    pub(crate) fn expect(&self, pulled: &Belief, pulls: usize, belief: &mut Belief) {
        let explained = self.covariance(pulled, belief) / (pulled.variance + self.noise() / pulls as f64).sqrt();
        belief.explained.push(explained);
        belief.variance = (belief.variance - explained * explained).max(0.0);
    }
}

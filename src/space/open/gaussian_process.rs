//! Gaussian process regression of an arm's true mean reward on its parameters (Rasmussen and Williams, chapter 2).
//!
//! Arms of different blocks are independent. Within a block the kernel is a constant, plus a Matérn 5/2 term with a
//! length scale for each parameter, plus a short-range RBF term for what is rough. An observation adds noise, and
//! whatever effect of its splits has not been taken out.

use super::domain::{Domain, Position};
use super::parameter::Parameter;
use crate::support::cholesky::{Cholesky, dot};

/// The length scale of the short-range term, as a share of a range.
const SHORT_RANGE: f64 = 0.05;

/// The places of the hyperparameters that all blocks share: three variances, and the scale of the output warping. Each
/// block's own follow: the Matérn term's variance, and an inverse squared length scale for each parameter.
const NOISE: usize = 0;
const ROUGHNESS: usize = 1;
const SPLIT_VARIANCE: usize = 2;
const WARPING: usize = 3;
/// The priors are log-normal: each is a median and the standard deviation of the logarithm. They are set by judgement,
/// for observations of variance 1. The shared ones are in the order above.
const SHARED_PRIORS: [(f64, f64); 4] = [(0.05, 2.0), (0.01, 1.5), (0.01, 2.0), (2.0, 1.0)];
const VARIANCE_PRIOR: (f64, f64) = (1.0, 1.0);
/// For the inverse squared length scales. The median is divided by the block's number of parameters.
const RANGE_PRIOR: (f64, f64) = (12.0, 1.3);
const CHOICE_PRIOR: (f64, f64) = (1.0, 1.3);
/// The least and the most that one step of Rprop changes a logarithm.
const STEP_SIZES: (f64, f64) = (0.1, 0.7);

/// The rewards of one arm, summed up.
#[derive(Clone, Debug)]
pub(super) struct Observation {
    pub(super) position: Position,
    pub(super) mean: f64,
    pub(super) pulls: f64,
    /// The sum of squared deviations from the mean.
    pub(super) scatter: f64,
    /// The shared splits behind the mean, ascending.
    pub(super) splits: Vec<u64>,
}

/// Gives the observations under a warping of this scale, and the logarithm of that warping's Jacobian.
pub(super) type Warp<'a> = &'a dyn Fn(f64) -> (Vec<Observation>, f64);

/// The normal distribution of one arm's true mean.
#[derive(Clone, Debug)]
pub(super) struct Posterior {
    pub(super) mean: f64,
    pub(super) variance: f64,
    position: Position,
    /// L⁻¹k, for the Cholesky factor L and its covariances k with the observations. Pending pulls add entries.
    projection: Vec<f64>,
}

#[derive(Debug)]
pub(super) struct GaussianProcess {
    pub(super) kernel: Kernel,
    observations: Vec<Observation>,
    factor: Cholesky,
    /// K⁻¹y, for the observations' covariance K and their means y.
    weights: Vec<f64>,
}

impl GaussianProcess {
    pub(super) fn new(kernel: Kernel, warp: Warp) -> Self {
        let (observations, _) = warp(kernel.value(WARPING));
        let mut factor = Cholesky::default();
        for last in 0..observations.len() {
            factor.push(kernel.row(&observations[..=last]));
        }
        let mut weights: Vec<f64> = observations.iter().map(|observation| observation.mean).collect();
        factor.solve(&mut weights);
        Self { kernel, observations, factor, weights }
    }

    /// The process after one gradient step of its hyperparameters towards their posterior mode.
    pub(super) fn after_a_step(mut self, warp: Warp) -> Self {
        let scale = self.kernel.value(WARPING);
        let difference = self.log_likelihood(warp, 1.05 * scale) - self.log_likelihood(warp, 0.95 * scale);
        let (inverse, weights) = (self.factor.inverse(), &self.weights);
        self.kernel.step(&self.observations, difference / (0.1 * scale), |row, column| {
            (weights[row] * weights[column] - inverse[row][column]) / 2.0
        });
        Self::new(self.kernel, warp)
    }

    /// The part of the log likelihood that depends on the warping's scale. The overall variance is profiled out.
    fn log_likelihood(&self, warp: Warp, scale: f64) -> f64 {
        let (observations, log_jacobian) = warp(scale);
        let mut whitened: Vec<f64> = observations.iter().map(|observation| observation.mean).collect();
        self.factor.forward(&mut whitened);
        let scatter: f64 = observations.iter().map(|observation| observation.scatter).sum();
        let pulls: f64 = observations.iter().map(|observation| observation.pulls).sum();
        log_jacobian - 0.5 * pulls * (dot(&whitened, &whitened) + scatter / self.noise()).max(f64::MIN_POSITIVE).ln()
    }

    /// The variance of one pull about its arm's mean.
    pub(super) fn noise(&self) -> f64 {
        self.kernel.value(NOISE)
    }

    pub(super) fn mean(&self, position: &Position) -> f64 {
        dot(&self.covariances(position), &self.weights)
    }

    fn covariances(&self, position: &Position) -> Vec<f64> {
        self.observations.iter().map(|observation| self.kernel.between(position, &observation.position)).collect()
    }

    pub(super) fn posterior(&self, position: Position) -> Posterior {
        let mut projection = self.covariances(&position);
        let mean = dot(&projection, &self.weights);
        self.factor.forward(&mut projection);
        let variance = self.kernel.between(&position, &position) - dot(&projection, &projection);
        Posterior { mean, variance: variance.max(0.0), position, projection }
    }

    /// Both must have been conditioned on the same pending pulls.
    pub(super) fn covariance(&self, a: &Posterior, b: &Posterior) -> f64 {
        self.kernel.between(&a.position, &b.position) - dot(&a.projection, &b.projection)
    }

    /// Conditions `posterior` on so many pulls of `pending` whose rewards are not in yet. Only its variance changes.
    pub(super) fn condition(&self, pending: &Posterior, pulls: usize, posterior: &mut Posterior) {
        let entry = self.covariance(pending, posterior) / (pending.variance + self.noise() / pulls as f64).sqrt();
        posterior.projection.push(entry);
        posterior.variance = (posterior.variance - entry * entry).max(0.0);
    }
}

/// A positive number that is fitted by resilient steps (Rprop) on its logarithm.
#[derive(Clone, Debug)]
struct Hyperparameter {
    value: f64,
    /// The mean and standard deviation of the normal prior on the logarithm.
    prior: (f64, f64),
    last_step: f64,
}

impl Hyperparameter {
    fn new((median, deviation): (f64, f64)) -> Self {
        Self { value: median, prior: (median.ln(), deviation), last_step: 0.0 }
    }

    /// `gradient` is that of the log likelihood with respect to the logarithm.
    fn step(&mut self, gradient: f64) {
        let (mean, deviation) = self.prior;
        let gradient = gradient - (self.value.ln() - mean) / deviation.powi(2);
        let size = self.last_step.abs() * if gradient * self.last_step > 0.0 { 1.3 } else { 0.5 };
        self.last_step = size.clamp(STEP_SIZES.0, STEP_SIZES.1).copysign(gradient);
        self.value = (self.value * self.last_step.exp()).clamp(1e-6, 1e4);
    }
}

#[derive(Clone, Debug)]
pub(super) struct Kernel {
    hyperparameters: Vec<Hyperparameter>,
    /// Where each block's own hyperparameters start.
    starts: Vec<usize>,
}

impl Kernel {
    pub(super) fn new(domain: &Domain) -> Self {
        let mut hyperparameters = SHARED_PRIORS.map(Hyperparameter::new).to_vec();
        let mut starts = Vec::new();
        for parameters in &domain.blocks {
            starts.push(hyperparameters.len());
            hyperparameters.push(Hyperparameter::new(VARIANCE_PRIOR));
            for parameter in parameters {
                let is_choice = matches!(parameter, Parameter::Unordered(_));
                let (median, deviation) = if is_choice { CHOICE_PRIOR } else { RANGE_PRIOR };
                hyperparameters.push(Hyperparameter::new((median / parameters.len() as f64, deviation)));
            }
        }
        Self { hyperparameters, starts }
    }

    fn value(&self, place: usize) -> f64 {
        self.hyperparameters[place].value
    }

    /// The prior covariance of two arms' true means. The constant term equals the variance of all observations.
    fn between(&self, a: &Position, b: &Position) -> f64 {
        if a.block == b.block { 1.0 + self.matern(a, b).0 + self.value(ROUGHNESS) * short_range(a, b) } else { 0.0 }
    }

    /// The Matérn term, and its derivative with respect to the squared distance.
    fn matern(&self, a: &Position, b: &Position) -> (f64, f64) {
        let start = self.starts[a.block];
        let scaled = squares(a, b).zip(&self.hyperparameters[start + 1..]).map(|(square, scale)| square * scale.value);
        let distance = (5.0 * scaled.sum::<f64>()).sqrt();
        let decay = self.value(start) * (-distance).exp();
        (decay * (1.0 + distance + distance * distance / 3.0), -decay * (1.0 + distance) * 5.0 / 6.0)
    }

    /// The covariance of the last observation with each, itself included.
    fn row(&self, observations: &[Observation]) -> Vec<f64> {
        let last = observations.len() - 1;
        let (own, split_variance) = (&observations[last], self.value(SPLIT_VARIANCE));
        let covariance =
            |other: &Observation| self.between(&own.position, &other.position) + split_variance * overlap(own, other);
        let mut row: Vec<f64> = observations.iter().map(covariance).collect();
        row[last] += self.value(NOISE) / own.pulls;
        row
    }

    /// Steps every hyperparameter. `gradient` gives that of the log likelihood with respect to an entry of the
    /// covariance matrix, for a row and a column up to it.
    fn step(&mut self, observations: &[Observation], of_warping: f64, gradient: impl Fn(usize, usize) -> f64) {
        let (mut gradients, noise) = (vec![0.0; self.hyperparameters.len()], self.value(NOISE));
        gradients[WARPING] = of_warping;
        for (row, a) in observations.iter().enumerate() {
            // The spread of an arm's own pulls is evidence of the noise too.
            gradients[NOISE] += gradient(row, row) / a.pulls + (a.scatter / noise - (a.pulls - 1.0)) / (2.0 * noise);
            for (column, b) in observations[..=row].iter().enumerate() {
                let weight = gradient(row, column) * if row == column { 1.0 } else { 2.0 };
                gradients[SPLIT_VARIANCE] += weight * overlap(a, b);
                let (a, b) = (&a.position, &b.position);
                if a.block != b.block {
                    continue;
                }
                gradients[ROUGHNESS] += weight * short_range(a, b);
                let (start, (covariance, derivative)) = (self.starts[a.block], self.matern(a, b));
                gradients[start] += weight * covariance / self.value(start);
                for (gradient, square) in gradients[start + 1..].iter_mut().zip(squares(a, b)) {
                    *gradient += weight * derivative * square;
                }
            }
        }
        for (hyperparameter, gradient) in self.hyperparameters.iter_mut().zip(gradients) {
            hyperparameter.step(gradient * hyperparameter.value);
        }
    }
}

/// The squared distance along each parameter. Two unordered choices are 1 apart.
fn squares(a: &Position, b: &Position) -> impl Iterator<Item = f64> {
    a.coordinates.iter().zip(&b.coordinates).map(|(a, b)| ((a - b) * (a - b)).min(1.0))
}

fn short_range(a: &Position, b: &Position) -> f64 {
    let distance = squares(a, b).sum::<f64>() / SHORT_RANGE.powi(2);
    if distance < 30.0 { (-distance).exp() } else { 0.0 }
}

/// The covariance of two means that is due to the splits they share, if each split's effect has variance 1.
fn overlap(a: &Observation, b: &Observation) -> f64 {
    let (fewer, more) = if a.splits.len() <= b.splits.len() { (&a.splits, &b.splits) } else { (&b.splits, &a.splits) };
    let shared = match fewer.last() {
        // Most arms have the first few splits and no others.
        Some(last) if *last as usize == fewer.len() - 1 && more.get(fewer.len() - 1) == Some(last) => fewer.len(),
        _ => fewer.iter().filter(|split| more.binary_search(split).is_ok()).count(),
    };
    shared as f64 / (a.pulls * b.pulls)
}

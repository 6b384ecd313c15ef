//! What a pull of any arm is expected to cost: in each block, a ridge regression of its logarithm on the positions.

use super::domain::{Domain, Position};
use super::history::{History, ProposedArm};
use super::parameter::Parameter;
use crate::support::cholesky::{Cholesky, dot};

/// The ridge penalty, in arms: how strongly a parameter is presumed not to change the cost.
const RIDGE: f64 = 0.2;
/// Later choices of an unordered parameter share a coefficient with earlier ones.
const MOST_CHOICES: usize = 8;
/// More arms would slow the regression and hardly change it.
const MOST_ARMS: usize = 200;
/// The upper bound of a cost is this many standard errors above the fit.
const UPPER_ERRORS: f64 = 1.5;
/// Free pulls are taken to cost this share of the mean, since 0 has no logarithm.
const LEAST_COST: f64 = 1e-3;

/// In shares of the whole budget.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cost {
    pub(super) expected: f64,
    /// An upper confidence bound.
    pub(super) upper: f64,
}

#[derive(Debug)]
struct Regression {
    factor: Cholesky,
    coefficients: Vec<f64>,
    /// The residual variance of the logarithm.
    variance: f64,
}

#[derive(Debug)]
pub(super) struct Costs<'a> {
    domain: &'a Domain,
    limits: &'a [f64],
    least: f64,
    /// A bound on what is inferred from a stopped pull, whose first steps may hold a start-up that does not recur.
    most: f64,
    /// Over all arms. Each block's regression starts from it.
    pub(super) mean_logarithm: f64,
    blocks: Vec<Regression>,
}

impl<'a> Costs<'a> {
    /// Some pull must have finished.
    pub(super) fn fit(domain: &'a Domain, history: &History, limits: &'a [f64]) -> Self {
        let mut costs =
            Self { domain, limits, least: 0.0, most: f64::INFINITY, mean_logarithm: 0.0, blocks: Vec::new() };
        let mut arms: Vec<&ProposedArm> = history.arms.iter().filter(|arm| arm.finished > 0).collect();
        // A pull that fails at once must not make its neighbours look cheap.
        let cheapest = arms.iter().filter(|arm| arm.is_scored()).map(|arm| costs.of(arm)).reduce(f64::min);
        let dearest = arms.iter().filter(|arm| arm.is_scored()).map(|arm| costs.of(arm)).reduce(f64::max);
        costs.most = dearest.map_or(f64::INFINITY, |dearest| 2.0 * dearest);
        arms.retain(|arm| arm.is_stopped() || costs.of(arm) >= cheapest.unwrap_or(0.0));
        let arms: Vec<&ProposedArm> = arms.iter().rev().copied().step_by(arms.len().div_ceil(MOST_ARMS)).collect();
        let mean = |of: &dyn Fn(&ProposedArm) -> f64| arms.iter().map(|arm| of(arm)).sum::<f64>() / arms.len() as f64;
        costs.least = (LEAST_COST * mean(&|arm| costs.of(arm))).max(f64::MIN_POSITIVE);
        costs.mean_logarithm = mean(&|arm| costs.of(arm).ln());
        let variance = mean(&|arm| (costs.of(arm).ln() - costs.mean_logarithm).powi(2));
        costs.blocks = (0..domain.blocks.len()).map(|block| costs.regress(block, &arms, variance)).collect();
        costs
    }

    /// `variance` is that of the logarithm over all blocks. It serves as a prior that is worth one arm.
    fn regress(&self, block: usize, arms: &[&ProposedArm], variance: f64) -> Regression {
        let arms = || arms.iter().filter(|arm| arm.position.block == block);
        let rows: Vec<Vec<f64>> = arms().map(|arm| self.features(&arm.position)).collect();
        let targets: Vec<f64> = arms().map(|arm| self.of(arm).ln() - self.mean_logarithm).collect();
        let width = self.features(&Position { block, coordinates: vec![0.0; self.domain.blocks[block].len()] }).len();
        let columns: Vec<Vec<f64>> = (0..width).map(|column| rows.iter().map(|row| row[column]).collect()).collect();
        let mut factor = Cholesky::default();
        for (last, column) in columns.iter().enumerate() {
            let mut row: Vec<f64> = columns[..=last].iter().map(|other| dot(column, other)).collect();
            row[last] += RIDGE;
            factor.push(row);
        }
        let products: Vec<f64> = columns.iter().map(|column| dot(column, &targets)).collect();
        let mut coefficients = products.clone();
        factor.solve(&mut coefficients);
        let unexplained = (dot(&targets, &targets) - dot(&products, &coefficients)).max(0.0);
        Regression { factor, coefficients, variance: (unexplained + variance) / (targets.len() + 1) as f64 }
    }

    fn features(&self, position: &Position) -> Vec<f64> {
        let mut features = vec![1.0];
        for (parameter, &coordinate) in self.domain.blocks[position.block].iter().zip(&position.coordinates) {
            if let Parameter::Unordered(choices) = *parameter {
                let is_chosen = |choice| f64::from(coordinate as usize % MOST_CHOICES == choice);
                features.extend((0..choices.min(MOST_CHOICES)).map(is_chosen));
            } else {
                let centred = 2.0 * coordinate - 1.0;
                features.extend([centred, 0.5 * centred * centred]);
            }
        }
        features
    }

    /// The cost of a whole pull of an arm that has finished a pull.
    pub(super) fn of(&self, arm: &ProposedArm) -> f64 {
        let cost = arm.spent(self.limits) / arm.work;
        if arm.is_stopped() { cost.min(self.most) } else { cost }.max(self.least)
    }

    pub(super) fn at(&self, position: &Position) -> Cost {
        let Regression { factor, coefficients, variance } = &self.blocks[position.block];
        let mut features = self.features(position);
        let expected = (self.mean_logarithm + dot(&features, coefficients)).exp().max(self.least);
        factor.forward(&mut features);
        let error = (variance * (1.0 + dot(&features, &features))).sqrt();
        Cost { expected, upper: expected * (UPPER_ERRORS * error).exp() }
    }
}

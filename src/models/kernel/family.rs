//! What the `kernel` family declares, and its fit.

use ndarray::Array2;

use super::link::Link;
use super::model::{Kernel, KernelRegression};
use super::order::{LINK_SHARE, Order, held_for_link};
use super::params::KernelValidParams;
use super::solve::LEAST_PENALTY;
use crate::models::checks::require;
use crate::models::family::{CostProfile, Family, FeatureEncoding, LearnsClasses, LearnsNumbers};
use crate::models::training::{ClassTraining, NumberTraining, class_frequencies, weight_at};
use crate::models::trees::SeenClasses;
use crate::models::units::Units;
use crate::models::{Engine, ModelError};
use crate::support::seed;

impl Family for KernelValidParams {
    const NAME: &'static str = "kernel";
    const ENCODING: FeatureEncoding = FeatureEncoding::Magnitudes;
    // Boldness is low, since a fit that is cut short has learned from only some of its rows.
    const COST: CostProfile =
        CostProfile { growth: 2.3, boldness: 1.3, size_growth: 1.0, prediction_growth: 1.0, ..CostProfile::TYPICAL };
    // The Cholesky factor of this many rows takes 200 MB.
    const MOST_ROWS: usize = 10_000;

    fn check(&self) -> Result<(), ModelError> {
        require((1e-4..=1e4).contains(&self.gamma), "gamma", self.gamma, "from 0.0001 to 10000")?;
        require((LEAST_PENALTY..=1e6).contains(&self.alpha), "alpha", self.alpha, "from 0.001 to 1000000")?;
        require((0.0..=1.0).contains(&self.relevance), "relevance", self.relevance, "from 0 to 1")
    }

    fn validation_share(&self) -> Option<f64> {
        Some(LINK_SHARE)
    }

    fn stops_early(&self) -> bool {
        false
    }

    fn engine(&self) -> Engine {
        self.engine
    }

    fn seed(&self) -> u64 {
        self.seed
    }
}

impl LearnsClasses<Kernel> for KernelValidParams {
    fn train(&self, training: &ClassTraining) -> Result<Kernel, ModelError> {
        let (classes, labels) = SeenClasses::of(training);
        let shares = class_frequencies(&labels, training.weights, classes.count());
        let mut rng = seed::rng(training.seed);
        let is_held =
            training.validation.map_or_else(|| held_for_link(&labels, training.weights, &mut rng), <[_]>::to_vec);
        let order = Order::new(&is_held, &mut rng);
        let target = |(place, class): (usize, usize)| {
            (f64::from(labels[order.positions[place]] as usize == class) - shares[class]) as f32
        };
        let solved = self.solve(training, &order, Array2::from_shape_fn((labels.len(), shares.len()), target))?;

        let held = &order.positions[order.first_held..];
        let held_labels: Vec<u32> = held.iter().map(|&at| labels[at]).collect();
        let held_weights: Option<Vec<f32>> =
            training.weights.map(|weights| held.iter().map(|&at| weights[at]).collect());
        let link =
            Link::fit(solved.held_scores(order.first_held).view(), &held_labels, held_weights.as_deref(), &shares);
        let offsets = link.offsets.iter().map(|&offset| offset as f32).collect();
        Ok(Kernel { classes, expansion: solved.into_expansion(link.slope as f32, offsets) })
    }
}

impl LearnsNumbers<KernelRegression> for KernelValidParams {
    fn train(&self, training: &NumberTraining) -> Result<KernelRegression, ModelError> {
        let (units, values) = Units::of(training.targets);
        let weighted = |(at, &value): (usize, &f32)| weight_at(training.weights, at) * f64::from(value);
        let mean = (values.iter().enumerate().map(weighted).sum::<f64>() / training.total_weight()) as f32;
        let order = Order::new(&vec![false; values.len()], &mut seed::rng(training.seed));
        let targets = Array2::from_shape_fn((values.len(), 1), |(place, _)| values[order.positions[place]] - mean);
        Ok(KernelRegression {
            units,
            expansion: self.solve(training, &order, targets)?.into_expansion(1.0, vec![mean]),
        })
    }
}

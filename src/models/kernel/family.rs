//! What the `kernel` family declares, and its fit.

use ndarray::{Array1, Array2, ArrayView2, Axis, Slice};
use rand::seq::SliceRandom;

use super::gaussian::{likeness, stretch};
use super::link::Link;
use super::model::{Expansion, Kernel, KernelRegression};
use super::params::KernelValidParams;
use super::relevance::slopes;
use super::triangle::Triangle;
use crate::models::checks::require;
use crate::models::family::{CostProfile, Family, FeatureEncoding, LearnsClasses, LearnsNumbers};
use crate::models::mlp::Inputs;
use crate::models::targets::Task;
use crate::models::training::{ClassTraining, NumberTraining, Training, class_frequencies, unless_stopped, weight_at};
use crate::models::trees::SeenClasses;
use crate::models::units::Units;
use crate::models::{Engine, ModelError};
use crate::support::seed::{self, Rng};

/// Their triangle takes 200 MB.
const MOST_ROWS: usize = 10_000;
/// The share of the rows on which scores become probabilities.
const LINK_SHARE: f64 = 0.3;
/// Relevance is learned in so many fits, each on at most so many rows.
const RELEVANCE_FITS: usize = 2;
const RELEVANCE_ROWS: usize = 1024;
/// Below this, rounding would decide the fit.
const LEAST_PENALTY: f64 = 0.001;

impl Family for KernelValidParams {
    const NAME: &'static str = "kernel";
    const ENCODING: FeatureEncoding = FeatureEncoding::Magnitudes;
    // A fit that is cut short has learned from fewer rows.
    const COST: CostProfile = CostProfile { growth: 2.3, boldness: 1.3, ..CostProfile::TYPICAL };

    fn check(&self) -> Result<(), ModelError> {
        require((1e-4..=1e4).contains(&self.gamma), "gamma", self.gamma, "from 0.0001 to 10000")?;
        require((LEAST_PENALTY..=1e6).contains(&self.alpha), "alpha", self.alpha, "from 0.001 to 1000000")?;
        require((0.0..=1.0).contains(&self.relevance), "relevance", self.relevance, "from 0 to 1")
    }

    fn fits(&self, training_rows: usize) -> Result<(), ModelError> {
        if training_rows > MOST_ROWS {
            let cause = format!("kernel takes at most {MOST_ROWS} rows, not {training_rows}; use mlp");
            return Err(ModelError::Unsuitable(cause));
        }
        Ok(())
    }

    fn validation_share(&self) -> Option<f64> {
        Some(LINK_SHARE)
    }

    fn runs_on_linfa(&self, _: Task, _: bool) -> bool {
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

/// The positions of the training rows: those that are not held back, shuffled, and then those that are.
struct Order {
    positions: Vec<usize>,
    first_held: usize,
}

impl Order {
    fn new(is_held: &[bool], rng: &mut Rng) -> Self {
        let (held, mut positions): (Vec<usize>, Vec<usize>) = (0..is_held.len()).partition(|&at| is_held[at]);
        positions.shuffle(rng);
        let first_held = positions.len();
        positions.extend(held);
        Self { positions, first_held }
    }
}

/// Marks rows at random for the link, so that each class and each weight has its share among them.
fn held_for_link(labels: &[u32], weights: Option<&[f32]>, rng: &mut Rng) -> Vec<bool> {
    let mut positions = Vec::from_iter(0..labels.len());
    positions.shuffle(rng);
    positions.sort_by(|&a, &b| labels[a].cmp(&labels[b]).then(weight_at(weights, a).total_cmp(&weight_at(weights, b))));
    let held_among = |count: usize| (LINK_SHARE * count as f64) as usize;
    let mut is_held = vec![false; labels.len()];
    for (place, at) in positions.into_iter().enumerate() {
        is_held[at] = held_among(place + 1) > held_among(place);
    }
    is_held
}

/// A fit that lacks only its last step. Rows are in their `Order`.
struct Solved {
    inputs: Inputs,
    scales: Array1<f32>,
    centres: Array2<f32>,
    triangle: Triangle,
    /// The targets, after `Triangle::forward`.
    halfway: Array2<f32>,
}

impl KernelValidParams {
    fn solve(&self, training: &Training<impl Copy>, order: &Order, targets: Array2<f32>) -> Result<Solved, ModelError> {
        unless_stopped(training.stop)?;
        let inputs = Inputs::learn(training.matrix, training.rows, 0);
        let points =
            inputs.table(training.matrix, &Vec::from_iter(order.positions.iter().map(|&at| training.rows[at])));
        let mean_weight = training.total_weight() / training.rows.len() as f64;
        let penalty = |&at: &usize| {
            (self.alpha * mean_weight / weight_at(training.weights, at)).clamp(LEAST_PENALTY, 1e12) as f32
        };
        let penalties: Vec<f32> = order.positions.iter().map(penalty).collect();

        let mut scales = self.stretched(points.view(), Array1::ones(points.ncols()));
        let taught = order.first_held.min(RELEVANCE_ROWS);
        for _ in (0..RELEVANCE_FITS).filter(|_| self.relevance > 0.0 && taught > 0) {
            let centres = &points.slice_axis(Axis(0), Slice::from(..taught)) * &scales;
            let triangle = Triangle::new(centres.view(), &penalties, training.stop)?;
            let mut heights = targets.slice_axis(Axis(0), Slice::from(..taught)).to_owned();
            triangle.forward(heights.view_mut());
            triangle.backward(heights.view_mut());
            let effects = slopes(centres.view(), heights.view()) * &scales;
            scales = self.stretched(points.view(), effects.mapv_into(|effect| effect.powf(self.relevance as f32)));
        }

        let centres = points * &scales;
        let triangle = Triangle::new(centres.view(), &penalties, training.stop)?;
        let mut halfway = targets;
        triangle.forward(halfway.view_mut());
        Ok(Solved { inputs, scales, centres, triangle, halfway })
    }

    /// The multiple of `scales` that gives the points the distances that `gamma` asks for.
    fn stretched(&self, points: ArrayView2<f32>, scales: Array1<f32>) -> Array1<f32> {
        stretch((&points * &scales).view(), self.gamma) * scales
    }
}

impl Solved {
    /// What a fit on the rows before `first_held` predicts for the others.
    fn held_scores(&self, first_held: usize) -> Array2<f32> {
        let mut heights = self.halfway.clone();
        heights.slice_axis_mut(Axis(0), Slice::from(first_held.min(self.triangle.rows())..)).fill(0.0);
        self.triangle.backward(heights.view_mut());
        let (fitted, held) = self.centres.view().split_at(Axis(0), first_held);
        likeness(held, fitted).dot(&heights.slice_axis(Axis(0), Slice::from(..first_held)))
    }

    fn into_expansion(self, slope: f32, offsets: Vec<f32>) -> Expansion {
        let mut heights = self.halfway * slope;
        self.triangle.backward(heights.view_mut());
        let listed = |table: Array2<f32>| table.iter().copied().take(self.triangle.rows() * table.ncols()).collect();
        Expansion {
            inputs: self.inputs,
            scales: self.scales.to_vec(),
            centres: listed(self.centres),
            heights: listed(heights),
            offsets,
        }
    }
}

//! Training one net.
//!
//! Adam moves the net, batch by batch. What is validated and returned is a running average of its weights, which is
//! rid of most of the noise of single steps.

use rand::RngCore;
use rand::seq::SliceRandom;

use super::activation::Dropout;
use super::adam::Adam;
use super::inputs::{Batch, Inputs};
use super::model::outputs;
use super::network::Network;
use super::objective::Objective;
use super::params::MlpValidParams;
use super::pass::Pass;
use super::plan::Plan;
use super::start::start;
use super::validation::Validation;
use crate::models::training::unless_stopped;
use crate::models::trees::Workers;
use crate::models::{Matrix, ModelError};
use crate::support::seed::{self, Rng};
use crate::support::stop::Stop;

/// The number of rows on which the inputs' size is measured for initialisation.
const SAMPLED_ROWS: usize = 256;
/// The validation rows that a thread takes at a time.
const VALIDATED_ROWS: usize = 1024;
/// The average is updated once in this many steps.
const AVERAGE_EVERY: usize = 4;
/// The running average spans about this share of the steps so far.
const AVERAGE_SPAN: f32 = 0.2;
/// A net that is short of time aims to end when this share of its time has gone.
const LAST_MOMENT: f32 = 0.95;

/// What the nets of one fit share. Rows are named by their positions in `rows`.
pub(super) struct Course<'a> {
    pub(super) params: &'a MlpValidParams,
    pub(super) matrix: &'a Matrix,
    pub(super) rows: &'a [u32],
    pub(super) inputs: &'a Inputs,
    pub(super) objective: &'a Objective<'a>,
    pub(super) workers: &'a Workers,
    pub(super) stop: &'a Stop,
}

/// What one part of a batch works with.
struct Part {
    pass: Pass,
    dropout: Dropout,
    rng: Rng,
    gradient: Network,
}

impl Part {
    fn new(params: &MlpValidParams, network: &Network, rng: &mut Rng) -> Self {
        Self {
            pass: Pass::default(),
            dropout: Dropout::new(params.dropout, params.width, seed::rng(rng.next_u64())),
            rng: seed::rng(rng.next_u64()),
            gradient: network.zeroed(),
        }
    }
}

impl Course<'_> {
    /// Learns from the rows `fitted`, and stops early by the rows `held`, if there are any.
    pub(super) fn train(&self, mut fitted: Vec<u32>, held: &[u32], rng: &mut Rng) -> Result<Network, ModelError> {
        unless_stopped(self.stop)?;
        let sample: Vec<u32> = fitted.iter().copied().step_by(fitted.len().div_ceil(SAMPLED_ROWS)).collect();
        let sample = self.batch(&sample);
        let plan = Plan::new(self.params, fitted.len(), sample.sparse.len() as f64 / sample.dense.nrows() as f64);
        let constant = self.objective.best_constant(&fitted);
        let (mut network, paces) = start(self.params, &plan, self.inputs, &sample, constant, rng);
        let objective = if held.is_empty() { self.objective.clone() } else { self.objective.clone().smoothed() };
        let mut adam = Adam::new(&network, paces);
        let mut parts: Vec<Part> = (0..plan.parts()).map(|_| Part::new(self.params, &network, rng)).collect();
        let mut average = network.clone();
        let mut validation = Validation::new(self.objective, held);
        let began = self.stop.nearness();

        for step in 0..plan.steps {
            let time_gone = (self.stop.nearness() - began) / (LAST_MOMENT - began).max(f32::EPSILON);
            let is_late = self.stop.requested() || time_gone >= 1.0;
            let places = plan.batch(step);
            if !is_late {
                if places.start == 0 {
                    fitted.shuffle(rng);
                }
                let gradient = self.gradient(&mut parts, &network, &objective, &plan, &fitted[places]);
                adam.step(&mut network, gradient, plan.share(step, time_gone));
            }
            if step.is_multiple_of(AVERAGE_EVERY) {
                average.approach(&network, (AVERAGE_EVERY as f32 / (AVERAGE_SPAN * step as f32)).min(1.0));
            }
            if !held.is_empty() && (is_late || plan.looks_after(step)) && !self.stop.requested() {
                validation.look_at(&average, &self.outputs(&average, held));
            }
            if is_late {
                self.stop.mark_hurried();
            }
            if is_late || validation.is_out_of_patience() {
                break;
            }
        }

        let best = validation.into_best().unwrap_or(average);
        if best.is_bounded() {
            Ok(best)
        } else {
            Err(ModelError::Solver("the net's weights overflowed; lower its learning_rate".into()))
        }
    }

    /// Computes the gradient of the mean loss of the rows at `positions`.
    fn gradient<'p>(
        &self,
        parts: &'p mut [Part],
        network: &Network,
        objective: &Objective,
        plan: &Plan,
        positions: &[u32],
    ) -> &'p Network {
        let count = parts.len();
        self.workers.map(parts.iter_mut().enumerate(), |(at, part)| {
            let own = &positions[at * positions.len() / count..(at + 1) * positions.len() / count];
            let mut batch = self.batch(own);
            batch.drop_sparse(plan.sparse_dropout, &mut part.rng);
            objective.differentiate(part.pass.forward(network, &batch, Some(&mut part.dropout)), own);
            part.pass.backward(network, &batch, &mut part.gradient);
        });
        let (first, others) = parts.split_first_mut().expect("a batch has a part");
        for (other, so_far) in others.iter().zip(2..) {
            first.gradient.approach(&other.gradient, 1.0 / so_far as f32);
        }
        &first.gradient
    }

    fn outputs(&self, network: &Network, positions: &[u32]) -> Vec<f32> {
        let of_part = |part| outputs(network, self.inputs, self.matrix, &self.rows_at(part));
        self.workers.map(positions.chunks(VALIDATED_ROWS), of_part).concat()
    }

    fn rows_at(&self, positions: &[u32]) -> Vec<u32> {
        positions.iter().map(|&at| self.rows[at as usize]).collect()
    }

    fn batch(&self, positions: &[u32]) -> Batch {
        self.inputs.batch(self.matrix, &self.rows_at(positions))
    }
}

//! Adam (Kingma and Ba, 2015), with the decoupled weight decay of Loshchilov and Hutter (2019).
//!
//! Each weight moves against the running mean of its gradient, over the root of the running mean of its square.

use super::network::Network;
use crate::models::simd::vectorised;

const MEAN_MEMORY: f32 = 0.9;
const SQUARE_MEMORY: f32 = 0.95;
const EPSILON: f32 = 1e-8;
/// Added to every gradient, so that the moments of an unused weight never decay into the slow subnormal range.
const TRICKLE: f32 = 1e-15;

/// The step size and weight decay of one of [`Network::parts`], at the peak of the schedule.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    pub(super) step: f32,
    /// Each step multiplies the weights by exp(-decay).
    pub(super) decay: f32,
}

pub(super) struct Adam {
    paces: Vec<Pace>,
    means: Network,
    squares: Network,
    steps: i32,
}

impl Adam {
    pub(super) fn new(network: &Network, paces: Vec<Pace>) -> Self {
        Self { paces, means: network.zeroed(), squares: network.zeroed(), steps: 0 }
    }

    /// Takes one step. `share` is the schedule's factor on each part's step size and decay.
    pub(super) fn step(&mut self, network: &mut Network, gradient: &Network, share: f32) {
        self.steps = self.steps.saturating_add(1);
        // Bias correction: the running means start at 0, so at first they are too small.
        let correction = (1.0 - SQUARE_MEMORY.powi(self.steps)).sqrt() / (1.0 - MEAN_MEMORY.powi(self.steps));
        let moments = self.means.parts_mut().zip(self.squares.parts_mut());
        let parts = network.parts_mut().zip(gradient.parts()).zip(moments).zip(&self.paces);
        for (((weights, gradients), (means, squares)), pace) in parts {
            let step = share * pace.step * correction;
            let kept = (-share * pace.decay).exp();
            vectorised(
                #[inline(always)]
                move || {
                    let moments = means.iter_mut().zip(squares.iter_mut());
                    for ((weight, gradient), (mean, square)) in weights.iter_mut().zip(gradients).zip(moments) {
                        let gradient = gradient + TRICKLE;
                        *mean = MEAN_MEMORY * *mean + (1.0 - MEAN_MEMORY) * gradient;
                        *square = SQUARE_MEMORY * *square + (1.0 - SQUARE_MEMORY) * gradient * gradient;
                        *weight = kept * *weight - step * *mean / (square.sqrt() + EPSILON);
                    }
                },
            );
        }
    }
}

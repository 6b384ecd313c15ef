//! L-BFGS with the memory, first step, restarts and stopping rules that scikit-learn gets from SciPy.
//!
//! It is written here because argmin's line search has no bound on its trials and cannot be interrupted, and because
//! the objective's rounding noise needs the allowance in [`change_between`].

use std::collections::VecDeque;

use super::line_search::{Probe, search};
use crate::models::ModelError;
use crate::models::simd::{add_scaled, dot, vectorised};

const MEMORY: usize = 10;
/// An iteration that gains less than this share of the objective is the last.
const NEGLIGIBLE_GAIN: f64 = 64.0 * f64::EPSILON;
/// How far single-precision products can move the objective, as a share of it.
const NOISE: f64 = 1e-6;

/// A smooth function to minimise.
pub(super) trait Smooth {
    fn dimensions(&self) -> usize;

    /// The value at `position`; the gradient goes in `gradient`. The only error is [`ModelError::Stopped`].
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64, ModelError>;
}

#[derive(Clone)]
struct Iterate {
    position: Vec<f64>,
    gradient: Vec<f64>,
    value: f64,
}

/// Starts at zero. When stopped it returns the last finished iteration's position, if there is one.
pub(super) fn minimise<P: Smooth>(
    problem: &mut P,
    iterations: usize,
    converged: impl Fn(&P, &[f64]) -> bool,
) -> Result<Vec<f64>, ModelError> {
    let mut direction = vec![0.0; problem.dimensions()];
    let mut here = Iterate { position: direction.clone(), gradient: direction.clone(), value: 0.0 };
    here.value = problem.evaluate(&here.position, &mut here.gradient)?;
    if !(here.value + here.gradient.iter().sum::<f64>()).is_finite() {
        return Err(overflowed());
    }
    let mut next = here.clone();
    let mut history = StepMemory::default();
    let mut done = 0;
    while done < iterations && !converged(problem, &here.gradient) {
        let slope = vectorised(
            #[inline(always)]
            || history.direction(&here.gradient, &mut direction),
        );
        let first_step = if done == 0 { (-slope).sqrt().recip() } else { 1.0 };
        let try_step = |step| {
            next.position.copy_from_slice(&here.position);
            add_scaled(&mut next.position, step, &direction);
            next.value = problem.evaluate(&next.position, &mut next.gradient)?;
            let end_slope = dot(&next.gradient, &direction);
            Ok(Probe { step, change: change_between(&here, &next, step * slope.midpoint(end_slope)), slope: end_slope })
        };
        let found = if slope < 0.0 { search(slope, first_step, try_step) } else { Ok(None) };
        match found {
            Ok(Some(trial)) => {
                history.remember(&here, &next, trial.step * slope);
                std::mem::swap(&mut here, &mut next);
                done += 1;
                if -trial.change <= NEGLIGIBLE_GAIN * next.value.abs().max(1.0) {
                    break;
                }
            }
            Ok(None) if !history.pairs.is_empty() => history.pairs.clear(),
            Err(stopped) if done == 0 => return Err(stopped),
            Ok(None) | Err(_) => break,
        }
    }
    Ok(here.position)
}

pub(super) fn overflowed() -> ModelError {
    ModelError::Solver("logistic regression overflowed; scale the features".into())
}

/// The difference of two noisy values says nothing about a gain smaller than the noise, and would end the fit early.
/// The slopes stay accurate, so within the noise their estimate of the change is taken instead.
fn change_between(from: &Iterate, to: &Iterate, estimate_from_slopes: f64) -> f64 {
    let (measured, noise) = (to.value - from.value, NOISE * from.value.abs());
    measured + (estimate_from_slopes - measured).clamp(-noise, noise)
}

/// One iteration's move, and what it did to the gradient.
#[derive(Default)]
struct Pair {
    step: Vec<f64>,
    gradient_change: Vec<f64>,
    curvature: f64,
}

#[derive(Default)]
struct StepMemory {
    /// Newest first.
    pairs: VecDeque<Pair>,
    spare: Pair,
}

impl StepMemory {
    fn remember(&mut self, from: &Iterate, to: &Iterate, expected_change: f64) {
        let subtract = |difference: &mut Vec<f64>, to: &[f64], from: &[f64]| {
            difference.clear();
            difference.extend(to.iter().zip(from).map(|(to, from)| to - from));
        };
        subtract(&mut self.spare.step, &to.position, &from.position);
        subtract(&mut self.spare.gradient_change, &to.gradient, &from.gradient);
        self.spare.curvature = dot(&self.spare.step, &self.spare.gradient_change);
        if self.spare.curvature > f64::EPSILON * -expected_change {
            let oldest = if self.pairs.len() == MEMORY { self.pairs.pop_back() } else { None };
            self.pairs.push_front(std::mem::replace(&mut self.spare, oldest.unwrap_or_default()));
        }
    }

    /// Writes the search direction by the two-loop recursion, and returns the slope along it.
    #[inline(always)]
    fn direction(&self, gradient: &[f64], direction: &mut [f64]) -> f64 {
        direction.iter_mut().zip(gradient).for_each(|(direction, gradient)| *direction = -gradient);
        let mut shares = [0.0; MEMORY];
        for (pair, share) in self.pairs.iter().zip(&mut shares) {
            *share = dot(&pair.step, direction) / pair.curvature;
            add_scaled(direction, -*share, &pair.gradient_change);
        }
        if let Some(newest) = self.pairs.front() {
            let scale = newest.curvature / dot(&newest.gradient_change, &newest.gradient_change);
            direction.iter_mut().for_each(|direction| *direction *= scale);
        }
        for (pair, share) in self.pairs.iter().zip(shares).rev() {
            let correction = share - dot(&pair.gradient_change, direction) / pair.curvature;
            add_scaled(direction, correction, &pair.step);
        }
        dot(gradient, direction)
    }
}

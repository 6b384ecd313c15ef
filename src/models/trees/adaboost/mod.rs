//! AdaBoost on stumps, by SAMME.R and SAMME (Zhu, Zou, Rosset and Hastie), with scikit-learn's probabilities.

mod best;
mod exact;
mod rough;
mod runs;
mod screen;
mod stump;
#[cfg(test)]
mod tests;
mod tiers;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

pub(super) use self::runs::Runs;
use self::stump::StumpSearch;
use super::classes::SeenClasses;
use super::params::{MAX_TREES, check_learning_rate, setters, within};
use super::stock::StockTable;
use super::tree::Split;
use crate::models::training::unless_stopped;
use crate::models::{Engine, Matrix, ModelError, Training};

/// How stumps vote and reweight the rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub enum Algorithm {
    /// By the logarithms of their leaves' class frequencies
    #[default]
    #[serde(rename = "samme.r")]
    SammeR,
    /// By their leaves' most frequent classes
    #[serde(rename = "samme")]
    Samme,
}

/// Checked hyperparameters of AdaBoost.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AdaBoostValidParams {
    rounds: usize,
    learning_rate: f64,
    algorithm: Algorithm,
    #[serde(skip)]
    engine: Engine,
}

impl Default for AdaBoostValidParams {
    fn default() -> Self {
        Self { rounds: 50, learning_rate: 1.0, algorithm: Algorithm::SammeR, engine: Engine::default() }
    }
}

estimator!(
    /// AdaBoost on trees of one split, chosen by Gini impurity.
    AdaBoostParams,
    AdaBoostValidParams
);

impl AdaBoostParams {
    setters! {
        /// The most stumps to fit. The default is 50.
        rounds: usize,
        /// How far each stump moves the rows' weights. The default is 1.
        learning_rate: f64,
        /// The default is SAMME.R.
        algorithm: Algorithm,
    }
}

/// What one stump does. Its lists hold a number for each class on the left, then for each on the right.
struct Round {
    votes: Vec<f64>,
    /// Its part of the total by which all votes are divided.
    say: f64,
    weight_factors: Vec<f64>,
    perfect: bool,
}

impl AdaBoostValidParams {
    pub(crate) fn check(&self) -> Result<(), ModelError> {
        within("rounds", self.rounds, 1..=MAX_TREES)?;
        check_learning_rate(self.learning_rate)
    }

    pub(crate) fn train(&self, training: &Training) -> Result<AdaBoost, ModelError> {
        let (classes, labels) = SeenClasses::of(training);
        let matrix = training.matrix;
        let stumps = match training.engine {
            _ if classes.count() == 1 => Vec::new(),
            Engine::Fast => {
                let mut search = StumpSearch::new(training, &labels, classes.count())?;
                self.boost(training, &labels, classes.count(), |weights, sides| search.best(weights, sides))?
            }
            Engine::Linfa => {
                let mut table = StockTable::new(matrix, training.rows, &labels, (0..matrix.columns()).collect());
                self.boost(training, &labels, classes.count(), |weights, sides| {
                    table.weigh(weights.iter().map(|weight| (weight * f64::from(1 << 23)).round() as f32));
                    let split = table.stump()?;
                    for (side, &row) in sides.iter_mut().zip(training.rows) {
                        *side = split.side(matrix.row(row as usize)) as u8;
                    }
                    Ok(split)
                })?
            }
        };
        Ok(AdaBoost { classes, stumps })
    }

    /// `kernel` finds the best split for weights that sum to 1, and notes each row's side of it.
    fn boost(
        &self,
        training: &Training,
        labels: &[u32],
        classes: usize,
        mut kernel: impl FnMut(&[f64], &mut [u8]) -> Result<Split, ModelError>,
    ) -> Result<Vec<Stump>, ModelError> {
        let (mut weights, mut sides) = (vec![1.0 / labels.len() as f64; labels.len()], vec![0; labels.len()]);
        let (mut stumps, mut total_say) = (Vec::new(), 0.0);
        while stumps.len() < self.rounds {
            let split = match unless_stopped(training.stop).and_then(|()| kernel(&weights, &mut sides)) {
                Err(ModelError::Stopped) if !stumps.is_empty() => break,
                split => split?,
            };
            let cells = || sides.iter().zip(labels).map(|(&side, &label)| usize::from(side) * classes + label as usize);
            let mut leaves = vec![0.0; 2 * classes];
            cells().zip(&weights).for_each(|(cell, weight)| leaves[cell] += weight);
            let Some(round) = self.round(&leaves, classes) else { break };
            stumps.push(Stump { split, votes: round.votes });
            total_say += round.say;
            let factors = round.weight_factors;
            let total: f64 = leaves.iter().zip(&factors).filter(|(leaf, _)| **leaf > 0.0).map(|(a, b)| a * b).sum();
            if round.perfect || !total.is_normal() {
                break;
            }
            for (cell, weight) in cells().zip(&mut weights) {
                *weight = (*weight * factors[cell] / total).max(f64::EPSILON);
            }
        }
        stumps.iter_mut().flat_map(|stump| &mut stump.votes).for_each(|vote| *vote /= total_say);
        Ok(stumps)
    }

    /// From each class's weight on each side. `None` if SAMME's stump is no better than chance.
    fn round(&self, leaves: &[f64], classes: usize) -> Option<Round> {
        let others = (classes - 1) as f64;
        let mut wrong = vec![true; leaves.len()];
        for (leaf, wrong) in leaves.chunks(classes).zip(wrong.chunks_mut(classes)) {
            wrong[(0..classes).fold(0, |best, class| if leaf[class] > leaf[best] { class } else { best })] = false;
        }
        let missed: f64 = leaves.iter().zip(&wrong).filter(|(_, wrong)| **wrong).map(|(weight, _)| weight).sum();
        let error = missed / leaves.iter().sum::<f64>();
        let perfect = error <= 0.0;
        if self.algorithm == Algorithm::Samme {
            let log_odds = ((1.0 - error) / error * others).ln();
            let say = if perfect { 1.0 } else { self.learning_rate * log_odds };
            let votes = wrong.iter().map(|&wrong| if wrong { -say / others } else { say } / others).collect();
            let weight_factors = wrong.iter().map(|&wrong| if wrong { say.exp() } else { 1.0 }).collect();
            // Rounding must not turn an even chance into a stump, which alone would get the whole say.
            return (log_odds > 1e-12 && say > 0.0).then_some(Round { votes, say, weight_factors, perfect });
        }
        let mut votes = Vec::with_capacity(leaves.len());
        for leaf in leaves.chunks(classes) {
            let total: f64 = leaf.iter().sum();
            let logs = leaf.iter().map(|weight| (weight / total).max(f64::EPSILON).ln());
            let mean = logs.clone().sum::<f64>() / classes as f64;
            votes.extend(logs.map(|log| log - mean));
        }
        let weight_factors = votes.iter().map(|vote| (-self.learning_rate * vote).exp()).collect();
        Some(Round { votes, say: 1.0, weight_factors, perfect })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Stump {
    pub(crate) split: Split,
    /// What it adds to each class's score on the left, then on the right.
    pub(crate) votes: Vec<f64>,
}

/// Fitted AdaBoost. Its probabilities are the softmax of the stumps' votes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct AdaBoost {
    pub(crate) classes: SeenClasses,
    pub(crate) stumps: Vec<Stump>,
}

impl AdaBoost {
    pub(crate) fn probabilities(&self, matrix: &Matrix, rows: &[u32]) -> Array2<f64> {
        let classes = self.classes.count();
        let mut scores = vec![0.0; rows.len() * classes];
        for (&row, scores) in rows.iter().zip(scores.chunks_exact_mut(classes)) {
            let row = matrix.row(row as usize);
            for stump in &self.stumps {
                let votes = &stump.votes[stump.split.side(row) * classes..];
                scores.iter_mut().zip(votes).for_each(|(score, vote)| *score += vote);
            }
        }
        self.classes.probabilities(scores)
    }

    pub(crate) fn validate(&self, columns: usize, classes: usize) -> Result<(), String> {
        self.classes.validate(classes)?;
        let sound = |stump: &Stump| {
            (stump.split.column as usize) < columns
                && stump.votes.len() == 2 * self.classes.count()
                && stump.votes.iter().all(|vote| vote.abs() <= -f64::EPSILON.ln())
        };
        self.stumps.iter().all(sound).then_some(()).ok_or_else(|| "a stump is malformed".into())
    }
}

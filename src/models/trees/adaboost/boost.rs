//! The boosting loop, which both engines share: fit a stump, let it vote, and weigh up the rows it got wrong.
//!
//! A stump has a cell for each class on its left, then for each on its right. All rows in a cell are treated alike, so
//! a round needs only the cells' weights.

use super::model::Stump;
use super::params::{AdaBoostValidParams, Algorithm};
use crate::models::ModelError;
use crate::models::targets::Labelled;
use crate::models::training::{ClassTraining, unless_stopped, weight_at};
use crate::models::trees::tree::TreeSplit;

/// `find_stump` returns the best split for weights that sum to 1, and notes each row's side of it.
/// Every class has a training row.
pub(super) fn boost(
    params: &AdaBoostValidParams,
    training: &ClassTraining,
    mut find_stump: impl FnMut(&[f64], &mut [u8]) -> Result<TreeSplit, ModelError>,
) -> Result<Vec<Stump>, ModelError> {
    let Labelled { labels, classes } = training.targets;
    let total_weight = training.total_weight();
    let first_weight = |at: usize| (weight_at(training.weights, at) / total_weight).max(f64::EPSILON);
    let mut weights: Vec<f64> = (0..labels.len()).map(first_weight).collect();
    let mut sides = vec![0; labels.len()];
    let mut stumps = Vec::new();
    let mut total_say = 0.0;
    while stumps.len() < params.rounds {
        let split = match unless_stopped(training.stop).and_then(|()| find_stump(&weights, &mut sides)) {
            Err(ModelError::Stopped) if !stumps.is_empty() => break,
            split => split?,
        };
        let cell_of_each_row =
            sides.iter().zip(labels).map(|(&side, &label)| usize::from(side) * classes + label as usize);
        let mut cells = vec![0.0; 2 * classes];
        for (cell, weight) in cell_of_each_row.clone().zip(&weights) {
            cells[cell] += weight;
        }
        let ballot = match params.algorithm {
            Algorithm::SammeR => Some(Ballot::samme_r(&cells, params.learning_rate)),
            Algorithm::Samme => Ballot::samme(&cells, params.learning_rate),
        };
        let Some(ballot) = ballot else { break };
        let new_total = ballot.reweighted_total(&cells);
        stumps.push(Stump { split, votes: ballot.votes });
        total_say += ballot.say;
        if ballot.perfect || !new_total.is_normal() {
            break;
        }
        for (cell, weight) in cell_of_each_row.zip(&mut weights) {
            *weight = (*weight * ballot.weight_factors[cell] / new_total).max(f64::EPSILON);
        }
    }
    for vote in stumps.iter_mut().flat_map(|stump| &mut stump.votes) {
        *vote /= total_say;
    }
    Ok(stumps)
}

/// What one stump does. Its lists hold a number for each cell.
struct Ballot {
    votes: Vec<f64>,
    /// The stump's part of the total by which all votes are divided.
    say: f64,
    weight_factors: Vec<f64>,
    perfect: bool,
}

impl Ballot {
    /// Each leaf votes with the logarithms of its class frequencies, less their mean.
    fn samme_r(cells: &[f64], learning_rate: f64) -> Self {
        let classes = cells.len() / 2;
        let mut votes = Vec::with_capacity(cells.len());
        for leaf in cells.chunks(classes) {
            let total: f64 = leaf.iter().sum();
            let logs = leaf.iter().map(|weight| (weight / total).max(f64::EPSILON).ln());
            let mean = logs.clone().sum::<f64>() / classes as f64;
            votes.extend(logs.map(|log| log - mean));
        }
        let weight_factors = votes.iter().map(|vote| (-learning_rate * vote).exp()).collect();
        let perfect = error(cells, &wrong_cells(cells)) <= 0.0;
        Self { votes, say: 1.0, weight_factors, perfect }
    }

    /// Each leaf votes for its heaviest class. `None` if that is no better than chance.
    fn samme(cells: &[f64], learning_rate: f64) -> Option<Self> {
        let other_classes = (cells.len() / 2 - 1) as f64;
        let wrong = wrong_cells(cells);
        let error = error(cells, &wrong);
        let perfect = error <= 0.0;
        let log_odds = ((1.0 - error) / error * other_classes).ln();
        let say = if perfect { 1.0 } else { learning_rate * log_odds };
        // A stump that is no better than chance must not pass through rounding, since as the only stump it would decide
        // every prediction.
        let beats_chance = log_odds > 1e-12 && say > 0.0;
        if !beats_chance {
            return None;
        }
        let vote_for = say / other_classes;
        let vote_against = -vote_for / other_classes;
        let votes = wrong.iter().map(|&wrong| if wrong { vote_against } else { vote_for }).collect();
        let weight_factors = wrong.iter().map(|&wrong| if wrong { say.exp() } else { 1.0 }).collect();
        Some(Self { votes, say, weight_factors, perfect })
    }

    /// An empty cell is left out, since its factor may be infinite.
    fn reweighted_total(&self, cells: &[f64]) -> f64 {
        let occupied = cells.iter().zip(&self.weight_factors).filter(|(weight, _)| **weight > 0.0);
        occupied.map(|(weight, factor)| weight * factor).sum()
    }
}

/// Which cells are misclassified when each leaf predicts its first heaviest class.
fn wrong_cells(cells: &[f64]) -> Vec<bool> {
    let mut wrong = Vec::with_capacity(cells.len());
    for leaf in cells.chunks(cells.len() / 2) {
        let heaviest = (0..leaf.len()).fold(0, |best, class| if leaf[class] > leaf[best] { class } else { best });
        wrong.extend((0..leaf.len()).map(|class| class != heaviest));
    }
    wrong
}

/// The share of the weight that is in the `wrong` cells.
fn error(cells: &[f64], wrong: &[bool]) -> f64 {
    let missed: f64 = cells.iter().zip(wrong).filter(|(_, wrong)| **wrong).map(|(weight, _)| weight).sum();
    missed / cells.iter().sum::<f64>()
}

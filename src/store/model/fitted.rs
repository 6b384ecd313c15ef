//! Fitted models as files of every format hold them.
//!
//! postcard stores no names, so a released type here never changes. A new family, or a family that gains a field, is a
//! new variant at the end of `Fitted`.

use serde::{Deserialize, Serialize};

use crate::models::fitted::{
    AdaBoost, Forest, Frequencies, FrequencyTree, Gbdt, Knn, LinearScore, Logistic, Node, SeenClasses, Stump, Tree,
    TreeSplit,
};
use crate::models::{Model, Weights};

#[derive(Serialize, Deserialize)]
pub(super) enum Fitted {
    Knn {
        k: usize,
        by_distance: bool,
        smoothing: f64,
        classes: usize,
        labels: Vec<u32>,
        points: Vec<f32>,
    },
    /// Each score is its weights and its intercept.
    Logistic {
        classes: usize,
        present: Vec<u32>,
        scores: Vec<(Vec<f64>, f64)>,
    },
    Forest(StoredForest),
    ExtraTrees(StoredForest),
    AdaBoost {
        seen: Vec<u32>,
        classes: usize,
        stumps: Vec<StoredStump>,
    },
    Gbdt {
        seen: Vec<u32>,
        classes: usize,
        initial: Vec<f32>,
        trees: Vec<Vec<StoredNode<f32>>>,
    },
    WeightedKnn {
        k: usize,
        by_distance: bool,
        smoothing: f64,
        classes: usize,
        labels: Vec<u32>,
        points: Vec<f32>,
        row_weights: Vec<f32>,
    },
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredForest {
    trees: Vec<(Vec<StoredNode<u32>>, StoredLeaves)>,
    prior_votes: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
enum StoredLeaves {
    Dense(Vec<f32>),
    Sparse { ends: Vec<u32>, shares: Vec<(u32, f32)> },
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredStump {
    column: u32,
    threshold: f32,
    votes: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredNode<V> {
    column: u32,
    threshold: f32,
    left: u32,
    value: V,
}

impl Fitted {
    pub(super) fn of(model: &Model) -> Self {
        match model {
            Model::Knn(Knn { k, weights, smoothing, classes, labels, points, row_weights: None }) => Self::Knn {
                k: *k,
                by_distance: *weights == Weights::Distance,
                smoothing: *smoothing,
                classes: *classes,
                labels: labels.clone(),
                points: points.clone(),
            },
            Model::Knn(Knn { k, weights, smoothing, classes, labels, points, row_weights: Some(row_weights) }) => {
                Self::WeightedKnn {
                    k: *k,
                    by_distance: *weights == Weights::Distance,
                    smoothing: *smoothing,
                    classes: *classes,
                    labels: labels.clone(),
                    points: points.clone(),
                    row_weights: row_weights.clone(),
                }
            }
            Model::Logistic(Logistic { classes, present, scores }) => Self::Logistic {
                classes: *classes,
                present: present.clone(),
                scores: scores.iter().map(|score| (score.weights.clone(), score.intercept)).collect(),
            },
            Model::Forest(forest) => Self::Forest(StoredForest::of(forest)),
            Model::ExtraTrees(forest) => Self::ExtraTrees(StoredForest::of(forest)),
            Model::AdaBoost(AdaBoost { classes, stumps }) => Self::AdaBoost {
                seen: classes.seen.clone(),
                classes: classes.all,
                stumps: stumps.iter().map(StoredStump::of).collect(),
            },
            Model::Gbdt(Gbdt { classes, initial, trees }) => Self::Gbdt {
                seen: classes.seen.clone(),
                classes: classes.all,
                initial: initial.clone(),
                trees: trees.iter().map(nodes_of).collect(),
            },
        }
    }

    /// The model has yet to be validated.
    pub(super) fn into_model(self) -> Model {
        match self {
            Self::Knn { k, by_distance, smoothing, classes, labels, points } => {
                let weights = if by_distance { Weights::Distance } else { Weights::Uniform };
                Model::Knn(Knn { k, weights, smoothing, classes, labels, points, row_weights: None })
            }
            Self::WeightedKnn { k, by_distance, smoothing, classes, labels, points, row_weights } => {
                let weights = if by_distance { Weights::Distance } else { Weights::Uniform };
                Model::Knn(Knn { k, weights, smoothing, classes, labels, points, row_weights: Some(row_weights) })
            }
            Self::Logistic { classes, present, scores } => {
                let scores =
                    scores.into_iter().map(|(weights, intercept)| LinearScore { weights, intercept }).collect();
                Model::Logistic(Logistic { classes, present, scores })
            }
            Self::Forest(forest) => Model::Forest(forest.into_forest()),
            Self::ExtraTrees(forest) => Model::ExtraTrees(forest.into_forest()),
            Self::AdaBoost { seen, classes, stumps } => Model::AdaBoost(AdaBoost {
                classes: SeenClasses { seen, all: classes },
                stumps: stumps.into_iter().map(StoredStump::into_stump).collect(),
            }),
            Self::Gbdt { seen, classes, initial, trees } => Model::Gbdt(Gbdt {
                classes: SeenClasses { seen, all: classes },
                initial,
                trees: trees.into_iter().map(tree_of).collect(),
            }),
        }
    }
}

impl StoredForest {
    fn of(forest: &Forest) -> Self {
        let stored = |tree: &FrequencyTree| {
            let leaves = match tree.frequencies.clone() {
                Frequencies::Dense(shares) => StoredLeaves::Dense(shares),
                Frequencies::Sparse { ends, shares } => StoredLeaves::Sparse { ends, shares },
            };
            (nodes_of(&tree.tree), leaves)
        };
        Self { trees: forest.trees.iter().map(stored).collect(), prior_votes: forest.prior_votes.clone() }
    }

    fn into_forest(self) -> Forest {
        let live = |(nodes, leaves)| {
            let frequencies = match leaves {
                StoredLeaves::Dense(shares) => Frequencies::Dense(shares),
                StoredLeaves::Sparse { ends, shares } => Frequencies::Sparse { ends, shares },
            };
            FrequencyTree { tree: tree_of(nodes), frequencies }
        };
        Forest { trees: self.trees.into_iter().map(live).collect(), prior_votes: self.prior_votes }
    }
}

impl StoredStump {
    fn of(Stump { split, votes }: &Stump) -> Self {
        Self { column: split.column, threshold: split.threshold, votes: votes.clone() }
    }

    fn into_stump(self) -> Stump {
        Stump { split: TreeSplit { column: self.column, threshold: self.threshold }, votes: self.votes }
    }
}

fn nodes_of<V: Copy>(tree: &Tree<V>) -> Vec<StoredNode<V>> {
    let stored =
        |&Node { split, left, value }| StoredNode { column: split.column, threshold: split.threshold, left, value };
    tree.nodes.iter().map(stored).collect()
}

fn tree_of<V>(nodes: Vec<StoredNode<V>>) -> Tree<V> {
    let live =
        |StoredNode { column, threshold, left, value }| Node { split: TreeSplit { column, threshold }, left, value };
    Tree { nodes: nodes.into_iter().map(live).collect() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbours_keep_their_row_weights() {
        let (labels, points, row_weights) = (vec![0, 1], vec![1.0, 2.0], Some(vec![3.0, 0.5]));
        let knn = Knn { k: 2, weights: Weights::Distance, smoothing: 0.0, classes: 2, labels, points, row_weights };
        let bytes = postcard::to_stdvec(&Fitted::of(&Model::Knn(knn))).unwrap();
        let Model::Knn(read) = postcard::from_bytes::<Fitted>(&bytes).unwrap().into_model() else { panic!("not knn") };
        assert_eq!((read.weights, read.row_weights), (Weights::Distance, Some(vec![3.0, 0.5])));
    }
}

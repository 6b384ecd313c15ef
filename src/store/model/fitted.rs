//! Fitted models as files of every format hold them.
//!
//! postcard stores no names, so a released type here never changes. A new family, or a family that gains a field, is a
//! new variant at the end of `Fitted`.

use serde::{Deserialize, Serialize};

use super::smooth::{StoredCommittee, StoredExpansion};
use crate::models::fitted::{
    AdaBoost, ClassModel, Forest, Frequencies, FrequencyTree, Gbdt, Kernel, KernelRegression, Knn, KnnMean,
    LinearScore, Logistic, Mlp, MlpRegression, Node, NumberModel, SeenClasses, Stump, Tree, TreeSplit, TreeSum, Units,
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
    KnnMean {
        k: usize,
        by_distance: bool,
        targets: Vec<f64>,
        points: Vec<f32>,
        row_weights: Option<Vec<f32>>,
    },
    RegressionForest(StoredTreeSum),
    RegressionExtraTrees(StoredTreeSum),
    RegressionGbdt(StoredTreeSum),
    Ridge(StoredLine),
    Lasso(StoredLine),
    ElasticNet(StoredLine),
    Mlp {
        seen: Vec<u32>,
        classes: usize,
        committee: StoredCommittee,
    },
    RegressionMlp {
        base: f64,
        factor: f64,
        bounds: [f64; 2],
        committee: StoredCommittee,
    },
    Kernel {
        seen: Vec<u32>,
        classes: usize,
        expansion: StoredExpansion,
    },
    RegressionKernel {
        base: f64,
        factor: f64,
        bounds: [f64; 2],
        expansion: StoredExpansion,
    },
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredTreeSum {
    base: f64,
    factor: f64,
    bounds: Option<[f64; 2]>,
    trees: Vec<Vec<StoredNode<f32>>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredLine {
    weights: Vec<f64>,
    intercept: f64,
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
            Model::Classes(model) => Self::of_classes(model),
            Model::Numbers(model) => Self::of_numbers(model),
        }
    }

    fn of_numbers(model: &NumberModel) -> Self {
        match model {
            NumberModel::Knn(KnnMean { k, weights, targets, points, row_weights }) => Self::KnnMean {
                k: *k,
                by_distance: *weights == Weights::Distance,
                targets: targets.clone(),
                points: points.clone(),
                row_weights: row_weights.clone(),
            },
            NumberModel::Forest(sum) => Self::RegressionForest(StoredTreeSum::of(sum)),
            NumberModel::ExtraTrees(sum) => Self::RegressionExtraTrees(StoredTreeSum::of(sum)),
            NumberModel::Gbdt(sum) => Self::RegressionGbdt(StoredTreeSum::of(sum)),
            NumberModel::Ridge(line) => Self::Ridge(StoredLine::of(line)),
            NumberModel::Lasso(line) => Self::Lasso(StoredLine::of(line)),
            NumberModel::ElasticNet(line) => Self::ElasticNet(StoredLine::of(line)),
            NumberModel::Kernel(KernelRegression { units: Units { base, factor, bounds }, expansion }) => {
                Self::RegressionKernel {
                    base: *base,
                    factor: *factor,
                    bounds: *bounds,
                    expansion: StoredExpansion::of(expansion),
                }
            }
            NumberModel::Mlp(MlpRegression { units: Units { base, factor, bounds }, committee }) => {
                Self::RegressionMlp {
                    base: *base,
                    factor: *factor,
                    bounds: *bounds,
                    committee: StoredCommittee::of(committee),
                }
            }
        }
    }

    fn of_classes(model: &ClassModel) -> Self {
        match model {
            ClassModel::Knn(Knn { k, weights, smoothing, classes, labels, points, row_weights: None }) => Self::Knn {
                k: *k,
                by_distance: *weights == Weights::Distance,
                smoothing: *smoothing,
                classes: *classes,
                labels: labels.clone(),
                points: points.clone(),
            },
            ClassModel::Knn(Knn { k, weights, smoothing, classes, labels, points, row_weights: Some(row_weights) }) => {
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
            ClassModel::Logistic(Logistic { classes, present, scores }) => Self::Logistic {
                classes: *classes,
                present: present.clone(),
                scores: scores.iter().map(|score| (score.weights.clone(), score.intercept)).collect(),
            },
            ClassModel::Forest(forest) => Self::Forest(StoredForest::of(forest)),
            ClassModel::ExtraTrees(forest) => Self::ExtraTrees(StoredForest::of(forest)),
            ClassModel::AdaBoost(AdaBoost { classes, stumps }) => Self::AdaBoost {
                seen: classes.seen.clone(),
                classes: classes.all,
                stumps: stumps.iter().map(StoredStump::of).collect(),
            },
            ClassModel::Mlp(Mlp { classes, committee }) => Self::Mlp {
                seen: classes.seen.clone(),
                classes: classes.all,
                committee: StoredCommittee::of(committee),
            },
            ClassModel::Kernel(Kernel { classes, expansion }) => Self::Kernel {
                seen: classes.seen.clone(),
                classes: classes.all,
                expansion: StoredExpansion::of(expansion),
            },
            ClassModel::Gbdt(Gbdt { classes, initial, trees }) => Self::Gbdt {
                seen: classes.seen.clone(),
                classes: classes.all,
                initial: initial.clone(),
                trees: trees.iter().map(nodes_of).collect(),
            },
        }
    }

    /// The model has yet to be validated.
    pub(super) fn into_model(self) -> Model {
        let weights = |by_distance| if by_distance { Weights::Distance } else { Weights::Uniform };
        match self {
            Self::Knn { k, by_distance, smoothing, classes, labels, points } => {
                let knn =
                    Knn { k, weights: weights(by_distance), smoothing, classes, labels, points, row_weights: None };
                Model::Classes(ClassModel::Knn(knn))
            }
            Self::WeightedKnn { k, by_distance, smoothing, classes, labels, points, row_weights } => {
                let row_weights = Some(row_weights);
                let knn = Knn { k, weights: weights(by_distance), smoothing, classes, labels, points, row_weights };
                Model::Classes(ClassModel::Knn(knn))
            }
            Self::Logistic { classes, present, scores } => {
                let scores =
                    scores.into_iter().map(|(weights, intercept)| LinearScore { weights, intercept }).collect();
                Model::Classes(ClassModel::Logistic(Logistic { classes, present, scores }))
            }
            Self::Forest(forest) => Model::Classes(ClassModel::Forest(forest.into_forest())),
            Self::ExtraTrees(forest) => Model::Classes(ClassModel::ExtraTrees(forest.into_forest())),
            Self::AdaBoost { seen, classes, stumps } => Model::Classes(ClassModel::AdaBoost(AdaBoost {
                classes: SeenClasses { seen, all: classes },
                stumps: stumps.into_iter().map(StoredStump::into_stump).collect(),
            })),
            Self::Gbdt { seen, classes, initial, trees } => Model::Classes(ClassModel::Gbdt(Gbdt {
                classes: SeenClasses { seen, all: classes },
                initial,
                trees: trees.into_iter().map(tree_of).collect(),
            })),
            Self::KnnMean { k, by_distance, targets, points, row_weights } => {
                let knn = KnnMean { k, weights: weights(by_distance), targets, points, row_weights };
                Model::Numbers(NumberModel::Knn(knn))
            }
            Self::RegressionForest(sum) => Model::Numbers(NumberModel::Forest(sum.into_sum())),
            Self::RegressionExtraTrees(sum) => Model::Numbers(NumberModel::ExtraTrees(sum.into_sum())),
            Self::RegressionGbdt(sum) => Model::Numbers(NumberModel::Gbdt(sum.into_sum())),
            Self::Ridge(line) => Model::Numbers(NumberModel::Ridge(line.into_score())),
            Self::Lasso(line) => Model::Numbers(NumberModel::Lasso(line.into_score())),
            Self::ElasticNet(line) => Model::Numbers(NumberModel::ElasticNet(line.into_score())),
            Self::Mlp { seen, classes, committee } => Model::Classes(ClassModel::Mlp(Mlp {
                classes: SeenClasses { seen, all: classes },
                committee: committee.into_committee(),
            })),
            Self::RegressionMlp { base, factor, bounds, committee } => {
                let committee = committee.into_committee();
                Model::Numbers(NumberModel::Mlp(MlpRegression { units: Units { base, factor, bounds }, committee }))
            }
            Self::Kernel { seen, classes, expansion } => Model::Classes(ClassModel::Kernel(Kernel {
                classes: SeenClasses { seen, all: classes },
                expansion: expansion.into_expansion(),
            })),
            Self::RegressionKernel { base, factor, bounds, expansion } => {
                let (units, expansion) = (Units { base, factor, bounds }, expansion.into_expansion());
                Model::Numbers(NumberModel::Kernel(KernelRegression { units, expansion }))
            }
        }
    }
}

impl StoredTreeSum {
    fn of(TreeSum { base, factor, bounds, trees }: &TreeSum) -> Self {
        Self { base: *base, factor: *factor, bounds: *bounds, trees: trees.iter().map(nodes_of).collect() }
    }

    fn into_sum(self) -> TreeSum {
        let Self { base, factor, bounds, trees } = self;
        TreeSum { base, factor, bounds, trees: trees.into_iter().map(tree_of).collect() }
    }
}

impl StoredLine {
    fn of(LinearScore { weights, intercept }: &LinearScore) -> Self {
        Self { weights: weights.clone(), intercept: *intercept }
    }

    fn into_score(self) -> LinearScore {
        LinearScore { weights: self.weights, intercept: self.intercept }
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

    fn reloaded(model: &Model) -> Model {
        postcard::from_bytes::<Fitted>(&postcard::to_stdvec(&Fitted::of(model)).unwrap()).unwrap().into_model()
    }

    #[test]
    fn neighbours_keep_their_row_weights() {
        let (labels, points, row_weights) = (vec![0, 1], vec![1.0, 2.0], Some(vec![3.0, 0.5]));
        let knn = Knn { k: 2, weights: Weights::Distance, smoothing: 0.0, classes: 2, labels, points, row_weights };
        let Model::Classes(ClassModel::Knn(read)) = reloaded(&Model::Classes(ClassModel::Knn(knn))) else {
            panic!("not knn")
        };
        assert_eq!((read.weights, read.row_weights), (Weights::Distance, Some(vec![3.0, 0.5])));
    }

    #[test]
    fn nets_come_back_whole() {
        use crate::models::fitted::{Column, Committee, Inputs, Layer, Network, Ramp};
        let inputs = Inputs {
            dense: vec![Column { index: 1, median: 2.0, spread: 3.0 }],
            ramps: vec![Ramp { source: 0, middle: 4.0, slope: 5.0 }],
            sparse: vec![Column { index: 0, median: 6.0, spread: 7.0 }],
        };
        let layers = vec![Layer { weights: vec![0.1, 0.2, 0.3], biases: vec![0.4] }];
        let committee = Committee { inputs, networks: vec![Network { scales: vec![0.5, 0.6, 0.7], layers }] };
        let of_classes = Mlp { classes: SeenClasses { seen: vec![1], all: 2 }, committee: committee.clone() };
        let of_numbers = MlpRegression { units: Units { base: 1.0, factor: 2.0, bounds: [0.5, 3.0] }, committee };
        for model in [Model::Classes(ClassModel::Mlp(of_classes)), Model::Numbers(NumberModel::Mlp(of_numbers))] {
            assert_eq!(format!("{:?}", reloaded(&model)), format!("{model:?}"));
        }
    }

    #[test]
    fn every_model_of_numbers_comes_back_whole_and_keeps_its_position() {
        let leaf = Node { split: TreeSplit { column: 0, threshold: f32::MAX }, left: 0, value: 0.25 };
        let sum = TreeSum { base: 1.0, factor: 2.0, bounds: Some([0.5, 3.0]), trees: vec![Tree { nodes: vec![leaf] }] };
        let line = LinearScore { weights: vec![1.5], intercept: -2.0 };
        let (targets, points, row_weights) = (vec![4.0], vec![1.0], Some(vec![3.0]));
        let models = [
            NumberModel::Knn(KnnMean { k: 1, weights: Weights::Distance, targets, points, row_weights }),
            NumberModel::Forest(sum.clone()),
            NumberModel::ExtraTrees(sum.clone()),
            NumberModel::Gbdt(sum),
            NumberModel::Ridge(line.clone()),
            NumberModel::Lasso(line.clone()),
            NumberModel::ElasticNet(line),
        ];
        for (model, position) in models.into_iter().map(Model::Numbers).zip(7..) {
            assert_eq!(format!("{:?}", reloaded(&model)), format!("{model:?}"));
            assert_eq!(postcard::to_stdvec(&Fitted::of(&model)).unwrap()[0], position);
        }
    }
}

//! What a family of models declares about itself, and what its fitted models can do.

use ndarray::Array2;
use serde::de::DeserializeOwned;

use super::error::ModelError;
use super::inference_cost::HasInferenceCost;
use super::matrix::Matrix;
use super::targets::Task;
use super::training::{ClassTraining, Engine, NumberTraining};

/// Implemented by a family's hyperparameters. Their fields, as serde reads them, are the keys of its arms in a space.
pub(crate) trait Family: DeserializeOwned {
    /// What a space calls it.
    const NAME: &'static str;
    const ENCODING: FeatureEncoding;
    const COST: CostProfile;
    /// The most training rows that a fit accepts. The fits that follow a search take a sample of a larger table.
    const MOST_ROWS: usize = usize::MAX;

    /// A family whose cost depends on its hyperparameters overrides this.
    fn cost(&self) -> CostProfile {
        Self::COST
    }

    /// Whether every hyperparameter is in range.
    fn check(&self) -> Result<(), ModelError>;

    /// Whether every hyperparameter that is set belongs to this task, which is one of the family's.
    fn suits(&self, _task: Task) -> Result<(), ModelError> {
        Ok(())
    }

    /// Whether this many training rows, of which there is at least one, are enough.
    fn fits(&self, _training_rows: usize) -> Result<(), ModelError> {
        Ok(())
    }

    /// The share of the training rows that a fit wants held back in `Training::validation`, if it stops early.
    fn validation_share(&self) -> Option<f64> {
        None
    }

    /// Whether those rows stop the fit before it has learned the others by heart.
    fn stops_early(&self) -> bool {
        self.validation_share().is_some()
    }

    /// Whether `Engine::Linfa` uses a linfa crate for this fit, rather than the fast engine's code.
    fn runs_on_linfa(&self, _task: Task, _is_weighted: bool) -> bool {
        false
    }

    /// The engine that the family's linfa builder was given. A search brings its own in `Training`.
    fn engine(&self) -> Engine;

    /// The seed that the family's linfa builder was given, if the family makes random choices.
    fn seed(&self) -> u64 {
        0
    }
}

/// A family that fits the model `M` to classes. The model is the same whichever engine fitted it.
pub(crate) trait LearnsClasses<M: PredictsClasses> {
    fn train(&self, training: &ClassTraining) -> Result<M, ModelError>;

    /// The probabilities that [`Self::train`]'s model gives `test_rows` of the training matrix.
    fn train_and_predict(&self, training: &ClassTraining, test_rows: &[u32]) -> Result<Array2<f64>, ModelError> {
        Ok(self.train(training)?.probabilities(training.matrix, test_rows))
    }
}

/// A family that fits the model `M` to numbers.
pub(crate) trait LearnsNumbers<M: PredictsNumbers> {
    fn train(&self, training: &NumberTraining) -> Result<M, ModelError>;

    /// The numbers that [`Self::train`]'s model gives `test_rows` of the training matrix.
    fn train_and_predict(&self, training: &NumberTraining, test_rows: &[u32]) -> Result<Vec<f64>, ModelError> {
        Ok(self.train(training)?.numbers(training.matrix, test_rows))
    }
}

pub(crate) trait PredictsClasses: HasInferenceCost {
    /// One row per entry of `rows`, and one column per class of the dataset.
    fn probabilities(&self, matrix: &Matrix, rows: &[u32]) -> Array2<f64>;

    /// Checks a model that came from a file, so that using it can neither panic nor loop.
    fn validate(&self, columns: usize, classes: usize) -> Result<(), String>;
}

pub(crate) trait PredictsNumbers: HasInferenceCost {
    /// One prediction for each entry of `rows`, in the units of the training targets.
    fn numbers(&self, matrix: &Matrix, rows: &[u32]) -> Vec<f64>;

    /// Checks a model that came from a file, so that using it can neither panic nor loop.
    fn validate(&self, columns: usize) -> Result<(), String>;
}

/// Refuses a hyperparameter that `is_set` for the other task. `instead` says what this task does without it.
pub(super) fn only_for(own: Task, task: Task, name: &str, is_set: bool, instead: &str) -> Result<(), ModelError> {
    if is_set && task != own {
        let (own, task) = (own.name(), task.name());
        return Err(ModelError::Parameter(format!("{name} is only for {own}; leave it out, since {task} {instead}")));
    }
    Ok(())
}

/// What a family reads from a column, which decides how a table is encoded for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FeatureEncoding {
    /// It reads the sizes of the values, so their scale matters.
    Magnitudes,
    /// It reads only the order of the values, as trees do.
    Order,
}

/// How to foresee the time of a final fit, and the cost of its model, from those of a pull.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct CostProfile {
    /// Time grows with the rows to this power.
    pub(crate) growth: f64,
    /// What each further thread adds to the speed of a fit, as a share of the first thread's.
    pub(crate) thread_gain: f64,
    /// A fit may be started although a cautious estimate of its time is this many times what is left.
    pub(crate) boldness: f64,
    /// Whether a pull compares each test row with every training row, unless a shared matrix has the answer cached.
    pub(crate) caches_neighbours: bool,
    pub(crate) bagging: Bagging,
    /// The model's size, and its time to predict, grow with the rows to these powers. `benches/model_bounds.py` checks them.
    pub(crate) size_growth: f64,
    pub(crate) prediction_growth: f64,
    /// Whether the model is a mean of trees, which does nearly as well with only some of them.
    pub(crate) is_forest: bool,
    /// Whether the model can be made smaller and faster by dropping trees.
    pub(crate) can_thin: bool,
}

/// How several fits of one arm can be made to differ, so that their mean is better than one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Bagging {
    /// The fits would hardly differ, or one fit is such a mean already.
    Useless,
    /// Each fit needs only a seed of its own.
    BySeed,
    /// Each fit should also leave out some rows.
    ByRows,
}

impl CostProfile {
    /// Trees get deeper and solvers go on longer with more rows, so time grows a little faster than they do.
    pub(super) const TYPICAL: Self = Self {
        growth: 1.15,
        thread_gain: 0.0,
        boldness: 2.0,
        caches_neighbours: false,
        bagging: Bagging::Useless,
        size_growth: 0.0,
        prediction_growth: 0.0,
        is_forest: false,
        can_thin: false,
    };
    /// An ensemble that is cut short keeps its trees so far, and more rows are worth more than its last trees.
    pub(super) const ENSEMBLE: Self = Self { boldness: 8.0, ..Self::TYPICAL };
}

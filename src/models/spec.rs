//! A model to fit: every family behind one name.

use ndarray::Array2;
use serde_json::{Map, Value};

use super::error::ModelError;
use super::families::with_families;
use super::family::{CostProfile, Family, FeatureEncoding, LearnsClasses, LearnsNumbers};
use super::model::{ClassModel, Model, NumberModel, one_column};
use super::parse::{parse, unknown};
use super::targets::{Labelled, Targets, Task};
use super::training::Training;

/// Stands for `$value`, in a repetition over the families that fit a `$model`.
macro_rules! given {
    ($model:ty, $value:expr) => {
        $value
    };
}

/// Declares the enum. Each method passes its call on to the family.
macro_rules! declare_spec {
    ($($variant:ident($params:ty) { $(classes: $of_classes:ty,)? $(numbers: $of_numbers:ty,)? })*) => {
        const NAMES: &[&str] = &[$(<$params>::NAME),*];

        /// The families that can learn this kind of target.
        pub(super) fn names_for(task: Task) -> &'static [&'static str] {
            match task {
                Task::Classification => &[$($(given!($of_classes, <$params>::NAME),)?)*],
                Task::Regression => &[$($(given!($of_numbers, <$params>::NAME),)?)*],
            }
        }

        /// A family with checked hyperparameters.
        #[derive(Clone, Debug)]
        pub(crate) enum ModelSpec {
            $($variant($params),)*
        }

        impl ModelSpec {
            pub(crate) fn from_params(model: &str, params: &Map<String, Value>) -> Result<Self, ModelError> {
                $(if model == <$params>::NAME {
                    let params: $params = parse(model, params)?;
                    params.check()?;
                    return Ok(Self::$variant(params));
                })*
                Err(unknown("unknown model", model, NAMES))
            }

            pub(crate) fn encoding(&self) -> FeatureEncoding {
                match self {
                    $(Self::$variant(_) => <$params>::ENCODING,)*
                }
            }

            pub(crate) fn cost(&self) -> CostProfile {
                match self {
                    $(Self::$variant(params) => params.cost(),)*
                }
            }

            pub(crate) fn most_rows(&self) -> usize {
                match self {
                    $(Self::$variant(_) => <$params>::MOST_ROWS,)*
                }
            }

            fn name(&self) -> &'static str {
                match self {
                    $(Self::$variant(_) => <$params>::NAME,)*
                }
            }

            /// Whether the family, with these hyperparameters, can learn this kind of target.
            pub(crate) fn supports(&self, task: Task) -> Result<(), ModelError> {
                if !names_for(task).contains(&self.name()) {
                    return Err(self.not_for(task));
                }
                match self {
                    $(Self::$variant(params) => params.suits(task),)*
                }
            }

            /// Whether `Engine::Linfa` uses a linfa crate for this model, rather than the fast engine's code.
            pub(crate) fn runs_on_linfa(&self, task: Task, is_weighted: bool) -> bool {
                match self {
                    $(Self::$variant(params) => params.runs_on_linfa(task, is_weighted),)*
                }
            }

            /// Whether this model can learn from this many rows.
            pub(crate) fn fits(&self, training_rows: usize) -> Result<(), ModelError> {
                if training_rows == 0 {
                    return Err(ModelError::Unsuitable("there are no training rows".into()));
                }
                let (name, most) = (self.name(), self.most_rows());
                if training_rows > most {
                    let cause = format!("{name} takes at most {most} rows, not {training_rows}; use mlp");
                    return Err(ModelError::Unsuitable(cause));
                }
                match self {
                    $(Self::$variant(params) => params.fits(training_rows),)*
                }
            }

            pub(crate) fn stops_early(&self) -> bool {
                match self {
                    $(Self::$variant(params) => params.stops_early(),)*
                }
            }

            /// The share of the training rows that a fit wants held back in [`Training::validation`], if any.
            pub(crate) fn validation_share(&self) -> Option<f64> {
                match self {
                    $(Self::$variant(params) => params.validation_share(),)*
                }
            }

            pub(crate) fn train(&self, training: &Training) -> Result<Model, ModelError> {
                self.accepts(training)?;
                match (self, training.targets) {
                    $($((Self::$variant(params), Targets::Classes { labels, count }) => {
                        let training = training.with_targets(Labelled { labels, classes: count });
                        let model: $of_classes = LearnsClasses::train(params, &training)?;
                        Ok(Model::Classes(ClassModel::$variant(model)))
                    })?)*
                    $($((Self::$variant(params), Targets::Numbers(numbers)) => {
                        let model: $of_numbers = LearnsNumbers::train(params, &training.with_targets(numbers))?;
                        Ok(Model::Numbers(NumberModel::$variant(model)))
                    })?)*
                    (_, targets) => Err(self.not_for(targets.task())),
                }
            }

            /// What [`Self::train`]'s model predicts for `test_rows` of the training matrix.
            pub(crate) fn train_and_predict(
                &self,
                training: &Training,
                test_rows: &[u32],
            ) -> Result<Array2<f64>, ModelError> {
                self.accepts(training)?;
                match (self, training.targets) {
                    $($((Self::$variant(params), Targets::Classes { labels, count }) => {
                        let training = training.with_targets(Labelled { labels, classes: count });
                        LearnsClasses::<$of_classes>::train_and_predict(params, &training, test_rows)
                    })?)*
                    $($((Self::$variant(params), Targets::Numbers(numbers)) => {
                        let training = training.with_targets(numbers);
                        LearnsNumbers::<$of_numbers>::train_and_predict(params, &training, test_rows).map(one_column)
                    })?)*
                    (_, targets) => Err(self.not_for(targets.task())),
                }
            }
        }
    };
}

with_families!(declare_spec);

impl ModelSpec {
    fn not_for(&self, task: Task) -> ModelError {
        let choices = names_for(task).join(", ");
        ModelError::Unsuitable(format!("{} is not a model for {}; choose from {choices}", self.name(), task.name()))
    }

    fn accepts(&self, training: &Training) -> Result<(), ModelError> {
        self.supports(training.targets.task())?;
        training.check()?;
        if training.matrix.columns() == 0 {
            return Err(ModelError::Unsuitable("there are no feature columns".into()));
        }
        self.fits(training.rows.len())
    }
}

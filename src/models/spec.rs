//! Every family behind one name: a model to fit, and a fitted one.

use ndarray::Array2;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::error::ModelError;
use super::families::with_families;
use super::family::{CostProfile, Family, FeatureEncoding, FittedModel};
use super::matrix::Matrix;
use super::parse::{parse, unknown};
use super::training::{Task, Training};

/// Declares the two enums. Each method passes its call on to the family.
macro_rules! declare_enums {
    ($($variant:ident($params:ty),)*) => {
        pub(super) const NAMES: &[&str] = &[$(<$params>::NAME),*];

        /// A family with checked hyperparameters.
        #[derive(Clone, Debug)]
        pub(crate) enum ModelSpec {
            $($variant($params),)*
        }

        /// A fitted model. It is the same whichever engine fitted it.
        #[derive(Clone, Debug, Serialize, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        pub(crate) enum Model {
            $($variant(<$params as Family>::Fitted),)*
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
                    $(Self::$variant(_) => <$params>::COST,)*
                }
            }

            /// Whether the family can learn this kind of target.
            pub(crate) fn supports(&self, task: Task) -> Result<(), ModelError> {
                let (name, tasks) = match self {
                    $(Self::$variant(_) => (<$params>::NAME, <$params>::TASKS),)*
                };
                if !tasks.contains(&task) {
                    return Err(ModelError::Unsuitable(format!("{name} is not a model for {}", task.name())));
                }
                Ok(())
            }

            /// Whether there are enough training rows for this model.
            pub(crate) fn fits(&self, training_rows: usize) -> Result<(), ModelError> {
                if training_rows == 0 {
                    return Err(ModelError::Unsuitable("there are no training rows".into()));
                }
                match self {
                    $(Self::$variant(params) => params.fits(training_rows),)*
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
                match self {
                    $(Self::$variant(params) => params.train(training).map(Model::$variant),)*
                }
            }

            /// The probabilities that [`Self::train`]'s model gives `test_rows` of the training matrix.
            pub(crate) fn train_and_predict(
                &self,
                training: &Training,
                test_rows: &[u32],
            ) -> Result<Array2<f64>, ModelError> {
                self.accepts(training)?;
                match self {
                    $(Self::$variant(params) => params.train_and_predict(training, test_rows),)*
                }
            }
        }

        impl Model {
            /// One row per entry of `rows`, and one column per class of the dataset.
            pub(crate) fn probabilities(&self, matrix: &Matrix, rows: &[u32]) -> Array2<f64> {
                match self {
                    $(Self::$variant(model) => model.probabilities(matrix, rows),)*
                }
            }

            /// Checks a model that came from a file, so that using it can neither panic nor loop.
            pub(crate) fn validate(&self, columns: usize, classes: usize) -> Result<(), String> {
                if columns == 0 || classes == 0 {
                    return Err("the model has no columns or no classes".into());
                }
                match self {
                    $(Self::$variant(model) => model.validate(columns, classes),)*
                }
            }
        }
    };
}

with_families!(declare_enums);

impl ModelSpec {
    fn accepts(&self, training: &Training) -> Result<(), ModelError> {
        self.supports(training.task())?;
        training.check()?;
        if training.matrix.columns() == 0 {
            return Err(ModelError::Unsuitable("there are no feature columns".into()));
        }
        self.fits(training.rows.len())
    }
}

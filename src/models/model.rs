//! A fitted model of any family. It is the same whichever engine fitted it.

use ndarray::{Array1, Array2, Axis};
use serde::{Deserialize, Serialize};

use super::families::with_families;
use super::family::{PredictsClasses, PredictsNumbers};
use super::inference_cost::{HasInferenceCost, InferenceCost};
use super::matrix::Matrix;

#[derive(Clone, Debug)]
pub(crate) enum Model {
    Classes(ClassModel),
    Numbers(NumberModel),
}

impl Model {
    /// One row per entry of `rows`: the probability of each class of the dataset, or one number.
    pub(crate) fn predict(&self, matrix: &Matrix, rows: &[u32]) -> Array2<f64> {
        match self {
            Self::Classes(model) => model.probabilities(matrix, rows),
            Self::Numbers(model) => one_column(model.numbers(matrix, rows)),
        }
    }

    /// Checks a model that came from a file, so that using it can neither panic nor loop.
    /// One that predicts numbers has 0 `classes`.
    pub(crate) fn validate(&self, columns: usize, classes: usize) -> Result<(), String> {
        match self {
            Self::Classes(model) => model.validate(columns, classes),
            Self::Numbers(model) if classes == 0 => model.validate(columns),
            Self::Numbers(_) => Err("the model predicts numbers, but names classes".into()),
        }
    }
}

impl HasInferenceCost for Model {
    fn inference_cost(&self) -> InferenceCost {
        match self {
            Self::Classes(model) => model.inference_cost(),
            Self::Numbers(model) => model.inference_cost(),
        }
    }

    fn thin(&mut self, share: f64) {
        match self {
            Self::Classes(model) => model.thin(share),
            Self::Numbers(model) => model.thin(share),
        }
    }
}

pub(super) fn one_column(numbers: Vec<f64>) -> Array2<f64> {
    Array1::from(numbers).insert_axis(Axis(1))
}

/// Declares an enum for each task. Each method passes its call on to the family's model.
macro_rules! declare_models {
    ($($variant:ident($params:ty) { $(classes: $of_classes:ty,)? $(numbers: $of_numbers:ty,)? })*) => {
        #[derive(Clone, Debug, Serialize, Deserialize)]
        #[serde(rename = "Model", rename_all = "kebab-case")]
        pub(crate) enum ClassModel {
            $($($variant($of_classes),)?)*
        }

        #[derive(Clone, Debug, Serialize, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        pub(crate) enum NumberModel {
            $($($variant($of_numbers),)?)*
        }

        impl HasInferenceCost for ClassModel {
            fn inference_cost(&self) -> InferenceCost {
                match self {
                    $($(Self::$variant(model) => <$of_classes>::inference_cost(model),)?)*
                }
            }

            fn thin(&mut self, share: f64) {
                match self {
                    $($(Self::$variant(model) => <$of_classes>::thin(model, share),)?)*
                }
            }
        }

        impl HasInferenceCost for NumberModel {
            fn inference_cost(&self) -> InferenceCost {
                match self {
                    $($(Self::$variant(model) => <$of_numbers>::inference_cost(model),)?)*
                }
            }

            fn thin(&mut self, share: f64) {
                match self {
                    $($(Self::$variant(model) => <$of_numbers>::thin(model, share),)?)*
                }
            }
        }

        impl PredictsClasses for ClassModel {
            fn probabilities(&self, matrix: &Matrix, rows: &[u32]) -> Array2<f64> {
                match self {
                    $($(Self::$variant(model) => <$of_classes>::probabilities(model, matrix, rows),)?)*
                }
            }

            fn validate(&self, columns: usize, classes: usize) -> Result<(), String> {
                if columns == 0 || classes == 0 {
                    return Err("the model has no columns or no classes".into());
                }
                match self {
                    $($(Self::$variant(model) => <$of_classes>::validate(model, columns, classes),)?)*
                }
            }
        }

        impl PredictsNumbers for NumberModel {
            fn numbers(&self, matrix: &Matrix, rows: &[u32]) -> Vec<f64> {
                match self {
                    $($(Self::$variant(model) => <$of_numbers>::numbers(model, matrix, rows),)?)*
                }
            }

            fn validate(&self, columns: usize) -> Result<(), String> {
                if columns == 0 {
                    return Err("the model has no columns".into());
                }
                match self {
                    $($(Self::$variant(model) => <$of_numbers>::validate(model, columns),)?)*
                }
            }
        }
    };
}

with_families!(declare_models);

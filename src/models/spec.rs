//! Every family behind one name: a model to fit, and a fitted one.

use ndarray::Array2;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::knn::{Knn, KnnValidParams};
use super::logistic::{Logistic, LogisticValidParams};
use super::trees::{AdaBoost, ExtraTreesValidParams, Forest, Gbdt};
use super::{AdaBoostValidParams, ForestValidParams, GbdtValidParams, Matrix, ModelError, Training};
use crate::support::text::{closest, printable};

macro_rules! families {
    ($($name:literal => $variant:ident($params:ty, $fitted:ty),)*) => {
        pub(super) const NAMES: &[&str] = &[$($name),*];

        /// A family with checked hyperparameters.
        #[derive(Clone, Debug)]
        pub(crate) enum ModelSpec {
            $($variant($params),)*
        }

        /// A fitted model. It is the same whichever engine fitted it.
        #[derive(Clone, Debug, Serialize, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        pub(crate) enum Model {
            $($variant($fitted),)*
        }

        $(impl From<$params> for ModelSpec {
            fn from(params: $params) -> Self {
                Self::$variant(params)
            }
        })*

        impl ModelSpec {
            pub(crate) fn from_params(model: &str, params: &Map<String, Value>) -> Result<Self, ModelError> {
                match model {
                    $($name => {
                        let params: $params = parse(model, params)?;
                        params.check().map(|()| params.into())
                    })*
                    _ => Err(unknown("unknown model", model, NAMES)),
                }
            }

            pub(crate) fn train(&self, training: &Training) -> Result<Model, ModelError> {
                self.accepts(training)?;
                match self {
                    $(Self::$variant(params) => params.train(training).map(Model::$variant),)*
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
                match self {
                    _ if columns == 0 || classes == 0 => Err("the model has no columns or no classes".into()),
                    $(Self::$variant(model) => model.validate(columns, classes),)*
                }
            }
        }
    };
}

// Saved models hold a family's position in this list, so new ones go last.
families! {
    "knn" => Knn(KnnValidParams, Knn),
    "logistic" => Logistic(LogisticValidParams, Logistic),
    "forest" => Forest(ForestValidParams, Forest),
    "extra-trees" => ExtraTrees(ExtraTreesValidParams, Forest),
    "adaboost" => AdaBoost(AdaBoostValidParams, AdaBoost),
    "gbdt" => Gbdt(GbdtValidParams, Gbdt),
}

impl ModelSpec {
    /// Whether the model depends only on the order of each column's values, so that scaling is pointless.
    pub(crate) fn is_tree(&self) -> bool {
        !matches!(self, Self::Knn(_) | Self::Logistic(_))
    }

    /// Whether there are enough training rows for this model.
    pub(crate) fn fits(&self, training_rows: usize) -> Result<(), ModelError> {
        match self {
            _ if training_rows == 0 => Err(ModelError::Unsuitable("there are no training rows".into())),
            Self::Knn(params) => params.fits(training_rows),
            _ => Ok(()),
        }
    }

    /// The probabilities that [`Self::train`]'s model gives `test_rows` of the training matrix.
    pub(crate) fn train_and_predict(&self, training: &Training, test_rows: &[u32]) -> Result<Array2<f64>, ModelError> {
        match self {
            Self::Knn(params) => self.accepts(training).and_then(|()| params.predict(training, test_rows)),
            _ => Ok(self.train(training)?.probabilities(training.matrix, test_rows)),
        }
    }

    fn accepts(&self, training: &Training) -> Result<(), ModelError> {
        if training.matrix.columns() == 0 {
            return Err(ModelError::Unsuitable("there are no feature columns".into()));
        }
        self.fits(training.rows.len())
    }
}

fn parse<P: DeserializeOwned>(model: &str, params: &Map<String, Value>) -> Result<P, ModelError> {
    let read = |params: Map<String, Value>| serde_json::from_value::<P>(params.into()).map_err(|e| e.to_string());
    // One at a time first, because serde does not say which field a bad value belongs to.
    for (name, value) in params {
        read(Map::from_iter([(name.clone(), value.clone())])).map_err(|cause| explain(model, name, value, &cause))?;
    }
    read(params.clone()).map_err(ModelError::Parameter)
}

/// Rewords serde's complaint about one parameter.
fn explain(model: &str, name: &str, value: &Value, cause: &str) -> ModelError {
    let expected = cause.rsplit_once("expected ").map_or(cause, |(_, expected)| expected);
    let choices: Vec<&str> = expected.split('`').skip(1).step_by(2).collect();
    if cause.starts_with("unknown field") {
        return unknown(&format!("{model} has no parameter"), name, &choices);
    }
    if let (true, Some(typed)) = (cause.starts_with("unknown variant"), value.as_str()) {
        return unknown(&format!("{model} has no {name}"), typed, &choices);
    }
    let expected = match expected {
        "usize" | "u8" | "u16" | "u32" | "u64" => "a whole number, neither negative nor huge",
        "f32" | "f64" => "a number",
        "a boolean" => "true or false",
        "string or map" => "a name in quotes",
        other => other,
    };
    ModelError::Parameter(printable(&format!("{model} cannot take {name} = {value}: expected {expected}")).into())
}

fn unknown(what: &str, typed: &str, choices: &[&str]) -> ModelError {
    let cure = match closest(typed, choices.iter().copied()) {
        Some(choice) => format!("did you mean {choice:?}?"),
        None => format!("choose from {}", choices.join(", ")),
    };
    ModelError::Parameter(format!("{what} {typed:?}; {cure}"))
}

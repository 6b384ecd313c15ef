//! What makes every family a linfa estimator.

use linfa::dataset::AsSingleTargets;
use linfa::traits::PredictInplace;
use linfa::{DatasetBase, Float};
use ndarray::{Array1, Array2, ArrayBase, Data, Ix2};
use serde::{Deserialize, Serialize};

use super::{Engine, Matrix, Model, ModelError, ModelSpec, Training, most_probable};
use crate::support::stop::Stop;

/// Declares the builder `$params` around `$valid`, and implements linfa's traits for both.
/// `$valid` has a `check` method, an `engine` field, and a `seed` field if that is named last.
macro_rules! estimator {
    ($(#[$doc:meta])* $params:ident, $valid:ident $(, $seed:ident)?) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Default)]
        pub struct $params($valid);

        impl $params {
            /// The default hyperparameters.
            pub fn new() -> Self {
                Self::default()
            }

            /// Whose kernels do the fitting.
            pub fn engine(mut self, engine: $crate::models::Engine) -> Self {
                self.0.engine = engine;
                self
            }

            $(
                /// The seed of every random choice in the fit.
                pub fn $seed(mut self, seed: u64) -> Self {
                    self.0.$seed = seed;
                    self
                }
            )?
        }

        impl linfa::ParamGuard for $params {
            type Checked = $valid;
            type Error = $crate::models::ModelError;

            fn check_ref(&self) -> Result<&$valid, Self::Error> {
                self.0.check().map(|()| &self.0)
            }

            fn check(self) -> Result<$valid, Self::Error> {
                self.0.check().map(|()| self.0)
            }
        }

        impl<F, D, T> linfa::traits::Fit<ndarray::ArrayBase<D, ndarray::Ix2>, T, $crate::models::ModelError> for $valid
        where
            F: linfa::Float,
            D: ndarray::Data<Elem = F>,
            T: linfa::dataset::AsSingleTargets<Elem: Ord + Clone>,
        {
            type Object = $crate::models::Classifier<T::Elem>;

            fn fit(
                &self,
                dataset: &linfa::DatasetBase<ndarray::ArrayBase<D, ndarray::Ix2>, T>,
            ) -> Result<Self::Object, $crate::models::ModelError> {
                // Deserialising is a way to this type that passes no check.
                self.check()?;
                let seed = [$(self.$seed,)? 0][0];
                $crate::models::Classifier::fit(&self.clone().into(), self.engine, seed, dataset)
            }
        }
    };
}

/// A fitted model of any family, which predicts labels of type `L`.
///
/// linfa's `Predict` gives the most probable class. It has no way to return an error, so it panics on input that
/// [`predict_probabilities`](Self::predict_probabilities) refuses.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Unchecked<L>")]
pub struct Classifier<L> {
    columns: usize,
    classes: Vec<L>,
    model: Model,
}

#[derive(Deserialize)]
struct Unchecked<L> {
    columns: usize,
    classes: Vec<L>,
    model: Model,
}

impl<L> TryFrom<Unchecked<L>> for Classifier<L> {
    type Error = String;

    fn try_from(Unchecked { columns, classes, model }: Unchecked<L>) -> Result<Self, String> {
        model.validate(columns, classes.len())?;
        Ok(Self { columns, classes, model })
    }
}

impl<L: Ord + Clone> Classifier<L> {
    pub(super) fn fit<F: Float, D: Data<Elem = F>, T: AsSingleTargets<Elem = L>>(
        spec: &ModelSpec,
        engine: Engine,
        seed: u64,
        dataset: &DatasetBase<ArrayBase<D, Ix2>, T>,
    ) -> Result<Self, ModelError> {
        let matrix = to_matrix(dataset.records())?;
        let targets = dataset.targets().as_single_targets();
        if targets.len() != matrix.rows() {
            return Err(ModelError::Unsuitable(format!("{} rows have {} labels", matrix.rows(), targets.len())));
        }
        if dataset.weights().is_some_and(|weights| weights.iter().any(|&weight| weight != 1.0)) {
            return Err(ModelError::Unsuitable("sample weights are not supported; fit a dataset without them".into()));
        }
        let mut classes = targets.to_vec();
        classes.sort();
        classes.dedup();
        let labels: Vec<u32> = targets.iter().map(|label| classes.partition_point(|c| c < label) as u32).collect();
        let model = spec.train(&Training {
            matrix: &matrix,
            rows: &matrix.all_rows(),
            labels: &labels,
            classes: classes.len(),
            seed,
            engine,
            threads: 1,
            stop: &Stop::default(),
        })?;
        Ok(Self { columns: matrix.columns(), classes, model })
    }
}

impl<L> Classifier<L> {
    /// The labels seen in training, ascending: the order of the probabilities.
    pub fn classes(&self) -> &[L] {
        &self.classes
    }

    /// One row per record and one column per class. Fails on a non-finite value or the wrong number of columns.
    pub fn predict_probabilities<F: Float, D: Data<Elem = F>>(
        &self,
        records: &ArrayBase<D, Ix2>,
    ) -> Result<Array2<f64>, ModelError> {
        if records.ncols() != self.columns {
            let (fitted, given) = (self.columns, records.ncols());
            return Err(ModelError::Unsuitable(format!("the model was fitted on {fitted} columns, not {given}")));
        }
        let matrix = to_matrix(records)?;
        Ok(self.model.probabilities(&matrix, &matrix.all_rows()))
    }
}

impl<F: Float, D: Data<Elem = F>, L: Clone> PredictInplace<ArrayBase<D, Ix2>, Array1<L>> for Classifier<L> {
    fn predict_inplace(&self, records: &ArrayBase<D, Ix2>, targets: &mut Array1<L>) {
        assert_eq!(records.nrows(), targets.len(), "there must be one target per record");
        let probabilities = self.predict_probabilities(records).unwrap_or_else(|error| panic!("{error}"));
        for (target, row) in targets.iter_mut().zip(probabilities.rows()) {
            target.clone_from(&self.classes[most_probable(row)]);
        }
    }

    fn default_target(&self, records: &ArrayBase<D, Ix2>) -> Array1<L> {
        Array1::from_elem(records.nrows(), self.classes[0].clone())
    }
}

fn to_matrix<F: Float, D: Data<Elem = F>>(records: &ArrayBase<D, Ix2>) -> Result<Matrix, ModelError> {
    let narrow = |((row, column), value): ((usize, usize), &F)| {
        value.to_f32().filter(|value| value.is_finite()).ok_or_else(|| {
            ModelError::Unsuitable(format!(
                "the value at [{row}, {column}] is {value:e}; features must be finite as f32"
            ))
        })
    };
    let values = records.indexed_iter().map(narrow).collect::<Result<Vec<_>, _>>()?;
    Ok(Matrix::new(values, records.nrows(), records.ncols()))
}

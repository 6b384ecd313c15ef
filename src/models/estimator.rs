//! What makes every family a linfa estimator: its checked hyperparameters implement `Fit`.

use linfa::dataset::AsSingleTargets;
use linfa::traits::Fit;
use linfa::{DatasetBase, Float};
use ndarray::{ArrayBase, ArrayView1, Data, Ix2};

use super::classifier::Classifier;
use super::error::ModelError;
use super::families::with_families;
use super::family::Family;
use super::matrix::Matrix;
use super::spec::ModelSpec;
use super::training::{Engine, Training};
use crate::support::stop::Stop;

macro_rules! implement_fit {
    ($($variant:ident($params:ty),)*) => {$(
        impl<F, D, T> Fit<ArrayBase<D, Ix2>, T, ModelError> for $params
        where
            F: Float,
            D: Data<Elem = F>,
            T: AsSingleTargets<Elem: Ord + Clone>,
        {
            type Object = Classifier<T::Elem>;

            fn fit(&self, dataset: &DatasetBase<ArrayBase<D, Ix2>, T>) -> Result<Self::Object, ModelError> {
                // Deserialising is a way to this type that passes no check.
                self.check()?;
                fit(&ModelSpec::$variant(self.clone()), self.engine(), self.seed(), dataset)
            }
        }
    )*};
}

with_families!(implement_fit);

fn fit<F: Float, D: Data<Elem = F>, T: AsSingleTargets<Elem: Ord + Clone>>(
    spec: &ModelSpec,
    engine: Engine,
    seed: u64,
    dataset: &DatasetBase<ArrayBase<D, Ix2>, T>,
) -> Result<Classifier<T::Elem>, ModelError> {
    let matrix = Matrix::from_records(dataset.records())?;
    let targets = dataset.targets().as_single_targets();
    if targets.len() != matrix.rows() {
        return Err(ModelError::Unsuitable(format!("{} rows have {} labels", matrix.rows(), targets.len())));
    }
    if dataset.weights().is_some_and(|weights| weights.iter().any(|&weight| weight != 1.0)) {
        return Err(ModelError::Unsuitable("sample weights are not supported; fit a dataset without them".into()));
    }
    let (classes, labels) = number_classes(targets);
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
    Ok(Classifier { columns: matrix.columns(), classes, model })
}

/// The distinct targets in ascending order, and each row's position among them.
fn number_classes<L: Ord + Clone>(targets: ArrayView1<L>) -> (Vec<L>, Vec<u32>) {
    let mut classes = targets.to_vec();
    classes.sort();
    classes.dedup();
    let labels = targets.iter().map(|target| classes.partition_point(|class| class < target) as u32).collect();
    (classes, labels)
}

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
    let (classes, labels) = number_classes(targets);
    // linfa's `weights()` panics on an array that is not contiguous.
    let (rows, weights) = weighted_rows(dataset.weights.view(), &matrix)?;
    let labels: Vec<u32> = rows.iter().map(|&row| labels[row as usize]).collect();
    let model = spec.train(&Training {
        matrix: &matrix,
        rows: &rows,
        labels: &labels,
        weights: weights.as_deref(),
        validation: None,
        classes: classes.len(),
        seed,
        engine,
        threads: 1,
        stop: &Stop::default(),
    })?;
    Ok(Classifier { columns: matrix.columns(), classes, model })
}

/// The rows whose weight is above 0, and their weights unless those are all 1. In linfa, no weights is an empty array.
fn weighted_rows(weights: ArrayView1<f32>, matrix: &Matrix) -> Result<(Vec<u32>, Option<Vec<f32>>), ModelError> {
    if weights.is_empty() {
        return Ok((matrix.all_rows(), None));
    }
    if weights.len() != matrix.rows() {
        return Err(ModelError::Unsuitable(format!("{} rows have {} weights", matrix.rows(), weights.len())));
    }
    let mut rows = Vec::new();
    let mut kept = Vec::new();
    for (&weight, row) in weights.iter().zip(0..) {
        if !(weight.is_finite() && weight >= 0.0) {
            let cause = format!("the weight of row {row} is {weight}; weights must be finite and at least 0");
            return Err(ModelError::Unsuitable(cause));
        }
        if weight > 0.0 {
            rows.push(row);
            kept.push(weight);
        }
    }
    if rows.is_empty() {
        return Err(ModelError::Unsuitable("every row has weight 0; at least one must be above 0".into()));
    }
    let all_one = kept.iter().all(|&weight| weight == 1.0);
    Ok((rows, if all_one { None } else { Some(kept) }))
}

/// The distinct targets in ascending order, and each row's position among them.
fn number_classes<L: Ord + Clone>(targets: ArrayView1<L>) -> (Vec<L>, Vec<u32>) {
    let mut classes = targets.to_vec();
    classes.sort();
    classes.dedup();
    let labels = targets.iter().map(|target| classes.partition_point(|class| class < target) as u32).collect();
    (classes, labels)
}

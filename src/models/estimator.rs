//! What makes every family a linfa estimator: its checked hyperparameters implement `Fit`.

use linfa::dataset::AsSingleTargets;
use linfa::traits::Fit;
use linfa::{DatasetBase, Float};
use ndarray::{ArrayBase, ArrayView1, Data, Ix2};

use super::builder::ForRegression;
use super::classifier::Classifier;
use super::error::ModelError;
use super::families::with_families;
use super::family::Family;
use super::matrix::Matrix;
use super::model::Model;
use super::regressor::Regressor;
use super::spec::ModelSpec;
use super::targets::Targets;
use super::training::{Engine, Training};
use crate::support::stop::Stop;

macro_rules! implement_fit {
    ($($variant:ident($params:ty) { $(classes: $of_classes:ty,)? $(numbers: $of_numbers:ty,)? })*) => {
        $($(implement_fit!(classes: $variant, $params, $of_classes);)?)*
        $($(implement_fit!(numbers: $variant, $params, $of_numbers);)?)*
    };
    (classes: $variant:ident, $params:ty, $model:ty) => {
        impl<F, D, T> Fit<ArrayBase<D, Ix2>, T, ModelError> for $params
        where
            F: Float,
            D: Data<Elem = F>,
            T: AsSingleTargets<Elem: Ord + Clone>,
        {
            type Object = Classifier<T::Elem>;

            fn fit(&self, dataset: &DatasetBase<ArrayBase<D, Ix2>, T>) -> Result<Self::Object, ModelError> {
                // The parameters are checked again, since deserialising can make this type without any check.
                self.check()?;
                let targets = dataset.targets().as_single_targets();
                let fit = Fitting::new(self, ModelSpec::$variant(self.clone()), dataset, targets.len(), "labels")?;
                fit.classifier(targets)
            }
        }
    };
    (numbers: $variant:ident, $params:ty, $model:ty) => {
        impl<F, D, T> Fit<ArrayBase<D, Ix2>, T, ModelError> for ForRegression<$params>
        where
            F: Float,
            D: Data<Elem = F>,
            T: AsSingleTargets<Elem: Float>,
        {
            type Object = Regressor;

            fn fit(&self, dataset: &DatasetBase<ArrayBase<D, Ix2>, T>) -> Result<Regressor, ModelError> {
                let Self(params) = self;
                let targets = dataset.targets().as_single_targets();
                let fit = Fitting::new(params, ModelSpec::$variant(params.clone()), dataset, targets.len(), "targets")?;
                fit.regressor(targets)
            }
        }
    };
}

with_families!(implement_fit);

/// A model to fit, and all of a linfa dataset but its targets.
struct Fitting {
    spec: ModelSpec,
    engine: Engine,
    seed: u64,
    matrix: Matrix,
    rows: Vec<u32>,
    weights: Option<Vec<f32>>,
}

impl Fitting {
    /// The dataset has this many `targets`, which an error calls by `noun`.
    fn new<F: Float, D: Data<Elem = F>, T>(
        params: &impl Family,
        spec: ModelSpec,
        dataset: &DatasetBase<ArrayBase<D, Ix2>, T>,
        targets: usize,
        noun: &str,
    ) -> Result<Self, ModelError> {
        let matrix = Matrix::from_records(dataset.records())?;
        if targets != matrix.rows() {
            return Err(ModelError::Unsuitable(format!("{} rows have {targets} {noun}", matrix.rows())));
        }
        // linfa's `weights()` panics on an array that is not contiguous.
        let (rows, weights) = weighted_rows(dataset.weights.view(), &matrix)?;
        Ok(Self { spec, engine: params.engine(), seed: params.seed(), matrix, rows, weights })
    }

    fn classifier<L: Ord + Clone>(&self, targets: ArrayView1<L>) -> Result<Classifier<L>, ModelError> {
        let (classes, labels) = number_classes(targets);
        let labels: Vec<u32> = self.rows.iter().map(|&row| labels[row as usize]).collect();
        let Model::Classes(model) = self.train(Targets::Classes { labels: &labels, count: classes.len() })? else {
            unreachable!("a model has the task of its targets")
        };
        Ok(Classifier { columns: self.matrix.columns(), classes, model })
    }

    fn regressor<F: Float>(&self, targets: ArrayView1<F>) -> Result<Regressor, ModelError> {
        let numbers: Vec<f64> =
            self.rows.iter().map(|&row| targets[row as usize].to_f64().unwrap_or(f64::NAN)).collect();
        let Model::Numbers(model) = self.train(Targets::Numbers(&numbers))? else {
            unreachable!("a model has the task of its targets")
        };
        Ok(Regressor { columns: self.matrix.columns(), model })
    }

    fn train(&self, targets: Targets) -> Result<Model, ModelError> {
        self.spec.train(&Training {
            matrix: &self.matrix,
            rows: &self.rows,
            targets,
            weights: self.weights.as_deref(),
            validation: None,
            seed: self.seed,
            engine: self.engine,
            threads: 1,
            stop: &Stop::default(),
        })
    }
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

//! Data for the models' tests.

use ndarray::Array2;
use serde_json::{Value, json};

use super::targets::Labelled;
use super::training::ClassTraining;
use super::{Engine, Matrix, Model, ModelSpec, Targets, Training};
use crate::support::stop::Stop;

/// A matrix with a label for every row, of which `train` are learned from and `test` are not.
pub(super) struct Toy {
    pub(super) matrix: Matrix,
    pub(super) classes: usize,
    pub(super) train: Vec<u32>,
    pub(super) train_labels: Vec<u32>,
    pub(super) train_weights: Option<Vec<f32>>,
    pub(super) test: Vec<u32>,
    pub(super) stop: Stop,
    labels: Vec<u32>,
}

impl Toy {
    /// Every row trains.
    pub(super) fn new(values: Vec<f32>, labels: Vec<u32>, classes: usize) -> Self {
        let columns = values.len() / labels.len();
        let matrix = Matrix::new(values, labels.len(), columns);
        let (train, train_labels) = (matrix.all_rows(), labels.clone());
        Self {
            matrix,
            classes,
            train,
            train_labels,
            train_weights: None,
            test: Vec::new(),
            stop: Stop::default(),
            labels,
        }
    }

    /// Noise in [-2, 2), with 0.5 added in the columns that belong to the row's class. The generator is spelt out so
    /// that scikit-learn can be given the very same numbers.
    pub(super) fn noisy(rows: usize, columns: usize, classes: usize) -> Self {
        let mut state = 1u64;
        let values = (0..rows * columns).map(|at| {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            let signal = if at % columns % classes == at / columns % classes { 0.5 } else { 0.0 };
            (state >> 48) as f32 / 16384.0 - 2.0 + signal
        });
        Self::new(values.collect(), (0..rows).map(|row| (row % classes) as u32).collect(), classes)
    }

    /// Replaces each value, given its column.
    pub(super) fn map(self, change: impl Fn(usize, f32) -> f32) -> Self {
        let (rows, columns) = (self.matrix.rows(), self.matrix.columns());
        let values = self.matrix.values().iter().enumerate().map(|(at, &value)| change(at % columns, value));
        Self { matrix: Matrix::new(Vec::from_iter(values), rows, columns), ..self }
    }

    pub(super) fn testing(self, is_test: impl Fn(u32) -> bool) -> Self {
        let (test, train): (Vec<u32>, _) = self.matrix.all_rows().into_iter().partition(|&row| is_test(row));
        Self { train_labels: self.labels_of(&train), train, test, ..self }
    }

    /// Weighs each training row by its row number. The test rows must be chosen first.
    pub(super) fn weighing(self, weight: impl Fn(u32) -> f32) -> Self {
        Self { train_weights: Some(self.train.iter().map(|&row| weight(row)).collect()), ..self }
    }

    /// The table without weights in which each training row is written as often as it weighs.
    pub(super) fn written_out(&self) -> Self {
        let copies = self.train.iter().zip(self.train_weights.as_ref().unwrap());
        let mut rows: Vec<u32> = copies.flat_map(|(&row, &weight)| vec![row; weight as usize]).collect();
        let first_test_row = rows.len() as u32;
        rows.extend(&self.test);
        let values = rows.iter().flat_map(|&row| self.matrix.row(row as usize)).copied().collect();
        Self::new(values, self.labels_of(&rows), self.classes).testing(|row| row >= first_test_row)
    }

    pub(super) fn shared(self) -> Self {
        Self { matrix: self.matrix.shared(), ..self }
    }

    pub(super) fn labels_of(&self, rows: &[u32]) -> Vec<u32> {
        rows.iter().map(|&row| self.labels[row as usize]).collect()
    }

    pub(super) fn training(&self, engine: Engine) -> Training<'_> {
        let Self { matrix, train, train_labels, classes, stop, .. } = self;
        Training {
            matrix,
            rows: train,
            targets: Targets::Classes { labels: train_labels, count: *classes },
            weights: self.train_weights.as_deref(),
            validation: None,
            seed: 7,
            engine,
            threads: 1,
            stop,
        }
    }

    pub(super) fn class_training(&self, engine: Engine) -> ClassTraining<'_> {
        self.training(engine).with_targets(Labelled { labels: &self.train_labels, classes: self.classes })
    }

    pub(super) fn predict(&self, spec: &ModelSpec, engine: Engine) -> Array2<f64> {
        let predicted = spec.train_and_predict(&self.training(engine), &self.test);
        predicted.unwrap_or_else(|error| panic!("{spec:?} on {engine:?}: {error}"))
    }
}

/// A [`Toy`]'s features, split and weights, with a number for every row.
pub(super) struct NumberToy {
    pub(super) features: Toy,
    pub(super) train_targets: Vec<f64>,
    pub(super) test_targets: Vec<f64>,
}

impl NumberToy {
    /// `target` is given each row's number and values.
    pub(super) fn new(features: Toy, target: impl Fn(u32, &[f32]) -> f64) -> Self {
        let targets = |rows: &[u32]| rows.iter().map(|&row| target(row, features.matrix.row(row as usize))).collect();
        Self { train_targets: targets(&features.train), test_targets: targets(&features.test), features }
    }

    /// A noisy curve in the first four columns. The first third of the rows are for testing.
    pub(super) fn curved(rows: usize, columns: usize) -> Self {
        Self::new(Toy::noisy(rows, columns, 1).testing(|row| (row as usize) < rows / 3), |row, values| {
            let x = |column: usize| f64::from(values[column]);
            10.0 + 3.0 * x(0) + x(1) * x(2) - 2.0 * x(3).abs() + f64::from(row * 37 % 101) / 50.0
        })
    }

    /// Changes the features or their weights, but not the split.
    pub(super) fn with(self, change: impl FnOnce(Toy) -> Toy) -> Self {
        Self { features: change(self.features), ..self }
    }

    pub(super) fn unevenly_weighted_if(self, is_weighted: bool) -> Self {
        self.with(|features| if is_weighted { features.weighing(uneven) } else { features })
    }

    /// Replaces each training target, given its position.
    pub(super) fn retargeted(self, change: impl Fn(usize, f64) -> f64) -> Self {
        let train_targets = self.train_targets.iter().enumerate().map(|(at, &target)| change(at, target)).collect();
        Self { train_targets, ..self }
    }

    pub(super) fn training(&self, engine: Engine) -> Training<'_> {
        self.features.training(engine).with_targets(Targets::Numbers(&self.train_targets))
    }

    pub(super) fn predict(&self, spec: &ModelSpec, engine: Engine) -> Array2<f64> {
        let predicted = spec.train_and_predict(&self.training(engine), &self.features.test);
        predicted.unwrap_or_else(|error| panic!("{spec:?} on {engine:?}: {error}"))
    }

    pub(super) fn rmse(&self, spec: &ModelSpec, engine: Engine) -> f64 {
        let errors = self.predict(spec, engine).into_iter().zip(&self.test_targets).map(|(ours, truth)| ours - truth);
        (errors.map(|error| error * error).sum::<f64>() / self.test_targets.len() as f64).sqrt()
    }
}

/// Weights from 0.3 to 4, as the peers were given for the figures in these tests.
pub(super) fn uneven(row: u32) -> f32 {
    0.3 + (row * 7 % 11) as f32 * 0.37
}

pub(super) fn spec(model: &str, params: Value) -> ModelSpec {
    ModelSpec::from_params(model, params.as_object().unwrap()).unwrap()
}

/// A family with its defaults, but for a net small enough to fit many times.
pub(super) fn usual(model: &str) -> ModelSpec {
    spec(model, if model == "mlp" { json!({"width": 16, "layers": 2}) } else { json!({}) })
}

/// As a `Classifier` or `Regressor` holds it, in a format without names.
pub(super) fn serialised(model: &Model) -> Vec<u8> {
    match model {
        Model::Classes(model) => postcard::to_stdvec(model).unwrap(),
        Model::Numbers(model) => postcard::to_stdvec(model).unwrap(),
    }
}

pub(super) fn largest_difference(a: &Array2<f64>, b: &Array2<f64>) -> f64 {
    assert_eq!(a.dim(), b.dim());
    (a - b).iter().map(|difference| difference.abs()).max_by(f64::total_cmp).unwrap()
}

/// The portable kernels, and every set of vector instructions that this machine has.
pub(super) fn architectures() -> Vec<pulp::Arch> {
    #[cfg(target_arch = "x86_64")]
    let narrower = pulp::x86::V3::try_new().map(pulp::Arch::V3);
    #[cfg(not(target_arch = "x86_64"))]
    let narrower = None;
    [pulp::Arch::Scalar, pulp::Arch::new()].into_iter().chain(narrower).collect()
}

//! Data for the models' tests.

use ndarray::Array2;
use serde_json::Value;

use super::{Engine, Matrix, ModelSpec, Training};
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
            labels: train_labels,
            weights: self.train_weights.as_deref(),
            validation: None,
            classes: *classes,
            seed: 7,
            engine,
            threads: 1,
            stop,
        }
    }

    pub(super) fn predict(&self, spec: &ModelSpec, engine: Engine) -> Array2<f64> {
        let predicted = spec.train_and_predict(&self.training(engine), &self.test);
        predicted.unwrap_or_else(|error| panic!("{spec:?} on {engine:?}: {error}"))
    }
}

/// Weights from 0.3 to 4, as the peers were given for the figures in these tests.
pub(super) fn uneven(row: u32) -> f32 {
    0.3 + (row * 7 % 11) as f32 * 0.37
}

pub(super) fn spec(model: &str, params: Value) -> ModelSpec {
    ModelSpec::from_params(model, params.as_object().unwrap()).unwrap()
}

pub(super) fn largest_gap(a: &Array2<f64>, b: &Array2<f64>) -> f64 {
    assert_eq!(a.dim(), b.dim());
    (a - b).iter().map(|gap| gap.abs()).max_by(f64::total_cmp).unwrap()
}

/// The portable kernels, and every set of vector instructions that this machine has.
pub(super) fn architectures() -> Vec<pulp::Arch> {
    #[cfg(target_arch = "x86_64")]
    let narrower = pulp::x86::V3::try_new().map(pulp::Arch::V3);
    #[cfg(not(target_arch = "x86_64"))]
    let narrower = None;
    [pulp::Arch::Scalar, pulp::Arch::new()].into_iter().chain(narrower).collect()
}

//! The model that a search hands over, and its predictions.

use std::io::Read;
use std::path::Path;

use ndarray::{Array2, Axis};
use rayon::prelude::*;

use super::decision::Decision;
use crate::data::encode::Encoder;
use crate::data::{DataError, Feature, ReadOptions, Schema, Source, Table, read_like};
use crate::models::{Matrix, Model};

/// Rows encoded and predicted at a time, which bounds memory and spreads the work over threads.
const BATCH_ROWS: usize = 4096;

/// A model that a search found, or that `tune --out` saved, with everything needed to read and encode new rows.
///
/// ```no_run
/// let model = shrr::TrainedModel::load("run")?;
/// let predictions = model.predict_file("new.csv")?;
/// for label in predictions.labels() {
///     println!("{label}");
/// }
/// # Ok::<(), shrr::DataError>(())
/// ```
#[derive(Clone, Debug)]
pub struct TrainedModel {
    pub(crate) schema: Schema,
    pub(crate) classes: Vec<String>,
    /// How many it learned from.
    pub(crate) rows: usize,
    pub(crate) encoder: Encoder,
    pub(crate) model: Model,
    pub(crate) decision: Decision,
}

/// One prediction for each input row, in order.
#[derive(Clone, Debug)]
pub struct Predictions {
    classes: Vec<String>,
    probabilities: Array2<f64>,
    decision: Decision,
    warnings: Vec<String>,
}

impl Predictions {
    /// Each row's predicted class, spelled as in the training file. It is the most probable one, unless the model was
    /// chosen for accuracy, balanced accuracy or F1 and brought its own rule.
    pub fn labels(&self) -> impl Iterator<Item = &str> {
        self.probabilities.rows().into_iter().map(|row| self.classes[self.decision.class_of(row)].as_str())
    }

    /// A row for each input row, and a column for each of [`TrainedModel::classes`].
    pub fn probabilities(&self) -> &Array2<f64> {
        &self.probabilities
    }

    /// What was odd about the input, such as categories that training never saw.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl TrainedModel {
    /// The classes, spelled as in the training file.
    pub fn classes(&self) -> &[String] {
        &self.classes
    }

    /// Predicts every row of a table. Columns are matched by name, and others are ignored.
    pub fn predict(&self, table: &Table) -> Result<Predictions, DataError> {
        let (features, warnings) = self.schema.features(table)?;
        let probabilities = self.probabilities(&features, &Vec::from_iter(0..table.rows() as u32));
        Ok(Predictions { classes: self.classes.clone(), probabilities, decision: self.decision.clone(), warnings })
    }

    /// As [`predict`](Self::predict), for a file in any form that `tune` reads. What the file leaves open, such as its
    /// decimal mark, is taken from the training file.
    pub fn predict_file(&self, path: impl AsRef<Path>) -> Result<Predictions, DataError> {
        self.predict_text(Source::open(path.as_ref())?, &ReadOptions::default())
    }

    /// As [`predict_file`](Self::predict_file), for a table from anywhere, such as `"age,plan\n41,basic".as_bytes()`.
    pub fn predict_reader(&self, reader: impl Read) -> Result<Predictions, DataError> {
        self.predict_text(Source::read("the input", reader)?, &ReadOptions::default())
    }

    pub(crate) fn predict_text(&self, source: Source, options: &ReadOptions) -> Result<Predictions, DataError> {
        self.predict(&read_like(&self.schema, source, options)?)
    }

    pub(super) fn probabilities(&self, features: &[Feature], rows: &[u32]) -> Array2<f64> {
        let predict = |rows: &[u32]| {
            let matrix = Matrix::new(self.encoder.encode(features, rows), rows.len(), self.encoder.width());
            self.model.predict(&matrix, &Vec::from_iter(0..rows.len() as u32))
        };
        let batches: Vec<_> = rows.par_chunks(BATCH_ROWS).map(predict).collect();
        let views: Vec<_> = batches.iter().map(Array2::view).collect();
        ndarray::concatenate(Axis(0), &views).unwrap_or_else(|_| Array2::zeros((0, self.classes.len())))
    }
}

//! The model that a search hands over.

use std::io::Read;
use std::path::Path;

use std::ops::RangeInclusive;

use ndarray::{Array2, Axis};
use rayon::prelude::*;

use super::aim::Aim;
use super::decision::Decision;
use super::member::Member;
use super::predictions::Predictions;
use super::residuals::Residuals;
use crate::data::{DataError, Feature, Input, InputColumns, NewFile, ReadOptions, Schema, Table, Task};
use crate::models::InferenceCost;
use crate::models::ensemble::scale_temperature;

/// Rows encoded and predicted at a time, which bounds memory and spreads the work over threads.
const BATCH_ROWS: RangeInclusive<usize> = 256..=4096;
/// A wide table takes fewer rows at a time, so that their encoded values stay in the processor's cache.
const BATCH_VALUES: usize = 1 << 18;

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
    /// How many rows it learned from.
    pub(crate) rows: usize,
    pub(crate) members: Vec<Member>,
    /// The power to which temperature scaling raises the mean of the members' probabilities.
    pub(crate) inverse_temperature: f64,
    pub(crate) decision: Decision,
    /// The errors behind its intervals. None for classes, and if there was no time to test the model.
    pub(crate) residuals: Option<Residuals>,
    /// What it was chosen for. None in models of version 0.1, and in those that are only fitted to be tested.
    pub(crate) aim: Option<Aim>,
}

impl TrainedModel {
    /// Whether it predicts classes or numbers.
    pub fn task(&self) -> Task {
        if self.classes.is_empty() { Task::Regression } else { Task::Classification }
    }

    /// The classes, spelled as in the training file. Empty for regression.
    pub fn classes(&self) -> &[String] {
        &self.classes
    }

    /// The columns that it was given beside the target. None for a model of version 0.1 or 0.2.
    pub fn inputs(&self) -> Option<&InputColumns> {
        self.schema.inputs.as_ref()
    }

    /// Predicts every row of a table. Columns are matched by name, and others are ignored.
    pub fn predict(&self, table: &Table) -> Result<Predictions, DataError> {
        let (features, warnings) = self.schema.features(table)?;
        Ok(Predictions { warnings, ..self.predict_features(&features, table.rows()) })
    }

    /// The predictions for so many rows of features, with no warnings.
    pub(crate) fn predict_features(&self, features: &[Feature], rows: usize) -> Predictions {
        let outputs = self.outputs(features, &Vec::from_iter(0..rows as u32));
        let (probabilities, numbers) = match self.task() {
            Task::Classification => (outputs, Vec::new()),
            Task::Regression => (Array2::zeros((0, 0)), outputs.into_iter().collect()),
        };
        Predictions {
            classes: self.classes.clone(),
            probabilities,
            decision: self.decision.clone(),
            numbers,
            warnings: Vec::new(),
        }
    }

    /// The lower and upper end of an interval around each predicted number. Over rows like those of training, the share
    /// `coverage` of them, such as 0.9, hold the true value.
    pub fn intervals(&self, predictions: &Predictions, coverage: f64) -> Result<Vec<[f64; 2]>, DataError> {
        let refuse = |cause: &str| DataError::invalid_option(format!("--interval {coverage}").as_str(), cause);
        if !(coverage > 0.0 && coverage < 1.0) {
            return Err(refuse("expected a share above 0 and below 1, such as 0.9"));
        }
        let residuals = self.residuals.as_ref().ok_or_else(|| match self.task() {
            Task::Classification => refuse("this model predicts classes, which have --probabilities instead"),
            Task::Regression => {
                refuse("the search had no time to measure this model's errors; give it a larger --budget")
            }
        })?;
        let ratio = residuals.ratio_for(coverage).ok_or_else(|| {
            let errors = residuals.ratios.len();
            let most = (1e4 * errors as f64 / (errors + 1) as f64).floor() / 1e4;
            refuse(&format!("the model keeps {errors} errors on unseen rows, too few for that; ask for {most} or less"))
        })?;
        Ok(predictions.numbers().iter().map(|&number| residuals.around(number, ratio)).collect())
    }

    /// As [`predict`](Self::predict), for a file in any form that `tune` reads. What the file leaves open, such as its
    /// decimal mark, is taken from the training file.
    pub fn predict_file(&self, path: impl AsRef<Path>) -> Result<Predictions, DataError> {
        self.predict_input(Input::open(path.as_ref())?)
    }

    /// As [`predict_file`](Self::predict_file), for a table from anywhere, such as `"age,plan\n41,basic".as_bytes()`.
    pub fn predict_reader(&self, reader: impl Read) -> Result<Predictions, DataError> {
        self.predict_input(Input::read("the input", reader)?)
    }

    fn predict_input(&self, input: Input) -> Result<Predictions, DataError> {
        let (options, mut all) = (ReadOptions::default(), self.predict_features(&[], 0));
        all.warnings =
            NewFile::new(&self.schema, input, &options, &[])?.for_each_batch(self.classes.len(), |batch| {
                let more = self.predict_features(&batch.features, batch.beside.rows());
                all.probabilities
                    .append(Axis(0), more.probabilities.view())
                    .expect("every batch has the model's classes");
                all.numbers.extend(more.numbers);
                Ok::<_, DataError>(())
            })?;
        Ok(all)
    }

    pub(crate) fn inference_cost(&self) -> InferenceCost {
        self.members.iter().map(Member::inference_cost).sum()
    }

    pub(super) fn batch_rows(&self) -> usize {
        let widest = self.members.iter().map(|member| member.encoder.width()).fold(1, usize::max);
        (BATCH_VALUES / widest).clamp(*BATCH_ROWS.start(), *BATCH_ROWS.end())
    }

    /// For each row, the probability of each class, or one number.
    pub(super) fn outputs(&self, features: &[Feature], rows: &[u32]) -> Array2<f64> {
        let batches: Vec<_> =
            rows.par_chunks(self.batch_rows()).map(|rows| self.outputs_here(features, rows)).collect();
        let views: Vec<_> = batches.iter().map(Array2::view).collect();
        ndarray::concatenate(Axis(0), &views).unwrap_or_else(|_| Array2::zeros((0, self.classes.len())))
    }

    /// As [`Self::outputs`], in one batch on the calling thread.
    pub(super) fn outputs_here(&self, features: &[Feature], rows: &[u32]) -> Array2<f64> {
        let mut outputs = Array2::zeros((rows.len(), self.classes.len().max(1)));
        for member in &self.members {
            outputs.scaled_add(member.weight, &member.outputs(features, rows));
        }
        scale_temperature(&mut outputs, self.inverse_temperature);
        outputs
    }
}

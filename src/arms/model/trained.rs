//! The model that a search hands over, and its file: one line of JSON, then the model in postcard's encoding.

use std::io::Read;
use std::path::Path;

use ndarray::{Array2, Axis};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::data::encode::Encoder;
use crate::data::{Column, DataError, Dataset, ReadOptions, Schema, Source, write_atomically};
use crate::models::{Matrix, Model, most_probable};

pub(crate) const MODEL_FILE: &str = "model.tune";
const FORMAT: u32 = 1;
/// Rows encoded and predicted at a time, which bounds memory and spreads the work over threads.
const BATCH_ROWS: usize = 4096;

#[derive(Serialize, Deserialize)]
struct Header {
    format: u32,
    #[serde(default)]
    xxh3: String,
}

/// A model that `tune --out` saved, with everything needed to read and encode new rows.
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
pub struct TrainedModel(Stored);

/// postcard stores no names, so any change to these types, or to those inside them, is a new format.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Stored {
    schema: Schema,
    classes: Vec<String>,
    rows: usize,
    encoder: Encoder,
    model: Model,
}

/// One prediction for each input row, in order.
#[derive(Clone, Debug)]
pub struct Predictions {
    classes: Vec<String>,
    probabilities: Array2<f64>,
    warnings: Vec<String>,
}

impl Predictions {
    /// Each row's most probable class, spelled as in the training file.
    pub fn labels(&self) -> impl Iterator<Item = &str> {
        self.probabilities.rows().into_iter().map(|row| self.classes[most_probable(row)].as_str())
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
    pub(super) fn new(dataset: &Dataset, encoder: Encoder, model: Model, rows: usize) -> Self {
        Self(Stored { schema: dataset.schema.clone(), classes: dataset.classes.clone(), rows, encoder, model })
    }

    /// Opens the folder of a run, or the model file in one.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, DataError> {
        let path = if path.as_ref().is_dir() { path.as_ref().join(MODEL_FILE) } else { path.as_ref().into() };
        let cure = "a search over models saves one with --out DIR, and an interrupted one needs --resume";
        let bytes = std::fs::read(&path)
            .map_err(|error| DataError::new(path.display(), format!("no model here ({error}); {cure}")))?;
        Self::from_bytes(&bytes).map_err(|cause| DataError::new(path.display(), cause))
    }

    pub(super) fn from_bytes(bytes: &[u8]) -> Result<Self, String> {
        let damaged = |detail: &str| {
            format!(
                "this is no model file, or a damaged one ({detail}); restore it from a copy, or run the search again"
            )
        };
        let (header, body) = bytes.split_at(memchr::memchr(b'\n', bytes).map_or(0, |end| end + 1));
        let header: Header = serde_json::from_slice(header).map_err(|_| damaged("it lacks the header"))?;
        if header.format > FORMAT {
            return Err(format!("it has format {}, from a newer tune; upgrade to use it", header.format));
        }
        if header.xxh3 != checksum(body) {
            return Err(damaged("its checksum does not match"));
        }
        let stored: Stored = postcard::from_bytes(body).map_err(|error| damaged(&error.to_string()))?;
        if !stored.encoder.fits(stored.schema.is_category()) {
            return Err(damaged("its encoding does not match its columns"));
        }
        stored.model.validate(stored.encoder.width(), stored.classes.len()).map_err(|detail| damaged(&detail))?;
        Ok(Self(stored))
    }

    pub(super) fn to_bytes(&self) -> std::io::Result<Vec<u8>> {
        let body = postcard::to_stdvec(&self.0).map_err(std::io::Error::other)?;
        let header = serde_json::to_vec(&Header { format: FORMAT, xxh3: checksum(&body) })?;
        Ok([&header[..], b"\n", &body].concat())
    }

    pub(crate) fn save(&self, path: &Path) -> std::io::Result<()> {
        write_atomically(path, &self.to_bytes()?)
    }

    /// The classes, spelled as in the training file.
    pub fn classes(&self) -> &[String] {
        &self.0.classes
    }

    pub(crate) fn rows(&self) -> usize {
        self.0.rows
    }

    /// Predicts every row of a table in any form that `tune` reads. Columns are matched by name, and others are ignored.
    pub fn predict_file(&self, path: impl AsRef<Path>) -> Result<Predictions, DataError> {
        self.predict(Source::open(path.as_ref())?, &ReadOptions::default())
    }

    /// As [`predict_file`](Self::predict_file), for a table from anywhere, such as `"age,plan\n41,basic".as_bytes()`.
    pub fn predict_reader(&self, reader: impl Read) -> Result<Predictions, DataError> {
        self.predict(Source::read("the input", reader)?, &ReadOptions::default())
    }

    pub(crate) fn predict(&self, source: Source, options: &ReadOptions) -> Result<Predictions, DataError> {
        let new = self.0.schema.read(source, options)?;
        let probabilities = self.probabilities(&new.columns, &Vec::from_iter(0..new.rows as u32));
        Ok(Predictions { classes: self.0.classes.clone(), probabilities, warnings: new.warnings })
    }

    pub(super) fn probabilities(&self, columns: &[Column], rows: &[u32]) -> Array2<f64> {
        let Stored { encoder, model, classes, .. } = &self.0;
        let predict = |rows: &[u32]| {
            let matrix = Matrix::new(encoder.encode(columns, rows), rows.len(), encoder.width());
            model.probabilities(&matrix, &Vec::from_iter(0..rows.len() as u32))
        };
        let batches: Vec<_> = rows.par_chunks(BATCH_ROWS).map(predict).collect();
        let views: Vec<_> = batches.iter().map(Array2::view).collect();
        ndarray::concatenate(Axis(0), &views).unwrap_or_else(|_| Array2::zeros((0, classes.len())))
    }
}

fn checksum(body: &[u8]) -> String {
    format!("{:016x}", xxh3_64(body))
}

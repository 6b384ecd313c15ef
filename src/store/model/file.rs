//! Saving and loading a trained model.

use std::io;
use std::path::Path;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::description::Description;
use super::format1;
use super::parts::Parts;
use crate::arms::model::TrainedModel;
use crate::data::{DataError, Place};
use crate::store::atomic::write_atomically;

pub(crate) const MODEL_FILE: &str = "model.tune";
const FORMAT: u32 = 2;

#[derive(Serialize, Deserialize)]
struct FirstLine {
    format: u32,
    #[serde(default)]
    xxh3: String,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Unusable {
    #[error("this is no model file, or a damaged one ({0}); restore it from a copy, or run the search again")]
    Damaged(String),
    #[error("it is from a newer tune ({0}); upgrade to use it")]
    Newer(String),
}

impl Unusable {
    fn at(self, place: impl Into<Place>) -> DataError {
        match self {
            Self::Newer(_) => DataError::unsupported(place, self),
            _ => DataError::malformed(place, self),
        }
    }
}

impl TrainedModel {
    /// Opens the folder of a run, or a model file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, DataError> {
        let path = if path.as_ref().is_dir() { path.as_ref().join(MODEL_FILE) } else { path.as_ref().into() };
        let cure = "a search over models saves one with --out DIR, and an interrupted one needs --resume";
        let bytes = std::fs::read(&path)
            .map_err(|error| DataError::unreadable(path.as_path(), format!("no model here ({error}); {cure}")))?;
        decode(&bytes).map_err(|fault| fault.at(path.as_path()))
    }

    /// Writes a model file for [`load`](Self::load) and `tune predict`. A crash leaves the old file or the new one.
    pub fn save(&self, file: impl AsRef<Path>) -> io::Result<()> {
        write_atomically(file.as_ref(), &encode(self)?)
    }

    /// What [`save`](Self::save) writes.
    pub fn to_bytes(&self) -> io::Result<Vec<u8>> {
        encode(self)
    }

    /// Opens the contents of a model file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, DataError> {
        decode(bytes).map_err(|fault| fault.at("the model"))
    }
}

pub(super) fn encode(model: &TrainedModel) -> io::Result<Vec<u8>> {
    let mut body = serde_json::to_vec(&Description::of(model))?;
    body.push(b'\n');
    let parts: Vec<_> = model.members.iter().map(Parts::of).collect();
    seal(&postcard::to_extend(&parts, body).map_err(io::Error::other)?)
}

pub(super) fn seal(body: &[u8]) -> io::Result<Vec<u8>> {
    let first_line = serde_json::to_vec(&FirstLine { format: FORMAT, xxh3: checksum(body) })?;
    Ok([&first_line[..], b"\n", body].concat())
}

pub(super) fn decode(bytes: &[u8]) -> Result<TrainedModel, Unusable> {
    let damaged = |detail: &str| Unusable::Damaged(detail.into());
    let (first_line, body) = split_line(bytes);
    let FirstLine { format, xxh3 } = serde_json::from_slice(first_line).map_err(|_| damaged("it lacks the header"))?;
    if format > FORMAT {
        return Err(Unusable::Newer(format!("it has format {format}")));
    }
    if xxh3 != checksum(body) {
        return Err(damaged("its checksum does not match"));
    }
    let (description, parts) = match format {
        ..=1 => format1::decode(body).map_err(|error| damaged(&error.to_string()))?,
        _ => decode_format2(body)?,
    };
    let model = description.with(parts);
    let has_sound_aim = model.aim.as_ref().is_none_or(|aim| aim.guessed.len() == model.classes.len().max(1));
    if model.members.is_empty() || !model.schema.is_sound() || !has_sound_aim {
        return Err(damaged("its description is not that of a model"));
    }
    for member in &model.members {
        if !member.encoder.fits(model.schema.is_category()) {
            return Err(damaged("its encoding does not match its columns"));
        }
        member.model.validate(member.encoder.width(), model.classes.len()).map_err(Unusable::Damaged)?;
    }
    Ok(model)
}

/// The checksum has shown the body to be as written, so what cannot be read in it was added after this release.
fn decode_format2(body: &[u8]) -> Result<(Description, Vec<Parts>), Unusable> {
    let (description, fitted) = split_line(body);
    Ok((
        serde_json::from_slice(description).map_err(|error| Unusable::Newer(error.to_string()))?,
        postcard::from_bytes(fitted).map_err(|_| Unusable::Newer("its kind of model is unknown here".into()))?,
    ))
}

pub(super) fn split_line(bytes: &[u8]) -> (&[u8], &[u8]) {
    bytes.split_at(memchr::memchr(b'\n', bytes).map_or(0, |end| end + 1))
}

fn checksum(body: &[u8]) -> String {
    format!("{:016x}", xxh3_64(body))
}

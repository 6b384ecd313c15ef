//! The files in a folder that holds one table, as Spark, Hive, Dask and pyarrow write it.

use std::fs;
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

use crate::data::DataError;

/// How a folder's name says that its rows have no value.
const MISSING: &str = "__HIVE_DEFAULT_PARTITION__";

/// The name and value from each folder such as `year=2024` above a file.
pub(super) type Keys = Vec<(String, String)>;

/// The files in the order of their names, in which `part-9` comes before `part-10`.
pub(super) fn files(folder: &Path) -> Result<Vec<(PathBuf, Keys)>, DataError> {
    let mut files = Vec::new();
    add_files(folder, &Vec::new(), &mut files)?;
    if files.is_empty() {
        return Err(DataError::unsuitable(folder, "this folder holds no Parquet files; name the table's file"));
    }
    Ok(files)
}

fn add_files(folder: &Path, keys: &Keys, files: &mut Vec<(PathBuf, Keys)>) -> Result<(), DataError> {
    let paths = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> =
        paths.map_err(|error| DataError::unreadable(folder, format!("cannot list it ({error})")))?;
    paths.sort_by_cached_key(|path| (natural_order(&path.to_string_lossy()), path.clone()));
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if ["_delta_log", ".hoodie"].contains(&&*name) {
            let cause =
                "its log says which of its files are current, and tune does not read that; export it as Parquet";
            return Err(DataError::unsupported(folder, cause));
        }
        let key = name.split_once('=').filter(|_| path.is_dir());
        // Writers keep their checksums, markers and unfinished parts under such names.
        if name.starts_with('.') || (name.starts_with('_') && key.is_none()) || name.ends_with("_$folder$") {
            continue;
        }
        if path.is_dir() {
            let decoded = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
            let key = key.map(|(name, value)| (decoded(name), decoded(if value == MISSING { "" } else { value })));
            add_files(&path, &keys.iter().cloned().chain(key).collect(), files)?;
        } else {
            files.push((path, keys.clone()));
        }
    }
    Ok(())
}

/// Runs of digits compare as numbers, by their length first.
fn natural_order(name: &str) -> Vec<(usize, Vec<u8>)> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { 0 }, run.to_vec())).collect()
}

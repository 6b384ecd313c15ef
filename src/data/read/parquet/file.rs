//! A Parquet file's size, and its columns in order.

use std::sync::Arc;

use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::metadata::ParquetMetaData;
use parquet::file::reader::{FileReader, SerializedFileReader};

use super::chunks::Chunks;
use super::{pandas, types};
use crate::data::read::layout::unique;
use crate::data::read::records::MOST_COLUMNS;
use crate::data::read::rows::MOST_CELLS;
use crate::data::read::source::{MOST_BYTES, Source, damaged};
use crate::data::table::File;
use crate::data::{Column, DataError, Origin, ReadOptions, Table};

pub(in crate::data::read) fn read(source: Source, options: &ReadOptions) -> Result<Table, DataError> {
    let Source { name, path, bytes } = source;
    let damaged = |fault| damaged(&name, "Parquet file", fault);
    let reader = SerializedFileReader::new(Bytes::from(bytes)).map_err(damaged)?;
    let rows = checked_rows(reader.metadata()).map_err(|cause| DataError::too_large(&name, cause))?;
    let columns = columns(&reader, rows).map_err(damaged)?;
    let mut columns = pandas::with_index_first(columns, reader.metadata().file_metadata(), rows);
    let names = unique(columns.iter().map(|column| column.name.trim().to_owned()).collect());
    for (column, name) in columns.iter_mut().zip(names) {
        column.name = name;
    }
    let options = options.clone();
    let file = File { path, options, has_header: true, target_is_last: false, lines: None, notes: Vec::new() };
    Ok(Table { name, origin: Origin::File(Arc::new(file)), ..Table::from_columns(columns)? })
}

/// The number of rows, if the footer promises a table within the limits.
fn checked_rows(metadata: &ParquetMetaData) -> Result<usize, String> {
    let width = metadata.file_metadata().schema().get_fields().len();
    // A negative size becomes a huge one.
    let size = |declared: i64| u128::from(declared.cast_unsigned());
    let rows: u128 = metadata.row_groups().iter().map(|group| size(group.num_rows())).sum();
    let chunks = metadata.row_groups().iter().flat_map(|group| group.columns());
    let bytes: u128 = chunks.map(|chunk| size(chunk.uncompressed_size())).sum();
    if width > MOST_COLUMNS {
        Err(format!("it has {width} columns, and tune reads at most {MOST_COLUMNS}; keep fewer columns"))
    } else if rows * width.max(1) as u128 > MOST_CELLS as u128 {
        Err(format!(
            "it has {rows} rows of {width} columns, and tune reads at most {MOST_CELLS} cells; use a sample of the rows"
        ))
    } else if bytes > MOST_BYTES.into() {
        Err(format!("it unpacks to over {} GiB, the most that tune reads; use a sample of its rows", MOST_BYTES >> 30))
    } else {
        Ok(rows as usize)
    }
}

/// One for each field at the top of the schema. A nested field has several leaves, which are the file's own columns.
fn columns(reader: &dyn FileReader, rows: usize) -> Result<Vec<Column>, ParquetError> {
    let schema = reader.metadata().file_metadata().schema_descr();
    let mut columns = Vec::new();
    for leaf in 0..schema.num_columns() {
        let is_further_leaf = leaf > 0 && schema.get_column_root_idx(leaf) == schema.get_column_root_idx(leaf - 1);
        if is_further_leaf {
            continue;
        }
        let (field, descriptor) = (schema.get_column_root(leaf), schema.column(leaf));
        columns.push(if field.is_group() || descriptor.max_rep_level() > 0 {
            types::unread(field.name(), types::NESTED, rows)
        } else {
            types::column(&descriptor, &Chunks { reader, leaf, rows })?
        });
    }
    Ok(columns)
}

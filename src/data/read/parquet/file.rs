//! One Parquet file: its size, and its columns in order.

use std::cell::{Cell, RefCell};

use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, FileReader, SerializedFileReader};
use rustc_hash::FxHashMap;

use super::arrow::{self, ArrowType};
use super::chunks::{Chunks, Cursor};
use super::{exact, pandas, types};
use crate::data::read::records::MOST_COLUMNS;
use crate::data::read::size::most_memory;
use crate::data::read::source::{damaged, guarded};
use crate::data::{Column, DataError, Place};

pub(super) struct ParquetFile {
    pub(super) name: Place,
    reader: Box<dyn FileReader>,
    /// These three are as the footer declares them.
    pub(super) rows: usize,
    pub(super) width: usize,
    pub(super) unpacked_bytes: u64,
    arrow_types: FxHashMap<String, ArrowType>,
    rows_read: usize,
    /// Two for each leaf of the schema: one for its usual form, and one for its exact one.
    cursors: Vec<[RefCell<Cursor>; 2]>,
}

/// How many more bytes of values may be read, counting a text in every row that has it.
pub(super) struct Allowance(Cell<Option<u64>>);

impl Allowance {
    pub(super) fn new() -> Self {
        Self(Cell::new(Some(Self::bytes())))
    }

    /// Text is held twice while it is read.
    fn bytes() -> u64 {
        most_memory() / 2
    }
}

impl ParquetFile {
    pub(super) fn open(name: Place, bytes: impl ChunkReader + 'static) -> Result<Self, DataError> {
        let reader =
            guarded(&name, || SerializedFileReader::new(bytes).map_err(|fault| damaged(&name, "Parquet file", fault)))?;
        let (schema, groups) = (reader.metadata().file_metadata().schema_descr(), reader.metadata().row_groups());
        let width = schema.root_schema().get_fields().len();
        if width > MOST_COLUMNS {
            let cause = format!("it has {width} columns, and tune reads at most {MOST_COLUMNS}; keep fewer columns");
            return Err(DataError::too_large(name, cause));
        }
        // A negative size becomes a huge one.
        let add = |sum: u64, declared: i64| sum.saturating_add(declared.cast_unsigned());
        let rows = groups.iter().map(|group| group.num_rows()).fold(0, add) as usize;
        let chunks = groups.iter().flat_map(|group| group.columns());
        let unpacked_bytes = chunks.map(|chunk| chunk.uncompressed_size()).fold(0, add);
        let cursors = (0..schema.num_columns()).map(|_| Default::default()).collect();
        let arrow_types = arrow::types(reader.metadata().file_metadata());
        Ok(Self { name, reader: Box::new(reader), rows, width, unpacked_bytes, arrow_types, rows_read: 0, cursors })
    }

    /// The next `rows` rows, which the file must have.
    pub(super) fn read(&mut self, rows: usize, allowance: &Allowance) -> Result<Vec<Column>, DataError> {
        let columns = guarded(&self.name, || self.columns(rows, allowance))?;
        let range = self.rows_read..self.rows_read + rows;
        self.rows_read += rows;
        Ok(pandas::with_index_first(columns, self.reader.metadata().file_metadata(), self.rows, range))
    }

    /// The next `rows` rows of the column with this name, as text with every digit. None if [`read`](Self::read) loses
    /// nothing of it. It keeps its own place in the file.
    pub(super) fn read_exactly(
        &self,
        name: &str,
        rows: usize,
        allowance: &Allowance,
    ) -> Result<Option<Column>, DataError> {
        let schema = self.reader.metadata().file_metadata().schema_descr();
        let is_wanted = |&leaf: &usize| {
            let field = schema.get_column_root(leaf);
            field.name().trim() == name && !field.is_group() && schema.column(leaf).max_rep_level() == 0
        };
        let Some(leaf) = (0..schema.num_columns()).find(is_wanted) else { return Ok(None) };
        let chunks =
            Chunks { reader: &*self.reader, leaf, rows, cursor: &self.cursors[leaf][1], allowance: &allowance.0 };
        guarded(&self.name, || {
            exact::column(&schema.column(leaf), &chunks).map_err(|fault| self.explain(fault, name, allowance))
        })
    }

    /// One for each field at the top of the schema. A nested field has several leaves, which are the file's own columns.
    fn columns(&self, rows: usize, allowance: &Allowance) -> Result<Vec<Column>, DataError> {
        let schema = self.reader.metadata().file_metadata().schema_descr();
        let mut columns = Vec::new();
        for (leaf, [cursor, _]) in self.cursors.iter().enumerate() {
            let is_further_leaf = leaf > 0 && schema.get_column_root_idx(leaf) == schema.get_column_root_idx(leaf - 1);
            if is_further_leaf {
                continue;
            }
            let (field, descriptor) = (schema.get_column_root(leaf), schema.column(leaf));
            columns.push(if field.is_group() || descriptor.max_rep_level() > 0 {
                types::unread(field.name(), types::NESTED, rows)
            } else {
                let chunks = Chunks { reader: &*self.reader, leaf, rows, cursor, allowance: &allowance.0 };
                types::column(&descriptor, self.arrow_types.get(field.name()), &chunks)
                    .map_err(|fault| self.explain(fault, field.name(), allowance))?
            });
        }
        Ok(columns)
    }

    fn explain(&self, fault: ParquetError, column: &str, allowance: &Allowance) -> DataError {
        if allowance.0.get().is_some() {
            return damaged(&self.name, "Parquet file", fault);
        }
        let cause = format!(
            "written out in every row, the values up to column {column:?} take over {} MiB, the most that tune reads; \
             shorten its texts, or save the table without it",
            Allowance::bytes() >> 20
        );
        DataError::too_large(&self.name, cause)
    }
}

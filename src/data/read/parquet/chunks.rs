//! The stored values of one flat column, some rows at a time.

use std::any::Any;
use std::cell::{Cell, RefCell};

use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{AsBytes, DataType};
use parquet::errors::ParquetError;
use parquet::file::reader::FileReader;

/// Few values are decoded between checks of their size, since a few bytes can repeat a long text.
const ROWS_A_STEP: usize = 256;

/// How far a column has been read.
#[derive(Default)]
pub(super) struct Cursor {
    next_group: usize,
    /// The reader of the current row group, whose type depends on the column's.
    chunk: Option<Box<dyn Any>>,
    unread_rows: usize,
}

/// The next rows of a column.
pub(super) struct Chunks<'a> {
    pub(super) reader: &'a dyn FileReader,
    pub(super) leaf: usize,
    pub(super) rows: usize,
    pub(super) cursor: &'a RefCell<Cursor>,
    /// How many more bytes of values may be read. Reading fails once it is None.
    pub(super) allowance: &'a Cell<Option<u64>>,
}

impl Chunks<'_> {
    /// A cell for each row: None for a null. It moves the cursor past them.
    pub(super) fn cells<Stored: DataType>(&self) -> Result<Vec<Option<Stored::T>>, ParquetError> {
        let (mut cells, cursor) = (Vec::with_capacity(self.rows), &mut *self.cursor.borrow_mut());
        let fault = |cause: &str| ParquetError::General(cause.into());
        // A level says whether a row has a value. A column that allows no nulls has no levels.
        let (mut levels, mut values) = (Vec::new(), Vec::<Stored::T>::new());
        while cells.len() < self.rows {
            if cursor.unread_rows == 0 {
                let group = self.reader.get_row_group(cursor.next_group)?;
                let chunk = Stored::get_column_reader(group.get_column_reader(self.leaf)?);
                *cursor = Cursor {
                    next_group: cursor.next_group + 1,
                    chunk: chunk.map(|chunk| Box::new(chunk) as _),
                    unread_rows: group.metadata().num_rows() as usize,
                };
                continue;
            }
            let chunk = cursor.chunk.as_mut().and_then(|chunk| chunk.downcast_mut::<ColumnReaderImpl<Stored>>());
            let chunk = chunk.ok_or_else(|| fault("a column has two types"))?;
            levels.clear();
            let wanted = ROWS_A_STEP.min(cursor.unread_rows).min(self.rows - cells.len());
            let (rows, ..) = chunk.read_records(wanted, Some(&mut levels), None, &mut values)?;
            if rows == 0 {
                return Err(fault("a column has too few rows"));
            }
            let bytes = values.iter().map(|value| value.as_bytes().len() as u64).sum();
            self.allowance.set(self.allowance.get().and_then(|allowance| allowance.checked_sub(bytes)));
            self.allowance.get().ok_or_else(|| fault("its values are too long"))?;
            let mut values = values.drain(..);
            cells.extend((0..rows).map(|row| if levels.get(row) == Some(&0) { None } else { values.next() }));
            cursor.unread_rows -= rows;
        }
        Ok(cells)
    }
}

//! The stored values of one flat column, from all row groups.

use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::reader::FileReader;

const BATCH_ROWS: usize = 8192;

pub(super) struct Chunks<'a> {
    pub(super) reader: &'a dyn FileReader,
    pub(super) leaf: usize,
    /// The number of rows in the whole file.
    pub(super) rows: usize,
}

impl Chunks<'_> {
    /// A cell for each row: None for a null.
    pub(super) fn cells<Stored: DataType>(&self) -> Result<Vec<Option<Stored::T>>, ParquetError> {
        let mut cells = Vec::with_capacity(self.rows);
        let fault = |cause: &str| ParquetError::General(cause.into());
        // A level says whether a row has a value. A column that allows no nulls has no levels.
        let (mut levels, mut values) = (Vec::new(), Vec::new());
        for group in 0..self.reader.num_row_groups() {
            let group = self.reader.get_row_group(group)?;
            let chunk = Stored::get_column_reader(group.get_column_reader(self.leaf)?);
            let mut chunk = chunk.ok_or_else(|| fault("a column has two types"))?;
            let mut unread = group.metadata().num_rows() as usize;
            while unread > 0 {
                levels.clear();
                let (rows, ..) = chunk.read_records(unread.min(BATCH_ROWS), Some(&mut levels), None, &mut values)?;
                if rows == 0 {
                    return Err(fault("a column has too few rows"));
                }
                let mut values = values.drain(..);
                for row in 0..rows {
                    cells.push(if levels.get(row) == Some(&0) { None } else { values.next() });
                }
                unread -= rows;
            }
        }
        Ok(cells)
    }
}

//! A file of new rows for a model, read in batches so that its length does not matter.
//!
//! Nothing depends on where the batches end. What holds for a whole file, such as its encoding, decimal mark and order of
//! day and month, is settled first, and warnings are gathered over all the batches.

use std::ops::ControlFlow;

use super::beside::{NewRows, Sought};
use super::content::{Content, refuse_needless_flags};
use super::input::Input;
use super::like::TextLike;
#[cfg(feature = "parquet")]
use super::parquet::{Parts, for_each_batch_like};
use super::source::Format;
use super::windows::LongText;
use crate::data::drift::Observed;
use crate::data::tallies::MergedWarnings;
use crate::data::{DataError, Feature, ReadOptions, Schema, Table};

/// A batch takes some tens of megabytes, and is long enough for its fixed costs not to count. Tests use short ones.
const BATCH_ROWS: usize = if cfg!(test) { 200 } else { 1 << 17 };
const BATCH_CELLS: usize = 1 << 22;

pub(crate) struct NewFile<'a> {
    schema: &'a Schema,
    options: &'a ReadOptions,
    sought: &'a [Sought<'a>],
    rows: Rows,
}

enum Rows {
    Text(LongText),
    #[cfg(feature = "parquet")]
    Parquet(Parts),
}

/// Some consecutive rows.
pub(crate) struct NewBatch {
    pub(crate) features: Vec<Feature>,
    /// The columns that were sought, in that order. It has the batch's number of rows even if there are none.
    pub(crate) beside: Table,
}

impl<'a> NewFile<'a> {
    pub(crate) fn new(
        schema: &'a Schema,
        Input { source, file }: Input,
        options: &'a ReadOptions,
        sought: &'a [Sought<'a>],
    ) -> Result<Self, DataError> {
        refuse_needless_flags(&source, options)?;
        let rows = match (source.format(), file) {
            (Format::Text, Some(file)) => Rows::Text(LongText::open(source.name, file, options.encoding.as_deref())?),
            #[cfg(feature = "parquet")]
            (Format::Parquet, file @ Some(_)) => Rows::Parquet(Parts::of(source, file, options)?),
            _ => match Content::of(source, options, schema.text.edition)? {
                Content::Text(text) => Rows::Text(text.into()),
                #[cfg(feature = "parquet")]
                Content::Parquet(parts) => Rows::Parquet(parts),
            },
        };
        Ok(Self { schema, options, sought, rows })
    }

    /// Calls `visit` on each batch in order, at least once, and gives the file's warnings. The caller makes `outputs`
    /// numbers for each row, which count towards a batch's size. An error may come after any number of batches.
    pub(crate) fn for_each_batch<E: From<DataError>>(
        &self,
        outputs: usize,
        mut visit: impl FnMut(NewBatch) -> Result<(), E>,
    ) -> Result<Vec<String>, E> {
        let (mut observed, mut warnings) = (vec![Observed::default(); self.schema.fields.len()], Vec::new());
        let mut empty_rows = MergedWarnings::default();
        let mut take = |NewRows { table, beside }| {
            let features = self.schema.observe(&table, &mut observed)?;
            if let Some(warning) = warning_of_empty_rows(&table) {
                empty_rows.add(warning);
            }
            warnings.extend(table.warnings);
            visit(NewBatch { features, beside })
        };
        let mut outcome = Ok(());
        self.for_each_table(outputs, &mut |rows| {
            outcome = take(rows);
            if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        outcome?;
        warnings.extend(empty_rows.finish());
        warnings.extend(self.schema.warnings(observed).map_err(|error| self.explain(error))?);
        Ok(warnings)
    }

    fn for_each_table(
        &self,
        outputs: usize,
        visit: &mut dyn FnMut(NewRows) -> ControlFlow<()>,
    ) -> Result<(), DataError> {
        let Self { schema, options, sought, .. } = *self;
        let most_rows = |width: usize| (BATCH_CELLS / (width + outputs).max(1)).clamp(1, BATCH_ROWS);
        let outcome = match &self.rows {
            Rows::Text(text) => {
                TextLike::new(schema, text, options, sought, most_rows).and_then(|like| like.for_each_batch(visit))
            }
            #[cfg(feature = "parquet")]
            Rows::Parquet(parts) => for_each_batch_like(schema, parts, options, sought, most_rows, visit),
        };
        outcome.map_err(|error| self.explain(error))
    }

    fn explain(&self, error: DataError) -> DataError {
        match &self.rows {
            Rows::Text(text) => text.start.explain(error),
            #[cfg(feature = "parquet")]
            Rows::Parquet(_) => error,
        }
    }
}

/// A line of separators or of dashes may not be meant as a row, and would shift the predictions after it unseen.
fn warning_of_empty_rows(table: &Table) -> Option<String> {
    let mut empty = (0..table.rows).filter(|&row| table.columns.iter().all(|column| column.values.is_missing(row)));
    let (place, count) = (table.place_of(empty.next()?), 1 + empty.count());
    Some(format!(
        "{place}: the row has no value that the model uses, and counts as a row all the same ({count} in all)"
    ))
}

/// The first batch, which is all of a short file.
#[cfg(test)]
pub(crate) fn read_like(
    schema: &Schema,
    source: super::Source,
    options: &ReadOptions,
    sought: &[Sought],
) -> Result<NewRows, DataError> {
    let mut first = None;
    NewFile::new(schema, source.into(), options, sought)?.for_each_table(0, &mut |rows| {
        first = Some(rows);
        ControlFlow::Break(())
    })?;
    Ok(first.expect("every file has a batch"))
}

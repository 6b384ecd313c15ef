//! Reading new rows in Parquet for a model, a batch at a time.

use std::ops::ControlFlow;

use super::file::{Allowance, ParquetFile};
use super::parts::Parts;
use crate::data::read::beside::{NewRows, Sought};
use crate::data::read::cells::Spelling;
use crate::data::read::columns::TextColumn;
use crate::data::read::date_orders::DateOrders;
use crate::data::read::like::{as_written, typed_as};
use crate::data::read::rows::Texts;
use crate::data::table::Places;
use crate::data::{Column, DataError, Kind, ReadOptions, Schema, Table, Values};

/// `most_rows` gives the length of a batch from its width.
pub(in crate::data::read) fn for_each_batch_like(
    schema: &Schema,
    parts: &Parts,
    options: &ReadOptions,
    sought: &[Sought],
    most_rows: impl Fn(usize) -> usize,
    visit: &mut dyn FnMut(NewRows) -> ControlFlow<()>,
) -> Result<(), DataError> {
    let options = schema.text.with_missing_of_training(options);
    let spelling = Spelling::new(&options, schema.text.decimal);
    let date_orders = date_orders(schema, parts, &options, &most_rows)?;
    let rules = schema.text.edition.rules().reading;
    parts.for_each_batch(&most_rows, |table, file| {
        let mut table = table.read_by(rules);
        let beside = Table { columns: beside(schema, &table, file, sought, &spelling)?, ..table.clone() };
        for (index, place) in dates_in_text(schema, &table) {
            let (field, options) = (&schema.fields[index], date_orders.options_for(index, &options));
            let typed =
                as_text(&table, &table.columns[place], &spelling, |column| typed_as(field, column, &options, rules));
            if let Some(typed) = typed {
                table.columns[place] = typed?;
            }
        }
        Ok(visit(NewRows { table, beside }))
    })
}

fn date_orders(
    schema: &Schema,
    parts: &Parts,
    options: &ReadOptions,
    most_rows: impl Fn(usize) -> usize,
) -> Result<DateOrders, DataError> {
    let mut orders = DateOrders::new(schema, options);
    if !orders.open_fields().is_empty() {
        parts.for_each_batch(most_rows, |table, _| {
            let dates = dates_in_text(schema, &table);
            for &(field, place) in &dates {
                if let Values::Categories { levels, .. } = &*table.columns[place].values {
                    orders.observe(field, levels);
                }
            }
            let open = orders.open_fields();
            let goes_on = table.rows == 0 || dates.iter().any(|(field, _)| open.contains(field));
            Ok(if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        })?;
    }
    Ok(orders)
}

/// The index of each field of dates that the table has as text, and its place there.
fn dates_in_text(schema: &Schema, table: &Table) -> Vec<(usize, usize)> {
    let is_wanted = |&(field, place): &(usize, usize)| {
        matches!(schema.fields[field].kind, Kind::Date(_)) && table.columns[place].is_raw_text
    };
    schema.places_by_name(&table.lookup()).unwrap_or_default().into_iter().enumerate().filter(is_wanted).collect()
}

/// The columns that are sought, as they were written.
fn beside(
    schema: &Schema,
    table: &Table,
    file: &ParquetFile,
    sought: &[Sought],
    spelling: &Spelling,
) -> Result<Vec<Column>, DataError> {
    let mut columns: Vec<Column> = Vec::new();
    for sought in sought {
        let column = &table.columns[sought.place(schema, &table.lookup(), true)?];
        column.check_is_read(&table.name)?;
        // Reading a column exactly moves on in it, so an id that is asked for twice is read once.
        let exact = match columns.iter().find(|earlier| earlier.name == column.name) {
            Some(earlier) => Some(earlier.clone()),
            None if matches!(sought, Sought::Id(_)) => {
                file.read_exactly(&column.name, table.rows, &Allowance::new())?
            }
            None => None,
        };
        let found = exact.or_else(|| as_text(table, column, spelling, as_written));
        columns.push(Column { name: column.name.clone(), ..found.unwrap_or_else(|| column.clone()) });
    }
    Ok(columns)
}

/// What `read` makes of the column. None if it is no text.
fn as_text<T>(table: &Table, column: &Column, spelling: &Spelling, read: impl FnOnce(&TextColumn) -> T) -> Option<T> {
    let Values::Categories { codes, levels } = &*column.values else { return None };
    let (places, texts) = (Places { file: &table.name, lines: None }, Texts::of(codes, levels));
    Some(read(&TextColumn { spelling, places, name: &column.name, texts: &texts }))
}

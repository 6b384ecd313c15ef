//! Giving columns of typed values the types that their text would get.
//!
//! This waits until a table is used, since the type of a column of text depends on its role, or on what it was in training.

use std::borrow::Cow;
use std::sync::Arc;

use super::cells::{Spelling, number};
use super::columns::TextColumn;
use super::dates;
use super::like::typed_as;
use super::marks::Marks;
use super::plan::{ColumnPlan, plans};
use super::rows::Texts;
use crate::data::schema::Field;
use crate::data::table::Places;
use crate::data::{
    Column, DataError, DateOrder, Decimal, Feature, Kind, Origin, ReadOptions, Roles, Schema, Table, Values,
};

/// The table as a search learns from it.
pub(in crate::data) fn typed<'a>(table: &'a Table, roles: &Roles) -> Result<Cow<'a, Table>, DataError> {
    let Some(options) = options_to_apply(table) else {
        return Ok(Cow::Borrowed(table));
    };
    let plans = plans(&table.lookup(), table.columns.iter().map(|column| column.wish), &options, roles)?;
    let planned = || table.columns.iter().zip(&plans);
    let amounts = planned().filter(|(_, plan)| !plan.wish.categorical && !plan.wish.drop).map(|(column, _)| column);
    let decimal = options.decimal.or_else(|| decimal_mark(amounts)).unwrap_or(Decimal::Point);
    let typist = Typist::new(table, options, decimal);
    let columns = planned().map(|(column, plan)| typist.by_plan(column, plan)).collect::<Result<_, _>>()?;
    Ok(Cow::Owned(Table { columns, decimal, ..table.clone() }))
}

impl Schema {
    /// The model's features in a table of new rows, and what was odd about them.
    pub(crate) fn features(&self, table: &Table) -> Result<(Vec<Feature>, Vec<String>), DataError> {
        let Some(options) = options_to_apply(table) else {
            return self.features_in_typed(table);
        };
        let places = self.places_by_name(&table.lookup())?;
        let matched = || places.iter().map(|&place| &table.columns[place]).zip(&self.fields);
        let amounts = matched().filter(|(_, field)| field.kind == Kind::Number).map(|(column, _)| column);
        let decimal = options.decimal.or_else(|| decimal_mark(amounts)).unwrap_or(self.text.decimal);
        let typist = Typist::new(table, self.text.with_gaps_of_training(&options), decimal);
        let columns = matched().map(|(column, field)| typist.like(column, field)).collect::<Result<_, _>>()?;
        self.features_in_typed(&Table { columns, ..table.clone() })
    }
}

/// None for a table whose columns have their final types.
fn options_to_apply(table: &Table) -> Option<ReadOptions> {
    match &table.origin {
        Origin::Memory => Some(ReadOptions::default()),
        Origin::File(file) if file.lines.is_none() => Some(file.options.clone()),
        Origin::File(_) | Origin::BuiltIn => None,
    }
}

/// The mark that the columns' text requires, if any.
fn decimal_mark<'a>(columns: impl Iterator<Item = &'a Column>) -> Option<Decimal> {
    let mut marks = Marks::default();
    for (place, texts) in columns.filter_map(raw_text).enumerate() {
        for level in &texts.levels {
            marks.observe(0, place, level);
        }
    }
    marks.settled()
}

fn raw_text(column: &Column) -> Option<Texts<'_>> {
    match &*column.values {
        Values::Categories { codes, levels } if column.is_raw_text => Some(Texts::of(codes, levels)),
        _ => None,
    }
}

/// Types the columns of one table.
struct Typist<'a> {
    places: Places<'a>,
    spelling: Spelling,
    options: ReadOptions,
}

impl<'a> Typist<'a> {
    fn new(table: &'a Table, options: ReadOptions, decimal: Decimal) -> Self {
        Self { places: Places { file: &table.name, lines: None }, spelling: Spelling::new(&options, decimal), options }
    }

    fn by_plan(&self, column: &Column, plan: &ColumnPlan) -> Result<Column, DataError> {
        let typed = match raw_text(column) {
            Some(texts) => plan.typed(&self.text_column(&column.name, &texts), &self.options)?,
            None if plan.wish.categorical => as_categories(self.with_gaps(column)),
            None => self.with_gaps(column),
        };
        Ok(Column { wish: plan.wish, ..typed })
    }

    fn like(&self, column: &Column, field: &Field) -> Result<Column, DataError> {
        match raw_text(column) {
            Some(texts) => typed_as(field, &self.text_column(&field.name, &texts), &self.options),
            None => Ok(Column { name: field.name.clone(), ..self.with_gaps(column) }),
        }
    }

    fn text_column<'b>(&'b self, name: &'b str, texts: &'b Texts) -> TextColumn<'b> {
        TextColumn { spelling: &self.spelling, places: self.places, name, texts }
    }

    /// The column with a gap for each number or date that `--missing` names.
    fn with_gaps(&self, column: &Column) -> Column {
        let value = |text: &String| match column.kind {
            Kind::Number => number(text, Decimal::Point).or_else(|| number(text, Decimal::Comma)),
            Kind::Date(order) => dates::days(text, order.or(self.options.date_order).unwrap_or(DateOrder::Dmy)),
            Kind::Time => dates::hours(text),
            Kind::Category => None,
        };
        let gaps: Vec<f64> = self.options.missing.iter().filter_map(value).collect();
        match &*column.values {
            Values::Numbers(numbers) if !gaps.is_empty() => {
                let numbers = numbers.iter().map(|number| if gaps.contains(number) { f64::NAN } else { *number });
                Column { values: Arc::new(Values::Numbers(numbers.collect())), ..column.clone() }
            }
            _ => column.clone(),
        }
    }
}

fn as_categories(column: Column) -> Column {
    if column.kind == Kind::Category {
        return column;
    }
    let written = column.as_written();
    let levels = written.cells.iter().map(|cell| cell.text.clone()).collect();
    Column::new(column.name, Kind::Category, Values::Categories { codes: written.codes.clone(), levels })
}

//! Giving columns of typed values the types that their text would get.
//!
//! This waits until a table is used, since the type of a column of text depends on its role, or on what it was in training.

use std::sync::Arc;

use super::cells::{Spelling, number};
use super::columns::TextColumn;
use super::dates;
use super::like::{places_by_position, typed_as};
use super::marks::Marks;
use super::plan::{ColumnPlan, plans};
use super::rows::Texts;
use crate::data::drift::Observed;
use crate::data::edition::ReadingRules;
use crate::data::schema::Field;
use crate::data::table::Places;
use crate::data::{
    Column, DataError, DateOrder, Decimal, Feature, Kind, Origin, ReadOptions, Roles, Schema, Table, Values,
};

/// The table as a search learns from it.
pub(in crate::data) fn typed(table: &Table, roles: &Roles) -> Result<Table, DataError> {
    let table = &table.read_by(roles.edition.rules().reading);
    let Some(options) = options_to_apply(table) else {
        return Ok(table.clone());
    };
    let plans = plans(&table.lookup(), table.columns.iter().map(|column| column.wish), &options, roles)?;
    let may_be_amounts = |place: usize| !plans[place].wish.categorical && !plans[place].wish.drop;
    let decimal = options.decimal.map_or_else(|| decimal_mark(table, may_be_amounts, Decimal::Point, |_| false), Ok)?;
    let typist = Typist::new(table, options, decimal);
    let columns = table
        .columns
        .iter()
        .zip(&plans)
        .map(|(column, plan)| typist.by_plan(column, plan))
        .collect::<Result<_, _>>()?;
    Ok(Table { columns, decimal, ..table.clone() })
}

impl Schema {
    /// The model's features in a table of new rows, and what was odd about them.
    pub(crate) fn features(&self, table: &Table) -> Result<(Vec<Feature>, Vec<String>), DataError> {
        let mut observed = vec![Observed::default(); self.fields.len()];
        let features = self.observe(table, &mut observed)?;
        Ok((features, [table.warnings.clone(), self.warnings(observed)?].concat()))
    }

    /// The features in one batch of new rows. What is odd about each field is added to `observed`.
    pub(super) fn observe(&self, table: &Table, observed: &mut [Observed]) -> Result<Vec<Feature>, DataError> {
        let rules = self.text.edition.rules().reading;
        let table = &table.read_by(rules);
        let Some(options) = options_to_apply(table) else {
            return self.observe_typed(table, observed);
        };
        let table = self.matched_columns(table)?;
        let is_amount = |place: usize| self.fields[place].kind == Kind::Number;
        let was_whole = |place: usize| self.fields[place].seen.whole;
        let given = options.decimal.or(self.text.is_decimal_given.then_some(self.text.decimal));
        let decimal = given.map_or_else(|| decimal_mark(&table, is_amount, self.text.decimal, was_whole), Ok)?;
        let typist = Typist::new(&table, self.text.with_missing_of_training(&options), decimal);
        let columns = table.columns.iter().zip(&self.fields).map(|(column, field)| typist.like(column, field, rules));
        self.observe_typed(&Table { columns: columns.collect::<Result<_, _>>()?, ..table.clone() }, observed)
    }

    /// A column for each field, under the field's name.
    fn matched_columns(&self, table: &Table) -> Result<Table, DataError> {
        let places = match self.places_by_name(&table.lookup()) {
            Err(_) if !self.text.has_header => places_by_position(self, &table.name, table.columns.len())?,
            places => places?,
        };
        let mut columns = Vec::new();
        for (field, place) in self.fields.iter().zip(places) {
            table.columns[place].check_is_read(&table.name)?;
            columns.push(Column { name: field.name.clone(), ..table.columns[place].clone() });
        }
        Ok(Table { columns, ..table.clone() })
    }
}

/// The options by which to type the table's columns. None if they have their final types.
fn options_to_apply(table: &Table) -> Option<ReadOptions> {
    match &table.origin {
        Origin::Memory(options) => Some((**options).clone()),
        Origin::File(file) if file.lines.is_none() => Some(file.options.clone()),
        Origin::File(_) | Origin::BuiltIn => None,
    }
}

/// The mark in the text of the columns that `may_be_amounts`, or the `usual` one if they leave it open.
fn decimal_mark(
    table: &Table,
    may_be_amounts: impl Fn(usize) -> bool,
    usual: Decimal,
    was_whole: impl Fn(usize) -> bool,
) -> Result<Decimal, DataError> {
    // Saved as CSV, these would be written with a point.
    if table.columns.iter().any(has_fractions) {
        return Ok(Decimal::Point);
    }
    let mut marks = Marks::default();
    for (place, column) in table.columns.iter().enumerate().filter(|(place, _)| may_be_amounts(*place)) {
        if let Some(texts) = raw_text(column) {
            for (row, &code) in texts.codes.iter().enumerate() {
                marks.observe(row, place, &texts.levels[code as usize]);
            }
        }
    }
    let decimal = marks.settled().unwrap_or(usual);
    if decimal == Decimal::Point {
        marks.check_points(|row| table.place_of(row), was_whole)?;
    }
    Ok(decimal)
}

fn has_fractions(column: &Column) -> bool {
    let Values::Numbers(numbers) = &*column.values else { return false };
    column.kind == Kind::Number && numbers.iter().any(|number| number.fract().abs() > 0.0)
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
            None if plan.wish.categorical => as_categories(self.with_missing_values(column)),
            None => self.with_missing_values(column),
        };
        Ok(Column { wish: plan.wish, omission: column.omission, ..typed })
    }

    fn like(&self, column: &Column, field: &Field, rules: ReadingRules) -> Result<Column, DataError> {
        match raw_text(column) {
            Some(texts) => typed_as(field, &self.text_column(&field.name, &texts), &self.options, rules),
            None => Ok(self.with_missing_values(column)),
        }
    }

    fn text_column<'b>(&'b self, name: &'b str, texts: &'b Texts) -> TextColumn<'b> {
        TextColumn { spelling: &self.spelling, places: self.places, name, texts }
    }

    /// The column with a missing value for each number or date that `--missing` names.
    fn with_missing_values(&self, column: &Column) -> Column {
        let value = |text: &String| match column.kind {
            Kind::Number => number(text, Decimal::Point).or_else(|| number(text, Decimal::Comma)),
            Kind::Date(order) => dates::days(text, order.or(self.options.date_order).unwrap_or(DateOrder::Dmy)),
            Kind::Time => dates::hours(text),
            Kind::Category => None,
        };
        let markers: Vec<f64> = self.options.missing.iter().filter_map(value).collect();
        match &*column.values {
            Values::Numbers(numbers) if !markers.is_empty() && !column.wish.is_verbatim => {
                let numbers = numbers.iter().map(|number| if markers.contains(number) { f64::NAN } else { *number });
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

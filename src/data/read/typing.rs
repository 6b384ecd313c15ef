//! From a text file to a typed table.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::columns::TextColumn;
use super::layout::{self, Expected, Layout};
use super::rows::{Raw, RawColumns, Want, settle_decimal};
use super::source::Source;
use crate::data::column::Wish;
use crate::data::table::TextFile;
use crate::data::target::{MOST_CLASSES, MOST_NUMBERED_CLASSES};
use crate::data::{Column, DataError, Edition, Kind, Origin, ReadOptions, Roles, Table, Task, Values};

impl Table {
    /// Reads a file in any form that `tune` reads: CSV and its relatives, or ARFF, perhaps gzipped.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, DataError> {
        Self::open_with(path, &ReadOptions::default())
    }

    /// As [`open`](Self::open), with some of its guesses overridden.
    pub fn open_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, DataError> {
        read_table(Source::open(path.as_ref())?, options, &Roles::default())
    }

    /// As [`open_with`](Self::open_with), for a file's bytes from anywhere.
    pub fn from_reader(reader: impl Read, options: &ReadOptions) -> Result<Self, DataError> {
        read_table(Source::read("the input", reader)?, options, &Roles::default())
    }
}

/// Knowing the target helps to find the header, and saves keeping the spelling of every column that could be it.
pub(crate) fn read_table(source: Source, options: &ReadOptions, roles: &Roles) -> Result<Table, DataError> {
    let (path, target, edition) = (source.path.clone(), roles.target.as_deref(), roles.edition);
    let text = source.decode(options.encoding.as_deref())?;
    let names = Vec::from_iter(target.filter(|target| target.parse::<usize>().is_err()));
    let mut layout = layout::find(&text.name, &text.text, options, &Expected { names, decimal: None, edition })?;
    if layout.names.len() < 2 {
        let cause = "it has one column, and a target needs features beside it; if it has more, pass --delimiter";
        return Err(DataError::new(layout.file, cause));
    }
    let plans = plans(&layout, options, roles)?;
    let mut doubt = None;
    if edition > Edition::First {
        let want = |plan: &ColumnPlan| match plan {
            ColumnPlan { is_target: true, .. }
                if !plan.wish.categorical && roles.task != Some(Task::Classification) =>
            {
                Want::NumbersIfPossible
            }
            _ if plan.wish.drop => Want::Nothing,
            _ => plan.want(),
        };
        let wants: Vec<_> = plans.iter().map(want).collect();
        doubt = settle_decimal(&mut layout, &wants, None, |_| false)?;
    }
    let mut raw = RawColumns::read(&layout, &Vec::from_iter(plans.iter().map(ColumnPlan::want)))?;
    if raw.lines.is_empty() {
        return Err(DataError::new(layout.file, "it has a header and no rows"));
    }
    if target.is_none() {
        raw.read_as_text(&layout, |column| matches!(column, Raw::Numbers(numbers) if could_be_classes(numbers)))?;
    }

    let RawColumns { columns, lines, mut warnings } = raw;
    warnings.extend(text.warning.iter().cloned().chain(doubt));
    let mut typed = Vec::new();
    for ((raw, plan), name) in columns.into_iter().zip(plans).zip(&layout.names) {
        let column = match raw {
            Raw::Unread => Column::numbers(name, []),
            Raw::Numbers(numbers) => Column::new(name.clone(), Kind::Number, Values::Numbers(numbers)),
            Raw::Texts(texts) => {
                let column = TextColumn { layout: &layout, lines: &lines, name, texts: &texts };
                let typed = match plan.type_of(&column, options) {
                    // Dropping a column is a way out of any doubt about it.
                    Err(_) if plan.wish.drop && !plan.is_order => column.categories(),
                    typed => typed?,
                };
                // Stray text among numbers is a gap in a feature, and an error in a target.
                let needs_spelling = texts.levels.len() <= MOST_CLASSES || typed.warning.is_some();
                let could_be_target = plan.is_target || (target.is_none() && needs_spelling);
                Column { written: could_be_target.then(|| Arc::new(column.written())), ..typed }
            }
        };
        typed.push(Column { wish: plan.wish, ..column });
    }
    Ok(layout.into_table(typed, lines, warnings, path, options))
}

impl Layout<'_> {
    pub(super) fn into_table(
        self,
        columns: Vec<Column>,
        lines: Vec<u32>,
        warnings: Vec<String>,
        path: Option<String>,
        options: &ReadOptions,
    ) -> Table {
        let rows = lines.len();
        let file = TextFile {
            path,
            options: options.clone(),
            has_header: self.has_header,
            target_is_last: self.header.cells.is_empty(),
            decimal: self.spelling.decimal,
            lines,
            notes: self.notes(),
        };
        Table { name: self.file.into(), columns, rows, origin: Origin::Text(Arc::new(file)), warnings }
    }
}

/// What is known of a column before its cells are read.
#[derive(Clone, Copy, Default)]
struct ColumnPlan {
    wish: Wish,
    numeric: bool,
    is_target: bool,
    is_order: bool,
    edition: Edition,
}

fn plans(layout: &Layout, options: &ReadOptions, roles: &Roles) -> Result<Vec<ColumnPlan>, DataError> {
    let lookup = layout.lookup();
    let mut plans = vec![ColumnPlan { edition: roles.edition, ..ColumnPlan::default() }; layout.names.len()];
    for name in &options.keep {
        plans[lookup.find(name, "--keep")?].wish.keep = true;
    }
    for name in &options.drop {
        plans[lookup.find(name, "--drop")?].wish.drop = true;
    }
    for name in &options.categorical {
        let plan = &mut plans[lookup.find(name, "--categorical")?];
        plan.wish.categorical = true;
        plan.wish.keep = true;
    }
    for name in &options.numeric {
        let plan = &mut plans[lookup.find(name, "--numeric")?];
        plan.numeric = true;
        plan.wish.keep = true;
    }
    for (plan, &nominal) in plans.iter_mut().zip(&layout.nominal) {
        plan.wish.categorical |= nominal && !plan.numeric;
    }
    if let Some(name) = &roles.target {
        plans[lookup.find(name, "--target")?].is_target = true;
    }
    if let Some(name) = &roles.weight {
        plans[lookup.find(name, "--weight")?].numeric = true;
    }
    if let Some(name) = &roles.order_by {
        plans[lookup.find(name, "--order-by")?].is_order = true;
    }
    Ok(plans)
}

impl ColumnPlan {
    fn want(&self) -> Want {
        if self.is_target || self.wish.categorical {
            Want::Text
        } else if self.numeric || self.edition == Edition::First {
            Want::NumbersIfPossible
        } else {
            Want::NumbersUnlessCodes
        }
    }

    /// The text as numbers or dates if that is what it is, and otherwise as categories.
    fn type_of(&self, column: &TextColumn, options: &ReadOptions) -> Result<Column, DataError> {
        if self.want() == Want::Text {
            return Ok(column.categories());
        }
        let numbers = column.as_numbers();
        if self.want() == Want::NumbersUnlessCodes && column.holds_codes(&numbers) {
            return Ok(column.categories());
        }
        if self.numeric || column.is_mostly(&numbers) {
            return Ok(column.quantity(&numbers, Kind::Number));
        }
        if let Some((line, stray)) = column.first_stray(&numbers)
            && options.decimal.is_none()
            && column.has_the_other_decimal_mark()
        {
            let cure = "save the file with one decimal mark, or pass --decimal or --categorical";
            let cause = format!("{stray} has another decimal mark than the rest of the file; {cure}");
            return Err(DataError::at(column.layout.file, line, cause));
        }
        let (dates, order) = column.as_dates(options.date_order, None)?;
        if column.is_mostly(&dates) {
            return Ok(column.quantity(&dates, Kind::Date(order)));
        }
        let times = column.as_times();
        let holds_times = self.edition > Edition::First && column.is_mostly(&times);
        Ok(if holds_times { column.quantity(&times, Kind::Time) } else { column.categories() })
    }
}

/// Whether there are few enough distinct numbers for a target's classes.
fn could_be_classes(numbers: &[f64]) -> bool {
    let mut distinct = FxHashSet::default();
    let mut most = MOST_CLASSES;
    numbers.iter().filter(|number| !number.is_nan()).all(|number| {
        distinct.insert(number.to_bits());
        if number.fract() != 0.0 {
            most = MOST_NUMBERED_CLASSES;
        }
        distinct.len() <= most
    })
}

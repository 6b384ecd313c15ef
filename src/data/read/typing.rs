//! From a file to a typed table.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::columns::TextColumn;
use super::content::Content;
use super::layout::{self, Expected, Layout};
use super::plan::{ColumnPlan, plans};
use super::rows::{Raw, RawColumns, Want, settle_decimal};
use super::source::{Source, Text};
use super::totals;
use crate::data::column::Wish;
use crate::data::table::{File, Places};
use crate::data::target::{MOST_CLASSES, MOST_NUMBERED_CLASSES};
use crate::data::{Column, DataError, Kind, Origin, ReadOptions, Roles, Table, Task, Values};

impl Table {
    /// Reads a file in any form that `tune` reads: CSV and its relatives, or ARFF, perhaps gzipped; and with their
    /// features, Parquet and workbooks.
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

/// Reads a training table. Knowing its target helps to find the header, and saves keeping the spelling of every column
/// that could be the target.
pub(crate) fn read_table(source: Source, options: &ReadOptions, roles: &Roles) -> Result<Table, DataError> {
    let path = source.path.clone();
    match Content::of(source, options, roles.edition)? {
        Content::Text(text) => from_text(&text, path, options, roles).map_err(|error| text.explain(error)),
        #[cfg(feature = "parquet")]
        Content::Parquet(parts) => parts.read(roles.edition.rules().reading),
    }
}

fn from_text(text: &Text, path: Option<String>, options: &ReadOptions, roles: &Roles) -> Result<Table, DataError> {
    let (target, edition) = (roles.target.as_deref(), roles.edition);
    let names = Vec::from_iter(target.filter(|target| target.parse::<usize>().is_err()));
    let expected = Expected { names, decimal: None, edition };
    let mut layout = layout::find(&text.name, &text.text, &text.settle(options), &expected)?;
    if layout.names.len() < 2 {
        let cure = if text.delimiter.is_none() { "; if it has more, pass --delimiter" } else { "" };
        let cause = format!("it has one column, and a target needs features beside it{cure}");
        return Err(DataError::unsuitable(layout.file, cause));
    }
    let declared = layout.nominal.iter().map(|&categorical| Wish { categorical, ..Wish::default() });
    let plans = plans(&layout.lookup(), declared, options, roles)?;
    let mut doubt = None;
    if edition.rules().reading.settles_decimal_mark_from_all_rows {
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
        doubt = settle_decimal(&mut layout, &wants)?;
    }
    let wants = Vec::from_iter(plans.iter().map(ColumnPlan::want));
    let mut raw = totals::leave_out(RawColumns::read(&layout, &wants)?, &mut layout, &wants)?;
    if raw.lines.is_empty() {
        return Err(DataError::unsuitable(layout.file, "it has a header and no rows"));
    }
    if target.is_none() {
        raw.read_as_text(&layout, |column| matches!(column, Raw::Numbers(numbers) if could_be_classes(numbers)))?;
    }

    let RawColumns { columns, lines, mut warnings, .. } = raw;
    warnings.extend(text.warnings.iter().cloned().chain(doubt));
    let mut typed = Vec::new();
    for ((raw, plan), name) in columns.into_iter().zip(plans).zip(&layout.names) {
        let column = match raw {
            Raw::Unread => Column::numbers(name, []),
            Raw::Numbers(numbers) => Column::new(name.clone(), Kind::Number, Values::Numbers(numbers)),
            Raw::Texts(texts) => {
                let places = Places { file: layout.file, lines: Some(&lines) };
                plan.typed(&TextColumn { spelling: &layout.spelling, places, name, texts: &texts }, options)?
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
        let file = File {
            path,
            options: options.clone(),
            has_header: self.has_header,
            target_is_last: self.header.cells.is_empty(),
            lines: Some(lines),
            notes: self.notes(),
        };
        Table {
            name: self.file.into(),
            columns,
            rows,
            origin: Origin::File(Arc::new(file)),
            decimal: self.spelling.decimal,
            warnings,
            inputs: None,
        }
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

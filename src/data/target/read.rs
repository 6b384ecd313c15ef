//! Reading the target as classes or as numbers.

use super::{classes, numbers};
use crate::data::column::{Column, Written};
use crate::data::error::DataError;
use crate::data::roles::Roles;
use crate::data::table::Table;
use crate::data::task::Task;
use crate::support::text::quoted;

/// A value for each of the table's rows: None where it is missing.
pub(crate) enum Target {
    Classes { names: Vec<String>, labels: Vec<Option<u32>> },
    Numbers(Vec<Option<f64>>),
}

impl Target {
    pub(crate) fn is_missing(&self, row: usize) -> bool {
        match self {
            Self::Classes { labels, .. } => labels[row].is_none(),
            Self::Numbers(numbers) => numbers[row].is_none(),
        }
    }
}

pub(crate) fn read(
    table: &Table,
    column: &Column,
    roles: &Roles,
    notes: &mut Vec<String>,
    warnings: &mut Vec<String>,
) -> Result<Target, DataError> {
    let written = column.as_written();
    let rules = roles.edition.rules().reading;
    let may_be_numbers = roles.task.is_none() && rules.infers_regression && !column.wish.categorical;
    let target =
        if roles.task == Some(Task::Regression) || (may_be_numbers && numbers::looks_continuous(&written, rules)) {
            Target::Numbers(read_numbers(table, column, &written)?)
        } else {
            let (names, labels) = classes::read(&written)
                .map_err(|cause| DataError::unsuitable(&table.name, format!("the target {:?} {cause}", column.name)))?;
            if may_be_numbers && names.len() > 2 && !written.cells.iter().any(numbers::is_stray) {
                notes.push(
                    "the target's few numbers are taken as classes; if they are amounts, pass --task regression".into(),
                );
            }
            warnings.extend(classes::alike_but_for_case(&names));
            Target::Classes { names, labels }
        };
    warnings.extend(missing_warning(table, &written, &target));
    Ok(target)
}

pub(in crate::data) fn read_numbers(
    table: &Table,
    column: &Column,
    written: &Written,
) -> Result<Vec<Option<f64>>, DataError> {
    if let Some(stray) = written.cells.iter().position(numbers::is_stray) {
        let (text, name) = (&written.cells[stray].text, &column.name);
        let cause = match written.cells[stray].number {
            Some(_) => format!("{text:?} in the target {name:?} is too large to learn; use a larger unit"),
            None => format!(
                "{text:?} in the target {name:?} is not a number; correct it, pass --missing {} if it marks a \
                 gap, or --task classification if the values are classes",
                quoted(text)
            ),
        };
        return Err(DataError::unsuitable(table.place_of(written.first_row(stray)), cause));
    }
    Ok(written.codes.iter().map(|&code| written.cells[code as usize].number).collect())
}

pub(in crate::data) fn missing_warning(table: &Table, written: &Written, target: &Target) -> Option<String> {
    let mut missing = (0..table.rows).filter(|&row| target.is_missing(row));
    let first = missing.next()?;
    let cure = match (target, written.cells[written.codes[first] as usize].text.as_str()) {
        (Target::Numbers(_), _) | (_, "") => String::new(),
        (_, spelled) => format!("; if {spelled:?} is a class, pass --not-missing {}", quoted(spelled)),
    };
    let (place, count) = (table.place_of(first), 1 + missing.count());
    Some(format!("{place}: the target is missing, so the row is left out ({count} in all){cure}"))
}

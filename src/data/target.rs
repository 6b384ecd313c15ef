//! The column to predict.

use super::column::{Cell, Column, Written};
use super::error::DataError;
use super::table::Table;
use super::values::{canonical, count_codes};
use crate::support::text::list;

pub(super) const MOST_CLASSES: usize = 1000;
/// More distinct numbers than this are a quantity, if they have fractions or few rows each.
pub(super) const MOST_NUMBERED_CLASSES: usize = 20;
const USUAL_NAMES: [&str; 5] = ["target", "label", "class", "y", "outcome"];

pub(super) struct Target {
    pub(super) classes: Vec<String>,
    /// None where the cell is a gap.
    pub(super) labels: Vec<Option<u32>>,
}

/// The target when the user names none: only where a convention leaves little doubt.
pub(super) fn guess(table: &Table) -> Result<usize, DataError> {
    let lookup = table.lookup();
    let named: Vec<_> = USUAL_NAMES.iter().filter_map(|name| lookup.loosely(name)).collect();
    let last = table.columns.len() - 1;
    match named[..] {
        [only] if only == last || !lookup.names[only].eq_ignore_ascii_case("y") => Ok(only),
        _ if table.text_file().is_some_and(|file| file.target_is_last) || named.contains(&last) => Ok(last),
        _ => Err(DataError::new(
            &table.name,
            format!("which column is to be predicted? Pass --target with one of: {}", lookup.some()),
        )),
    }
}

pub(super) fn read(table: &Table, column: &Column, warnings: &mut Vec<String>) -> Result<Target, DataError> {
    let written = column.as_written();
    let classes = sorted_classes(&written);
    if let Some(cause) = fault(column, &written, &classes) {
        return Err(DataError::new(&table.name, format!("the target {:?} {cause}", column.name)));
    }
    let class_of = |cell: &Cell| {
        let class = classes.iter().position(|class| canonical(&class.text) == canonical(&cell.text));
        class.filter(|_| !cell.is_gap).map(|class| class as u32)
    };
    let by_cell: Vec<_> = written.cells.iter().map(class_of).collect();
    let labels: Vec<_> = written.codes.iter().map(|&code| by_cell[code as usize]).collect();
    if let Some(gap) = by_cell.iter().position(Option::is_none) {
        let place = table.place_of(written.first_row(gap));
        let gaps = labels.iter().filter(|label| label.is_none()).count();
        let cure = match written.cells[gap].text.as_str() {
            "" => String::new(),
            spelled => format!("; if {spelled:?} is a class, pass --not-missing {spelled:?}"),
        };
        warnings.push(format!("{place}: the target is missing, so the row is left out ({gaps} in all){cure}"));
    }
    let classes: Vec<String> = classes.into_iter().map(|class| class.text.clone()).collect();
    warnings.extend(alike_but_for_case(&classes));
    Ok(Target { classes, labels })
}

/// By value if all are numbers, and otherwise by text.
fn sorted_classes(written: &Written) -> Vec<&Cell> {
    let mut classes: Vec<&Cell> = written.cells.iter().filter(|cell| !cell.is_gap).collect();
    let are_numbers = classes.iter().all(|class| class.number.is_some());
    let value = |class: &Cell| class.number.filter(|_| are_numbers).unwrap_or(0.0);
    classes.sort_by(|a, b| value(a).total_cmp(&value(b)).then_with(|| canonical(&a.text).cmp(canonical(&b.text))));
    classes.dedup_by_key(|class| canonical(&class.text));
    classes
}

/// Why the column cannot be predicted, to follow its name.
fn fault(column: &Column, written: &Written, classes: &[&Cell]) -> Option<String> {
    let count = classes.len();
    Some(match classes {
        _ if !column.wish.categorical && looks_continuous(written, classes) => format!(
            "looks continuous ({count} distinct numbers), and only classification is supported; group its values into \
             classes, or pass --categorical {:?} if they are classes already",
            column.name
        ),
        [] => "is empty in every row; check --target".into(),
        [only] => format!("is {:?} in every row, and a classifier needs two classes; check --target", only.text),
        _ if count > MOST_CLASSES => {
            format!("has {count} classes, and the limit is {MOST_CLASSES}; check --target, or merge rare classes")
        }
        _ if count == written.codes.len() => {
            "is different in every row, so there is nothing to learn; check --target".into()
        }
        _ => return None,
    })
}

fn looks_continuous(written: &Written, classes: &[&Cell]) -> bool {
    let Some(numbers) = classes.iter().map(|class| class.number).collect::<Option<Vec<f64>>>() else {
        return false;
    };
    let fractional = numbers.iter().any(|number| number.fract() != 0.0);
    let many = classes.len() > MOST_NUMBERED_CLASSES;
    let counts = count_codes(&written.codes, written.cells.len());
    let thin_tail = 10 * counts.iter().filter(|&&count| count <= 3).count() > counts.len();
    (many && (fractional || thin_tail)) || (fractional && 2 * classes.len() > written.codes.len())
}

fn alike_but_for_case(classes: &[String]) -> Option<String> {
    let has_twin = |class: &&String| classes.iter().any(|other| other != *class && other.eq_ignore_ascii_case(class));
    let alike: Vec<_> = classes.iter().filter(has_twin).map(|class| format!("{class:?}")).collect();
    (!alike.is_empty()).then(|| {
        format!("the classes {} differ only in case and are kept apart; spell them alike if they are one", list(&alike))
    })
}

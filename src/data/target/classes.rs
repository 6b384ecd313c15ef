//! A target of classes.

use crate::data::column::{Cell, Written};
use crate::data::values::canonical;
use crate::support::text::list;

pub(crate) const MOST_CLASSES: usize = 1000;

/// The classes, and each row's place among them. The error follows the target's name.
pub(super) fn read(written: &Written) -> Result<(Vec<String>, Vec<Option<u32>>), String> {
    let classes = sorted_classes(written);
    if let Some(cause) = fault(written, &classes) {
        return Err(cause);
    }
    let class_of = |cell: &Cell| {
        let class = classes.iter().position(|class| canonical(&class.text) == canonical(&cell.text));
        class.filter(|_| !cell.is_missing).map(|class| class as u32)
    };
    let by_cell: Vec<_> = written.cells.iter().map(class_of).collect();
    let labels: Vec<_> = written.codes.iter().map(|&code| by_cell[code as usize]).collect();
    Ok((classes.into_iter().map(|class| class.text.clone()).collect(), labels))
}

/// The distinct classes, sorted by value if all are numbers, and otherwise by text.
fn sorted_classes(written: &Written) -> Vec<&Cell> {
    let mut classes: Vec<&Cell> = written.cells.iter().filter(|cell| !cell.is_missing).collect();
    let are_numbers = classes.iter().all(|class| class.number.is_some());
    let value = |class: &Cell| class.number.filter(|_| are_numbers).unwrap_or(0.0);
    classes.sort_by(|a, b| value(a).total_cmp(&value(b)).then_with(|| canonical(&a.text).cmp(canonical(&b.text))));
    classes.dedup_by_key(|class| canonical(&class.text));
    classes
}

fn fault(written: &Written, classes: &[&Cell]) -> Option<String> {
    let count = classes.len();
    Some(match classes {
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

pub(super) fn alike_but_for_case(classes: &[String]) -> Option<String> {
    let has_twin = |class: &&String| classes.iter().any(|other| other != *class && other.eq_ignore_ascii_case(class));
    let alike: Vec<_> = classes.iter().filter(has_twin).map(|class| format!("{class:?}")).collect();
    (!alike.is_empty()).then(|| {
        format!("the classes {} differ only in case and are kept apart; spell them alike if they are one", list(&alike))
    })
}

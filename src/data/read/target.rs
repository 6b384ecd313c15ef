//! The column to predict.

use super::columns::{TextColumn, canonical};
use super::layout::Layout;
use crate::data::DataError;
use crate::support::text::list;

const MOST_CLASSES: usize = 1000;
const USUAL_NAMES: [&str; 5] = ["target", "label", "class", "y", "outcome"];
/// More distinct numbers than this are a quantity, if they have fractions or few rows each.
const MOST_NUMBERED_CLASSES: usize = 20;

pub(super) struct Target {
    pub(super) classes: Vec<String>,
    /// None where the cell is a gap.
    pub(super) labels: Vec<Option<u32>>,
}

/// The target when the user names none: only where a convention leaves little doubt.
pub(super) fn guess(layout: &Layout) -> Result<usize, DataError> {
    let named: Vec<_> = USUAL_NAMES.iter().filter_map(|name| layout.loosely(name)).collect();
    let last = layout.names.len() - 1;
    match named[..] {
        [only] if only == last || !layout.names[only].eq_ignore_ascii_case("y") => Ok(only),
        _ if layout.header.cells.is_empty() || named.contains(&last) => Ok(last),
        _ => Err(DataError::new(
            layout.file,
            format!("which column is to be predicted? Pass --target with one of: {}", layout.some_names()),
        )),
    }
}

/// `declared` says that the user or the file has called the column categorical.
pub(super) fn read(column: &TextColumn, declared: bool, warnings: &mut Vec<String>) -> Result<Target, DataError> {
    let TextColumn { layout, name, texts, .. } = column;
    let refuse = |cause: String| Err(DataError::new(layout.file, format!("the target {name:?} {cause}")));
    let mut classes: Vec<&str> =
        texts.levels.iter().map(AsRef::as_ref).filter(|level| !layout.spelling.is_gap(level)).collect();
    let number = |class: &str| layout.spelling.number(class).filter(|number| number.is_finite());
    let numbers: Option<Vec<f64>> = classes.iter().map(|class| number(class)).collect();
    let mut keyed: Vec<_> = classes
        .iter()
        .enumerate()
        .map(|(at, &class)| (numbers.as_ref().map_or(0.0, |numbers| numbers[at]), class))
        .collect();
    keyed.sort_by(|a, b| a.0.total_cmp(&b.0).then_with(|| canonical(a.1).cmp(canonical(b.1))));
    classes = keyed.into_iter().map(|(_, class)| class).collect();
    classes.dedup_by_key(|class| canonical(class));

    let rows = texts.codes.len();
    if let Some(numbers) = numbers.filter(|_| !declared) {
        let (fractional, many) =
            (numbers.iter().any(|number| number.fract() != 0.0), classes.len() > MOST_NUMBERED_CLASSES);
        let counts = texts.counts();
        let thin_tail = 10 * counts.iter().filter(|&&count| count <= 3).count() > counts.len();
        if (many && (fractional || thin_tail)) || (fractional && 2 * classes.len() > rows) {
            let cure =
                format!("group its values into classes, or pass --categorical {name:?} if they are classes already");
            return refuse(format!(
                "looks continuous ({} distinct numbers), and only classification is supported; {cure}",
                classes.len()
            ));
        }
    }
    match classes[..] {
        [] => return refuse("is empty in every row; check --target".into()),
        [only] => {
            return refuse(format!("is {only:?} in every row, and a classifier needs two classes; check --target"));
        }
        _ if classes.len() > MOST_CLASSES => {
            return refuse(format!(
                "has {} classes, and the limit is {MOST_CLASSES}; check --target, or merge rare classes",
                classes.len()
            ));
        }
        _ if classes.len() == rows => {
            return refuse("is different in every row, so there is nothing to learn; check --target".into());
        }
        _ => {}
    }

    let class_of = |level: &str| {
        classes.iter().position(|class| canonical(class) == canonical(level)).filter(|_| !layout.spelling.is_gap(level))
    };
    let by_level: Vec<_> = texts.levels.iter().map(|level| class_of(level).map(|class| class as u32)).collect();
    let labels: Vec<_> = texts.codes.iter().map(|&code| by_level[code as usize]).collect();
    if let Some(level) = by_level.iter().position(Option::is_none) {
        let (line, gaps) = (column.first_line(level), labels.iter().filter(|label| label.is_none()).count());
        let spelled = &texts.levels[level];
        let cure = if spelled.is_empty() {
            String::new()
        } else {
            format!("; if {spelled:?} is a class, pass --not-missing {spelled:?}")
        };
        warnings.push(format!(
            "{}, line {line}: the target is missing, so the row is left out ({gaps} in all){cure}",
            layout.file
        ));
    }
    let alike = |class: &&&str| classes.iter().any(|other| other != *class && other.eq_ignore_ascii_case(class));
    let alike: Vec<_> = classes.iter().filter(alike).map(|class| format!("{class:?}")).collect();
    if !alike.is_empty() {
        warnings.push(format!(
            "the classes {} differ only in case and are kept apart; spell them alike if they are one",
            list(&alike)
        ));
    }
    Ok(Target { classes: classes.into_iter().map(String::from).collect(), labels })
}

//! The true classes or numbers of new rows, against which a model is scored.

use super::column::Written;
use super::error::DataError;
use super::levels::Matcher;
use super::table::Table;
use super::target::Target;
use super::{special, target};
use crate::support::text::list;

/// The label of a class that the model does not have.
const UNKNOWN: u32 = u32::MAX;

/// The targets and weights of the rows that can be scored.
pub(crate) struct Labels {
    /// Their places in the table.
    pub(crate) rows: Vec<usize>,
    /// Their classes. Empty in regression.
    pub(crate) labels: Vec<u32>,
    /// Their numeric targets. Empty in classification.
    pub(crate) numbers: Vec<f64>,
    pub(crate) weights: Option<Vec<f32>>,
    pub(crate) warnings: Vec<String>,
}

impl Labels {
    /// The table has the target, and then perhaps the weights. `classes` are the model's, and empty for numbers.
    pub(crate) fn read(table: &Table, classes: &[String]) -> Result<Self, DataError> {
        let column = &table.columns[0];
        let written = column.as_written();
        let mut found =
            Self { rows: Vec::new(), labels: Vec::new(), numbers: Vec::new(), weights: None, warnings: Vec::new() };
        let target = match classes {
            [] => Target::Numbers(target::read_numbers(table, column, &written)?),
            _ => found.match_classes(table, &written, classes)?,
        };
        found.warnings.extend(target::missing_warning(table, &written, &target));

        let is_known = |row: usize| match &target {
            Target::Classes { labels, .. } => labels[row].is_some_and(|label| label != UNKNOWN),
            Target::Numbers(numbers) => numbers[row].is_some(),
        };
        found.rows = (0..table.rows).filter(|&row| is_known(row)).collect();
        if let Some(column) = table.columns.get(1) {
            let all = special::weights(table, column, &Vec::from_iter(found.rows.iter().map(|&row| row as u32)))?;
            let (rows, weights): (_, Vec<f64>) =
                found.rows.iter().zip(&all).filter(|(_, weight)| **weight > 0.0).unzip();
            found.rows = rows;
            found.weights = Some(special::for_models(&weights).0);
        }
        match target {
            _ if found.rows.is_empty() => {
                let cause = format!("no row has a value of {:?} to score against; check --target", column.name);
                return Err(DataError::unsuitable(&table.name, cause));
            }
            Target::Classes { labels, .. } => found.labels = found.rows.iter().filter_map(|&row| labels[row]).collect(),
            Target::Numbers(numbers) => found.numbers = found.rows.iter().filter_map(|&row| numbers[row]).collect(),
        }
        Ok(found)
    }

    fn match_classes(&mut self, table: &Table, written: &Written, classes: &[String]) -> Result<Target, DataError> {
        let matcher = Matcher::new(classes);
        let by_cell: Vec<_> = written
            .cells
            .iter()
            .map(|cell| (!cell.is_missing).then(|| matcher.code(cell).unwrap_or(UNKNOWN)))
            .collect();
        let labels: Vec<_> = written.codes.iter().map(|&code| by_cell[code as usize]).collect();
        if let Some(first) = labels.iter().position(|&label| label == Some(UNKNOWN)) {
            let unknown = written.cells.iter().zip(&by_cell).filter(|(_, label)| **label == Some(UNKNOWN));
            let unknown = list(&Vec::from_iter(unknown.map(|(cell, _)| format!("{:?}", cell.text))));
            let (place, count) =
                (table.place_of(first), labels.iter().filter(|&&label| label == Some(UNKNOWN)).count());
            if count == labels.iter().flatten().count() {
                let cure = "spell the labels as in training, or check --target";
                let cause = format!("the labels are {unknown}, and the model's classes {}; {cure}", list(classes));
                return Err(DataError::unsuitable(place, cause));
            }
            self.warnings.push(format!(
                "{place}: the model has no class {unknown}, so it is wrong on such rows ({count} in all); they are left \
                 out, which flatters the scores"
            ));
        }
        Ok(Target::Classes { names: classes.to_vec(), labels })
    }
}

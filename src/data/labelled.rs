//! The true classes or numbers of new rows, against which a model is scored.

use super::column::Written;
use super::error::DataError;
use super::levels::Matcher;
use super::place::Place;
use super::table::Table;
use super::tallies::{DistinctTexts, MergedWarnings};
use super::target::Target;
use super::{special, target};
use crate::support::text::list;

/// The label of a class that the model does not have.
const UNKNOWN: u32 = u32::MAX;

/// The targets and weights of a batch's rows that can be scored.
#[derive(Default)]
pub(crate) struct Labels {
    /// Their places in the batch.
    pub(crate) rows: Vec<u32>,
    /// Their classes. Empty in regression.
    pub(crate) labels: Vec<u32>,
    /// Their numeric targets. Empty in classification.
    pub(crate) numbers: Vec<f64>,
    pub(crate) weights: Option<Vec<f32>>,
}

/// Reads the labels of one batch after another, and keeps count of the rows that cannot be scored.
#[derive(Default)]
pub(crate) struct LabelReader<'a> {
    classes: &'a [String],
    /// The power of two that all weights are divided by, so that they suit single precision.
    unit_of_weight: Option<f64>,
    missing: MergedWarnings,
    unknown_classes: DistinctTexts,
    /// The first row with one of those, and how many rows have one.
    unknown_rows: Option<(Place, usize)>,
    has_known_rows: bool,
    has_scored_rows: bool,
    /// The error for a file with nothing to score.
    no_rows: Option<DataError>,
}

impl<'a> LabelReader<'a> {
    /// `classes` are the model's, and empty for numbers.
    pub(crate) fn new(classes: &'a [String]) -> Self {
        Self { classes, ..Self::default() }
    }

    /// The table has the target, and then perhaps the weights.
    pub(crate) fn read(&mut self, table: &Table) -> Result<Labels, DataError> {
        let column = &table.columns[0];
        let written = column.as_written();
        let target = match self.classes {
            [] => Target::Numbers(target::read_numbers(table, column, &written)?),
            _ => self.match_classes(table, &written),
        };
        if let Some(warning) = target::missing_warning(table, &written, &target) {
            self.missing.add(warning);
        }
        let is_known = |&row: &u32| match &target {
            Target::Classes { labels, .. } => labels[row as usize].is_some_and(|label| label != UNKNOWN),
            Target::Numbers(numbers) => numbers[row as usize].is_some(),
        };
        let mut found = Labels { rows: (0..table.rows as u32).filter(is_known).collect(), ..Labels::default() };
        self.has_known_rows |= !found.rows.is_empty();
        if let Some(column) = table.columns.get(1) {
            let all = special::weights(table, column, &found.rows)?;
            let (rows, weights): (_, Vec<f64>) =
                found.rows.iter().zip(&all).filter(|(_, weight)| **weight > 0.0).unzip();
            let scaled = |&weight: &f64| {
                let unit = self.unit_of_weight.get_or_insert(weight.log2().round().exp2());
                (weight / *unit) as f32
            };
            (found.rows, found.weights) = (rows, Some(weights.iter().map(scaled).collect()));
        }
        self.has_scored_rows |= !found.rows.is_empty();
        self.no_rows.get_or_insert_with(|| {
            let cause = format!("no row has a value of {:?} to score against; check --target", column.name);
            DataError::unsuitable(&table.name, cause)
        });
        let rows = found.rows.iter().map(|&row| row as usize);
        match target {
            Target::Classes { labels, .. } => found.labels = rows.filter_map(|row| labels[row]).collect(),
            Target::Numbers(numbers) => found.numbers = rows.filter_map(|row| numbers[row]).collect(),
        }
        Ok(found)
    }

    fn match_classes(&mut self, table: &Table, written: &Written) -> Target {
        let matcher = Matcher::new(self.classes);
        let by_cell: Vec<_> = written
            .cells
            .iter()
            .map(|cell| (!cell.is_missing).then(|| matcher.code(cell).unwrap_or(UNKNOWN)))
            .collect();
        for (cell, _) in written.cells.iter().zip(&by_cell).filter(|(_, label)| **label == Some(UNKNOWN)) {
            self.unknown_classes.add(&cell.text);
        }
        let labels: Vec<_> = written.codes.iter().map(|&code| by_cell[code as usize]).collect();
        for row in (0..labels.len()).filter(|&row| labels[row] == Some(UNKNOWN)) {
            self.unknown_rows.get_or_insert_with(|| (table.place_of(row), 0)).1 += 1;
        }
        Target::Classes { names: self.classes.to_vec(), labels }
    }

    /// The warnings about all the batches, or an error if no row could be scored.
    pub(crate) fn finish(self) -> Result<Vec<String>, DataError> {
        let mut warnings = Vec::new();
        if let Some(((place, count), unknown)) = self.unknown_rows.zip(self.unknown_classes.list()) {
            if !self.has_known_rows {
                let cure = "spell the labels as in training, or check --target";
                let cause = format!("the labels are {unknown}, and the model's classes {}; {cure}", list(self.classes));
                return Err(DataError::unsuitable(place, cause));
            }
            warnings.push(format!(
                "{place}: the model has no class {unknown}, so it is wrong on such rows ({count} in all); they are left \
                 out, which flatters the scores"
            ));
        }
        match self.no_rows {
            Some(error) if !self.has_scored_rows => Err(error),
            _ => Ok([warnings, self.missing.finish()].concat()),
        }
    }
}

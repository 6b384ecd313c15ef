//! What a model knows of its training table, so that it can find the same features in new rows.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::column::{Column, Kind};
use super::error::DataError;
use super::names::Names;
use super::read_options::Decimal;
use super::table::Table;
use super::values::{Feature, Values, canonical};
use crate::support::text::{folded, list};

/// The code of a level that training never saw.
const UNSEEN: u32 = u32::MAX;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Schema {
    pub(crate) fields: Vec<Field>,
    pub(crate) text: TextSettings,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Field {
    pub(crate) name: String,
    /// In the training table, from 0.
    pub(crate) position: usize,
    pub(crate) kind: Kind,
    /// Empty unless it is a category.
    pub(crate) levels: Vec<String>,
}

/// What to assume of a text file of new rows, where the file itself does not say.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct TextSettings {
    pub(crate) has_header: bool,
    pub(crate) width: usize,
    pub(crate) target_position: usize,
    pub(crate) decimal: Decimal,
    pub(crate) missing: Vec<String>,
    pub(crate) not_missing: Vec<String>,
}

impl TextSettings {
    pub(super) fn of(table: &Table, target_position: usize) -> Self {
        let file = table.text_file();
        Self {
            has_header: file.is_none_or(|file| file.has_header),
            width: table.columns.len(),
            target_position,
            decimal: file.map_or(Decimal::Point, |file| file.decimal),
            missing: file.map(|file| file.options.missing.clone()).unwrap_or_default(),
            not_missing: file.map(|file| file.options.not_missing.clone()).unwrap_or_default(),
        }
    }
}

impl Schema {
    pub(crate) fn is_category(&self) -> impl ExactSizeIterator<Item = bool> {
        self.fields.iter().map(|field| field.kind == Kind::Category)
    }

    /// The model's features in a table of new rows, and what was odd about them.
    pub(crate) fn features(&self, table: &Table) -> Result<(Vec<Feature>, Vec<String>), DataError> {
        let mut warnings = table.warnings.clone();
        let mut features = Vec::new();
        for (field, place) in self.fields.iter().zip(self.places_by_name(&table.lookup())?) {
            let values = field.values_in(table, &table.columns[place], &mut warnings)?;
            features.push(Feature { name: field.name.clone(), values });
        }
        Ok((features, warnings))
    }

    /// Where each field is among `lookup`'s columns.
    pub(super) fn places_by_name(&self, lookup: &Names) -> Result<Vec<usize>, DataError> {
        let by_name: FxHashMap<&str, usize> = lookup.names.iter().copied().zip(0..).collect();
        // A column that another field names exactly is not a loose match for this one.
        let is_free = |&place: &usize| self.fields.iter().all(|other| other.name != lookup.names[place]);
        let place = |field: &Field| {
            by_name.get(field.name.as_str()).copied().or_else(|| lookup.loosely(&field.name).filter(is_free))
        };
        let absent = self.fields.iter().filter(|field| place(field).is_none());
        let absent: Vec<_> = absent.take(1000).map(|field| format!("{:?}", field.name)).collect();
        if absent.is_empty() {
            return Ok(self.fields.iter().filter_map(place).collect());
        }
        let cure = "add or rename them (their cells may be empty)";
        Err(DataError::new(
            lookup.file,
            format!("the model needs columns that are not here: {}; {cure}", list(&absent)),
        ))
    }
}

impl Field {
    pub(super) fn of(column: &Column, position: usize) -> Self {
        let levels = match &*column.values {
            Values::Categories { levels, .. } => levels.clone(),
            Values::Numbers(_) => Vec::new(),
        };
        Self { name: column.name.clone(), position, kind: column.kind, levels }
    }

    fn values_in(&self, table: &Table, column: &Column, warnings: &mut Vec<String>) -> Result<Arc<Values>, DataError> {
        let refuse = |cause: String| Err(DataError::new(&table.name, format!("{:?} {cause}", column.name)));
        if column.wish.drop {
            return refuse("is left out by --drop, but the model needs it".into());
        }
        if self.kind == Kind::Category {
            return Ok(Arc::new(self.recoded(column, warnings)));
        }
        if self.kind.noun() == column.kind.noun() {
            warnings.extend(column.warning.clone());
            return Ok(Arc::clone(&column.values));
        }
        if column.as_written().cells.iter().all(|cell| cell.is_gap) {
            return Ok(Arc::new(Values::Numbers(vec![f64::NAN; table.rows])));
        }
        refuse(format!("is a {}, but was a {} in training; convert it", column.kind.noun(), self.kind.noun()))
    }

    /// The column with training's codes.
    fn recoded(&self, column: &Column, warnings: &mut Vec<String>) -> Values {
        let exact: FxHashMap<&str, u32> = self.levels.iter().map(String::as_str).zip(0..).collect();
        // A spreadsheet turns true into TRUE.
        let any_case: FxHashMap<String, u32> = self.levels.iter().map(|level| folded(level)).zip(0..).collect();
        let written = column.as_written();
        let mut unseen = Vec::new();
        let mut by_cell = Vec::new();
        for cell in &written.cells {
            let level = if cell.is_gap { "" } else { &cell.text };
            let found =
                exact.get(level).or_else(|| exact.get(canonical(level))).or_else(|| any_case.get(&folded(level)));
            unseen.extend(found.is_none().then(|| format!("{level:?}")));
            by_cell.push(found.copied().unwrap_or(UNSEEN));
        }
        if !unseen.is_empty() {
            let (name, unseen) = (&self.name, list(&unseen));
            warnings.push(format!("{name:?} has values that training never saw, which count as rare ones: {unseen}"));
        }
        let codes = written.codes.iter().map(|&code| by_cell[code as usize]).collect();
        Values::Categories { codes, levels: Vec::new() }
    }
}

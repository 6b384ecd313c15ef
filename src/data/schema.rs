//! What a model knows of its training table, so that it can find the same features in new rows.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::calendar::{DatePart, is_utc, iso_date};
use super::codes::{Cut, as_numbers};
use super::column::{Cell, Column, Kind, Unit};
use super::drift::{Observed, Seen};
use super::edition::{Edition, EncodingRules};
use super::error::DataError;
use super::feature::Feature;
use super::inputs::InputColumns;
use super::levels::{Matcher, truth};
use super::names::Names;
use super::pairs::Pair;
use super::read_options::{Decimal, ReadOptions};
use super::table::{Origin, Table};
use super::values::Values;
use super::words::Words;
use crate::support::text::list;

/// The code of a level that training never saw.
const UNSEEN: u32 = u32::MAX;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Schema {
    pub(crate) fields: Vec<Field>,
    pub(crate) pairs: Vec<Pair>,
    pub(crate) text: TextSettings,
    /// None in models of versions 0.1 and 0.2.
    pub(crate) inputs: Option<InputColumns>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Field {
    pub(crate) name: String,
    /// The column's position in the training table, from 0.
    pub(crate) position: usize,
    pub(crate) kind: Kind,
    /// The levels of a category, in the order of their codes. Empty for other kinds.
    pub(crate) levels: Vec<String>,
    /// The further features that a date gives.
    pub(crate) parts: Vec<DatePart>,
    /// Whether it is free text. Its kind is then that of a category, and it keeps no levels.
    pub(crate) is_text: bool,
    pub(crate) seen: Seen,
    /// The zone that its times came with.
    pub(crate) zone: Option<String>,
    /// The unit that its numbers came with.
    pub(crate) unit: Option<Unit>,
    pub(crate) code: Option<CodeParts>,
}

/// The parts of a code that are features.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct CodeParts {
    pub(crate) cut: Cut,
    /// Numbers and categories, each with its position in the code.
    pub(crate) fields: Vec<Field>,
    /// Whether the whole code is a category too. If not, its field keeps no levels.
    pub(crate) is_whole_used: bool,
}

/// What to assume of a text file of new rows, where the file itself does not say.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct TextSettings {
    pub(crate) has_header: bool,
    pub(crate) width: usize,
    pub(crate) target_position: usize,
    pub(crate) decimal: Decimal,
    /// Whether that mark was given for columns in memory. Typed numbers beside their text then say nothing about it.
    pub(crate) is_decimal_given: bool,
    pub(crate) missing: Vec<String>,
    pub(crate) not_missing: Vec<String>,
    /// The rules by which new files are read.
    pub(crate) edition: Edition,
}

impl TextSettings {
    pub(super) fn of(table: &Table, target_position: usize, edition: Edition) -> Self {
        let (file, options) = (table.file(), table.options());
        Self {
            has_header: file.is_none_or(|file| file.has_header),
            width: table.columns.len(),
            target_position,
            edition,
            decimal: table.decimal,
            is_decimal_given: matches!(&table.origin, Origin::Memory(options) if options.decimal.is_some()),
            missing: options.map(|options| options.missing.clone()).unwrap_or_default(),
            not_missing: options.map(|options| options.not_missing.clone()).unwrap_or_default(),
        }
    }

    pub(super) fn with_missing_of_training(&self, options: &ReadOptions) -> ReadOptions {
        let mut options = options.clone();
        options.missing.extend(self.missing.iter().cloned());
        options.not_missing.extend(self.not_missing.iter().cloned());
        options
    }
}

impl Schema {
    /// For each feature, whether it is a category.
    pub(crate) fn is_category(&self) -> impl Iterator<Item = bool> {
        let derived = self.fields.iter().flat_map(|field| &field.parts).map(|_| false);
        self.fields
            .iter()
            .map(|field| field.kind == Kind::Category)
            .chain(derived)
            .chain(self.pairs.iter().map(|_| true))
            .chain(self.code_parts().map(|part| part.kind == Kind::Category))
    }

    pub(super) fn code_parts(&self) -> impl Iterator<Item = &Field> {
        self.fields.iter().flat_map(|field| &field.code).flat_map(|code| &code.fields)
    }

    /// Whether its pairs are of fields that it has, and its codes are categories. In a damaged model file they might not be.
    pub(crate) fn is_sound(&self) -> bool {
        self.pairs.iter().flat_map(|pair| pair.columns).all(|column| column < self.fields.len())
            && self.fields.iter().all(|field| field.code.is_none() || (field.kind == Kind::Category && !field.is_text))
    }

    /// One feature for each field, followed by those derived from them.
    pub(crate) fn with_derived(&self, mut features: Vec<Feature>) -> Vec<Feature> {
        for (place, field) in self.fields.iter().enumerate() {
            for part in &field.parts {
                features.push(part.feature(&features[place]));
            }
        }
        for pair in &self.pairs {
            features.push(pair.feature(&features));
        }
        let code_parts = Vec::from_iter(features.iter().flat_map(|feature| feature.code_parts.clone()));
        features.extend(code_parts);
        features
    }

    /// As `observe`, for a table that holds no raw text.
    pub(super) fn observe_typed(&self, table: &Table, observed: &mut [Observed]) -> Result<Vec<Feature>, DataError> {
        let mut features = Vec::new();
        for ((field, place), observed) in self.fields.iter().zip(self.places_by_name(&table.lookup())?).zip(observed) {
            let column = &table.columns[place];
            if self.text.edition.rules().reading.remembers_time_zones {
                field.change_of_zone(column).into_iter().for_each(|warning| observed.warnings.add(warning));
            }
            observed.count_missing(&column.values);
            features.push(match &field.code {
                _ if field.is_text => field.text_in(column, self.text.edition.rules().encoding),
                Some(code) => field.code_in(code, table, column, observed)?,
                None => Feature::new(&field.name, field.values_in(table, column, observed)?),
            });
        }
        Ok(self.with_derived(features))
    }

    /// What was odd about new rows, given what was observed of each field in all of them.
    pub(super) fn warnings(&self, observed: Vec<Observed>) -> Result<Vec<String>, DataError> {
        let mut warnings = Vec::new();
        for (field, mut observed) in self.fields.iter().zip(observed) {
            let parts = field.code.iter().flat_map(|code| &code.fields).zip(std::mem::take(&mut observed.code_parts));
            let in_words =
                |value: f64| if matches!(field.kind, Kind::Date(_)) { iso_date(value) } else { format!("{value:?}") };
            for (field, observed) in [(field, observed)].into_iter().chain(parts) {
                warnings.extend(observed.finish(&field.name, &field.seen, in_words)?);
            }
        }
        Ok(warnings)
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
        Err(DataError::missing_column(
            lookup.file,
            format!("the model needs columns that are not here: {}; {cure}", list(&absent)),
        ))
    }
}

impl Field {
    /// `values` are those of the column's rows that are learned from.
    pub(super) fn of(column: &Column, position: usize, values: &Values, parts: Vec<DatePart>) -> Self {
        let levels = match values {
            Values::Categories { levels, .. } => levels.clone(),
            Values::Numbers(_) => Vec::new(),
        };
        Self {
            name: column.name.clone(),
            position,
            kind: column.kind,
            levels,
            parts,
            is_text: false,
            seen: Seen::of(values),
            zone: column.zone.clone(),
            unit: column.unit.clone(),
            code: None,
        }
    }

    pub(super) fn noun(&self) -> &'static str {
        match &self.code {
            _ if self.is_text => "text",
            Some(code) if !code.is_whole_used => "code",
            _ => self.kind.noun(),
        }
    }

    /// Whether true and false can stand for its numbers.
    pub(super) fn could_be_logical(&self) -> bool {
        self.kind == Kind::Number && self.seen.range.is_none_or(|[low, high]| low >= 0.0 && high <= 1.0)
    }

    /// A warning if only one of the column and training had a zone, since the same clock then means other moments.
    fn change_of_zone(&self, column: &Column) -> Option<String> {
        let are_dates = matches!((self.kind, column.kind), (Kind::Date(_), Kind::Date(_)));
        let change = match (self.zone.as_deref(), column.zone.as_deref()) {
            (Some(zone), None) if !is_utc(zone) => format!(
                "had the time zone {zone} in training and has none here, so its times are taken as UTC; \
                 if they are local times, add their zone or offset"
            ),
            (None, Some(zone)) if !is_utc(zone) => format!(
                "has the time zone {zone} here and had none in training, so its times are converted to UTC; \
                 if training had local times, remove the zone and keep the clock"
            ),
            _ => return None,
        };
        (are_dates && column.values.missing_count() < column.values.rows()).then(|| format!("{:?} {change}", self.name))
    }

    fn text_in(&self, column: &Column, rules: EncodingRules) -> Feature {
        let written = column.as_written();
        let words =
            Words::of(written.cells.iter().map(|cell| if cell.is_missing { "" } else { cell.text.as_str() }), rules);
        let values = Values::Categories { codes: written.codes.clone(), levels: Vec::new() };
        Feature { words: Some(words), ..Feature::new(&self.name, values) }
    }

    fn code_in(
        &self,
        code: &CodeParts,
        table: &Table,
        column: &Column,
        observed: &mut Observed,
    ) -> Result<Feature, DataError> {
        let mut code_parts = Vec::new();
        observed.code_parts.resize_with(code.fields.len(), Observed::default);
        for (field, observed) in code.fields.iter().zip(&mut observed.code_parts) {
            let part = code.cut.part(column, field.position..=field.position);
            let part = if field.kind == Kind::Number { as_numbers(&part) } else { part };
            observed.count_missing(&part.values);
            code_parts.push(Feature::new(&field.name, field.values_in(table, &part, observed)?));
        }
        let values = match code.is_whole_used {
            true => self.values_in(table, column, observed)?,
            false => Arc::new(Values::Categories { codes: vec![UNSEEN; table.rows], levels: Vec::new() }),
        };
        Ok(Feature { code_parts, is_only_parts: !code.is_whole_used, ..Feature::new(&self.name, values) })
    }

    fn values_in(&self, table: &Table, column: &Column, observed: &mut Observed) -> Result<Arc<Values>, DataError> {
        if let (Some(Unit { name: was, .. }), Some(Unit { name: is, .. })) = (&self.unit, &column.unit)
            && Unit::key(was) != Unit::key(is)
        {
            let cause = format!("{:?} is in {is:?}, but was in {was:?} in training; convert it", column.name);
            return Err(DataError::unsuitable(&table.name, cause));
        }
        let values = if self.kind == Kind::Category {
            Arc::new(self.recoded(column, observed))
        } else if self.kind.noun() == column.kind.noun() {
            column.warning.iter().for_each(|warning| observed.warnings.add(warning.clone()));
            column.strays.iter().for_each(|strays| observed.count_strays(strays));
            Arc::clone(&column.values)
        } else {
            Arc::new(self.converted(column).ok_or_else(|| {
                let (name, is, was) = (&column.name, column.kind.noun(), self.kind.noun());
                DataError::unsuitable(
                    &table.name,
                    format!("{name:?} is a {is}, but was a {was} in training; convert it"),
                )
            })?)
        };
        observed.count_far(&self.seen, &values);
        Ok(values)
    }

    /// A column of another kind as this field's numbers, if every cell allows it.
    fn converted(&self, column: &Column) -> Option<Values> {
        let written = column.as_written();
        let is_text_for_numbers = self.kind == Kind::Number && column.kind == Kind::Category;
        let value = |cell: &Cell| match cell.is_missing {
            true => Some(f64::NAN),
            false if is_text_for_numbers => {
                cell.number.or(truth(&cell.text).filter(|_| self.could_be_logical()).map(f64::from))
            }
            false => None,
        };
        let by_cell: Vec<f64> = written.cells.iter().map(value).collect::<Option<_>>()?;
        Some(Values::Numbers(written.codes.iter().map(|&code| by_cell[code as usize]).collect()))
    }

    /// The column with training's codes.
    fn recoded(&self, column: &Column, observed: &mut Observed) -> Values {
        let (written, matcher) = (column.as_written(), Matcher::new(&self.levels));
        let by_cell: Vec<Option<u32>> = written.cells.iter().map(|cell| matcher.code(cell)).collect();
        for (cell, _) in written.cells.iter().zip(&by_cell).filter(|(_, code)| code.is_none()) {
            observed.unseen_levels.add(&cell.text);
        }
        let codes = written.codes.iter().map(|&code| by_cell[code as usize].unwrap_or(UNSEEN)).collect();
        Values::Categories { codes, levels: Vec::new() }
    }
}

//! Reading new rows the way the training rows were read.

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::cells::folded;
use super::columns::{Reading, TextColumn};
use super::layout::{self, Layout};
use super::table::{Raw, Table, Want};
use super::{DateOrder, Decimal, ReadOptions, Source};
use crate::data::{Column, DataError, Values};
use crate::support::text::list;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Kind {
    Number,
    /// With the order of day and month, if training's spelling had one.
    Date(Option<DateOrder>),
    Category,
}

impl Kind {
    pub(super) fn plural(self) -> &'static str {
        match self {
            Self::Number => "numbers",
            Self::Date(_) => "dates",
            Self::Category => "categories",
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Field {
    pub(super) name: String,
    /// In the training file, from 0.
    pub(super) position: usize,
    pub(super) kind: Kind,
}

/// Saved models hold this, so its fields are part of their format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Schema {
    /// Each with its levels, if it is a category.
    fields: Vec<(Field, Vec<String>)>,
    has_header: bool,
    width: usize,
    target_position: usize,
    decimal: Decimal,
    missing: Vec<String>,
    not_missing: Vec<String>,
}

pub(crate) struct NewRows {
    pub(crate) columns: Vec<Column>,
    pub(crate) rows: usize,
    pub(crate) warnings: Vec<String>,
}

impl Schema {
    pub(super) fn new(
        fields: Vec<Field>,
        columns: &[Column],
        layout: &Layout,
        target_position: usize,
        options: &ReadOptions,
    ) -> Self {
        let levels = columns.iter().map(|column| match &column.values {
            Values::Categories { levels, .. } => levels.clone(),
            Values::Numbers(_) => Vec::new(),
        });
        Self {
            fields: fields.into_iter().zip(levels).collect(),
            has_header: layout.has_header,
            width: layout.names.len(),
            target_position,
            decimal: layout.spelling.decimal,
            missing: options.missing.clone(),
            not_missing: options.not_missing.clone(),
        }
    }

    /// For columns of numbers followed by the target.
    pub(crate) fn numeric(columns: &[Column]) -> Self {
        let field = |(position, column): (usize, &Column)| {
            (Field { name: column.name.clone(), position, kind: Kind::Number }, Vec::new())
        };
        let (fields, last) = (columns.iter().enumerate().map(field).collect(), columns.len());
        Self {
            fields,
            has_header: true,
            width: last + 1,
            target_position: last,
            decimal: Decimal::Point,
            missing: Vec::new(),
            not_missing: Vec::new(),
        }
    }

    pub(super) fn fields(&self) -> impl ExactSizeIterator<Item = &Field> {
        self.fields.iter().map(|(field, _)| field)
    }

    pub(crate) fn is_category(&self) -> impl ExactSizeIterator<Item = bool> {
        self.fields().map(|field| field.kind == Kind::Category)
    }

    /// The model's columns from a new file. Levels get training's codes, and a new level a code beyond them.
    pub(crate) fn read(&self, source: Source, options: &ReadOptions) -> Result<NewRows, DataError> {
        let mut options = options.clone();
        options.missing.extend(self.missing.iter().cloned());
        options.not_missing.extend(self.not_missing.iter().cloned());
        let text = source.decode(options.encoding.as_deref())?;
        let names: Vec<&str> =
            self.fields().filter(|_| self.has_header).map(|field| field.name.as_str()).take(100).collect();
        let find = |options: &ReadOptions| layout::find(&text.name, &text.text, options, &names, Some(self.decimal));
        let mut layout = find(&options)?;
        if options.header.is_none() && layout.has_header && self.is_a_row(&layout) {
            layout = find(&ReadOptions { header: Some(false), ..options.clone() })?;
        }
        let mut warnings = Vec::from_iter(text.warning.clone());
        let places = self.places(&layout, &mut warnings)?;
        let mut wants = vec![Want::Nothing; layout.names.len()];
        for (field, &place) in self.fields().zip(&places).filter(|(_, place)| **place < layout.names.len()) {
            wants[place] = if field.kind == Kind::Number { Want::NumbersIfPossible } else { Want::Text };
        }
        let mut table = Table::read(&layout, &wants)?;
        warnings.append(&mut table.warnings);

        let mut columns = Vec::new();
        for ((field, levels), place) in self.fields.iter().zip(places) {
            let values = match table.columns.get_mut(place).map(|raw| std::mem::replace(raw, Raw::Unread)) {
                Some(Raw::Numbers(numbers)) => Values::Numbers(numbers),
                Some(Raw::Texts(texts)) => {
                    let column = TextColumn { layout: &layout, lines: &table.lines, name: &field.name, texts: &texts };
                    match field.kind {
                        Kind::Number => quantity(&column, &column.as_numbers(), "number", &mut warnings)?,
                        Kind::Date(usual) => {
                            quantity(&column, &column.as_dates(options.date_order, usual)?.0, "date", &mut warnings)?
                        }
                        Kind::Category => categories(&column, levels, &mut warnings),
                    }
                }
                _ => {
                    return Err(DataError::new(
                        layout.file,
                        format!("no column is left for {:?}; give the file the training file's header", field.name),
                    ));
                }
            };
            columns.push(Column { name: field.name.clone(), values });
        }
        Ok(NewRows { columns, rows: table.lines.len(), warnings })
    }

    /// Whether what was taken for a header is data: in a short file, only training's types can tell.
    fn is_a_row(&self, layout: &Layout) -> bool {
        let cell = |field: &Field| {
            self.by_position(field, layout.header.cells.len()).and_then(|place| layout.header.cells.get(place))
        };
        let fits = |(field, levels): &&(Field, Vec<String>)| {
            cell(field).is_some_and(|cell| match field.kind {
                _ if cell.eq_ignore_ascii_case(&field.name) => false,
                Kind::Number => layout.spelling.number(cell).is_some(),
                Kind::Date(_) => cell.contains(|c: char| c.is_ascii_digit()),
                Kind::Category => levels.iter().any(|level| level == cell),
            })
        };
        let names: FxHashSet<&String> = layout.names.iter().collect();
        let is_named = self.has_header && self.fields().all(|field| names.contains(&field.name));
        let is_numbered = layout.header.cells.len() > 2
            && layout.header.cells.iter().enumerate().all(|(index, cell)| *cell == index.to_string());
        !is_named && !is_numbered && 2 * self.fields.iter().filter(fits).count() > self.fields.len()
    }

    /// Where the field is in a file of `width` columns laid out like the training file, with or without its target.
    fn by_position(&self, field: &Field, width: usize) -> Option<usize> {
        let without_target = field.position - usize::from(field.position > self.target_position);
        (width == self.width).then_some(field.position).or((width + 1 == self.width).then_some(without_target))
    }

    fn places(&self, layout: &Layout, warnings: &mut Vec<String>) -> Result<Vec<usize>, DataError> {
        if self.has_header && layout.has_header {
            let by_name: FxHashMap<&str, usize> =
                layout.names.iter().enumerate().map(|(place, name)| (name.as_str(), place)).collect();
            // A column that another field names exactly is not a loose match for this one.
            let loosely = |name: &str| {
                layout.loosely(name).filter(|&place| self.fields().all(|other| other.name != layout.names[place]))
            };
            let place = |field: &Field| by_name.get(field.name.as_str()).copied().or_else(|| loosely(&field.name));
            let missing: Vec<_> = self
                .fields()
                .filter(|field| place(field).is_none())
                .take(1000)
                .map(|field| format!("{:?}", field.name))
                .collect();
            return match missing.is_empty() {
                true => Ok(self.fields().filter_map(place).collect()),
                false => Err(DataError::new(
                    layout.file,
                    format!(
                        "the model needs columns that are not here: {}; add or rename them (their cells may be empty)",
                        list(&missing)
                    ),
                )),
            };
        }
        if self.has_header {
            warnings.push(format!(
                "{} has no header, so its columns are taken to be in the training file's order",
                layout.file
            ));
        }
        let place = |field| self.by_position(field, layout.names.len());
        self.fields().map(place).collect::<Option<_>>().ok_or_else(|| {
            let expected = format!(
                "the training file's {} columns in order, or {} without the target",
                self.width,
                self.width.saturating_sub(1)
            );
            DataError::new(
                layout.file,
                format!("it has {} columns, and with no names to match it needs {expected}", layout.names.len()),
            )
        })
    }
}

fn quantity(
    column: &TextColumn,
    reading: &Reading,
    kind: &str,
    warnings: &mut Vec<String>,
) -> Result<Values, DataError> {
    match column.first_stray(reading) {
        Some((line, stray)) if column.share(reading) < 0.5 => {
            let cure = "correct the column, or pass --missing, --decimal or --date-order";
            Err(DataError::at(
                column.layout.file,
                line,
                format!("{stray} is not a {kind}, as it was in training; {cure}"),
            ))
        }
        _ => Ok(column.numbers(reading, kind, warnings)),
    }
}

fn categories(column: &TextColumn, levels: &[String], warnings: &mut Vec<String>) -> Values {
    let exact: FxHashMap<&str, u32> = levels.iter().zip(0..).map(|(level, code)| (level.as_str(), code)).collect();
    // A spreadsheet turns true into TRUE.
    let any_case: FxHashMap<String, u32> = levels.iter().zip(0..).map(|(level, code)| (folded(level), code)).collect();
    let code = |level| exact.get(column.level(level)).or_else(|| any_case.get(&folded(column.level(level)))).copied();
    let codes: Vec<_> = (0..column.texts.levels.len()).map(code).collect();
    let unseen: Vec<_> = (0..codes.len())
        .filter(|&level| codes[level].is_none())
        .map(|level| format!("{:?}", column.level(level)))
        .collect();
    if !unseen.is_empty() {
        warnings.push(format!(
            "{:?} has values that training never saw, which count as rare ones: {}",
            column.name,
            list(&unseen)
        ));
    }
    Values::Categories {
        codes: column.texts.codes.iter().map(|&level| codes[level as usize].unwrap_or(u32::MAX)).collect(),
        levels: Vec::new(),
    }
}

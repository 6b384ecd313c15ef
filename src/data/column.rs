//! One typed column of a table.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::calendar::{iso_moment, iso_time};
use super::edition::ReadingRules;
use super::error::DataError;
use super::place::Place;
use super::read_options::{DateOrder, Decimal};
use super::values::Values;
use crate::support::text::folded;

/// A named column, for [`Table::from_columns`](crate::Table::from_columns).
///
/// A search and a model read it as they would read the same column in a CSV file, so a table gives the same scores
/// and predictions in either form. Only [`categories`](Self::categories) and [`categorical`](Self::categorical) say
/// more than a file can.
///
/// | values | constructor | missing if | read as |
/// |---|---|---|---|
/// | `f64`, `f32` | [`numbers`](Self::numbers), [`numbers_f32`](Self::numbers_f32) | not finite | numbers |
/// | integers | [`whole_numbers`](Self::whole_numbers) | `None` | numbers, unless they are long codes |
/// | `bool` | [`booleans`](Self::booleans) | `None` | the categories `False` and `True` |
/// | text | [`text`](Self::text), [`coded_text`](Self::coded_text) | `None`, empty, `NA` and the like | what it spells |
/// | moments | [`timestamps`](Self::timestamps), [`dates`](Self::dates) | `None`, not finite | dates |
/// | months, quarters, weeks | [`periods`](Self::periods) | `None` | dates |
/// | lengths of time | [`durations`](Self::durations) | `None` | seconds |
/// | times of day | [`times_of_day`](Self::times_of_day) | `None` | times of day |
#[derive(Clone, Debug)]
pub struct Column {
    pub(super) name: String,
    pub(super) kind: Kind,
    pub(super) values: Arc<Values>,
    /// Whether its categories are only text so far, which may turn out to spell numbers or dates.
    pub(super) is_raw_text: bool,
    pub(super) wish: Wish,
    pub(super) omission: Option<Omission>,
    /// How a file spelled the values, kept if the column could be a target: labels go back to the user as they came.
    pub(super) written: Option<Arc<Written>>,
    /// A warning from reading it, which is given only if the column becomes a feature.
    pub(super) warning: Option<String>,
    /// In new rows, how many cells were not of training's type, and the error if most of the column is so.
    pub(super) strays: Option<(usize, DataError)>,
    /// The zone that its times came with. Their values are in UTC.
    pub(super) zone: Option<String>,
    pub(super) unit: Option<Unit>,
    pub(super) earlier: Option<Arc<EarlierReading>>,
}

/// A column as it was read before some rule. A table may be opened before it is known which model or run will use it.
#[derive(Debug)]
pub(super) struct EarlierReading {
    pub(super) column: Column,
    pub(super) rule: fn(ReadingRules) -> bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Kind {
    Number,
    /// With the order of day and month, if the file's spelling had one.
    Date(Option<DateOrder>),
    /// A time of day, in hours.
    Time,
    Category,
}

/// The unit that a column's numbers came with, such as `kg`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Unit {
    pub(crate) name: String,
    /// The mark in those numbers, if it was not the one that the rest of their file gave.
    pub(crate) decimal: Option<Decimal>,
}

impl Unit {
    pub(super) const SECONDS: &str = "s";

    /// The same for spellings of one unit, such as `Year`, `years` and `sq. ft`, `sqft`. Milli and mega stay apart.
    pub(super) fn key(name: &str) -> String {
        let mut key = folded(name).replace([' ', '.'], "");
        if key.len() > 2 && key.ends_with('s') && !key.ends_with("/s") {
            key.pop();
        }
        if name.starts_with('M') && ["mw", "mv", "mj", "mpa", "mwh"].contains(&key.as_str()) {
            key.replace_range(..1, "M");
        }
        key
    }
}

/// What the user, or the file itself, has said about a column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Wish {
    /// Use it, however useless it looks.
    pub(super) keep: bool,
    /// Make no feature of it.
    pub(super) drop: bool,
    /// Treat its values as categories, even if they are numbers.
    pub(super) categorical: bool,
    /// Take it word by word. It is then `categorical` too, so that its cells stay text.
    pub(super) text: bool,
    /// Take text such as `NA` for a level, since missing values are marked otherwise.
    pub(super) has_declared_levels: bool,
    /// Take every number as it is, even one that `--missing` names.
    pub(super) is_verbatim: bool,
}

/// Why a column of a Parquet file is no feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Omission {
    /// It holds the row labels of a data frame, which had no name.
    Index,
    /// Its values are not read, and missing values stand in for them. The text says what they are.
    Unread(&'static str),
}

/// A column as text: its distinct `cells`, and for each row the index of its cell.
#[derive(Debug)]
pub(super) struct Written {
    pub(super) codes: Vec<u32>,
    pub(super) cells: Vec<Cell>,
}

#[derive(Debug)]
pub(super) struct Cell {
    pub(super) text: String,
    pub(super) is_missing: bool,
    /// Whether it is missing in a column of numbers. `-` and `None` are, though either could name a class.
    pub(super) is_missing_among_numbers: bool,
    /// The finite number that the text stands for, if any.
    pub(super) number: Option<f64>,
}

impl Column {
    pub(super) fn new(name: String, kind: Kind, values: Values) -> Self {
        Self {
            name,
            kind,
            values: Arc::new(values),
            is_raw_text: false,
            wish: Wish::default(),
            omission: None,
            written: None,
            warning: None,
            strays: None,
            zone: None,
            unit: None,
            earlier: None,
        }
    }

    /// This column where the `rule` holds, and the `earlier` one for the models and runs that lack it.
    pub(super) fn replacing(self, earlier: Self, rule: fn(ReadingRules) -> bool) -> Self {
        Self { earlier: Some(Arc::new(EarlierReading { column: earlier, rule })), ..self }
    }

    pub(super) fn read_by(&self, rules: ReadingRules) -> Self {
        match self.earlier.as_deref().filter(|earlier| !(earlier.rule)(rules)) {
            None => self.clone(),
            Some(EarlierReading { column, .. }) => Self {
                name: self.name.clone(),
                wish: self.wish,
                omission: self.omission,
                written: self.written.clone(),
                ..column.clone()
            },
        }
    }

    /// Refuses a column that is needed and was not read.
    pub(super) fn check_is_read(&self, file: &Place) -> Result<(), DataError> {
        let Some(Omission::Unread(nature)) = self.omission else {
            return Ok(());
        };
        let cause = format!("{:?} is {nature}, which tune does not read; save it as numbers or text", self.name);
        Err(DataError::unsupported(file, cause))
    }

    /// The cells as the file had them, or else in their plainest spelling.
    pub(super) fn as_written(&self) -> Arc<Written> {
        self.written.clone().unwrap_or_else(|| Arc::new(Written::plain(&self.values, self.kind)))
    }
}

impl Written {
    fn plain(values: &Values, kind: Kind) -> Self {
        match values {
            Values::Categories { codes, levels } => {
                Self { codes: codes.clone(), cells: levels.iter().cloned().map(Cell::plain).collect() }
            }
            Values::Numbers(numbers) => {
                let mut index = FxHashMap::default();
                let mut cells = Vec::new();
                let mut code_of = |number: f64| {
                    *index.entry(number.to_bits()).or_insert_with(|| {
                        cells.push(Cell::plain(if number.is_nan() { String::new() } else { kind.spell(number) }));
                        cells.len() as u32 - 1
                    })
                };
                // Adding zero makes -0 and 0 one value.
                let codes = numbers.iter().map(|number| code_of(number + 0.0)).collect();
                Self { codes, cells }
            }
        }
    }

    pub(super) fn first_row(&self, cell: usize) -> usize {
        self.codes.iter().position(|&code| code as usize == cell).unwrap_or(0)
    }
}

impl Cell {
    fn plain(text: String) -> Self {
        Self {
            is_missing: text.is_empty(),
            is_missing_among_numbers: text.is_empty(),
            number: text.parse().ok().filter(|number: &f64| number.is_finite()),
            text,
        }
    }
}

impl Kind {
    fn spell(self, value: f64) -> String {
        match self {
            Self::Date(_) => iso_moment(value),
            Self::Time => iso_time(value),
            Self::Number | Self::Category => value.to_string(),
        }
    }

    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Number => "number",
            Self::Date(_) => "date",
            Self::Time => "time",
            Self::Category => "category",
        }
    }
}

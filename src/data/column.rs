//! One typed column of a table.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::read_options::DateOrder;
use super::values::Values;

/// A named column of numbers, categories or dates, for [`Table::from_columns`](crate::Table::from_columns).
#[derive(Clone, Debug)]
pub struct Column {
    pub(super) name: String,
    pub(super) kind: Kind,
    pub(super) values: Arc<Values>,
    pub(super) wish: Wish,
    /// How a file spelled the values, kept if the column could be a target: labels go back to the user as they came.
    pub(super) written: Option<Arc<Written>>,
    /// What was odd about reading it, which matters only if it becomes a feature.
    pub(super) warning: Option<String>,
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

/// What the user, or the file itself, has said about a column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Wish {
    /// Use it, however useless it looks.
    pub(super) keep: bool,
    /// Make no feature of it.
    pub(super) drop: bool,
    /// Its numbers are names, not amounts.
    pub(super) categorical: bool,
}

/// A column as text: each row's place among the distinct cells.
#[derive(Debug)]
pub(super) struct Written {
    pub(super) codes: Vec<u32>,
    pub(super) cells: Vec<Cell>,
}

#[derive(Debug)]
pub(super) struct Cell {
    pub(super) text: String,
    pub(super) is_gap: bool,
    /// Such as `-` or `None`, which could also be a class.
    pub(super) is_gap_among_numbers: bool,
    /// The finite number that the text stands for, if any.
    pub(super) number: Option<f64>,
}

impl Column {
    /// Numbers. One that is not finite is a gap.
    pub fn numbers(name: impl Into<String>, numbers: impl IntoIterator<Item = f64>) -> Self {
        let numbers = numbers.into_iter().map(|number| if number.is_finite() { number } else { f64::NAN });
        Self::new(name.into(), Kind::Number, Values::Numbers(numbers.collect()))
    }

    /// Categories, or the labels of classes. Empty text is a gap.
    pub fn categories(name: impl Into<String>, cells: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let column = Self::new(name.into(), Kind::Category, Values::categories(cells));
        Self { wish: Wish { categorical: true, ..Wish::default() }, ..column }
    }

    /// Moments as days since the start of 1970, with the time of day as the fraction. One that is not finite is a gap.
    pub fn dates(name: impl Into<String>, days: impl IntoIterator<Item = f64>) -> Self {
        Self { kind: Kind::Date(None), ..Self::numbers(name, days) }
    }

    /// Has a search use this column even if it looks like an id, free text or a constant.
    #[must_use]
    pub fn keep(mut self) -> Self {
        self.wish.keep = true;
        self
    }

    pub(super) fn new(name: String, kind: Kind, values: Values) -> Self {
        Self { name, kind, values: Arc::new(values), wish: Wish::default(), written: None, warning: None }
    }

    /// The cells as the file had them, or else in their plainest spelling.
    pub(super) fn as_written(&self) -> Arc<Written> {
        self.written.clone().unwrap_or_else(|| Arc::new(Written::plain(&self.values)))
    }
}

impl Written {
    fn plain(values: &Values) -> Self {
        match values {
            Values::Categories { codes, levels } => {
                Self { codes: codes.clone(), cells: levels.iter().cloned().map(Cell::plain).collect() }
            }
            Values::Numbers(numbers) => {
                let mut index = FxHashMap::default();
                let mut cells = Vec::new();
                let mut code_of = |number: f64| {
                    *index.entry(number.to_bits()).or_insert_with(|| {
                        cells.push(Cell::plain(if number.is_nan() { String::new() } else { number.to_string() }));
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
            is_gap: text.is_empty(),
            is_gap_among_numbers: text.is_empty(),
            number: text.parse().ok().filter(|number: &f64| number.is_finite()),
            text,
        }
    }
}

impl Kind {
    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Number => "number",
            Self::Date(_) => "date",
            Self::Time => "time",
            Self::Category => "category",
        }
    }
}

//! The options that override what reading a file would guess.

use serde::{Deserialize, Serialize};

/// The mark between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Decimal {
    /// 1,234.5
    #[cfg_attr(feature = "cli", value(alias = "."))]
    Point,
    /// 1.234,5
    #[cfg_attr(feature = "cli", value(alias = ","))]
    Comma,
}

/// How to read a date such as 01/02/2024.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DateOrder {
    /// The day first
    Dmy,
    /// The month first
    Mdy,
}

/// How a file is laid out and spelled. Start from `ReadOptions::default()`, which guesses everything, and set what you know.
///
/// Each field is the command's flag of the same name, which is how messages refer to it. Columns are given by name or
/// by position from 1.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The sheet of a workbook, by name or by position from 1.
    pub sheet: Option<String>,
    /// The ASCII character between cells. A space stands for any run of blanks.
    pub delimiter: Option<char>,
    /// Whether the first row holds column names.
    pub header: Option<bool>,
    /// Lines to skip before the table.
    pub skip_lines: Option<usize>,
    /// Such as `utf-8`, `windows-1252` or `shift_jis`.
    pub encoding: Option<String>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// The order of day and month.
    pub date_order: Option<DateOrder>,
    /// Further spellings of a missing value, such as `-999`.
    pub missing: Vec<String>,
    /// Values that only look missing, such as `NA`.
    pub not_missing: Vec<String>,
    /// Whether rows that look like totals or averages of others are ordinary rows.
    pub keep_totals: bool,
    /// Columns to use although they look like ids, free text or constants.
    pub keep: Vec<String>,
    /// Columns to leave out.
    pub drop: Vec<String>,
    /// Columns to read as categories.
    pub categorical: Vec<String>,
    /// Columns to read as numbers, with anything else in them as missing.
    pub numeric: Vec<String>,
    /// Columns to read as free text, word by word.
    pub text: Vec<String>,
}

/// Whether the character can stand between cells.
pub(crate) fn can_delimit(character: char) -> bool {
    character.is_ascii() && !['"', '\r', '\n'].contains(&character)
}

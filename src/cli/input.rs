//! The flags that override what reading a table guesses.

use crate::data::{DateOrder, Decimal, ReadOptions, can_delimit};

/// How any table is spelled.
#[derive(Debug, Default, clap::Args)]
#[command(next_help_heading = "Reading a file (all guessed if left out)")]
pub(super) struct SpellingArgs {
    /// The sheet of a workbook, by name or position from 1
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The character between cells, or: tab, space
    #[arg(long, value_name = "CHAR", value_parser = parse_delimiter)]
    delimiter: Option<char>,
    /// The first row holds column names
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row is data
    #[arg(long)]
    no_header: bool,
    /// Lines to skip before the table
    #[arg(long, value_name = "N")]
    skip_lines: Option<usize>,
    /// Such as utf-8, windows-1252 or shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// The decimal mark
    #[arg(long)]
    decimal: Option<Decimal>,
    /// How to read 01/02/2024
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// A further spelling of a missing value, such as -999 (repeatable)
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    missing: Vec<String>,
    /// A value that only looks missing, such as NA (repeatable)
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    not_missing: Vec<String>,
    /// Use rows that look like totals or averages of others
    #[arg(long)]
    keep_totals: bool,
}

/// What the columns of a training table are.
#[derive(Debug, Default, clap::Args)]
#[command(next_help_heading = "Columns (by name or position from 1; repeatable)")]
pub(super) struct ColumnArgs {
    /// Use a column that would be left out as an id, free text or constant
    #[arg(long, value_name = "COLUMN")]
    keep: Vec<String>,
    /// Leave a column out
    #[arg(long, value_name = "COLUMN")]
    drop: Vec<String>,
    /// Read a column as categories
    #[arg(long, value_name = "COLUMN")]
    categorical: Vec<String>,
    /// Read a column as free text, word by word
    #[arg(long, value_name = "COLUMN")]
    text: Vec<String>,
    /// Read a column as numbers, and anything else in it as missing
    #[arg(long, value_name = "COLUMN")]
    numeric: Vec<String>,
}

fn parse_delimiter(text: &str) -> Result<char, String> {
    match (text, text.parse()) {
        ("tab" | "\\t", _) => Ok('\t'),
        ("space", _) => Ok(' '),
        (_, Ok(character)) if can_delimit(character) => Ok(character),
        _ => Err("expected one ASCII character other than a quote, or tab, or space".into()),
    }
}

pub(super) fn read_options(spelling: SpellingArgs, columns: ColumnArgs) -> ReadOptions {
    let SpellingArgs {
        sheet,
        delimiter,
        header,
        no_header,
        skip_lines,
        encoding,
        decimal,
        date_order,
        missing,
        not_missing,
        keep_totals,
    } = spelling;
    let ColumnArgs { keep, drop, categorical, text, numeric } = columns;
    let header = (header || no_header).then_some(header);
    ReadOptions {
        sheet,
        delimiter,
        header,
        skip_lines,
        encoding,
        decimal,
        date_order,
        missing,
        not_missing,
        keep_totals,
        keep,
        drop,
        categorical,
        numeric,
        text,
    }
}

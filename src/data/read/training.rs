//! A table to learn from, and the account of how it was read.

use super::columns::{self, TextColumn};
use super::layout::{self, Layout};
use super::schema::{Field, Kind, Schema};
use super::table::{Raw, Table, Want};
use super::{ReadOptions, Source, leaks, target};
use crate::data::{Column, DataError, Dataset, Values};
use crate::support::text::{list, shortened};

/// A class with fewer rows cannot be both learned and tested in every split.
const FEWEST_ROWS_IN_CLASS: usize = 4;
const NAMED_IN_ACCOUNT: usize = 10;

/// The columns that flags name.
struct Choices {
    keep: Vec<usize>,
    drop: Vec<usize>,
    categorical: Vec<usize>,
    numeric: Vec<usize>,
}

pub(crate) fn read_dataset(source: Source, options: &ReadOptions) -> Result<Dataset, DataError> {
    let text = source.decode(options.encoding.as_deref())?;
    let expected = Vec::from_iter(options.target.as_deref().filter(|target| target.parse::<usize>().is_err()));
    let layout = layout::find(&text.name, &text.text, options, &expected, None)?;
    if layout.names.len() < 2 {
        return Err(DataError::new(
            layout.file,
            "it has one column, and a target needs features beside it; if it has more, pass --delimiter",
        ));
    }
    let find =
        |names: &[String], flag| names.iter().map(|name| layout.column(name, flag)).collect::<Result<Vec<_>, _>>();
    let choices = Choices {
        keep: find(&options.keep, "--keep")?,
        drop: find(&options.drop, "--drop")?,
        categorical: find(&options.categorical, "--categorical")?,
        numeric: find(&options.numeric, "--numeric")?,
    };
    let target_at =
        options.target.as_ref().map_or_else(|| target::guess(&layout), |name| layout.column(name, "--target"))?;
    let is_declared_category =
        |at| choices.categorical.contains(&at) || (layout.nominal[at] && !choices.numeric.contains(&at));
    let want = |at| match () {
        () if at != target_at && choices.drop.contains(&at) => Want::Nothing,
        () if at == target_at || is_declared_category(at) => Want::Text,
        () => Want::NumbersIfPossible,
    };
    let Table { columns: raw, lines, mut warnings } =
        Table::read(&layout, &(0..layout.names.len()).map(want).collect::<Vec<_>>())?;
    warnings.extend(text.warning.clone());
    let (Raw::Texts(texts), false) = (&raw[target_at], lines.is_empty()) else {
        return Err(DataError::new(layout.file, "it has a header and no rows"));
    };
    let target_column = TextColumn { layout: &layout, lines: &lines, name: &layout.names[target_at], texts };
    let target = target::read(&target_column, is_declared_category(target_at), &mut warnings)?;

    let (mut columns, mut fields, mut left_out) = (Vec::new(), Vec::new(), Vec::new());
    for (at, raw) in raw.into_iter().enumerate().filter(|(at, _)| *at != target_at) {
        let name = &layout.names[at];
        let typing = Typing {
            layout: &layout,
            lines: &lines,
            at,
            options,
            declared_category: is_declared_category(at),
            choices: &choices,
        };
        match typing.column(raw, &mut warnings)? {
            Ok((kind, mut values)) => {
                keep_labelled(&mut values, &target.labels);
                fields.push(Field { name: name.clone(), position: at, kind });
                columns.push(Column { name: name.clone(), values });
            }
            Err(reason) => left_out.push(format!("{} ({reason})", shortened(name))),
        }
    }
    if columns.is_empty() {
        return Err(DataError::new(
            layout.file,
            format!("no column is left to learn from: {}; --keep brings one back", list(&left_out)),
        ));
    }
    let schema = Schema::new(fields, &columns, &layout, target_at, options);
    let (labels, target_name) = (target.labels.into_iter().flatten().collect(), layout.names[target_at].clone());
    let mut dataset = Dataset {
        columns,
        labels,
        classes: target.classes,
        target: target_name,
        schema,
        account: Vec::new(),
        warnings,
    };
    dataset.account = account(&dataset, &layout, &left_out, options.target.is_none());
    dataset.warnings.extend(cautions(&dataset));
    Ok(dataset)
}

struct Typing<'a> {
    layout: &'a Layout<'a>,
    lines: &'a [u32],
    at: usize,
    options: &'a ReadOptions,
    declared_category: bool,
    choices: &'a Choices,
}

impl Typing<'_> {
    /// The column's kind and values, or why it is left out.
    fn column(&self, raw: Raw, warnings: &mut Vec<String>) -> Result<Result<(Kind, Values), &'static str>, DataError> {
        let name = &self.layout.names[self.at];
        let kept = [&self.choices.keep, &self.choices.categorical, &self.choices.numeric]
            .iter()
            .any(|named| named.contains(&self.at));
        let (kind, values) = match raw {
            Raw::Unread => return Ok(Err("--drop")),
            Raw::Numbers(numbers) => (Kind::Number, Values::Numbers(numbers)),
            Raw::Texts(texts) => {
                let column = TextColumn { layout: self.layout, lines: self.lines, name, texts: &texts };
                match self.quantity(&column, warnings)? {
                    Some(quantity) => quantity,
                    None if let Some(reason) = column.uselessness().filter(|_| !kept) => return Ok(Err(reason)),
                    None => (Kind::Category, column.categories()),
                }
            }
        };
        let first = values.key(0);
        Ok(match &values {
            _ if kept => Ok((kind, values)),
            _ if (0..self.lines.len()).all(|row| values.key(row).to_bits() == first.to_bits()) => {
                Err(if first.is_nan() { "empty" } else { "constant" })
            }
            Values::Numbers(numbers) if kind == Kind::Number && columns::is_row_id(name, self.at, numbers) => {
                Err("an id")
            }
            _ => Ok((kind, values)),
        })
    }

    /// The text as numbers or dates, if that is what it is.
    fn quantity(&self, column: &TextColumn, warnings: &mut Vec<String>) -> Result<Option<(Kind, Values)>, DataError> {
        if self.declared_category {
            return Ok(None);
        }
        let numbers = column.as_numbers();
        if self.choices.numeric.contains(&self.at) || column.is_mostly(&numbers) {
            return Ok(Some((Kind::Number, column.numbers(&numbers, "number", warnings))));
        }
        if let Some((line, stray)) = column
            .first_stray(&numbers)
            .filter(|_| self.options.decimal.is_none() && column.has_the_other_decimal_mark())
        {
            let cure = "save the file with one decimal mark, or pass --decimal or --categorical";
            return Err(DataError::at(
                self.layout.file,
                line,
                format!("{stray} has another decimal mark than the rest of the file; {cure}"),
            ));
        }
        let (dates, order) = column.as_dates(self.options.date_order, None)?;
        Ok(column.is_mostly(&dates).then(|| (Kind::Date(order), column.numbers(&dates, "date", warnings))))
    }
}

fn keep_labelled(values: &mut Values, labels: &[Option<u32>]) {
    let mut labelled = labels.iter().map(Option::is_some);
    match values {
        Values::Numbers(numbers) => numbers.retain(|_| labelled.next() == Some(true)),
        Values::Categories { codes, .. } => codes.retain(|_| labelled.next() == Some(true)),
    }
}

fn some(items: &[String]) -> String {
    let more =
        items.len().checked_sub(NAMED_IN_ACCOUNT).filter(|&more| more > 0).map(|more| format!(" and {more} more"));
    format!("{}{}", items[..items.len().min(NAMED_IN_ACCOUNT)].join(", "), more.unwrap_or_default())
}

fn account(dataset: &Dataset, layout: &Layout, left_out: &[String], guessed_target: bool) -> Vec<String> {
    let classes: Vec<_> = dataset
        .classes
        .iter()
        .zip(dataset.class_rows())
        .map(|(class, rows)| format!("{} ({rows})", shortened(class)))
        .collect();
    let guess = if guessed_target { ", guessed (--target overrides)" } else { "" };
    let mut lines = vec![
        format!("Read {}: {} rows, {} features", layout.file, dataset.rows(), dataset.columns.len()),
        format!("  target {}{guess}, {} classes: {}", shortened(&dataset.target), classes.len(), some(&classes)),
    ];
    for label in ["numbers", "categories", "dates"] {
        let names: Vec<_> = dataset
            .schema
            .fields()
            .filter(|field| field.kind.plural() == label)
            .map(|field| shortened(&field.name))
            .collect();
        lines.extend((!names.is_empty()).then(|| format!("  {label}: {}", some(&names))));
    }
    lines.extend((!left_out.is_empty()).then(|| format!("  left out: {} (--keep overrides)", some(left_out))));
    lines.extend(layout.notes.iter().map(|note| format!("  {note}")));
    lines
}

fn cautions(dataset: &Dataset) -> Vec<String> {
    let mut cautions = Vec::new();
    let rare: Vec<_> = dataset
        .classes
        .iter()
        .zip(dataset.class_rows())
        .filter(|(_, rows)| *rows < FEWEST_ROWS_IN_CLASS)
        .map(|(class, rows)| format!("{class:?} ({rows})"))
        .collect();
    if !rare.is_empty() {
        cautions.push(format!(
            "too few rows to learn and test in every split, so scores say little about these classes: {}",
            list(&rare)
        ));
    }
    let giveaways: Vec<_> = leaks::giveaways(dataset).iter().map(|name| format!("{name:?}")).collect();
    if !giveaways.is_empty() {
        cautions.push(format!(
            "the target is all but given away by {}; if that is not known when you predict, leave it out with --drop",
            list(&giveaways)
        ));
    }
    cautions
}

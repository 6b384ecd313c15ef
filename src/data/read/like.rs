//! Reading new rows the way the training rows were read.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::beside::{NewRows, Sought};
use super::cells::Spelling;
use super::columns::TextColumn;
use super::content::Content;
use super::layout::{self, Expected, Layout};
use super::rows::{Raw, RawColumns, Texts, Want, for_each_row, means_total, settle_decimal};
use super::source::{Source, Text};
use crate::data::schema::Field;
use crate::data::table::Places;
use crate::data::{Column, DataError, Kind, Place, ReadOptions, Schema, Table, Values};

/// A new file, for the model that has this schema.
pub(crate) fn read_like(
    schema: &Schema,
    source: Source,
    options: &ReadOptions,
    sought: &[Sought],
) -> Result<NewRows, DataError> {
    match Content::of(source, options, schema.text.edition)? {
        Content::Text(text) => from_text(schema, &text, options, sought).map_err(|error| text.explain(error)),
        Content::Columns(table) => {
            let spelling = Spelling::new(&schema.text.with_missing_of_training(options), schema.text.decimal);
            let column = |sought: &Sought| {
                let column = &table.columns[sought.place(schema, &table.lookup(), true)?];
                column.check_is_read(&table.name)?;
                Ok(match &*column.values {
                    Values::Categories { codes, levels } => {
                        let (places, texts) = (Places { file: &table.name, lines: None }, Texts::of(codes, levels));
                        as_written(&TextColumn { spelling: &spelling, places, name: &column.name, texts: &texts })
                    }
                    Values::Numbers(_) => column.clone(),
                })
            };
            let columns = sought.iter().map(column).collect::<Result<_, DataError>>()?;
            Ok(NewRows { beside: Table { columns, ..table.clone() }, table })
        }
    }
}

fn as_written(column: &TextColumn) -> Column {
    Column { written: Some(Arc::new(column.written())), ..column.categories() }
}

/// The columns of `schema`, under training's names and with training's types.
fn from_text(schema: &Schema, text: &Text, options: &ReadOptions, sought: &[Sought]) -> Result<NewRows, DataError> {
    let settings = &schema.text;
    let options = settings.with_missing_of_training(options);
    let mut layout = find_layout(schema, &text.name, &text.text, &text.settle(&options))?;
    let mut warnings = text.warnings.clone();
    // A line that is taken for a title or for units would otherwise shift every prediction unseen.
    if !layout.has_header || layout.units_line.is_some() {
        warnings.extend(layout.skipped_lines().iter().map(|note| format!("{}: {note}", layout.file)));
    }
    let places = places(schema, &layout, &mut warnings)?;
    let mut wants = vec![Want::Nothing; layout.names.len()];
    let mut was_whole = vec![false; layout.names.len()];
    for (field, &place) in schema.fields.iter().zip(&places).filter(|(_, place)| **place < layout.names.len()) {
        wants[place] = if field.kind == Kind::Number { Want::NumbersIfPossible } else { Want::Text };
        was_whole[place] = field.seen.whole;
    }
    settle_decimal(&mut layout, &wants, Some(settings.decimal), |column| was_whole[column])?;
    let mut raw = RawColumns::read(&layout, &wants)?;
    warnings.append(&mut raw.warnings);

    let mut columns = Vec::new();
    for (field, place) in schema.fields.iter().zip(places) {
        columns.push(match raw.columns.get_mut(place).map(|raw| std::mem::replace(raw, Raw::Unread)) {
            Some(Raw::Numbers(numbers)) => Column::new(field.name.clone(), Kind::Number, Values::Numbers(numbers)),
            Some(Raw::Texts(texts)) => {
                let places = Places { file: layout.file, lines: Some(&raw.lines) };
                let column = TextColumn { spelling: &layout.spelling, places, name: &field.name, texts: &texts };
                typed_as(field, &column, &options)?
            }
            Some(Raw::Unread) | None => {
                let cause = format!("no column is left for {:?}; give the file the training file's header", field.name);
                return Err(DataError::missing_column(layout.file, cause));
            }
        });
    }
    let sought = sought
        .iter()
        .map(|sought| read_as_written(&layout, sought.place(schema, &layout.lookup(), layout.has_header)?));
    let sought = sought.collect::<Result<_, _>>()?;
    let table = layout.into_table(columns, raw.lines, warnings, None, &options);
    Ok(NewRows { beside: Table { columns: sought, ..table.clone() }, table })
}

/// The column at `place` as text. It takes a separate pass, since the first may have read it as a numeric feature.
fn read_as_written(layout: &Layout, place: usize) -> Result<Column, DataError> {
    let mut texts = Texts::default();
    for_each_row(layout, |record| texts.push(std::mem::take(&mut record.cells[place])))?;
    let places = Places { file: layout.file, lines: None };
    Ok(as_written(&TextColumn { spelling: &layout.spelling, places, name: &layout.names[place], texts: &texts }))
}

/// Finds the layout of new rows. Each needs a prediction, so none is skipped for being empty or like a title or a total.
fn find_layout<'a>(
    schema: &Schema,
    file: &'a Place,
    text: &'a str,
    options: &ReadOptions,
) -> Result<Layout<'a>, DataError> {
    let names = schema.fields.iter().filter(|_| schema.text.has_header).map(|field| field.name.as_str());
    let expected =
        Expected { names: names.take(100).collect(), decimal: Some(schema.text.decimal), edition: schema.text.edition };
    let mut options = options.clone();
    // Below a heading of one column, the spaces and commas in a line are part of its cell.
    let heading = text.lines().next().unwrap_or_default().trim().trim_matches('"');
    if matches!(expected.names[..], [only] if only.eq_ignore_ascii_case(heading)) {
        options.delimiter.get_or_insert('\t');
    }
    let mut layout = layout::find(file, text, &options, &expected)?;
    if options.header.is_none() && layout.has_header && header_is_a_row(schema, &layout) {
        options.header = Some(false);
        layout = layout::find(file, text, &options, &expected)?;
    }
    if !layout.has_header && layout.titles_end.is_some() && layout.titles_are_as_wide_as_rows {
        layout =
            layout::find(file, text, &ReadOptions { header: Some(false), skip_lines: Some(0), ..options }, &expected)?;
    }
    layout.body.width_of_empty_rows = Some(layout.names.len());
    layout.may_end_in_totals = !schema.fields.iter().flat_map(|field| &field.levels).any(|level| means_total(level));
    Ok(layout)
}

/// Whether what was taken for a header is data: in a short file, only training's types can tell.
fn header_is_a_row(schema: &Schema, layout: &Layout) -> bool {
    let cells = &layout.header.cells;
    let fits = |field: &&Field| {
        let cell = by_position(schema, field, cells.len()).and_then(|place| cells.get(place));
        cell.is_some_and(|cell| match field.kind {
            _ if cell.eq_ignore_ascii_case(&field.name) => false,
            Kind::Number => layout.spelling.number(cell).is_some(),
            Kind::Date(_) | Kind::Time => cell.contains(|c: char| c.is_ascii_digit()),
            Kind::Category => field.levels.iter().any(|level| level == cell),
        })
    };
    let names: FxHashSet<&String> = layout.names.iter().collect();
    let is_named = schema.text.has_header && schema.fields.iter().all(|field| names.contains(&field.name));
    let is_numbered = cells.len() > 2 && cells.iter().enumerate().all(|(index, cell)| *cell == index.to_string());
    !is_named && !is_numbered && 2 * schema.fields.iter().filter(fits).count() > schema.fields.len()
}

/// Where the field is in a file of `width` columns laid out like the training file, with or without its target.
fn by_position(schema: &Schema, field: &Field, width: usize) -> Option<usize> {
    let without_target = field.position - usize::from(field.position > schema.text.target_position);
    (width == schema.text.width)
        .then_some(field.position)
        .or((width + 1 == schema.text.width).then_some(without_target))
}

fn places(schema: &Schema, layout: &Layout, warnings: &mut Vec<String>) -> Result<Vec<usize>, DataError> {
    let (file, width) = (layout.file, layout.names.len());
    if schema.text.has_header && layout.has_header {
        return schema.places_by_name(&layout.lookup());
    }
    if schema.text.has_header {
        warnings.push(format!("{file} has no header, so its columns are taken to be in the training file's order"));
    }
    places_by_position(schema, file, width)
}

pub(super) fn places_by_position(schema: &Schema, file: &Place, width: usize) -> Result<Vec<usize>, DataError> {
    schema.fields.iter().map(|field| by_position(schema, field, width)).collect::<Option<_>>().ok_or_else(|| {
        let (all, features) = (schema.text.width, schema.text.width.saturating_sub(1));
        let expected = format!("the training file's {all} columns in order, or {features} without the target");
        DataError::missing_column(
            file,
            format!("it has {width} columns, and with no names to match it needs {expected}"),
        )
    })
}

pub(super) fn typed_as(field: &Field, column: &TextColumn, options: &ReadOptions) -> Result<Column, DataError> {
    let kind = field.kind;
    let reading = match kind {
        Kind::Category => return Ok(column.categories()),
        Kind::Number if field.could_be_logical() => column.as_numbers_or_truths(),
        Kind::Number => column.as_numbers(),
        Kind::Time => column.as_times(),
        Kind::Date(usual) => column.as_dates(options.date_order, usual)?.0,
    };
    match column.first_stray(&reading) {
        Some((place, stray)) if column.share(&reading) < 0.5 => {
            let cure = "correct the column, or pass --missing, --decimal or --date-order";
            let cause = format!("{stray} is not a {}, as it was in training; {cure}", kind.noun());
            Err(DataError::unsuitable(place, cause))
        }
        _ => Ok(column.quantity(&reading, kind)),
    }
}

//! Reading new rows in text the way the training rows were read.

use std::ops::ControlFlow;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::beside::{NewRows, Sought};
use super::columns::TextColumn;
use super::date_orders::DateOrders;
use super::layout::{self, Expected, Layout};
use super::marks::Marks;
use super::rows::{Raw, RawColumns, Rest, Texts, Want, adopt_decimal, for_each_row, means_total, observe_marks};
use super::totals;
use super::windows::LongText;
use crate::data::edition::ReadingRules;
use crate::data::schema::Field;
use crate::data::table::Places;
use crate::data::{Column, DataError, Kind, Place, ReadOptions, Schema, Table, Values};

/// A text file of new rows, with all that holds for the whole of it settled.
pub(super) struct TextLike<'a> {
    schema: &'a Schema,
    text: &'a LongText,
    options: ReadOptions,
    most_rows: usize,
    layout: Layout<'a>,
    /// The places of the schema's fields, and of the columns that are sought.
    places: Vec<usize>,
    sought: Vec<usize>,
    /// Whether the rows are to be scored, so that totals must be left out. Otherwise each line needs a prediction.
    has_target: bool,
    wants: Vec<Want>,
    date_orders: DateOrders,
    warnings: Vec<String>,
}

impl<'a> TextLike<'a> {
    /// `most_rows` gives the length of a batch from its width.
    pub(super) fn new(
        schema: &'a Schema,
        text: &'a LongText,
        options: &ReadOptions,
        sought: &[Sought],
        most_rows: impl Fn(usize) -> usize,
    ) -> Result<Self, DataError> {
        let (start, options) = (&text.start, schema.text.with_missing_of_training(options));
        let layout = find_layout(schema, &start.name, &start.text, &start.settle(&options))?;
        let mut warnings = start.warnings.clone();
        // A line that is taken for a title or for units would otherwise shift every prediction unseen.
        if !layout.has_header || layout.units_line.is_some() {
            warnings.extend(layout.skipped_lines().iter().map(|note| format!("{}: {note}", layout.file)));
        }
        let places = places(schema, &layout, &mut warnings)?;
        let has_target = sought.iter().any(|sought| !matches!(sought, Sought::Id(_)));
        let sought = sought.iter().map(|sought| sought.place(schema, &layout.lookup(), layout.has_header));
        let sought: Vec<usize> = sought.collect::<Result<_, _>>()?;
        let mut wants = vec![Want::Nothing; layout.names.len()];
        sought.iter().for_each(|&place| wants[place] = Want::Text);
        for (field, &place) in schema.fields.iter().zip(&places) {
            let want = wants.get_mut(place).ok_or_else(|| no_column_left(field, layout.file))?;
            *want = if field.kind == Kind::Number { Want::NumbersIfPossible } else { Want::Text };
        }
        // A sheet is in memory as a whole anyway.
        let most_rows = if start.delimiter.is_some() { usize::MAX } else { most_rows(places.len() + sought.len()) };
        let date_orders = DateOrders::new(schema, &options);
        let mut like =
            Self { schema, text, options, most_rows, layout, places, sought, has_target, wants, date_orders, warnings };
        like.settle_decimal()?;
        like.settle_date_orders()?;
        Ok(like)
    }

    fn settle_decimal(&mut self) -> Result<(), DataError> {
        if self.layout.decimal_is_settled || !self.text.may_have_marks(&self.layout)? {
            return Ok(());
        }
        let mut marks = Marks::default();
        self.text.for_each_batch(&self.layout, usize::MAX, |batch| observe_marks(&batch, &self.wants, &mut marks))?;
        let fields = || self.schema.fields.iter().zip(&self.places);
        let was_whole = |column: usize| fields().any(|(field, &place)| place == column && field.seen.whole);
        adopt_decimal(&mut self.layout, &marks, Some(self.schema.text.decimal), was_whole)
    }

    fn settle_date_orders(&mut self) -> Result<(), DataError> {
        let mut wants = vec![Want::Nothing; self.wants.len()];
        let fields = self.date_orders.open_fields();
        fields.iter().for_each(|&field| wants[self.places[field]] = Want::Text);
        if fields.is_empty() {
            return Ok(());
        }
        self.text.for_each_batch(&self.layout, self.most_rows, |batch| {
            let raw = RawColumns::read(&batch, &wants)?;
            for &field in &fields {
                if let Raw::Texts(texts) = &raw.columns[self.places[field]] {
                    self.date_orders.observe(field, &texts.levels);
                }
            }
            Ok(raw.rest.filter(|_| !self.date_orders.open_fields().is_empty()))
        })
    }

    /// Each batch has the columns of the schema, under training's names and with training's types.
    pub(super) fn for_each_batch(mut self, visit: &mut dyn FnMut(NewRows) -> ControlFlow<()>) -> Result<(), DataError> {
        let mut warnings = std::mem::take(&mut self.warnings);
        self.text.for_each_batch(&self.layout, self.most_rows, |layout| {
            let (rows, rest) = self.read(layout, std::mem::take(&mut warnings))?;
            let flow = visit(rows);
            Ok(rest.filter(|_| flow.is_continue()))
        })
    }

    fn read(&self, mut layout: Layout, mut warnings: Vec<String>) -> Result<(NewRows, Option<Rest>), DataError> {
        let mut raw = RawColumns::read(&layout, &self.wants)?;
        // Totals are known by all the rows together.
        if raw.rest.is_none() && !layout.progress.has_rows {
            match self.has_target {
                true => raw = totals::leave_out(raw, &mut layout, &self.wants)?,
                false => raw.warnings.extend(totals::warning_for_predictions(&layout, &raw)),
            }
        }
        warnings.append(&mut raw.warnings);
        let sought = self.sought.iter().map(|&place| read_as_written(&layout, &raw, place));
        let sought = sought.collect::<Result<_, _>>()?;
        let mut columns = Vec::new();
        for (index, (field, &place)) in self.schema.fields.iter().zip(&self.places).enumerate() {
            columns.push(match std::mem::replace(&mut raw.columns[place], Raw::Unread) {
                Raw::Numbers(numbers) => Column::new(field.name.clone(), Kind::Number, Values::Numbers(numbers)),
                Raw::Texts(texts) => {
                    let places = Places { file: layout.file, lines: Some(&raw.lines) };
                    let column = TextColumn { spelling: &layout.spelling, places, name: &field.name, texts: &texts };
                    typed_as(
                        field,
                        &column,
                        &self.date_orders.options_for(index, &self.options),
                        self.schema.text.edition.rules().reading,
                    )?
                }
                Raw::Unread => return Err(no_column_left(field, layout.file)),
            });
        }
        let table = layout.into_table(columns, raw.lines, warnings, None, &self.options);
        Ok((NewRows { beside: Table { columns: sought, ..table.clone() }, table }, raw.rest))
    }
}

fn no_column_left(field: &Field, file: &Place) -> DataError {
    let cause = format!("no column is left for {:?}; give the file the training file's header", field.name);
    DataError::missing_column(file, cause)
}

pub(super) fn as_written(column: &TextColumn) -> Column {
    Column { written: Some(Arc::new(column.written())), ..column.categories() }
}

/// The column at `place` as text. That takes another pass if it was read as a numeric feature.
fn read_as_written(layout: &Layout, raw: &RawColumns, place: usize) -> Result<Column, DataError> {
    let mut reread = Texts::default();
    let texts = if let Raw::Texts(texts) = &raw.columns[place] {
        texts
    } else {
        for_each_row(layout, |record| reread.push(std::mem::take(&mut record.cells[place])))?;
        &reread
    };
    let places = Places { file: layout.file, lines: None };
    Ok(as_written(&TextColumn { spelling: &layout.spelling, places, name: &layout.names[place], texts }))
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
    layout.may_end_in_totals &= !schema.fields.iter().flat_map(|field| &field.levels).any(|level| means_total(level));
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

pub(super) fn typed_as(
    field: &Field,
    column: &TextColumn,
    options: &ReadOptions,
    rules: ReadingRules,
) -> Result<Column, DataError> {
    let kind = field.kind;
    let reading = match kind {
        Kind::Category if rules.keeps_declared_levels => {
            return Ok(column.categories_with(field.levels.iter().map(String::as_str)));
        }
        Kind::Category => return Ok(column.categories()),
        Kind::Number if let Some(unit) = &field.unit => column.as_numbers_in(unit, options, field.seen.whole)?,
        Kind::Number if field.could_be_logical() => column.as_numbers_or_truths(),
        Kind::Number => column.as_numbers(),
        Kind::Time => column.as_times(),
        Kind::Date(usual) => column.as_dates(options.date_order, usual, rules.reads_periods_as_dates)?.0,
    };
    let mut typed = column.quantity(&reading, kind);
    let Some((place, stray)) = column.first_stray(&reading) else { return Ok(typed) };
    let count = column.stray_count(&reading);
    let unit = field.unit.as_ref().map(|unit| format!(" in {:?}", unit.name)).unwrap_or_default();
    if field.unit.is_some() {
        typed.warning = Some(format!(
            "{place}: {stray} is not a number{unit}, so it is missing ({count} in all); convert it to that unit"
        ));
    }
    // Whether there are too many is judged over the whole file, of which these rows may be one batch.
    let cure = "correct the column, or pass --missing, --decimal or --date-order";
    let cause = format!("{stray} is not a {}{unit}, as it was in training; {cure}", kind.noun());
    Ok(Column { strays: Some((count, DataError::unsuitable(place, cause))), ..typed })
}

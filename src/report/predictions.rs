//! The output of `tune predict`.
//!
//! It is gathered a batch at a time, in temporary files once it is long, and handed over only when it is whole. So an
//! error in the last row leaves no output, and JSON can list one column after another.

use std::borrow::Cow;
use std::fmt::Write as _;
use std::io::{self, Cursor, Read, Seek, Write};

use serde::Serialize;
use tempfile::SpooledTempFile;

use crate::Predictions;
use crate::store::document::to_json;

const BYTES_IN_MEMORY: usize = 8 << 20;

/// A batch of predictions, with the columns that were asked for beside them.
pub(crate) struct Sheet<'a> {
    pub(crate) predictions: &'a Predictions,
    /// The name and the cells of each.
    pub(crate) ids: Vec<(&'a str, Vec<String>)>,
    /// If their probabilities are wanted.
    pub(crate) classes: Option<&'a [String]>,
    pub(crate) intervals: Option<Vec<[f64; 2]>>,
}

/// The output so far. It is given at least one sheet, and all have the same columns.
pub(crate) trait Output {
    fn add(&mut self, sheet: &Sheet) -> io::Result<()>;
    fn finish(self: Box<Self>, warnings: &[String]) -> io::Result<Box<dyn Read>>;
}

pub(crate) struct Csv {
    writer: csv::Writer<SpooledTempFile>,
    has_header: bool,
    spell: fn(&str) -> Cow<str>,
}

impl Csv {
    /// `spell` gives a name, a label or an id as it is to be written.
    pub(crate) fn new(spell: fn(&str) -> Cow<str>) -> Self {
        Self { writer: csv::Writer::from_writer(SpooledTempFile::new(BYTES_IN_MEMORY)), has_header: false, spell }
    }
}

impl Output for Csv {
    fn add(&mut self, sheet: &Sheet) -> io::Result<()> {
        let (writer, spell, predictions) = (&mut self.writer, self.spell, sheet.predictions);
        let classes = sheet.classes.unwrap_or_default();
        if !std::mem::replace(&mut self.has_header, true) {
            let mut header = Vec::from_iter(sheet.ids.iter().map(|(name, _)| (*name).to_owned()));
            header.push("prediction".into());
            header.extend(classes.iter().map(|class| format!("p_{class}")));
            header.extend(sheet.intervals.iter().flat_map(|_| ["lower".into(), "upper".into()]));
            writer.write_record(header.iter().map(|name| spell(name).into_owned()))?;
        }
        let (mut labels, mut spelled) = (predictions.labels(), String::new());
        for row in 0..predictions.probabilities().nrows().max(predictions.numbers().len()) {
            for text in sheet.ids.iter().map(|(_, cells)| cells[row].as_str()).chain(labels.next()) {
                writer.write_field(spell(text).as_bytes())?;
            }
            let probabilities = (0..classes.len()).map(|class| &predictions.probabilities()[[row, class]]);
            let bounds = sheet.intervals.iter().flat_map(|intervals| &intervals[row]);
            for number in predictions.numbers().get(row).into_iter().chain(probabilities).chain(bounds) {
                spelled.clear();
                // Debug switches to an exponent for tiny numbers, and keeps every digit.
                write!(spelled, "{number:?}").map_err(io::Error::other)?;
                writer.write_field(&spelled)?;
            }
            writer.write_record(None::<&str>)?;
        }
        Ok(())
    }

    fn finish(self: Box<Self>, _: &[String]) -> io::Result<Box<dyn Read>> {
        let mut file = self.writer.into_inner().map_err(csv::IntoInnerError::into_error)?;
        file.rewind()?;
        Ok(Box::new(file))
    }
}

/// Each object is a list of its members' names and arrays.
#[derive(Default)]
pub(crate) struct Json {
    predictions: Array,
    ids: Vec<(String, Array)>,
    /// The members that follow the ids.
    others: Vec<(String, Array)>,
}

impl Output for Json {
    fn add(&mut self, sheet: &Sheet) -> io::Result<()> {
        let predictions = sheet.predictions;
        self.predictions.extend(1, &Vec::from_iter(predictions.labels()))?;
        self.predictions.extend(1, predictions.numbers())?;
        for (place, (name, cells)) in sheet.ids.iter().enumerate() {
            if sheet.ids[..place].iter().all(|(earlier, _)| earlier != name) {
                member(&mut self.ids, name).extend(2, cells)?;
            }
        }
        if let Some(classes) = sheet.classes {
            if self.others.is_empty() {
                member(&mut self.others, "classes").extend(1, classes)?;
            }
            let rows = Vec::from_iter(predictions.probabilities().rows().into_iter().map(|row| row.to_vec()));
            member(&mut self.others, "probabilities").extend(1, &rows)?;
        }
        if let Some(intervals) = &sheet.intervals {
            for (end, name) in ["lower", "upper"].into_iter().enumerate() {
                member(&mut self.others, name).extend(1, &Vec::from_iter(intervals.iter().map(|ends| ends[end])))?;
            }
        }
        Ok(())
    }

    fn finish(self: Box<Self>, warnings: &[String]) -> io::Result<Box<dyn Read>> {
        let mut said = Array::default();
        said.extend(1, warnings)?;
        let mut members = vec![
            ("format".to_owned(), text("1".into())),
            ("predictions".to_owned(), self.predictions.finish(1)?),
            ("warnings".to_owned(), said.finish(1)?),
        ];
        let finished = |arrays: Vec<(String, Array)>, depth| {
            arrays.into_iter().map(|(name, array)| Ok((name, array.finish(depth)?))).collect::<io::Result<Vec<_>>>()
        };
        if !self.ids.is_empty() {
            members.push(("ids".to_owned(), object(finished(self.ids, 2)?, 1)));
        }
        members.extend(finished(self.others, 1)?);
        Ok(Box::new(object(members, 0).chain(text("\n".into()))))
    }
}

fn member<'a>(object: &'a mut Vec<(String, Array)>, name: &str) -> &'a mut Array {
    let place = object.iter().position(|(own, _)| own == name).unwrap_or_else(|| {
        object.push((name.into(), Array::default()));
        object.len() - 1
    });
    &mut object[place].1
}

/// The elements of an array, laid out as in our other JSON. A `depth` counts the objects around it.
#[derive(Default)]
struct Array(Option<SpooledTempFile>);

impl Array {
    fn extend(&mut self, depth: usize, elements: &[impl Serialize]) -> io::Result<()> {
        let array = to_json(&elements);
        let Some(lines) = array.strip_prefix('[').and_then(|text| text.strip_suffix("\n]\n")) else { return Ok(()) };
        let separator = if self.0.is_some() { "," } else { "" };
        let file = self.0.get_or_insert_with(|| SpooledTempFile::new(BYTES_IN_MEMORY));
        write!(file, "{separator}{}", lines.replace('\n', &new_line(depth)))
    }

    fn finish(self, depth: usize) -> io::Result<Box<dyn Read>> {
        let Some(mut file) = self.0 else { return Ok(text("[]".into())) };
        file.rewind()?;
        Ok(Box::new(text("[".into()).chain(file).chain(text(new_line(depth) + "]"))))
    }
}

fn object(members: Vec<(String, Box<dyn Read>)>, depth: usize) -> Box<dyn Read> {
    let mut object = text("{".into());
    for (place, (name, value)) in members.into_iter().enumerate() {
        let start =
            format!("{}{}{}: ", if place > 0 { "," } else { "" }, new_line(depth + 1), to_json(&name).trim_end());
        object = Box::new(object.chain(text(start)).chain(value));
    }
    Box::new(object.chain(text(new_line(depth) + "}")))
}

fn new_line(depth: usize) -> String {
    format!("\n{}", "  ".repeat(depth))
}

fn text(text: String) -> Box<dyn Read> {
    Box::new(Cursor::new(text))
}

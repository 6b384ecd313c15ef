//! The decoder of format 1. postcard stores no names, so the order and types of everything here are frozen.

use serde::Deserialize;

use super::description::{Description, StoredColumn, StoredKind, StoredMember, StoredText};
use super::fitted::Fitted;
use super::parts::{Parts, StoredRule};

#[derive(Deserialize)]
struct Body {
    /// Each with its levels.
    fields: Vec<(Field1, Vec<String>)>,
    has_header: bool,
    width: usize,
    target_position: usize,
    decimal: Decimal1,
    missing: Vec<String>,
    not_missing: Vec<String>,
    classes: Vec<String>,
    rows: usize,
    rules: Vec<Rule1>,
    fitted: Fitted,
}

#[derive(Deserialize)]
struct Field1 {
    name: String,
    position: usize,
    kind: Kind1,
}

#[derive(Deserialize)]
enum Kind1 {
    Number,
    Date(Option<DateOrder1>),
    Category,
}

#[derive(Deserialize, PartialEq)]
enum DateOrder1 {
    Dmy,
    Mdy,
}

#[derive(Deserialize, PartialEq)]
enum Decimal1 {
    Point,
    Comma,
}

#[derive(Deserialize)]
enum Rule1 {
    Number { fill: f64, shift: f64, factor: f64, bound: f64, marks_gaps: bool },
    Indicators { slots: Vec<Option<u16>>, width: u16 },
    Ordered { places: Vec<f32>, unseen: f32 },
}

pub(super) fn decode(bytes: &[u8]) -> postcard::Result<(Description, Vec<Parts>)> {
    let body: Body = postcard::from_bytes(bytes)?;
    let text = StoredText {
        has_header: body.has_header,
        width: body.width,
        target_position: body.target_position,
        decimal_comma: body.decimal == Decimal1::Comma,
        is_decimal_given: false,
        missing: body.missing,
        not_missing: body.not_missing,
        edition: None,
    };
    let description = Description {
        classes: body.classes,
        rows: body.rows,
        text,
        columns: body.fields.into_iter().map(column).collect(),
        pairs: Vec::new(),
        members: vec![StoredMember { weight: 1.0, inverse_temperature: 1.0, ..StoredMember::default() }],
        inverse_temperature: 1.0,
        class_factors: Vec::new(),
        residuals: None,
        aim: None,
        inputs: None,
    };
    Ok((description, vec![Parts { fitted: body.fitted, encoding: body.rules.into_iter().map(rule).collect() }]))
}

fn column((field, levels): (Field1, Vec<String>)) -> StoredColumn {
    let kind = match field.kind {
        Kind1::Number => StoredKind::Number,
        Kind1::Date(order) => {
            StoredKind::Date { day_first: order.map(|order| order == DateOrder1::Dmy), parts: Vec::new() }
        }
        Kind1::Category => StoredKind::Category { levels },
    };
    StoredColumn { name: field.name, position: field.position, kind, ..StoredColumn::default() }
}

fn rule(rule: Rule1) -> StoredRule {
    match rule {
        Rule1::Number { fill, shift, factor, bound, marks_gaps } => {
            StoredRule::Number { fill, shift, factor, bound, marks_missing: marks_gaps }
        }
        Rule1::Indicators { slots, width } => StoredRule::Indicators { slots, width },
        Rule1::Ordered { places, unseen } => StoredRule::Lookup { values: places, width: 1, unseen },
    }
}

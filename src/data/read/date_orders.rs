//! Whether the day or the month comes first in each column of new dates. One batch of rows may leave that open.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::dates::days;
use crate::data::{DateOrder, Kind, ReadOptions, Schema};

/// So many different dates that fit only one order settle it.
const ENOUGH_DATES: usize = 1000;

/// By the field's index, for the fields of dates whose order no flag gives.
pub(super) struct DateOrders(BTreeMap<usize, Evidence>);

#[derive(Default)]
struct Evidence {
    /// The cells that are dates in one order only.
    day_first: FxHashSet<String>,
    month_first: FxHashSet<String>,
    is_settled: bool,
}

impl DateOrders {
    pub(super) fn new(schema: &Schema, options: &ReadOptions) -> Self {
        let is_open =
            |&field: &usize| matches!(schema.fields[field].kind, Kind::Date(_)) && options.date_order.is_none();
        Self((0..schema.fields.len()).filter(is_open).map(|field| (field, Evidence::default())).collect())
    }

    /// The fields of which more rows should be seen.
    pub(super) fn open_fields(&self) -> Vec<usize> {
        self.0.iter().filter(|(_, evidence)| !evidence.is_settled).map(|(&field, _)| field).collect()
    }

    /// `cells` are the different cells of one batch.
    pub(super) fn observe(&mut self, field: usize, cells: &[impl AsRef<str>]) {
        let Some(evidence) = self.0.get_mut(&field).filter(|evidence| !evidence.is_settled) else { return };
        let starts_with_year = |cell: &&str| cell.bytes().take_while(u8::is_ascii_digit).count() == 4;
        let with_digits = cells.iter().map(AsRef::as_ref).filter(|cell| cell.contains(|c: char| c.is_ascii_digit()));
        let (with_year_first, others): (Vec<&str>, Vec<&str>) = with_digits.partition(starts_with_year);
        evidence.is_settled = others.is_empty() && !with_year_first.is_empty();
        for cell in others {
            match [DateOrder::Dmy, DateOrder::Mdy].map(|order| days(cell, order).is_some()) {
                [true, false] => evidence.day_first.insert(cell.into()),
                [false, true] => evidence.month_first.insert(cell.into()),
                _ => continue,
            };
        }
        evidence.is_settled |= evidence.day_first.len().max(evidence.month_first.len()) >= ENOUGH_DATES;
    }

    /// The options, with the order that fits more of the field's cells if one does.
    pub(super) fn options_for<'a>(&self, field: usize, options: &'a ReadOptions) -> Cow<'a, ReadOptions> {
        let order = match self.0.get(&field).map(|evidence| evidence.day_first.len().cmp(&evidence.month_first.len())) {
            Some(Ordering::Greater) => DateOrder::Dmy,
            Some(Ordering::Less) => DateOrder::Mdy,
            Some(Ordering::Equal) | None => return Cow::Borrowed(options),
        };
        Cow::Owned(ReadOptions { date_order: Some(order), ..options.clone() })
    }
}

//! A column of text, read as numbers, dates or categories.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::cells::Spelling;
use super::rows::Texts;
use super::{cells, dates, periods};
use crate::data::calendar::is_utc;
use crate::data::column::{Cell, Written};
use crate::data::levels::truth;
use crate::data::table::Places;
use crate::data::values::canonical;
use crate::data::{Column, DataError, DateOrder, Decimal, Kind, Place, Values};
use crate::support::text::{list, shortened};

/// With this share of its cells numbers or dates, a column has that type, and its other cells are typing errors.
pub(super) const MOSTLY: f64 = 0.9;
/// A few numbers among words, such as 1, 2, 3 and "4 or more", are levels.
pub(super) const FEWEST_DISTINCT_NUMBERS: usize = 10;

/// One column of text, and where to point in messages about it.
pub(super) struct TextColumn<'a> {
    pub(super) spelling: &'a Spelling,
    pub(super) places: Places<'a>,
    pub(super) name: &'a str,
    pub(super) texts: &'a Texts<'a>,
}

/// Each level as a number: NaN for a missing value, None for text.
pub(super) struct Reading(pub(super) Vec<Option<f64>>);

impl TextColumn<'_> {
    pub(super) fn first_place(&self, level: usize) -> Place {
        self.places.of(self.texts.codes.iter().position(|&code| code as usize == level).unwrap_or(0))
    }

    pub(super) fn as_numbers(&self) -> Reading {
        Reading(self.texts.levels.iter().map(|level| self.spelling.number(level)).collect())
    }

    /// As numbers, with true and false as 1 and 0.
    pub(super) fn as_numbers_or_truths(&self) -> Reading {
        let value = |level: &str| self.spelling.number(level).or_else(|| truth(level).map(f64::from));
        Reading(self.texts.levels.iter().map(|level| value(level)).collect())
    }

    pub(super) fn as_times(&self) -> Reading {
        let missing = |level: &str| self.spelling.is_missing_among_numbers(level).then_some(f64::NAN);
        Reading(self.texts.levels.iter().map(|level| missing(level).or_else(|| dates::hours(level))).collect())
    }

    /// Whether its digits name things: they are padded with zeros, or repeat and are too many for a number to keep apart.
    pub(super) fn holds_codes(&self, numbers: &Reading) -> bool {
        let counts = self.texts.counts();
        let mut codes = Vec::new();
        for ((level, number), rows) in self.texts.levels.iter().zip(&numbers.0).zip(counts) {
            match (cells::digits(level), number.filter(|number| number.is_finite())) {
                (Some(digits), Some(number)) => codes.push((digits, number, rows)),
                (None, Some(_)) => return false,
                (_, None) => {}
            }
        }
        let padded = || codes.iter().filter(|(digits, ..)| cells::is_zero_padded(digits));
        let Some(width) = padded().map(|(digits, ..)| digits.len()).min() else {
            let as_numbers: FxHashSet<u64> = codes.iter().map(|(_, number, _)| number.to_bits()).collect();
            return as_numbers.len() < codes.len() && 2 * codes.len() <= self.texts.codes.len();
        };
        // One stray 05 among many a 7 and 9 is a typing error.
        let unpadded_rows: usize = codes.iter().filter(|(digits, ..)| digits.len() < width).map(|code| code.2).sum();
        padded().map(|code| code.2).sum::<usize>() >= unpadded_rows
    }

    /// Whether the cells would all be numbers, and many different ones, with the other decimal mark.
    pub(super) fn has_the_other_decimal_mark(&self) -> bool {
        let spelling = self.spelling;
        let other = if spelling.decimal == Decimal::Point { Decimal::Comma } else { Decimal::Point };
        let fits = |level: &str| spelling.number(level).or(cells::number(level, other)).is_some();
        self.texts.levels.len() >= FEWEST_DISTINCT_NUMBERS && self.texts.levels.iter().all(|level| fits(level))
    }

    /// The reading in the order that fits more cells, and that order if it mattered. `usual` settles a draw.
    pub(super) fn as_dates(
        &self,
        order: Option<DateOrder>,
        usual: Option<DateOrder>,
        with_periods: bool,
    ) -> Result<(Reading, Option<DateOrder>), DataError> {
        let read = |order| {
            let date = |level: &str| {
                let missing = self.spelling.is_missing_among_numbers(level).then_some(f64::NAN);
                missing.or_else(|| dates::days(level, order)).or_else(|| with_periods.then(|| periods::start(level))?)
            };
            Reading(self.texts.levels.iter().map(|level| date(level)).collect())
        };
        if let Some(order) = order {
            return Ok((read(order), Some(order)));
        }
        let (day_first, month_first) = (read(DateOrder::Dmy), read(DateOrder::Mdy));
        let Some(level) =
            day_first.0.iter().zip(&month_first.0).position(|(a, b)| a.map(f64::to_bits) != b.map(f64::to_bits))
        else {
            return Ok((day_first, None));
        };
        let order = match day_first.distinct().cmp(&month_first.distinct()) {
            std::cmp::Ordering::Greater => DateOrder::Dmy,
            std::cmp::Ordering::Less => DateOrder::Mdy,
            std::cmp::Ordering::Equal if self.share(&day_first) < MOSTLY => DateOrder::Dmy,
            std::cmp::Ordering::Equal => usual.ok_or_else(|| {
                let cause =
                    format!("{:?} in {:?} may have the day or the month first", self.texts.levels[level], self.name);
                DataError::ambiguous(
                    self.first_place(level),
                    format!("{cause}; pass --date-order dmy or --date-order mdy"),
                )
            })?,
        };
        Ok((if order == DateOrder::Dmy { day_first } else { month_first }, Some(order)))
    }

    /// Whether it is worth reading as periods. The first levels tell, since a column of periods has little else.
    pub(super) fn may_hold_periods(&self) -> bool {
        let levels = || self.texts.levels.iter().map(|level| &**level);
        levels().take(100).any(|level| periods::start(level).is_some()) && !periods::only_resemble_months(levels())
    }

    /// The share of the cells that this reading understands, among those that are not missing.
    pub(super) fn share(&self, reading: &Reading) -> f64 {
        let counts = self.texts.counts();
        let rows = |wanted: fn(Option<f64>) -> bool| {
            reading.0.iter().zip(&counts).filter(|(value, _)| wanted(**value)).map(|(_, count)| count).sum::<usize>()
                as f64
        };
        let (understood, strays) = (rows(|value| value.is_some_and(f64::is_finite)), rows(|value| value.is_none()));
        if strays == 0.0 { 1.0 } else { understood / (understood + strays) }
    }

    pub(super) fn is_mostly(&self, reading: &Reading) -> bool {
        let share = self.share(reading);
        share == 1.0 || (share >= MOSTLY && reading.distinct() >= FEWEST_DISTINCT_NUMBERS)
    }

    /// Where the first cell that this reading does not understand is, and what it holds.
    pub(super) fn first_stray(&self, reading: &Reading) -> Option<(Place, String)> {
        let level = reading.0.iter().position(Option::is_none)?;
        Some((self.first_place(level), format!("{:?} in column {:?}", shortened(&self.texts.levels[level]), self.name)))
    }

    pub(super) fn stray_count(&self, reading: &Reading) -> usize {
        self.texts.codes.iter().filter(|&&code| reading.0[code as usize].is_none()).count()
    }

    /// The column by this reading. What it does not understand becomes a missing value, with a warning.
    pub(super) fn quantity(&self, reading: &Reading, kind: Kind) -> Column {
        let warning = self.first_stray(reading).map(|(place, stray)| {
            let strays = self.stray_count(reading);
            let cure = "--missing says that it is one; --categorical reads the column as categories";
            let noun = kind.noun();
            format!("{place}: {stray} is not a {noun}, so it counts as missing ({strays} in all). {cure}")
        });
        let numbers = self.texts.codes.iter().map(|&code| reading.0[code as usize].unwrap_or(f64::NAN)).collect();
        let column = Column { warning, ..Column::new(self.name.into(), kind, Values::Numbers(numbers)) };
        if matches!(kind, Kind::Date(_)) { self.with_zone(column, reading) } else { column }
    }

    /// The column of dates with the offsets that its cells name, and with a warning if only some name one.
    fn with_zone(&self, column: Column, reading: &Reading) -> Column {
        let dated = || (0..reading.0.len()).filter(|&level| reading.0[level].is_some_and(f64::is_finite));
        let zone_of = |level: usize| dates::zone(&self.texts.levels[level]);
        let zones = Vec::from_iter(dated().filter_map(zone_of).collect::<BTreeSet<_>>());
        let Some(example) = zones.iter().find(|zone| !is_utc(zone)) else {
            return Column { zone: zones.first().map(|_| "UTC".into()), ..column };
        };
        let warning = dated().find(|&level| zone_of(level).is_none()).map(|level| {
            let (place, cell, name) = (self.first_place(level), &self.texts.levels[level], self.name);
            let counts = self.texts.counts();
            let rows: usize = dated().filter(|&level| zone_of(level).is_none()).map(|level| counts[level]).sum();
            format!(
                "{place}: {cell:?} in column {name:?} has no time zone and is taken as UTC ({rows} in all), while \
                 other cells have {example}; if it is a local time, add its offset"
            )
        });
        Column { zone: Some(list(&zones)), warning: column.warning.clone().or(warning), ..column }
    }

    fn level(&self, level: usize) -> &str {
        let text = &self.texts.levels[level];
        if self.spelling.is_missing(text) { "" } else { cells::digits(text).unwrap_or(canonical(text)) }
    }

    pub(super) fn categories(&self) -> Column {
        let (mut index, mut levels) = (FxHashMap::default(), Vec::new());
        let mut merge = |level| {
            *index.entry(self.level(level)).or_insert_with_key(|name| {
                levels.push((*name).to_owned());
                levels.len() as u32 - 1
            })
        };
        let merged: Vec<u32> = (0..self.texts.levels.len()).map(&mut merge).collect();
        let codes = self.texts.codes.iter().map(|&code| merged[code as usize]).collect();
        Column::new(self.name.into(), Kind::Category, Values::Categories { codes, levels })
    }

    /// As categories, in which each of the `levels` is one even if it looks missing.
    pub(super) fn categories_with<'l>(&self, levels: impl Iterator<Item = &'l str>) -> Column {
        TextColumn { spelling: &self.spelling.keeping(levels), ..*self }.categories()
    }

    pub(super) fn written(&self) -> Written {
        let spelling = self.spelling;
        let cell = |text: &str| Cell {
            text: text.into(),
            is_missing: spelling.is_missing(text),
            is_missing_among_numbers: spelling.number(text).is_some_and(|number| !number.is_finite()),
            number: spelling.number(text).filter(|number| number.is_finite()),
        };
        Written { codes: self.texts.codes.clone(), cells: self.texts.levels.iter().map(|level| cell(level)).collect() }
    }
}

impl Reading {
    fn distinct(&self) -> usize {
        self.0.iter().flatten().filter(|value| value.is_finite()).count()
    }
}

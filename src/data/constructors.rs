//! Columns from a program's own values. Each number is, to the last bit, what reading its text would give.

use super::column::{Column, Kind, Unit};
use super::error::DataError;
use super::values::{Categories, Values};

/// Whole numbers from here on have 16 digits, and a float may not keep them apart.
const LONG_NUMBER: u128 = 10_u128.pow(15);
pub(super) const NANOSECONDS_A_SECOND: i128 = 1_000_000_000;
const NANOSECONDS_A_MINUTE: i64 = 60 * NANOSECONDS_A_SECOND as i64;
const SECONDS_A_DAY: f64 = 86_400.0;
pub(super) const NANOSECONDS_A_DAY: i128 = 86_400 * NANOSECONDS_A_SECOND;

impl Column {
    /// Numbers. One that is not finite is missing.
    pub fn numbers(name: impl Into<String>, numbers: impl IntoIterator<Item = f64>) -> Self {
        let numbers = numbers.into_iter().map(|number| if number.is_finite() { number } else { f64::NAN });
        Self::new(name.into(), Kind::Number, Values::Numbers(numbers.collect()))
    }

    /// Numbers of single precision. Each stands for the decimal that it prints as: `0.1_f32` is 0.1, where a cast would
    /// give 0.10000000149. One that is not finite is missing.
    pub fn numbers_f32(name: impl Into<String>, numbers: impl IntoIterator<Item = f32>) -> Self {
        Self::numbers(name, numbers.into_iter().map(as_printed))
    }

    /// Integers of any width. If some repeat and are too long for an `f64` to keep apart, they are categories.
    pub fn whole_numbers(name: impl Into<String>, numbers: impl IntoIterator<Item = Option<impl Into<i128>>>) -> Self {
        let numbers: Vec<Option<i128>> = numbers.into_iter().map(|number| number.map(Into::into)).collect();
        if numbers.iter().flatten().any(|number| number.unsigned_abs() >= LONG_NUMBER) {
            return Self::text(name, numbers.iter().map(|number| number.map(|number| number.to_string())));
        }
        Self::numbers(name, numbers.iter().map(|number| number.map_or(f64::NAN, |number| number as f64)))
    }

    /// The categories `False` and `True`. A model takes them for 0 and 1 where training had those, and the reverse.
    pub fn booleans(name: impl Into<String>, truths: impl IntoIterator<Item = Option<bool>>) -> Self {
        Self::text(name, truths.into_iter().map(|truth| truth.map(|truth| if truth { "True" } else { "False" })))
    }

    /// Text, which is trimmed and read as a file's cells are: as numbers, dates or times of day if it spells those, and
    /// otherwise as categories or free text. A model reads it as it read the column in training.
    pub fn text(name: impl Into<String>, cells: impl IntoIterator<Item = Option<impl AsRef<str>>>) -> Self {
        let mut values = Categories::default();
        for cell in cells {
            values.push(cell.as_ref().map_or("", |cell| cell.as_ref().trim()));
        }
        Self { is_raw_text: true, ..Self::new(name.into(), Kind::Category, values.finish()) }
    }

    /// As [`text`](Self::text), with each cell given as a place in `levels`, as data frames keep their categories.
    /// The order of the levels, and those that no row has, make no difference. A code beyond them is an error.
    pub fn coded_text(
        name: impl Into<String>,
        levels: &[impl AsRef<str>],
        codes: impl IntoIterator<Item = Option<usize>>,
    ) -> Result<Self, DataError> {
        let name = name.into();
        let codes: Vec<Option<usize>> = codes.into_iter().collect();
        if let Some(code) = codes.iter().flatten().find(|&&code| code >= levels.len()) {
            let cause = format!("it has the code {code} and only {} levels; codes count from 0", levels.len());
            return Err(DataError::malformed(format!("column {name:?}").as_str(), cause));
        }
        Ok(Self::text(name, codes.iter().map(|code| code.map(|code| &levels[code]))))
    }

    /// Categories, or the labels of classes, exactly as they are spelled. Only empty text is missing.
    pub fn categories(name: impl Into<String>, cells: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self::new(name.into(), Kind::Category, Values::categories(cells)).categorical()
    }

    /// Moments as days since the start of 1970, with the time of day as the fraction. One that is not finite is missing.
    pub fn dates(name: impl Into<String>, days: impl IntoIterator<Item = f64>) -> Self {
        Self { kind: Kind::Date(None), ..Self::numbers(name, days) }
    }

    /// Moments as nanoseconds since the start of 1970: in UTC if they have a zone, and otherwise as their clock shows.
    pub fn timestamps(name: impl Into<String>, nanoseconds: impl IntoIterator<Item = Option<i128>>) -> Self {
        let days = |nanoseconds: i128| {
            let midnight = nanoseconds.div_euclid(NANOSECONDS_A_DAY) as f64 * SECONDS_A_DAY;
            (midnight + seconds_on_the_clock(nanoseconds.rem_euclid(NANOSECONDS_A_DAY) as i64)) / SECONDS_A_DAY
        };
        Self::dates(name, nanoseconds.into_iter().map(|moment| moment.map_or(f64::NAN, days)))
    }

    /// Names the zone that these [`timestamps`](Self::timestamps) had, such as `Europe/Paris` or `+02:00`. They stay in
    /// UTC. A model warns if new rows lack the zone that it was trained with, or the reverse.
    #[must_use]
    pub fn in_zone(self, zone: impl Into<String>) -> Self {
        Self { zone: Some(zone.into()), ..self }
    }

    /// Periods, from a [`text`](Self::text) column of their `labels`, such as `2024Q1`, and the
    /// [`timestamps`](Self::timestamps) of their `starts`. The labels count, as they would in a file, though a fiscal
    /// quarter starts on another day. Models of version 0.2 take the starts.
    pub fn periods(labels: Self, starts: Self) -> Self {
        labels.replacing(starts, |rules| rules.reads_periods_as_dates)
    }

    /// Lengths of time in nanoseconds, which become numbers of seconds.
    pub fn durations(name: impl Into<String>, nanoseconds: impl IntoIterator<Item = Option<i128>>) -> Self {
        let seconds = nanoseconds.into_iter().map(|length| length.map_or(f64::NAN, in_seconds));
        Self { unit: Some(Unit { name: Unit::SECONDS.into(), decimal: None }), ..Self::numbers(name, seconds) }
    }

    /// Times of day as nanoseconds since midnight.
    pub fn times_of_day(name: impl Into<String>, nanoseconds: impl IntoIterator<Item = Option<i64>>) -> Self {
        let hours = |nanoseconds: i64| seconds_on_the_clock(nanoseconds) / 3600.0;
        let hours = nanoseconds.into_iter().map(|time| time.map_or(f64::NAN, hours));
        Self { kind: Kind::Time, ..Self::numbers(name, hours) }
    }

    /// Has a search take the values for names, even if they are numbers or dates.
    #[must_use]
    pub fn categorical(mut self) -> Self {
        self.wish.categorical = true;
        self
    }

    /// As [`categorical`](Self::categorical), for text whose levels were declared, as a data frame's are. `NA` and the
    /// like are then levels too, unless [`ReadOptions::missing`](crate::ReadOptions::missing) names them.
    #[must_use]
    pub fn with_declared_levels(mut self) -> Self {
        self.wish.has_declared_levels = true;
        self.categorical()
    }

    /// Exempts these numbers from [`ReadOptions::missing`](crate::ReadOptions::missing), as suits weights or group numbers.
    #[must_use]
    pub fn verbatim(mut self) -> Self {
        self.wish.is_verbatim = true;
        self
    }

    /// Has a search take the values word by word, even if they repeat or look like ids.
    #[must_use]
    pub fn free_text(mut self) -> Self {
        self.wish.text = true;
        self.categorical().keep()
    }

    /// Has a search use this column even if it looks like an id, free text or a constant.
    #[must_use]
    pub fn keep(mut self) -> Self {
        self.wish.keep = true;
        self
    }
}

/// The `f64` nearest to the shortest decimal that identifies `number`, which is what a CSV file would hold.
pub(super) fn as_printed(number: f32) -> f64 {
    fast_float2::parse(ryu::Buffer::new().format(number)).unwrap_or(f64::NAN)
}

pub(super) fn in_seconds(nanoseconds: i128) -> f64 {
    nanoseconds as f64 / NANOSECONDS_A_SECOND as f64
}

/// Adds up hours, minutes and seconds in the order that reading `13:05:09.25` does, so that both round alike.
fn seconds_on_the_clock(nanoseconds: i64) -> f64 {
    let minutes = nanoseconds / NANOSECONDS_A_MINUTE;
    let seconds = (nanoseconds % NANOSECONDS_A_MINUTE) as f64 / NANOSECONDS_A_SECOND as f64;
    3600.0 * (minutes / 60) as f64 + (60.0 * (minutes % 60) as f64 + seconds)
}

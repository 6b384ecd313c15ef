//! The calendar parts of a date, such as its weekday, and dates as text.

use jiff::Timestamp;
use jiff::civil::{DateTime, Time};
use jiff::tz::Offset;
use serde::{Deserialize, Serialize};

use super::feature::Feature;
use super::names::words_of;
use super::values::Values;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum DatePart {
    /// 1 for Monday to 7 for Sunday.
    Weekday,
    Month,
    /// The day of the month.
    Day,
    /// Hours since midnight.
    TimeOfDay,
}

impl DatePart {
    /// The parts that are not the same for all of these dates.
    pub(super) fn varying_in(dates: &Values) -> Vec<Self> {
        let varies = |part: &Self| {
            let mut values = (0..dates.rows()).filter_map(|row| part.of(dates.key(row)));
            values.next().is_some_and(|first| values.any(|value| value != first))
        };
        [Self::Weekday, Self::Month, Self::Day, Self::TimeOfDay].into_iter().filter(varies).collect()
    }

    pub(super) fn feature(self, dates: &Feature) -> Feature {
        let values = (0..dates.values.rows()).map(|row| self.of(dates.values.key(row)).unwrap_or(f64::NAN));
        Feature::new(format!("{} ({self:?})", dates.name), Values::Numbers(values.collect()))
    }

    fn of(self, days: f64) -> Option<f64> {
        let moment = moment(days)?;
        Some(match self {
            Self::Weekday => moment.weekday().to_monday_one_offset().into(),
            Self::Month => moment.month().into(),
            Self::Day => moment.day().into(),
            Self::TimeOfDay => moment.time().duration_since(Time::midnight()).as_secs_f64() / 3600.0,
        })
    }
}

fn moment(days: f64) -> Option<DateTime> {
    // Rounding gives equal times of different days exactly equal values.
    let milliseconds = Some((days * 86_400_000.0).round()).filter(|value| value.is_finite())?;
    Some(Offset::UTC.to_datetime(Timestamp::from_millisecond(milliseconds as i64).ok()?))
}

pub(super) fn iso_date(days: f64) -> String {
    moment(days).map_or_else(|| days.to_string(), |moment| moment.date().to_string())
}

/// The date, and the time unless it is midnight.
pub(super) fn iso_moment(days: f64) -> String {
    match moment(days) {
        Some(moment) if moment.time() != Time::midnight() => format!("{} {}", moment.date(), moment.time()),
        _ => iso_date(days),
    }
}

pub(super) fn iso_time(hours: f64) -> String {
    moment(hours / 24.0).map_or_else(|| hours.to_string(), |moment| moment.time().to_string())
}

/// Whether a zone's clock is that of UTC, so that its times mean the same without it.
pub(super) fn is_utc(zone: &str) -> bool {
    ["UTC", "Etc/UTC", "GMT", "Z", "+00:00", "-00:00"].iter().any(|name| name.eq_ignore_ascii_case(zone))
}

/// Whether a column of numbers tells the time: by its name, or as yyyymmdd, or as seconds since 1970 or parts of them.
pub(super) fn tells_time(name: &str, numbers: &[f64]) -> bool {
    const WORDS: [&str; 11] =
        ["date", "time", "timestamp", "ts", "epoch", "datetime", "t", "day", "week", "year", "period"];
    let all = |test: &dyn Fn(f64) -> bool| numbers.iter().all(|&number| number.is_nan() || test(number));
    let is_day = |number: f64| {
        let [year, month, day] = [number / 1e4, number / 100.0 % 100.0, number % 100.0].map(f64::trunc);
        (1900.0..2200.0).contains(&year) && (1.0..=12.0).contains(&month) && (1.0..=31.0).contains(&day)
    };
    // From 2005 to 2039. Ids often start at a round billion, which is earlier.
    let is_epoch = |per_second: f64| all(&|number| (1.1e9..2.2e9).contains(&(number / per_second)));
    words_of(name).iter().any(|word| WORDS.contains(&word.as_str()))
        || all(&is_day)
        || [1.0, 1e3, 1e6, 1e9].into_iter().any(is_epoch)
}

/// Whether a column of numbers counts months or other periods: by its name, or as yyyymm.
pub(super) fn counts_periods(name: &str, numbers: &[f64]) -> bool {
    let is_month = |number: &f64| (190_001.0..220_000.0).contains(number) && (1.0..=12.0).contains(&(number % 100.0));
    words_of(name).iter().any(|word| ["month", "quarter", "hour", "minute"].contains(&word.as_str()))
        || numbers.iter().all(is_month)
}

#[cfg(test)]
mod tests {
    use super::DatePart::*;
    use super::*;

    #[test]
    fn the_parts_are_the_calendars() {
        // Saturday 2 March 2024 at 18:00, and Wednesday 31 December 1969 at 06:00.
        let parts = |days| [Weekday, Month, Day, TimeOfDay].map(|part| part.of(days).unwrap());
        assert_eq!((parts(19_784.75), parts(-0.75)), ([6.0, 3.0, 2.0, 18.0], [3.0, 12.0, 31.0, 6.0]));
        assert_eq!((Day.of(f64::NAN), Day.of(1e300)), (None, None));
    }

    #[test]
    fn parts_that_never_change_are_left_out() {
        assert_eq!(DatePart::varying_in(&Values::Numbers(vec![0.0, f64::NAN, 7.0, 14.0])), [Day]);
    }
}

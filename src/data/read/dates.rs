//! Dates and times, as days since 1970.

use jiff::civil::Date;

use super::cells::digits;
use crate::data::DateOrder;
use crate::data::constructors::{NANOSECONDS_A_SECOND, in_seconds};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const SECONDS_A_DAY: f64 = 86_400.0;

/// The month, from 1, whose English name starts with these three or more letters.
pub(super) fn named_month(word: &str) -> Option<i8> {
    let is_start =
        |month: &&str| word.len() >= 3 && month.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
    MONTHS.iter().position(is_start).map(|index| index as i8 + 1)
}

/// `order` settles dates such as 01/02/2024. Those with points always have the day first.
pub(super) fn days(cell: &str, order: DateOrder) -> Option<f64> {
    if !(6..=40).contains(&cell.len()) || !cell.is_ascii() {
        return None;
    }
    let (date, seconds) = match cell.find(':') {
        None => (cell, 0.0),
        Some(colon) => {
            let time_starts = cell[..colon].rfind([' ', 'T'])?;
            (&cell[..time_starts], seconds(&cell[time_starts + 1..])?)
        }
    };
    let parts: Vec<&str> = date.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty()).collect();
    let [first, second, third] = parts[..] else { return None };
    let (year, month, day) = match () {
        () if first.len() == 4 && named_month(first).is_none() => (first, second, third),
        () if named_month(first).is_some() => (third, first, second),
        () if named_month(second).is_some() => (third, second, first),
        // Version numbers and codes have three parts too.
        () if date.contains(' ') || (date.contains('.') && third.len() == 2 && first.len() + second.len() < 4) => {
            return None;
        }
        () if date.contains('.') || order == DateOrder::Dmy => (third, second, first),
        () => (third, first, second),
    };
    let year = full_year(year)?;
    let month = named_month(month).or(month.parse().ok())?;
    let day = day.trim_end_matches(|c| "stndrh".contains(c)).parse().ok()?;
    let since = Date::new(year, month, day).ok()?.duration_since(Date::constant(1970, 1, 1));
    Some((since.as_secs_f64() + seconds) / SECONDS_A_DAY)
}

/// A year of four digits, or of two as POSIX reads them.
pub(super) fn full_year(digits: &str) -> Option<i16> {
    match (digits.len(), digits.parse::<i16>().ok()?) {
        (4, year) => Some(year),
        (2, year) => Some(year + if year < 69 { 2000 } else { 1900 }),
        _ => None,
    }
}

/// What follows the clock in a cell that [`days`] reads, if that is a zone: `Z`, `UTC` or an offset.
pub(super) fn zone(cell: &str) -> Option<&str> {
    let suffix = cell[cell.find(':')?..].trim_start_matches(|c: char| c.is_ascii_digit() || ":. ".contains(c));
    (!["", "AM", "PM"].iter().any(|other| other.eq_ignore_ascii_case(suffix))).then_some(suffix)
}

/// A time of day with no date, such as `07:45` or `7:45:10 PM`, in hours.
pub(super) fn hours(cell: &str) -> Option<f64> {
    let (hour, rest) = cell.split_once(':')?;
    let has_minutes = rest.bytes().take_while(u8::is_ascii_digit).count() == 2;
    let is_on_the_clock = hour.len() <= 2 && hour.parse::<u8>().is_ok_and(|hour| hour <= 24) && has_minutes;
    seconds(cell).filter(|_| is_on_the_clock).map(|seconds| seconds / 3600.0)
}

/// A length of time in seconds, as pandas and Python write it: `0 days 01:05:09.5`, `1 day, 1:05:09` or `31:05:09`.
pub(super) fn duration(cell: &str) -> Option<f64> {
    let (days, clock) = match cell.split_once(" day") {
        Some((days, rest)) => (days.parse::<i32>().ok()?, rest.trim_start_matches(['s', ',', ' ', '+'])),
        None => (0, cell),
    };
    let (clock, fraction) = clock.split_once('.').unwrap_or((clock, "0"));
    let (hours, rest) = clock.split_once(':')?;
    let (minutes, seconds) =
        rest.split_once(':').filter(|(minutes, seconds)| minutes.len() == 2 && seconds.len() == 2)?;
    let whole = |text: &str| digits(text).filter(|_| text.len() <= 9)?.parse::<i128>().ok();
    let sixtieths = |text: &str| whole(text).filter(|&number| number < 60);
    let seconds = ((24 * i128::from(days) + whole(hours)?) * 60 + sixtieths(minutes)?) * 60 + sixtieths(seconds)?;
    Some(in_seconds(seconds * NANOSECONDS_A_SECOND + whole(&format!("{fraction:0<9}"))?))
}

/// `13:05`, `1:05:09.5 PM` or `13:05:09+02:00`, as seconds after midnight UTC.
fn seconds(time: &str) -> Option<f64> {
    let time = time.to_ascii_uppercase();
    let (clock, suffix) =
        time.split_at(time.find(|c: char| !c.is_ascii_digit() && c != ':' && c != '.').unwrap_or(time.len()));
    let parts: Vec<f64> =
        clock.split(':').map(|part| part.parse().ok().filter(|part| *part <= 60.0)).collect::<Option<_>>()?;
    let (&hours, rest) = parts.split_first()?;
    let hours = match suffix.trim() {
        "" | "Z" | "UTC" => hours,
        "AM" => hours % 12.0,
        "PM" => hours % 12.0 + 12.0,
        zone => {
            let offset = f64::from(format!("{:0<5}", zone.replace(':', "")).parse::<i16>().ok()?);
            hours - (offset / 100.0).trunc() - offset % 100.0 / 60.0
        }
    };
    Some(3600.0 * hours + rest.iter().zip([60.0, 1.0]).map(|(part, unit)| part * unit).sum::<f64>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_day_in_many_spellings() {
        // 2024-03-02 is 54 years, 13 leap days, and 61 days after the start of 1970.
        for cell in [
            "2024-03-02",
            "2024/3/2",
            "02.03.2024",
            "3/2/24",
            "2-Mar-24",
            "March 2nd, 2024",
            "2 mar 2024",
            "2024-03-02T02:00:00+02:00",
            "3/2/2024 12:00 AM",
        ] {
            assert_eq!(days(cell, DateOrder::Mdy), Some(f64::from(54 * 365 + 13 + 61)), "{cell}");
        }
        assert_eq!(days("02/01/1970 18:00", DateOrder::Dmy), Some(1.75));
    }

    #[test]
    fn a_duration_is_seconds() {
        let cells = ["0 days 00:01:09.5", "1 day, 0:00:01", "-1 days +23:59:00", "31:00:00"];
        assert_eq!(cells.map(duration), [69.5, 86_401.0, -60.0, 111_600.0].map(Some));
        assert_eq!(["3 days", "12:30", "1:2:3", "00:61:00", "1 day at 10:00:00"].map(duration), [None; 5]);
    }

    #[test]
    fn a_zone_is_what_follows_the_clock() {
        let cells = ["2024-03-02T02:00:00.5+02:00", "2024-03-02 02:00 UTC", "3/2/2024 2:00 PM", "2024-03-02"];
        assert_eq!(cells.map(zone), [Some("+02:00"), Some("UTC"), None, None]);
    }

    #[test]
    fn a_time_of_day_is_hours_and_a_score_is_not() {
        assert_eq!(["07:45", "7:45:00 PM", "12:30 am"].map(hours), [7.75, 19.75, 0.5].map(Some));
        assert_eq!(["2:1", "45:10", "16:9", "a:30", "12:300"].map(hours), [None; 5]);
    }

    #[test]
    fn codes_and_impossible_days_are_no_dates() {
        for cell in ["1.2.10", "2023-02-29", "10 20 30", "555-12-3456", "A/5 21171", "12:30:45"] {
            assert_eq!(days(cell, DateOrder::Dmy), None, "{cell}");
        }
    }
}

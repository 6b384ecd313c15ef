//! One cell of a sheet as text that reads back as the same value, however the sheet displays it.

use calamine::{Data, ExcelDateTime};
use jiff::SignedDuration;

use crate::data::Decimal;
use crate::data::calendar::{iso_moment, iso_time};

/// Day 0 of a spreadsheet is 30 December 1899.
const DAYS_BEFORE_1970: f64 = 25_569.0;

/// The value, with a length of time as a number: of seconds, or else of days. An ods file tells it from a time of day
/// only by its size.
pub(super) fn with_duration_as_number(value: Data, in_seconds: bool) -> Data {
    let days = match &value {
        Data::DateTime(time) if time.is_duration() => Some(time.as_f64()),
        Data::DurationIso(text) => days_in(text).filter(|days| !(0.0..1.0).contains(days)),
        _ => None,
    };
    // A sheet keeps times to the millisecond.
    days.map_or(value, |days| Data::Float(if in_seconds { (days * 86_400_000.0).round() / 1000.0 } else { days }))
}

/// `PT07H45M00S`, as ISO 8601 writes a duration.
fn days_in(text: &str) -> Option<f64> {
    Some(text.parse::<SignedDuration>().ok()?.as_secs_f64() / 86_400.0)
}

pub(super) fn spell(value: &Data, decimal: Decimal) -> String {
    match value {
        Data::Empty => String::new(),
        Data::Int(number) => number.to_string(),
        Data::Float(number) if decimal == Decimal::Comma => number.to_string().replace('.', ","),
        Data::Float(number) => number.to_string(),
        Data::Bool(truth) => (if *truth { "True" } else { "False" }).into(),
        Data::String(text) => one_cell(text),
        Data::DateTime(moment) => date_or_time(moment),
        Data::DateTimeIso(text) => one_cell(&text.trim_end_matches("T00:00:00").replace('T', " ")),
        Data::DurationIso(text) => days_in(text).map_or_else(|| one_cell(text), |days| iso_time(24.0 * days)),
        Data::Error(_) => "#N/A".into(),
    }
}

/// Text that stays one cell on one line, with any quotes of its own.
fn one_cell(text: &str) -> String {
    let text = text.replace(|c: char| c.is_ascii_control() && c != '\t', " ");
    let text = text.trim();
    if text.starts_with(['"', '\'']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text.into() }
}

fn date_or_time(moment: &ExcelDateTime) -> String {
    let days = moment.as_f64();
    if (0.0..1.0).contains(&days) {
        return iso_time(24.0 * days);
    }
    // Excel has no dates before 1900, but other programs write them.
    if days < 0.0 {
        return iso_moment(days - DAYS_BEFORE_1970);
    }
    let (year, month, day, hour, minute, second, millisecond) = moment.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    match (hour, minute, second, millisecond) {
        (0, 0, 0, 0) => date,
        (.., 0) => format!("{date} {hour:02}:{minute:02}:{second:02}"),
        _ => format!("{date} {hour:02}:{minute:02}:{second:02}.{millisecond:03}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_duration_is_seconds_or_by_earlier_rules_days() {
        let xlsx = Data::DateTime(ExcelDateTime::new(1.5, calamine::ExcelDateTimeType::TimeDelta, false));
        for cell in [xlsx, Data::DurationIso("PT36H00M00S".into())] {
            let read = |in_seconds| with_duration_as_number(cell.clone(), in_seconds);
            assert_eq!([true, false].map(read), [129_600.0, 1.5].map(Data::Float));
        }
    }
}

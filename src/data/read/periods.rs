//! Months, quarters, half years and weeks, as the days since 1970 on which they start.

use jiff::civil::{Date, ISOWeekDate, Weekday};

use super::dates::{self, full_year, named_month};
use crate::data::DateOrder;
use crate::data::names::runs;

/// Four digits beyond these years are more likely part of a code.
const YEARS: std::ops::Range<i16> = 1700..2200;
const LONGEST_CELL: usize = 24;

/// The first day of a period such as `2016-01`, `Jan 2016`, `2016Q1` or `2016-W05`.
pub(super) fn start(cell: &str) -> Option<f64> {
    if cell.len() > LONGEST_CELL || !cell.chars().all(|c| c.is_alphanumeric() || " -/.,_'’".contains(c)) {
        return None;
    }
    // pandas writes a week as its first and last day.
    if let Some((first, last)) = cell.split_once('/').filter(|(first, last)| first.len() == 10 && last.len() == 10) {
        return dates::days(last, DateOrder::Dmy).and(dates::days(first, DateOrder::Dmy));
    }
    let is_year = |run: &str| run.len() == 4 && full_year(run).is_some();
    let date = match runs(cell)[..] {
        // With a point, these are numbers.
        [_, _] if cell.parse::<f64>().is_ok() || cell.replace(',', ".").parse::<f64>().is_ok() => return None,
        [year, month] | [month, year] | [year, "年", month, "月"] if is_year(year) => month_of(year, month),
        // Spreadsheets write January 2016 as Jan-16, whereas Jan 16 is a day.
        [month, year] if named_month(month).is_some() && cell.contains(['-', '\'', '’']) => month_of(year, month),
        [year, unit, number] | [unit, number, year] | [number, unit, year] if is_year(year) && is_unit(unit) => {
            numbered(year, unit, number)
        }
        ["Q", number, year] | [number, "Q", year] => numbered(year, "Q", number),
        [year, "W", week, day @ ("1" | "2" | "3" | "4" | "5" | "6" | "7")] if is_year(year) => {
            plus_days(numbered(year, "W", week)?, day.parse::<i64>().ok()? - 1)
        }
        _ => None,
    }?;
    Some(date.duration_since(Date::constant(1970, 1, 1)).as_hours() as f64 / 24.0)
}

/// Whether cells that could be months are, taken together, seasons such as `2011-12` or days such as `Jan-31`.
pub(super) fn only_resemble_months<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let (mut are_seasons, mut days) = (true, Vec::new());
    for cell in cells.filter(|cell| start(cell).is_some()) {
        let [first, second] = runs(cell)[..] else { return false };
        let number = second.parse::<u32>().ok();
        are_seasons &= first.len() == 4 && first.parse::<u32>().is_ok_and(|year| Some((year + 1) % 100) == number);
        days.push(number.filter(|day| named_month(first).is_some() && (1..=31).contains(day)));
    }
    // Years from 2001 to 2031 could be days too, but few tables reach the last of them.
    are_seasons || (days.iter().all(Option::is_some) && days.iter().flatten().any(|&day| day >= 30))
}

fn is_unit(run: &str) -> bool {
    run.starts_with(char::is_alphabetic)
}

fn year_of(digits: &str) -> Option<i16> {
    full_year(digits).filter(|year| YEARS.contains(year))
}

fn small_number(digits: &str) -> Option<i8> {
    digits.parse().ok().filter(|_| digits.len() <= 2)
}

fn month_of(year: &str, month: &str) -> Option<Date> {
    Date::new(year_of(year)?, named_month(month).or(small_number(month))?, 1).ok()
}

/// The start of the year's period with this number.
fn numbered(year: &str, unit: &str, number: &str) -> Option<Date> {
    let (year, number) = (year_of(year)?, small_number(number)?);
    let months: i8 = match unit.to_ascii_lowercase().as_str() {
        "m" => 1,
        "q" | "qtr" | "quarter" => 3,
        "h" => 6,
        // Calendars other than ISO's have a week 0, and a week 53 in any year.
        "w" | "wk" | "week" | "cw" | "kw" if number <= 53 => {
            return plus_days(ISOWeekDate::new(year, 1, Weekday::Monday).ok()?.date(), 7 * (i64::from(number) - 1));
        }
        _ => return None,
    };
    Date::new(year, months.checked_mul(number - 1)?.checked_add(1)?, 1).ok()
}

fn plus_days(date: Date, days: i64) -> Option<Date> {
    date.checked_add(jiff::SignedDuration::from_hours(24 * days)).ok()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn day(text: &str) -> Option<f64> {
        dates::days(text, DateOrder::Dmy)
    }

    #[test]
    fn a_period_is_its_first_day_in_any_spelling() {
        for (first_day, cells) in [
            ("2016-07-01", &["2016-07", "2016/7", "07/2016", "2016M07", "Jul 2016", "July, 2016", "2016-JUL"][..]),
            ("2016-07-01", &["Jul-16", "Jul '16", "2016年7月", "2016Q3", "2016-q3", "Q3 2016", "3Q16", "2016H2"]),
            ("2016-02-01", &["2016-W05", "2016W5", "Week 5, 2016", "2016-02-01/2016-02-07"]),
            ("2016-02-03", &["2016-W05-3"]),
            ("2019-12-30", &["2020-W01"]),
        ] {
            for cell in cells {
                assert_eq!(start(cell), day(first_day), "{cell}");
            }
        }
    }

    #[test]
    fn codes_and_numbers_are_no_periods() {
        for cell in ["2016-13", "2016-001", "1234-05", "2016.01", "2016Q5", "2016Q0", "2016-W54", "2016A1", "Jan 16"] {
            assert_eq!(start(cell), None, "{cell}");
        }
    }

    #[test]
    fn seasons_and_days_of_the_year_are_told_from_months() {
        let resemble = |cells: [&str; 2]| only_resemble_months(cells.into_iter());
        assert!(resemble(["2010-11", "2011-12"]) && resemble(["Jan-05", "Mar-31"]));
        assert!(
            !resemble(["2010-11", "2010-12"]) && !resemble(["Jan-05", "Mar-24"]) && !resemble(["Jan-31", "Mar-99"])
        );
    }

    proptest! {
        #![proptest_config(crate::support::testing::seeded(256))]

        #[test]
        fn a_day_is_found_again_from_its_week_and_its_month(since_1900 in 0..100_000_i64) {
            let date = plus_days(Date::constant(1900, 1, 1), since_1900).unwrap();
            prop_assert_eq!(start(&date.strftime("%G-W%V-%u").to_string()), day(&date.to_string()));
            prop_assert_eq!(start(&date.strftime("%B %Y").to_string()), day(&date.first_of_month().to_string()));
        }

        #[test]
        fn any_text_is_no_period_or_one_in_the_calendar(cell in "(2016|[0-9]{1,3}|[QWMHé年月/ '-]|Jan){0,6}") {
            prop_assert!(start(&cell).is_none_or(|days| days.fract() == 0.0 && days.abs() < 3e6));
        }
    }
}

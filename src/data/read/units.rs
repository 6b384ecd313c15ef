//! Numbers that come with a unit, such as `88.7 bhp`. Units are compared, and never converted.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::cells::{digits, is_zero_padded, number};
use super::columns::{FEWEST_DISTINCT_NUMBERS, MOSTLY, Reading, TextColumn};
use super::dates::{duration, named_month};
use super::marks::Marks;
use crate::data::{Column, DataError, Decimal, Kind, ReadOptions, Unit};
use crate::support::text::{list, quoted};

/// Only these count as units before a number. Other words there make a code or a name, such as `Room 12`.
const CURRENCIES: [&str; 14] =
    ["USD", "EUR", "GBP", "CHF", "JPY", "CNY", "INR", "AUD", "CAD", "BRL", "Rs", "R$", "US$", "kr"];
/// These follow a number without being its unit.
const NO_UNITS: [&str; 6] = ["st", "nd", "rd", "th", "am", "pm"];
const LONGEST_UNIT: usize = 16;
/// More endings than this are parts of codes or names, as in seats and addresses.
const MOST_MIXED_UNITS: usize = 5;

/// The text of a cell's number, and its unit.
fn split(cell: &str) -> Option<(&str, &str)> {
    let priced = |currency| Some((cell.strip_prefix(currency)?.trim_start_matches(['.', ' ']), currency));
    let (amount, unit) = CURRENCIES.into_iter().find_map(priced).or_else(|| {
        let (amount, unit) = cell.split_at(cell.find(|c: char| c.is_alphabetic() || "°℃℉\"/".contains(c))?);
        (!amount.is_empty() && is_unit(unit)).then(|| (amount.trim_end(), unit))
    })?;
    let is_code = amount.ends_with('-') || digits(amount).is_some_and(is_zero_padded);
    let is_number = number(amount, Decimal::Point).or_else(|| number(amount, Decimal::Comma)).is_some();
    (is_number && !is_code).then_some((amount, unit))
}

fn is_unit(text: &str) -> bool {
    // Digits belong to a unit only as a power, or in a rate such as l/100km.
    let plain =
        ["m2", "m3", "ft2", "^2", "^3", "/100"].iter().fold(text.to_owned(), |text, part| text.replace(part, "m"));
    text.chars().count() <= LONGEST_UNIT
        && plain.chars().all(|c| c.is_alphabetic() || " ./·°℃℉²³\"".contains(c))
        && text.contains(|c: char| c.is_alphabetic() || "°℃℉\"".contains(c))
        && !NO_UNITS.iter().any(|word| word.eq_ignore_ascii_case(text))
        && named_month(text).is_none()
}

/// One unit in a column.
struct UnitCount<'a> {
    name: &'a str,
    first_level: usize,
    levels: usize,
    rows: usize,
}

impl TextColumn<'_> {
    /// The units that its cells have, commonest first.
    fn units(&self) -> Vec<UnitCount<'_>> {
        let mut units = BTreeMap::new();
        for (level, (text, rows)) in self.texts.levels.iter().zip(self.texts.counts()).enumerate() {
            if let Some(name) = duration(text).map(|_| Unit::SECONDS).or_else(|| Some(split(text)?.1)) {
                let unit =
                    units.entry(Unit::key(name)).or_insert(UnitCount { name, first_level: level, levels: 0, rows: 0 });
                unit.levels += 1;
                unit.rows += rows;
            }
        }
        let mut units = Vec::from_iter(units.into_values());
        units.sort_by_key(|unit| Reverse(unit.rows));
        units
    }

    /// Each level without this unit, and what those amounts say about their decimal mark.
    fn amounts(&self, unit: &str) -> (Vec<&str>, Marks) {
        let (key, mut marks, mut amounts) = (Unit::key(unit), Marks::default(), Vec::new());
        for (level, text) in self.texts.levels.iter().enumerate() {
            // What is no number before the unit may be a missing value, as in `null bhp`.
            let parts = split(text).or_else(|| text.rsplit_once(' ')).or((text == unit).then_some(("", unit)));
            let amount = parts.filter(|(_, name)| Unit::key(name) == key).map_or(&**text, |(amount, _)| amount);
            marks.observe(level, 0, amount);
            amounts.push(amount);
        }
        (amounts, marks)
    }

    /// The numbers that have this unit, or none.
    pub(super) fn as_numbers_in(
        &self,
        unit: &Unit,
        options: &ReadOptions,
        was_whole: bool,
    ) -> Result<Reading, DataError> {
        let (amounts, marks) = self.amounts(&unit.name);
        let decimal = options.decimal.or(unit.decimal).unwrap_or(self.spelling.decimal);
        if decimal == Decimal::Point && options.decimal.is_none() {
            marks.check_points(|level| self.first_place(level), |_| was_whole)?;
        }
        let value = |(text, amount): (&str, &str)| {
            let is_missing = self.spelling.is_missing_among_numbers(amount) || self.spelling.is_missing(text);
            let seconds = || duration(text).filter(|_| unit.name == Unit::SECONDS);
            if is_missing { Some(f64::NAN) } else { number(amount, decimal).or_else(seconds) }
        };
        Ok(Reading(self.texts.levels.iter().map(|text| &**text).zip(amounts).map(value).collect()))
    }

    /// The column as numbers in its commonest unit, if that suits it better than the `plain` reading, which took no
    /// notice of units. If it `is_numeric`, the user has said that it does.
    pub(super) fn with_unit(
        &self,
        plain: Column,
        is_numeric: bool,
        options: &ReadOptions,
    ) -> Result<Column, DataError> {
        let units = self.units();
        let Some(commonest) = units.first() else {
            return Ok(plain);
        };
        let filled = self.texts.levels.iter().zip(self.texts.counts());
        let rows: usize = filled.filter(|(text, _)| !self.spelling.is_missing(text)).map(|(_, rows)| rows).sum();
        let (levels, rows_with_unit) = units.iter().fold((0, 0), |sum, unit| (sum.0 + unit.levels, sum.1 + unit.rows));
        // A lone "4 or more" among numbers has no unit.
        if levels < FEWEST_DISTINCT_NUMBERS && 2 * rows_with_unit <= rows {
            return Ok(plain);
        }
        // Most columns that come this far are codes and addresses.
        if !is_numeric && units.len() > MOST_MIXED_UNITS && (commonest.rows as f64) < MOSTLY * rows as f64 {
            return Ok(plain);
        }
        let decimal = self.amounts(commonest.name).1.settled();
        let decimal = decimal.filter(|&own| own != self.spelling.decimal && options.decimal.is_none());
        let unit = Unit { name: commonest.name.into(), decimal };
        let reading = match self.as_numbers_in(&unit, options, false) {
            Err(doubt) if !is_numeric => {
                return Ok(Column {
                    warning: Some(format!("{:?} is not read as numbers: {doubt}", self.name)),
                    ..plain
                });
            }
            outcome => outcome?,
        };
        let numbers = self.quantity(&reading, Kind::Number);
        if is_numeric || (self.is_mostly(&reading) && (plain.kind == Kind::Category || numbers.warning.is_none())) {
            let consequence = format!("only those in {:?} are read, and the others are missing", unit.name);
            let warning = self.mixed_units(&units, &consequence).or(numbers.warning.clone());
            let warning = warning.or_else(|| self.bare_numbers(&unit.name));
            let numbers = Column { warning, unit: Some(unit), ..numbers };
            return Ok(numbers.replacing(plain, |rules| rules.reads_numbers_with_units));
        }
        let are_amounts = levels >= FEWEST_DISTINCT_NUMBERS
            && self.share(&reading) + (rows_with_unit - commonest.rows) as f64 / rows as f64 >= MOSTLY;
        let consequence = format!("it is not read as numbers unless you pass --numeric {}", quoted(self.name));
        let warning = plain.warning.clone().or(self.mixed_units(&units, &consequence).filter(|_| are_amounts));
        Ok(Column { warning, ..plain })
    }

    /// What looks like a unit on only some cells may be a multiplier or a sign, as in `1.2k` or `673 CR`.
    fn bare_numbers(&self, unit: &str) -> Option<String> {
        let is_bare = |text: &str| self.spelling.number(text).is_some_and(|value| value != 0.0 && value.is_finite());
        let level = self.texts.levels.iter().position(|text| is_bare(text))?;
        let (place, cell) = (self.first_place(level), &self.texts.levels[level]);
        Some(format!(
            "{place}: {cell:?} in column {:?} has no unit, and is taken to be in {unit:?} like others; if that is a \
             multiplier or a sign, write the column as plain numbers",
            self.name
        ))
    }

    fn mixed_units(&self, units: &[UnitCount], consequence: &str) -> Option<String> {
        let place = self.first_place(units.get(1)?.first_level);
        let units = list(&Vec::from_iter(units.iter().map(|unit| format!("{:?} ({})", unit.name, unit.rows))));
        Some(format!(
            "{place}: column {:?} mixes the units {units}, so {consequence}; convert them to one unit",
            self.name
        ))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn codes_ranks_and_days_have_no_unit() {
        for cell in
            ["A12", "Room 12", "2nd", "7 PM", "5 Jan", "007A", "12-A", "3e8f", "4/5", "9/100", "5 ft 10 in", "kg"]
        {
            assert_eq!(split(cell), None, "{cell}");
        }
    }

    #[test]
    fn a_currency_may_come_first() {
        assert_eq!(["Rs. 1,200", "CHF 4.50"].map(split), [Some(("1,200", "Rs")), Some(("4.50", "CHF"))]);
    }

    #[test]
    fn spellings_of_a_unit_are_one_and_milli_is_not_mega() {
        let are_one = |a, b| Unit::key(a) == Unit::key(b);
        assert!(are_one("year", "Years") && are_one("sq. ft", "SQFT") && are_one("m²", "m2") && are_one("lb", "lbs"));
        assert!(!are_one("mW", "MW") && !are_one("m", "ms") && !are_one("m/s", "m"));
    }

    proptest! {
        #![proptest_config(crate::support::testing::seeded(256))]

        #[test]
        fn a_number_and_its_unit_come_apart(
            amount in "-?[1-9][0-9]{0,3}([.,][0-9]{1,2})?",
            space in "[ \u{a0}]?",
            unit in "kg|km/h|°C|m²|m3|sq ft|l/100km|µg|岁|/hr",
        ) {
            let cell = format!("{amount}{space}{unit}");
            prop_assert_eq!(split(&cell), Some((&*amount, &*unit)));
        }
    }
}

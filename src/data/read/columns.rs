//! What a column is: numbers, dates, categories, or nothing to learn from.

use rustc_hash::{FxHashMap, FxHashSet};

use super::layout::Layout;
use super::table::Texts;
use super::{DateOrder, Decimal, cells, dates};
use crate::data::{DataError, Values};
use crate::support::text::shortened;

/// With this share of its cells numbers or dates, the rest of a column are slips.
const MOSTLY: f64 = 0.9;
/// A few numbers among words, such as 1, 2, 3 and "4 or more", are levels.
const FEWEST_DISTINCT_NUMBERS: usize = 10;
/// Among fewer rows, distinct values are no sign of an id.
const FEWEST_ROWS_FOR_IDS: usize = 12;

/// One column of text, and where to point in messages about it.
pub(super) struct TextColumn<'a> {
    pub(super) layout: &'a Layout<'a>,
    pub(super) lines: &'a [u32],
    pub(super) name: &'a str,
    pub(super) texts: &'a Texts<'a>,
}

/// Each level as a number: NaN for a gap, None for text.
pub(super) struct Reading(Vec<Option<f64>>);

impl TextColumn<'_> {
    pub(super) fn first_line(&self, level: usize) -> usize {
        self.texts.codes.iter().position(|&code| code as usize == level).map_or(0, |row| self.lines[row] as usize)
    }

    pub(super) fn as_numbers(&self) -> Reading {
        Reading(self.texts.levels.iter().map(|level| self.layout.spelling.number(level)).collect())
    }

    /// Whether the cells would all be numbers, and many different ones, with the other decimal mark.
    pub(super) fn has_the_other_decimal_mark(&self) -> bool {
        let spelling = &self.layout.spelling;
        let other = if spelling.decimal == Decimal::Point { Decimal::Comma } else { Decimal::Point };
        let fits = |level: &str| spelling.number(level).or(cells::number(level, other)).is_some();
        self.texts.levels.len() >= FEWEST_DISTINCT_NUMBERS && self.texts.levels.iter().all(|level| fits(level))
    }

    /// The reading in the order that fits more cells, and that order if it mattered. `usual` settles a draw.
    pub(super) fn as_dates(
        &self,
        order: Option<DateOrder>,
        usual: Option<DateOrder>,
    ) -> Result<(Reading, Option<DateOrder>), DataError> {
        let read = |order| {
            let date = |level: &str| {
                self.layout
                    .spelling
                    .is_gap_among_numbers(level)
                    .then_some(f64::NAN)
                    .or_else(|| dates::days(level, order))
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
                DataError::at(
                    self.layout.file,
                    self.first_line(level),
                    format!("{cause}; pass --date-order dmy or --date-order mdy"),
                )
            })?,
        };
        Ok((if order == DateOrder::Dmy { day_first } else { month_first }, Some(order)))
    }

    /// The share of the cells that are not gaps which this reading understands.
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
    pub(super) fn first_stray(&self, reading: &Reading) -> Option<(usize, String)> {
        let level = reading.0.iter().position(Option::is_none)?;
        Some((self.first_line(level), format!("{:?} in column {:?}", shortened(&self.texts.levels[level]), self.name)))
    }

    /// The column by this reading. What it does not understand becomes a gap, with a warning.
    pub(super) fn numbers(&self, reading: &Reading, kind: &str, warnings: &mut Vec<String>) -> Values {
        if let Some((line, stray)) = self.first_stray(reading) {
            let strays = self.texts.codes.iter().filter(|&&code| reading.0[code as usize].is_none()).count();
            let cure = "--missing says that it is one; --categorical reads the column as categories";
            warnings.push(format!(
                "{}, line {line}: {stray} is not a {kind}, so it is read as a gap ({strays} in all). {cure}",
                self.layout.file
            ));
        }
        Values::Numbers(self.texts.codes.iter().map(|&code| reading.0[code as usize].unwrap_or(f64::NAN)).collect())
    }

    pub(super) fn level(&self, level: usize) -> &str {
        let text = &self.texts.levels[level];
        if self.layout.spelling.is_gap(text) { "" } else { canonical(text) }
    }

    pub(super) fn categories(&self) -> Values {
        let (mut index, mut levels) = (FxHashMap::default(), Vec::new());
        let mut merge = |level| {
            *index.entry(self.level(level)).or_insert_with_key(|name| {
                levels.push((*name).to_owned());
                levels.len() as u32 - 1
            })
        };
        let merged: Vec<u32> = (0..self.texts.levels.len()).map(&mut merge).collect();
        Values::Categories { codes: self.texts.codes.iter().map(|&code| merged[code as usize]).collect(), levels }
    }

    /// Why there is nothing to learn from these cells as categories, if so.
    pub(super) fn uselessness(&self) -> Option<&'static str> {
        let counts = self.texts.counts();
        let filled = || (0..counts.len()).filter(|&level| !self.level(level).is_empty());
        let rows: usize = filled().map(|level| counts[level]).sum();
        let in_rare_levels: usize = filled().map(|level| counts[level]).filter(|&count| count <= 2).sum();
        let has_spaces = 2 * filled().filter(|&level| self.level(level).contains(' ')).count() > filled().count();
        let hardly_repeats = 10 * filled().count() > 6 * rows && 10 * in_rare_levels > 7 * rows;
        (rows >= FEWEST_ROWS_FOR_IDS && hardly_repeats).then_some(if has_spaces { "free text" } else { "an id" })
    }
}

impl Reading {
    fn distinct(&self) -> usize {
        self.0.iter().flatten().filter(|value| value.is_finite()).count()
    }
}

/// pandas writes 1 as 1.0 once a column has a gap, and the two are one level.
pub(super) fn canonical(text: &str) -> &str {
    let whole = text.strip_suffix(".0").or(text.strip_suffix(",0"));
    whole.filter(|whole| whole.parse::<i64>().is_ok()).unwrap_or(text)
}

/// Whether the numbers only count or name the rows.
pub(super) fn is_row_id(name: &str, position: usize, numbers: &[f64]) -> bool {
    if !numbers.iter().all(|number| number.is_nan() || number.fract() == 0.0) {
        return false;
    }
    let (cells, numbers) = (numbers.len(), &Vec::from_iter(numbers.iter().copied().filter(|number| !number.is_nan())));
    if numbers.len() < 3 || 10 * numbers.len() < 9 * cells {
        return false;
    }
    let lower = name.to_lowercase();
    let last_word = lower.rsplit(|c: char| !c.is_alphanumeric()).next().unwrap_or_default();
    let named_so = ["id", "uuid", "key", "rowid", "rownumber", "rownames"].contains(&last_word)
        || ["index", "idx", "row", "#", "no.", "level_0"].contains(&lower.as_str())
        || lower.starts_with("unnamed: ")
        || name.strip_suffix("Id").or(name.strip_suffix("ID")).is_some_and(|stem| stem.ends_with(char::is_lowercase));
    let leads = position == 0;
    let distinct = |numbers: &[f64]| numbers.iter().map(|number| number.to_bits()).collect::<FxHashSet<_>>().len();
    let start = &numbers[..numbers.len().min(2000)];
    if named_so
        || (leads
            && lower == "column 1"
            && numbers[0] <= 1.0
            && numbers.windows(2).take(3).all(|pair| pair[1] == pair[0] + 1.0))
    {
        return 10 * distinct(start) >= 9 * start.len();
    }
    if numbers.len() < FEWEST_ROWS_FOR_IDS || distinct(start) < start.len() {
        return false;
    }
    // A measurement this dense would repeat; a counter does not, even with rows shuffled or some filtered out.
    let (lowest, highest) =
        numbers.iter().fold((f64::MAX, f64::MIN), |(low, high), &number| (low.min(number), high.max(number)));
    let (rows, span) = (numbers.len() as f64, highest - lowest + 1.0);
    (span == rows || (leads && span <= rows * rows / 20.0)) && distinct(numbers) == numbers.len()
}

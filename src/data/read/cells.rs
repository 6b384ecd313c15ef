//! What one cell means: a missing value, or a number in any common spelling.

use crate::data::{Decimal, ReadOptions};
use crate::support::text::folded;

/// What spreadsheets, R, pandas, databases and UCI write for a missing value, in any case.
const MISSING: [&str; 22] = [
    "", "?", "na", "n/a", "nan", "-nan", "null", "<na>", "nat", "\\n", "#n/a", "#na", "#n/a n/a", "#div/0!", "#value!",
    "#ref!", "#num!", "#name?", "#null!", "#nv", "(null)", "<null>",
];
/// These mean a missing value among numbers and dates, but could be the names of categories.
const MISSING_AMONG_NUMBERS: [&str; 18] = [
    "none",
    "nil",
    "-",
    "--",
    "---",
    "–",
    "—",
    ".",
    "..",
    "missing",
    "unknown",
    "n.a.",
    "undefined",
    "inf",
    "-inf",
    "+inf",
    "infinity",
    "-infinity",
];

#[derive(Clone, Debug)]
pub(super) struct Spelling {
    pub(super) decimal: Decimal,
    missing: Vec<String>,
    not_missing: Vec<String>,
}

impl Spelling {
    pub(super) fn new(options: &ReadOptions, decimal: Decimal) -> Self {
        Self { decimal, missing: options.missing.clone(), not_missing: options.not_missing.clone() }
    }

    /// This spelling, but with those of the `levels` that only look missing taken as they are.
    pub(super) fn keeping<'a>(&self, levels: impl Iterator<Item = &'a str>) -> Self {
        let mut spelling = self.clone();
        spelling.not_missing.extend(levels.filter(|level| self.is_among(level, &MISSING)).map(String::from));
        spelling
    }

    fn is_among(&self, cell: &str, markers: &[&str]) -> bool {
        markers.iter().any(|marker| marker.eq_ignore_ascii_case(cell))
            && !self.not_missing.iter().any(|kept| kept == cell)
    }

    pub(super) fn is_missing(&self, cell: &str) -> bool {
        self.missing.iter().any(|marker| marker == cell) || self.is_among(cell, &MISSING)
    }

    pub(super) fn is_missing_among_numbers(&self, cell: &str) -> bool {
        self.is_missing(cell) || self.is_among(cell, &MISSING_AMONG_NUMBERS)
    }

    /// The cell's number: NaN if it is missing, and None if it is text.
    pub(super) fn number(&self, cell: &str) -> Option<f64> {
        if self.missing.iter().any(|marker| marker == cell) {
            return Some(f64::NAN);
        }
        number(cell, self.decimal).or_else(|| self.is_missing_among_numbers(cell).then_some(f64::NAN))
    }
}

/// A finite number, perhaps with grouped thousands, a currency sign, a percent sign or an accountant's brackets.
pub(super) fn number(cell: &str, decimal: Decimal) -> Option<f64> {
    let finite = |text: &str| fast_float2::parse::<f64, _>(text).ok().filter(|number| number.is_finite());
    if (decimal == Decimal::Point || !cell.contains('.'))
        && let Some(number) = finite(cell)
    {
        return Some(number);
    }
    if cell.contains(|c| ('０'..='９').contains(&c)) {
        return number(&folded(cell), decimal);
    }
    if !cell.bytes().any(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let is_decoration = |c: char| c.is_whitespace() || "$€£¥₹".contains(c);
    let text = unguarded(cell).trim_matches(is_decoration);
    let negated = text
        .strip_prefix('(')
        .and_then(|text| text.strip_suffix(')'))
        .or(text.strip_prefix(['-', '−', '–']))
        .or(text.strip_suffix('-'));
    let text = negated.or(text.strip_prefix('+')).unwrap_or(text).trim_matches(is_decoration);
    let (text, percent) = text.strip_suffix('%').map_or((text, false), |text| (text.trim_end(), true));

    let (mark, separator) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (whole, fraction) = text.split_once(mark).unwrap_or((text, ""));
    let is_separator = |c: char| c == separator || " \u{a0}\u{202f}\u{2009}'’".contains(c);
    if whole.contains(is_separator) && !is_grouped(&whole.split(is_separator).collect::<Vec<_>>())
        || whole.starts_with(['-', '+'])
    {
        return None;
    }
    let mut plain = whole.replace(is_separator, "");
    if !fraction.is_empty() {
        plain.extend([".", fraction]);
    }
    // Moving the point in the text gives exactly the number that 0.123 would, which dividing 12.3 does not.
    plain.push_str(if percent { "e-2" } else { "" });
    finite(&plain).map(|number| if negated.is_some() { -number } else { number })
}

/// Groups of three digits, or of two before the last as in India.
fn is_grouped(groups: &[&str]) -> bool {
    let [first, middle @ .., last] = groups else { return false };
    let middle_is = |digits| middle.iter().all(|group| group.len() == digits);
    (1..=3).contains(&first.len()) && !first.starts_with('0') && last.len() == 3 && (middle_is(3) || middle_is(2))
}

/// Spreadsheets keep a number as text by writing ="007" or '007.
pub(super) fn unguarded(cell: &str) -> &str {
    cell.strip_prefix("=\"").and_then(|text| text.strip_suffix('"')).or(cell.strip_prefix('\'')).unwrap_or(cell)
}

/// The cell's digits, if it has nothing else.
pub(super) fn digits(cell: &str) -> Option<&str> {
    Some(unguarded(cell)).filter(|text| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit()))
}

pub(super) fn is_zero_padded(digits: &str) -> bool {
    digits.len() > 1 && digits.starts_with('0')
}

/// Whether a number would lose something of these digits: their leading zeros, or the last of too many.
pub(super) fn could_be_a_code(cell: &str) -> bool {
    const MOST_EXACT_DIGITS: usize = 15;
    let is_worth_a_look = cell.len() > MOST_EXACT_DIGITS || cell.starts_with(['0', '=', '\'']);
    is_worth_a_look && digits(cell).is_some_and(|digits| is_zero_padded(digits) || digits.len() > MOST_EXACT_DIGITS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_as_people_write_them() {
        for (cell, expected) in [
            ("1,234.5", 1234.5),
            ("$1,200", 1200.0),
            ("-$5", -5.0),
            ("(7.5)", -7.5),
            ("12.3%", 0.123),
            ("−2", -2.0),
            ("12,34,567", 1234567.0),
            ("1E+3", 1000.0),
        ] {
            assert_eq!(number(cell, Decimal::Point), Some(expected), "{cell}");
        }
        for (cell, expected) in
            [("1.234,5", 1234.5), ("1 234,5 €", 1234.5), ("-0,5", -0.5), ("1,5e-3", 0.0015), ("1.234", 1234.0)]
        {
            assert_eq!(number(cell, Decimal::Comma), Some(expected), "{cell}");
        }
    }

    #[test]
    fn what_only_resembles_a_number_is_text() {
        for cell in ["1,5", "1.2.3", "10-20", "--5", "5 7", "0,123", "A1", "1e999", "inf", "2024-01-02"] {
            assert_eq!(number(cell, Decimal::Point), None, "{cell}");
        }
    }
}

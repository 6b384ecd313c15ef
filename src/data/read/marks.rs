//! What a file's cells say about its decimal mark. `5.200` and `1,234` alone say nothing.

use super::cells::number;
use crate::data::{DataError, Decimal, Place};

/// A cell and its line.
type Example = (usize, String);

#[derive(Default)]
pub(super) struct Marks {
    /// Cells that are numbers only with a decimal comma, less those that are so only with a point. None if neither.
    lead_of_comma: Option<i64>,
    /// The first cell such as `1,234`.
    unclear_comma: Option<Example>,
    columns: Vec<ColumnMarks>,
}

#[derive(Clone, Default)]
struct ColumnMarks {
    /// The first cell such as `5.200`.
    unclear_point: Option<Example>,
    /// Whether any of those would have a fraction.
    has_fractions: bool,
    /// Whether it has a number such as `902`.
    has_bare_numbers: bool,
}

impl Marks {
    pub(super) fn observe(&mut self, line: usize, column: usize, cell: &str) {
        if self.columns.len() <= column {
            self.columns.resize(column + 1, ColumnMarks::default());
        }
        let marks = &mut self.columns[column];
        if !cell.contains(['.', ',']) {
            marks.has_bare_numbers =
                marks.has_bare_numbers || number(cell, Decimal::Point).is_some_and(|number| number != 0.0);
            return;
        }
        match (number(cell, Decimal::Point), number(cell, Decimal::Comma)) {
            (Some(_), Some(_)) if cell.contains(',') => {
                self.unclear_comma.get_or_insert_with(|| (line, cell.into()));
            }
            (Some(with_point), Some(_)) => {
                marks.unclear_point.get_or_insert_with(|| (line, cell.into()));
                marks.has_fractions |= with_point.fract() != 0.0;
            }
            (Some(_), None) => *self.lead_of_comma.get_or_insert(0) -= 1,
            (None, Some(_)) => *self.lead_of_comma.get_or_insert(0) += 1,
            (None, None) => {}
        }
    }

    /// The mark that more cells require, if any do.
    pub(super) fn settled(&self) -> Option<Decimal> {
        self.lead_of_comma.map(|lead| if lead > 0 { Decimal::Comma } else { Decimal::Point })
    }

    /// The mark that the cells require, or else the `usual` one, or else a point. An ambiguous comma is then an error.
    pub(super) fn decimal(&self, file: &Place, delimiter: u8, usual: Option<Decimal>) -> Result<Decimal, DataError> {
        match (self.settled().or(usual), &self.unclear_comma) {
            (Some(decimal), _) => Ok(decimal),
            (None, Some((line, cell))) if delimiter != b',' => Err(unclear(file.at_line(*line), "comma", cell)),
            (None, _) => Ok(Decimal::Point),
        }
    }

    /// Refuses to take points for decimal where they look like thousands: in a column that also has numbers without
    /// one, or that `was_whole` in training. `place` names a line.
    pub(super) fn check_points(
        &self,
        place: impl Fn(usize) -> Place,
        was_whole: impl Fn(usize) -> bool,
    ) -> Result<(), DataError> {
        for (column, marks) in self.columns.iter().enumerate().filter(|_| self.settled().is_none()) {
            if let Some((line, cell)) = &marks.unclear_point
                && (marks.has_bare_numbers || (marks.has_fractions && was_whole(column)))
            {
                return Err(unclear(place(*line), "point", cell));
            }
        }
        Ok(())
    }

    /// A warning, if nothing shows that the points are decimal. At worst a whole column is then scaled by 1/1000.
    pub(super) fn doubt(&self, file: &Place) -> Option<String> {
        let (line, cell) = self.columns.iter().find_map(|marks| marks.unclear_point.as_ref())?;
        let cure = "if it marks thousands, pass --decimal comma";
        self.settled()
            .is_none()
            .then(|| format!("{file}, line {line}: the point in {cell:?} is read as a decimal point; {cure}"))
    }
}

fn unclear(place: Place, mark: &str, cell: &str) -> DataError {
    let cure = "pass --decimal comma or --decimal point, whichever marks decimals";
    DataError::ambiguous(place, format!("the {mark} in {cell:?} may mark decimals or thousands; {cure}"))
}

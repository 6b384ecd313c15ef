//! Finding columns of 32-bit floats. A sheet has none, so pandas writes 0.1 of that type as 0.1000000014901161.

use rustc_hash::FxHashMap;

use crate::data::constructors::as_printed;

/// Allows for a writer that rounds to 16 digits. About one other number in 50 million comes this close by chance.
const TOLERANCE: f64 = 1e-15;
/// Nobody types so many digits, whereas 1.0009765625 may be meant exactly.
const MOST_TYPED_DIGITS: usize = 14;

/// For each column, whether its numbers so far are widened 32-bit floats. Absent while they leave that open.
#[derive(Default)]
pub(super) struct Singles(FxHashMap<usize, bool>);

impl Singles {
    pub(super) fn observe(&mut self, column: usize, number: f64) {
        if !is_single(number) {
            self.0.insert(column, false);
        } else if number.fract() != 0.0 && !self.0.contains_key(&column) && digits(number) > MOST_TYPED_DIGITS {
            self.0.insert(column, true);
        }
    }

    pub(super) fn are_in(&self, column: usize) -> bool {
        self.0.get(&column) == Some(&true)
    }

    pub(super) fn are_anywhere(&self) -> bool {
        self.0.values().any(|&are_singles| are_singles)
    }
}

/// The number that the 32-bit float stood for, if this is one.
pub(super) fn narrowed(number: f64) -> Option<f64> {
    is_single(number).then(|| as_printed(number as f32))
}

fn is_single(number: f64) -> bool {
    (f64::from(number as f32) - number).abs() <= TOLERANCE * number.abs()
}

fn digits(number: f64) -> usize {
    number.to_string().replace(['-', '.'], "").trim_start_matches('0').len()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn are_singles(numbers: &[f64]) -> bool {
        let mut singles = Singles::default();
        for &number in numbers {
            singles.observe(0, number);
        }
        singles.are_in(0)
    }

    #[test]
    fn a_column_is_narrowed_only_if_all_of_it_fits_and_some_of_it_was_never_typed() {
        assert!(are_singles(&[2.0, 0.1000000014901161, 0.5]));
        assert!(!are_singles(&[0.1000000014901161, 0.1]));
        assert!(!are_singles(&[0.1, 0.1000000014901161]));
        assert!(!are_singles(&[1.0009765625, 123456792.0]));
    }
}

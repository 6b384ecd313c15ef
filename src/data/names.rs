//! Finding the column that a user means.

use super::error::DataError;
use super::place::Place;
use crate::support::text::{closest, folded, quoted, shortened};

/// The column names of one table.
pub(super) struct Names<'a> {
    pub(super) file: &'a Place,
    pub(super) names: Vec<&'a str>,
}

impl Names<'_> {
    /// The column with this name, or else at this position from 1. `flag` is for the message.
    pub(super) fn find(&self, wanted: &str, flag: &str) -> Result<usize, DataError> {
        let exactly = |wanted: &str| self.names.iter().position(|name| *name == wanted);
        let exact = exactly(wanted).or_else(|| exactly(wanted.trim()));
        let wanted = wanted.trim();
        if exact.is_some() && exactly(&format!("{wanted} (2)")).is_some() {
            let cause = format!("two columns are called {wanted:?}; give {flag} a position instead");
            return Err(DataError::ambiguous(self.file, cause));
        }
        let position = wanted.parse::<usize>().ok().filter(|position| (1..=self.names.len()).contains(position));
        exact.or(position.map(|position| position - 1)).or_else(|| self.loosely(wanted)).ok_or_else(|| {
            let hint = match closest(wanted, self.names.iter().copied()) {
                Some(name) => format!("did you mean {flag} {}?", quoted(name)),
                None => format!("{flag} takes a position from 1 to {}, or a name: {}", self.names.len(), self.some()),
            };
            DataError::missing_column(self.file, format!("column {wanted:?} not found; {hint}"))
        })
    }

    /// The only column whose name differs from `wanted` by no more than case, spaces and punctuation.
    pub(super) fn loosely(&self, wanted: &str) -> Option<usize> {
        let fold = |name: &str| folded(name).replace(|c: char| !c.is_alphanumeric(), "");
        let wanted = Some(fold(wanted)).filter(|folded| !folded.is_empty())?;
        let mut matches = (0..self.names.len()).filter(|&column| fold(self.names[column]) == wanted);
        matches.next().filter(|_| matches.next().is_none())
    }

    /// As many of the names as suit a message.
    pub(super) fn some(&self) -> String {
        let shown: Vec<_> = self.names.iter().take(30).map(|name| shortened(name)).collect();
        format!("{}{}", shown.join(", "), if self.names.len() > shown.len() { ", ..." } else { "" })
    }
}

/// The words of a name in lower case: `patient_id`, `Patient ID` and `patientId` all give `patient` and `id`.
pub(super) fn words_of(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for character in name.chars() {
        if character.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(character);
    }
    spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

/// The runs of digits and the runs of letters in a text: `2016-W05` gives `2016`, `W` and `05`.
pub(super) fn runs(text: &str) -> Vec<&str> {
    let mut runs = Vec::new();
    for mut rest in text.split(|c: char| !c.is_alphanumeric()) {
        while let Some(first) = rest.chars().next() {
            let end = rest.find(|c: char| c.is_ascii_digit() != first.is_ascii_digit()).unwrap_or(rest.len());
            runs.push(&rest[..end]);
            rest = &rest[end..];
        }
    }
    runs
}

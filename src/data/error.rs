//! Why data cannot be used, and where.

use std::fmt::Display;
use std::path::Path;

use super::named_option::NamedOption;
use super::place::Place;

/// A table or a saved model that cannot be used. The text names the file, the line if there is one, the cause and the
/// cure. It spells options as the command's flags, and [`message_with`](Self::message_with) in any other way.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {cause}")]
pub struct DataError {
    kind: DataErrorKind,
    place: Place,
    cause: String,
}

/// What is wrong with the data of a [`DataError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DataErrorKind {
    /// A file cannot be found, opened, read or downloaded.
    Unreadable,
    /// The content is damaged, or breaks the rules of its format.
    Malformed,
    /// The content is of a format or a later version that this build does not read.
    Unsupported,
    /// The content is beyond a limit on size.
    TooLarge,
    /// The content can be read in several ways, and an option must say which is meant.
    Ambiguous,
    /// A column that an option names or a model needs is not there.
    MissingColumn,
    /// The values were read, but cannot be learned from, predicted or scored.
    Unsuitable,
    /// An option does not suit the data or the model.
    InvalidOption,
}

impl DataError {
    /// What is wrong.
    pub fn kind(&self) -> DataErrorKind {
        self.kind
    }

    /// The file at fault, as it was given. None for a reader, a table in memory or an option.
    pub fn file(&self) -> Option<&Path> {
        self.place.file.as_deref()
    }

    /// The line of text at fault, or the row of a sheet, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.place.line
    }

    /// The text, with each option that it names as `spell` writes it.
    pub fn message_with(&self, mut spell: impl FnMut(&NamedOption) -> String) -> String {
        let place = format!("{}: ", self.place);
        // The place may be an option, but a file is none however it is called.
        let place = if self.file().is_some() { place } else { NamedOption::respell(&place, &mut spell) };
        place + &NamedOption::respell(&self.cause, spell)
    }

    pub(super) fn with_remark(self, remark: &str) -> Self {
        Self { cause: format!("{} ({remark})", self.cause), ..self }
    }
}

macro_rules! constructors {
    ($($constructor:ident: $kind:ident,)*) => {
        impl DataError {$(
            pub(crate) fn $constructor(place: impl Into<Place>, cause: impl Display) -> Self {
                Self { kind: DataErrorKind::$kind, place: place.into(), cause: cause.to_string() }
            }
        )*}
    };
}

constructors! {
    unreadable: Unreadable,
    malformed: Malformed,
    unsupported: Unsupported,
    too_large: TooLarge,
    ambiguous: Ambiguous,
    missing_column: MissingColumn,
    unsuitable: Unsuitable,
    invalid_option: InvalidOption,
}

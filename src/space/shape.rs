//! How the built-in spaces differ with a table's size and its kind of target.

use super::arms::Space;

/// A kernel model's time grows with the cube of the rows.
const MOST_SMALL_ROWS: usize = 8000;
const FEWEST_LARGE_ROWS: usize = 50_000;

/// All that a built-in space may know of a table.
#[derive(Clone, Copy)]
pub(crate) struct TableShape {
    pub(crate) rows: usize,
    pub(crate) has_numeric_target: bool,
    /// Whether such a target has one.
    pub(crate) has_logarithm: bool,
}

impl TableShape {
    /// The text of the space with this name, if it is built in and depends on the table.
    pub(crate) fn text_of(self, name: &str) -> Option<String> {
        let wants_logarithms = self.has_numeric_target && self.has_logarithm;
        let parts = match name {
            Space::COMPACT if self.has_numeric_target => vec![
                (true, include_str!("../../configs/regression/compact.toml")),
                (wants_logarithms, include_str!("../../configs/regression/compact-log.toml")),
            ],
            Space::DEFAULT => vec![
                (self.rows >= FEWEST_LARGE_ROWS, include_str!("../../configs/default-large.toml")),
                (!self.has_numeric_target, include_str!("../../configs/default.toml")),
                (self.has_numeric_target, include_str!("../../configs/regression/default.toml")),
                (self.rows <= MOST_SMALL_ROWS, include_str!("../../configs/default-small.toml")),
                (wants_logarithms, include_str!("../../configs/regression/default-log.toml")),
            ],
            _ => return None,
        };
        Some(parts.into_iter().filter(|(is_wanted, _)| *is_wanted).map(|(_, text)| text).collect())
    }
}

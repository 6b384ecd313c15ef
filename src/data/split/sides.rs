//! The two sides of a split.

/// The training rows and the test rows, each ascending. A row may be on neither side.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Split {
    pub(crate) train: Vec<u32>,
    pub(crate) test: Vec<u32>,
}

//! The two sides of a split.

/// Both sides ascend. A row may be on neither.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Split {
    pub(crate) train: Vec<u32>,
    pub(crate) test: Vec<u32>,
}

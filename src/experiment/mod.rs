//! What the commands do, apart from parsing flags and printing.

pub(crate) mod study;

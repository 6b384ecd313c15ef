//! A table of recorded pulls.

//! Arms with known distributions.

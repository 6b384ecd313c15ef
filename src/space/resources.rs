//! The names of what pulls consume.

use std::collections::BTreeMap;

/// The resources that `tune` meters itself.
pub(crate) const SECONDS: &str = "seconds";
pub(crate) const PULLS: &str = "pulls";
pub(crate) const CPU: &str = "cpu";
/// Only where pulls report steps.
pub(crate) const STEPS: &str = "steps";

/// Amounts of resources, by name.
pub(crate) type Usage = BTreeMap<String, f64>;

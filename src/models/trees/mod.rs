//! Tree ensembles and the kernels that grow them.

pub(super) mod public {}

/// What tree growers work out once per matrix.
#[derive(Debug, Default)]
pub(crate) struct TreeCache {}

//! What every layer may use: seeds, cancellation, threads, safe text, memory.

#[cfg(feature = "models")]
pub(crate) mod buffer;
pub(crate) mod cholesky;
#[cfg(feature = "search")]
pub(crate) mod cpu;
#[cfg(feature = "search")]
pub(crate) mod crew;
#[cfg(feature = "models")]
pub(crate) mod panics;
pub(crate) mod seed;
#[cfg(feature = "models")]
pub(crate) mod stop;
#[cfg(feature = "models")]
pub(crate) mod sync;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(feature = "models")]
pub(crate) mod text;
#[cfg(feature = "search")]
pub(crate) mod toml_text;
#[cfg(feature = "search")]
pub(crate) mod turns;

//! `tune bound`.

use super::Failure;
use super::output::Console;

#[derive(Debug, clap::Args)]
pub(super) struct BoundArgs {}

pub(super) fn run(_args: BoundArgs, _console: Console) -> Result<(), Failure> {
    Err(Failure::input("not available yet"))
}

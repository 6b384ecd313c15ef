//! `tune compare`.

use super::Failure;
use super::output::Console;

#[derive(Debug, clap::Args)]
pub(super) struct CompareArgs {}

pub(super) fn run(_args: CompareArgs, _console: Console) -> Result<(), Failure> {
    Err(Failure::input("not available yet"))
}

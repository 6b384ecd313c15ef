//! `tune simulate`.

use super::Failure;
use super::output::Console;

#[derive(Debug, clap::Args)]
pub(super) struct SimulateArgs {}

pub(super) fn run(_args: SimulateArgs, _console: Console) -> Result<(), Failure> {
    Err(Failure::input("not available yet"))
}

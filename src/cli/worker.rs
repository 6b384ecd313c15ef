//! `tune worker`.

use std::path::PathBuf;

use super::signals;
use crate::arms::cluster::worker::serve;

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Example, which starts a worker on each thread of the cluster:\n  tune --dataset madelon --cluster tcp://127.0.0.1:8786"
)]
pub(super) struct ServeArgs {
    /// The data and the space, as the same version of tune sent them
    problem: PathBuf,
}

pub(super) fn run(args: &ServeArgs) {
    signals::catch();
    serve(&args.problem, || signals::received().is_some());
}
